"""Other ways to read a log of failures."""

from collections.abc import Iterator

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, Column, determines, follows, gaps, is_offset, median
from tasks.setup.draft import NONE, Proposal, each_as, listed, only_failures
from tasks.setup.guess.planned_work import goes_with
from tasks.setup.reading import LogReading
from tasks.setup.totals import TOLERANCE

_MOST_REASONS = 40
_MOST_MARKS = 8  # different values in a column that marks rows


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
        soon = [time for time in later if median(gaps(failed, time)) < 90 * DAY_S]
        yield from each_as("repaired", [time for time in soon if not is_offset(failed, time)])


def marked_rows(reading: LogReading) -> Iterator[Proposal]:
    """Each way in which a column could mark the rows that are failures."""
    if reading.fleet.window_end:
        yield Proposal("no row marks the end of watching", {"window_end": NONE})
    for column in reading.unused_labels(_MOST_MARKS):
        is_few = column.distinct <= 2 or column.is_nameless or column.cells.has_nulls()
        if is_few and not column.says(vocabulary.NOT_A_MARK):
            yield from _as_marks(column)


def rows_that_say_failure(reading: LogReading) -> Iterator[Proposal]:
    """Where only some values of a column speak of a fault, the others may be no failures."""
    fleet = reading.fleet
    if fleet.where or fleet.all_clear or fleet.window_end:
        return
    for column in reading.draft.labels(_MOST_REASONS):
        # Under "Cause", "Corrosion" is as much a failure as "Electrical fault".
        # A column that over a tenth of the rows leave empty holds details too.
        is_a_detail = column.says(vocabulary.WHAT_FAILED) or column.filled < 0.9
        faults = list(filter(vocabulary.says_broken, column.values))
        if column.values_saying(vocabulary.A_FAILURE) or (faults and not is_a_detail):
            yield only_failures(column, faults)


def kinds_of_order(reading: LogReading) -> Iterator[Proposal]:
    """Where the kinds of work are codes that we do not know, any one may be the repairs."""
    if reading.fleet.where or reading.fleet.all_clear:
        return
    for column in reading.unused_labels(_MOST_MARKS):
        if not column.says(vocabulary.KIND_OF_ORDER) or column.values_saying(vocabulary.BROKEN):
            continue
        if not goes_with(column, reading.draft.column("asset")):
            yield from (only_failures(column, [value]) for value in column.values)


def rows_that_say_otherwise(reading: LogReading) -> Iterator[Proposal]:
    """A row that was cancelled, or whose reason may be planned work, may be no failure."""
    fleet = reading.fleet
    if fleet.all_clear:
        return
    for column in reading.draft.labels(_MOST_REASONS):
        doubtful = column.values_saying(vocabulary.WITHDRAWN)
        if column.says(vocabulary.OF_THE_FAULT):
            planned = column.values_saying(vocabulary.MAYBE_PLANNED)
            doubtful += [value for value in planned if not vocabulary.says_broken(value)]
        values = list(dict.fromkeys([*fleet.where_not.get(column.name, ()), *doubtful]))
        rest = [value for value in column.values if value not in values]
        if not (doubtful and rest):
            continue
        says = f'rows with {listed(values, 12)} in "{column.name}" are no failures'
        if fleet.where_not.keys() <= {column.name}:
            yield Proposal(says, {"where_not": {column.name: values}})
        elif not fleet.where:  # a second column in where_not would leave out fewer rows
            as_before = {name: list(marks) for name, marks in fleet.where_not.items()}
            yield Proposal(says, {"where": {column.name: [*rest, ""]}, "where_not": as_before})


def rows_that_are_no_changes(reading: LogReading) -> Iterator[Proposal]:
    """A state that is taken for working only as it lasts long may be the wrong one, or none."""
    for name, values in reading.fleet.all_clear.items():
        is_named = any(vocabulary.says(value, vocabulary.ALL_CLEAR, "^on$") for value in values)
        states = reading.draft.find(name, "all_clear")
        if not (is_named or states.distinct == 2 or states.values_saying(vocabulary.BROKEN)):
            yield Proposal(f'"{name}" does not say when an asset works', {"all_clear": NONE})


def a_finer_asset(reading: LogReading) -> Iterator[Proposal]:
    """A line, a system or a model may be a group, whose assets another column tells apart."""
    asset, rows = reading.draft.column("asset"), reading.draft.rows
    if not asset or asset.says(*vocabulary.SURELY_AN_ASSET):
        return
    for column in reading.unused_labels(rows // 2):
        is_a_name = column.kind == "text" or column.says(vocabulary.AN_ID)
        if is_a_name and column.distinct >= 2 * asset.distinct and determines(column, asset):
            yield from each_as("asset", [column])


def some_reasons(reading: LogReading) -> Iterator[Proposal]:
    """Of the reasons for a stop, those that speak of a fault, or else any one."""
    for column in reading.draft.labels(_MOST_REASONS):
        if column.distinct < 2 or not (column.is_nameless or column.says(vocabulary.OF_THE_FAULT)):
            continue
        if faults := list(filter(vocabulary.says_broken, column.values)):
            yield only_failures(column, faults)
        else:
            commonest = list(column.values)[: 2 * _MOST_MARKS]
            yield from (only_failures(column, [value]) for value in commonest)


def a_mark_of_events(reading: LogReading) -> Iterator[Proposal]:
    """A column that marks which rows are events cannot be passed over."""
    if reading.fleet.window_end or reading.fleet.all_clear or reading.fleet.where:
        return
    for column in reading.unused_labels(_MOST_MARKS):
        is_a_mark = column.is_flag or column.filled < 1 - TOLERANCE or _closes(reading, column)
        if is_a_mark and (column.is_nameless or column.says(vocabulary.MARKS_EVENTS)):
            yield from _as_marks(column)


def copies_of_failures(reading: LogReading) -> Iterator[Proposal]:
    fleet = reading.fleet
    if fleet.failed and not fleet.all_clear:
        says = "rows of one asset at one moment are one failure"
        yield Proposal(says, {"id": [*fleet.asset, fleet.failed]})


# Each with the question that it raises.
RIVALS = {
    a_mark_of_events: "Is every row a failure?",
    rows_that_say_failure: "Which rows are failures?",
    kinds_of_order: "Which kinds of work are the repairs of failures?",
    rows_that_say_otherwise: "Is every row a failure?",
    rows_that_are_no_changes: "Is each row a change between working and failed?",
    a_finer_asset: "Which column names the asset that failed?",
    a_repair_with_an_unknown_name: "Does a column say when the asset was back?",
}
CURES = (
    rows_with_no_failure,
    another_time_of_failure,
    another_repair,
    rows_that_say_failure,
    some_reasons,
    marked_rows,
    copies_of_failures,
)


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
