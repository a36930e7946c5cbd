"""Reads a table of repairable items, and lists the spares to buy for them."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from tasks.failures.given import amounts, named_rows, refuse
from tasks.ingest.numbers import Marks
from tasks.ingest.reader import RAGGED, open_table, small_tables
from warehouse.connection import Row
from watchbill.errors import InputError
from watchbill.stock import RepairableItem, spend_on_spares

_NAMES = {
    "item": ("item", "part", "name"),
    "site": ("site", "base", "location"),
    "rate": ("rate", "failure rate", "demand"),
    "price": ("price", "unit cost", "cost"),
    "depot_time": ("depot time", "repair time"),
    "shipping_time": ("shipping time", "shipping"),
    "local_share": ("local share",),
    "local_time": ("local time",),
    "per_asset": ("per asset",),
}
_DEFAULTS = {"local_share": 0.0, "local_time": 0.0, "per_asset": 1.0}
_BY_SITE = ("rate", "shipping_time", "local_share", "local_time")
_BY_ITEM = ("price", "depot_time", "per_asset")


@dataclass(frozen=True)
class Spending:
    purchases: list[Row]
    curve: list[Row]
    in_words: str


def spend(path: Path, assets: int, budget: float) -> Spending:
    items, sites = _read_items(path)
    found = spend_on_spares(items, assets, budget)
    purchases = [
        {
            "item": item.name,
            "site": site,
            "is_depot": not n,
            "spares": count,
            "cost": count * item.price,
        }
        for item, own, depot, held in zip(items, sites, found.depot, found.sites, strict=True)
        for n, (site, count) in enumerate(
            zip(["depot", *own], [int(depot), *held.tolist()], strict=True)
        )
        if count
    ]
    curve = found.curve
    points = zip(*(own.tolist() for own in vars(curve).values()), strict=True)
    rows = [
        {
            "cost": cost,
            "availability": share,
            "item": items[n].name if n >= 0 else None,
            "spares": count,
        }
        for cost, share, n, count in points
    ]
    said = (
        f"Spending {found.cost:,.10g} of {budget:,.10g} keeps {found.availability:.1%} of the "
        "fleet "
        f"available. With no spares it is {curve.availability[0]:.1%}."
    )
    return Spending(purchases, rows, said)


def _read_items(path: Path) -> tuple[list[RepairableItem], list[list[str]]]:
    with open_table(path, small_tables.spellings(_NAMES), str(path)) as table:
        places = small_tables.find_columns(table, _NAMES)
        wanted = [name for name in _NAMES if name not in (*_DEFAULTS, "site")]
        if absent := [name for name in wanted if name not in places]:
            raise InputError(f'there is no column "{absent[0]}". It needs {", ".join(wanted)}.')
        rows = named_rows(table, places, _NAMES, "item and site")
        rows = rows.filter(pl.any_horizontal(pl.col(_NAMES).is_not_null()))
        refuse(rows, pl.col(RAGGED) | pl.col("item").is_null(), "names no item. Fill it in.")
        if "site" not in places:
            rows = rows.with_columns(site=pl.lit("all"))
        refuse(rows, pl.col("site").is_null(), "names no site. Fill it in.")
        again = ~pl.struct(pl.col("item", "site").str.to_lowercase()).is_first_distinct()
        refuse(rows, again, "repeats an item and site. Keep one row.")
        marks = Marks(None, table.semicolons)
        rows = rows.with_columns(**{n: amounts(rows, n, n, marks) for n in (*_BY_SITE, *_BY_ITEM)})
        return _by_item(rows.with_columns(key=pl.col("item").str.to_lowercase()))


def _by_item(rows: pl.DataFrame) -> tuple[list[RepairableItem], list[list[str]]]:
    """What is the same at every site may be written on only one of an item's rows."""
    for name in _BY_ITEM:
        first = pl.col(name).drop_nulls().first().over("key")
        refuse(rows, pl.col(name) != first, f"gives its item a second {name}. Keep one.")
        rows = rows.with_columns(first)
    rows = rows.with_columns(pl.col(name).fill_null(own) for name, own in _DEFAULTS.items())
    for name in (*_BY_SITE, *_BY_ITEM):
        refuse(rows, pl.col(name).is_null(), f"has no {name}. Fill it in.")
    grouped = rows.group_by("key", maintain_order=True).agg(
        pl.col("item", *_BY_ITEM).first(), "site", *_BY_SITE
    )
    items = [
        RepairableItem(
            *(own[name] for name in ("item", "price", "rate", "shipping_time", "depot_time")),
            *(own[name] for name in _DEFAULTS),
        )
        for own in grouped.iter_rows(named=True)
    ]
    return items, grouped["site"].to_list()
