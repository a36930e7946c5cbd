"""Each case is small enough to count on paper."""

import pytest

from watchbill.rota.check import Checker
from watchbill.rota.people import Person, grants, is_night
from watchbill.settings import RosterRules

ANYONE = Person("A", 40)


def broken(cal, line, person=ANYONE, **instance):
    faults = Checker(cal.instance([person], **{"weeks": 3} | instance), person).faults(line)
    return {(fault.rule, fault.is_lapse) if fault.is_lapse else fault.rule for fault in faults}


def test_a_rest_is_an_hour_shorter_when_the_clocks_go_forward(cal):
    assert broken(cal, cal.line((5, 14), (6, 9))) == set()
    assert broken(cal, cal.line((12, 14), (13, 9))) == {"min_rest"}
    assert broken(cal, cal.line((12, 14), (13, 10))) == set()


def test_a_night_is_an_hour_longer_when_they_go_back(cal):
    october_26 = 222
    assert cal.post(october_26, 19, 13).length == 14 * 60
    assert broken(cal, cal.line((october_26, 19, 13)), first=217, weeks=33) == {"max_shift"}
    assert broken(cal, cal.line((october_26 - 1, 19, 13)), first=217, weeks=33) == set()


def test_rules_reach_back_over_the_seam_but_the_past_alone_is_no_fault(cal):
    past = cal.line((-3, 14), (-2, 6), (-1, 22))
    instance = cal.instance([ANYONE], last_rota={"A": past}, known={"A": cal.weeks(-1, 0)})
    assert Checker(instance, ANYONE).faults(cal.line((0, 17))) == []
    assert [own.rule for own in Checker(instance, ANYONE).faults(cal.line((0, 16)))] == ["min_rest"]


@pytest.mark.parametrize(("weeks_of_48", "lawful"), [(16, False), (15, True)])
def test_the_average_counts_what_was_worked_over_17_weeks(cal, weeks_of_48, lawful):
    shifts = [(7 * week + day, 8, 12) for week in range(-weeks_of_48, 0) for day in range(4)]
    instance = cal.instance(
        [ANYONE], last_rota={"A": cal.line(*shifts)}, known={"A": cal.weeks(-20, 0)}
    )
    sixty_hours = cal.line(*((day, 8, 12) for day in range(5)))
    assert (not Checker(instance, ANYONE).faults(sixty_hours)) == lawful


def test_weeks_that_nobody_knows_of_give_no_room(cal):
    assert "mean_weekly_hours" in broken(cal, cal.line(*((day, 8, 12) for day in range(5))))
    assert broken(cal, cal.line(*((day, 8, 12) for day in range(7, 12)))) == set()


def test_seven_days_running_hold_no_weekly_rest(cal):
    assert broken(cal, cal.line(*((day, 8, 4) for day in range(6)))) == set()
    assert broken(cal, cal.line(*((day, 8, 4) for day in range(7)))) == {"weekly_rest"}


def test_what_the_staff_list_says(cal):
    def of(shift, **given):
        return broken(cal, cal.line(shift), Person("A", 40, **given))

    assert of((1, 22), leave=frozenset([cal.day(2)])) == {"leave"}
    assert of((1, 16), leave=frozenset([cal.day(2)])) == set()
    assert of((1, 8), first_day=cal.day(2)) == of((1, 22), last_day=cal.day(1)) == {"employed"}
    assert of((5, 8), weekdays=frozenset(range(5))) == {"days"}
    assert of((1, 15), hours=((360, 960),)) == {"hours"} and not of((1, 14), hours=((360, 960),))
    assert of((1, 8), queues=frozenset(["other"])) == {"queue"}
    assert of((1, 22), max_nights=0) == {"max_nights"}
    assert of((1, 8), max_weekly_hours=7.5) == {"max_weekly_hours"}


def test_nights_are_counted_in_any_seven_days(cal):
    person = Person("A", 40, max_nights=2)
    assert broken(cal, cal.line((3, 22), (4, 22), (9, 22)), person) == {"max_nights"}
    assert broken(cal, cal.line((3, 22), (4, 22), (10, 22)), person) == set()


@pytest.mark.parametrize(
    ("hour", "hours", "night"),
    [(19, 12, True), (18, 8, True), (17, 8, False), (4, 8, False), (3, 8, True)],
)
def test_what_a_night_is(cal, hour, hours, night):
    assert is_night(cal.post(0, hour, hours), RosterRules()) == night


def test_runs_of_days(cal):
    rules = {"min_days_on": 2, "min_days_off": 2, "max_days_on": 3}
    assert broken(cal, cal.line((0, 8), (20, 8)), rules=rules) == set()  # both may go on unseen
    assert broken(cal, cal.line((4, 8)), rules=rules) == {("min_days_on", True)}
    assert broken(cal, cal.line(*((day, 8) for day in range(4, 8))), rules=rules) == {"max_days_on"}
    split = cal.line((3, 8), (4, 8), (6, 8), (7, 8))
    assert broken(cal, split, rules=rules) == {"min_days_off"}
    away = Person("A", 40, leave=frozenset([cal.day(5)]))
    assert broken(cal, split, away, rules=rules) == {("min_days_off", True)}


def test_leave_is_not_idleness(cal):
    line, rules = cal.line((0, 8), (6, 8)), {"max_days_off": 3}
    assert broken(cal, line, rules=rules, weeks=1) == {("max_days_off", True)}
    away = Person("A", 40, leave=frozenset([cal.day(3)]))
    assert broken(cal, line, away, rules=rules, weeks=1) == set()


def test_a_night_is_the_same_thing_to_every_rule(cal):
    nights = cal.line(*((day, 19, 12) for day in range(4)))
    rules = {"max_days_of_kind": {"night": 3}}
    assert broken(cal, nights, rules=rules) == {"max_days_of_kind"}
    assert broken(cal, nights, Person("A", 40, max_nights=3), rules={}) == {"max_nights"}
    assert broken(cal, nights, rules={"max_days_of_kind": {"late": 3}}) == set()
    assert grants(nights, cal.day(1), "night", RosterRules())


def test_a_day_off_is_a_whole_day(cal):
    def is_granted(*shifts):
        return grants(cal.line(*shifts), cal.day(2), "off", RosterRules())

    assert is_granted((1, 16), (3, 0)) and not is_granted((1, 23)) and not is_granted((2, 8))


@pytest.mark.parametrize(("hours", "lawful"), [(12, False), (9.6, True)])
def test_leave_is_neutral_in_the_average(cal, hours, lawful):
    """Directive 2003/88/EC, article 16(b): 4 weeks of leave and 13 of 60 hours are over 48."""
    person = Person("A", 40, leave=frozenset(map(cal.day, range(35, 63))))
    shifts = [(7 * week + day, 8, hours) for week in range(9, 22) for day in range(5)]
    faults = broken(cal, cal.line(*shifts), person, first=35, weeks=22)
    assert faults == (set() if lawful else {"mean_weekly_hours", "reference_weeks"})


def test_leave_that_comes_after_a_promise_makes_only_a_lapse_of_it(cal):
    rules, week = {"mean_weekly_hours": 40}, cal.line(*((day, 8) for day in range(5)))
    person = Person("A", 40, leave=frozenset([cal.day(5), cal.day(6)]))
    promised = {"last_rota": {"A": week}, "fixed": {"A": set(week)}}
    assert broken(cal, week, person, rules=rules) == {"mean_weekly_hours"}
    assert broken(cal, week, person, rules=rules, **promised) == {("mean_weekly_hours", True)}


def test_what_was_worked_before_the_rota_counts_for_rest_and_the_average(cal):
    def before(*shifts):
        covers = frozenset(map(cal.day, range(-7, 0)))
        return Person("A", 40, worked=cal.line(*shifts), worked_covers=covers)

    assert broken(cal, cal.line((0, 8)), before((-1, 22))) == {"min_rest"}
    sixty_hours = cal.line(*((day, 8, 12) for day in range(1, 6)))
    assert broken(cal, sixty_hours, before(*((day, 8, 12) for day in range(-7, -4)))) == set()
    assert "mean_weekly_hours" in broken(
        cal, sixty_hours, before(*((day, 8, 12) for day in range(-7, -3)))
    )
