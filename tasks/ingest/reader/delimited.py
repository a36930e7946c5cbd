"""CSV and its kin, parsed a block at a time so that a file of any size fits in memory."""

import csv
import re
from collections.abc import Collection, Iterator
from itertools import islice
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
_HEAD_BYTES = 1 << 18  # in which the header is looked for
_TAIL_BYTES = 1 << 16  # kept of each block, to compare a file's last line with those before it
_LINES_COMPARED = 50


def open_delimited(
    content: Content,
    wanted: Collection[str],
    code_page: str,
    block_bytes: int = BLOCK_BYTES,
    has_header: bool = True,
) -> FileTable:
    """Opens CSV or its kin, with the delimiter and header that best fit the `wanted` columns."""
    head = next(blocks(content, code_page, _HEAD_BYTES), b"")
    dialect = find_dialect(head, wanted, has_header)

    def read(used: list[int]) -> Iterator[pl.DataFrame]:
        body = _skip_lines(blocks(content, code_page, block_bytes), dialect.header_lines)
        return _parse_blocks(standard_quotes(body, dialect), dialect, used)

    return FileTable(
        unique_names(dialect.names), read, dialect.fit, semicolons=dialect.delimiter == ";"
    )


def _skip_lines(parts: Iterator[bytes], count: int) -> Iterator[bytes]:
    """Blocks of text, without their first `count` lines."""
    for block in parts:
        if count:
            line_ends = islice(re.finditer(rb"\r\n|\r|\n|\Z", block), count)
            # The end of the block ends a line only where that line has no line end of its own.
            lacks_line_end = block[-1:] not in b"\r\n"
            skipped = [end.end() for end in line_ends if end.group() or lacks_line_end]
            count -= len(skipped)
            block = block[skipped[-1] :]
        if block:
            yield block


def _parse_blocks(
    parts: Iterator[bytes], dialect: Dialect, used: list[int]
) -> Iterator[pl.DataFrame]:
    """A batch of the `used` columns for each block of text, with each row's line in the file.

    A quoted cell may run over the end of a block, so a row still open there is parsed again with
    the next. A file with a quote that never closes, or that ends within a row, is refused.
    """
    next_line = dialect.header_lines + 1
    open_row = b""
    previous_tail = b""
    for part in parts:
        block = open_row + part
        has_line_end = block.endswith((b"\n", b"\r"))
        rows = _parse_block(block if has_line_end else block + b"\n", dialect, used)
        line_count = pl.col("breaks") + 1
        rows = rows.with_columns((next_line + line_count.cum_sum() - line_count).alias(LINE))
        # `_parse_block` adds a marker line. It is the last row, unless an open quote swallowed it.
        next_line = rows[LINE][-1]
        open_lines = rows["breaks"][-1]
        rows = rows.head(-1)
        open_row = b"".join(block.splitlines(keepends=True)[-open_lines:]) if open_lines else b""
        runaways = rows.filter("runaway")
        if len(runaways):
            raise _open_quote(runaways[LINE][0])
        if len(open_row) > MAX_LINE_BYTES:
            raise _open_quote(next_line)
        is_unended_row = not has_line_end and len(rows) == 1 and not open_row
        if is_unended_row and _is_cut(block, previous_tail, dialect):
            raise cut_short(rows[LINE][0])
        previous_tail = block[-_TAIL_BYTES:]
        yield rows.filter(~pl.col("blank")).select(LINE, RAGGED, *map(str, used))
    if open_row:  # over several lines it is a stray quote, and else a copy that was cut off
        raise _open_quote(next_line) if len(open_row.splitlines()) > 2 else cut_short(next_line)


def _open_quote(line: int) -> InputError:
    """The error for a quote that opens on `line` and is never closed."""
    return InputError(
        f"line {line} opens a quote that swallows the rows after it. Close or remove that quote; "
        "if the file is cut short there, copy it again."
    )


def _parse_block(block: bytes, dialect: Dialect, used: list[int]) -> pl.DataFrame:
    """Every row of a block in order, ragged or not, and then a row for the probe that is added.

    Beside its cells, a row has its `place` from 1, the line `breaks` within its cells, whether it
    is `blank`, and whether it is a `runaway`: an unclosed quote that has swallowed other rows.
    """
    table, ragged_texts = _split_cells(block + _PROBE.encode(), dialect)
    places = np.arange(1, table.num_rows + len(ragged_texts) + 1)
    regular_places = np.delete(places, np.array(list(ragged_texts), int) - 1)
    rows = _regular_rows(table, regular_places, dialect, used, quoted=b'"' in block)
    if not ragged_texts:
        return rows
    ragged = _ragged_rows(ragged_texts, dialect)
    if dialect.uneven:
        ragged = _split_short_rows(ragged, dialect, used)
    rows = pl.concat([rows, ragged], how="diagonal")
    is_in_order = min(ragged_texts) > table.num_rows
    return rows if is_in_order else rows.sort("place")


def _split_cells(data: bytes, dialect: Dialect) -> tuple[Any, dict[int, str]]:
    """An Arrow table of the rows as wide as the header, and any other row's text by its place."""
    names = [str(number) for number in range(len(dialect.names))]
    ragged_texts: dict[int, str] = {}

    def note_ragged(row: Any) -> str:
        ragged_texts[row.number] = row.text
        return "skip"

    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
        pyarrow.csv.ParseOptions(
            delimiter=dialect.delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=note_ragged,
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()), check_utf8=False
        ),
    )
    return table, ragged_texts


def _regular_rows(
    table: Any, places: np.ndarray, dialect: Dialect, used: list[int], quoted: bool
) -> pl.DataFrame:
    """The `used` columns of an Arrow table, with each row's line breaks and what is odd about it.

    Only a block that is `quoted` anywhere can have a line break within a cell.
    """
    size = table.num_rows
    cells = {str(number): pl.Series(table.column(number)) for number in used}
    breaks = np.zeros(size, np.int64)
    runaway = np.zeros(size, bool)
    if size and quoted:
        for column in filter(_has_line_break, table.columns):
            text = pl.Series(column)
            breaks += text.str.count_matches(_LINE_END).to_numpy()
            runaway |= _swallows_rows(text, dialect).to_numpy()
    blank = _are_blank(table, first_cells=cells.get("0"))
    facts = {"place": places, "breaks": breaks, "runaway": runaway, "blank": blank}
    return pl.DataFrame({**facts, RAGGED: np.zeros(size, bool), **cells})


def _has_line_break(column: Any) -> bool:
    """Whether any cell of an Arrow text column has one. Searching its raw bytes is quickest."""
    for chunk in column.chunks:
        _validity, _offsets, characters = chunk.buffers()
        raw = bytes(characters or b"")
        if b"\n" in raw or b"\r" in raw:
            return True
    return False


def _are_blank(table: Any, first_cells: pl.Series | None) -> np.ndarray:
    """For each row of an Arrow table, whether it holds nothing but spaces and ruled lines."""
    blank = np.ones(table.num_rows, bool)
    if first_cells is not None:
        # Comparing is cheaper than trimming, and most rows begin with a digit. ":" follows "9".
        blank = ~((first_cells >= "0") & (first_cells < ":")).to_numpy()
    for column in table.columns:
        if not blank.any():
            break
        rows = np.flatnonzero(blank)
        cells = column if len(rows) == table.num_rows else column.take(rows)
        blank[rows] = (pl.Series(cells).str.strip_chars(" \t-=") == "").to_numpy()
    return blank


def _ragged_rows(texts: dict[int, str], dialect: Dialect) -> pl.DataFrame:
    """Rows of the wrong width, from their texts by place. Each has its whole text in column "0"."""
    text = pl.Series(list(texts.values()))
    return pl.DataFrame(
        {
            "place": list(texts),
            "breaks": text.str.count_matches(_LINE_END).cast(pl.Int64),
            "runaway": _swallows_rows(text, dialect),
            "blank": text.str.strip_chars(f' \t"\x1a-=+{dialect.delimiter}') == "",
            RAGGED: np.ones(len(text), bool),
            "0": text,
        }
    )


def _split_short_rows(ragged: pl.DataFrame, dialect: Dialect, used: list[int]) -> pl.DataFrame:
    """Splits ragged rows into cells, for a file whose rows end after their last filled cell.

    A row with a quote cannot be split at each delimiter, and stays ragged.
    """
    text = pl.col("0")
    has_quote = text.str.contains('"', literal=True)
    cells = text.str.split(dialect.delimiter).list
    columns = [
        pl.when(~has_quote).then(cells.get(number, null_on_oob=True)).alias(str(number))
        for number in used
    ]
    return ragged.with_columns(*columns, has_quote.alias(RAGGED))


def _swallows_rows(text: pl.Series, dialect: Dialect) -> pl.Series:
    """For each cell, whether an unclosed quote has drawn later rows into it.

    A note may run over lines, but not with a row's worth of cells and a time after the break.
    """
    breaks = text.str.count_matches(_LINE_END)
    delimiters = text.str.count_matches(dialect.delimiter, literal=True)
    delimiters_in_a_row = max(1, len(dialect.names) - 1)
    time_after_break = text.str.contains(r"[\r\n][^\r\n]*(?:\d:\d\d|\d[-/.]\d+[-/.]\d)")
    has_rows_of_cells = delimiters >= delimiters_in_a_row * (breaks - 1).clip(1)
    return (breaks > 0) & time_after_break & has_rows_of_cells


def _is_cut(last_line: bytes, text_before: bytes, dialect: Dialect) -> bool:
    """Whether a last line with no line end is only the start of a row like those before it.

    Cells are compared by their shapes, in which every digit is a 9.
    """
    lines = [line.decode(errors="ignore") for line in text_before.splitlines()[-_LINES_COMPARED:]]
    lines.append(last_line.decode())
    shapes = [re.sub(r"\d", "9", line) for line in lines]
    try:
        rows = [next(csv.reader([shape], delimiter=dialect.delimiter)) for shape in shapes]
    except csv.Error:
        return False
    *rows_before, last_row = rows
    width = len(dialect.names)
    if not "".join(last_row).strip() or is_footer(last_row) or len(last_row) > width:
        return False
    if 1 < len(last_row) < width:
        return True
    last_cell = last_row[-1]
    cells_above = {row[len(last_row) - 1] for row in rows_before if len(row) == width}
    begun_alike = [cell for cell in cells_above if last_cell and cell.startswith(last_cell)]
    if len(last_row) < width:
        return bool(begun_alike)
    # A shorter number or name proves nothing; a time with its end missing does.
    begins_a_time = any(re.search(r"9:9|9[-/]9+[-/]9", cell) for cell in begun_alike)
    return begins_a_time and last_cell not in cells_above
