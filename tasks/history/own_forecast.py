"""Reads the user's own forecast: calls by day, week or month. Daily totals are read alike."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import polars as pl

from tasks.ingest.numbers import Marks, UndecidedMark, parse_numbers
from tasks.ingest.reader import FileTable, open_table, small_tables
from tasks.ingest.timestamps import ORDERS, parse_days
from tasks.project import match_queue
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
_MONTHS = (  # ways to write a month, each with its first day
    (r"^(\d{4})[-/](\d\d?)$", r"\1-\2-01"),
    (r"^(\d\d?)[-/.](20\d\d)$", r"\2-\1-01"),
    (r"^([A-Za-z]{3,9})\.?[-/ ](\d{4})$", r"1 \1 \2"),
    (r"^([A-Za-z]{3,9})\.?[-/ ](\d\d)$", r"1 \1 20\2"),
)
_STEPS = {"day": {1}, "week": {7}, "month": {28, 29, 30, 31}}  # days from one row to the next
_MAX_CALLS_A_DAY = 10_000_000
_COLUMNS = "It needs a column day, week or month, and a column calls."
_DAILY_NAMES = {
    "date": ("date", "day"),
    "calls": (
        "calls",
        "offered",
        "calls offered",
        "volume",
        "contacts",
        "incidents",
        "count",
        "total",
    ),
    "queue": ("queue",),
}
_DAILY_COLUMNS = "It needs a row for each day, with the columns date and calls."

_Rows = list[tuple[int, dict[str, str]]]  # each row's line, and its filled cells by column


@dataclass(frozen=True)
class GivenCalls:
    """One row of the user's forecast: the calls of a day, a week or a month."""

    line: int
    queue: str | None
    first: date
    stop: date  # the day after the last
    calls: float

    @property
    def calls_a_day(self) -> float:
        return self.calls / (self.stop - self.first).days


def read_forecast(root: Path, name: str, queues: Collection[str]) -> list[GivenCalls]:
    """Read and check the user's forecast, from the file `name` in the project's folder.

    `queues` are the names that its rows may give; with several, each row must give one.
    """
    path = root / name
    if not path.is_file():
        raise InputError(f'There is no file "{name}". Correct forecast under [outlook].')
    with open_table(path, small_tables.spellings(_NAMES), name) as table:
        rows, unit = _read_rows(table, _NAMES, _COLUMNS)
        days = _read_days(rows, unit)
        counts = _read_counts(rows, table.semicolons)
        row_queues = [_queue_of_row(line, cells, queues) for line, cells in rows]
        if unit == "date":
            unit = _infer_unit(days, rows)
        forecast = []
        for (line, cells), queue, day, calls in zip(rows, row_queues, days, counts, strict=True):
            _require_unit(line, cells["date"], day, unit)
            forecast.append(GivenCalls(line, queue, *_span(day, unit), calls))
        _require_plausible_calls(forecast)
        _require_no_overlap(forecast, unit)
        return forecast


def read_days_and_calls(
    path: Path, name: str, queues: Collection[str]
) -> tuple[list[GivenCalls], list[str]]:
    """Read and check a file with a row for each day's calls. Also gives its other columns' names.

    A row may name one of `queues`.
    """
    with open_table(path, small_tables.spellings(_DAILY_NAMES), name) as table:
        rows, _ = _read_rows(table, _DAILY_NAMES, _DAILY_COLUMNS)
        days = _read_days(rows, "day")
        counts = _read_counts(rows, table.semicolons)
        totals = []
        for (line, cells), day, calls in zip(rows, days, counts, strict=True):
            with small_tables.on_line(line):
                if _names_a_month(cells["date"]):
                    raise InputError(f'"{cells["date"]}" is a month. {_DAILY_COLUMNS}')
                queue = match_queue(cells["queue"], queues) if "queue" in cells else None
            totals.append(GivenCalls(line, queue, *_span(day, "day"), calls))
        if len(set(days)) > 2 and (_is_regular(days, "week") or _is_regular(days, "month")):
            raise InputError(f"its rows are weeks or months apart. {_DAILY_COLUMNS}")
        _require_plausible_calls(totals)
        _require_no_overlap(totals, "day")
        read = small_tables.find_columns(table, _DAILY_NAMES).values()
        return totals, [name for n, name in enumerate(table.header) if name and n not in read]


def _read_rows(table: FileTable, names: small_tables.Names, cure: str) -> tuple[_Rows, str]:
    """The rows, each with cells "date" and "calls", and which of `_PERIODS` held the dates."""
    places = small_tables.find_columns(table, names)
    unit = next((key for key in _PERIODS if key in places), None)
    if not unit or "calls" not in places:
        raise InputError(f"there is no column for the {'calls' if unit else 'date'}. {cure}")
    rows = []
    for line, cells in list(small_tables.rows_of(table, places)):
        with small_tables.on_line(line):  # an empty cell is a KeyError, which this explains
            rows.append((line, cells | {"date": cells[unit], "calls": cells["calls"]}))
    if not rows:
        raise InputError(f"it has no rows. {cure}")
    return rows, unit


def _require_plausible_calls(forecast: list[GivenCalls]) -> None:
    for row in forecast:
        if row.calls_a_day > _MAX_CALLS_A_DAY:
            raise InputError(
                f"line {row.line}: that is {row.calls_a_day:,.0f} calls a day, over the limit "
                f"of {_MAX_CALLS_A_DAY:,}. Check the number, and that it counts calls."
            )


def _require_no_overlap(forecast: list[GivenCalls], unit: str) -> None:
    for earlier, later in pairwise(sorted(forecast, key=lambda row: (row.queue or "", row.first))):
        if earlier.queue == later.queue and later.first < earlier.stop:
            raise InputError(
                f"line {later.line}: it covers days that line {earlier.line} has too. Keep one row "
                f"for each {unit}."
            )


def _read_days(rows: _Rows, unit: str) -> list[date]:
    """Each row's date. Where day or month could come first, the order with even steps wins."""
    texts = pl.Series([_as_a_day(cells["date"]) for _, cells in rows])
    readings = []
    for order in ORDERS:
        days = parse_days(texts, order)
        if days not in readings:
            readings.append(days)
    best = min(readings, key=lambda days: days.count(None))
    if None in best:
        line, cells = rows[best.index(None)]
        raise InputError(f'line {line}: "{cells["date"]}" is not a date. Write it like 2027-04-01.')
    complete = [days for days in readings if None not in days]
    units = list(_STEPS) if unit == "date" else [unit]
    regular = [days for days in complete if any(_is_regular(days, step) for step in units)]
    if len(complete) > 1 and len(regular) != 1:
        two_readings = zip(rows, complete[0], complete[1], strict=True)
        line, cells = next(row for row, one, other in two_readings if one != other)
        raise InputError(
            f'line {line}: "{cells["date"]}" could have the day or the month first. Write the '
            "dates like 2027-04-01."
        )
    return (regular or complete)[0]


def _as_a_day(text: str) -> str:
    """Rewrite an ISO week ("2027-W04") or a month as its first day. Other text stays as it is."""
    if iso_week := re.fullmatch(r"(\d{4})-?W(\d\d?)", text, re.IGNORECASE):
        year, week = map(int, iso_week.groups())
        first_monday = date.fromisocalendar(max(year, 1), 1, 1)
        return str(first_monday + timedelta(weeks=week - 1)) if 0 < week < 54 else text
    return next((re.sub(form, day, text) for form, day in _MONTHS if re.match(form, text)), text)


def _is_regular(days: list[date], unit: str) -> bool:
    """Whether the dates are one `unit` apart. A lone date counts only as the first of a month."""
    gaps = {(later - day).days for day, later in pairwise(sorted(set(days)))}
    if not gaps:
        return unit == "month" and days[0].day == 1
    return gaps <= _STEPS[unit]


def _infer_unit(days: list[date], rows: _Rows) -> str:
    """Whether a row is a "day", a "week" or a "month", where only its dates can tell."""
    for unit in ("month", "week"):
        if len(set(days)) > 1 and _is_regular(days, unit):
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
    """Refuse a month given as a day or week, and a month's date that is not its first or last."""
    if unit != "month" and _names_a_month(text):
        raise InputError(f'line {line}: "{text}" is a month. Rename its column to month.')
    # A month's last day is one whose next day is the 1st.
    if unit == "month" and 1 not in (day.day, (day + timedelta(1)).day):
        raise InputError(
            f'line {line}: "{text}" is inside a month, and only calendar months can be read. Write '
            "it like 2027-04, or give days or weeks."
        )


def _names_a_month(text: str) -> bool:
    return any(re.match(form, text) for form, _ in _MONTHS)


def _span(day: date, unit: str) -> tuple[date, date]:
    """The first day of a row's day, week or month, and the day after its last."""
    if unit == "month":
        return day.replace(day=1), (day.replace(day=1) + timedelta(31)).replace(day=1)
    return day, day + timedelta(7 if unit == "week" else 1)


def _read_counts(rows: _Rows, semicolons: bool) -> list[float]:
    """Each row's calls. `semicolons` between the cells hint at a decimal comma."""
    texts = pl.Series([cells["calls"] for _, cells in rows])
    try:
        numbers = parse_numbers(texts, Marks(semicolons=semicolons))
    except UndecidedMark:
        # Read "1,234" or "1.234" as thousands: nobody forecasts to three decimals in every row.
        numbers = parse_numbers(texts, Marks("." if texts.str.contains(",").any() else ","))
    for (line, cells), number in zip(rows, numbers, strict=True):
        if number is None or number < 0:
            raise InputError(
                f'line {line}: "{cells["calls"]}" is not a number of calls. Give one of 0 or more.'
            )
    return numbers.to_list()


def _queue_of_row(line: int, cells: dict[str, str], queues: Collection[str]) -> str | None:
    """The queue that a row names; None if it names none and there is only one."""
    with small_tables.on_line(line):
        if "queue" in cells:
            return match_queue(cells["queue"], queues)
        if len(queues) > 1:
            raise InputError(f"it names no queue. Add a column queue. {suggest('', queues)}")
    return None
