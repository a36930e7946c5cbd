import numpy as np

from watchbill.plans.place_breaks import with_breaks
from watchbill.settings import ShiftRules
from watchbill.shifts import Shift

NO_LOSS = np.zeros((336, 10))


def test_breaks_are_staggered_inside_their_window_to_keep_the_cover():
    required = np.zeros(336, np.int64)
    required[16:32] = 3
    schedule = with_breaks([Shift(480, 480, (), 4)], ShiftRules(), required, NO_LOSS)
    assert [shift.breaks[0].offset_minutes for shift in schedule.shifts] == [180, 210, 240, 270]
    assert (schedule.on_duty >= required).all()


def test_odd_shifts_keep_their_times_and_short_ones_take_no_break():
    typed = [Shift(60, 10, (), 1), Shift(600, 180, (), 2), Shift(10_065, 500, (), 3)]
    schedule = with_breaks(typed, ShiftRules(), np.zeros(336, np.int64), NO_LOSS)
    assert schedule.shifts[:2] == tuple(typed[:2])
    assert sum(shift.staff for shift in schedule.shifts[2:]) == 3
    for shift in schedule.shifts[2:]:
        [taken] = shift.breaks
        assert (shift.start_minute, shift.length_minutes) == (10_065, 500)
        assert (shift.start_minute + taken.offset_minutes) % 30 == 0
        assert 180 <= taken.offset_minutes <= 270 + 15


def test_a_roster_that_is_short_all_day_does_not_send_everyone_away_at_once():
    # A person is worth less as the evening goes on, and the same however many there are.
    loss = np.outer(np.linspace(1.5, 1, 336), np.arange(30, 0, -1))
    schedule = with_breaks([Shift(1080, 480, (), 12)], ShiftRules(), np.full(336, 20), loss)
    assert schedule.on_duty[42:46].tolist() == [9, 9, 9, 9]
