"""The tests of a reading of calls."""

import numpy as np
import polars as pl

from tasks import clock
from tasks.ingest import reasons
from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, Column, gaps, is_bunched, median, named, share, spoken
from tasks.setup.guess.call_times import timeline
from tasks.setup.guess.several_rows import returning_ids
from tasks.setup.objections.objection import FEW_ROWS, Objection
from tasks.setup.reading import LogReading

_ARRIVAL = ("arrived", "date")
_LENGTH = ("ended", "duration", "duration_unit", "ends")
_NAME_ANOTHER = "Export the time at which each call came in, or name it with --set arrived=COLUMN."
_EXPORT_CALLS = "Export the calls themselves, or their totals by interval."
_NAME_THE_END = "Name the end of service with --set ended=COLUMN, or give --set service_time=TIME."
_SHORTEST_CALL_S = 3  # typically
_MARKED_UTC = r"(?i)(z|utc|\+00:?(00)?)$"
_CALLS_A_SEASON = 5000  # with fewer, chance is as large as the effect of an hour


def a_row_is_no_state_of_an_agent(reading: LogReading) -> Objection | None:
    """A table of breaks and logins looks much like a log of calls."""
    draft = reading.draft
    if draft.speaks_of(vocabulary.OF_ONE_CALL) or reading.call_source.fold == "events":
        return None
    looks_like = ""
    times = timeline(draft)
    if times and all(time.says(vocabulary.SESSION) for time in times):
        looks_like = "the times at which staff signed in and out"
    labels = [label for label in draft.labels(40) if len(label.values) > 1]
    for label in labels:
        states = label.values_saying(vocabulary.AGENT_STATE)
        away = label.values_saying(vocabulary.AWAY_FROM_CALLS)
        # Anything may be "unavailable", but only people go to lunch.
        is_sure = any(state in away and state.lower() != "unavailable" for state in states)
        if is_sure and len(states) > 1 and share(label.has(states)) > 0.4:
            looks_like = (
                f'agents\' states, with such values in "{label.name}" as "{states[0][:40]}"'
            )
    people = [c for c in draft.labels(max(2, draft.rows // 10)) if c.kind == "text"]
    if len(labels) > 1 and len(times) == 2 and any(_is_never_idle(p, *times) for p in people):
        looks_like = "agents' states, as each of a person's rows begins just as the last one ends"
    if not looks_like:
        return None
    says = f"it is not a log of calls: it looks like {looks_like}"
    return Objection(says, ("arrived",), is_certain=True, cure=_EXPORT_CALLS)


def rows_can_be_read(reading: LogReading) -> Objection | None:
    reason = reading.judged["reason"]
    if reading.rows.is_empty():
        return Objection("no row is a call", _ARRIVAL, is_certain=True, cure=_NAME_ANOTHER)
    if share(reason.is_not_null()) <= reading.source.quality.max_set_aside_share:
        return None
    commonest = reason.drop_nulls().mode().sort()[0]
    says = f"{share(reason.is_not_null()):.0%} of the rows cannot be used ({commonest})"
    is_count = commonest == reasons.BAD_COUNT
    return Objection(says, ("blank_count_is_zero",) if is_count else _ARRIVAL)


def arrivals_spread_over_the_day(reading: LogReading) -> Objection | None:
    """Objects to arrivals at one time of day, as with a job's load times or bare dates."""
    if not is_bunched(reading.events["arrived"].dt.epoch("s")):
        return None
    says = "nearly all calls come in the same few minutes of the day"
    return Objection(says, _ARRIVAL, is_certain=True, cure=_NAME_ANOTHER)


def calls_do_not_come_in_batches(reading: LogReading) -> Objection | None:
    """Objects to many calls in each very second, as where a job collects the rows now and then."""
    arrived = reading.events["arrived"].sort()
    if reading.call_source.count or len(arrived) < 2 * FEW_ROWS:
        return None
    moments = arrived.unique(maintain_order=True)
    is_sparse = median(moments.diff().dt.total_seconds()) > 600
    if not is_sparse or share(moments.dt.second() > 0) < 0.5 or len(arrived) < 3 * len(moments):
        return None
    says = "the calls come in batches, each in one second"
    return Objection(says, _ARRIVAL)


def a_day_has_an_afternoon(reading: LogReading) -> Objection | None:
    """A 12-hour clock that has lost its AM and PM puts the afternoon before dawn."""
    hour = reading.events["arrived"].dt.hour()
    if len(hour) < 2 * FEW_ROWS or not hour.is_between(1, 12).all():
        return None
    if min(share(hour <= 4), share(hour >= 9)) < 0.15 or (
        reading.events["arrived"].dt.date().n_unique() < 2
    ):
        return None
    says = "calls come only from 01:00 to 12:59, as on a clock with no AM or PM"
    cure = "Export the times on a 24-hour clock, or with AM and PM."
    return Objection(says, _ARRIVAL, is_certain=True, cure=cure)


def a_call_comes_in_before_it_is_closed(reading: LogReading) -> Objection | None:
    """Where only a ticket's closing has a time of day, the log cannot say when it came."""
    arrived = reading.column("arrived")
    if not arrived or arrived.kind != "stamp" or not arrived.says(*vocabulary.ENDED):
        return None
    for date in reading.unused("date"):
        opened = reading.draft.sample.find(date.name, "")
        if (
            share(gaps(opened, arrived) > DAY_S) > 0.3
            and median(gaps(opened, arrived)) < 90 * DAY_S
        ):
            says = f'a call comes in at "{arrived.name}", which is often days after "{date.name}"'
            return Objection(says, _ARRIVAL, is_certain=True, cure=_NAME_ANOTHER)
    return None


def a_call_ends_after_it_begins(reading: LogReading) -> Objection | None:
    rows = reading.rows
    if (early := share(rows["logged_wait_s"] < -60)) > 0.3:
        says = f"{early:.0%} of the calls are served before they come in"
        return Objection(says, ("started", "arrived"), is_certain=True, cure=_NAME_ANOTHER)
    if (backwards := share(rows["logged_s"] < 0)) > 0.05:
        says = f"{backwards:.0%} of the calls end before they begin"
        return Objection(says, (*_LENGTH, "started"), backwards > 0.3, _NAME_THE_END)
    return None


def nobody_clears_before_reaching_the_scene(reading: LogReading) -> Objection | None:
    """More widely, the end of service does not come before a step that usually precedes it."""
    end, scene = reading.column("ended"), reading.column("on_scene")
    if not end or (scene and scene.kind in ("number", "length")):
        return None
    others = [reading.draft.sample.find(c.name, "") for c in reading.unused("stamp", "clock")]
    for step in [scene] if scene else [other for other in others if other.is_nameless]:
        early = share(gaps(step, end) < 0)
        if 0.05 < early < 0.5:
            says = f'"{end.name}" comes before "{step.name}" in {early:.0%} of the rows'
            return Objection(says, ("ended",))
    return None


def work_fits_in_a_day(reading: LogReading) -> Objection | None:
    """A ticket may be open for a week, but nobody works on it all that time."""
    source = reading.call_source
    if source.service_time:
        return None
    served = reading.events.filter(~pl.col("abandoned") & (pl.col("calls") > 0))
    if source.backlog:  # what is not started has no wait yet, and no end either
        served = served.filter(pl.col("wait_s").is_not_null())
    unusable = share(served["service_s"].is_null())
    is_too_long = reading.rows["imputed_because"].eq_missing(reasons.TOO_LONG)
    longest = spoken(source.max_duration.total_seconds())
    if unusable > source.quality.max_imputed_share:
        says = f"{unusable:.0%} of the calls have no end within {longest}"
        return Objection(says, (*_LENGTH, "abandoned"), is_certain=True, cure=_NAME_THE_END)
    if share(is_too_long) > 0.05:
        says = f"{share(is_too_long):.0%} of the calls last over {longest}"
        return Objection(says, _LENGTH, share(is_too_long) > 0.25, _NAME_THE_END)
    return None


def work_takes_time(reading: LogReading) -> Objection | None:
    seconds = reading.events["service_s"].drop_nulls()
    if reading.call_source.service_time or seconds.is_empty():
        return None
    if median(seconds.filter(seconds > 0)) >= _SHORTEST_CALL_S and share(seconds > 0) > 0.1:
        return None
    says = "a call takes next to no time"
    return Objection(says, _LENGTH, is_certain=True, cure=_NAME_THE_END)


def a_server_holds_one_call_at_a_time(reading: LogReading) -> Objection | None:
    source = reading.call_source
    if source.folds or source.count or source.service_time or source.concurrency > 1:
        return None
    labels = reading.draft.of_kind("text", "number")
    for server in named(labels, vocabulary.AGENT, *vocabulary.UNIT)[:1]:
        work = _work_of(reading, server)
        busy_until = pl.col("end").cum_max().shift().over("server")
        twice = (pl.min_horizontal(busy_until.fill_null(0), "end") - pl.col("start")).clip(0)
        doubled, whole = work.select(
            twice.sum(), whole=(pl.col("end") - pl.col("start")).sum()
        ).row(0)
        if work["server"].n_unique() > 2 and doubled > whole / 3:
            says = (
                f'for {doubled / whole:.0%} of the busy time, the same "{server.name}" is on '
                "another call too"
            )
            return Objection(says, (*_LENGTH, "started"))
    return None


def an_interval_appears_once_in_a_queue(reading: LogReading) -> Objection | None:
    if not reading.call_source.count:
        return None
    repeats = 1 - reading.rows.n_unique(["queue", "site", "arrived"]) / max(len(reading.rows), 1)
    if repeats <= 0.02:  # the hour that the clocks repeat, and slips
        return None
    says = "an interval has several rows in one queue, which are added up"
    return Objection(says, ("split_by", "site", "count"))


def an_id_returns_for_a_reason(reading: LogReading) -> Objection | None:
    """Rows that share an id are one call's, or several units', or the id is used again later."""
    source = reading.call_source
    if source.count or source.fold == "none" or len(source.id) > 1:
        return None
    for grouping in returning_ids(reading.draft):
        if len(reading.events) > 1.02 * (grouping.calls + grouping.rows_without_id):
            says = f'rows that share a value of "{grouping.key[0].name}" count as several calls'
            return Objection(says, ("fold", "id"))
    return None


def people_call_by_day(reading: LogReading) -> Objection | None:
    """Times in UTC that are taken for local ones can put the busy hours in the night."""
    calls = reading.events
    angle = 2 * np.pi * calls["arrived"].dt.hour().to_numpy() / 24
    weights = calls["calls"].to_numpy()
    if len(calls) < 100 or not weights.any() or reading.call_source.backlog:
        return None
    mean = np.average(np.exp(1j * angle), weights=weights)  # of points on a 24-hour dial
    middle = round(np.angle(mean) * 12 / np.pi) % 24
    if abs(mean) < 0.15 or 8 <= middle <= 20:
        return None
    return Objection(f"the calls are busiest at night, around {middle:02}:00", ("times_in_utc",))


def summer_has_the_hours_of_winter(reading: LogReading) -> Objection | None:
    """People keep to the wall clock, so local times that are marked as UTC move with the season."""
    arrived = reading.column("arrived")
    if not arrived or not arrived.cells.head(100).str.contains(_MARKED_UTC).all():
        return None
    local = reading.events["arrived"]
    calls = reading.events.with_columns(ahead=local - clock.to_utc(local, arrived.zone))
    seasons = calls.drop_nulls("ahead").sort("ahead").partition_by("ahead")
    days = [np.bincount(season["arrived"].dt.hour(), season["calls"], 24) for season in seasons]
    if len(days) != 2 or min(day.sum() for day in days) < _CALLS_A_SEASON:
        return None
    winter, summer = (day / day.sum() for day in days)
    as_read, as_written = (np.abs(np.roll(summer, -hours) - winter).sum() for hours in (0, 1))
    if as_read <= 2 * as_written:
        return None
    says = (
        f'"{arrived.name}" is marked as UTC, but if it is read as UTC, its calls come an hour '
        "later in summer than in winter. If it is really the local clock, export it without the "
        'mark, or set timezone = "UTC" to take the times as they are written'
    )
    return Objection(says, ())


TESTS = (
    a_row_is_no_state_of_an_agent,
    rows_can_be_read,
    arrivals_spread_over_the_day,
    calls_do_not_come_in_batches,
    a_day_has_an_afternoon,
    a_call_comes_in_before_it_is_closed,
    an_interval_appears_once_in_a_queue,
    an_id_returns_for_a_reason,
    a_call_ends_after_it_begins,
    nobody_clears_before_reaching_the_scene,
    work_fits_in_a_day,
    work_takes_time,
    a_server_holds_one_call_at_a_time,
    people_call_by_day,
    summer_has_the_hours_of_winter,
)


def _work_of(reading: LogReading, server: Column) -> pl.DataFrame:
    """Each row's `server`, and the `start` and `end` of its service in seconds, by the start."""
    start = pl.col("arrived").dt.epoch("s") + pl.col("wait_s").fill_null(0)
    work = reading.rows.select(
        server=reading.cells(server), start=start, end=start + pl.col("service_s")
    )
    return work.drop_nulls().unique().sort("start", "end")


def _is_never_idle(person: Column, start: Column, end: Column) -> bool:
    """Whether most of a person's rows begin in the very second that the last one ends.

    Times to the minute do not count, as they would meet by chance on a busy day.
    """
    rows = pl.DataFrame({"who": person.cells, "start": start.seconds, "end": end.seconds})
    rows = rows.drop_nulls().sort("start")
    meets = rows.select((pl.col("start") == pl.col("end").shift()).over("who")).to_series()
    return len(rows) >= FEW_ROWS and share(rows["start"] % 60 > 0) > 0.5 and share(meets) > 0.6
