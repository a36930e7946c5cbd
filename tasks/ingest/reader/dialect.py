"""How a delimited file is written: its header, its delimiter and its quoting."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from tasks.ingest.reader.header import (
    HEADER_SEARCH_ROWS,
    Fit,
    NoHeader,
    best_header,
    first_data_row,
    numbered_names,
)
from watchbill.errors import FileError, InputError

_MOST_ROWS = 0.8  # a judgement: totals and notes may have other widths


@dataclass(frozen=True)
class Dialect:
    names: list[str]  # one for each cell of a row
    delimiter: str
    lines: int  # up to and including the header
    fit: Fit
    spaced: bool  # a space follows each delimiter
    uneven: bool = False  # rows end after their last filled cell, and no header says otherwise


def find_dialect(head: bytes, wanted: Collection[str], has_header: bool = True) -> Dialect:
    if head.count(b"\0") > len(head) / 500 + 2:
        raise InputError("This is not a table in text. Export it as CSV, Parquet or a workbook.")
    lines = [line.decode() for line in head.splitlines(keepends=True)[: 8 * HEADER_SEARCH_ROWS]]
    found = [_dialect(lines, delimiter, wanted, has_header) for delimiter in ",\t;|"]
    best = max(filter(None, found), key=lambda own: (own.fit[:2], len(own.names)), default=None)
    if best is None:
        cure = "Its first row must name the columns."
        if head.strip():
            raise NoHeader(f"It has no header row. {cure}", problem="it has no header")
        raise FileError(f"It is empty. {cure}", problem="it is empty")
    return best


def standard_quotes(blocks: Iterator[bytes], dialect: Dialect) -> Iterator[bytes]:
    r"""Rewrite \" as "", from where a file shows that it escapes so. "C:\logs\" does not."""
    mark = re.escape(dialect.delimiter.encode())
    escape = re.compile(rb'\\"(?:[^"\r\n%b]|"(?:[\r\n%b]|$))' % (mark, mark))
    escaped = False
    for block in blocks:
        if b"\\" in block and (escaped := escaped or bool(escape.search(block))):
            block = re.sub(rb'\\[\\"]', lambda own: b'""' if b'"' in own[0] else b"\\", block)
        if dialect.spaced:
            block = re.sub(rb'(%b) +"' % mark, rb'\1"', block)
        yield block


def _dialect(
    lines: list[str], delimiter: str, wanted: Collection[str], has_header: bool
) -> Dialect | None:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, ends = [], []
    with suppress(csv.Error):  # a field past that module's limit is no header
        for row in islice(reader, 2 * HEADER_SEARCH_ROWS):
            rows.append(row)
            ends.append(reader.line_num)
    if not has_header:
        if (first := first_data_row(rows)) is None:
            return None
        widths = Counter(len(row) for row in rows[first:] if any(row))
        [(width, count)] = widths.most_common(1)
        uneven = count < _MOST_ROWS * widths.total()
        names = numbered_names(max(widths) if uneven else width)
        spaced = f"{delimiter} " in lines[ends[first] - 1]
        return Dialect(
            names, delimiter, ends[first - 1] if first else 0, Fit(0, min(widths)), spaced, uneven
        )
    fit, top = best_header(rows, wanted)
    if fit == Fit():
        return None
    spaced = f"{delimiter} " in lines[ends[top] - 1]
    return Dialect(_as_wide_as(rows[top], rows[top + 1 :]), delimiter, ends[top], fit, spaced)


def _as_wide_as(names: list[str], rows: list[list[str]]) -> list[str]:
    """Some programs end the header with a delimiter and not the rows, or the other way round."""
    rows = [row for row in rows if any(row)]
    if not rows:
        return names
    [(width, count)] = Counter(map(len, rows)).most_common(1)
    spare = [*names[width:], *(cell for row in rows for cell in row[len(names) : width])]
    if count < _MOST_ROWS * len(rows) or "".join(spare).strip():
        return names
    return [*names, *[""] * width][:width]
