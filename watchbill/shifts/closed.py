"""Shifts that are not worked in one week, because the service is closed."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date, timedelta

from watchbill.shifts.schedule import Shift, Solution
from watchbill.week import DAY_MINUTES, WEEK_MINUTES


def worked_in(week: date, shifts: Iterable[Shift], closed: Collection[date]) -> tuple[Shift, ...]:
    """The shifts that touch an open day, in the week that begins on `week`."""

    def is_worked(shift: Shift) -> bool:
        start = (shift.start_minute - week.weekday() * DAY_MINUTES) % WEEK_MINUTES
        first, last = start // DAY_MINUTES, (start + shift.length_minutes - 1) // DAY_MINUTES
        return any(week + timedelta(day) not in closed for day in range(first, last + 1))

    return tuple(filter(is_worked, shifts))


def without_closed_days(plan: Solution, week: date, closed: Collection[date]) -> Solution:
    """The plan without its shifts that lie wholly on closed days of the week from `week`.

    A rule such as same_every_day, or today's roster, may put shifts there.
    """
    shifts = worked_in(week, plan.schedule.shifts, closed)
    if len(shifts) == len(plan.schedule.shifts):
        return plan
    return replace(plan, schedule=replace(plan.schedule, shifts=shifts), bound=None)
