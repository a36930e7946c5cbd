"""Reference values, and each rule of [shifts] on a case small enough for paper."""

import csv
import re

import numpy as np
import pytest

from watchbill.errors import InputError, WatchbillError
from watchbill.settings import ShiftRules
from watchbill.shifts import alternative_schedules, broken_rules, cover_requirement

THREE_STARTS = ["00:00", "08:00", "16:00"]
MEAL = {"length": "1h", "earliest": "2h", "latest": "5h"}


def rules(**changes):
    return ShiftRules(**{"slot": "1h", "breaks": []} | changes)


def needs(*stretches):
    """Each stretch is a first hour of the week, the hour after its last, and people."""
    required = np.zeros(168, int)
    for first, stop, people in stretches:
        required[np.arange(first, stop) % 168] = people
    return required


@pytest.fixture
def week(shared_data):
    with (shared_data / "shifts" / "week.csv").open() as file:
        return [int(row["required"]) for row in csv.DictReader(file)]


@pytest.mark.parametrize(
    ("starts", "breaks", "fewest"),
    [(THREE_STARTS, [], 590), (THREE_STARTS, MEAL, 636), ("1h", [], 494), ("1h", MEAL, 520)],
)
def test_the_reference_week(week, starts, breaks, fewest):
    found = cover_requirement(week, rules(starts=starts, breaks=breaks))
    assert (found.status, found.schedule.staff_shifts) == ("optimal", fewest)
    assert found.bound == found.schedule.paid_hours == 8 * fewest


@pytest.mark.parametrize(("name", "hours"), [("01", 1099), ("02", 1262), ("03", 1552)])
def test_design_instances_are_covered_exactly(shared_data, name, hours):
    text = (shared_data / "shifts" / "design" / f"{name}.txt").read_text("latin-1")
    slot, required = (
        re.search(rf"#{key}:\s+(.+)", text)[1] for key in ("MinuteInterval", "Requirements")
    )
    listed = re.findall(r"# *\d+: +(\d+):(\d+) +(\d+)", text)
    allowed = rules(
        slot=f"{int(slot)}m",
        starts=[f"{hour}:{minute:0>2}" for hour, minute, _ in listed],
        lengths=[f"{length}m" for *_, length in listed],
    )
    found = cover_requirement(list(map(int, required.split())), allowed)
    assert (found.status, found.schedule.paid_hours) == ("optimal", hours)


@pytest.mark.parametrize("limit", [{}, {"max_hours": 4000}], ids=str)
def test_a_stopped_run_keeps_the_rules_and_is_not_called_optimal(week, limit):
    found = cover_requirement(week, rules(breaks=MEAL, time_limit="0.000001s", **limit))
    assert found.status != "optimal"
    assert found.bound is None or found.bound <= 8 * 520
    assert found.shortfall.any() == bool(found.causes)
    assert not broken_rules(found.schedule)


def test_a_run_stopped_before_it_has_a_pattern_says_what_to_raise(week):
    with pytest.raises(WatchbillError, match="Raise time_limit"):
        cover_requirement(week, rules(time_limit="0.000001s", max_distinct=4))


DAY, PEAK = needs((8, 16, 1)), needs((8, 16, 1), (10, 14, 2))
FIXED = {"length": "1h", "earliest": "4h", "latest": "4h"}


@pytest.mark.parametrize(
    ("required", "changes", "hours", "cost"),
    [
        pytest.param(needs(), {}, 0, 0, id="no calls"),
        pytest.param(needs((166, 174, 2)), {}, 16, 16, id="Sunday night covers Monday"),
        pytest.param(PEAK, {"lengths": ["4h", "8h"]}, 12, 12, id="lengths"),
        pytest.param(DAY, {"starts": ["04:00", "12:00"]}, 16, 16, id="starts"),
        pytest.param(DAY, {"breaks": MEAL}, 16, 16, id="a break needs a relief"),
        pytest.param(DAY, {"breaks": MEAL | {"paid": False}}, 14, 14, id="unpaid"),
        pytest.param(needs((8, 16, 1), (11, 12, 0)), {"breaks": MEAL}, 8, 8, id="break in a lull"),
        pytest.param(
            needs((8, 16, 1), (10, 11, 0), (13, 14, 0)),
            {"breaks": [MEAL, MEAL | {"paid": False}]},
            7,
            7,
            id="two breaks in one window",
        ),
        pytest.param(
            DAY,
            {"lengths": ["4h", "8h"], "breaks": FIXED | {"for_lengths": "8h"}},
            8,
            8,
            id="short shifts take no break",
        ),
        pytest.param(
            needs((4, 8, 1)), {"pay": {"hours": "22:00-06:00", "rate": 1.5}}, 8, 9, id="night pay"
        ),
        pytest.param(
            DAY,
            {"pay": [{"days": "Mon", "rate": 0.5}, {"hours": "14:00-20:00", "rate": 2}]},
            8,
            7,
            id="the highest rate counts",
        ),
        pytest.param(
            needs((8, 9, 1)),
            {"open": {"hours": "08:00-16:00"}, "pay": {"hours": "09:00-20:00", "rate": 2}},
            8,
            15,
            id="no cheap hours while closed",
        ),
        pytest.param(DAY, {"same_every_day": True}, 56, 56, id="same every day"),
        pytest.param(
            DAY, {"same_every_day": True, "open": {"days": "Mon-Fri"}}, 40, 40, id="every open day"
        ),
        pytest.param(PEAK, {"lengths": ["4h", "8h"], "max_distinct": 1}, 16, 16, id="distinct"),
        pytest.param(
            needs((8, 11, 1), (13, 16, 1)),
            {"lengths": ["3h", "8h"], "max_shifts_per_day": 1},
            8,
            8,
            id="shifts a day",
        ),
        pytest.param(
            needs((8, 17, 1)),
            {"lengths": ["5h", "12h"], "starts": ["08:00", "12:00"], "max_on_shift": 1},
            12,
            12,
            id="on shift at once",
        ),
    ],
)
def test_the_least_cost_under_each_rule(required, changes, hours, cost):
    found = cover_requirement(required, rules(**changes))
    assert (found.status, found.schedule.paid_hours, found.schedule.cost) == (
        "optimal",
        hours,
        cost,
    )


def test_the_default_rules_on_a_half_hour_grid():
    # Two on duty need three people: each of the three meals then has its relief.
    found = cover_requirement(needs((8, 16, 2)).repeat(2))
    assert (found.status, found.schedule.staff_shifts) == ("optimal", 3)


def test_needs_outside_the_only_shift_are_left_short():
    required = needs((0, 1, 1), (1, 3, 2))
    found = cover_requirement(required, rules(lengths="2h", starts={"Mon": "01:00"}))
    assert (found.status, found.schedule.staff_shifts, found.shortfall_hours) == ("shortfall", 2, 1)
    assert found.shortfall[0] == 1
    assert "Mon 00:00 to Mon 01:00" in found.causes[0]


ALL_DAY = needs((0, 168, 3))
SHORT_WINDOW = {"length": "1h", "earliest": "3h", "latest": "4h"}


@pytest.mark.parametrize(
    ("required", "changes", "short", "cause"),
    [
        (ALL_DAY, {"max_shifts_per_day": 8}, 56, "max_shifts_per_day = 8 is too few: 9 are needed"),
        (ALL_DAY, {"max_on_shift": 2}, 168, "max_on_shift = 2 is too few: 3 are needed"),
        (ALL_DAY, {"max_hours": 485}, 24, "max_hours = 485 is too few: 504 are needed"),
        (ALL_DAY, {"headcount": 12}, 24, "headcount = 12 is too few: 13 are needed"),
        (ALL_DAY, {"headcount": 8}, 184, "headcount = 8 is too few: 13 are needed"),
        (ALL_DAY, {"max_distinct": 2}, 168, "max_distinct = 2 is too few: 3 are needed"),
        (DAY, {"max_hours": 7}, 8, "max_hours = 7 is too few: 8 are needed"),
        (DAY, {"open": {"hours": "09:00-20:00"}}, 1, "outside `open`: Mon 08:00 to Mon 09:00"),
        (DAY, {"starts": "08:00", "breaks": FIXED}, 1, "on duty at Mon 12:00 to Mon 13:00"),
        (DAY, {"starts": "08:00", "breaks": [SHORT_WINDOW] * 2}, 2, "at Mon 11:00 to Mon 13:00"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_least_shortfall_and_its_one_cause(required, changes, short, cause):
    found = cover_requirement(required, rules(**changes))
    assert (found.status, found.shortfall_hours) == ("shortfall", short)
    assert len(found.causes) == 1
    assert cause in found.causes[0]


def test_two_limits_that_each_block_are_both_named():
    causes = cover_requirement(DAY * 3, rules(max_on_shift=2, max_hours=8)).causes
    assert causes == (
        "max_on_shift = 2 is too few: 3 are needed.",
        "max_hours = 8 is too few: 24 are needed.",
    )


def test_alternatives_are_the_other_schedules_of_that_cost():
    # Six hours of need leave an 8-hour shift three places to start.
    found = cover_requirement(needs((8, 14, 1)), rules())
    schedules = [found.schedule, *alternative_schedules(found, 5)]
    assert sorted([s.start_minute // 60 for s in plan.shifts] for plan in schedules) == [
        [6],
        [7],
        [8],
    ]
    assert len(alternative_schedules(found, 1)) == 1


@pytest.mark.parametrize("required", [DAY, needs()], ids=["exact fit", "empty"])
def test_a_unique_schedule_has_no_alternative(required):
    assert alternative_schedules(cover_requirement(required, rules()), 1) == []


@pytest.mark.parametrize(
    ("required", "changes", "message"),
    [
        (DAY[:24], {}, "168 slots"),
        (-DAY, {}, "required"),
        (DAY / 2, {}, "whole number"),
        (DAY, {"open": {"hours": "09:00-12:00"}}, "widen open"),
        (
            DAY.repeat(12),
            {"slot": "5m", "starts": "5m", "lengths": ["7h", "8h", "9h"], "breaks": MEAL},
            "longer slot",
        ),
    ],
)
def test_nonsense_is_refused(required, changes, message):
    with pytest.raises(InputError, match=message):
        cover_requirement(required, rules(**changes))


def test_a_fine_week_with_meals_comes_within_half_a_percent_of_its_bound():
    required = np.ceil(50 - 20 * np.cos(np.arange(672) * np.pi / 48)).astype(int)
    meal = {"length": "30m", "earliest": "3h", "latest": "5h"}
    found = cover_requirement(
        required, rules(slot="15m", lengths=["8h", "10h"], starts="30m", breaks=[meal])
    )
    assert (found.schedule.on_duty >= required).all()
    # No shift is on duty for more than 9.5 hours of 10.
    assert required.sum() / 4 / 0.95 <= found.bound <= found.schedule.paid_hours
    assert found.gap <= 0.005
