"""Parquet. Typed cells are written out as text, so that one parser serves every format."""

from collections.abc import Collection, Iterator
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet

from tasks.ingest.reader.content import Content
from tasks.ingest.reader.header import Fit, bare
from tasks.ingest.reader.limits import check_columns
from tasks.ingest.reader.table import LINE, RAGGED, FileTable

_BATCH_ROWS = 250_000


def open_parquet(content: Content, wanted: Collection[str]) -> FileTable:
    packed = content.member or content.gzipped
    source: Any = pa.BufferReader(content.whole()) if packed else content.path
    with pyarrow.parquet.ParquetFile(source) as file:
        header = file.schema_arrow.names
        # Spark's timestamps state no zone, and are in UTC.
        in_utc = {column.path for column in file.schema if column.physical_type == "INT96"}
    check_columns(len(header))

    def read(used: list[int]) -> Iterator[pl.DataFrame]:
        first = 1
        with pyarrow.parquet.ParquetFile(source, coerce_int96_timestamp_unit="us") as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=[header[n] for n in used]):
                cells = {str(n): _text(batch.column(header[n]), header[n] in in_utc) for n in used}
                frame = pl.DataFrame(cells).with_columns(pl.lit(False).alias(RAGGED))
                yield frame.with_columns(pl.int_range(first, first + len(frame)).alias(LINE))
                first += len(frame)

    found = set(map(bare, wanted)).intersection(map(bare, header))
    return FileTable(header, read, Fit(len(found), len(header), True))


def _text(column: Any, in_utc: bool) -> pl.Series:
    if pa.types.is_timestamp(column.type) and (in_utc or column.type.tz):
        column = column.cast(pa.timestamp(column.type.unit, "UTC"))  # Polars may not know its zone
    cells = pl.Series(column)
    kind = cells.dtype
    if isinstance(kind, pl.Datetime):
        return cells.dt.to_string("%Y-%m-%d %H:%M:%S%.6f" + ("%:z" if kind.time_zone else ""))
    if kind == pl.Time:
        return cells.dt.to_string("%H:%M:%S%.f")
    if isinstance(kind, pl.Duration):
        return (cells.dt.total_microseconds() / 1e6).cast(pl.String) + "s"
    if kind.is_nested() or kind == pl.Binary:
        return pl.Series([None] * len(cells), dtype=pl.String)
    text = cells.cast(pl.String)
    return text.str.strip_suffix(".0") if kind.is_float() else text
