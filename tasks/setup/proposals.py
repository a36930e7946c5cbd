"""Other ways to use a log's columns than the first guess's.

To add one, write a function that takes a LogReading and yields Proposals, and add it to a list at
the foot. One among the rivals is weighed for every log, and makes a question if it passes the tests
and moves a total. One among the cures is weighed only when a test objects to its setting.
"""

from collections.abc import Callable, Iterator

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, Column, follows, gaps, median, share
from tasks.setup.draft import NONE, Proposal, each_as, listed, only_failures
from tasks.setup.guess import call_times, lengths
from tasks.setup.guess.several_rows import returning_ids
from tasks.setup.objections import Objection
from tasks.setup.reading import LogReading
from tasks.setup.totals import TOLERANCE

Proposer = Callable[[LogReading], Iterator[Proposal]]

_MOST_REASONS = 15
_MOST_MARKS = 8  # different values in a column that marks rows


def rivals_of(reading: LogReading) -> Iterator[tuple[str, list[Proposal]]]:
    """Each question that the unused columns raise, with its proposals."""
    for propose, question in _RIVALS[reading.draft.kind].items():
        if proposals := _undecided(reading, propose):
            yield question, proposals


def cures_for(reading: LogReading, objection: Objection) -> list[Proposal]:
    """The proposals that change a setting which the objection is about."""
    return [
        proposal
        for propose in _CURES[reading.draft.kind]
        for proposal in _undecided(reading, propose)
        if proposal.setting in objection.about
    ]


def _undecided(reading: LogReading, propose: Proposer) -> list[Proposal]:
    """What the proposer proposes, less whatever would change a setting that is given."""
    given = reading.draft.given
    return [proposal for proposal in propose(reading) if not given.keys() & proposal.settings]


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


def a_length_with_no_name(reading: LogReading) -> Iterator[Proposal]:
    """A length that no two times explain may be the work, or more of it."""
    source, draft = reading.call_source, reading.draft
    if source.service_time:
        return
    times = draft.of_kind("stamp", "clock")
    for column in reading.unused("length", "number"):
        if not column.is_nameless or lengths.is_no_length(column):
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
        never = ["", "0"] if "0" in started.values else [""]
        says = f'callers with no "{started.name}" hung up'
        yield Proposal(says, {"abandoned": {started.name: never}})
    if source.on_scene or source.folds:
        return
    is_unserved = rows["logged_s"].fill_null(0) == 0
    if share(is_unserved) <= TOLERANCE:
        return
    for column in _marks(reading):
        cells = reading.cells(column).fill_null("")
        idle = [v for v in cells.unique().sort() if share(is_unserved.filter(cells == v)) > 0.95]
        if idle and share(cells.is_in(idle).filter(is_unserved)) > 0.8:
            says = f'{listed(idle)} in "{column.name}" marks callers who hung up'
            yield Proposal(says, {"abandoned": {column.name: idle}})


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
    for column in reading.unused("text", "number"):
        if 1 < column.distinct <= reading.draft.rows / 2 and column.distinct <= 200:
            yield Proposal(f'each "{column.name}" is a queue', {"split_by": column.name})
            says = f'the rows of each "{column.name}" add up, to be staffed as one'
            yield Proposal(says, {"site": column.name})


def blanks_are_zeros(reading: LogReading) -> Iterator[Proposal]:
    yield Proposal("a blank count means that no call came", {"blank_count_is_zero": True})


def another_time_of_failure(reading: LogReading) -> Iterator[Proposal]:
    yield from each_as("failed", reading.unused("stamp", "date"))
    if not reading.fleet.failed:
        numbers = [c for c in reading.unused("number") if c.says(*vocabulary.AGE)]
        yield from each_as("age", numbers)


def rows_with_no_failure(reading: LogReading) -> Iterator[Proposal]:
    failed = reading.column("failed")
    if failed and failed.cells.has_nulls() and not reading.fleet.where_not:
        says = f'rows with no "{failed.name}" are no failures'
        yield Proposal(says, {"where_not": {failed.name: [""]}})


def another_repair(reading: LogReading) -> Iterator[Proposal]:
    yield from each_as("repaired", reading.unused("stamp", "date"))
    yield Proposal("the log does not say when an asset was back", {"repaired": NONE})


def a_repair_with_an_unknown_name(reading: LogReading) -> Iterator[Proposal]:
    failed = reading.draft.column("failed")
    if failed and not (reading.fleet.repaired or reading.fleet.all_clear):
        later = [
            time
            for time in reading.unused("stamp", "date")
            if follows(failed, time) and not time.says(vocabulary.NOT_A_FAILURE, r"\bstart")
        ]
        yield from each_as("repaired", [t for t in later if median(gaps(failed, t)) < 90 * DAY_S])


def marked_rows(reading: LogReading) -> Iterator[Proposal]:
    """Each way in which a column could mark the rows that are failures."""
    if reading.fleet.window_end:
        yield Proposal("no row marks the end of watching", {"window_end": NONE})
    for column in _marks(reading):
        is_few = column.distinct <= 2 or column.is_nameless or column.cells.has_nulls()
        if is_few and not column.says(vocabulary.NOT_A_MARK):
            yield from _as_marks(column)


def a_reason_that_is_failure(reading: LogReading) -> Iterator[Proposal]:
    """Where "Breakdown" is one reason among several, the others may be no failures."""
    fleet = reading.fleet
    if fleet.where or fleet.all_clear or fleet.window_end:
        return
    for column in reading.draft.labels(_MOST_REASONS):
        if column.values_saying(vocabulary.A_FAILURE):
            yield only_failures(column, list(filter(vocabulary.says_broken, column.values)))


def some_reasons(reading: LogReading) -> Iterator[Proposal]:
    """Of the reasons for a stop, those that speak of a fault, or else any one."""
    for column in reading.draft.labels(_MOST_REASONS):
        if column.distinct < 2 or not (column.is_nameless or column.says(vocabulary.OF_THE_FAULT)):
            continue
        faults = [value for value in column.values if vocabulary.says_broken(value)]
        for values in [faults] if faults else [[value] for value in column.values]:
            yield only_failures(column, values)


def a_mark_of_events(reading: LogReading) -> Iterator[Proposal]:
    """A column that marks which rows are events cannot be passed over."""
    if reading.fleet.window_end or reading.fleet.all_clear or reading.fleet.where:
        return
    for column in _marks(reading):
        is_a_mark = column.is_flag or column.filled < 1 - TOLERANCE or _closes(reading, column)
        if is_a_mark and (column.is_nameless or column.says(vocabulary.MARKS_EVENTS)):
            yield from _as_marks(column)


def copies_of_failures(reading: LogReading) -> Iterator[Proposal]:
    fleet = reading.fleet
    if fleet.failed and not fleet.all_clear:
        says = "rows of one asset at one moment are one failure"
        yield Proposal(says, {"id": [*fleet.asset, fleet.failed]})


def _steps_between(reading: LogReading) -> list[Column]:
    """The unused times that come after a call's arrival, and before its end."""
    arrived, end = reading.draft.column("arrived"), reading.draft.column("ended")
    if not arrived or not end:
        return []
    steps = [c for c in reading.unused("stamp", "clock") if not c.says(vocabulary.NOT_A_STEP)]
    return [step for step in steps if follows(arrived, step) and follows(step, end)]


def _marks(reading: LogReading) -> list[Column]:
    """The unused columns of a few values."""
    return [c for c in reading.unused("text", "number") if 1 < c.distinct <= _MOST_MARKS]


def _as_marks(column: Column) -> Iterator[Proposal]:
    """Rows with a blank, or else with any one value, may be no failures."""
    values = list(column.values)
    for mark in [""] if column.cells.has_nulls() else values:
        rest = [value for value in values if value != mark]
        says = f'{listed([mark])} in "{column.name}" marks an asset that still worked'
        yield Proposal(says, {"window_end": {column.name: [mark]}})
        yield only_failures(column, rest)


def _closes(reading: LogReading, column: Column) -> bool:
    """Whether some value comes only in an asset's last row, as the end of watching it does."""
    when = pl.col("failed" if reading.fleet.failed else "age")
    rows = reading.rows.select(
        value=reading.cells(column), is_last=when == when.max().over("site", "asset")
    )
    by_value = rows.group_by("value").agg(pl.col("is_last").all(), pl.len())
    return not by_value.filter("is_last", pl.col("len") >= 3).is_empty()


_RIVALS: dict[str, dict[Proposer, str]] = {
    "calls": {
        other_directions: "Are all of its rows calls that came in?",
        copies_of_rows: "Are rows that are alike the same call?",
        a_start_with_an_unknown_name: "When does service begin?",
        callers_who_left: "Which callers hung up before they were served?",
        unserved_rows: "Are the calls that nobody served demand?",
        a_length_with_no_name: "Which lengths of time are work?",
        hold_is_work: "Is the time on hold an agent's work, or the wait in the queue?",
    },
    "failures": {
        a_mark_of_events: "Is every row a failure?",
        a_reason_that_is_failure: "Which rows are failures?",
        a_repair_with_an_unknown_name: "Does a column say when the asset was back?",
    },
}
_CURES: dict[str, tuple[Proposer, ...]] = {
    "calls": (
        *(another_arrival, times_in_utc, another_start, another_end, another_length, another_unit),
        *(callers_who_left, no_length, rows_of_one_call, queues_or_sites, blanks_are_zeros),
    ),
    "failures": (
        rows_with_no_failure,
        another_time_of_failure,
        another_repair,
        some_reasons,
        marked_rows,
        copies_of_failures,
    ),
}
