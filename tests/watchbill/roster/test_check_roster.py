"""Rosters small enough to check on paper."""

import ast
import inspect

import pytest

from watchbill import InputError
from watchbill.roster import check, check_roster, checker, people_to_employ
from watchbill.rota import check as rota_check
from watchbill.settings import RosterRules
from watchbill.shifts import Break, Shift

HOURS = {"E": 6, "D": 9, "L": 14, "N": 22}
MEAL = (Break(240, 30),)


def lines(text, breaks=MEAL):
    return [
        [
            None if letter == "-" else Shift(1440 * day + 60 * HOURS[letter], 480, breaks)
            for day, letter in enumerate(week)
        ]
        for week in text.split()
    ]


def found(text, **rules):
    breaches = check_roster(lines(text), RosterRules(**rules))
    return [(breach.rule, breach.line, breach.weekday) for breach in breaches]


@pytest.mark.parametrize(
    ("text", "rules", "breach"),
    [
        ("LE-----", {"min_rest": "11h"}, ("min_rest", 1, "Tuesday")),
        ("------L E------", {"min_rest": "11h"}, ("min_rest", 2, "Monday")),
        ("E------ ------L", {"min_rest": "11h"}, ("min_rest", 1, "Monday")),
        ("DDD---- ---DDDD", {"weekly_rest": "35h"}, ("weekly_rest", 2, "Thursday")),
        ("NNNNNN-", {"weekly_rest": "41h"}, ("weekly_rest", None, None)),
        ("DDDDDD- DDDDD--", {"mean_weekly_hours": 43.9}, ("mean_weekly_hours", None, None)),
        ("DDDDD-- DDDDDD-", {"max_weekly_hours": 47}, ("max_weekly_hours", 2, "Monday")),
        ("DD----- -----DD", {"max_days_on": 3}, ("max_days_on", 2, "Saturday")),
        ("DDDDDDD", {"max_days_on": 28}, ("max_days_on", 1, "Monday")),
        ("D-DDD-D", {"min_days_on": 3}, ("min_days_on", 1, "Sunday")),
        ("DDD--DD DDDDDD-", {"min_days_off": 2}, ("min_days_off", 2, "Sunday")),
        ("--DDD-- DDDDDD-", {"max_days_off": 2}, ("max_days_off", 2, "Sunday")),
        ("NN----N", {"max_days_of_kind": {"night": 2}}, ("max_days_of_kind", 1, "Sunday")),
        ("EEN----", {"min_days_of_kind": {"night": 2}}, ("min_days_of_kind", 1, "Wednesday")),
        ("D-----N", {"forbidden": "night then early"}, ("forbidden", 1, "Sunday")),
        ("-D----N", {"forbidden": "night then off then early"}, ("forbidden", 1, "Sunday")),
    ],
)
def test_each_breach_is_found_where_it_is(text, rules, breach):
    assert found(text, **rules) == [breach]
    assert found(text) == []


def test_limits_may_be_met_exactly():
    assert found("LD-----", min_rest="11h") == []
    assert found("NNNNNN-", weekly_rest="40h", max_weekly_hours=48, mean_weekly_hours=48) == []


def test_a_six_day_office_week_keeps_the_directive_though_its_rest_spans_two_weeks():
    assert found("DDDDDD-", preset="eu") == []


def test_breaks_are_required_and_unpaid_ones_are_not_hours():
    [breach] = check_roster(lines("D------", ()), RosterRules(preset="eu"))
    assert str(breach) == "Line 1, Monday: A shift of 8 hours has no break (break_after)."
    unpaid = lines("DDDDDD-", (Break(240, 30, paid=False),))
    assert check_roster(unpaid, RosterRules(max_weekly_hours=45)) == []


def test_overlap_and_cover_need_no_rule():
    week = [[Shift(22 * 60, 720), Shift(1440 + 360, 480), *[None] * 5]]
    breaches = check_roster(week, RosterRules(), [Shift(22 * 60, 720, staff=2)])
    assert [breach.rule for breach in breaches] == ["overlap", "uncovered", "surplus"]


def test_a_shift_under_the_wrong_day_is_refused():
    with pytest.raises(InputError, match="Mon 09:00 on Sunday"):
        check_roster(lines("D------"), RosterRules(), week_starts="Sunday")


def test_the_checker_imports_nothing_of_the_solvers():
    def imported_by(module):
        nodes = ast.walk(ast.parse(inspect.getsource(module)))
        names = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        return {name for name in names if name.startswith(("watchbill.roster", "watchbill.rota"))}

    assert not imported_by(checker)
    assert imported_by(check) == {checker.__name__}
    inputs = {"watchbill.rota.instance", "watchbill.rota.people"}
    assert imported_by(rota_check) == {checker.__name__, *inputs}


def test_abstraction_is_added_once():
    assert people_to_employ(14, 0.3) == 20
    assert people_to_employ(20, 0.3, in_plan=0.3) == 20
    assert people_to_employ(20, 0.0, in_plan=0.3) == 20
    assert people_to_employ(20, 0.25, in_plan=0.1) == 24
