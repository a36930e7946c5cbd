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
    """The tables of a fleet's repairers and spares. Empty where no repair time is known."""
    repairs = find_repairs(ageing)
    if repairs is None:
        return {}
    stock = ageing.fleet.spares.stock
    work = depot.depot_work(ageing, fitted, repairs)
    needed_spares = None  # to set beside a stock that is given
    if stock:
        # Too few repairers still cope with a fleet that stands half idle, but no stock helps then.
        with suppress(InputError):
            needed_spares = _spares_if_never_idle(ageing, work)
    if depot.is_small(ageing, work):
        # With no stock given, as many as an endless fleet would need: that errs on the safe side.
        held = max(stock) if stock else _spares_if_never_idle(ageing, work)
        work = depot.of_finite_fleet(ageing, work, held)
    plan = depot.plan_depot(ageing, work)
    spares = spares_tables(ageing, plan)
    allows_for_idle = len(work.workload.running) > 0
    if stock and not allows_for_idle and _many_stand_idle(ageing, work, spares["spares"]):
        work = depot.depot_work(ageing, fitted, repairs, by_formula=True)
        plan = depot.plan_depot(ageing, depot.of_finite_fleet(ageing, work, max(stock)))
        spares = spares_tables(ageing, plan)
    depot.note_doubts(ageing, plan)
    tables = depot.depot_tables(ageing, plan) | spares
    return tables | {"fleet_advice": _advice(ageing, tables, needed_spares)}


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


def _spares_if_never_idle(ageing: Ageing, work: depot.DepotWork) -> int:
    """The spares that the target takes, in a fleet whose assets never stand idle."""
    tables = spares_tables(ageing, depot.plan_depot(ageing, work), as_given=False)
    return _most_spares(tables["spares"])


def _many_stand_idle(ageing: Ageing, work: depot.DepotWork, spares: pl.DataFrame) -> bool:
    """Whether so many assets lack a spare that the fleet fails less than its log's did."""
    at_sites = spares.filter(~pl.col("is_depot"))
    idle = at_sites.select(pl.col("backorders").sum().over("month").max()).item()
    idle_in_log = work.failures.sum() / work.workload.lengths.sum() * work.repairs.logged_days
    assets = ageing.in_service * ageing.log.change.assets
    return ageing.knows_size and idle > min(idle_in_log, assets / 2) + _NOTABLY_IDLE * assets


def _most_spares(spares: pl.DataFrame) -> int:
    """The total spares of the month that has the most."""
    return spares.select(pl.col("spares").sum().over("month").max()).item()


def _advice(ageing: Ageing, tables: dict[str, pl.DataFrame], needed: int | None) -> pl.DataFrame:
    """The one row of fleet_advice. `needed` is the spares for the target, if a stock is given."""
    depot_rules, spares_rules = ageing.fleet.depot, ageing.fleet.spares
    staff = (
        tables["depot_capacity"]["permanent"]
        if depot_rules.cost
        else tables["depot_month"]["repairers"]
    )
    spares = tables["spares"]
    first_month = spares.filter(month=1)
    sites = spares.filter(~pl.col("is_depot"))
    row = {
        "spares": first_month["spares"].sum(),
        "at_depot": first_month.filter("is_depot")["spares"].sum(),
        "most_spares": _most_spares(spares),
        "owned": spares_rules.owned,
        "repairers": staff[0],
        "most_repairers": staff.max(),
        "employed": depot_rules.employed,
        "hours_per_week": depot_rules.hours_per_week,
        "from_downtime": not depot_rules.repair_time,
        "worst_risk": sites["risk"].max(),
        "least_fill_rate": sites["fill_rate"].min() if spares_rules.fill_rate else None,
        "stock_is_given": bool(spares_rules.stock),
        "needed_spares": needed,
    }
    if is_far_too_small(row):
        ageing.doubts.add("stock_too_small")
    return pl.DataFrame([row])
