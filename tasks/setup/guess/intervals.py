"""Tells a log of interval totals from one with a row a call."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import DAY_S, Column, gaps, median, named, share
from tasks.setup.draft import NONE, Draft, Proposal, each_as
from tasks.setup.guess import call_times, lengths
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
_WHY = "A row is an interval's total, not a call."
_LEAST_SECONDS = 15  # of a call
_ENOUGH_TIMES = 24
_MOST_GROUPS = 50  # queues or sites, each with its row for an interval


def choose_totals(draft: Draft, arrived: Column, later: list[Column]) -> bool:
    """Tells whether a row is an interval's totals, and if so chooses the settings for those."""
    if draft.value("count") == NONE or draft.value("fold"):
        return False
    if arrived.kind not in ("stamp", "clock") or not (step := _step_s(arrived)):
        return bool(draft.value("count"))
    when = call_times.moments(draft, arrived)
    if "count" not in draft.chosen:
        _choose_count(draft, arrived, later, step)
    if not draft.value("count"):
        return False
    counts = draft.columns_of("count")
    # A log that writes 0 for no calls leaves a count blank only where it is not known.
    if any(c.cells.has_nulls() and not (c.amounts == 0).any() for c in counts):
        draft.choose("blank_count_is_zero", True, "Some counts are empty, as where no call came.")
    for group in draft.labels(_MOST_GROUPS):
        sums = group.values_saying(vocabulary.ALL_QUEUES)
        if 0 < len(sums) < len(group.values):
            draft.choose("where_not", {group.name: sums}, "These rows add up the others.")
    groups = [] if _appears_once(when) or draft.value("site") else _groups(draft, when)
    if len(groups) == 1 and not groups[0].says(vocabulary.OF_A_PERSON):
        why = (
            "Each interval has a row for each value of this column. To staff them as one queue, "
            "change split_by to site."
        )
        draft.choose("split_by", groups[0].name, why)
    _choose_interval(draft, arrived, step)
    return True


def _choose_count(draft: Draft, arrived: Column, later: list[Column], step: int) -> None:
    """Chooses the column of calls offered, if the rows are totals `step` seconds apart.

    A name that is sure is enough. Otherwise each interval must have its row.
    """
    other = (vocabulary.MEAN, vocabulary.NOT_A_COUNT, vocabulary.NOT_THE_DEMAND, "time|code")
    numbers = [number for number in draft.of_kind("number") if not number.says(*other)]
    if step >= _ROUNDED_S and (counts := named(numbers, *vocabulary.COUNT)):
        draft.pick("count", _the_whole(counts), _WHY, _WHICH_COUNT)
        return
    when = call_times.moments(draft, arrived)
    has_mean = bool(named(lengths.duration_candidates(draft), vocabulary.MEAN))
    is_table = _has_a_row_an_interval(draft, when, step)
    has_ids = any(c.cells.is_unique().all() for c in named(draft.columns, vocabulary.NAMED_CALL_ID))
    if has_ids or not (is_table or (has_mean and step >= _ROUNDED_S)):
        return
    possible = list(filter(_may_count, draft.of_kind("number")))
    if counts := named(possible, *vocabulary.COUNT, *vocabulary.MAYBE_COUNT):
        draft.pick("count", _the_whole(counts), _WHY, _WHICH_COUNT)
        return
    if _choose_parts(draft, _the_whole(possible)) or not possible:
        return
    filled = share(when.drop_nulls().unique().sort().diff() == step)
    is_full = step >= _ROUNDED_S and filled > _FULL
    is_plain = arrived.says(vocabulary.INTERVAL) or any(
        median(c.amounts) >= _MANY for c in possible
    )
    if (is_full and is_plain) or (is_table and not _shows_single_calls(draft, arrived, later)):
        counts = _the_whole(possible)
        if len(counts) == 1:
            caution = f'"{counts[0].name}" is taken as the number of calls by its values alone.'
            draft.choose("count", counts[0].name, _WHY, caution)
        draft.leave_open("count", _WHICH_COUNT, each_as("count", counts))
    elif is_full or not is_table:
        single = Proposal("a row is one call", {"count": NONE})
        draft.leave_open("count", _WHICH_COUNT, [*each_as("count", possible), single])


def is_a_count(column: Column) -> bool:
    """Whether it counts the calls served, as "Calls handled" does, and is no handle time."""
    is_timed = column.says("time", vocabulary.MEAN, *vocabulary.UNITS.values())
    return column.kind == "number" and column.says(vocabulary.SERVED_COUNT) and not is_timed


def for_each_call(draft: Draft, duration: Column) -> Column:
    """Chooses `duration_per` if the column is a sum, and gives it as a mean."""
    if "duration_per" not in draft.chosen:
        _choose_sum_or_mean(draft, duration)
    if not (calls := draft.column("duration_per")) or duration.kind != "number":
        return duration
    means = (duration.amounts / calls.amounts).filter(calls.amounts > 0).round(2).cast(pl.String)
    return replace(duration, cells=means.extend_constant(None, draft.rows - len(means)))


def _choose_sum_or_mean(draft: Draft, duration: Column) -> None:
    """Chooses `duration_per` if `duration` is the sum over an interval's calls, and no mean.

    Against the calls on a log scale, a sum has a slope of 1 and a mean one of 0. Where the slope
    cannot be told from a half, the name decides, or else the user.
    """
    counts = draft.columns_of("count")[:1] + list(filter(is_a_count, draft.columns))
    # The time is that of the calls answered, unless another count divides it evenly.
    even = [
        count
        for count in counts
        if share((duration.amounts % count.amounts == 0).filter(count.amounts > 1)) > 0.9
    ]
    per, name = (even or counts)[-1], duration.name
    slope, error = _growth(duration, counts[-1])
    if abs(slope - 0.5) > 2 * error:
        if slope > 0.5:
            why = f'"{name}" grows in step with the calls, so it is their sum.'
            draft.choose("duration_per", per.name, why)
    elif duration.says(vocabulary.SUM) and not duration.says(vocabulary.MEAN):
        draft.choose("duration_per", per.name, f'The name "{name}" says that it is a sum.')
    elif not duration.says(vocabulary.MEAN, vocabulary.HANDLE):
        proposals = [
            Proposal(f'"{name}" is the mean for one call', {"duration_per": NONE}),
            Proposal(
                f'"{name}" is the sum for the calls in "{per.name}"', {"duration_per": per.name}
            ),
        ]
        draft.leave_open("duration_per", f'Is "{name}" a mean or a sum?', proposals)


def is_of_one_kind(draft: Draft, column: Column) -> bool:
    """Whether it is a sum where the duration is one, and else a mean."""
    slope, error = _growth(column, draft.columns_of("count")[0])
    is_sum = slope > 0.5 if abs(slope - 0.5) > 2 * error else column.says(vocabulary.SUM)
    return is_sum == bool(draft.value("duration_per"))


def _growth(column: Column, count: Column) -> tuple[float, float]:
    """The slope of its logarithm on the count's, with that slope's standard error."""
    rows = pl.DataFrame({"amount": column.amounts, "count": count.amounts}).drop_nulls()
    amounts, counts = np.log(rows.filter(pl.all_horizontal(pl.all() > 0)).to_numpy().T)
    if len(amounts) < 5 or counts.std() < 1e-9:
        return 0.5, np.inf
    slope, level = np.polyfit(counts, amounts, 1)
    scatter = (amounts - slope * counts - level).std()
    return float(slope), float(scatter / counts.std() / np.sqrt(len(amounts) - 2))


def _grows_with(column: Column, count: Column) -> bool:
    """Whether it is roughly in proportion to the count."""
    return _growth(column, count)[0] > 0.7


def _is_never_below(column: Column, other: Column) -> bool:
    return share(column.amounts >= other.amounts) >= _NEARLY_ALL


def _the_whole(counts: list[Column]) -> list[Column]:
    """Of calls offered, answered and so on, the one that is never below the others.

    A column many times another is no count of those calls, but the time that they took.
    """
    small = [c for c in counts if not any(_is_their_time(c, other) for other in counts)]
    for count in small:
        others = [other for other in small if other is not count]
        is_greatest = all(_is_never_below(count, other) for other in others)
        if is_greatest and any(_grows_with(other, count) for other in others):
            return [count]
    return small


def _is_their_time(column: Column, count: Column) -> bool:
    """Whether `column` is the total seconds of the calls in `count`: far larger, and in step."""
    each = median((column.amounts / count.amounts).filter(count.amounts > 0))
    return each > _LEAST_SECONDS and _grows_with(column, count) and median(count.amounts) > 2


def _choose_parts(draft: Draft, others: list[Column]) -> bool:
    """Chooses the calls answered and lost as `count`, unless one of the `others` is their total.

    Gives whether it chose.
    """
    numbers = [c for c in draft.of_kind("number") if not c.says("time|rate|pct|percent|avg|within")]
    served = next(filter(is_a_count, numbers), None)
    if not served or any(
        _is_never_below(other, served)
        and _grows_with(served, other)
        and not _is_their_time(other, served)
        for other in others
    ):
        return False
    why = "A row is an interval's total, and these make up its calls."
    for lost in named(numbers, vocabulary.LOST_COUNT):
        if "%" not in lost.name:
            draft.choose("count", [served.name, lost.name], why)
    caution = f'"{served.name}" leaves out callers who hung up, so demand may be higher.'
    draft.choose("count", served.name, why, caution)
    return True


def _shows_single_calls(draft: Draft, arrived: Column, later: list[Column]) -> bool:
    """Whether a row has a length that is no mean, or a later time other than an interval's end."""
    for step in later:
        apart = gaps(arrived, step)
        if share(apart == median(apart)) < _NEARLY_ALL:
            return True
    return any(not column.says(vocabulary.MEAN) for column in lengths.duration_candidates(draft))


def _choose_interval(draft: Draft, arrived: Column, step: int) -> None:
    length = duration_label(timedelta(seconds=step))
    if step > 3600 and "interval" not in draft.chosen:
        raise InputError(
            f"Its rows are totals {length} apart, too coarse to place shifts by. Export totals by "
            "the hour or finer, or a row for each call."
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
    """Whether an interval has one row, or one for each value of a column such as the queue."""
    times = when.drop_nulls().unique().sort()
    adjacent = share(times.diff() == step)
    is_unbroken = adjacent == 1 and step >= _ROUNDED_S and len(times) >= _ENOUGH_TIMES / 3
    if (len(times) < _ENOUGH_TIMES and not is_unbroken) or adjacent < _ADJACENT:
        return False
    return _appears_once(when) or bool(_groups(draft, when))


def _appears_once(when: pl.Series) -> bool:
    return when.drop_nulls().n_unique() >= _NEARLY_ALL * when.count()


def _groups(draft: Draft, when: pl.Series) -> list[Column]:
    """The columns, such as a queue's name, of which most values have one row in each interval."""
    rows, intervals = when.count(), when.drop_nulls().n_unique()
    return [
        group
        for group in draft.labels(_MOST_GROUPS)
        if pl.DataFrame({"when": when, "group": group.cells}).n_unique() >= _NEARLY_ALL * rows
        and 2 * rows >= intervals * len(group.values)
    ]


def _may_count(column: Column) -> bool:
    """Whether it could count calls: it has whole numbers, and no name that says otherwise."""
    other = [vocabulary.NUMBERED, vocabulary.NOT_A_COUNT, vocabulary.MEAN, *vocabulary.DURATION]
    other += [vocabulary.SERVED_COUNT, vocabulary.LOST_COUNT, r"time|\b(ms|secs?|seconds)\b"]
    other.append(vocabulary.NOT_THE_DEMAND)
    if not column.says(vocabulary.COUNTED, "^queued$"):  # "calls per hour" counts, and "hour" not
        other += [vocabulary.CALENDAR, vocabulary.NOT_SERVICE, *vocabulary.PRIORITY]
    if column.says(*other) and not column.says(r"^(num|number)$"):
        return False
    amounts = column.amounts.drop_nulls()
    is_running = share(amounts.diff() > 0) >= _NEARLY_ALL  # numbers the rows
    is_whole = share((amounts >= 0) & (amounts % 1 == 0)) >= _NEARLY_ALL
    return is_whole and not is_running and column.distinct > 1
