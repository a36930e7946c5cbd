"""Parquet. Typed cells are written out as text, so that one parser serves every format."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet

from tasks.reader.table import LINE, RAGGED, Table
from watchbill.errors import InputError

_BATCH_ROWS = 250_000


def open_parquet(path: Path, compression: str | None) -> Table:
    source: Any = path
    if compression:
        with pa.input_stream(path, compression=compression) as stream:
            source = pa.BufferReader(stream.read_buffer())
    with pyarrow.parquet.ParquetFile(source) as file:
        header = file.schema_arrow.names

    def read(used: list[int]) -> Iterator[pl.DataFrame]:
        first = 1
        with pyarrow.parquet.ParquetFile(source) as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=[header[n] for n in used]):
                cells = {str(n): _text(pl.Series(batch.column(header[n])), header[n]) for n in used}
                frame = pl.DataFrame(cells).with_columns(pl.lit(False).alias(RAGGED))
                yield frame.with_columns(pl.int_range(first, first + len(frame)).alias(LINE))
                first += len(frame)

    return Table(header, read)


def _text(cells: pl.Series, name: str) -> pl.Series:
    kind = cells.dtype
    if isinstance(kind, pl.Datetime):
        return cells.dt.to_string("%Y-%m-%d %H:%M:%S%.6f" + ("%:z" if kind.time_zone else ""))
    if kind == pl.Time:
        return cells.dt.to_string("%H:%M:%S%.f")
    if isinstance(kind, pl.Duration):
        return (cells.dt.total_microseconds() / 1e6).cast(pl.String) + "s"
    if kind.is_nested():
        raise InputError(f'column "{name}" holds lists or records. Map a column of plain values.')
    text = cells.cast(pl.String)
    return text.str.strip_suffix(".0") if kind.is_float() else text
