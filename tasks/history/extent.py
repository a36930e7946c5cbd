"""Where a source's data begins and ends, and which days it covers."""

from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

from tasks.ingest.counted import read_calls
from tasks.project import Project, source_of
from warehouse.connection import Connection, connect, frame
from warehouse.scripts import script
from watchbill.demand.coverage import covered_days
from watchbill.errors import InputError
from watchbill.week import Flags

_ISLAND_GAP_DAYS = 7
_ISLAND_SHARE = 0.2  # of an ordinary day's calls
_COMPARED_WEEKS = 8
_BY_HOUR = "SELECT date_trunc('hour', arrived) AS arrived, sum(calls) AS calls FROM ({}) GROUP BY 1"


def queues_expected(project: Project) -> int:
    """Before the logs are read: those planned so far, and at least one for each source."""
    with connect(project.warehouse) as db:
        known = db.execute("SELECT DISTINCT queue FROM plan_version").fetchall()
    sources = [source_of(queue) for (queue,) in known]
    return sum(max(1, sources.count(name)) for name in project.settings.calls)


def default_week(project: Project, name: str) -> date:
    """The week after the newest complete week of data."""
    return last_complete_week(project, name) + timedelta(weeks=1)


def last_complete_week(project: Project, name: str) -> date:
    with connect(project.warehouse) as db:
        span = logged_span(db, name, date.max)
        if span is None:
            raise InputError(
                f"The logs of [calls.{name}] hold no calls. Check that the files have rows, and "
                "that the values under where are spelt as in the log."
            )
        week = project.week_of(span[1])
        first = week - timedelta(weeks=_COMPARED_WEEKS)
        days = 7 * (_COMPARED_WEEKS + 1)
        calls = read_calls(db, project, name, first, first + timedelta(days), _BY_HOUR)
    return week if covered(calls, first, days)[-1] else week - timedelta(weeks=1)


def logged_span(db: Connection, name: str, stop: date) -> tuple[date, date] | None:
    """First and last day with calls before `stop`. A few far-off rows are typing slips."""
    logged = frame(db, script("staging/days_logged"), {"source": name, "stop": stop})
    if logged.is_empty():
        return None
    island = (pl.col("day").diff().dt.total_days() > _ISLAND_GAP_DAYS).fill_null(False).cum_sum()
    ordinary = (pl.col("calls") ** 2).sum() / pl.col("calls").sum()
    size = pl.col("calls").sum().over(island)
    real = logged.filter(size >= pl.min_horizontal(size.max(), (_ISLAND_SHARE * ordinary).clip(3)))
    return real["day"][0], real["day"][-1]


def logged_queues(db: Connection, project: Project) -> list[str]:
    sources = project.settings.calls
    rows = db.execute(
        "SELECT DISTINCT if(list_contains(?::VARCHAR[], source), queue, source) "
        "FROM counted_call WHERE list_contains(?, source) ORDER BY ALL",
        [[name for name, own in sources.items() if own.split_by], list(sources)],
    )
    return [queue for (queue,) in rows.fetchall()]


def minutes_from(first: date) -> pl.Expr:
    return (pl.col("arrived") - datetime.combine(first, time())).dt.total_microseconds() / 6e7


def hourly_counts(calls: pl.DataFrame, first: date, days: int) -> np.ndarray:
    hours = calls.select(hour=minutes_from(first) // 60, calls="calls").filter(pl.col("hour") >= 0)
    counts = np.bincount(hours["hour"].cast(pl.Int64), hours["calls"], 24 * days)
    return counts[: 24 * days].astype(float).reshape(days, 24)


def covered(calls: pl.DataFrame, first: date, days: int) -> Flags:
    return covered_days(hourly_counts(calls, first, days))
