"""Plans one fleet's months, from what was known before a week."""

import logging
from datetime import date

import polars as pl

from flows._run import Run
from flows._stage import stage
from tasks.failures.ageing import Ageing
from tasks.failures.backtest import backtest_table
from tasks.failures.depot import depot_tables, plan_depot
from tasks.failures.fit import fit_fleet
from tasks.failures.fit_tables import curve_table, fit_table
from tasks.failures.forecast import failures_in_steps, forecast_table
from tasks.failures.parts import stock_table
from tasks.failures.quality import check_fleet
from tasks.failures.record import FleetLog, fleet_week, load_fleet
from tasks.failures.spares import spares_tables
from tasks.records import store_parts, stored_mark

log = logging.getLogger("watchbill")


def refresh_fleet(run: Run, name: str, day: date | None) -> None:
    project = run.project
    with run.isolated(f"{name}, week of {project.week_of(day)}" if day else name):
        week = project.week_of(day) if day else fleet_week(project, name)
        known = stage(load_fleet)(project, name, week)
        if stored_mark(project, name, week, "recommended") == known.fingerprint:
            log.info("%s, week of %s: unchanged, so skipped", name, week)
        else:
            tables, checks = plan_fleet(known)
            parts = {"recommended": (known.fingerprint, tables)}
            stage(store_parts)(project, run.run_id, name, week, parts, checks)
            run.changed = True
            log.info("%s, week of %s: planned", name, week)
        run.weeks.append((name, week))


def plan_fleet(known: FleetLog) -> tuple[dict[str, pl.DataFrame], list[dict]]:
    ageing = Ageing(known)
    fitted = stage(fit_fleet)(ageing)
    tables: dict[str, pl.DataFrame] = {"failure_fit": fit_table(ageing, fitted)}
    if len(ageing.failures):
        tables["failure_curve"] = curve_table(ageing, fitted)
        tables["failure_backtest"] = stage(backtest_table)(ageing)
    if ageing.can_forecast:
        tables["failure_forecast"] = forecast = stage(forecast_table)(ageing, fitted)
        tables["stock_policy"] = stage(stock_table)(known.fleet.parts, forecast, fitted)
        if depot := stage(plan_depot)(ageing, failures_in_steps(ageing, fitted)):
            tables |= depot_tables(ageing, depot) | stage(spares_tables)(ageing, depot)
    return tables, stage(check_fleet)(ageing, fitted, tables)
