"""Reads the two tables that go with a fleet: its assets, and their use."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import polars as pl

from tasks import typed
from tasks.ingest.cells import label_key
from tasks.ingest.failures import ONLY_SITE
from tasks.ingest.numbers import Marks, parse_numbers
from tasks.ingest.order import Evidence
from tasks.ingest.timestamps import Order, order_in, parse_stamps
from tasks.reader import LINE, RAGGED, open_table
from tasks.reader.nulls import values_only
from watchbill.errors import InputError
from watchbill.settings import Fleet

_USAGE = {
    "site": ("site", "location", "base"),
    "year": ("year",),
    "month": ("month", "period"),
    "usage": ("usage", "hours", "utilisation", "utilization", "use", "miles", "km", "cycles"),
}
_DATES = {
    "in_service": ("in service", "installed", "commissioned"),
    "watched_from": ("watched from",),
    "retired": ("retired", "decommissioned"),
}
_AGES = {"start_age": ("start age",), "age": ("age",)}


def add_months(day: date, months: int) -> date:
    return pl.select(pl.lit(day).dt.offset_by(f"{months}mo")).item()


def read_usage(
    path: Path, fleet: Fleet, shown: str, after_months: Callable[[int], date]
) -> pl.DataFrame:
    """site (null for the whole fleet), first, stop, usage. Small numbers count from the start."""
    names = {**_USAGE, "site": (*filter(None, [fleet.site]), *_USAGE["site"])}
    rows = []
    with open_table(path, typed.spellings(names), shown, encoding=fleet.encoding) as table:
        places = typed.find_columns(table, names)
        if "usage" not in places or not {"year", "month"} & places.keys():
            raise InputError(
                "It needs the columns year or month, and hours (or usage), and may have site."
            )
        listed = list(typed.rows_of(table, places))
        months = _plain_months({cells.get("month", "") for _, cells in listed}, fleet)
        spelt: dict[str, str] = {}
        for line, cells in listed:
            with typed.on_line(line):
                site = cells["site"] if "site" in places else None
                site = site and spelt.setdefault(label_key(site), site)
                if cells.get("month") in months:
                    cells["month"] = months[cells["month"]]
                period = _period(
                    cells if "month" in places else {"year": cells["year"]},
                    after_months,
                    "month" in places,
                )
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
            usage=_amounts(frame, "usage", "use", Marks(fleet.decimal_mark, table.semicolons))
        )
        twice = frame.filter(pl.col("first") < pl.col("stop").shift().over("site"))
        if len(twice):
            raise InputError(f"line {twice[LINE][0]} repeats a site's period. Keep one row.")
    return frame.drop(LINE)


def read_assets(path: Path, fleet: Fleet, shown: str) -> pl.DataFrame:
    """site, asset, and the columns of _DATES and _AGES, null where not given."""
    own_age = (*filter(None, [fleet.age]), "age")
    parts = {
        f"asset {n}": (column, "asset")[: 3 - len(fleet.asset[:2])]
        for n, column in enumerate(fleet.asset)
    }
    site = {"site": (fleet.site, "site")} if fleet.site else {}
    names = {**parts, **site, **_DATES, **_AGES, "age": own_age}
    with open_table(path, typed.spellings(names), shown, encoding=fleet.encoding) as table:
        places = typed.find_columns(table, names)
        if absent := [names[key][0] for key in (*parts, *site) if key not in places]:
            raise InputError(f'there is no column "{absent[0]}". Name assets as the log does.')
        batches = list(table.batches(places.values()))
        if not sum(map(len, batches)):
            raise InputError("It has no rows. Give one for each asset.")
        blank = pl.lit(None, pl.String)
        cells = {key: pl.col(str(places[key])) if key in places else blank for key in names}
        rows = pl.concat(batches).select(LINE, RAGGED, **cells)
        rows = rows.with_columns(
            site=pl.col("site").fill_null("(blank)") if site else pl.lit(ONLY_SITE),
            asset=pl.concat_str(list(parts), separator="\x1f").str.to_lowercase(),
        )
        _refuse(rows, pl.col(RAGGED) | pl.col("asset").is_null(), "names no asset. Fill it in.")
        again = ~pl.struct(pl.col("site").str.to_lowercase(), "asset").is_first_distinct()
        _refuse(rows, again, "repeats an asset. Keep one row.")
        marks = Marks(fleet.decimal_mark, table.semicolons)
        found = {key: _amounts(rows, key, "age", marks) for key in _AGES}
        order = _order(pl.concat(rows[key] for key in _DATES), fleet)
        for key in _DATES:
            rows = rows.with_columns(values_only(rows[key]))
            stamps = parse_stamps(rows[key], order, fleet.date_format)
            found[key] = stamps["local"].fill_null(stamps["utc"])
            unread = pl.col(key).is_not_null() & found[key].is_null()
            _refuse(
                rows, unread, f"has no date in {key}. Write it like 2025-03-31, or set date_format."
            )
        rows = rows.with_columns(**found)
        _refuse(rows, pl.col("retired") < pl.col("in_service"), "retires before it is in service.")
    return rows.select("site", "asset", *found)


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


def _order(dates: pl.Series, fleet: Fleet) -> Order | None:
    orders = Evidence(order_in(fleet.date_format or "")).add(dates).orders()
    return orders[0] if len(orders) == 1 else None


def _refuse(rows: pl.DataFrame, wrong: pl.Expr, why: str) -> None:
    if len(found := rows.filter(wrong)):
        raise InputError(f"line {found[LINE][0]} {why}")


def _amounts(rows: pl.DataFrame, column: str, what: str, marks: Marks) -> pl.Series:
    numbers = parse_numbers(rows[column], marks, column)
    wrong = pl.col(column).is_not_null() & (numbers.is_null() | (numbers < 0))
    _refuse(rows, wrong, f"has no {what} of zero or more. Write a plain number.")
    return numbers


def _period(
    cells: dict[str, str], after_months: Callable[[int], date], monthly: bool
) -> tuple[date, date]:
    month = cells["month"] if monthly else ""
    text = month if "-" in month else "-".join(filter(None, [cells.get("year"), month]))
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
