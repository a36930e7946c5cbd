"""Directive 2003/88/EC: 11 hours of rest in each 24 (Article 3), and 48 hours a week over at most
four months (Articles 6 and 16)."""

import itertools

import pytest

from watchbill import InputError, WatchbillError
from watchbill.roster import build_roster, check_roster
from watchbill.settings import RosterRules
from watchbill.shifts import Break, Shift

MEAL = (Break(240, 30),)
EU = RosterRules(preset="eu")


def long_days(*staff, hours=12, starts=(7, 19)):
    return [
        Shift(1440 * day + 60 * start, 60 * hours, MEAL, count)
        for day, count in enumerate(staff)
        for start in starts
    ]


def lines(*weeks, hours=12):
    return [
        [Shift(1440 * n + 420, 60 * hours, MEAL) if x == "x" else None for n, x in enumerate(week)]
        for week in weeks
    ]


def worst_mean(roster, weeks=17):
    hours = [shift.length_minutes / 60 if shift else 0 for line in roster for shift in line]
    return max(
        sum(hours[(first + n) % len(hours)] for n in range(7 * weeks)) / weeks
        for first in range(len(hours))
    )


@pytest.mark.parametrize("hours", [14, 15, 24])
def test_a_shift_over_13_hours_is_refused_unless_the_service_opts_out(hours):
    week, shifts = lines("x------", hours=hours), long_days(1, hours=hours, starts=[7])
    [breach] = check_roster(week, EU)
    assert (breach.rule, breach.line, breach.weekday) == ("max_shift", 1, "Monday")
    with pytest.raises(InputError, match=rf"lasts {hours} hours.*raise max_shift under \[roster\]"):
        build_roster(shifts, EU)
    for rules in (RosterRules(preset="eu", max_shift="24h"), RosterRules(min_rest="11h")):
        assert check_roster(week, rules) == []
        assert len(build_roster(shifts, rules).lines) == 1


def test_13_hours_leave_exactly_11():
    assert len(build_roster(long_days(1, 1, hours=13, starts=[7]), EU).lines) == 1


def test_a_light_half_year_does_not_excuse_a_heavy_one():
    roster = lines(*["xxx----"] * 17, *["xxxxx--"] * 17)  # 36 hours, then 60
    [breach] = check_roster(roster, EU)
    assert breach.rule == "reference_weeks" and "60 hours a week, over 48" in breach.message
    assert check_roster(roster, RosterRules(preset="eu", reference_weeks=34)) == []
    assert check_roster(roster, RosterRules(preset="eu", mean_weekly_hours=60)) == []
    assert check_roster(roster, RosterRules(mean_weekly_hours=48)) == []


def test_a_period_goes_round_a_short_cycle_and_may_begin_on_any_day():
    assert check_roster(lines("xxxx---", "xxxx---"), EU) == []
    # Each line has 48 hours, but 17 weeks from the first Thursday hold 16 * 4 + 5 shifts.
    [breach] = check_roster(lines("xx-xx--", "xxx-x--"), EU)
    assert (breach.rule, breach.line, breach.weekday) == ("reference_weeks", 1, "Thursday")
    assert f"{69 * 12 / 17:g} hours" in breach.message


@pytest.mark.parametrize("more", [{}, {"prefer": []}, {"headcount": 32}], ids=str)
def test_the_solver_keeps_48_hours_in_any_17_weeks(more):
    shifts, rules = long_days(9, 9, 9, 9, 9, 8, 8), RosterRules(preset="eu", **more)
    roster = build_roster(shifts, rules)
    assert worst_mean(roster.lines) <= 48
    assert len(roster.lines) == more.get("headcount", 31)  # 122 shifts, 4 a line
    assert (roster.lower_bound, roster.lines_needed, roster.note) == (31, 31, "")
    assert build_roster(shifts[::-1], rules) == roster


def test_a_contract_is_a_mean_over_the_cycle_and_costs_no_line():
    rules = RosterRules(preset="eu", mean_weekly_hours=40, prefer=[])
    roster = build_roster(long_days(10, 10, 10, 10, 10, 5, 5), rules)
    assert len(roster.lines) == 120 * 12 / 40 and worst_mean(roster.lines) <= 48


def test_a_line_is_added_or_a_shift_left_where_no_order_keeps_the_rule():
    # At exactly 48 hours, every period of two lines must hold 68 shifts. That makes the two lines
    # alike, and a day with one shift cannot be.
    shifts = long_days(2, 1, 1, 1, 1, 1, 1, starts=[7])
    roster = build_roster(shifts, EU)
    assert (len(roster.lines), roster.lower_bound, roster.lines_needed) == (3, 2, 3)
    assert "reference_weeks = 17" in roster.note
    short = build_roster(shifts, RosterRules(preset="eu", headcount=2))
    assert (len(short.lines), short.uncovered_shifts, short.lines_needed) == (2, 1, 3)
    assert "reference_weeks = 17" in short.note and "A headcount of 3 would do" in short.note
    assert max(worst_mean(roster.lines), worst_mean(short.lines)) <= 48


def test_the_bound_knows_that_a_period_holds_whole_shifts():
    # 816 hours hold 62 shifts of 13. So 11 shifts a week, 187 in a period, take over 3 lines.
    shifts = long_days(2, 2, 2, 2, 1, 1, 1, hours=13, starts=[7])
    assert build_roster(shifts, EU).lower_bound == 4
    short = build_roster(shifts, RosterRules(preset="eu", headcount=3))
    assert short.uncovered_shifts == 1 and "reference_weeks" in short.blocking


@pytest.mark.parametrize("staff", ["1111111", "2111000", "2121000", "2102100", "2210110"])
@pytest.mark.parametrize("weeks", [1, 3])
def test_two_lines_are_found_where_brute_force_finds_them(staff, weeks):
    rules = RosterRules(mean_weekly_hours=48, reference_weeks=weeks, min_days_off=2, prefer=[])
    ways = itertools.product(*({"0": ["--"], "1": ["x-", "-x"], "2": ["xx"]}[n] for n in staff))
    possible = any(
        worst_mean(own, weeks) <= 48 and not check_roster(own, RosterRules(min_days_off=2))
        for own in (lines(*zip(*days, strict=True)) for days in ways)
    )
    shifts = [shift for shift in long_days(*map(int, staff), starts=[7]) if shift.staff]
    roster = build_roster(shifts, rules)
    assert worst_mean(roster.lines, weeks) <= 48
    assert (len(roster.lines) == 2) == possible


def test_a_period_that_no_roster_can_keep_is_named():
    rules = RosterRules(preset="eu", reference_weeks=1, min_days_on=5)  # 60 hours in a row
    with pytest.raises(WatchbillError, match="reference_weeks = 1"):
        build_roster(long_days(1, 1, 1, 1, 1, starts=[7]), rules)
