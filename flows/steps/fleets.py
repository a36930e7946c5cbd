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
from watchbill.plans.names import RECOMMENDED


def plan_fleets(run: Run, sources: list[str], days: Sequence[date | None]) -> None:
    """A day of None stands for the week after each log's end."""
    project = run.project
    for name, day in product(filter(project.settings.failures.get, sources), days):
        with run.isolated(name, "week of", project.week_of(day)) if day else run.isolated(name):
            week = project.week_of(day) if day else fleet_week(project, name)
            known = stage(load_fleet)(project, name, week)
            if stored_fingerprint(project, name, week, RECOMMENDED) == known.fingerprint:
                log.info("%s, week of %s: unchanged, so skipped", name, week)
            else:
                stage(store_results)(project, run.run_id, name, week, plan_fleet(known))
                run.changed = True
                log.info("%s, week of %s: planned", name, week)
            run.weeks.append((name, week))


def replay_fleets(run: Run, sources: list[str]) -> None:
    for name in filter(run.project.settings.failures.get, sources):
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
    fleets = run.project.settings.failures
    undated = [name for name, fleet in fleets.items() if not (fleet.files and fleet.failed)]
    for name in undated:
        log.warning("%s has no dates to tell what was known when, and is left out.", name)
    return [name for name in sources if name not in undated]


def plan_fleet(known: FleetLog) -> Results:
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
