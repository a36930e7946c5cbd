import itertools
import random
import runpy
from pathlib import Path

import pytest

from watchbill import InputError
from watchbill.roster import build_roster, check_roster
from watchbill.roster.states import Duty, build_automaton
from watchbill.settings import RosterRules
from watchbill.shifts import Break, Shift

MEAL = (Break(240, 30),)
BENCHMARK = Path(__file__).parents[3] / "benchmarks" / "rotating.py"


def daily(*hours, staff=1, days=range(7)):
    return [Shift(1440 * day + 60 * hour, 480, MEAL, staff) for day in days for hour in hours]


def random_case(seed):
    draw = random.Random(seed)
    shifts = [
        Shift(1440 * day + 60 * draw.choice([1, 6, 9, 14, 22]), draw.choice([480, 720]), MEAL)
        for day in range(7)
        for _ in range(draw.choice([0, 1, 1, 1, 2]))
    ]
    choices = {
        "min_rest": ["11h", "16h", "30h"],
        "weekly_rest": ["20h", "35h", "59h"],
        "mean_weekly_hours": [30, 48],
        "max_weekly_hours": [30, 44],
        "min_days_on": [2, 3],
        "max_days_on": [3, 5],
        "min_days_off": [2, 3],
        "max_days_off": [3, 6],
        "min_days_of_kind": [{"early": 2}],
        "max_days_of_kind": [{"early": 2, "night": 2}],
        "forbidden": ["night then early", "night then off then early", "early then off then early"],
    }
    rules = {name: draw.choice(own) for name, own in choices.items() if draw.random() < 0.3}
    return shifts, RosterRules(**rules, prefer=[])


def least_uncovered(shifts, rules, lines, cover_all=False):
    """By trying every roster; None if none keeps the rules."""
    ways = []
    for day in range(7):
        own = [shift for shift in shifts if shift.start_minute // 1440 == day]
        blanks = [None] * (max(lines - len(own), 0) if cover_all else lines)
        ways.append(set(itertools.permutations(own + blanks, lines)))
    rosters = sorted(itertools.product(*ways), key=lambda days: sum(d.count(None) for d in days))
    for days in rosters:
        if not check_roster(list(zip(*days, strict=True)), rules):
            return len(shifts) - sum(lines - day.count(None) for day in days)
    return None


@pytest.mark.parametrize("seed", range(40))
def test_the_fewest_lines_agree_with_brute_force(seed):
    shifts, rules = random_case(seed)
    possible = [n for n in (1, 2) if least_uncovered(shifts, rules, n, cover_all=True) == 0]
    try:
        roster = build_roster(shifts, rules)
    except InputError as error:
        assert not possible and "No headcount can" in str(error)
    else:
        assert check_roster(roster.lines, rules, shifts) == []
        assert roster.lower_bound == len(roster.lines)
        assert len(roster.lines) == possible[0] if possible else len(roster.lines) > 2


@pytest.mark.parametrize("seed", range(40, 70))
def test_one_line_covers_as_much_as_brute_force(seed):
    shifts, rules = random_case(seed)
    rules = rules.model_copy(update={"headcount": 1})
    if (least := least_uncovered(shifts, rules, 1)) is None:
        with pytest.raises(InputError):
            build_roster(shifts, rules)
    else:
        assert build_roster(shifts, rules).uncovered_shifts == least


def test_one_post_round_the_clock_takes_four_lines_under_the_directive():
    shifts, rules = daily(6, 14, 22), RosterRules(preset="eu")
    roster = build_roster(shifts, rules, "Sunday")
    assert (len(roster.lines), roster.lower_bound, roster.mean_weekly_hours) == (4, 4, 42)
    assert check_roster(roster.lines, rules, shifts, "Sunday") == []
    assert build_roster(shifts[::-1], rules, "Sunday") == roster


def test_too_few_people_are_told_the_rule_and_the_headcount():
    rules = RosterRules(preset="eu", mean_weekly_hours=40, headcount=4)
    roster = build_roster(daily(6, 14, 22), rules)
    assert (roster.uncovered_shifts, roster.lines_needed) == (1, 5)  # 21 shifts, 5 a line
    assert roster.blocking == ("mean_weekly_hours",)
    assert "A headcount of 5 would do" in roster.note


def test_the_busiest_day_blocks_before_any_rule():
    roster = build_roster(daily(9, staff=3, days=[2]), RosterRules(preset="eu", headcount=2))
    assert roster.blocking == () and "3 start on Wednesday" in roster.note


def test_spare_people_get_days_off_until_a_rule_forbids_it():
    office = daily(9, days=range(5))
    assert build_roster(office, RosterRules(headcount=4)).mean_weekly_hours == 10
    with pytest.raises(InputError, match=r"of 4 cannot .* max_days_off .* headcount of 1 would"):
        build_roster(office, RosterRules(headcount=4, max_days_off=2))


def test_rules_that_no_headcount_can_keep_are_named():
    with pytest.raises(InputError, match="No headcount can cover every shift and keep min_days_on"):
        build_roster(daily(9, days=range(5)), RosterRules(preset="eu", min_days_on=6))
    with pytest.raises(InputError, match=r"break_after.*Mon 09:00 lasts 7 hours with no break"):
        build_roster([Shift(540, 420)], RosterRules(preset="eu"))
    assert len(build_roster([Shift(540, 360)], RosterRules(preset="eu")).lines) == 1


def test_two_crews_that_could_never_change_places_are_no_rotation():
    apart = ["early then night", "night then early"]
    rules = RosterRules(forbidden=apart, min_days_off=2, max_days_off=2, min_days_on=5)
    shifts = daily(6, 22, days=range(5))
    assert len(build_roster(shifts, rules).lines) == 2
    apart += ["early then off then night", "night then off then early"]
    with pytest.raises(InputError, match="No headcount"):
        build_roster(daily(6, 22, days=range(6)), RosterRules(forbidden=apart, max_days_off=1))


def days_of(prefer, shifts, headcount):
    rules = RosterRules(preset="eu", prefer=prefer, headcount=headcount)
    return [shift for line in build_roster(shifts, rules).lines for shift in line]


def start_changes(days):
    pairs = zip(days, days[1:] + days[:1], strict=True)
    return [b.start_minute % 1440 - a.start_minute % 1440 for a, b in pairs if a and b]


def test_each_preference_reaches_its_ideal_where_there_is_room():
    shifts = daily(7, 9, 12, staff=2)
    days = days_of("whole_weekends", shifts, 10)
    assert sum(not (days[n] or days[n + 1]) for n in range(5, 70, 7)) == 10 - 6
    days = days_of("days_off_together", shifts, 10)
    assert not any(days[n - 2] and not days[n - 1] and days[n] for n in range(70))
    assert set(start_changes(days_of("steady_starts", shifts, 10))) == {0}
    assert min(start_changes(days_of("forward_rotation", shifts, 10))) >= 0


@pytest.mark.parametrize("number", [2, 6, 14])
def test_published_instances(shared_data, number):
    path = shared_data / "shifts" / "rotating" / f"i{number}.dzn"
    shifts, rules = runpy.run_path(BENCHMARK)["read_instance"](path)
    roster = build_roster(shifts, rules)
    assert len(roster.lines) == rules.headcount
    assert check_roster(roster.lines, rules, shifts) == []


@pytest.mark.long
def test_a_plan_too_varied_to_solve_exactly_still_gets_a_roster_and_a_true_bound():
    shifts = [
        Shift(1440 * day + 60 * hour, (360, 480, 600)[(day + hour // 3) % 3], MEAL)
        for day in range(7)
        for hour in range(day % 2, 24, 3)
    ]
    rules = RosterRules(preset="eu", max_weekly_hours=44, prefer=[])
    duties = [Duty(*divmod(s.start_minute, 1440), *[s.length_minutes] * 2, 1) for s in shifts]
    assert build_automaton(duties, rules).grain > 1
    roster = build_roster(shifts, rules)
    assert check_roster(roster.lines, rules, shifts) == []
    assert 448 / 44 <= roster.lower_bound <= len(roster.lines) <= roster.lower_bound + 1


def test_hours_that_fit_exactly_can_leave_no_way_to_rotate():
    # Seven lines of six shifts would each keep one day off for ever, and so never join up.
    roster = build_roster(daily(7, 9, 12, staff=2), RosterRules(preset="eu", prefer=[]))
    assert len(roster.lines) == 8 and roster.lower_bound in (7, 8)
