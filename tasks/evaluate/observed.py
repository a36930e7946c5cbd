"""Counts the service that each finished week really had, from the log's own times."""

from datetime import date, datetime, timedelta
from typing import cast

import polars as pl

from tasks import clock
from tasks.evaluate.to_scene import within_s
from tasks.history import last_complete_week
from tasks.history.extent import logged_span
from tasks.history.service import priority_rank
from tasks.ingest.counted import read_calls
from tasks.project import Project
from tasks.store.fingerprint import fingerprint
from warehouse.connection import Connection, Row, connect, frame, transaction
from warehouse.versions import append
from watchbill.plans.standard import Measure, measures_of
from watchbill.queues.backlog import open_time_between
from watchbill.settings import CallSource
from watchbill.shifts.schedule import open_minutes
from watchbill.week import Floats

# A week has clearly missed its standard when it passes all three. They are judgements.
_OVER_BY = 0.25  # of the share that is allowed
_BEYOND_CHANCE = 4  # binomial standard deviations: so many, because late calls come in runs
_FEWEST_LATE = 5

_OF_SOURCE = "stored_observed_service WHERE split_part(queue, '/', 1) = ?"
_LAST_MOMENT = "SELECT max(arrived + to_seconds(coalesce(wait_s, 0))) FROM ({})"
_A_MONDAY = datetime(2001, 1, 1)
_EXPORTS = """
SELECT file_id, newness, count(*), (SELECT count(*) FROM superseded_row)
FROM counted_call WHERE source = ? GROUP BY ALL ORDER BY file_id
"""


def observe_service(project: Project, run_id: str, name: str) -> list[Row] | None:
    """Count and store the observed service of each finished week of the source `name`.

    Returns the rows that newly and clearly miss the standard, or None if the logs and settings are
    as they were at the last count.
    """
    source = project.settings.calls[name]
    with connect(project.warehouse) as db:
        exports = db.execute(_EXPORTS, [name]).fetchall()
        inputs = fingerprint(exports, source.model_dump_json(), project.settings.week_starts)
        known = "FROM observed_source WHERE source = ? AND fingerprint = ?"
        if db.execute(known, [name, inputs]).fetchall():
            return None
        weeks = _finished_weeks(db, project, name)
        before = frame(db, f"FROM {_OF_SOURCE}", [name])
    with transaction(project.warehouse) as db:
        db.execute(f"DELETE FROM {_OF_SOURCE}", [name])
        append(db, "observed_service", weeks.with_columns(run_id=pl.lit(run_id)))
        db.execute("DELETE FROM observed_source WHERE source = ?", [name])
        db.execute("INSERT INTO observed_source VALUES (?, ?)", [name, inputs])
    return _new_misses(weeks, before)


def mean_service_s(project: Project, name: str, week: date) -> float | None:
    """The mean time that a call of the source `name` took in one week, if its log says."""
    with connect(project.warehouse) as db:
        mean = "SELECT avg(service_s) FROM ({})"
        return cast(
            float | None, read_calls(db, project, name, week, week + timedelta(7), mean).item()
        )


def _new_misses(weeks: pl.DataFrame, before: pl.DataFrame) -> list[Row]:
    """The rows of `weeks` that clearly miss the standard, and did not in the count `before`.

    Only the newest week counts, and any that is later than all of `before`. So the first count of a
    long log tells only of its last week.
    """
    if weeks.is_empty():
        return []
    week = pl.col("week_start")
    is_new = week == week.max()
    if len(before):
        is_new |= week > before["week_start"].max()
    keys = ["queue", "week_start", "priority"]
    missed = weeks.filter(is_new, "clearly_missed")
    news = missed.join(before.filter("clearly_missed"), on=keys, how="anti", nulls_equal=True)
    return news.sort(keys).to_dicts()


def _finished_weeks(db: Connection, project: Project, name: str) -> pl.DataFrame:
    """The source's rows of observed_service, from its first week to its last complete one."""
    source, parts = project.settings.calls[name], []
    if span := logged_span(db, name, date.max):
        first = project.week_of(span[0])
        stop = last_complete_week(project, name) + timedelta(weeks=1)
        log_end = None
        if source.backlog and (source.started or source.waited or source.starts):
            log_end = read_calls(db, project, name, span[0], date.max, _LAST_MOMENT).item()
        while first < stop:
            # As many weeks at a time as a plan reads: over longer, an id may be used again.
            until = min(first + timedelta(weeks=source.history.weeks), stop)
            calls = read_calls(db, project, name, first, until).filter("is_first")
            if log_end:
                calls = _with_backlog_waits(calls, source, project.timezone, log_end)
            parts.append(_by_week(calls, source, first))
            first = until
    return pl.concat(parts) if parts else pl.DataFrame()


def _with_backlog_waits(
    calls: pl.DataFrame, source: CallSource, zone: str, log_end: datetime
) -> pl.DataFrame:
    """The pieces of a backlog, with `wait_s` counted in opening hours only.

    A piece that is not started gets its wait until `log_end` if it was overdue by then. Otherwise
    its wait stays unknown.
    """
    arrived, is_open = calls["arrived"], open_minutes(source.shifts)
    wait = (calls["wait_s"] * 1e6).round().cast(pl.Int64).cast(pl.Duration("us"))
    started = clock.to_local(clock.to_utc(arrived, zone) + wait, zone)
    first, last = map(_minutes_since_a_monday, (arrived, started.fill_null(log_end)))
    waited_s = pl.Series(60 * open_time_between(first, last, is_open, step=1))
    waited = pl.lit(waited_s.round(3).clip(0))
    is_overdue = waited > within_s(measures_of(source.service)[0])
    # A stated service time is given to every piece, so it is no sign of work done.
    is_untouched = pl.col("service_s").is_null() | bool(source.service_time)
    is_known = pl.col("wait_s").is_not_null() | (is_untouched & is_overdue)
    return calls.with_columns(wait_s=pl.when(is_known).then(waited))


def _minutes_since_a_monday(local: pl.Series) -> Floats:
    return (local - _A_MONDAY).dt.total_microseconds().to_numpy() / 6e7


def _by_week(calls: pl.DataFrame, source: CallSource, first: date) -> pl.DataFrame:
    """A row of observed_service for each queue, week and standard. `first` begins a week."""
    day = pl.col("arrived").dt.date()
    into_week = (day - first).dt.total_days() % 7
    calls = calls.with_columns(
        week_start=day - pl.duration(days=into_week), rank=priority_rank(source)
    )
    days = calls.filter(pl.col("calls") > 0).group_by("week_start").agg(days=day.n_unique())
    standards = [measure for measure in measures_of(source.service) if measure.kind == "delayed"]
    weeks = pl.concat(_against(calls, standard) for standard in standards)
    if not source.abandoned:  # then none would mean only that the log does not say
        weeks = weeks.with_columns(abandoned_calls=pl.lit(None, pl.Float64))
    return weeks.join(days, on="week_start")


def _against(calls: pl.DataFrame, standard: Measure) -> pl.DataFrame:
    """A row for each queue and week: how many calls in the class of `standard` were late.

    A call that hung up counts as late. `clearly_missed` marks a share that is over the limit by a
    wide margin, and by more than chance.
    """
    in_class = pl.lit(True) if standard.rank is None else pl.col("rank") == standard.rank
    hung_up, is_late = pl.col("abandoned"), _is_late(standard)
    # A week counts as timed if an answered call has a time, or if all are hang-ups with times.
    # Otherwise only its hang-ups would be counted, and every call would seem late.
    has_times = (is_late.is_not_null() & ~hung_up).any() | (hung_up & is_late.is_not_null()).all()
    is_late = (hung_up | is_late).filter(in_class)
    counted = calls.group_by("queue", "week_start").agg(
        calls=(pl.col("calls") * in_class).sum().cast(pl.Float64),
        abandoned_calls=(pl.col("calls") * (in_class & hung_up)).sum().cast(pl.Float64),
        timed_calls=pl.when(has_times).then(is_late.count()).otherwise(0).cast(pl.Int64),
        late_calls=pl.when(has_times).then(is_late.sum()).otherwise(0).cast(pl.Int64),
    )
    timed, late, allowed = pl.col("timed_calls"), pl.col("late_calls"), pl.col("allowed")
    share = pl.when(timed > 0).then(late / timed)
    chance = _BEYOND_CHANCE * (allowed * (1 - allowed) / timed).sqrt()
    is_far_over = share > allowed + pl.max_horizontal(_OVER_BY * allowed, chance)
    return counted.with_columns(
        priority=pl.lit(standard.priority, pl.String),
        to_scene=bool(standard.scene_minutes),
        within_s=pl.lit(within_s(standard), pl.Float64),
        allowed=pl.lit(standard.allowed, pl.Float64),
    ).with_columns(
        late_share=share, clearly_missed=(is_far_over & (late >= _FEWEST_LATE)).fill_null(False)
    )


def _is_late(standard: Measure) -> pl.Expr:
    """Whether each call was late by `standard`; null where the log does not say.

    Where no wait is allowed, a call that went to the second provider is late too. The rule is that
    of the replay, in plans/sample.py.
    """
    if standard.scene_minutes:
        seconds = {rank: round(60 * limit, 3) for rank, limit in enumerate(standard.scene_minutes)}
        return pl.col("response_s") > pl.col("rank").replace_strict(seconds)
    waited_too_long = pl.col("wait_s") > round(60 * standard.within_minutes, 3)
    if standard.within_minutes:
        return waited_too_long
    return waited_too_long | (pl.col("overflow") & pl.col("wait_s").is_not_null())
