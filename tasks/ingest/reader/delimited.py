"""CSV and its kin, parsed a block at a time so that a file of any size fits in memory."""

import csv
import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv

from tasks.ingest.reader.content import Content
from tasks.ingest.reader.dialect import Dialect, find_dialect, standard_quotes
from tasks.ingest.reader.header import unique_names
from tasks.ingest.reader.limits import MAX_LINE_BYTES
from tasks.ingest.reader.table import LINE, RAGGED, FileTable, is_footer
from tasks.ingest.reader.text import BLOCK_BYTES, blocks, cut_short
from watchbill.errors import InputError

_LINE_END = r"\r\n|\r|\n"
# Parsed after each block: if it is not a row of its own, the block ended inside quotes.
_PROBE = "\x1eend\x1e"


def open_delimited(
    content: Content,
    wanted: Collection[str],
    code_page: str,
    block_bytes: int = BLOCK_BYTES,
    has_header: bool = True,
) -> FileTable:
    dialect = find_dialect(next(blocks(content, code_page, 1 << 18), b""), wanted, has_header)

    def read(used: list[int]) -> Iterator[pl.DataFrame]:
        body = _after(blocks(content, code_page, block_bytes), dialect.lines)
        return _rows(standard_quotes(body, dialect), dialect, used)

    return FileTable(
        unique_names(dialect.names), read, dialect.fit, semicolons=dialect.delimiter == ";"
    )


def _after(parts: Iterator[bytes], lines: int) -> Iterator[bytes]:
    for block in parts:
        if lines:
            ends = zip(range(1, lines + 1), re.finditer(rb"\r\n|\r|\n|\Z", block), strict=False)
            passed = [end.end() for _, end in ends if end[0] or block[-1:] not in b"\r\n"]
            lines, block = lines - len(passed), block[passed[-1] :]
        if block:
            yield block


def _rows(parts: Iterator[bytes], dialect: Dialect, used: list[int]) -> Iterator[pl.DataFrame]:
    line, open_row, before = dialect.lines + 1, b"", b""
    for part in parts:
        block = open_row + part
        closed = block.endswith((b"\n", b"\r"))
        frame = _parse(block if closed else block + b"\n", dialect, used)
        spans = pl.col("breaks") + 1
        frame = frame.with_columns((line + spans.cum_sum() - spans).alias(LINE))
        # The last row is the probe, or else a row still open that has swallowed it.
        line, open_lines, frame = frame[LINE][-1], frame["breaks"][-1], frame.head(-1)
        open_row = b"".join(block.splitlines(keepends=True)[-open_lines:]) if open_lines else b""
        if len(runaway := frame.filter("runaway")):
            raise _open_quote(runaway[LINE][0])
        if len(open_row) > MAX_LINE_BYTES:
            raise _open_quote(line)
        if not closed and len(frame) == 1 and not open_row and _is_cut(block, before, dialect):
            raise cut_short(frame[LINE][0])
        before = block[-(1 << 16) :]
        yield frame.filter(~pl.col("blank")).select(LINE, RAGGED, *map(str, used))
    if open_row:
        raise _open_quote(line) if len(open_row.splitlines()) > 2 else cut_short(line)


def _open_quote(line: int) -> InputError:
    return InputError(
        f"line {line} opens a quote that swallows the rows after it. Close or remove that quote; "
        "if the file is cut short there, copy it again."
    )


def _parse(block: bytes, dialect: Dialect, used: list[int]) -> pl.DataFrame:
    names = [str(number) for number in range(len(dialect.names))]
    ragged: dict[int, str] = {}

    def note(row: Any) -> str:
        ragged[row.number] = row.text
        return "skip"

    data = block + _PROBE.encode()
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
        pyarrow.csv.ParseOptions(
            delimiter=dialect.delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=note,
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()), check_utf8=False
        ),
    )
    places = np.arange(1, table.num_rows + len(ragged) + 1)
    good = np.delete(places, np.array(list(ragged), int) - 1)
    frame = _good_rows(table, good, dialect, used, quoted=b'"' in block)
    if not ragged:
        return frame
    others = _ragged_rows(ragged, dialect)
    if dialect.uneven:
        cells = pl.col("0").str.split(dialect.delimiter).list
        is_whole = ~pl.col("0").str.contains('"', literal=True)
        own = (pl.when(is_whole).then(cells.get(n, null_on_oob=True)).alias(str(n)) for n in used)
        others = others.with_columns(*own, (~is_whole).alias(RAGGED))
    frame = pl.concat([frame, others], how="diagonal")
    return frame if min(ragged) > table.num_rows else frame.sort("place")


def _good_rows(
    table: Any, places: np.ndarray, dialect: Dialect, used: list[int], quoted: bool
) -> pl.DataFrame:
    size = table.num_rows
    breaks, runaway, blank = np.zeros(size, np.int64), np.zeros(size, bool), np.ones(size, bool)
    cells = {str(number): pl.Series(table.column(number)) for number in used}
    if "0" in cells:  # comparing is cheaper than trimming, and most rows begin with a digit
        blank = ~((cells["0"] >= "0") & (cells["0"] < ":")).to_numpy()
    for column in table.columns if size else ():
        if blank.any():
            rows = np.flatnonzero(blank)
            own = column if len(rows) == size else column.take(rows)
            blank[rows] = (pl.Series(own).str.strip_chars(" \t-=") == "").to_numpy()
        raws = (bytes(chunk.buffers()[2] or b"") for chunk in column.chunks)
        if quoted and any(b"\n" in raw or b"\r" in raw for raw in raws):
            text = pl.Series(column)
            breaks += text.str.count_matches(_LINE_END).to_numpy()
            runaway |= _holds_rows(text, dialect).to_numpy()
    facts = {"place": places, "breaks": breaks, "runaway": runaway, "blank": blank}
    return pl.DataFrame({**facts, RAGGED: np.zeros(size, bool), **cells})


def _ragged_rows(texts: dict[int, str], dialect: Dialect) -> pl.DataFrame:
    text = pl.Series(list(texts.values()))
    return pl.DataFrame(
        {
            "place": list(texts),
            "breaks": text.str.count_matches(_LINE_END).cast(pl.Int64),
            "runaway": _holds_rows(text, dialect),
            "blank": text.str.strip_chars(f' \t"\x1a-=+{dialect.delimiter}') == "",
            RAGGED: np.ones(len(text), bool),
            "0": text,
        }
    )


def _holds_rows(text: pl.Series, dialect: Dialect) -> pl.Series:
    """A note may run over lines, but not with a row's worth of cells and a time after the break."""
    lines = text.str.count_matches(_LINE_END)
    cells = text.str.count_matches(dialect.delimiter, literal=True)
    timed = text.str.contains(r"[\r\n][^\r\n]*(?:\d:\d\d|\d[-/.]\d+[-/.]\d)")
    return (lines > 0) & timed & (cells >= max(1, len(dialect.names) - 1) * (lines - 1).clip(1))


def _is_cut(last: bytes, before: bytes, dialect: Dialect) -> bool:
    """Whether a last line with no line end is only the start of a row like those before it."""
    lines = [re.sub(r"\d", "9", line.decode(errors="ignore")) for line in before.splitlines()[-50:]]
    lines.append(re.sub(r"\d", "9", last.decode()))
    try:
        *others, own = (next(csv.reader([line], delimiter=dialect.delimiter)) for line in lines)
    except csv.Error:
        return False
    width = len(dialect.names)
    if not "".join(own).strip() or is_footer(own) or len(own) > width:
        return False
    if 1 < len(own) < width:
        return True
    shapes = {row[len(own) - 1] for row in others if len(row) == width}
    begun = [shape for shape in shapes if own[-1] and shape.startswith(own[-1])]
    # A shorter number or name proves nothing; a time with its end missing does.
    timed = own[-1] not in shapes and any(re.search(r"9:9|9[-/]9+[-/]9", shape) for shape in begun)
    return bool(begun) if len(own) < width else timed
