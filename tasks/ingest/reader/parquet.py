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
    """Opens Parquet as a table of text, in which a row's line is its number from 1."""
    is_packed = content.member or content.gzipped
    source: Any = pa.BufferReader(content.whole()) if is_packed else content.path
    with pyarrow.parquet.ParquetFile(source) as file:
        header = file.schema_arrow.names
        # Spark's timestamps state no zone, and are in UTC.
        in_utc = {column.path for column in file.schema if column.physical_type == "INT96"}
    check_columns(len(header))

    def read(used: list[int]) -> Iterator[pl.DataFrame]:
        names = [header[number] for number in used]
        first_line = 1
        with pyarrow.parquet.ParquetFile(source, coerce_int96_timestamp_unit="us") as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=names):
                rows = pl.DataFrame(
                    {
                        str(number): as_text(batch.column(name), name in in_utc)
                        for number, name in zip(used, names, strict=True)
                    }
                )
                lines = pl.int_range(first_line, first_line + len(rows))
                yield rows.with_columns(pl.lit(False).alias(RAGGED)).with_columns(lines.alias(LINE))
                first_line += len(rows)

    wanted_here = set(map(bare, wanted)).intersection(map(bare, header))
    fit = Fit(wanted=len(wanted_here), names=len(header), above_numbers=True)
    return FileTable(header, read, fit)


def as_text(column: Any, in_utc: bool) -> pl.Series:
    """An Arrow column as a CSV file would have it. Lists, structs and bytes become null."""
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
    return plain_numbers(text) if kind.is_float() or kind.is_decimal() else text


def plain_numbers(text: pl.Series) -> pl.Series:
    """Typed numbers as text that has one reading: 2.00 becomes 2, and 1.234 becomes 1.2340.

    With its fourth decimal, the second cannot be taken for a thousand and more.
    """
    text = text.str.replace(r"(\.\d*[1-9])0+$|\.0+$", "${1}")
    return text.str.replace(r"^(-?[1-9]\d{0,2}\.\d{3})$", "${1}0")
