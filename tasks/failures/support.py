"""A fleet's repairers and spares, which depend on each other where the fleet is small."""

from contextlib import suppress

import polars as pl

from tasks.failures import depot
from tasks.failures.ageing import Ageing
from tasks.failures.fit import Fitted
from tasks.failures.repairs import find_repairs
from tasks.failures.spares import spares_tables
from warehouse.connection import Row
from watchbill.errors import InputError

# These are judgements.
_NOTABLY_IDLE = 0.05  # of the assets
_FAR_TOO_OFTEN = 0.3  # of the time, or of failures, with no spare


def plan_support(ageing: Ageing, fitted: Fitted) -> dict[str, pl.DataFrame]:
    """Empty where no repair time is known."""
    if not (repairs := find_repairs(ageing)):
        return {}
    stock, work = ageing.fleet.spares.stock, depot.depot_work(ageing, fitted, repairs)
    endless = None
    if stock:
        # Too few repairers still cope with a fleet that stands half idle, but no stock helps then.
        with suppress(InputError):
            endless = _endless_spares(ageing, work)
    elif depot.is_small(ageing, work):
        endless = _endless_spares(ageing, work)
    if depot.is_small(ageing, work):
        # With no stock given, as many as an endless fleet would need: that errs on the safe side.
        work = depot.of_finite_fleet(ageing, work, max(stock or [endless or 0]))
    plan = depot.plan_depot(ageing, work)
    spares = spares_tables(ageing, plan)
    if (
        stock
        and not len(work.workload.running)
        and _many_stand_idle(ageing, work, spares["spares"])
    ):
        work = depot.depot_work(ageing, fitted, repairs, by_formula=True)
        plan = depot.plan_depot(ageing, depot.of_finite_fleet(ageing, work, max(stock)))
        spares = spares_tables(ageing, plan)
    depot.note_doubts(ageing, plan)
    tables = depot.depot_tables(ageing, plan) | spares
    return tables | {"fleet_advice": _advice(ageing, tables, endless if stock else None)}


def is_enough(advice: Row) -> bool:
    """Whether the spares in a row of fleet_advice are as many as the target takes."""
    if not advice["stock_is_given"]:
        return True
    return advice["needed_spares"] is not None and advice["needed_spares"] <= advice["most_spares"]


def is_far_too_small(advice: Row) -> bool:
    """Whether a stock that the user gave misses its target by far."""
    fill_rate = advice["least_fill_rate"]
    without_spare = advice["worst_risk"] if fill_rate is None else 1 - fill_rate
    return not is_enough(advice) and without_spare > _FAR_TOO_OFTEN


def _endless_spares(ageing: Ageing, work: depot.DepotWork) -> int:
    """The spares that the target takes, in a fleet whose assets never stand idle."""
    return _most_spares(spares_tables(ageing, depot.plan_depot(ageing, work), False)["spares"])


def _many_stand_idle(ageing: Ageing, work: depot.DepotWork, spares: pl.DataFrame) -> bool:
    """Whether so many assets lack a spare that the fleet fails less than its log's did."""
    at_sites = spares.filter(~pl.col("is_depot"))
    idle = at_sites.select(pl.col("backorders").sum().over("month").max()).item()
    idle_in_log = work.failures.sum() / work.workload.lengths.sum() * work.repairs.logged_days
    assets = ageing.in_service * ageing.log.change.assets
    return ageing.is_counted and idle > min(idle_in_log, assets / 2) + _NOTABLY_IDLE * assets


def _most_spares(spares: pl.DataFrame) -> int:
    return spares.select(pl.col("spares").sum().over("month").max()).item()


def _advice(ageing: Ageing, tables: dict[str, pl.DataFrame], needed: int | None) -> pl.DataFrame:
    shop, rules, spares = ageing.fleet.depot, ageing.fleet.spares, tables["spares"]
    first, staff = spares.filter(month=1), tables["depot_month"]["repairers"]
    staff = tables["depot_capacity"]["permanent"] if shop.cost else staff
    sites = spares.filter(~pl.col("is_depot"))
    row = {
        "spares": first["spares"].sum(),
        "at_depot": first.filter("is_depot")["spares"].sum(),
        "most_spares": _most_spares(spares),
        "owned": rules.owned,
        "repairers": staff[0],
        "most_repairers": staff.max(),
        "employed": shop.employed,
        "hours_per_week": shop.hours_per_week,
        "from_downtime": not shop.repair_time,
        "worst_risk": sites["risk"].max(),
        "least_fill_rate": sites["fill_rate"].min() if rules.fill_rate else None,
        "stock_is_given": bool(rules.stock),
        "needed_spares": needed,
    }
    if is_far_too_small(row):
        ageing.doubts.add("stock_too_small")
    return pl.DataFrame([row])
