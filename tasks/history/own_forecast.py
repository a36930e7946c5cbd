"""Reads the user's own forecast: calls by day, week or month."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import polars as pl

from tasks.ingest.numbers import Marks, UndecidedMark, parse_numbers
from tasks.ingest.reader import open_table, small_tables
from tasks.ingest.timestamps import ORDERS, parse_stamps
from watchbill.errors import InputError, suggest

_NAMES = {
    "month": ("month", "month start"),
    "week": ("week", "week start", "week of", "week starting", "week commencing", "target week"),
    "day": ("day",),
    "date": ("date", "period", "from", "start"),
    "calls": ("calls", "forecast", "forecast calls", "volume", "contacts", "incidents", "count"),
    "queue": ("queue",),
}
_PERIODS = ("date", "day", "week", "month")  # the finest of those in a file counts
_MONTHS = (
    (r"^(\d{4})[-/](\d\d?)$", r"\1-\2-01"),
    (r"^(\d\d?)[-/.](20\d\d)$", r"\2-\1-01"),
    (r"^([A-Za-z]{3,9})\.?[-/ ](\d{4})$", r"1 \1 \2"),
    (r"^([A-Za-z]{3,9})\.?[-/ ](\d\d)$", r"1 \1 20\2"),
)
_MAX_CALLS_A_DAY = 10_000_000
_COLUMNS = "It needs a column day, week or month, and a column calls."


@dataclass(frozen=True)
class GivenCalls:
    line: int
    queue: str | None
    first: date
    stop: date  # the day after the last
    calls: float

    @property
    def calls_a_day(self) -> float:
        return self.calls / (self.stop - self.first).days


def read_forecast(root: Path, name: str, queues: Collection[str]) -> list[GivenCalls]:
    """`queues` are the names that its rows may give; with several, each row must give one."""
    if not (path := root / name).is_file():
        raise InputError(f'There is no file "{name}". Correct forecast under [outlook].')
    with open_table(path, small_tables.spellings(_NAMES), name) as table:
        places = small_tables.find_columns(table, _NAMES)
        unit = next((key for key in _PERIODS if key in places), None)
        if not unit or "calls" not in places:
            raise InputError(
                f"there is no column for the {'calls' if unit else 'date'}. {_COLUMNS}"
            )
        if not (rows := list(small_tables.rows_of(table, places))):
            raise InputError(f"it has no rows. {_COLUMNS}")
        for line, cells in rows:
            with small_tables.on_line(line):
                cells["date"], cells["calls"] = cells[unit], cells["calls"]
        found = zip(rows, _days(rows, unit), _counts(rows, table.semicolons), strict=True)
        dated = [(line, _queue(line, cells, queues), day, n) for (line, cells), day, n in found]
        unit = _unit([day for _, _, day, _ in dated], rows) if unit == "date" else unit
        for (line, cells), (_, _, day, _) in zip(rows, dated, strict=True):
            _require_unit(line, cells["date"], day, unit)
        given = [GivenCalls(line, queue, *_span(day, unit), n) for line, queue, day, n in dated]
        for row in given:
            if row.calls_a_day > _MAX_CALLS_A_DAY:
                raise InputError(
                    f"line {row.line}: that is {row.calls_a_day:,.0f} calls a day, over the limit "
                    f"of {_MAX_CALLS_A_DAY:,}. Check the number, and that it counts calls."
                )
        for one, other in pairwise(sorted(given, key=lambda row: (row.queue or "", row.first))):
            if one.queue == other.queue and other.first < one.stop:
                raise InputError(
                    f"line {other.line}: it covers days that line {one.line} has too. Keep one row "
                    f"for each {unit}."
                )
        return given


_Rows = list[tuple[int, dict[str, str]]]


def _days(rows: _Rows, unit: str) -> list[date]:
    texts = pl.Series([_as_a_day(cells["date"]) for _, cells in rows])
    readings = []
    for order in ORDERS:
        stamps = parse_stamps(texts, order)
        days = stamps["local"].fill_null(stamps["utc"]).dt.date().to_list()
        readings += [days] * (days not in readings)
    best = min(readings, key=lambda days: days.count(None))
    if None in best:
        line, cells = rows[best.index(None)]
        raise InputError(f'line {line}: "{cells["date"]}" is not a date. Write it like 2027-04-01.')
    whole = [days for days in readings if None not in days]
    steps = (1, 7, 0) if unit == "date" else ({"day": 1, "week": 7, "month": 0}[unit],)
    fitting = [days for days in whole if any(_is_regular(days, step) for step in steps)]
    if len(whole) > 1 and len(fitting) != 1:
        line, cells = next(row for n, row in enumerate(rows) if whole[0][n] != whole[1][n])
        raise InputError(
            f'line {line}: "{cells["date"]}" could have the day or the month first. Write the '
            "dates like 2027-04-01."
        )
    return (fitting or whole)[0]


def _as_a_day(text: str) -> str:
    if week := re.fullmatch(r"(\d{4})-?W(\d\d?)", text, re.IGNORECASE):
        monday = date.fromisocalendar(max(int(week[1]), 1), 1, 1)
        return str(monday + timedelta(weeks=int(week[2]) - 1)) if 0 < int(week[2]) < 54 else text
    return next((re.sub(form, day, text) for form, day in _MONTHS if re.match(form, text)), text)


def _is_regular(days: list[date], step: int) -> bool:
    """Whether each follows the last by `step` days, or with 0 by a month."""
    gaps = {(later - day).days for day, later in pairwise(sorted(set(days)))}
    return gaps <= ({step} if step else {28, 29, 30, 31}) and bool(
        gaps or (step == 0 and days[0].day == 1)
    )


def _unit(days: list[date], rows: _Rows) -> str:
    for unit, step in (("month", 0), ("week", 7)):
        if len(set(days)) > 1 and _is_regular(days, step):
            return unit
    if any((later - day).days == 1 for day, later in pairwise(sorted(days))):
        return "day"
    if all(_names_a_month(cells["date"]) for _, cells in rows):
        return "month"
    raise InputError(
        "its dates do not show whether a row is a day, a week or a month. Rename their column to "
        "day, week or month."
    )


def _require_unit(line: int, text: str, day: date, unit: str) -> None:
    if unit != "month" and _names_a_month(text):
        raise InputError(f'line {line}: "{text}" is a month. Rename its column to month.')
    if unit == "month" and 1 not in (day.day, (day + timedelta(1)).day):
        raise InputError(
            f'line {line}: "{text}" is inside a month, and only calendar months can be read. Write '
            "it like 2027-04, or give days or weeks."
        )


def _names_a_month(text: str) -> bool:
    return any(re.match(form, text) for form, _ in _MONTHS)


def _span(day: date, unit: str) -> tuple[date, date]:
    if unit == "month":
        return day.replace(day=1), (day.replace(day=1) + timedelta(31)).replace(day=1)
    return day, day + timedelta(7 if unit == "week" else 1)


def _counts(rows: _Rows, semicolons: bool) -> list[float]:
    texts = pl.Series([cells["calls"] for _, cells in rows])
    try:
        numbers = parse_numbers(texts, Marks(semicolons=semicolons))
    except UndecidedMark:  # nobody forecasts calls to three decimals in every row
        numbers = parse_numbers(texts, Marks("." if texts.str.contains(",").any() else ","))
    for (line, cells), number in zip(rows, numbers, strict=True):
        if number is None or number < 0:
            raise InputError(
                f'line {line}: "{cells["calls"]}" is no number of calls. Give one of 0 or more.'
            )
    return numbers.to_list()


def _queue(line: int, cells: dict[str, str], queues: Collection[str]) -> str | None:
    with small_tables.on_line(line):
        if "queue" in cells:
            return match_queue(cells["queue"], queues)
        if len(queues) > 1:
            raise InputError(f"it names no queue. Add a column queue. {suggest('', queues)}")
    return None


def match_queue(given: str, queues: Collection[str]) -> str:
    """By its whole name, or by its value of split_by."""
    wanted = given.strip().casefold()
    whole = [queue for queue in queues if queue.casefold() == wanted]
    found = whole or [queue for queue in queues if queue.partition("/")[2].casefold() == wanted]
    if len(found) != 1:
        raise InputError(f'there is no queue "{given}". {suggest(given, queues)}')
    return found[0]
