"""Other ways to read a log of calls."""

from collections.abc import Iterator

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import Column, follows, share
from tasks.setup.draft import NONE, Proposal, each_as, listed
from tasks.setup.guess import call_times, lengths
from tasks.setup.guess.several_rows import returning_ids
from tasks.setup.reading import LogReading
from tasks.setup.totals import TOLERANCE

_MOST_MARKS = 8  # different values in a column that marks rows


def another_arrival(reading: LogReading) -> Iterator[Proposal]:
    draft = reading.draft
    times = [c for c in draft.of_kind("stamp", "clock") if c is not draft.column("arrived")]
    yield from each_as("arrived", times)
    if reading.call_source.date:
        yield from each_as("date", reading.unused("date"))


def times_in_utc(reading: LogReading) -> Iterator[Proposal]:
    yield Proposal("the times are in UTC", {"times_in_utc": True})


def another_start(reading: LogReading) -> Iterator[Proposal]:
    if reading.call_source.started:
        yield Proposal("service begins as a call comes in", {"started": NONE})
    yield from each_as("started", _steps_between(reading))


def a_start_with_an_unknown_name(reading: LogReading) -> Iterator[Proposal]:
    """Where no time is taken as the start, the wait before one would count as work."""
    if not reading.call_source.started:
        steps = _steps_between(reading)
        yield from each_as("started", [step for step in steps if call_times.is_unknown(step)])


def another_end(reading: LogReading) -> Iterator[Proposal]:
    draft = reading.draft
    began = draft.column("started") or draft.column("arrived")
    if began and not reading.call_source.count and reading.call_source.fold != "events":
        ends = call_times.end_candidates(draft, began, call_times.timeline(draft))
        yield from each_as("ended", [end for end in ends if end is not draft.column("ended")])


def another_length(reading: LogReading) -> Iterator[Proposal]:
    found = lengths.duration_candidates(reading.draft)
    yield from each_as("duration", [c for c in found if c.name not in reading.used_names])


def another_unit(reading: LogReading) -> Iterator[Proposal]:
    duration = reading.draft.column("duration")
    if duration and duration.kind == "number" and not lengths.named_unit(duration):
        yield from lengths.unit_proposals(duration)


def no_length(reading: LogReading) -> Iterator[Proposal]:
    keys = ("ends",) if reading.call_source.fold == "events" else ("ended", "duration")
    yield Proposal("the log does not say how long the work took", dict.fromkeys(keys, NONE))


def an_unknown_length(reading: LogReading) -> Iterator[Proposal]:
    """A length that no two times explain may be the work, or more of it."""
    source, draft = reading.call_source, reading.draft
    if source.service_time:
        return
    times, duration = draft.of_kind("stamp", "clock"), draft.column("duration")
    for column in reading.unused("length", "number"):
        is_unknown = column.is_nameless or (duration and _may_add_to(duration, column))
        if not is_unknown or lengths.is_no_length(column):
            continue
        if not lengths.is_like_a_length(column) or lengths.spanned_by(column, times):
            continue
        if source.fold == "events":
            says = f'a row is a phone that rang, and was answered for "{column.name}"'
            yield Proposal(says, {"fold": "legs", "duration": column.name})
        else:
            wrap_up = [*source.wrap_up, column.name]
            yield Proposal(f'"{column.name}" is more time spent on a call', {"wrap_up": wrap_up})
            yield from each_as("duration", [column])


def hold_is_work(reading: LogReading) -> Iterator[Proposal]:
    """Some systems call the wait in the queue "hold", and others an agent's putting on hold."""
    duration = reading.column("duration")
    if duration and duration.says(vocabulary.TALK) and not duration.says(vocabulary.HANDLE):
        for hold in reading.unused("length", "number"):
            if hold.says(vocabulary.HOLD) and not lengths.is_no_length(hold):
                wrap_up = [*reading.call_source.wrap_up, hold.name]
                yield Proposal(f'an agent is busy during "{hold.name}"', {"wrap_up": wrap_up})


def other_directions(reading: LogReading) -> Iterator[Proposal]:
    """Beside "Inbound", a value that we do not know may mean a call made outward."""
    for column in reading.draft.labels(_MOST_MARKS):
        values = reading.draft.sample.find(column.name, "").values
        others = [value for value in values if not vocabulary.says(value, vocabulary.INWARD)]
        known = reading.call_source.outbound.get(column.name, ())
        if len(others) < len(values) and set(others) - set(known):
            says = f'{listed(others)} in "{column.name}" marks calls that never queued'
            yield Proposal(says, {"outbound": {column.name: others}})


def callers_who_left(reading: LogReading) -> Iterator[Proposal]:
    """A column that marks just the calls with no service may mark those who hung up."""
    source, rows = reading.call_source, reading.rows
    if source.abandoned or source.count or source.service_time or source.fold == "events":
        return
    started = reading.column("started")
    if started and not started.says(vocabulary.DISPATCHED) and started.filled < 1 - TOLERANCE:
        says = f'callers with no "{started.name}" hung up'
        yield Proposal(says, {"abandoned": {started.name: started.marks_of_no_time}})
    ended = reading.column("ended")
    # A ticket with no end is still open, and nobody has hung up.
    is_of_tickets = ended and ended.says(vocabulary.CLOSED)
    if source.on_scene or source.folds or is_of_tickets:
        return
    is_unserved = rows["logged_s"].fill_null(0) == 0
    if share(is_unserved) <= TOLERANCE:
        return
    for column in reading.unused_labels(_MOST_MARKS):
        cells = reading.cells(column).fill_null("")
        idle = [v for v in cells.unique().sort() if share(is_unserved.filter(cells == v)) > 0.95]
        if 0 < len(idle) < cells.n_unique() and share(cells.is_in(idle).filter(is_unserved)) > 0.8:
            says = f'{listed(idle)} in "{column.name}" marks callers who hung up'
            yield Proposal(says, {"abandoned": {column.name: idle}})


def outcomes_that_say_lost(reading: LogReading) -> Iterator[Proposal]:
    """An outcome such as "busy" may mark a caller who was lost, though the row has a length."""
    source, draft = reading.call_source, reading.draft
    is_of_phones = source.outbound or source.abandoned or draft.speaks_of(vocabulary.OF_PHONES)
    if source.folds or source.count or source.on_scene or not is_of_phones:
        return
    for column in draft.labels(2 * _MOST_MARKS):
        known = [*source.abandoned.get(column.name, ()), *source.where_not.get(column.name, ())]
        lost = column.values_saying(vocabulary.NOT_PUT_THROUGH, vocabulary.HUNG_UP)
        is_outcome = column.says(vocabulary.OUTCOME) or column.values_saying("^abandon(ed)?$")
        if is_outcome and set(lost) - set(known):
            lost = list(dict.fromkeys([*source.abandoned.get(column.name, ()), *lost]))
            says = f'{listed(lost)} in "{column.name}" marks callers who were not served'
            yield Proposal(says, {"abandoned": {column.name: lost}})


def rows_that_only_seem_one_call(reading: LogReading) -> Iterator[Proposal]:
    """A few rows may share a value by chance, if its column is not named as an id."""
    key = reading.column("id")
    is_unknown = key and key.kind != "stamp" and not key.says(vocabulary.ANY_CALL_ID)
    is_seldom_shared = len(reading.events) > 0.85 * len(reading.rows)
    if is_unknown and is_seldom_shared and reading.call_source.fold == "legs":
        yield Proposal("each row is a call", {"fold": "none"})


def unserved_rows(reading: LogReading) -> Iterator[Proposal]:
    """Calls that nobody served, and that are left out, may have been callers who gave up."""
    source = reading.call_source
    for name in source.where_not.keys() & source.abandoned.keys():
        says = f'callers with {listed(source.where_not[name])} in "{name}" wanted a person too'
        lost = [*source.abandoned[name], *source.where_not[name]]
        yield Proposal(says, {"where_not": NONE, "abandoned": {name: lost}})


def copies_of_rows(reading: LogReading) -> Iterator[Proposal]:
    """Two calls are hardly ever alike in every cell, down to the second."""
    source, columns = reading.call_source, reading.draft.sample.columns
    has_seconds = share(reading.rows["arrived"].dt.second() > 0) > 0.5
    if source.id or source.count or not has_seconds or len(columns) < 3:
        return
    rows = pl.DataFrame({str(number): column.cells for number, column in enumerate(columns)})
    if rows.n_unique() < (1 - TOLERANCE) * len(rows):
        filled = [column.name for column in columns if not column.cells.has_nulls()]
        yield Proposal(
            "rows that are alike in every cell are copies", {"id": filled, "fold": "none"}
        )


def rows_of_one_call(reading: LogReading) -> Iterator[Proposal]:
    for grouping in returning_ids(reading.draft):
        name = grouping.key[0].name
        settings = {"fold": "updates", "id": name} | grouping.reach
        yield Proposal(f'rows that share "{name}" are changes to one call', settings)
        if not reading.call_source.service_time:
            says = f'rows that share "{name}" are parts of one call, whose times add up'
            yield Proposal(says, settings | {"fold": "legs"})


def queues_or_sites(reading: LogReading) -> Iterator[Proposal]:
    for column in reading.unused_labels(min(reading.draft.rows // 2, 200)):
        yield Proposal(f'each "{column.name}" is a queue', {"split_by": column.name})
        says = f'the rows of each "{column.name}" add up, to be staffed as one'
        yield Proposal(says, {"site": column.name})


def blanks_are_zeros(reading: LogReading) -> Iterator[Proposal]:
    yield Proposal("a blank count means that no call came", {"blank_count_is_zero": True})


# Each with the question that it raises.
RIVALS = {
    other_directions: "Are all of its rows calls that came in?",
    copies_of_rows: "Are rows that are alike the same call?",
    a_start_with_an_unknown_name: "When does service begin?",
    callers_who_left: "Which callers hung up before they were served?",
    outcomes_that_say_lost: "Which callers hung up before they were served?",
    rows_that_only_seem_one_call: "Are rows that share a value one call?",
    unserved_rows: "Are the calls that nobody served demand?",
    an_unknown_length: "Which lengths of time are work?",
    hold_is_work: "Is the time on hold an agent's work, or the wait in the queue?",
}
CURES = (
    *(another_arrival, times_in_utc, another_start, another_end, another_length, another_unit),
    *(callers_who_left, no_length, rows_of_one_call, queues_or_sites, blanks_are_zeros),
)


def _steps_between(reading: LogReading) -> list[Column]:
    """The unused times that come after a call's arrival, and before the scene or else its end."""
    draft = reading.draft
    arrived, end = draft.column("arrived"), draft.column("ended")
    if not arrived or not end:
        return []
    latest = draft.column("on_scene") or end
    steps = [c for c in reading.unused("stamp", "clock") if not c.says(vocabulary.NOT_A_STEP)]
    return [step for step in steps if follows(arrived, step) and follows(step, latest)]


def _may_add_to(duration: Column, column: Column) -> bool:
    """Whether the duration is talk alone, and the column another time whose name is not known."""
    is_a_time = column.kind == "length" or column.says(r"\btime\b")
    is_known = column.says(vocabulary.SPAN, vocabulary.EXTREME, vocabulary.SUM, vocabulary.MEAN)
    if not duration.says(vocabulary.TALK) or not is_a_time or is_known:
        return False
    # One that is never less than the talk is the whole call, with its ringing.
    return share(column.amounts < duration.amounts) > TOLERANCE
