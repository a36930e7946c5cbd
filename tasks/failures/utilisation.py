"""Reads the table of a fleet's use, by site and period."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import polars as pl

from tasks.failures.given import amounts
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


def add_months(day: date, months: int) -> date:
    return pl.select(pl.lit(day).dt.offset_by(f"{months}mo")).item()


def read_usage(
    path: Path, fleet: Fleet, shown: str, after_months: Callable[[int], date]
) -> pl.DataFrame:
    """site (null for the whole fleet), first, stop, usage. Small numbers count from the start."""
    names = {**_USAGE, "site": (*filter(None, [fleet.site]), *_USAGE["site"])}
    rows = []
    with open_table(path, small_tables.spellings(names), shown, encoding=fleet.encoding) as table:
        places = small_tables.find_columns(table, names)
        if "usage" not in places or not {"year", "month"} & places.keys():
            raise InputError(
                "It needs the columns year or month, and hours (or usage), and may have site."
            )
        listed = list(small_tables.rows_of(table, places))
        months = _plain_months({cells.get("month", "") for _, cells in listed}, fleet)
        spelt: dict[str, str] = {}
        for line, cells in listed:
            with small_tables.on_line(line):
                site = cells["site"] if "site" in places else None
                site = site and spelt.setdefault(label_key(site), site)
                if cells.get("month") in months:
                    cells["month"] = months[cells["month"]]
                period = _period(cells, after_months, monthly="month" in places)
                rows.append((line, site, *period, cells["usage"]))
        schema = {
            LINE: pl.Int64,
            "site": pl.String,
            "first": pl.Date,
            "stop": pl.Date,
            "usage": pl.String,
        }
        frame = pl.DataFrame(rows, schema, orient="row").sort("site", "first")
        if frame.is_empty():
            raise InputError("It has no rows. Give one for each site and period.")
        frame = frame.with_columns(
            usage=amounts(frame, "usage", "use", Marks(fleet.decimal_mark, table.semicolons))
        )
        twice = frame.filter(pl.col("first") < pl.col("stop").shift().over("site"))
        if len(twice):
            raise InputError(f"line {twice[LINE][0]} repeats a site's period. Keep one row.")
    return frame.drop(LINE)


def _plain_months(written: set[str], fleet: Fleet) -> dict[str, str]:
    """2025-03 for a date in that month or for "Mar-25", as a spreadsheet writes it; 3 for March."""
    texts = sorted(written)
    dates = pl.Series(texts, dtype=pl.String).str.replace(r"^([A-Za-z]+)([- ]\d+)$", "1-$1$2")
    orders: list[Order | None] = [*Evidence(order_in(fleet.date_format or "")).add(dates).orders()]
    readings = [
        parse_stamps(dates, order, fleet.date_format)["local"].dt.to_string("%Y-%m")
        for order in orders or [None]
    ]
    # A row stands for a month, so 01/02 and 01/03 are not two days of January.
    most = max(own.n_unique() for own in readings)
    best, *others = (own for own in readings if own.n_unique() == most)
    if not all(best.equals(own) for own in others):
        return {}
    found = {text: month for text, month in zip(texts, best, strict=True) if month}
    for text in filter(str.isalpha, texts):
        with suppress(ValueError):
            found[text] = str(datetime.strptime(text[:3], "%b").month)
    return found


def _period(
    cells: dict[str, str], after_months: Callable[[int], date], monthly: bool
) -> tuple[date, date]:
    text = cells["month" if monthly else "year"]
    if monthly and "year" in cells and "-" not in text:
        text = f"{cells['year']}-{text}"
    if found := re.fullmatch(r"((?:19|2[01])\d\d)(?:[-/](0?[1-9]|1[0-2])(?:-\d\d[ T0:]*)?)?", text):
        first = date(int(found[1]), int(found[2] or 1), 1)
        return first, add_months(first, 1 if found[2] else 12)
    if found := re.fullmatch(r"([1-9]\d{0,2})(?:-([1-9]|1[0-2]))?", text):
        size = 1 if monthly and not found[2] else 12
        first_month = (int(found[1]) - 1) * size + int(found[2] or 1) - 1
        if first_month < 1200:
            return after_months(first_month), after_months(first_month + (1 if monthly else 12))
    raise InputError(
        f'"{text}" is no period. Write 2025 or 2025-03, or count from the plan\'s start: 1, 2, ...'
    )
