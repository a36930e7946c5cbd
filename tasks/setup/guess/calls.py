"""The first guess at the settings of a log of calls."""

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import Column, gaps, median, named, share, spoken
from tasks.setup.draft import NONE, Draft, Proposal, each_as
from tasks.setup.guess import (
    call_times,
    events,
    intervals,
    labels,
    lengths,
    places,
    several_rows,
    spans,
    time_parts,
)

_WHICH_DURATION = "Which column says how long a call was served?"
_NO_DURATION = Proposal("no column holds the service time", {"duration": NONE})


def guess_calls(draft: Draft) -> None:
    """Fills the draft with the settings for a log of events, of intervals or of single calls."""
    labels.leave_out_outbound(draft)
    time_parts.join_date_parts(draft)
    time_parts.join_dates_to_clocks(draft)
    spans.mark_spans(draft)
    placed = places.set_places_aside(draft)
    split = time_parts.join_split_time(draft)
    if split or not events.choose_events(draft):
        arrived = split or call_times.choose_arrival(draft)
        later = call_times.later_steps(draft, arrived)
        if intervals.choose_totals(draft, arrived, later):
            _guess_handle_time(draft, arrived)
        else:
            _guess_single_calls(draft, arrived, later)
    labels.choose_kinds(draft)
    if call_times.scene_moment(draft):  # which is surer than a length
        placed = {key: choice for key, choice in placed.items() if not key.startswith("on_scene")}
    if not draft.value("count"):
        for setting, (value, why) in placed.items():
            draft.choose(setting, value, why)


def _guess_handle_time(draft: Draft, arrived: Column) -> None:
    """Chooses the service time and the wrap-up for a log of totals by interval."""
    _choose_service(draft, arrived, [])
    if draft.value("duration"):
        lengths.choose_wrap_up(draft, lambda column: intervals.is_of_one_kind(draft, column))


def _guess_single_calls(draft: Draft, arrived: Column, later: list[Column]) -> None:
    """Chooses the settings for a log in which a row is a call, or a part of one.

    `later` are the columns of times that follow the arrival, in order.
    """
    call_times.choose_on_scene(draft, arrived, later)
    started = call_times.choose_start(draft, arrived, later)
    _choose_service(draft, started or arrived, later)
    waited = lengths.choose_wait(draft)
    if draft.value("ended") or draft.value("duration"):
        if waited and not started:
            _choose_subtraction(draft, arrived, waited)
        lengths.choose_wrap_up(draft)
    if not draft.value("backlog"):  # nobody hangs up on one
        labels.choose_outcomes(draft, _served(draft, started))
        if started and "abandoned" not in draft.chosen:
            _explain_missing_starts(draft, started)
    when, work = call_times.moments(draft, arrived), _work(draft, started or arrived)
    grouping = several_rows.find_grouping(draft, when)
    grouping = grouping or several_rows.ringing_together(draft, arrived, when, work)
    if not (grouping and several_rows.choose_fold(draft, grouping, work)):
        labels.choose_id(draft, when)
    labels.choose_units(draft)


def _work(draft: Draft, began: Column) -> pl.Series | None:
    """Each row's seconds of service, or 0 where the caller was not answered."""
    if duration := draft.column("duration"):
        seconds = lengths.in_seconds(draft, duration)
    elif ended := draft.column("ended"):
        seconds = gaps(began, ended)
    elif draft.value("abandoned"):
        seconds = pl.repeat(1.0, draft.rows, eager=True)
    else:
        return None
    seconds = seconds.cast(pl.Float64)
    for name, values in (draft.value("abandoned") or {}).items():
        marks = values if isinstance(values, list) else [values]
        seconds = seconds.set(draft.find(name, "abandoned").has(map(str, marks)), 0.0)
    return seconds


def _choose_service(draft: Draft, began: Column, later: list[Column]) -> None:
    """Chooses one of `ended` and `duration`, or neither if the log has no length."""
    if draft.value("ended") or draft.value("service_time"):
        return
    ends = [] if "ended" in draft.chosen else call_times.end_candidates(draft, began, later)
    durations = [] if "duration" in draft.chosen else _named_durations(draft)
    # With a unit's own times, a span may be only a part of its work, such as the time on scene.
    if ends and draft.value("on_scene"):
        durations = []
    is_of_service = any(column.says(*vocabulary.SERVICE_ALONE) for column in durations)
    has_named_end = bool(named(ends, *vocabulary.ENDED))
    if draft.value("duration") or is_of_service or (durations and not has_named_end):
        _choose_duration(draft, durations, "Its name says so.")
    elif ends:
        call_times.choose_end(draft, began, ends)
    elif "duration" not in draft.chosen:
        _choose_among_the_rest(draft)


def _named_durations(draft: Draft) -> list[Column]:
    """The columns named as a service time. Among an interval's totals, a mean is preferred."""
    if not draft.value("count"):
        return lengths.duration_candidates(draft)
    counts = [*draft.columns_of("count"), *filter(intervals.is_a_count, draft.columns)]
    durations = lengths.duration_candidates(draft, counts)
    return named(durations, vocabulary.MEAN) or durations


def _choose_among_the_rest(draft: Draft) -> None:
    """Chooses `duration` by values, where no name says how long a call took.

    If no column could hold it, nothing is chosen, and the user has to give service_time.
    """
    counts = draft.columns_of("count")
    others = [vocabulary.NOT_SERVICE, vocabulary.CALENDAR]
    if counts:
        others.append(vocabulary.NOT_A_COUNT)
    rest = [c for c in lengths.lengths(draft) if c not in counts and not c.says(*others)]
    sure = [column for column in rest if column.kind == "length"]
    if counts and len(rest) == 1 and rest[0].says(vocabulary.MEAN):
        sure = rest
    if len(sure) == 1:
        _choose_duration(draft, sure, "It is the only column that holds lengths of time.")
    elif possible := [c for c in rest if lengths.may_be_a_length(c, among_totals=bool(counts))]:
        draft.leave_open(
            "duration", _WHICH_DURATION, [*each_as("duration", possible), _NO_DURATION]
        )


def _choose_duration(draft: Draft, found: list[Column], why: str) -> None:
    """Chooses `duration` from the columns `found`, and then its unit."""
    is_guessed = "duration" not in draft.chosen
    column = draft.pick("duration", found, why, _WHICH_DURATION)
    if draft.value("count"):
        column = intervals.for_each_call(draft, column)
    lengths.choose_unit(draft, column, call_times.timeline(draft))
    if is_guessed:
        seconds = lengths.in_seconds(draft, column)
        typical = spoken(median(seconds.filter(seconds > 0)))
        draft.chosen["duration"] = draft.chosen["duration"]._replace(
            why=f"{why} Typically {typical}."
        )
    started = draft.column("started")
    if started and not column.says(*vocabulary.SERVICE_ALONE):
        draft.cautions.append(
            f'Check that "{column.name}" leaves out the wait before "{started.name}".'
        )


def _choose_subtraction(draft: Draft, arrived: Column, waited: Column) -> None:
    """Chooses `subtract_waited` if the logged length seems to include the wait."""
    ended, duration = draft.column("ended"), draft.column("duration")
    if duration and duration.says(*vocabulary.SERVICE_ALONE):
        return
    whole = gaps(arrived, ended) if ended else lengths.in_seconds(draft, duration or waited)
    wait = lengths.in_seconds(draft, waited)
    if share((whole + 1 >= wait).filter(wait > 0)) < 0.99:
        return
    why = f'The time logged is never less than "{waited.name}", so it includes the wait.'
    caution = f'"{waited.name}" is taken off the service time: see subtract_waited.'
    draft.choose("subtract_waited", True, why, caution)


def _explain_missing_starts(draft: Draft, started: Column) -> None:
    """Takes calls that end with no start as hang-ups, or warns of them.

    Left alone, the whole wait of such a call would count as service.
    """
    ended = draft.column("ended")
    if not ended:
        return
    part = share(started.has(["", "0"]) & ended.seconds.is_not_null())
    if part and (started.says(vocabulary.ANSWERED) or started.is_nameless):
        why = "These calls ended unanswered. They still count as demand."
        draft.choose("abandoned", {started.name: started.marks_of_no_time}, why)
    elif part > 0.1:
        why = "To leave out calls that nobody was sent to."
        draft.offer("where_not", {started.name: [""]}, why)
        draft.cautions.append(
            f'Many calls have no "{started.name}", and count as work from their arrival. If '
            "nobody served them, set where_not."
        )


def _served(draft: Draft, started: Column | None) -> pl.Series | None:
    """Which rows show any service. None if the log cannot show that."""
    if (duration := draft.column("duration")) and not draft.value("subtract_waited"):
        return (duration.amounts > 0).fill_null(False)
    if started:
        return started.seconds.is_not_null()
    ended = draft.column("ended")
    return ended.seconds.is_not_null() if ended and ended.filled < 1 else None
