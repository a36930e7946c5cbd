"""A fleet's repairers and spares, which depend on each other where the fleet is small."""

import polars as pl

from tasks.failures import depot
from tasks.failures.ageing import Ageing
from tasks.failures.fit import Fitted
from tasks.failures.repairs import find_repairs
from tasks.failures.spares import spares_tables


def plan_support(ageing: Ageing, fitted: Fitted) -> dict[str, pl.DataFrame]:
    """Empty where no repair time is known."""
    if not (repairs := find_repairs(ageing)):
        return {}
    work = depot.depot_work(ageing, fitted, repairs)
    if depot.is_small(ageing, work):
        # With no stock given, as many as an endless fleet would need: that errs on the safe side.
        stock = ageing.fleet.spares.stock or [
            _most_spares(spares_tables(ageing, depot.plan_depot(ageing, work))["spares"])
        ]
        work = depot.of_finite_fleet(ageing, work, max(stock))
    plan = depot.plan_depot(ageing, work)
    depot.note_doubts(ageing, plan)
    tables = depot.depot_tables(ageing, plan) | spares_tables(ageing, plan)
    return tables | {"fleet_advice": _advice(ageing, tables)}


def _most_spares(spares: pl.DataFrame) -> int:
    return spares.select(pl.col("spares").sum().over("month").max()).item()


def _advice(ageing: Ageing, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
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
    }
    return pl.DataFrame([row])
