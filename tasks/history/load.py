"""Builds each queue's history from the warehouse."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from tasks.history.closures import find_closures
from tasks.history.daily_file import DailyFile, read_daily_file
from tasks.history.daily_totals import with_daily_totals
from tasks.history.extent import hourly_counts, logged_span, minutes_from
from tasks.history.known import Told, read_outlook_inputs
from tasks.history.long_history import MOST_WEEKS, logged_days, long_history, read_totals
from tasks.history.places import Places, learn_places, read_placed_calls
from tasks.history.queue_history import QueueCalls, QueueHistory
from tasks.history.service import impute, priority_rank, with_drives, with_resolution_times
from tasks.history.special import day_factors, left_out
from tasks.ingest.counted import days_with_gaps, read_calls
from tasks.ingest.station_file import read_stations
from tasks.project import MAX_QUEUES, Project
from warehouse.connection import Connection, connect
from watchbill.demand.coverage import covered_days
from watchbill.demand.expected import MARGIN_WEEKS
from watchbill.errors import InputError
from watchbill.settings import CallSource
from watchbill.settings.standing import WEEKS_FORESEEN, notice_weeks
from watchbill.week import DAY_MINUTES

MEAN_WEEKS = 8  # before a week, whose plain mean is the yardstick for its forecast
_MOST_CELLS = 500  # of a plan's map. The search evaluates it thousands of times.


def load_histories(
    project: Project, name: str, week: date, daily: DailyFile | None = None
) -> list[QueueHistory]:
    """The history of each of the source's queues that has calls in the weeks before `week`.

    `daily` has totals to use in place of the source's own file.
    """
    source = project.settings.calls[name]
    with connect(project.warehouse) as db:
        span = logged_span(db, name, week)
        if span is None:
            raise InputError(
                f"The logs of [calls.{name}] hold no calls before {week}. Plan a later week, or "
                "add older logs."
            )
        first_logged, last_logged = span
        stop = _end_of_history(project, last_logged, week)
        first = stop - timedelta(weeks=source.history.weeks)
        # Calls from just before the first day may still be in hand on it.
        calls = read_calls(db, project, name, first - timedelta(source.max_duration.days + 1), stop)
        since = source.history.since
        learn_from = max(first_logged, since) if since and since < week else first_logged
        # The long history, for trend and season, runs from `oldest`. Before `first` it is totals.
        oldest = min(first, max(project.week_of(learn_from), stop - timedelta(weeks=MOST_WEEKS)))
        totals = read_totals(db, project, name, oldest, first)
        outlook_inputs = read_outlook_inputs(db, project, name, week)
        daily = daily or read_daily_file(db, project, name)
        gaps = [day for day in days_with_gaps(db, project, name) if oldest <= day < stop]
        places = _places_by_queue(db, project, name, stop)
    odd_days = dict.fromkeys(gaps, "missing") | left_out(source.history, oldest, stop)
    if learn_from > first_logged:
        odd_days |= dict.fromkeys(_dates(oldest, learn_from), "excluded")
    days = _day_statuses(calls, first, stop, first_logged, odd_days)
    logged = logged_days(totals, calls, oldest, days)
    weeks = max(weeks_planned_for(source), source.outlook.weeks if source.outlook else 1)
    margin = timedelta(weeks=MARGIN_WEEKS)
    coming = _dates(week - margin, week + timedelta(weeks=weeks) + margin)

    # What happened after the history's last minute is hidden from `impute`. A stated service time,
    # or an interval's mean, is not that of a call still open, so there nothing is hidden.
    known_until = np.inf if source.interval or source.service_time else len(days) * DAY_MINUTES
    calls_of, logs = {}, {}
    for queue, queue_calls in _by_queue(calls, name, first).items():
        imputed = impute(queue_calls, known_until, source.backlog)
        timed = with_resolution_times(with_drives(imputed, source), source)
        calls_of[queue] = timed.with_columns(rank=priority_rank(source))
        logs[queue] = long_history(totals.get(queue), calls_of[queue], days, logged, odd_days)
    lengthened = (
        with_daily_totals(logs, daily, name, source.history, week) if daily and logs else {}
    )

    histories = []
    for queue, ranked in calls_of.items():
        long, remarks = lengthened.get(queue, (logs[queue], []))
        closures = find_closures(source.history, long, coming)
        history = QueueHistory(
            queue=queue,
            source=source,
            timezone=project.timezone,
            week=week,
            days=days,
            calls=ranked,
            long=long,
            special=day_factors(source.history, long, coming, closures.days),
            told=outlook_inputs.get(queue, Told()),
            closures=closures,
            daily_remarks=tuple(remarks),
            places=places.get(queue),
        )
        histories.append(history)
    return histories


def _places_by_queue(db: Connection, project: Project, name: str, stop: date) -> dict[str, Places]:
    """What the log before `stop` shows of each queue's places; nothing without [stations]."""
    if not project.has_stations(name):
        return {}
    source, (stations, unread) = project.settings.calls[name], read_stations(project)
    by_queue = read_placed_calls(db, project, name, stop)
    doubts = list(unread)
    if len(by_queue) > 1 and any(np.isfinite(one.most_units) for one in stations):
        doubts.append("The stations' units and max_units hold for each queue by itself.")
    places = {
        queue: learn_places(calls, source, stations, _MOST_CELLS)
        for queue, calls in by_queue.items()
    }
    return {queue: replace(one, doubts=(*one.doubts, *doubts)) for queue, one in places.items()}


def _end_of_history(project: Project, last_logged: date, week: date) -> date:
    """The day after the last week of history, for a plan of `week`.

    The history ends with the week of `last_logged`. It ends a week sooner if the log stops in that
    week's first three days, and `week` is not the very next.
    """
    last_week = project.week_of(last_logged)
    stop = last_week + timedelta(weeks=1)
    if stop < week and (last_logged - last_week).days < 3:
        return last_week  # so few days are not worth dropping the oldest whole week for
    return stop


def _dates(first: date, stop: date) -> list[date]:
    return [first + timedelta(offset) for offset in range((stop - first).days)]


def weeks_planned_for(source: CallSource) -> int:
    """How many weeks of forecast, from the planned one, a week's plan depends on."""
    standing = source.standing
    if not standing:
        return 1
    return 1 + notice_weeks(standing) + max(standing.weeks, WEEKS_FORESEEN)


def load_outcomes(project: Project, name: str, week: date) -> dict[str, QueueCalls]:
    """By queue, the calls that came in `week`, holidays and all, as the last week of a history."""
    source = project.settings.calls[name]
    first = week - timedelta(weeks=max(source.history.weeks, MEAN_WEEKS))
    stop = week + timedelta(weeks=1)
    with connect(project.warehouse) as db:
        calls = read_calls(db, project, name, first, stop)
        places = _places_by_queue(db, project, name, stop)
    days = _day_statuses(calls, first, stop, log_begins=first, odd_days={})
    outcomes = {}
    for queue, queue_calls in _by_queue(calls, name, first).items():
        timed = with_drives(impute(queue_calls, np.inf, source.backlog), source)
        ranked = timed.with_columns(rank=priority_rank(source))
        outcomes[queue] = QueueCalls(
            queue, source, project.timezone, week, days, ranked, places=places.get(queue)
        )
    return outcomes


def _day_statuses(
    calls: pl.DataFrame, first: date, stop: date, log_begins: date, odd_days: dict[date, str]
) -> pl.DataFrame:
    """A row for each day up to `stop`: "used", "missing", "before_log" or its `odd_days` status.

    Coverage is judged on the whole source: a quiet queue's empty day is a real zero.
    """
    days = _dates(first, stop)

    def status(day: date, is_covered: bool) -> str:
        # In the week up to the first call, a day that counts as covered is a real zero.
        if day <= log_begins and (not is_covered or (log_begins - day).days > 6):
            return "before_log"
        return odd_days.get(day, "used" if is_covered else "missing")

    excused = np.array([day in odd_days for day in days])
    statuses = map(status, days, covered_days(hourly_counts(calls, first, len(days)), excused))
    return pl.DataFrame({"day": days, "status": list(statuses)})


def _by_queue(calls: pl.DataFrame, name: str, first: date) -> dict[str, pl.DataFrame]:
    """The calls of each queue that has any from `first` on, with `minute` counted from then."""
    count = calls["queue"].n_unique()
    if count > MAX_QUEUES:
        raise InputError(
            f"split_by under [calls.{name}] makes {count:,} queues, over the limit of "
            f"{MAX_QUEUES:,}. Check that it names the right column."
        )
    parts = calls.with_columns(minute=minutes_from(first)).partition_by("queue", as_dict=True)
    # Rows are in order of arrival, so a queue's last row is its latest call.
    return {queue: rows for (queue,), rows in sorted(parts.items()) if rows["minute"][-1] >= 0}
