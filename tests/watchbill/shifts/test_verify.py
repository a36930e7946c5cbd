from dataclasses import replace

import numpy as np
import pytest

from watchbill.errors import WatchbillError
from watchbill.settings import ShiftRules
from watchbill.shifts import Break, Schedule, Shift, Solution, broken_rules
from watchbill.shifts.verify import verified

TEA, MEAL = Break(120, 30), Break(180, 60, False)
EARLY, LATE = Shift(480, 480, (TEA, MEAL), 2), Shift(720, 480, (TEA, MEAL), 1)
# The two shifts reach each limit exactly.
RULES = {
    "breaks": [
        {"length": "30m", "earliest": "2h", "latest": "3h"},
        {"length": "1h", "earliest": "3h", "latest": "5h", "paid": False},
    ],
    "open": {"days": "Mon", "hours": "08:00-20:00"},
    "same_every_day": True,
    "max_on_shift": 3,
    "max_shifts_per_day": 3,
    "max_distinct": 2,
    "max_hours": 21,
    "headcount": 3,
    "weekly_hours": 7,
}


def schedule(early=EARLY, **changes):
    return Schedule((early, LATE), ShiftRules(**RULES | changes))


def test_a_schedule_at_every_limit_passes():
    assert broken_rules(schedule()) == []


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"starts": ["08:00"]}, "Mon 12:00 is not in starts"),
        ({"open": {"days": "Mon", "hours": "08:00-19:30"}}, "outside open"),
        ({"open": {"days": "Mon-Tue", "hours": "08:00-20:00"}}, "same_every_day"),
        ({"max_on_shift": 2}, "3 where max_on_shift allows 2"),
        ({"max_shifts_per_day": 2}, "3 where max_shifts_per_day allows 2"),
        ({"max_distinct": 1}, "2 where max_distinct allows 1"),
        ({"max_hours": 20.5}, "21 where max_hours allows 20.5"),
        ({"headcount": 2, "weekly_hours": 40}, "3 where headcount allows 2"),
        ({"weekly_hours": 6}, "21 where headcount times weekly_hours allows 18"),
    ],
)
def test_each_tighter_rule_is_named(changes, named):
    (problem,) = broken_rules(schedule(**changes))
    assert named in problem


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"staff": 0}, "0 staff"),
        ({"staff": 1.5}, "1.5 staff"),
        ({"start_minute": 10_080 + 480}, "starts"),
        ({"length_minutes": 450}, "lengths"),
        ({"breaks": (MEAL,)}, "breaks"),
        ({"breaks": (Break(90, 30), MEAL)}, "breaks"),
        ({"breaks": (TEA, Break(330, 60, False))}, "breaks"),
        ({"breaks": (Break(180, 30), MEAL)}, "breaks"),
        ({"breaks": (Break(120, 60), MEAL)}, "breaks"),
        ({"breaks": (Break(120, 30, False), MEAL)}, "breaks"),
    ],
)
def test_each_wrong_shift_is_named(changes, named):
    (problem,) = broken_rules(schedule(replace(EARLY, **changes)))
    assert "Mon 08:00" in problem
    assert named in problem


def test_a_broken_schedule_is_never_handed_on():
    with pytest.raises(WatchbillError, match=r"refused.*max_hours"):
        verified(Solution(schedule(max_hours=20), np.zeros(336, int), None))
