"""Tells a log of interval totals from one with a row a call."""

from datetime import timedelta

import polars as pl

from tasks.setup import lengths, vocabulary
from tasks.setup.columns import DAY_S, Column, gaps, median, named, share
from tasks.setup.draft import Draft
from watchbill.errors import InputError
from watchbill.settings.values import duration_label

_STEP_MINUTES = (720, 480, 360, 240, 180, 120, 60, 30, 20, 15, 10, 5, 2, 1)
_ROUNDED_S = 300  # calls are often logged to the minute, so a finer step shows nothing by itself
_NEARLY_ALL = 0.98  # leaves room for typing slips, and for the hour that the clocks repeat
# Of the gaps between rows. Were they calls at random, an eighth would then share their time.
_ADJACENT = 0.25
_ENOUGH_TIMES = 24
_MOST_GROUPS = 50  # queues or sites, each with its row for an interval


def choose_totals(draft: Draft, arrived: Column, later: list[Column]) -> bool:
    """Read as a call a row, such a report would plan for 48 calls a day."""
    if arrived.kind not in ("stamp", "clock") or not (step := _step_s(arrived)):
        return False
    date = draft.column("date") if arrived.kind == "clock" else None
    when = arrived.seconds + date.seconds if date else arrived.seconds
    is_table = _has_a_row_an_interval(draft, when, step)
    counts = named(draft.of_kind("number"), vocabulary.COUNT) if step >= _ROUNDED_S else []
    caution = ""
    if is_table and not counts and "count" not in draft.chosen:
        possible = [column for column in draft.of_kind("number") if _may_count(column)]
        counts = named(possible, (*vocabulary.COUNT, *vocabulary.MAYBE_COUNT))
        if not counts and not _shows_single_calls(draft, arrived, later):
            counts, caution = possible, "is taken as the number of calls by its values alone."
    if not counts and "count" not in draft.chosen:
        if is_table:
            draft.cautions.append(
                "The rows are evenly spaced in time, and each is taken as one call. If a row is an "
                "interval's total, set count and interval."
            )
        return False
    why = "A row is an interval's total, not a call."
    count = draft.pick("count", counts, why, "Which column holds the calls offered in an interval?")
    if caution and len(counts) == 1:
        draft.cautions.append(f'"{count.name}" {caution}')
    _choose_interval(draft, arrived, step)
    if not is_table and when.drop_nulls().n_unique() < _NEARLY_ALL * when.count():
        draft.cautions.append(
            f'Rows that share a time have their "{count.name}" added up. If a row is one call, '
            "remove count and interval."
        )
    return True


def _shows_single_calls(draft: Draft, arrived: Column, later: list[Column]) -> bool:
    """By a length that is no mean, or a later time that is not just the interval's end."""
    apart = (gaps(arrived, step) for step in later)
    return any(share(own == median(own)) < _NEARLY_ALL for own in apart) or any(
        not column.says(vocabulary.MEAN) for column in lengths.duration_candidates(draft)
    )


def _choose_interval(draft: Draft, arrived: Column, step: int) -> None:
    length = duration_label(timedelta(seconds=step))
    if step > 3600 and "interval" not in draft.chosen:
        raise InputError(
            f"Its rows are totals {length} apart, too coarse to place shifts by. Export totals by "
            "the hour or finer, or a row a call."
        )
    draft.choose("interval", f"{step // 60}m", "Every row begins on a multiple of it.")
    if arrived.says(vocabulary.BY_ITS_END):
        draft.cautions.append(
            f'"{arrived.name}" is taken as the start of each interval. If it is the end, the plan '
            f"will be {length} late: export the start."
        )


def _step_s(arrived: Column) -> int | None:
    """The longest step of a grid that holds the times. In India, hours of UTC begin at :30."""
    times = arrived.seconds.drop_nulls() % DAY_S
    for step in (60 * minutes for minutes in _STEP_MINUTES if len(times)):
        past = times % step
        if share(past == past.mode()[0]) >= _NEARLY_ALL:
            return step
    return None


def _has_a_row_an_interval(draft: Draft, when: pl.Series, step: int) -> bool:
    """One row, or one for each value of a column such as the queue."""
    times = when.drop_nulls().unique().sort()
    if len(times) < _ENOUGH_TIMES or share(times.diff() == step) < _ADJACENT:
        return False
    rows = when.count()
    return len(times) >= _NEARLY_ALL * rows or any(
        pl.DataFrame({"when": when, "group": group.cells}).n_unique() >= _NEARLY_ALL * rows
        and 2 * rows >= len(times) * len(group.values)
        for group in draft.labels(_MOST_GROUPS)
    )


def _may_count(column: Column) -> bool:
    other = [vocabulary.NUMBERED, vocabulary.NOT_A_COUNT, vocabulary.MEAN, *vocabulary.DURATION]
    if not column.says(vocabulary.COUNTED):  # "calls per hour" is a count, and "hour" is none
        other += [vocabulary.CALENDAR, vocabulary.NOT_SERVICE, *vocabulary.PRIORITY]
    if column.says("|".join(other)) and not column.says(r"^(num|number)$"):
        return False
    amounts = column.amounts.drop_nulls()
    is_running = share(amounts.diff() > 0) >= _NEARLY_ALL  # numbers the rows
    return share((amounts >= 0) & (amounts % 1 == 0)) >= _NEARLY_ALL and not is_running
