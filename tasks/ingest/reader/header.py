"""Finds the row that names the columns, under any title rows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from tasks.ingest.reader.limits import check_columns
from watchbill.errors import FileError

HEADER_SEARCH_ROWS = 50
NO_HEADER = "It may have no header. Add a row that names the columns, or set header_rows = 0"
_DATE_OR_TIME = re.compile(r"\d:\d\d|\d[-/.]\w+[-/.]\d")
_TIME_WITH_SECONDS = re.compile(r" \d\d:\d\d:\d\d .*\d{4}$")  # after the name of a day or a month
_NUMBER = re.compile(r"[\W_]*\d[\W\d_]*")
_UNIX_TIME = re.compile(r"1\d{9}(\d{3}|\.\d+)?")
_TYPE_OR_UNIT = re.compile(
    r"(?i)(n?(var)?char\d?|(big|small|tiny|u)?int(eger|\d+)?|float\d*|double|real|numeric|decimal"
    r"|bool(ean)?|bit|str(ing)?|text|uniqueidentifier|datetime\d*|long|object)\s*([(\[].*)?"
    r"|[(\[].*[)\]]|m?s|secs?|mins?|h|hrs?|kwh?|km|h+:mm(:ss)?|mm:ss|[ymd/.-]{8,10}( h+:mm(:ss)?)?"
)


class NoHeader(FileError):
    """No row of the file holds words that could name its columns."""


class Fit(NamedTuple):
    """How much a row looks like the header. Fits compare field by field, and the greatest wins."""

    wanted: int = 0  # how many of the wanted columns it has
    names: int = 0  # how many different names it has
    above_numbers: bool = False  # a cell of the next row begins with a digit


def best_header(rows: Sequence[Sequence[str]], wanted: Collection[str]) -> tuple[Fit, int]:
    """The fit of the first row that looks most like the header, and that row's number from 0."""
    wanted_keys = set(map(bare, wanted))
    numbers = [
        number for number, row in enumerate(rows[:HEADER_SEARCH_ROWS]) if "".join(row).strip()
    ]
    best_fit, best_number = Fit(), 0
    for number, next_number in zip_longest(numbers, numbers[1:]):
        below = [] if next_number is None else rows[next_number]
        names = _names_in(rows[number])
        fit = Fit(
            wanted=len(wanted_keys.intersection(map(bare, rows[number]))),
            names=len(set(names)),
            above_numbers=bool(names) and any(cell.strip()[:1].isdigit() for cell in below),
        )
        if fit > best_fit:
            best_fit, best_number = fit, number
    return best_fit, best_number


def _names_in(row: Sequence[str]) -> list[str]:
    """The cells that could name a column. A row that is mostly types or units has none."""
    names = [cell for cell in row if any(map(str.isalpha, cell)) and not _DATE_OR_TIME.search(cell)]
    types = [cell for cell in names if _TYPE_OR_UNIT.fullmatch(cell)]
    if len(names) > 1 and 2 * len(types) > len(names):
        return []
    return names


def first_data_row(rows: Sequence[Sequence[str]]) -> int | None:
    """The number, from 0, of the first row of data in a file with no header."""
    for number, row in enumerate(rows):
        filled_cells = sum(map(bool, row))
        if filled_cells > 1 and holds_values(row):  # a title has only one
            return number
    return None


def numbered_names(width: int) -> list[str]:
    """Names for the columns of a file with no header."""
    return [f"Column {number}" for number in range(1, width + 1)]


def with_numbers(header: Sequence[str]) -> list[str]:
    """A header's names, where a column that has none goes by its number."""
    numbered = numbered_names(len(header))
    return [name or number for name, number in zip(header, numbered, strict=True)]


def holds_values(row: Sequence[str]) -> bool:
    """Whether a row has a date, a time or a number. If so it may be data, and must not be shown."""
    return any(_DATE_OR_TIME.search(cell) or _NUMBER.fullmatch(cell) for cell in row)


def holds_times(row: Sequence[str]) -> bool:
    """Whether any cell of a row is a date, a time of day or a Unix time."""
    return any(
        (cell[:1].isdigit() and _DATE_OR_TIME.search(cell))
        or _UNIX_TIME.fullmatch(cell)
        or _TIME_WITH_SECONDS.search(cell)
        for cell in row
    )


def unique_names(row: Sequence[str]) -> list[str]:
    """A header's names, where a repeated one becomes "Name (2)", so that either can be mapped."""
    check_columns(len(row))
    seen: Counter[str] = Counter()
    names = []
    for name in map(str.strip, row):
        seen[name] += 1
        names.append(name if seen[name] == 1 or not name else f"{name} ({seen[name]})")
    return names


def tidy(name: str) -> str:
    """A name in lower case, with single spaces and no invisible characters."""
    name = re.sub("[\ufeff\u200b\0]", "", unicodedata.normalize("NFKC", name))
    return " ".join(name.lower().split())


@lru_cache(4096)  # a header is searched for several times in the same rows
def bare(name: str) -> str:
    """A key for a column's name that is the same for "Call Time", "call_time" and "CallTime"."""
    return re.sub(r"[\s_-]", "", tidy(name)) or name
