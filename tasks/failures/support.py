"""A fleet's repairers and spares, which depend on each other where the fleet is small."""

from contextlib import suppress

import numpy as np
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
_WEEKDAY_HOURS = 120  # a longer week must reach into the weekend


def plan_support(ageing: Ageing, fitted: Fitted) -> dict[str, pl.DataFrame]:
    """Plan a fleet's repairers and spares, and give their tables by name.

    Empty where no repair time is known. Warnings are added to `ageing.doubts`. An asset that waits
    for a spare is idle and cannot fail. The plan allows for that in a small fleet, and in any fleet
    where the user's stock of spares leaves many idle.
    """
    repairs = find_repairs(ageing)
    if repairs is None:
        return {}
    given_stock = ageing.fleet.spares.stock  # the user's total spares by month, if any
    work = depot.depot_work(ageing, fitted, repairs)
    needed_spares = None  # what the target takes, to compare with the given stock
    if given_stock:
        # This raises if the repairers could not keep up with every asset running, or no stock
        # meets the target. The need then stays None, and the given stock is still evaluated.
        with suppress(InputError):
            needed_spares = _spares_if_never_idle(ageing, work)
    if depot.is_small(ageing, work):
        # With no stock given, assume what a never-idle fleet needs, which errs on the high side.
        held = max(given_stock) if given_stock else _spares_if_never_idle(ageing, work)
        work = depot.of_finite_fleet(ageing, work, held)
    plan = depot.plan_depot(ageing, work)
    spares = spares_tables(ageing, plan)
    # `running` is empty unless `of_finite_fleet` has filled it in.
    allows_for_idle = len(work.workload.running) > 0
    if given_stock and not allows_for_idle and _many_stand_idle(ageing, work, spares["spares"]):
        # Plan again with idle assets. Only the queue formulas allow for them, not the simulation.
        work = depot.depot_work(ageing, fitted, repairs, by_formula=True)
        plan = depot.plan_depot(ageing, depot.of_finite_fleet(ageing, work, max(given_stock)))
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
    """Whether the planned `spares` leave notably more assets idle than were down in the log.

    False if the fleet's size is unknown.
    """
    at_sites = spares.filter(~pl.col("is_depot"))
    # Each backorder is an idle asset. Take the month with the most.
    idle = at_sites.select(pl.col("backorders").sum().over("month").max()).item()
    # Little's law: failures a day times the days that each is down.
    idle_in_log = work.failures.sum() / work.workload.lengths.sum() * work.repairs.logged_days
    assets = ageing.in_service * ageing.log.change.assets
    return ageing.knows_size and idle > min(idle_in_log, assets / 2) + _NOTABLY_IDLE * assets


def _most_spares(spares: pl.DataFrame) -> int:
    """The total spares of the month that has the most."""
    return spares.select(pl.col("spares").sum().over("month").max()).item()


def _advice(ageing: Ageing, tables: dict[str, pl.DataFrame], needed: int | None) -> pl.DataFrame:
    """The one row of fleet_advice. Warns if the spares are far too few, or may be at weekends.

    `needed` is the spares that the target takes; None if no stock is given, or none would do.
    """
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
    in_a_weekend = 2 * tables["depot_month"]["failures"][0] / np.diff(ageing.log.month_edges)[0]
    may_close = depot_rules.repair_time and depot_rules.hours_per_week <= _WEEKDAY_HOURS
    if may_close and not spares_rules.stock and in_a_weekend >= row["spares"] + 1:
        ageing.doubts.add("weekend_uncovered")
    return pl.DataFrame([row])
