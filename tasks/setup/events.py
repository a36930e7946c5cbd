"""Reads a log with a row for each step of a call: which events begin and end it."""

import polars as pl

from tasks.setup import lengths, vocabulary
from tasks.setup.columns import Column, named, share
from tasks.setup.draft import Draft
from tasks.setup.several_rows import Grouping

_MOST_EVENTS = 60
_MOSTLY = 0.8


def choose_events(draft: Draft, grouping: Grouping) -> bool:
    """False unless some event plainly opens nearly every call."""
    if draft.value("fold") not in (None, "events") or {"ended", "duration"} & draft.given.keys():
        return False
    if "fold" not in draft.chosen and grouping.varies(grouping.when) < 0.5:
        return False
    columns = [own for own in draft.labels(_MOST_EVENTS) if own not in grouping.key]
    told = [_places(grouping, own) for own in columns]
    found = [
        (own, places)
        for own, places in zip(columns, told, strict=True)
        if _opening(places, grouping)
    ]
    if not found:
        return False
    column, places = max(
        found, key=lambda own: sum(map(bool, map(vocabulary.step_of_event, own[0].values)))
    )
    steps = {value: vocabulary.step_of_event(value) for value in places["value"]}
    if (
        "fold" not in draft.chosen
        and lengths.duration_candidates(draft)
        and "ends" not in steps.values()
    ):
        return False  # the legs of a call, each with its own length
    arrives = _opening(places, grouping)
    rest = places.filter(~pl.col("value").is_in(arrives))
    lost = [value for value in rest["value"] if steps[value] == "abandoned"]
    ends = [value for value in rest["value"] if steps[value] == "ends"]
    closings = [value for value in rest["value"] if steps[value] == "closes"]
    unknown = [
        value for value in rest.filter(pl.col("last") > _MOSTLY)["value"] if not steps[value]
    ]
    # A record's closing ends a call only where nothing else has.
    ends += closings + unknown
    if not ends and "service_time" not in draft.chosen and not any(steps.values()):
        return False
    draft.choose("fold", "events", "A row is a step of a call.")
    draft.choose("arrives", {column.name: arrives}, "It is the first event of nearly every call.")
    if ends:
        why = "Service runs until the first of these."
        caution = (
            f'{", ".join(unknown)} in "{column.name}" is taken as a call\'s end, as it comes last.'
        )
        draft.choose("ends", {column.name: ends}, why, caution * bool(unknown))
    if lost:
        draft.choose(
            "abandoned",
            {column.name: lost},
            "These callers left before service. They are demand all the same.",
        )
    if steps[arrives[0]] != "starts":
        _choose_start(
            draft, grouping, column, rest.filter(~pl.col("value").is_in([*ends, *lost])), lost
        )
    key = grouping.key + _of_several(draft, grouping, column, arrives)
    draft.choose(
        "id", Grouping(key, grouping.when).names, "It is the same for all the events of a call."
    )
    return True


def _places(grouping: Grouping, column: Column) -> pl.DataFrame:
    """By value: the calls that have it, its rows in each, and how often it is first and last."""
    rows = grouping.rows.with_columns(value=column.cells.gather(grouping.rows["row"])).drop_nulls(
        "value"
    )
    when = pl.col("when")
    rows = rows.with_columns(
        first=when == when.min().over("call"),
        last=when == when.max().over("call"),
        at=when.rank().over("call"),
    )
    by_call = rows.group_by("value", "call").agg(
        pl.col("first", "last").any(), pl.col("at").min(), rows=pl.len()
    )
    found = by_call.group_by("value").agg(
        pl.col("first", "last", "rows", "at").mean(), calls=pl.len()
    )
    return found.sort("at", "value")


def _opening(places: pl.DataFrame, grouping: Grouping) -> list[str]:
    first = places.filter(pl.col("first") > _MOSTLY, pl.col("last") < 0.5).sort(
        "calls", "value", descending=[True, False]
    )
    first = first.filter(pl.col("calls") > 0.6 * grouping.calls)
    values = [own for own in first["value"] if not vocabulary.is_outcome_of_a_leg(own)]
    by_name = [own for own in values if vocabulary.step_of_event(own) == "arrives"]
    # A switch may log the dialled number or a menu before the queue.
    queued = [own for own in places["value"] if vocabulary.says(own, vocabulary.ENTERS_THE_QUEUE)]
    return (queued if values and queued else by_name or values)[:1]


def _choose_start(
    draft: Draft, grouping: Grouping, column: Column, middle: pl.DataFrame, lost: list[str]
) -> None:
    steps = {value: vocabulary.step_of_event(value) for value in middle["value"]}
    starts = [value for value, step in steps.items() if step == "starts"]
    unknown = [
        value
        for value in middle.filter(pl.col("calls") > grouping.calls / 2)["value"]
        if not steps[value]
    ]
    why = "Waiting before this is not work."
    if starts:
        rows = grouping.rows.with_columns(value=column.cells.gather(grouping.rows["row"]))
        begun = rows.group_by("call").agg(pl.col("value").is_in([*starts, *lost]).any())["value"]
        # A ticket may be resolved with no step between, and was then no caller who gave up.
        if share(begun) > 0.95 or not all(
            vocabulary.says(own, vocabulary.OF_A_TICKET) for own in starts
        ):
            draft.choose("starts", {column.name: starts}, why)
    elif len(unknown) == 1:
        caution = (
            f'{unknown[0]} in "{column.name}" is taken as the start of service by its place alone.'
        )
        draft.choose("starts", {column.name: unknown}, why, caution)
    elif unknown:
        calls = dict(middle.select("value", "calls").rows())
        options = {own: f"in {calls[own]:,} of {grouping.calls:,} calls" for own in unknown}
        draft.settle_rows("starts", "Which event says that service began?", column, options)


def _of_several(
    draft: Draft, grouping: Grouping, column: Column, arrives: list[str]
) -> list[Column]:
    """The queue or unit, where one call can have several, each with its own events."""
    came = (
        grouping.having(came=column.cells.is_in(arrives)).group_by("call").agg(pl.col("came").sum())
    )
    parts = named(draft.of_kind("text", "number"), (*vocabulary.UNIT, *vocabulary.QUEUE))
    return [
        own
        for own in parts[:1]
        if (came["came"] > 1).any() and own.filled > 0.98 and grouping.varies(own.cells)
    ]
