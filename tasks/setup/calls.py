"""Chooses the settings of a log of calls."""

import polars as pl

from tasks.ingest.numbers import SECONDS
from tasks.setup import call_times, false_utc, labels, lengths, time_parts, totals, vocabulary
from tasks.setup.columns import Column, gaps, median, named, share, spoken
from tasks.setup.draft import Draft, examples, quoted

_WHICH_DURATION = "Which column says how long a call was served?"
_OR_NONE = f"{_WHICH_DURATION} If none does, give the mean time with --set service_time=TIME."


def recognise_calls(draft: Draft) -> None:
    arrived = time_parts.join_split_time(draft) or call_times.choose_arrival(draft)
    later = call_times.later_steps(draft, arrived)
    is_totals = totals.choose_totals(draft, arrived, later)
    false_utc.doubt_utc(draft, arrived)
    if is_totals:
        labels.choose_kinds(draft)
        _choose_service(draft, arrived, [])
        return
    started = call_times.choose_start(draft, arrived, later)
    call_times.choose_on_scene(draft, arrived, later)
    _choose_service(draft, started or arrived, later)
    waited = lengths.choose_wait(draft)
    if draft.value("ended") or draft.value("duration"):
        if waited and not started:
            _choose_subtraction(draft, arrived, waited)
        lengths.choose_wrap_up(draft)
    labels.choose_outcomes(draft, _served(draft, started))
    if started and "abandoned" not in draft.chosen:
        _explain_missing_starts(draft, started)
    labels.choose_id(draft, arrived)
    labels.choose_kinds(draft)


def _choose_service(draft: Draft, began: Column, later: list[Column]) -> None:
    ends = call_times.end_candidates(draft, began, later)
    durations = lengths.duration_candidates(draft)
    of_service = any(column.says(vocabulary.SERVICE_ALONE) for column in durations)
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
    count, other = draft.column("count"), f"{vocabulary.NOT_SERVICE}|{vocabulary.CALENDAR}"
    rest = [c for c in lengths.lengths(draft) if c is not count and not c.says(other)]
    rest = [c for c in rest if not (count and c.says(vocabulary.NOT_A_COUNT))]
    clocks = [column for column in rest if column.kind == "length"]
    if clocks or any(lengths.may_be_a_length(column, bool(count)) for column in rest):
        if len(clocks) != 1:
            draft.settle("duration", _OR_NONE, examples(clocks or rest))
        _choose_duration(draft, clocks, "It is the only column that holds lengths of time.")
    elif rest:
        why = f"In place of service_time, if one of these is a call's length: {quoted(rest)}."
        draft.offer("duration", rest[0].name, why)


def _choose_duration(draft: Draft, found: list[Column], why: str = "Its name says so.") -> None:
    column = draft.pick("duration", found, why, _WHICH_DURATION)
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
    missing, ended = started.cells.is_null(), draft.column("ended")
    if not ended or not (part := share(missing & ended.seconds.is_not_null())):
        return
    if started.says(vocabulary.ANSWERED):
        why = f"These calls ({part:.0%}) ended unanswered. They are demand all the same."
        draft.choose("abandoned", {started.name: [""]}, why)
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
