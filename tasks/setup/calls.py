"""Chooses the settings of a log of calls."""

import polars as pl

from tasks.ingest.numbers import SECONDS
from tasks.setup import call_times, labels, lengths, vocabulary
from tasks.setup.columns import DAY_S, Column, gaps, median, named, share, spoken
from tasks.setup.draft import Draft, examples
from watchbill.errors import InputError

_WHICH_DURATION = "Which column says how long a call was served?"


def recognise_calls(draft: Draft) -> None:
    arrived = call_times.choose_arrival(draft)
    if _is_interval_totals(draft, arrived):
        _choose_duration(draft, lengths.duration_candidates(draft))
        return
    later = call_times.later_steps(draft, arrived)
    started = call_times.choose_start(draft, arrived, later)
    call_times.choose_on_scene(draft, arrived, later)
    _choose_service(draft, started or arrived, later)
    waited = lengths.choose_wait(draft)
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
    if "ended" in draft.chosen:
        return
    if (
        "duration" in draft.chosen
        or of_service
        or (durations and not named(ends, vocabulary.ENDED))
    ):
        _choose_duration(draft, durations)
    elif ends:
        call_times.choose_end(draft, began, ends)
    elif others := [c for c in lengths.lengths(draft) if not c.says(vocabulary.NOT_SERVICE)]:
        clocks = [column for column in others if column.kind == "length"]
        if len(clocks) != 1:
            draft.settle("duration", _WHICH_DURATION, examples(clocks or others))
        _choose_duration(draft, clocks, "It is the only column that holds lengths of time.")
    else:
        raise InputError(
            "No column says when a call ended or how long it took, and a plan needs that. Export "
            "one, or name it with --set ended=COLUMN or --set duration=COLUMN."
        )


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


def _is_interval_totals(draft: Draft, arrived: Column) -> bool:
    """Read as a call a row, such a report would plan for 48 calls a day."""
    if arrived.kind not in ("stamp", "clock"):
        return False
    times = (arrived.seconds.drop_nulls() % DAY_S).unique()
    step = next((step for step in (3600, 1800, 900, 600, 300) if (times % step == 0).all()), None)
    counts = named(draft.of_kind("number"), vocabulary.COUNT)
    if not step or not (counts or "count" in draft.chosen):
        return False
    why = "A row is an interval's total, not a call."
    draft.pick("count", counts, why, "Which column holds the calls offered in an interval?")
    draft.choose("interval", f"{step // 60}m", "Every row begins on a multiple of it.")
    labels.choose_kinds(draft)
    return True
