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
    """site, asset, and the columns of _DATES and _AGES, null where not given."""
    own_age = (*filter(None, [fleet.age]), "age")
    plain = ("asset",) if len(fleet.asset) == 1 else ()  # it cannot stand for several columns
    parts = {f"asset {n}": (column, *plain) for n, column in enumerate(fleet.asset)}
    site = {"site": (fleet.site, "site")} if fleet.site else {}
    names = {**parts, **site, **_DATES, **_AGES, "age": own_age}
    with open_table(path, small_tables.spellings(names), shown, encoding=fleet.encoding) as table:
        places = small_tables.find_columns(table, names)
        if absent := [names[key][0] for key in (*parts, *site) if key not in places]:
            raise InputError(f'there is no column "{absent[0]}". Name assets as the log does.')
        rows = named_rows(table, places, names, "asset")
        rows = rows.with_columns(
            site=pl.col("site").fill_null("(blank)") if site else pl.lit(ONLY_SITE),
            asset=pl.concat_str(list(parts), separator=NAME_GAP).str.to_lowercase(),
        )
        refuse(rows, pl.col(RAGGED) | pl.col("asset").is_null(), "names no asset. Fill it in.")
        again = ~pl.struct(pl.col("site").str.to_lowercase(), "asset").is_first_distinct()
        refuse(rows, again, "repeats an asset. Keep one row.")
        marks = Marks(fleet.decimal_mark, table.semicolons)
        found = {key: amounts(rows, key, "age", marks) for key in _AGES}
        order = _order(pl.concat(rows[key] for key in _DATES), fleet)
        for key in _DATES:
            rows = rows.with_columns(values_only(rows[key]))
            stamps = parse_stamps(rows[key], order, fleet.date_format)
            found[key] = stamps["local"].fill_null(stamps["utc"])
            unread = pl.col(key).is_not_null() & found[key].is_null()
            refuse(
                rows, unread, f"has no date in {key}. Write it like 2025-03-31, or set date_format."
            )
        rows = rows.with_columns(**found)
        refuse(rows, pl.col("retired") < pl.col("in_service"), "retires before it is in service.")
    return rows.select("site", "asset", *found)


def _order(dates: pl.Series, fleet: Fleet) -> Order | None:
    orders = Evidence(order_in(fleet.date_format or "")).add(dates).orders()
    return orders[0] if len(orders) == 1 else None
