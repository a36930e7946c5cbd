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

_DELIMITERS = ",\t;|"
# The share of rows that must have one width. It is a judgement: totals and notes may have others.
_MOST_ROWS = 0.8


@dataclass(frozen=True)
class Dialect:
    """How one delimited file is laid out."""

    names: list[str]  # one for each cell of a row
    delimiter: str
    header_lines: int  # up to and including the header
    fit: Fit
    spaced: bool  # a space follows each delimiter
    uneven: bool = False  # rows end after their last filled cell, and no header says otherwise


def find_dialect(head: bytes, wanted: Collection[str], has_header: bool = True) -> Dialect:
    """Tries each delimiter on the start of a file, and takes the one that gives the best header."""
    if head.count(b"\0") > len(head) / 500 + 2:  # text has a stray zero byte at most
        raise InputError("This is not a table in text. Export it as CSV, Parquet or a workbook.")
    lines = [line.decode() for line in head.splitlines(keepends=True)[: 8 * HEADER_SEARCH_ROWS]]
    tried = [_try_delimiter(lines, delimiter, wanted, has_header) for delimiter in _DELIMITERS]
    possible = [dialect for dialect in tried if dialect]
    if not possible:
        cure = "Its first row must name the columns."
        if head.strip():
            raise NoHeader(f"It has no header row. {cure}", problem="it has no header")
        raise FileError(f"It is empty. {cure}", problem="it is empty")
    return max(
        possible, key=lambda dialect: (dialect.fit.wanted, dialect.fit.names, len(dialect.names))
    )


def standard_quotes(blocks: Iterator[bytes], dialect: Dialect) -> Iterator[bytes]:
    r"""Rewrites a file's quoting as standard CSV: \" as "", and no space before an opening quote.

    A backslash counts as an escape only from where the file shows that it is one, which a path
    such as "C:\logs\" does not.
    """
    delimiter = re.escape(dialect.delimiter.encode())
    # A \" that is followed by more of its cell, or by the cell's closing quote.
    sure_escape = re.compile(rb'\\"(?:[^"\r\n%b]|"(?:[\r\n%b]|$))' % (delimiter, delimiter))
    uses_escapes = False
    for block in blocks:
        if b"\\" in block:
            uses_escapes = uses_escapes or bool(sure_escape.search(block))
            if uses_escapes:
                block = re.sub(rb'\\[\\"]', _unescape, block)
        if dialect.spaced:
            block = re.sub(rb'(%b) +"' % delimiter, rb'\1"', block)
        yield block


def _unescape(escape: re.Match[bytes]) -> bytes:
    """Standard CSV for a quote or a backslash that was escaped with a backslash."""
    return b'""' if b'"' in escape.group() else b"\\"


def _try_delimiter(
    lines: list[str], delimiter: str, wanted: Collection[str], has_header: bool
) -> Dialect | None:
    """The dialect of a file's first lines under this delimiter. None if it gives no table."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = []
    end_lines = []  # the line on which each row ends, from 1
    with suppress(csv.Error):  # a field past that module's limit is no header
        for row in islice(reader, 2 * HEADER_SEARCH_ROWS):
            rows.append(row)
            end_lines.append(reader.line_num)

    def is_spaced(row_number: int) -> bool:
        return f"{delimiter} " in lines[end_lines[row_number] - 1]

    if has_header:
        fit, header = best_header(rows, wanted)
        if fit == Fit():
            return None
        names = _as_wide_as(rows[header], rows[header + 1 :])
        return Dialect(names, delimiter, end_lines[header], fit, is_spaced(header))
    first = first_data_row(rows)
    if first is None:
        return None
    widths = Counter(len(row) for row in rows[first:] if any(row))
    [(usual_width, usual_rows)] = widths.most_common(1)
    uneven = usual_rows < _MOST_ROWS * widths.total()
    return Dialect(
        names=numbered_names(max(widths) if uneven else usual_width),
        delimiter=delimiter,
        header_lines=end_lines[first - 1] if first else 0,
        fit=Fit(wanted=0, names=min(widths)),
        spaced=is_spaced(first),
        uneven=uneven,
    )


def _as_wide_as(names: list[str], rows: list[list[str]]) -> list[str]:
    """A header, padded or cut to the usual width of its rows where only empty cells differ.

    Some programs end the header with a delimiter and not the rows, or the other way round.
    """
    rows = [row for row in rows if any(row)]
    if not rows:
        return names
    [(width, usual_rows)] = Counter(map(len, rows)).most_common(1)
    spare_cells = names[width:]
    for row in rows:
        spare_cells += row[len(names) : width]
    if usual_rows < _MOST_ROWS * len(rows) or "".join(spare_cells).strip():
        return names
    return names[:width] + [""] * max(0, width - len(names))
