"""CSV and its kin, streamed in blocks so that a file of any size fits in memory."""

import codecs
import csv
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv

from tasks.reader.table import HEADER_SEARCH_ROWS, LINE, RAGGED, Table, header_score, unique_names
from watchbill.errors import InputError

_HEAD_BYTES = 1 << 18
_BLOCK_BYTES = 1 << 23
_LINE_END = r"\r\n|\r|\n"


class _Header(NamedTuple):
    names: list[str]
    delimiter: str
    lines: int  # up to and including the header
    size: int  # the same in bytes


def open_delimited(path: Path, compression: str | None, wanted: Collection[str]) -> Table:
    with _open(path, compression) as stream:
        header = _find_header(stream.read(_HEAD_BYTES), wanted)
    return Table(unique_names(header.names), lambda used: _read(path, compression, header, used))


def _open(path: Path, compression: str | None) -> Any:
    with pa.input_stream(path, compression=compression) as stream:
        start = stream.read(4)
    stream = pa.input_stream(path, compression=compression)
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return pa.transcoding_input_stream(stream, "utf-16", "utf-8")
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros == b"\0\0":
            return pa.transcoding_input_stream(stream, encoding, "utf-8")
    return stream


def _find_header(head: bytes, wanted: Collection[str]) -> _Header:
    if b"\0" in head:
        raise InputError("This is not a table in text. Export it as CSV, Parquet or a workbook.")
    raw = head.splitlines(keepends=True)[: 4 * HEADER_SEARCH_ROWS]
    lines = [_decode(line.removeprefix(codecs.BOM_UTF8)) for line in raw]
    best, found = (0, 0, 0), None
    for delimiter in ",\t;|":
        rows = csv.reader(lines, delimiter=delimiter)
        top, choice = (0, 0), None
        try:
            for row in islice(rows, HEADER_SEARCH_ROWS):
                if (score := header_score(row, wanted)) > top:
                    size = sum(map(len, raw[: rows.line_num]))
                    top, choice = score, _Header(row, delimiter, rows.line_num, size)
        except csv.Error:
            pass  # a field past the csv module's limit: not this delimiter, or not a header
        if choice and (rank := (*top, len(choice.names))) > best:
            best, found = rank, choice
    if found is None:
        raise InputError("It has no header row. Its first row must name the columns.")
    return found


def _read(
    path: Path, compression: str | None, header: _Header, used: list[int]
) -> Iterator[pl.DataFrame]:
    names = [str(number) for number in range(len(header.names))]
    ragged: dict[int, str] = {}  # by record number, until its turn comes

    def note(row: Any) -> str:
        ragged[row.number] = row.text
        return "skip"

    with _open(path, compression) as stream:
        stream.read(header.size)
        try:
            reader = pyarrow.csv.open_csv(
                stream,
                pyarrow.csv.ReadOptions(
                    column_names=names, block_size=_BLOCK_BYTES, use_threads=False
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=header.delimiter,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=note,
                ),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.binary())),
            )
        except pa.ArrowInvalid as error:
            if "Empty CSV" in str(error):
                return
            raise
        records, line = 0, header.lines
        for batch in _then_empty(reader):
            if batch.num_rows:
                numbers = np.arange(records + 1, records + 1 + batch.num_rows + len(ragged))
                numbers = numbers[~np.isin(numbers, list(ragged))][: batch.num_rows]
                records = int(numbers[-1])
            else:
                numbers = np.zeros(0, np.int64)
                while records + 1 in ragged:
                    records += 1
            due = {number: ragged.pop(number) for number in sorted(ragged) if number <= records}
            frame = _good_rows(batch, numbers, header, used)
            if due:
                frame = pl.concat([frame, _ragged_rows(due, header)], how="diagonal").sort("record")
            spans = pl.col("breaks") + 1
            frame = frame.with_columns((line + 1 + spans.cum_sum() - spans).alias(LINE))
            line += frame.select(spans.sum()).item()
            if len(runaway := frame.filter("runaway")):
                raise InputError(
                    f"line {runaway[LINE][0]} opens a quote that swallows the rows after it. "
                    "Close or remove that quote."
                )
            yield frame.filter(~pl.col("blank")).select(LINE, RAGGED, *map(str, used))


def _then_empty(reader: Any) -> Iterator[Any]:
    """The batches, and an empty one after them to carry ragged rows at the end of the file."""
    yield from reader
    yield pa.RecordBatch.from_pylist([], schema=reader.schema)


def _good_rows(batch: Any, numbers: np.ndarray, header: _Header, used: list[int]) -> pl.DataFrame:
    size = batch.num_rows
    breaks, runaway, blank = np.zeros(size, np.int64), np.zeros(size, bool), np.ones(size, bool)
    for column in batch.columns if size else ():
        _, offsets, data = column.buffers()
        blank &= np.diff(np.frombuffer(offsets, np.int32, size + 1)) == 0
        if data is not None and (b"\n" in (raw := data.to_pybytes()) or b"\r" in raw):
            text = _text(column)
            breaks += text.str.count_matches(_LINE_END).to_numpy()
            runaway |= _holds_rows(text, header).to_numpy()
    facts = {"record": numbers, "breaks": breaks, "runaway": runaway, "blank": blank}
    cells = {str(number): _text(batch.column(number)) for number in used}
    return pl.DataFrame({**facts, RAGGED: np.zeros(size, bool), **cells})


def _ragged_rows(texts: dict[int, str], header: _Header) -> pl.DataFrame:
    text = pl.Series(list(texts.values()))
    return pl.DataFrame(
        {
            "record": list(texts),
            "breaks": text.str.count_matches(_LINE_END).cast(pl.Int64),
            "runaway": _holds_rows(text, header),
            "blank": text.str.strip_chars(f' \t"\x1a{header.delimiter}') == "",
            RAGGED: np.ones(len(text), bool),
        }
    )


def _holds_rows(text: pl.Series, header: _Header) -> pl.Series:
    """A note may run over lines, but not with a row's worth of cells and a time after the break."""
    lines = text.str.count_matches(_LINE_END)
    cells = text.str.count_matches(header.delimiter, literal=True)
    timed = text.str.contains(r"[\r\n][^\r\n]*\d:\d\d")
    return (lines > 0) & timed & (cells >= max(1, len(header.names) - 1) * (lines - 1).clip(1))


def _text(column: Any) -> pl.Series:
    try:
        return pl.Series(column.cast(pa.string()))
    except pa.ArrowInvalid:
        return pl.Series(map(_decode, column.to_pylist()), dtype=pl.String)


def _decode(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")
