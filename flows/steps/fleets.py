"""Plans each fleet's months, from what was known before a week."""

from collections.abc import Sequence
from datetime import date
from itertools import product

from flows.runtime.alerts import log
from flows.runtime.run import Run
from flows.runtime.stage import stage
from tasks.failures.ageing import Ageing
from tasks.failures.backtest import backtest_table
from tasks.failures.finished_months import backtest_plan, past_plans
from tasks.failures.fit import fit_fleet
from tasks.failures.fit_tables import curve_table, fit_table
from tasks.failures.fleet_log import FleetLog, fleet_week, load_fleet
from tasks.failures.forecast import forecast_table
from tasks.failures.parts import stock_table
from tasks.failures.quality import check_fleet
from tasks.failures.support import plan_support
from tasks.store.results import Results, VersionPart, store_results, stored_fingerprint
from warehouse.connection import let_go
from watchbill.plans.names import RECOMMENDED


def plan_fleets(run: Run, sources: list[str], days: Sequence[date | None]) -> None:
    """Plan each fleet among `sources` from the week of each day. None is the week after its log."""
    for name, day in product(_fleets_among(run, sources), days):
        if day:
            week = run.project.week_of(day)
            with run.isolated(name, "week of", week):
                _plan_if_changed(run, name, week)
        else:
            with run.isolated(name):
                _plan_if_changed(run, name, fleet_week(run.project, name))


def _plan_if_changed(run: Run, name: str, week: date) -> None:
    """Plan a fleet from `week` and store that, unless the stored plan had the same inputs."""
    project = run.project
    known = stage(load_fleet)(project, name, week)
    if stored_fingerprint(project, name, week, RECOMMENDED) == known.fingerprint:
        log.info("%s, week of %s: unchanged, so skipped", name, week)
    else:
        let_go(project.warehouse)  # so that a question need not wait for the solves
        stage(store_results)(project, run.run_id, name, week, plan_fleet(known))
        run.changed = True
        log.info("%s, week of %s: planned", name, week)
    run.weeks.append((name, week))


def _fleets_among(run: Run, sources: list[str]) -> list[str]:
    return [name for name in sources if name in run.project.settings.failures]


def replay_fleets(run: Run, sources: list[str]) -> None:
    """Replay the finished months of every stored plan of each fleet among `sources`."""
    for name in _fleets_among(run, sources):
        plans, replayed = [], 0
        with run.looking_back(name, "backtest"):
            plans = stage(past_plans)(run.project, name)
        for plan in plans:
            with run.looking_back(name, "backtest of", plan.log.week):
                replayed += stage(backtest_plan)(run.project, run.run_id, plan)
        if replayed:
            log.info("%s: plans replayed: %d", name, replayed)
            run.changed = True


def dated_fleets(run: Run, sources: list[str]) -> list[str]:
    """`sources` without the fleets whose logs have no dates. Each of those gets a warning."""
    fleets = run.project.settings.failures
    undated = [name for name, fleet in fleets.items() if not (fleet.has_log and fleet.failed)]
    for name in undated:
        log.warning(
            "%s is left out, because its log has no dates to show what was known in each past "
            "week.",
            name,
        )
    return [name for name in sources if name not in undated]


def plan_fleet(known: FleetLog) -> Results:
    """A fleet's fit, forecast, repairers and stock, as far as its log allows, with their checks."""
    ageing = Ageing(known)
    fitted = stage(fit_fleet)(ageing)
    tables = {"failure_fit": fit_table(ageing, fitted)}
    if len(ageing.failures):
        tables["failure_curve"] = curve_table(ageing, fitted)
        tables["failure_backtest"] = stage(backtest_table)(ageing)
    if ageing.can_forecast:
        tables["failure_forecast"] = forecast = stage(forecast_table)(ageing, fitted)
        tables["stock_policy"] = stage(stock_table)(known.fleet.parts, forecast, fitted)
        tables |= stage(plan_support)(ageing, fitted)
    checks = stage(check_fleet)(ageing, fitted, tables)
    return Results((VersionPart(RECOMMENDED, known.fingerprint, tables),), checks)
