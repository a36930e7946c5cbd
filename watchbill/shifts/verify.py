"""Checks a schedule against its rules by plain counting, with none of the solver's arrays."""

from collections.abc import Iterator
from datetime import timedelta

from watchbill.errors import WatchbillError
from watchbill.settings.shifts import ShiftRules, breaks_of, start_minutes
from watchbill.settings.values import minutes
from watchbill.shifts.schedule import (
    Schedule,
    Shift,
    Solution,
    open_minutes,
    open_slots,
    staff_by_shift,
)
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, minute_label


def broken_rules(schedule: Schedule) -> list[str]:
    """One sentence for each rule that the schedule breaks."""
    rules = schedule.rules
    problems: list[str] = []
    starts = set(start_minutes(rules))
    for shift in schedule.shifts:
        problems += _shift_problems(shift, starts, rules)
    if not all(
        0 <= shift.start_minute < WEEK_MINUTES and shift.staff % 1 == 0 for shift in schedule.shifts
    ):
        return problems  # such a shift cannot be counted
    if schedule.scheduled[~open_slots(rules)].any():
        problems.append("staff are scheduled outside open.")
    problems += _limit_problems(schedule)
    if rules.same_every_day and not days_alike(schedule, starts):
        problems.append("its days differ, against same_every_day.")
    return problems


def _shift_problems(shift: Shift, starts: set[int], rules: ShiftRules) -> Iterator[str]:
    """A sentence for each of the shift's staff, start, length and breaks that is not allowed."""
    name = f"the shift at {minute_label(shift.start_minute)}"
    if shift.staff < 1 or shift.staff != int(shift.staff):
        yield f"{name} has {shift.staff} staff."
    if shift.start_minute not in starts:
        yield f"{name} is not in starts."
    if timedelta(minutes=shift.length_minutes) not in rules.lengths:
        yield f"{name} has a length that is not in lengths."
    elif not breaks_fit(shift, rules):
        yield f"{name} does not take its breaks inside their windows."


def _limit_problems(schedule: Schedule) -> Iterator[str]:
    """A sentence for each limit of its rules that the schedule goes past."""
    rules = schedule.rules
    busiest_day = schedule.starting.reshape(7, -1).sum(axis=1).max()
    budget = rules.headcount * rules.weekly_hours if rules.headcount else None
    for setting, used, limit in (
        ("max_on_shift", schedule.scheduled.max(), rules.max_on_shift),
        ("max_shifts_per_day", busiest_day, rules.max_shifts_per_day),
        ("max_distinct", schedule.distinct_shifts, rules.max_distinct),
        ("max_hours", schedule.paid_hours, rules.max_hours),
        ("headcount", busiest_day, rules.headcount),
        ("headcount times weekly_hours", schedule.paid_hours, budget),
    ):
        if limit and used > limit + 1e-6:
            yield f"it uses {used:g} where {setting} allows {limit:g}."


def breaks_fit(shift: Shift, rules: ShiftRules) -> bool:
    """Whether the shift takes just the breaks of its length, in order, each inside its window."""
    wanted = breaks_of(rules, timedelta(minutes=shift.length_minutes))
    if len(wanted) != len(shift.breaks):
        return False
    free_from = 0
    for rule, (offset, length, paid) in zip(wanted, shift.breaks, strict=True):
        if not max(free_from, minutes(rule.earliest)) <= offset <= minutes(rule.latest):
            return False
        if (length, paid) != (minutes(rule.length), rule.paid):
            return False
        free_from = offset + length
    return True


def verified(solution: Solution) -> Solution:
    """The solution itself, if its schedule keeps every rule. If not, this raises."""
    if problems := broken_rules(solution.schedule):
        raise WatchbillError(f"The solver's schedule was refused: {problems[0]}")
    return solution


def days_alike(schedule: Schedule, starts: set[int]) -> bool:
    """Whether each shift has as many staff on every day on which it may start and is open.

    `starts` are the minutes of the week at which a shift may start.
    """
    staff = staff_by_shift(schedule.shifts)
    is_open = open_minutes(schedule.rules)
    return all(
        staff[other, length] == count
        for (start, length), count in staff.items()
        for other in range(start % DAY_MINUTES, WEEK_MINUTES, DAY_MINUTES)
        if other in starts and is_open.take(range(other, other + length), mode="wrap").all()
    )
