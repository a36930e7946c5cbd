"""Reads the small tables that people type: days, times and counts in their usual spellings."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from itertools import chain

import polars as pl

from tasks.ingest.reader import LINE, RAGGED, FileTable
from watchbill.arguments import MAX_SERVERS
from watchbill.errors import InputError
from watchbill.settings.values import parse_days
from watchbill.week import DAY_MINUTES

Names = Mapping[str, tuple[str, ...]]  # the headers that a column may have, by our key for it

_MAX_ROWS = 100_000
_DAY_WORDS = {
    **dict.fromkeys(("daily", "all", "every day", "everyday", "all days"), "Mon-Sun"),
    **dict.fromkeys(("weekday", "weekdays"), "Mon-Fri"),
    **dict.fromkeys(("weekend", "weekends"), "Sat-Sun"),
}
_DASH = r"\s*(?:-|\u2013|\u2014|\bto\b)\s*"
_ISO_DAY = r"(\d{4}-\d\d-\d\d)[ T]?"
_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.h]?(?P<minute>[0-5]\d)(?::00(?:\.0+)?)?|h)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)


def spellings(names: Names) -> list[str]:
    """Every header that may be meant, with spaces or with underscores."""
    headers = list(chain.from_iterable(names.values()))
    return [*headers, *(header.replace(" ", "_") for header in headers)]


def find_columns(table: FileTable, names: Names) -> dict[str, int]:
    """For each key that has a column, the place of the first of its headers that is there."""
    places = {}
    for key, headers in names.items():
        for header in spellings({key: headers}):
            place = table.find(header)
            if place is not None:
                places[key] = place
                break
    return places


def require_columns(table: FileTable, names: Names, needed: Sequence[str]) -> dict[str, int]:
    """The places that `find_columns` gives. Raises InputError if a `needed` key has no column."""
    places = find_columns(table, names)
    if missing := [key for key in needed if key not in places]:
        raise InputError(f'there is no column "{missing[0]}". It needs {", ".join(needed)}.')
    return places


def whole_table(table: FileTable, places: Iterable[int], most_rows: int) -> pl.DataFrame:
    """All rows of the columns at these places. It is refused as soon as there are too many."""
    batches = []
    rows = 0
    for batch in table.batches(places):
        batches.append(batch)
        rows += len(batch)
        if rows > most_rows:
            raise InputError(
                f"It has over {most_rows:,} rows, which is the limit for such a table. Check that "
                "it is the right file."
            )
    return pl.concat(batches) if batches else pl.DataFrame()


def rows_of(table: FileTable, places: Mapping[str, int]) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and its filled cells by the keys of `places`. Totals are passed over."""
    for row in whole_table(table, [0, *places.values()], _MAX_ROWS).iter_rows(named=True):
        if row[RAGGED]:
            raise InputError(
                f"line {row[LINE]} has more or fewer cells than the header. Give it a cell for "
                "each column, and put quotes round a cell with a comma."
            )
        cells = {key: row[str(place)] for key, place in places.items() if row[str(place)]}
        is_total = re.fullmatch(r"(grand )?(totals?|sum):?", row["0"] or "", re.IGNORECASE)
        if cells and not is_total:
            yield row[LINE], cells


@contextmanager
def on_line(line: int) -> Iterator[None]:
    """Puts the line before any InputError of the block. A KeyError is taken as an empty cell."""
    try:
        yield
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None
    except KeyError as error:
        raise InputError(f"line {line}: the {error.args[0]} is empty. Fill it in.") from None


def read_days(text: str) -> list[int]:
    """The weekdays (Monday is 0) that a cell names, such as "Mon-Fri", "weekends" or a date."""
    if (day := date_in(text)) is not None:
        return [day.weekday()]
    text = _DAY_WORDS.get(text.lower(), text)
    return parse_days(re.sub(r"[/;&+]|\band\b", ",", re.sub(_DASH, "-", text)))


def date_in(text: str) -> date | None:
    """The date with which a cell begins, written like 2025-03-31. None if there is none."""
    match = re.match(_ISO_DAY, text)
    try:
        return date.fromisoformat(match[1]) if match else None
    except ValueError:
        raise InputError(f'"{text}" is not a date. Write it like 2025-03-31.') from None


def read_time(text: str) -> int:
    """Minutes after midnight, from "07:30", "7.30", "0730", "7", "7:30 pm" or a full timestamp."""
    clock = re.sub(f"^{_ISO_DAY}", "", text).lower() or "0:00"
    clock = {"noon": "12:00", "midnight": "0:00"}.get(clock, clock)
    if match := _TIME_OF_DAY.fullmatch(clock):
        hour, minute = int(match["hour"]), int(match["minute"] or 0)
        if match["half"] and 1 <= hour <= 12:
            half_day_start = 12 if match["half"] == "p" else 0
            return (half_day_start + hour % 12) * 60 + minute
        if not match["half"] and hour * 60 + minute <= DAY_MINUTES:
            return hour * 60 + minute
    raise InputError(f'"{text}" is not a time of day. Write it like 07:30 or 7:30 pm.')


def split_range(text: str) -> list[str]:
    """The two ends of "07:00-15:00"; one item if it is no range."""
    return [text] if date_in(text) else re.split(_DASH, text)


def read_number(text: str, what: str) -> float:
    """A number from 0 up, with a decimal point or comma. `what` names it in an error."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f'"{text}" could have a decimal comma or a thousands mark. Write the number without it.'
        )
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        value = float(text.replace(",", "."))
        if value <= MAX_SERVERS:
            return value
    raise InputError(
        f'"{text}" is not a valid {what}. It must be a number from 0 to {MAX_SERVERS:,}.'
    )
