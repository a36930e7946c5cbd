"""Builds each queue's history from the warehouse."""

from datetime import date, timedelta
from functools import cache, partial

import numpy as np
import polars as pl

from tasks.history.extent import covered, hourly_counts, logged_span, minutes_from
from tasks.history.queue_history import QueueHistory
from tasks.history.service import impute, priority_rank, with_resolution_times
from tasks.history.special import LOOK_BACK, left_out, week_factors
from tasks.ingest.counted import read_calls
from tasks.project import MAX_QUEUES, Project
from warehouse.connection import connect
from watchbill.errors import InputError
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Floats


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
    days = _days(calls, first, stop, span[0], left_out(source.history, first, stop))

    @cache
    def long_calls() -> pl.DataFrame:
        with connect(project.warehouse) as db:
            return read_calls(db, project, name, week - LOOK_BACK, week)

    def long_history(queue: str) -> tuple[date, Floats]:
        extent = (week - LOOK_BACK, LOOK_BACK.days)
        own = hourly_counts(long_calls().filter(pl.col("queue") == queue), *extent)
        return extent[0], np.where(covered(long_calls(), *extent)[:, None], own, np.nan)

    # The handle time of an interval's total is about calls that have ended.
    known_until = np.inf if source.interval else len(days) * DAY_MINUTES
    histories = []
    for queue, own in _by_queue(calls, name, first).items():
        own = with_resolution_times(impute(own, known_until), source)
        factors, unlearnt = week_factors(source.history, week, partial(long_history, queue))
        own = own.with_columns(rank=priority_rank(source))
        histories.append(
            QueueHistory(queue, source, project.timezone, week, days, own, factors, unlearnt)
        )
    return histories


def load_outcomes(project: Project, name: str, week: date) -> dict[str, QueueHistory]:
    """By queue, the calls that came in `week`, holidays and all, as the last week of a history."""
    source = project.settings.calls[name]
    first, stop = week - timedelta(weeks=source.history.weeks), week + timedelta(weeks=1)
    with connect(project.warehouse) as db:
        calls = read_calls(db, project, name, first, stop)
    days = _days(calls, first, stop, first, {})
    return {
        queue: QueueHistory(
            queue,
            source,
            project.timezone,
            week,
            days,
            impute(own, np.inf).with_columns(rank=priority_rank(source)),
            np.ones(WEEK_MINUTES),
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

    statuses = map(status, days, covered(calls, first, len(days)))
    return pl.DataFrame({"day": days, "status": list(statuses)})


def _by_queue(calls: pl.DataFrame, name: str, first: date) -> dict[str, pl.DataFrame]:
    if (count := calls["queue"].n_unique()) > MAX_QUEUES:
        raise InputError(
            f"split_by under [calls.{name}] makes {count:,} queues, over the limit of "
            f"{MAX_QUEUES:,}. Check that it names the right column."
        )
    parts = calls.with_columns(minute=minutes_from(first)).partition_by("queue", as_dict=True)
    return {queue: own for (queue,), own in sorted(parts.items()) if own["minute"][-1] >= 0}
