"""Finds the row that names the columns, under any title rows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from tasks.ingest.reader.limits import check_columns
from watchbill.errors import FileError

HEADER_SEARCH_ROWS = 50
NO_HEADER = "It may have no header. Add a row that names the columns, or set header_rows = 0"
_VALUE = re.compile(r"\d:\d\d|\d[-/.]\w+[-/.]\d")
_EPOCH = re.compile(r"1\d{9}(\d{3}|\.\d+)?")
_TYPE = re.compile(
    r"(?i)(n?(var)?char\d?|(big|small|tiny|u)?int(eger|\d+)?|float\d*|double|real|numeric|decimal"
    r"|bool(ean)?|bit|str(ing)?|text|uniqueidentifier|datetime\d*|long|object)\s*([(\[].*)?"
    r"|[(\[].*[)\]]|m?s|secs?|mins?|h|hrs?|kwh?|km|h+:mm(:ss)?|mm:ss|[ymd/.-]{8,10}( h+:mm(:ss)?)?"
)


class NoHeader(FileError):
    """No row of the file holds words that could name its columns."""


class Fit(NamedTuple):
    """How much a row looks like the header. The greatest wins."""

    wanted: int = 0
    names: int = 0
    above_numbers: bool = False


def best_header(rows: Sequence[Sequence[str]], wanted: Collection[str]) -> tuple[Fit, int]:
    """The first of the rows that fit best, and its number from 0."""
    keys = set(map(bare, wanted))
    filled = [(n, row) for n, row in enumerate(rows[:HEADER_SEARCH_ROWS]) if "".join(row).strip()]
    best, found = Fit(), 0
    for (number, row), (_, below) in zip(filled, [*filled[1:], (0, [])], strict=False):
        names = [cell for cell in row if any(map(str.isalpha, cell)) and not _VALUE.search(cell)]
        names = (
            [] if 2 * sum(bool(_TYPE.fullmatch(cell)) for cell in names) > len(names) > 1 else names
        )
        numbers = any(cell.strip()[:1].isdigit() for cell in below)
        fit = Fit(len(keys.intersection(map(bare, row))), len(set(names)), numbers and bool(names))
        if fit > best:
            best, found = fit, number
    return best, found


def first_data_row(rows: Sequence[Sequence[str]]) -> int | None:
    """Of a file with no header, from 0. A title has one filled cell, and a row of data more."""
    return next(
        (n for n, row in enumerate(rows) if sum(map(bool, row)) > 1 and holds_values(row)), None
    )


def numbered_names(width: int) -> list[str]:
    return [f"Column {number}" for number in range(1, width + 1)]


def holds_values(row: Sequence[str]) -> bool:
    """Whether a row taken for the header may be one of data, and so must not be shown."""
    return any(_VALUE.search(cell) or re.fullmatch(r"[\W_]*\d[\W\d_]*", cell) for cell in row)


def holds_times(row: Sequence[str]) -> bool:
    return any(
        (cell[:1].isdigit() and _VALUE.search(cell)) or _EPOCH.fullmatch(cell) for cell in row
    )


def unique_names(row: Sequence[str]) -> list[str]:
    """A repeated name becomes "Name (2)", so that either column can be mapped."""
    check_columns(len(row))
    seen: Counter[str] = Counter()
    names = []
    for name in map(str.strip, row):
        seen[name] += 1
        names.append(name if seen[name] == 1 or not name else f"{name} ({seen[name]})")
    return names


def tidy(name: str) -> str:
    name = re.sub("[\ufeff\u200b\0]", "", unicodedata.normalize("NFKC", name))
    return " ".join(name.lower().split())


def bare(name: str) -> str:
    """The same for "Call Time", "call_time" and "CallTime"."""
    return re.sub(r"[\s_-]", "", tidy(name)) or name
