"""Checks a schedule against its rules by plain counting, with none of the solver's arrays."""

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
    rules, problems = schedule.rules, []
    starts = set(start_minutes(rules))
    for shift in schedule.shifts:
        name = f"the shift at {minute_label(shift.start_minute)}"
        if shift.staff < 1 or shift.staff != int(shift.staff):
            problems.append(f"{name} has {shift.staff} staff.")
        if shift.start_minute not in starts:
            problems.append(f"{name} is not in starts.")
        if timedelta(minutes=shift.length_minutes) not in rules.lengths:
            problems.append(f"{name} has a length that is not in lengths.")
        elif not breaks_fit(shift, rules):
            problems.append(f"{name} does not take its breaks inside their windows.")
    if not all(0 <= s.start_minute < WEEK_MINUTES and s.staff % 1 == 0 for s in schedule.shifts):
        return problems  # such a shift cannot be counted
    if schedule.scheduled[~open_slots(rules)].any():
        problems.append("staff are scheduled outside open.")
    busiest_day = schedule.starting.reshape(7, -1).sum(axis=1).max()
    budget = rules.headcount and rules.headcount * rules.weekly_hours
    for setting, used, limit in (
        ("max_on_shift", schedule.scheduled.max(), rules.max_on_shift),
        ("max_shifts_per_day", busiest_day, rules.max_shifts_per_day),
        ("max_distinct", schedule.distinct_shifts, rules.max_distinct),
        ("max_hours", schedule.paid_hours, rules.max_hours),
        ("headcount", busiest_day, rules.headcount),
        ("headcount times weekly_hours", schedule.paid_hours, budget),
    ):
        if limit and used > limit + 1e-6:
            problems.append(f"it uses {used:g} where {setting} allows {limit:g}.")
    if rules.same_every_day and not days_alike(schedule, starts):
        problems.append("its days differ, against same_every_day.")
    return problems


def breaks_fit(shift: Shift, rules: ShiftRules) -> bool:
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
    if problems := broken_rules(solution.schedule):
        raise WatchbillError(f"The solver's schedule was refused: {problems[0]}")
    return solution


def days_alike(schedule: Schedule, starts: set[int]) -> bool:
    staff = staff_by_shift(schedule.shifts)
    is_open = open_minutes(schedule.rules)
    return all(
        staff[other, length] == count
        for (start, length), count in staff.items()
        for other in range(start % DAY_MINUTES, WEEK_MINUTES, DAY_MINUTES)
        if other in starts and is_open.take(range(other, other + length), mode="wrap").all()
    )
