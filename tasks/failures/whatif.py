"""Plans a fleet again under other use, times or numbers. Nothing is stored."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from tasks.failures.ageing import Ageing
from tasks.failures.fit import fit_fleet
from tasks.failures.fleet_log import FleetChange, FleetLog, fleet_week, load_fleet
from tasks.failures.support import plan_support
from tasks.ingest.reconcile import require_reconciled
from tasks.project import Project
from tasks.store.question import reading_warehouse
from warehouse.connection import Row
from warehouse.versions import Tables
from watchbill.errors import InputError
from watchbill.plans.wages import to_cents
from watchbill.settings.failures import with_changes
from watchbill.settings.money import Money, hourly_pay


@dataclass(frozen=True)
class FleetScenario:
    """What a what-if changes in a fleet: its work, its numbers or its settings."""

    change: FleetChange
    more_assets: int = 0  # on top of the change's factor
    repairers: int = 0  # more than the base plan has, in every month
    spares: int = 0
    settings: Mapping[str, Any] = field(default_factory=dict)


def try_fleet(project: Project, name: str, asked: FleetScenario, day: date | None) -> Iterator[Row]:
    """Summary rows for the base plan and for the scenario.

    If only the work changes, a third row shows how the base plan's repairers and spares would cope.
    """
    changed = with_changes(project.settings.failures[name], asked.settings)
    if not project.warehouse.exists():
        raise InputError("There is no base plan yet. Run `watchbill refresh` first.")
    with reading_warehouse(project):
        require_reconciled(project, name)
        log = load_fleet(project, name, project.week_of(day) if day else fleet_week(project, name))
    ageing = Ageing(log)
    fitted = fit_fleet(ageing)
    base = plan_support(ageing, fitted) if ageing.can_forecast else {}
    if not base:
        raise InputError(
            f"{name} has no repairers or spares to change. Set repair_time under its [depot], and "
            "usage_per_month if it has no forecast."
        )
    money = project.settings.money
    of_base = _repair_bill(log, base, money)
    yield _summary_row("base", log, base, base) | _money_columns(of_base, of_base, money)
    assets = ageing.in_service * asked.change.assets + asked.more_assets
    if assets < 1:
        raise InputError(f"--assets leaves none of the {ageing.in_service:g} in service.")
    change = asked.change._replace(assets=assets / ageing.in_service, is_asked=True)
    staff = base["depot_month"]["repairers"] + asked.repairers
    stock = _spares_by_month(base) + asked.spares
    if (staff < 1).any() or (stock < 0).any():
        raise InputError("That leaves some month with no repairer, or with spares below zero.")

    def replan(label: str, keep_numbers: bool) -> Row:
        """Plan the scenario: with `staff` and `stock` if `keep_numbers`, or else choosing anew."""
        fleet = changed
        if keep_numbers:
            depot = fleet.depot.model_copy(update={"repairers": tuple(staff)})
            if asked.repairers < 0 and depot.employed:  # or the mix would keep them all on
                depot = depot.model_copy(update={"employed": min(depot.employed, *staff)})
            spares = fleet.spares.model_copy(update={"stock": tuple(stock)})
            fleet = fleet.model_copy(update={"depot": depot, "spares": spares})
        scenario = replace(log, fleet=fleet, change=change)
        tables = plan_support(Ageing(scenario), fitted)
        bill = _repair_bill(scenario, tables, money)
        return _summary_row(label, log, tables, base) | _money_columns(bill, of_base, money)

    sets_numbers = bool(asked.repairers or asked.spares)
    yield replan("whatif", keep_numbers=sets_numbers)
    # The second test asks whether any factor on the work differs from 1.
    if not sets_numbers and change != FleetChange(is_asked=True):
        yield replan("whatif_with_base_plan", keep_numbers=True)


def _repair_bill(log: FleetLog, tables: Tables, money: Money | None) -> float | None:
    """What the repairs cost over all the plan's months; None if nothing gives a price.

    The prices under [depot] come first, as only they cover overtime and a subcontractor.
    """
    if "depot_capacity" in tables:
        return to_cents(float(tables["depot_capacity"]["cost"].sum()))
    if not (money and (hourly := hourly_pay(money, None, log.name))):
        return None
    weeks = tables["depot_month"]["repairers"].to_numpy() @ np.diff(log.month_edges) / 7
    return to_cents(float(weeks) * log.fleet.depot.hours_per_week * hourly * (1 + money.on_costs))


def _money_columns(bill: float | None, of_base: float | None, money: Money | None) -> Row:
    """A row's `bill`, and its change from the base plan's. Without [money] there are no columns."""
    if not money or bill is None:
        return {}
    change = None if of_base is None else to_cents(bill - of_base)
    return {"money": bill, "money_change": change, "currency": money.currency}


def _spares_by_month(tables: Tables) -> pl.Series:
    return tables["spares"].group_by("month").agg(pl.col("spares").sum()).sort("month")["spares"]


def _summary_row(label: str, log: FleetLog, tables: Tables, base: Tables) -> Row:
    """One row that sums up a plan's tables, and its change from the `base` plan.

    Repairers and spares are those of the month with the most; the rest are over all months.
    """
    months, sites = tables["depot_month"], tables["spares"].filter(~pl.col("is_depot"))
    staff = months["repairers"].to_numpy().max()
    stock = _spares_by_month(tables).to_numpy().max()
    row = {
        "scenario": label,
        "fleet": log.name,
        "week_start": log.week,
        "failures": months["failures"].sum(),
        "repairers": int(staff),
        "repairers_change": int(staff - base["depot_month"]["repairers"].to_numpy().max()),
        "spares": int(stock),
        "spares_change": int(stock - _spares_by_month(base).to_numpy().max()),
        "worst_risk": sites.select(pl.col("risk").mean().over("site").max()).item(),
        "backorders": sites["backorders"].to_numpy().sum() / len(months),
        "waiting": months["waiting"].mean(),
        "turnaround_days": months["turnaround_days"].mean(),
        "keeps_up": bool(months["on_target"].all()),
    }
    if "depot_capacity" in tables:
        row["permanent"] = tables["depot_capacity"]["permanent"].max()
        row["cost"] = tables["depot_capacity"]["cost"].sum()
    return row
