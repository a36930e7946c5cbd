"""Tells a log of interval totals from one with a row a call."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from tasks.setup import call_times, lengths, vocabulary
from tasks.setup.columns import DAY_S, Column, gaps, median, named, share
from tasks.setup.draft import Draft, examples
from watchbill.errors import InputError
from watchbill.settings.values import duration_label

_STEP_MINUTES = (720, 480, 360, 240, 180, 120, 60, 30, 20, 15, 10, 5, 2, 1)
_ROUNDED_S = 300  # calls are often logged to the minute, so a finer step shows nothing by itself
_NEARLY_ALL = 0.98  # leaves room for typing slips, and for the hour that the clocks repeat
# Of the gaps between rows. Were they calls at random, an eighth would then share their time.
_ADJACENT = 0.25
_FULL = 0.7  # of those gaps: bookings, one to a slot, leave more slots empty
_MANY = 8  # calls in an interval; a smaller number could be a room or a party's size
_WHICH_COUNT = "Which column holds the calls offered in an interval?"
_LEAST_SECONDS = 15  # of a call
_ENOUGH_TIMES = 24
_MOST_GROUPS = 50  # queues or sites, each with its row for an interval


def choose_totals(draft: Draft, arrived: Column, later: list[Column]) -> bool:
    """Read as a call a row, such a report would plan for 48 calls a day."""
    if arrived.kind not in ("stamp", "clock") or not (step := _step_s(arrived)):
        return False
    when = call_times.moments(draft, arrived)
    has_mean = any(own.says(vocabulary.MEAN) for own in lengths.duration_candidates(draft))
    is_table = _has_a_row_an_interval(draft, when, step) or (has_mean and step >= _ROUNDED_S)
    other = (vocabulary.MEAN, vocabulary.NOT_A_COUNT, vocabulary.NOT_THE_DEMAND, "time|code")
    numbers = [own for own in draft.of_kind("number") if not own.says("|".join(other))]
    counts = named(numbers, vocabulary.COUNT) if step >= _ROUNDED_S else []
    caution = ""
    if is_table and not counts and "count" not in draft.chosen:
        possible = [column for column in draft.of_kind("number") if _may_count(column)]
        counts = named(possible, (*vocabulary.COUNT, *vocabulary.MAYBE_COUNT))
        if not counts and not _choose_parts(draft, _the_whole(possible)):
            filled = share(when.drop_nulls().unique().sort().diff() == step)
            is_full = step >= _ROUNDED_S and filled > _FULL
            is_plain = arrived.says(vocabulary.INTERVAL) or any(
                median(own.amounts) >= _MANY for own in possible
            )
            if (is_full and is_plain) or not _shows_single_calls(draft, arrived, later):
                counts, caution = possible, "is taken as the number of calls by its values alone."
            elif is_full and possible:
                readings = examples(possible) | {
                    "": f"none does: {when.count():,} calls, one a row"
                }
                draft.settle("count", _WHICH_COUNT, readings)
    if draft.value("count") == "":
        return False
    if not counts and "count" not in draft.chosen:
        if is_table:
            draft.cautions.append(
                "The rows are evenly spaced in time, and each is taken as one call. If a row is an "
                "interval's total, set count and interval."
            )
        return False
    why, counts = "A row is an interval's total, not a call.", _the_whole(counts)
    count = draft.pick("count", counts, why, _WHICH_COUNT)
    if caution and len(counts) == 1:
        draft.cautions.append(f'"{count.name}" {caution}')
    if any(own.cells.has_nulls() for own in draft.columns_of("count")):
        draft.choose("blank_count_is_zero", True, "Some counts are empty, as where no call came.")
    for group in draft.labels(_MOST_GROUPS):
        sums = [own for own in group.values if vocabulary.says(own, vocabulary.ALL_QUEUES)]
        if 0 < len(sums) < len(group.values):
            draft.choose("where_not", {group.name: sums}, "These rows add up the others.")
    _choose_interval(draft, arrived, step)
    if not is_table and when.drop_nulls().n_unique() < _NEARLY_ALL * when.count():
        draft.cautions.append(
            f'Rows that share a time have their "{count.name}" added up. If a row is one call, '
            "remove count and interval."
        )
    return True


def is_a_count(column: Column) -> bool:
    """As "Calls handled" is, though its name speaks of handling."""
    is_timed = column.says("|".join(("time", vocabulary.MEAN, *vocabulary.UNITS.values())))
    return column.kind == "number" and column.says(vocabulary.SERVED_COUNT) and not is_timed


def for_each_call(draft: Draft, duration: Column) -> Column:
    """A sum grows in step with the calls, and a mean does not. Gives the column as a mean."""
    counts = draft.columns_of("count")[:1] + [own for own in draft.columns if is_a_count(own)]
    if "duration_per" not in draft.chosen:
        slope, doubt = _growth(duration, counts[-1])
        says_sum, says_mean = (duration.says(own) for own in (vocabulary.SUM, vocabulary.MEAN))
        # The time is that of the calls answered, unless another count divides it evenly.
        even = [
            own
            for own in counts
            if share((duration.amounts % own.amounts == 0).filter(own.amounts > 1)) > 0.9
        ]
        per = (even or counts)[-1]
        if abs(slope - 0.5) > 2 * doubt:
            is_sum, why = (
                slope > 0.5,
                f'"{duration.name}" grows in step with the calls, so it is their sum.',
            )
        elif says_sum or says_mean or duration.says(vocabulary.HANDLE):
            is_sum, why = (
                says_sum and not says_mean,
                f'The name "{duration.name}" says that it is a sum.',
            )
        else:
            total = (duration.amounts * counts[0].amounts).sum(), duration.amounts.sum()
            options = {
                "": f"a mean: {total[0]:,.0f} in all",
                per.name: f"a sum: {total[1]:,.0f} in all",
            }
            question = (
                f'Is "{duration.name}" the mean for one call, or a sum over the calls of some '
                "column?"
            )
            is_sum, why = bool(draft.settle("duration_per", question, options)), ""
        if is_sum:
            draft.choose("duration_per", per.name, why)
    if not (calls := draft.column("duration_per")) or duration.kind != "number":
        return duration
    means = (duration.amounts / calls.amounts).filter(calls.amounts > 0).round(2)
    return replace(
        duration,
        cells=means.cast(pl.String).extend_constant(None, len(duration.cells) - len(means)),
    )


def is_of_one_kind(draft: Draft, column: Column) -> bool:
    """Whether it is a sum where the duration is one, and else a mean."""
    slope, doubt = _growth(column, draft.columns_of("count")[0])
    is_sum = slope > 0.5 if abs(slope - 0.5) > 2 * doubt else column.says(vocabulary.SUM)
    return is_sum == bool(draft.value("duration_per"))


def _growth(column: Column, count: Column) -> tuple[float, float]:
    """The slope of its log on the count's, with that slope's standard error."""
    rows = pl.DataFrame({"own": column.amounts, "count": count.amounts}).drop_nulls()
    own, counts = np.log(rows.filter(pl.all_horizontal(pl.all() > 0)).to_numpy().T)
    if len(own) < 5 or not counts.std():
        return 0.5, np.inf
    slope, level = np.polyfit(counts, own, 1)
    return float(slope), float(
        (own - slope * counts - level).std() / counts.std() / np.sqrt(len(own) - 2)
    )


def _the_whole(counts: list[Column]) -> list[Column]:
    """Of calls offered, answered and so on, the one that is never below the others.

    A column many times another is no count of those calls, but the time that they took.
    """
    small = [own for own in counts if not any(_is_their_time(own, other) for other in counts)]
    whole = [
        own
        for own in small
        if all(share(own.amounts >= other.amounts) >= _NEARLY_ALL for other in small)
        and (
            len(small) == 1
            or any(_growth(other, own)[0] > 0.7 for other in small if other is not own)
        )
    ]
    is_copy = all(own.cells.equals(whole[0].cells) for own in whole)
    return whole[:1] if whole and is_copy else small


def _is_their_time(column: Column, count: Column) -> bool:
    ratios = (column.amounts / count.amounts).filter(count.amounts > 0)
    return (
        median(ratios) > _LEAST_SECONDS
        and _growth(column, count)[0] > 0.7
        and median(count.amounts) > 2
    )


def _choose_parts(draft: Draft, others: list[Column]) -> bool:
    """Where the calls offered are given only as those answered and those lost."""
    numbers = [
        own for own in draft.of_kind("number") if not own.says(r"time|rate|pct|percent|avg|within")
    ]
    served = [own for own in numbers if is_a_count(own)][:1]
    lost = [own for own in numbers if own.says(vocabulary.LOST_COUNT) and "%" not in own.name][:1]
    if not served or any(
        share(own.amounts >= served[0].amounts) >= _NEARLY_ALL
        and _growth(served[0], own)[0] > 0.7
        and not _is_their_time(own, served[0])
        for own in others
    ):
        return False
    caution = f'"{served[0].name}" leaves out callers who hung up, so demand may be higher.'
    names = [own.name for own in served + lost]
    why = "A row is an interval's total, and these make up its calls."
    draft.choose("count", names if lost else names[0], why, "" if lost else caution)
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
    adjacent = share(times.diff() == step)
    is_unbroken = adjacent == 1 and step >= _ROUNDED_S and len(times) >= _ENOUGH_TIMES / 3
    if (len(times) < _ENOUGH_TIMES and not is_unbroken) or adjacent < _ADJACENT:
        return False
    rows = when.count()
    return len(times) >= _NEARLY_ALL * rows or any(
        pl.DataFrame({"when": when, "group": group.cells}).n_unique() >= _NEARLY_ALL * rows
        and 2 * rows >= len(times) * len(group.values)
        for group in draft.labels(_MOST_GROUPS)
    )


def _may_count(column: Column) -> bool:
    other = [vocabulary.NUMBERED, vocabulary.NOT_A_COUNT, vocabulary.MEAN, *vocabulary.DURATION]
    other += [vocabulary.SERVED_COUNT, vocabulary.LOST_COUNT, r"time|\b(secs?|seconds)\b"]
    other.append(vocabulary.NOT_THE_DEMAND)
    if not column.says(
        f"{vocabulary.COUNTED}|^queued$"
    ):  # "calls per hour" is a count, and "hour" is none
        other += [vocabulary.CALENDAR, vocabulary.NOT_SERVICE, *vocabulary.PRIORITY]
    if column.says("|".join(other)) and not column.says(r"^(num|number)$"):
        return False
    amounts = column.amounts.drop_nulls()
    is_running = share(amounts.diff() > 0) >= _NEARLY_ALL  # numbers the rows
    return share((amounts >= 0) & (amounts % 1 == 0)) >= _NEARLY_ALL and not is_running
