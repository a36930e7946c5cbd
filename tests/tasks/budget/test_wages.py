"""Small cases of pay that can be checked on paper."""

from collections import Counter
from datetime import date, datetime, timedelta

import pytest

from tasks.budget.rota_cost import _add_overtime, _cures
from tasks.budget.whatif import with_money
from tasks.project import wages_of
from watchbill.rota.build import build_rota
from watchbill.rota.instance import RotaInstance
from watchbill.rota.people import Person, Post
from watchbill.settings import RosterRules, ShiftRules
from watchbill.today.changes import UnitShift

MONDAY = date(2024, 1, 1)
GROUPS = """
[[skills.groups]]
name = "general"
takes = ["desk"]
[[skills.groups]]
name = "senior"
takes = ["desk"]
rate = 1.2
[money]
currency = "USD"
"""


@pytest.mark.parametrize(
    ("hourly", "senior"), [("20", 24), ("{ general = 20, Senior = 30 }", 30)], ids=["one", "each"]
)
def test_a_groups_rate_counts_once(new_folder, hourly, senior):
    project = new_folder(f"{GROUPS}hourly = {hourly}").load()
    rows = [
        {"scenario": "base", "queue": "all", "status": None, "cost": 220},
        {"scenario": "base", "queue": "general", "status": "feasible", "cost": 100},
        {"scenario": "base", "queue": "senior", "status": "feasible", "cost": 120},  # 100 hours
        {"scenario": "base", "queue": "desk", "status": None, "cost": None},
    ]
    money = [row["money"] for row in with_money(rows, {"base": project})]
    assert money == [2000 + 100 * senior, 2000, 100 * senior, None]


def test_a_firefighters_overtime_begins_after_212_hours_of_28_days(new_folder):
    rule = 'overtime = { after = "212h", per = "28d", from = 2023-12-04 }'
    wages = wages_of(new_folder(f'[money]\ncurrency = "USD"\nhourly = 20\n{rule}').load(), "desk")
    days = [MONDAY + timedelta(3 * n) for n in range(19)]  # 24 on, 48 off: 10 shifts, and then 9
    same = {"person": "A", "wages": wages, "paid_hours": 24, "pay": 480}
    shifts = [same | {"day": day, "shift_start_utc": day} for day in days]
    _add_overtime(shifts, MONDAY + timedelta(7))
    assert [shift["overtime_hours"] for shift in shifts] == [*[0] * 8, 4, 24, *[0] * 8, 4]
    assert sum(shift["overtime_pay"] for shift in shifts) == 32 * 10


@pytest.mark.parametrize(("shrinkage", "abstraction"), [(0, 0.2), (0.2, 0), (0.1, 0.2), (0.2, 0.1)])
def test_a_plan_and_its_leave_cost_the_same_however_leave_is_given(
    new_folder, shrinkage, abstraction
):
    leave = f"[service]\nshrinkage = {shrinkage}\n[roster]\nabstraction = {abstraction}\n"
    wages = wages_of(new_folder(f'{leave}[money]\ncurrency = "USD"\nhourly = 20').load(), "desk")
    planned = 336 / (1 - shrinkage)
    assert wages.pay_of_plan(planned) + wages.pay_for_leave(planned) == pytest.approx(20 * 420)


def test_an_open_shift_is_overtime_only_beyond_the_threshold_of_whoever_takes_it(new_folder):
    rule = 'overtime = { rate = 1.5, after = "40h", per = "7d" }'
    wages = wages_of(new_folder(f'[money]\ncurrency = "USD"\nhourly = 20\n{rule}').load(), "desk")
    shift = {"wages": wages, "seat": None, "paid_hours": 10, "pay": 10}
    open_shifts = [shift | {"staff": 3, "beyond_staff": 1, "could_cover": "Busy; Idle"}]
    worked = [{"person": "Busy", "seat": None, "paid_hours": 36}]
    own_people = 10 * 20 + (4 * 20 + 6 * 30)
    assert _cures(open_shifts, worked, hires=800) == {
        "cost_by_overtime": own_people + 10 * 30,
        "cost_by_hiring": own_people + 800,
    }


def test_a_remedy_is_paid_at_the_rate_of_its_hours():
    rules = ShiftRules(pay={"hours": "22:00-06:00", "rate": 1.5})
    sunday_night = UnitShift(datetime(2024, 1, 7, 20), datetime(2024, 1, 8, 4))
    assert sunday_night.weighted_hours(rules) == 2 + 6 * 1.5


@pytest.mark.parametrize("pay", [(30, 40), (40, 30)])
def test_of_two_who_could_work_a_shift_the_cheaper_does(pay):
    start, end = datetime(2024, 1, 2, 9), datetime(2024, 1, 2, 13)
    posts = Counter([Post(start, end, "", False, start, end, 0, 0)])
    people = [Person(f"On {hourly}", 4, hourly=hourly) for hourly in pay]
    lines = build_rota(RotaInstance(people, RosterRules(), MONDAY, MONDAY + timedelta(7), posts))
    assert [name for name, line in lines.items() if line] == ["On 30"]
