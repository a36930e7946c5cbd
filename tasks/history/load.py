"""Builds each queue's history from the warehouse."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from tasks.history.closures import find_closures
from tasks.history.extent import hourly_counts, logged_span, minutes_from
from tasks.history.known import Told, read_told
from tasks.history.long_history import MOST_WEEKS, logged_days, long_history, read_totals
from tasks.history.queue_history import QueueCalls, QueueHistory
from tasks.history.service import impute, priority_rank, with_drives, with_resolution_times
from tasks.history.special import day_factors, left_out
from tasks.ingest.counted import read_calls
from tasks.project import MAX_QUEUES, Project
from warehouse.connection import connect
from watchbill.demand.coverage import covered_days
from watchbill.demand.expected import MARGIN_WEEKS
from watchbill.errors import InputError
from watchbill.settings import CallSource
from watchbill.settings.standing import notice_weeks
from watchbill.standing.review import WEEKS_FORESEEN
from watchbill.week import DAY_MINUTES


def load_histories(project: Project, name: str, week: date) -> list[QueueHistory]:
    """One for each of the source's queues that has calls in the weeks before `week`."""
    source = project.settings.calls[name]
    with connect(project.warehouse) as db:
        span = logged_span(db, name, week)
        if span is None:
            raise InputError(
                f"The logs of [calls.{name}] hold no calls before {week}. Plan a later week, or "
                "add older logs."
            )
        stop = project.week_of(span[1]) + timedelta(weeks=1)
        if stop < week and (span[1] - project.week_of(span[1])).days < 3:
            stop -= timedelta(weeks=1)  # a few days at the end would push out a whole week
        first = stop - timedelta(weeks=source.history.weeks)
        calls = read_calls(db, project, name, first - timedelta(source.max_duration.days + 1), stop)
        since = source.history.since
        begins = max(span[0], since if since and since < week else date.min)
        oldest = min(first, max(project.week_of(begins), stop - timedelta(weeks=MOST_WEEKS)))
        totals = read_totals(db, project, name, oldest, first)
        told = read_told(db, project, name, week)
    odd = left_out(source.history, oldest, stop)
    if begins > span[0]:
        odd |= {oldest + timedelta(n): "excluded" for n in range((begins - oldest).days)}
    days = _days(calls, first, stop, span[0], odd)
    logged = logged_days(totals, calls, oldest, days)
    weeks = max(weeks_planned_for(source), source.outlook.weeks if source.outlook else 1)
    coming = [week + timedelta(n) for n in range(-7 * MARGIN_WEEKS, 7 * (weeks + MARGIN_WEEKS))]

    # The handle time of an interval's total is about calls that have ended, as is a stated one.
    known_until = np.inf if source.interval or source.service_time else len(days) * DAY_MINUTES
    histories = []
    for queue, own in _by_queue(calls, name, first).items():
        own = with_resolution_times(with_drives(impute(own, known_until), source), source)
        own = own.with_columns(rank=priority_rank(source))
        long = long_history(totals.get(queue), own, days, logged, odd)
        closures = find_closures(source.history, long, coming)
        special = day_factors(source.history, long, coming, closures.days)
        known = (long, special, told.get(queue, Told()), closures)
        histories.append(QueueHistory(queue, source, project.timezone, week, days, own, *known))
    return histories


def weeks_planned_for(source: CallSource) -> int:
    """The weeks whose forecast a week's plan depends on."""
    standing = source.standing
    return 1 + notice_weeks(standing) + max(standing.weeks, WEEKS_FORESEEN) if standing else 1


def load_outcomes(project: Project, name: str, week: date) -> dict[str, QueueCalls]:
    """By queue, the calls that came in `week`, holidays and all, as the last week of a history."""
    source = project.settings.calls[name]
    first, stop = week - timedelta(weeks=source.history.weeks), week + timedelta(weeks=1)
    with connect(project.warehouse) as db:
        calls = read_calls(db, project, name, first, stop)
    days = _days(calls, first, stop, first, {})
    return {
        queue: QueueCalls(
            queue,
            source,
            project.timezone,
            week,
            days,
            with_drives(impute(own, np.inf), source).with_columns(rank=priority_rank(source)),
        )
        for queue, own in _by_queue(calls, name, first).items()
    }


def _days(
    calls: pl.DataFrame, first: date, stop: date, log_begins: date, odd: dict[date, str]
) -> pl.DataFrame:
    """Coverage is judged on the whole source: a quiet queue's empty day is a real zero."""
    days = [first + timedelta(n) for n in range((stop - first).days)]

    def status(day: date, is_covered: bool) -> str:
        if day <= log_begins and (not is_covered or (log_begins - day).days > 6):
            return "before_log"
        return odd.get(day, "used" if is_covered else "missing")

    excused = np.array([day in odd for day in days])
    statuses = map(status, days, covered_days(hourly_counts(calls, first, len(days)), excused))
    return pl.DataFrame({"day": days, "status": list(statuses)})


def _by_queue(calls: pl.DataFrame, name: str, first: date) -> dict[str, pl.DataFrame]:
    if (count := calls["queue"].n_unique()) > MAX_QUEUES:
        raise InputError(
            f"split_by under [calls.{name}] makes {count:,} queues, over the limit of "
            f"{MAX_QUEUES:,}. Check that it names the right column."
        )
    parts = calls.with_columns(minute=minutes_from(first)).partition_by("queue", as_dict=True)
    return {queue: own for (queue,), own in sorted(parts.items()) if own["minute"][-1] >= 0}
