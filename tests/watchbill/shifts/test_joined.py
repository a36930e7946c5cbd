import numpy as np

from watchbill.settings import ShiftRules
from watchbill.shifts.schedule import Joined, Schedule, Shift

RULES = ShiftRules(slot="1h", breaks=[])
SUNDAY_NIGHT, SATURDAY_NIGHT = (Shift(day * 1440 + 22 * 60, 480, staff=2) for day in (6, 5))


def test_the_first_morning_is_worked_by_the_week_before():
    week = Joined((SUNDAY_NIGHT,), RULES, 0, (Shift(SUNDAY_NIGHT.start_minute, 480, staff=5),))
    assert week.on_duty[:7].tolist() == [5] * 6 + [0]
    assert week.on_duty[-3:].tolist() == [0, 2, 2]
    assert week.paid_hours == 16


def test_a_week_that_begins_on_sunday_is_joined_there():
    week = Joined((SUNDAY_NIGHT, SATURDAY_NIGHT), RULES, 6 * 1440, ())
    assert week.on_duty[:6].tolist() == [2] * 6  # Sunday night lies inside the week
    assert not week.on_duty[144:150].any()


def test_the_same_schedule_every_week_is_the_cyclic_one():
    shifts = (SUNDAY_NIGHT, SATURDAY_NIGHT)
    for day in range(7):
        joined = Joined(shifts, RULES, day * 1440, shifts)
        assert np.array_equal(joined.on_duty, Schedule(shifts, RULES).on_duty)
