"""Reads the table of all a fleet's assets, failed or not."""

from pathlib import Path

import polars as pl

from tasks.failures.given import amounts, named_rows, refuse
from tasks.ingest.failures import ONLY_SITE
from tasks.ingest.numbers import Marks
from tasks.ingest.order import Evidence
from tasks.ingest.reader import RAGGED, open_table, small_tables
from tasks.ingest.reader.nulls import values_only
from tasks.ingest.timestamps import Order, order_in, parse_stamps
from watchbill.errors import InputError
from watchbill.settings import Fleet

NAME_GAP = "\x1f"  # between the columns that name an asset, as the log's reader joins them
_DATES = {
    "in_service": ("in service", "installed", "commissioned"),
    "watched_from": ("watched from",),
    "retired": ("retired", "decommissioned"),
}
_AGES = {"start_age": ("start age",), "age": ("age",)}


def read_assets(path: Path, fleet: Fleet, shown: str) -> pl.DataFrame:
    """Read each asset's site, name, ages and dates, which are null where not given.

    `shown` is the file's name in errors.
    """
    identity = _identity_headings(fleet)
    name_parts = [key for key in identity if key != "site"]
    age_headings = (fleet.age, "age") if fleet.age else ("age",)
    names = {**identity, **_DATES, **_AGES, "age": age_headings}
    with open_table(path, small_tables.spellings(names), shown, encoding=fleet.encoding) as table:
        places = small_tables.find_columns(table, names)
        if absent := [headings[0] for key, headings in identity.items() if key not in places]:
            raise InputError(f'there is no column "{absent[0]}". Name assets as the log does.')
        rows = named_rows(table, places, names, "asset")
        rows = rows.with_columns(
            site=pl.col("site").fill_null("(blank)") if fleet.site else pl.lit(ONLY_SITE),
            asset=pl.concat_str(name_parts, separator=NAME_GAP).str.to_lowercase(),
        )
        refuse(rows, pl.col(RAGGED) | pl.col("asset").is_null(), "names no asset. Fill it in.")
        is_repeat = ~pl.struct(pl.col("site").str.to_lowercase(), "asset").is_first_distinct()
        refuse(rows, is_repeat, "repeats an asset. Keep one row.")
        marks = Marks(fleet.decimal_mark, table.semicolons)
        ages = {key: amounts(rows, key, "age", marks) for key in _AGES}
        order = _date_order(pl.concat(rows[key] for key in _DATES), fleet)
        dates = {key: _read_dates(rows, key, order, fleet) for key in _DATES}
        rows = rows.with_columns(**ages, **dates)
        refuse(rows, pl.col("retired") < pl.col("in_service"), "retires before it is in service.")
    return rows.select("site", "asset", *ages, *dates)


def _identity_headings(fleet: Fleet) -> dict[str, tuple[str, ...]]:
    """The headings that each column which names an asset may have, with the log's own first."""
    headings: dict[str, tuple[str, ...]] = {}
    for place, column in enumerate(fleet.asset):
        # A plain "asset" cannot stand for several columns.
        headings[f"asset {place}"] = (column, "asset") if len(fleet.asset) == 1 else (column,)
    if fleet.site:
        headings["site"] = (fleet.site, "site")
    return headings


def _date_order(dates: pl.Series, fleet: Fleet) -> Order | None:
    """The order of day, month and year in these dates, if only one fits them."""
    orders = Evidence(order_in(fleet.date_format or "")).add(dates).orders()
    return orders[0] if len(orders) == 1 else None


def _read_dates(rows: pl.DataFrame, column: str, order: Order | None, fleet: Fleet) -> pl.Series:
    """Read a column of text as dates, and refuse a cell that is neither a date nor empty."""
    rows = rows.with_columns(values_only(rows[column]))
    stamps = parse_stamps(rows[column], order, fleet.date_format)
    dates = stamps["local"].fill_null(stamps["utc"])
    unread = pl.col(column).is_not_null() & dates.is_null()
    refuse(rows, unread, f"has no date in {column}. Write it like 2025-03-31, or set date_format.")
    return dates
