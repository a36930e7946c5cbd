"""Chooses the settings of a log of calls."""

import polars as pl

from tasks.ingest.numbers import SECONDS, as_minutes, parse_seconds
from tasks.setup import (
    call_times,
    events,
    false_utc,
    labels,
    lengths,
    not_calls,
    several_rows,
    spans,
    time_parts,
    totals,
    vocabulary,
)
from tasks.setup.columns import Column, gaps, median, named, share, spoken
from tasks.setup.draft import Draft, examples, quoted

_WHICH_DURATION = "Which column says how long a call was served?"
_OR_NONE = f"{_WHICH_DURATION} If none does, give the mean time with --set service_time=TIME."


def recognise_calls(draft: Draft) -> None:
    labels.leave_out_outbound(draft)
    spans.mark_spans(draft)
    split = time_parts.join_split_time(draft)
    if not split and _choose_events(draft):
        labels.choose_kinds(draft)
        return
    not_calls.refuse_other_tables(draft)
    arrived = split or call_times.choose_arrival(draft)
    later = call_times.later_steps(draft, arrived)
    is_totals = totals.choose_totals(draft, arrived, later)
    false_utc.doubt_utc(draft, arrived)
    if is_totals:
        labels.choose_kinds(draft)
        _choose_service(draft, arrived, [])
        if draft.value("duration"):
            lengths.choose_wrap_up(draft, lambda own: totals.is_of_one_kind(draft, own))
        return
    call_times.choose_on_scene(draft, arrived, later)
    started = call_times.choose_start(draft, arrived, later)
    _choose_service(draft, started or arrived, later)
    waited = lengths.choose_wait(draft)
    if draft.value("ended") or draft.value("duration"):
        if waited and not started:
            _choose_subtraction(draft, arrived, waited)
        lengths.choose_wrap_up(draft)
    labels.choose_outcomes(draft, _served(draft, started))
    if started and "abandoned" not in draft.chosen:
        _explain_missing_starts(draft, started)
    when, work = call_times.moments(draft, arrived), _work(draft, started or arrived)
    grouping = several_rows.find_grouping(draft, when) or several_rows.ringing_together(
        draft, arrived, when, work
    )
    if not (grouping and several_rows.choose_fold(draft, grouping, work)):
        labels.choose_id(draft, arrived)
    labels.choose_units(draft)
    labels.choose_kinds(draft)


def _choose_events(draft: Draft) -> bool:
    """Also clears the way for a log of updates, whose own times are no steps."""
    times = draft.columns_of("arrived") or [
        c for c in draft.of_kind("stamp", "clock") if c.filled > 0.9
    ]
    steps = [own for own in call_times.timeline(draft) if own in times]
    if not times or not (
        grouping := several_rows.find_grouping(
            draft, call_times.moments(draft, (steps or times)[0])
        )
    ):
        return False
    several_rows.leave_out_update_times(draft, grouping)
    moving = [own for own in times if own in draft.columns and grouping.varies(own.seconds) > 0.5]
    others = [own for own in call_times.timeline(draft) if own not in moving]
    if (
        len(moving) != 1
        or len(others) > 1
        or any(own.says("|".join(vocabulary.ENDED)) for own in others)
    ):
        return False
    if not events.choose_events(
        draft, several_rows.Grouping(grouping.key, call_times.moments(draft, moving[0]))
    ):
        return False
    draft.choose("arrived", moving[0].name, "It is the time of each event.")
    call_times.choose_arrival(draft)
    return True


def _work(draft: Draft, began: Column) -> pl.Series | None:
    """Each row's seconds of service, or 0 where the caller was not answered."""
    duration, ended = draft.column("duration"), draft.column("ended")
    if not (duration or ended or draft.value("abandoned")):
        return None
    ones = pl.repeat(1.0, len(began.cells), eager=True)
    seconds = _seconds(draft, duration) if duration else gaps(began, ended) if ended else ones
    for name, values in (draft.value("abandoned") or {}).items():
        values = values if isinstance(values, list) else [values]
        lost = draft.find(name, "abandoned").cells.fill_null("").is_in(list(map(str, values)))
        seconds = seconds.cast(pl.Float64).set(lost, 0.0)
    return seconds.cast(pl.Float64)


def _choose_service(draft: Draft, began: Column, later: list[Column]) -> None:
    ends = call_times.end_candidates(draft, began, later)
    counts = [*draft.columns_of("count"), *filter(totals.is_a_count, draft.columns)]
    durations = lengths.duration_candidates(draft, counts if draft.value("count") else [])
    if draft.value("count"):
        durations = named(durations, (vocabulary.MEAN,)) or durations
    # With a unit's own times, a span may be only a part of its work, such as the time on scene.
    is_dispatch = bool(ends and draft.value("on_scene"))
    of_service = any(column.says(vocabulary.SERVICE_ALONE) for column in durations)
    durations, of_service = ([], False) if is_dispatch else (durations, of_service)
    if {"ended", "service_time"} & draft.chosen.keys():
        return
    if (
        "duration" in draft.chosen
        or of_service
        or (durations and not named(ends, vocabulary.ENDED))
    ):
        _choose_duration(draft, durations)
    elif ends:
        call_times.choose_end(draft, began, ends)
    else:
        _choose_among_the_rest(draft)


def _choose_among_the_rest(draft: Draft) -> None:
    """No name says how long a call took. Where no values do either, service_time must."""
    count, other = draft.columns_of("count"), f"{vocabulary.NOT_SERVICE}|{vocabulary.CALENDAR}"
    rest = [c for c in lengths.lengths(draft) if c not in count and not c.says(other)]
    rest = [c for c in rest if not (count and c.says(vocabulary.NOT_A_COUNT))]
    clocks = [column for column in rest if column.kind == "length"]
    if count and len(rest) == 1 and rest[0].says(vocabulary.MEAN):
        clocks = rest
    if clocks or any(lengths.may_be_a_length(column, bool(count)) for column in rest):
        if len(clocks) != 1:
            draft.settle("duration", _OR_NONE, examples(clocks or rest))
        _choose_duration(draft, clocks, "It is the only column that holds lengths of time.")
    elif rest:
        why = f"In place of service_time, if one of these is a call's length: {quoted(rest)}."
        draft.offer("duration", rest[0].name, why)


def _choose_duration(draft: Draft, found: list[Column], why: str = "Its name says so.") -> None:
    column = draft.pick("duration", found, why, _WHICH_DURATION)
    column = totals.for_each_call(draft, column) if draft.value("count") else column
    lengths.choose_unit(draft, column, call_times.timeline(draft))
    if draft.chosen["duration"].why == why:
        typical = spoken(median((seconds := _seconds(draft, column)).filter(seconds > 0)))
        del draft.chosen["duration"]
        draft.choose("duration", column.name, f"{why} Typically {typical}.")
    started, arrived = draft.column("started"), draft.column("arrived")
    if arrived and started and not column.says(vocabulary.SERVICE_ALONE):
        draft.cautions.append(
            f'Check that "{column.name}" leaves out the wait before "{started.name}".'
        )


def _seconds(draft: Draft, column: Column) -> pl.Series:
    unit = draft.value("duration_unit")
    if column.kind == "number":
        return column.amounts * SECONDS.get(unit, 1)
    if draft.value("minutes_as_hours"):
        return parse_seconds(as_minutes(column.cells), "s", True, column.name)
    return column.amounts * (
        60 if unit == "h" and not column.cells.str.contains(":.*:").any() else 1
    )


def _choose_subtraction(draft: Draft, arrived: Column, waited: Column) -> None:
    ended, duration = draft.column("ended"), draft.column("duration")
    if duration and duration.says(vocabulary.SERVICE_ALONE):
        return
    whole = gaps(arrived, ended) if ended else _seconds(draft, duration or waited)
    wait = _seconds(draft, waited)
    if share((whole + 1 >= wait).filter(wait > 0)) < 0.99:
        return
    why = f'The time logged is never less than "{waited.name}", so it includes the wait.'
    caution = f'"{waited.name}" is taken off the service time: see subtract_waited.'
    draft.choose("subtract_waited", True, why, caution)


def _explain_missing_starts(draft: Draft, started: Column) -> None:
    """Left alone, the whole wait of such a call would count as service."""
    missing, ended = started.cells.fill_null("0") == "0", draft.column("ended")
    if not ended or not (part := share(missing & ended.seconds.is_not_null())):
        return
    if started.says(rf"{vocabulary.ANSWERED}|^column \d+$"):
        why = f"These calls ({part:.0%}) ended unanswered. They are demand all the same."
        draft.choose("abandoned", {started.name: ["", *["0"] * ("0" in started.values)]}, why)
    elif part > 0.1:
        draft.offer(
            "where_not", {started.name: [""]}, "To leave out calls that nobody was sent to."
        )
        draft.cautions.append(
            f'{part:.0%} of the calls have no "{started.name}", and count as work from their '
            "arrival. If nobody served them, set where_not."
        )


def _served(draft: Draft, started: Column | None) -> pl.Series | None:
    if (duration := draft.column("duration")) and not draft.value("subtract_waited"):
        return (duration.amounts > 0).fill_null(False)
    if started:
        return started.seconds.is_not_null()
    ended = draft.column("ended")
    return ended.seconds.is_not_null() if ended and ended.filled < 1 else None
