"""One reader for logs, rosters and tables of needs. Every cell comes out as trimmed text."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from tasks.reader.delimited import open_delimited
from tasks.reader.parquet import open_parquet
from tasks.reader.table import LINE, RAGGED, Table
from tasks.reader.workbook import open_workbook
from watchbill.errors import InputError

__all__ = ["LINE", "RAGGED", "Table", "open_table"]


@contextmanager
def open_table(path: Path, wanted: Collection[str], shown: str) -> Iterator[Table]:
    """Open a file by its content, at the row that best matches the `wanted` column names.

    Errors in the block are reported under the name `shown`.
    """
    try:
        with path.open("rb") as file:
            compression = "gzip" if file.read(2) == b"\x1f\x8b" else None
        with pa.input_stream(path, compression=compression) as stream:
            magic = stream.read(4)
        if magic == b"PAR1":
            yield open_parquet(path, compression)
        elif magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            yield open_workbook(path, wanted)
        else:
            yield open_delimited(path, compression, wanted)
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"{shown} does not exist. Check the path.") from None
    except (IsADirectoryError, PermissionError) as error:
        raise InputError(f"{shown} cannot be read: {error.strerror}.") from None
    except (OSError, UnicodeError, pa.ArrowInvalid) as error:
        raise InputError(
            f"{shown} is damaged or cut short ({str(error).splitlines()[0][:120]}). "
            "Export or copy it again."
        ) from None
