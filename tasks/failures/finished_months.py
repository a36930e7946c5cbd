"""Which of a fleet's plans want a backtest. Each is judged under its own settings."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from tasks.failures.fleet_log import FleetLog, fleet_week, load_fleet
from tasks.failures.replay import JUDGED_TABLES, replay_months
from tasks.failures.windows import log_end, spread_failures, timed_events
from tasks.project import Project
from tasks.store.fingerprint import fingerprint
from warehouse.connection import connect, transaction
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
    log: FleetLog  # as it is today, with the plan's week and start
    month_days: list[int]


def past_plans(project: Project, name: str) -> list[PastPlan]:
    fleet = project.settings.failures[name]
    with connect(project.warehouse) as db:
        plans = db.execute(_PLANS, [name]).fetchall()
    if not (plans and fleet.files and fleet.failed):
        return []
    # A fixed start would hide the failures that came after it.
    whole = {name: fleet.model_copy(update={"start": None})}
    today = replace(project, settings=project.settings.model_copy(update={"failures": whole}))
    log = load_fleet(today, name, fleet_week(today, name))
    return [PastPlan(replace(log, week=week, start=start), days) for week, start, days in plans]


def backtest_plan(project: Project, run_id: str, plan: PastPlan) -> bool:
    """Whether anything had changed, and so was replayed."""
    log = plan.log
    events, edges = timed_events(log), np.append(0.0, np.cumsum(plan.month_days))
    until = log.fleet.observed_to
    end = (until - log.start).days + 1.0 if isinstance(until, date) else log_end(log, events)
    if not (over := int((edges[1:] <= end + _NEARLY_OVER).sum())):
        return False
    failures = spread_failures(log, events).filter(
        pl.col("t").is_between(-_BEFORE_DAYS, edges[over], closed="left")
    )
    with transaction(project.warehouse) as db:
        stored = current_versions(db, log.name, log.week)
        inputs = fingerprint(stored[RECOMMENDED].version_id, over, failures)
        if BACKTEST in stored and stored[BACKTEST].fingerprint == inputs:
            return False
        then = project.under(stored[RECOMMENDED].settings or project.text).settings
        published = {
            name: read_current(db, name, log.name, log.week).filter(pl.col("month") <= over)
            for name in JUDGED_TABLES
        }
        tables = replay_months(then.failures[log.name], failures, end, edges[: over + 1], published)
        add_version(db, run_id, log.name, log.week, BACKTEST, inputs, tables, "")
    return True
