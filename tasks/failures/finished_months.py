"""Which of a fleet's plans want a backtest. Each is judged under its own settings."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from tasks.failures.fleet_log import FleetLog, fleet_week, load_fleet
from tasks.failures.replay import JUDGED_TABLES, replay_months
from tasks.failures.windows import log_end, spread_failures, timed_events
from tasks.project import Project
from tasks.store.fingerprint import fingerprint
from warehouse.connection import connect, let_go, transaction
from warehouse.versions import add_version, current_versions, read_current
from watchbill.plans.names import BACKTEST, RECOMMENDED

_BEFORE_DAYS = 400  # of failures before a plan, which may still be away when it begins
_NEARLY_OVER = 1.0  # days: a log ends with its last failure, not at midnight
_PLANS = """
SELECT week_start, min(month_start), list(days ORDER BY month)
FROM (SELECT DISTINCT version_id, month, month_start, days FROM stored_failure_forecast)
JOIN current_version USING (version_id)
WHERE queue = ? AND version_id IN (SELECT version_id FROM stored_depot_month)
GROUP BY week_start ORDER BY week_start
"""


@dataclass(frozen=True)
class PastPlan:
    """A stored plan of a fleet, with the log to judge it by."""

    log: FleetLog  # as it is today, with the plan's week and start
    month_days: list[int]
    last_rows_from: datetime  # the rows from here on show where the log ends


def past_plans(project: Project, name: str) -> list[PastPlan]:
    """A fleet's stored plans that have a depot. Empty if its log has no dates."""
    fleet = project.settings.failures[name]
    with connect(project.warehouse) as db:
        plans = db.execute(_PLANS, [name]).fetchall()
    if not (plans and fleet.has_log and fleet.failed):
        return []
    # Load the whole log: a `start` in the settings would hide the failures after it.
    unfixed = {name: fleet.model_copy(update={"start": None})}
    today = replace(project, settings=project.settings.model_copy(update={"failures": unfixed}))
    log = load_fleet(today, name, fleet_week(today, name))
    # Keep the last two failures, not one: Polars rounds a division differently for a lone row,
    # which would change the fingerprint by which a backtest is known to be up to date.
    last_failures = log.events.filter(pl.col("count") > 0)["failed"].drop_nulls().top_k(2)
    last_rows_from = min(last_failures) if len(last_failures) == 2 else datetime.min
    return [
        PastPlan(replace(log, week=week, start=start), month_days, last_rows_from)
        for week, start, month_days in plans
    ]


def _relevant_log(plan: PastPlan) -> FleetLog:
    """The log with only the rows that a plan's backtest reads: those near the plan, and the last.

    Every past plan is looked at in every run, so none of them should work through a long log.
    """
    log, failed = plan.log, pl.col("failed")
    first = log.start - timedelta(_BEFORE_DAYS + 1)
    last = log.start + timedelta(sum(plan.month_days) + 1)
    is_far = ~failed.is_between(first, last) & (failed < plan.last_rows_from)
    # Rechunk, as Polars rounds differently in a chunk of one row, and the result is fingerprinted.
    return replace(log, events=log.events.remove(is_far).rechunk())


def backtest_plan(project: Project, run_id: str, plan: PastPlan) -> bool:
    """Replay a plan's finished months and store that, unless it is up to date. True if replayed."""
    log = _relevant_log(plan)
    events = timed_events(log)
    edges = np.append(0.0, np.cumsum(plan.month_days))
    until = log.fleet.observed_to
    end = (until - log.start).days + 1.0 if isinstance(until, date) else log_end(log, events)
    months_over = int((edges[1:] <= end + _NEARLY_OVER).sum())
    if not months_over:
        return False
    failures = spread_failures(log, events).filter(
        pl.col("t").is_between(-_BEFORE_DAYS, edges[months_over], closed="left")
    )
    with connect(project.warehouse) as db:
        stored = current_versions(db, log.name, log.week)
        inputs = fingerprint(stored[RECOMMENDED].version_id, months_over, failures)
        if BACKTEST in stored and stored[BACKTEST].fingerprint == inputs:
            return False
        settings_then = project.under(stored[RECOMMENDED].settings or project.text).settings
        published = {
            name: read_current(db, name, log.name, log.week).filter(pl.col("month") <= months_over)
            for name in JUDGED_TABLES
        }
    let_go(project.warehouse)  # so that a question need not wait for the replay
    tables = replay_months(
        settings_then.failures[log.name], failures, end, edges[: months_over + 1], published
    )
    with transaction(project.warehouse) as db:
        add_version(db, run_id, log.name, log.week, BACKTEST, inputs, tables, "")
    return True
