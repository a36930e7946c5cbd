"""Reads the table of a fleet's use, by site and period."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import polars as pl

from tasks.failures.given import amounts, refuse
from tasks.ingest.cells import label_key
from tasks.ingest.numbers import Marks
from tasks.ingest.order import Evidence
from tasks.ingest.reader import LINE, open_table, small_tables
from tasks.ingest.timestamps import Order, order_in, parse_stamps
from watchbill.errors import InputError
from watchbill.settings import Fleet

_USAGE = {
    "site": ("site", "location", "base"),
    "year": ("year",),
    "month": ("month", "period"),
    "usage": ("usage", "hours", "utilisation", "utilization", "use", "miles", "km", "cycles"),
}
_CALENDAR_PERIOD = re.compile(r"((?:19|2[01])\d\d)(?:[-/](0?[1-9]|1[0-2])(?:-\d\d[ T0:]*)?)?")
_NUMBERED_PERIOD = re.compile(r"([1-9]\d{0,2})(?:-([1-9]|1[0-2]))?")
_MAX_MONTHS = 1200


def add_months(day: date, months: int) -> date:
    return pl.select(pl.lit(day).dt.offset_by(f"{months}mo")).item()


def read_usage(
    path: Path, fleet: Fleet, shown: str, after_months: Callable[[int], date]
) -> pl.DataFrame:
    """Read the columns site (null for the whole fleet), first, stop and usage.

    `shown` is the file's name in errors. Periods that are numbered from 1 get their dates from
    `after_months`, which gives the day so many months after the plan's start.
    """
    names: dict[str, tuple[str, ...]] = dict(_USAGE)
    if fleet.site:
        names["site"] = (fleet.site, *_USAGE["site"])
    with open_table(path, small_tables.spellings(names), shown, encoding=fleet.encoding) as table:
        places = small_tables.find_columns(table, names)
        if "usage" not in places or not {"year", "month"} & places.keys():
            raise InputError(
                "It needs the columns year or month, and hours (or usage), and may have site."
            )
        lines = list(small_tables.rows_of(table, places))
        periods = _dated_periods(lines, places.keys(), fleet, after_months).sort("site", "first")
        if periods.is_empty():
            raise InputError("It has no rows. Give one for each site and period.")
        marks = Marks(fleet.decimal_mark, table.semicolons)
        periods = periods.with_columns(usage=amounts(periods, "usage", "use", marks))
        overlaps = pl.col("first") < pl.col("stop").shift().over("site")
        refuse(periods, overlaps, "repeats a site's period. Keep one row.")
    return periods.drop(LINE)


def _dated_periods(
    lines: list[tuple[int, dict[str, str]]],
    columns: Collection[str],
    fleet: Fleet,
    after_months: Callable[[int], date],
) -> pl.DataFrame:
    """A row for each numbered line of cells: its site, its period's dates, and its use as text."""
    months = _plain_months({cells.get("month", "") for _, cells in lines}, fleet)
    first_spellings: dict[str, str] = {}
    rows = []
    for line, cells in lines:
        with small_tables.on_line(line):
            site = cells["site"] if "site" in columns else None
            if site:
                site = first_spellings.setdefault(label_key(site), site)
            if cells.get("month") in months:
                cells["month"] = months[cells["month"]]
            first, stop = _period(cells, after_months, monthly="month" in columns)
            rows.append((line, site, first, stop, cells["usage"]))
    schema = {
        LINE: pl.Int64,
        "site": pl.String,
        "first": pl.Date,
        "stop": pl.Date,
        "usage": pl.String,
    }
    return pl.DataFrame(rows, schema, orient="row")


def _plain_months(written: set[str], fleet: Fleet) -> dict[str, str]:
    """Map months as a spreadsheet writes them to plain ones. Empty if their dates are ambiguous.

    "Mar-25", or any date in that month, becomes "2025-03", and "March" becomes "3".
    """
    texts = sorted(written)
    dates = pl.Series(texts, dtype=pl.String).str.replace(r"^([A-Za-z]+)([- ]\d+)$", "1-$1$2")
    orders: list[Order | None] = [*Evidence(order_in(fleet.date_format or "")).add(dates).orders()]
    readings = [
        parse_stamps(dates, order, fleet.date_format)["local"].dt.to_string("%Y-%m")
        for order in orders or [None]
    ]
    # Each row is a month, so take the reading with the most different months: 01/02 and 01/03
    # are February and March, not two days of January.
    most = max(reading.n_unique() for reading in readings)
    best, *others = (reading for reading in readings if reading.n_unique() == most)
    if not all(best.equals(other) for other in others):
        return {}
    months = {text: month for text, month in zip(texts, best, strict=True) if month}
    for text in filter(str.isalpha, texts):
        with suppress(ValueError):  # a word that names no month is left out
            months[text] = str(datetime.strptime(text[:3], "%b").month)
    return months


def _period(
    cells: dict[str, str], after_months: Callable[[int], date], monthly: bool
) -> tuple[date, date]:
    """The first day of a row's year or month, and the day after its last.

    It is written as 2025 or 2025-03, or counted from the plan's start as 3, or 2-3 with a year.
    """
    text = cells["month" if monthly else "year"]
    if monthly and "year" in cells and "-" not in text:
        text = f"{cells['year']}-{text}"
    if match := _CALENDAR_PERIOD.fullmatch(text):
        year, month = match.groups()
        first = date(int(year), int(month) if month else 1, 1)
        return first, add_months(first, 1 if month else 12)
    if match := _NUMBERED_PERIOD.fullmatch(text):
        number, month = match.groups()
        length = 1 if monthly else 12
        if month:
            months_before = (int(number) - 1) * 12 + int(month) - 1
        else:
            months_before = (int(number) - 1) * length
        if months_before < _MAX_MONTHS:
            return after_months(months_before), after_months(months_before + length)
    raise InputError(
        f'"{text}" is not a period. Write 2025 or 2025-03, or count from the plan\'s start: 1, 2, '
        "..."
    )
