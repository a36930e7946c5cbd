"""Reads a table of repairable items, and lists the spares to buy for them."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from tasks.failures.given import amounts, named_rows, refuse
from tasks.ingest.numbers import Marks
from tasks.ingest.reader import RAGGED, open_table, small_tables
from warehouse.connection import Row
from watchbill.stock import BudgetCurve, RepairableItem, SparesBudget, spend_on_spares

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
_NEARLY_ALL = 0.999  # of the fleet available
_BY_SITE = ("rate", "shipping_time", "local_share", "local_time")
_BY_ITEM = ("price", "depot_time", "per_asset")


@dataclass(frozen=True)
class Spending:
    """What a budget buys, as rows to print and as a sentence."""

    purchases: list[Row]
    curve: list[Row]
    in_words: str


def spend(path: Path, assets: int, budget: float) -> Spending:
    """Share a budget among the items in a file, for the highest availability of so many assets."""
    items, sites = _read_items(path)
    best = spend_on_spares(items, assets, budget)
    in_words = (
        f"Spending {best.cost:,.10g} of {budget:,.10g} keeps {_percent(best.availability)} of the "
        f"fleet available. With no spares it is {_percent(best.curve.availability[0])}."
    )
    enough = best.curve.cost[best.curve.availability >= _NEARLY_ALL]
    if len(enough) and 0 < enough[0] < best.cost:
        in_words += f" Spending {enough[0]:,.10g} would already keep {_NEARLY_ALL:.1%} available."
    return Spending(_purchase_rows(items, sites, best), _curve_rows(items, best.curve), in_words)


def _percent(availability: float) -> str:
    """An availability in words, which never rounds up to 100 %."""
    return f"over {_NEARLY_ALL:.1%}" if availability > _NEARLY_ALL else f"{availability:.1%}"


def _purchase_rows(
    items: list[RepairableItem], sites: list[list[str]], best: SparesBudget
) -> list[Row]:
    """A row for each item and place that gets spares. `sites` has each item's site names."""
    rows = []
    for item, names, at_depot, at_sites in zip(items, sites, best.depot, best.sites, strict=True):
        places = [("depot", True, int(at_depot))]
        places += [(name, False, int(count)) for name, count in zip(names, at_sites, strict=True)]
        rows += [
            {
                "item": item.name,
                "site": name,
                "is_depot": is_depot,
                "spares": count,
                "cost": count * item.price,
            }
            for name, is_depot, count in places
            if count
        ]
    return rows


def _curve_rows(items: list[RepairableItem], curve: BudgetCurve) -> list[Row]:
    """A row for each point of the budget curve. The first buys nothing, and so names no item."""
    return [
        {
            "cost": float(curve.cost[point]),
            "availability": float(curve.availability[point]),
            "item": items[item].name if item >= 0 else None,
            "spares": int(curve.spares[point]),
        }
        for point, item in enumerate(curve.item)
    ]


def _read_items(path: Path) -> tuple[list[RepairableItem], list[list[str]]]:
    """Read a table with a row for each item and site. Gives the items, and each one's sites."""
    with open_table(path, small_tables.spellings(_NAMES), str(path)) as table:
        wanted = [name for name in _NAMES if name not in (*_DEFAULTS, "site")]
        places = small_tables.require_columns(table, _NAMES, wanted)
        rows = named_rows(table, places, _NAMES, "item and site")
        rows = rows.filter(pl.any_horizontal(pl.col(_NAMES).is_not_null()))
        refuse(rows, pl.col(RAGGED) | pl.col("item").is_null(), "names no item. Fill it in.")
        if "site" not in places:
            rows = rows.with_columns(site=pl.lit("all"))
        refuse(rows, pl.col("site").is_null(), "names no site. Fill it in.")
        is_repeat = ~pl.struct(pl.col("item", "site").str.to_lowercase()).is_first_distinct()
        refuse(rows, is_repeat, "repeats an item and site. Keep one row.")
        marks = Marks(None, table.semicolons)
        numbers = {name: amounts(rows, name, name, marks) for name in (*_BY_SITE, *_BY_ITEM)}
        rows = rows.with_columns(**numbers)
        return _group_by_item(rows.with_columns(key=pl.col("item").str.to_lowercase()))


def _group_by_item(rows: pl.DataFrame) -> tuple[list[RepairableItem], list[list[str]]]:
    """Gather rows into items, and each one's sites.

    What is the same at every site may be written on only one of an item's rows.
    """
    for name in _BY_ITEM:
        first = pl.col(name).drop_nulls().first().over("key")
        refuse(rows, pl.col(name) != first, f"gives its item a second {name}. Keep one.")
        rows = rows.with_columns(first)
    rows = rows.with_columns(pl.col(name).fill_null(default) for name, default in _DEFAULTS.items())
    for name in (*_BY_SITE, *_BY_ITEM):
        refuse(rows, pl.col(name).is_null(), f"has no {name}. Fill it in.")
    grouped = rows.group_by("key", maintain_order=True).agg(
        pl.col("item", *_BY_ITEM).first(), "site", *_BY_SITE
    )
    items = [
        RepairableItem(
            name=row["item"],
            price=row["price"],
            rates=row["rate"],
            shipping_time=row["shipping_time"],
            depot_time=row["depot_time"],
            local_share=row["local_share"],
            local_time=row["local_time"],
            per_asset=row["per_asset"],
        )
        for row in grouped.iter_rows(named=True)
    ]
    return items, grouped["site"].to_list()
