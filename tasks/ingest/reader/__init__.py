"""One reader for logs, rosters and tables of needs. Every cell comes out as trimmed text."""

import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from tasks.ingest.reader.content import ZIP, Content, contents
from tasks.ingest.reader.delimited import open_delimited
from tasks.ingest.reader.header import tidy
from tasks.ingest.reader.json_rows import is_json, open_json
from tasks.ingest.reader.table import LINE, RAGGED, FileTable
from tasks.ingest.reader.text import code_page_for
from tasks.ingest.reader.workbook import open_sheets
from watchbill.errors import FileError, InputError

__all__ = ["LINE", "RAGGED", "FileTable", "open_table", "open_tables"]

_DAMAGE = (OSError, EOFError, UnicodeError, pa.ArrowInvalid, zipfile.BadZipFile, zlib.error)
_PARQUET = b"PAR1"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DOCUMENTS = (b"<html", b"<!doctype", b"<?xml", b"<table", b"%pdf")


@contextmanager
def open_table(
    path: Path,
    wanted: Collection[str],
    shown: str,
    sheet: str | None = None,
    encoding: str | None = None,
    header_rows: int = 1,
) -> Iterator[FileTable]:
    """Opens a file by its content, at the sheet and row that best match the `wanted` column names.

    A fault in the file, or an InputError in the block, is raised as a FileError about `shown`.
    """
    with open_tables(path, wanted, shown, sheet, encoding, header_rows) as tables:
        best, *others = sorted(tables, key=lambda table: table.fit, reverse=True)
        if others and others[0].fit.wanted == best.fit.wanted > 1:
            raise InputError(
                f'"{best.sheet}" and "{others[0].sheet}" in it both have the columns. Save each '
                "one that you need as a file of its own. For a log, you can instead choose one "
                'with sheet = "...".'
            )
        yield best


@contextmanager
def open_tables(
    path: Path,
    wanted: Collection[str],
    shown: str,
    sheet: str | None = None,
    encoding: str | None = None,
    header_rows: int = 1,
) -> Iterator[list[FileTable]]:
    """Opens every table in a file: a workbook has one a sheet, and a zip one a file.

    A fault in the file, or an InputError in the block, is raised as a FileError about `shown`.
    """
    try:
        code_page = encoding or code_page_for(wanted)
        tables = _tables_in_file(path, wanted, sheet, code_page, has_header=header_rows > 0)
        yield [replace(table, more_headers=max(0, header_rows - 1)) for table in tables]
    except FileError as error:
        error.place_in(shown)
        raise
    except InputError as error:
        raise FileError(f"{shown}: {error}", file=shown) from None
    except FileNotFoundError:
        message = f"{shown} does not exist. Check the path."
        raise FileError(message, file=shown, problem="it does not exist") from None
    except (IsADirectoryError, PermissionError) as error:
        message = f"{shown} cannot be read: {error.strerror}."
        raise FileError(message, file=shown, problem="it cannot be read") from None
    except _DAMAGE as error:
        cause = str(error).partition("\n")[0][:120]
        if cause.startswith("CSV"):  # Arrow goes on to quote the row
            cause = cause.partition(":")[0]
        message = f"{shown} is damaged or cut short ({cause}). Export or copy it again."
        raise FileError(message, file=shown, problem="it is damaged or cut short") from None


def _tables_in_file(
    path: Path, wanted: Collection[str], sheet: str | None, code_page: str, has_header: bool
) -> list[FileTable]:
    """The tables of a file, or of the files in a zip. `sheet` names a sheet, or a file in a zip."""
    parts = contents(path)
    for part in parts:
        if sheet and tidy(part.member or "") == tidy(sheet):
            return _open_by_format(part, wanted, None, code_page, has_header)
    if len(parts) == 1:
        return _open_by_format(parts[0], wanted, sheet, code_page, has_header)
    tables: list[FileTable] = []
    errors = []
    for part in parts:
        try:
            in_part = _open_by_format(part, wanted, sheet, code_page, has_header)
            tables += [replace(table, sheet=part.member) for table in in_part]
        except InputError as error:  # a zip may hold a manual or a logo beside the log
            error.args = (f"{part.member}: {error}",)
            errors.append(error)
    if not tables:
        raise errors[0]
    return tables


def _open_by_format(
    content: Content, wanted: Collection[str], sheet: str | None, code_page: str, has_header: bool
) -> list[FileTable]:
    """Opens Parquet, a workbook, JSON or delimited text, whichever the first bytes show."""
    try:
        start = content.start()
    except NotImplementedError:
        raise InputError("It is packed by a method that is not read. Unpack it yourself.") from None
    if start.startswith(_PARQUET):
        from tasks.ingest.reader.parquet import open_parquet  # slow to load

        return [open_parquet(content, wanted)]
    if start.startswith((ZIP, _OLD_EXCEL)):
        return open_sheets(content, wanted, sheet, has_header)
    if is_json(start):
        return [open_json(content, wanted, code_page)]
    if start.lstrip().lower().startswith(_DOCUMENTS):
        raise InputError("It is a web page, XML or PDF, whatever its name. Export it as CSV.")
    return [open_delimited(content, wanted, code_page, has_header=has_header)]
