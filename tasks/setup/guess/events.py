"""Reads a log with a row for each step of a call: which events begin and end it."""

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import Column, named, share
from tasks.setup.draft import NONE, Draft, Proposal, listed
from tasks.setup.guess import call_times, lengths, several_rows
from tasks.setup.guess.several_rows import Grouping

_MOST_EVENTS = 60
_MOSTLY = 0.8


def choose_events(draft: Draft) -> bool:
    """Chooses the settings for a log with a row for each step of a call. False if it is not one.

    It is one if a single time moves from row to row of a call, and one event opens nearly every
    call. For a log of updates, it puts the times of the updates out of play.
    """
    times = draft.columns_of("arrived")
    steps = call_times.timeline(draft)
    changes = named(draft.of_kind("stamp", "clock"), vocabulary.OF_UPDATES)
    times = times or [time for time in steps + changes if time.filled > 0.9]
    if not times:
        return False
    grouping = several_rows.find_grouping(draft, call_times.moments(draft, times[0]))
    if not grouping:
        return False
    several_rows.leave_out_update_times(draft, grouping)
    moving = [t for t in times if t in draft.columns and grouping.varies(t.seconds) > 0.5]
    others = [step for step in call_times.timeline(draft) if step not in moving]
    if len(moving) != 1 or len(others) > 1 or named(others, *vocabulary.ENDED):
        return False
    if (
        draft.value("fold") not in (None, "events")
        or draft.value("ended")
        or draft.value("duration")
    ):
        return False
    if not _choose_steps(draft, Grouping(grouping.key, call_times.moments(draft, moving[0]))):
        return False
    draft.choose("arrived", moving[0].name, "It is the time of each event.")
    call_times.choose_arrival(draft)
    return True


def _choose_steps(draft: Draft, grouping: Grouping) -> bool:
    """Chooses the events that open, start and end a call. False if no column holds events."""
    labels = [label for label in draft.labels(_MOST_EVENTS) if label not in grouping.key]
    places_in = {label: _places(grouping, label) for label in labels}
    opening = [label for label in labels if _opening(places_in[label], grouping)]
    if not opening:
        return False
    column = max(opening, key=_known_events)
    arrives = _opening(places_in[column], grouping)
    places = _places(grouping.only_calls_with(column.has(arrives)), column)
    steps = {value: vocabulary.step_of_event(value) for value in places["value"]}
    is_legs = lengths.duration_candidates(draft) and "ends" not in steps.values()
    if is_legs and "fold" not in draft.chosen:  # each row has a length of its own
        return False
    grouping = grouping.only_calls_with(column.has(arrives))
    rest = places.filter(~pl.col("value").is_in(arrives))
    lost = [value for value in rest["value"] if steps[value] == "abandoned"]
    unknown = [v for v in rest.filter(pl.col("last") > _MOSTLY)["value"] if not steps[v]]
    # A record's closing ends a call only where nothing else has.
    ends = [value for value in rest["value"] if steps[value] in ("ends", "closes")] + unknown
    if not ends and "service_time" not in draft.chosen and not any(steps.values()):
        return False
    draft.choose("fold", "events", "A row is a step of a call.")
    draft.choose("arrives", {column.name: arrives}, "It is the first event of nearly every call.")
    if ends and not draft.value("service_time"):
        caution = (
            f'{listed(unknown)} in "{column.name}" is taken as a call\'s end, as it comes last.'
        )
        why = "Service runs until the first of these."
        draft.choose("ends", {column.name: ends}, why, caution if unknown else "")
    if lost:
        why = "These callers left before service. They still count as demand."
        draft.choose("abandoned", {column.name: lost}, why)
    if steps[arrives[0]] != "starts" and draft.value("ends") != NONE:
        middle = rest.filter(~pl.col("value").is_in([*ends, *lost]))
        _choose_start(draft, grouping, column, middle, lost)
    key = grouping.key + _choose_queue(draft, grouping, column, arrives)
    why = "It is the same for all the events of a call."
    draft.choose("id", Grouping(key, grouping.when).names, why)
    return True


def _known_events(column: Column) -> int:
    return sum(vocabulary.step_of_event(value) is not None for value in column.values)


def _places(grouping: Grouping, column: Column) -> pl.DataFrame:
    """A row for each value: the `calls` that have it, and its mean place `at` in them.

    `first` and `last` are the shares of those calls that it opens and closes.
    """
    when = pl.col("when")
    rows = grouping.with_values(value=column.cells).drop_nulls("value")
    rows = rows.with_columns(
        first=when == when.min().over("call"),
        last=when == when.max().over("call"),
        at=when.rank().over("call"),
    )
    by_call = rows.group_by("value", "call").agg(pl.col("first", "last").any(), pl.col("at").min())
    found = by_call.group_by("value").agg(pl.col("first", "last", "at").mean(), calls=pl.len())
    return found.sort("at", "value")


def _opening(places: pl.DataFrame, grouping: Grouping) -> list[str]:
    """The event that opens nearly every call, if one does."""
    first = places.filter(pl.col("first") > _MOSTLY, pl.col("last") < 0.5)
    usual = first.filter(pl.col("calls") > 0.6 * grouping.calls)
    usual = usual.sort("calls", "value", descending=[True, False])
    values = [value for value in usual["value"] if not vocabulary.is_outcome_of_a_leg(value)]
    by_name = [value for value in values if vocabulary.step_of_event(value) == "arrives"]
    # A switch may log the dialled number or a menu before the queue.
    queued = [v for v in places["value"] if vocabulary.says(v, vocabulary.ENTERS_THE_QUEUE)]
    # A log may hold other ids too, such as those of calls made outward.
    if queued and (values or queued[0] in first["value"]):
        return queued[:1]
    return (by_name or values)[:1]


def _choose_start(
    draft: Draft, grouping: Grouping, column: Column, middle: pl.DataFrame, lost: list[str]
) -> None:
    """Chooses the events that start service, from those in the `middle` of a call.

    `lost` are the events that mark a hang-up.
    """
    steps = {value: vocabulary.step_of_event(value) for value in middle["value"]}
    starts = [value for value, step in steps.items() if step == "starts"]
    usual = middle.filter(pl.col("calls") > grouping.calls / 2)["value"]
    unknown = [value for value in usual if not steps[value]]
    why = "Waiting before this is not work."
    if starts:
        rows = grouping.with_values(begun=column.has([*starts, *lost]))
        begun = rows.group_by("call").agg(pl.col("begun").any())["begun"]
        # A ticket may be resolved with no step between, and was then no caller who gave up.
        is_ticket = all(vocabulary.says(start, vocabulary.OF_A_TICKET) for start in starts)
        if share(begun) > 0.95 or not is_ticket:
            draft.choose("starts", {column.name: starts}, why)
    elif len(unknown) == 1:
        caution = (
            f'{unknown[0]} in "{column.name}" is taken as the start of service only because of '
            "its order among the events."
        )
        draft.choose("starts", {column.name: unknown}, why, caution)
    elif unknown:
        proposals = [
            Proposal(f"service begins at {value}", {"starts": {column.name: [value]}})
            for value in unknown
        ]
        proposals.append(Proposal("the log does not say how long the work took", {"ends": NONE}))
        draft.leave_open("starts", "Which event says that service began?", proposals)


def _choose_queue(
    draft: Draft, grouping: Grouping, column: Column, arrives: list[str]
) -> list[Column]:
    """The queue or unit, where one call comes to several, each with its own events."""
    arrivals = Grouping(grouping.key, grouping.when.set(~column.has(arrives), None))
    if arrivals.calls == len(arrivals.rows):
        return []

    def parts_calls(label: Column) -> bool:
        """Whether a call's arrivals differ in it, and its other steps have one of their values."""
        rows = grouping.with_values(value=label.cells, came=column.has(arrives))
        has_arrival = rows.select(pl.col("came").any().over("call", "value")).to_series()
        return arrivals.varies(label.cells) > 0.5 and share(has_arrival) > 0.9

    labels = [label for label in draft.labels(max(20, draft.rows // 20)) if label.filled > 0.98]
    parts = list(filter(parts_calls, labels))
    if units := named(parts, *vocabulary.UNIT):
        return units[:1]
    queues = named(parts, vocabulary.QUEUE) or [
        p for p in parts if not p.says(vocabulary.OF_A_PERSON)
    ]
    if queues:
        why = "A call that is passed to a second queue is a call there too."
        draft.choose("split_by", queues[0].name, why)
    return queues[:1]
