"""A crew of two round the clock, in the week when the clocks go forward in Dublin."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest

from watchbill.errors import InputError

pytestmark = pytest.mark.usefixtures("short_search")

SHIFTS = """
[shifts]
slot = "1h"
lengths = ["12h"]
starts = ["07:00", "19:00"]
breaks = [{ length = "1h", earliest = "5h", latest = "8h", paid = false }]
pay = [{ hours = "22:00-06:00", rate = 1.3 }, { days = "Sun", rate = 1.6 }]
"""
PEOPLE = """
[crew]
seats = { lead = ["paramedic"], second = ["emt", "paramedic"] }
[roster]
preset = "eu"
abstraction = 0.2
[outlook]
weeks = 9
[staff]
"""
MONEY = """
[money]
currency = "EUR"
hourly = { paramedic = 38.17, emt = 27.03 }
on_costs = 0.235
overtime = { rate = 1.5, after = "35h", per = "7d" }
"""
HOURLY = {"Medic": Fraction("38.17"), "Tech": Fraction("27.03")}


def staff_list(medics, techs):
    rows = [f"Medic {n},44,paramedic\n" for n in range(medics)]
    return "name,weekly_hours,roles\n" + "".join(
        rows + [f"Tech {n},44,emt\n" for n in range(techs)]
    )


@pytest.fixture(scope="module")
def costed(new_project):
    project = new_project(PEOPLE + MONEY, shifts=SHIFTS)
    project.write("staff.csv", staff_list(14, 3))
    project.write_log("a.csv", project.generate(4, datetime(2024, 2, 26), per_hour=0.5))
    return project, project.run("refresh").out


def rate_at(wall_clock):
    if wall_clock.weekday() == 6:
        return Fraction("1.6")
    return Fraction("1.3") if wall_clock.hour >= 22 or wall_clock.hour < 6 else 1


def hours_between(start, end):
    return {start + timedelta(hours=n) for n in range((end - start) // timedelta(hours=1))}


def test_the_rota_costs_what_a_payroll_by_the_hour_gives(costed):
    project, said = costed
    unpaid = defaultdict(set)
    for row in project.query("FROM rota_break"):
        unpaid[row["person"]] |= hours_between(row["break_start_utc"], row["break_end_utc"])
    payslips, shifts = defaultdict(list), project.query("FROM rota_shift")
    for row in shifts:
        week = row["day"] - timedelta(row["day"].weekday())
        for hour in (
            hours_between(row["shift_start_utc"], row["shift_end_utc"]) - unpaid[row["person"]]
        ):
            rate = rate_at(hour.replace(tzinfo=UTC).astimezone(ZoneInfo("Europe/Dublin")))
            payslips[week, row["person"]].append(rate * HOURLY[row["person"].split()[0]])
    costs, overtime = defaultdict(int), defaultdict(int)
    for (week, _), hours in payslips.items():
        overtime[week] += (over := max(0, len(hours) - 35))
        costs[week] += sum(hours) * (1 + Fraction(over, 2 * len(hours))) * Fraction("1.235")

    assert any(row["paid_hours"] == 10 for row in shifts)  # the night that loses an hour
    assert any(row["seat"] == "second" and "Medic" in row["person"] for row in shifts)
    published = project.query("FROM rota_cost")
    assert [row["week_start"] for row in published] == sorted(costs)
    for row in published:
        assert row["overtime_hours"] == overtime[row["week_start"]] > 0
        assert round(100 * row["cost"]) == int(100 * costs[row["week_start"]] + Fraction(1, 2))
        assert row["pay"] + row["overtime_pay"] + row["on_costs"] == pytest.approx(
            row["cost"], abs=1e-6
        )
    assert f"The rota costs EUR {round(sum(costs.values())):,} over 1 week" in said


def test_a_plan_costs_its_hours_at_the_pay_of_both_seats(costed):
    project, said = costed
    [plan] = project.query("FROM plan_summary WHERE plan = 'recommended'")
    [money] = project.query("FROM plan_cost WHERE plan = 'recommended'")
    assert plan["paid_hours"] < plan["cost"] < 1.6 * plan["paid_hours"]
    assert money["cost"] == pytest.approx(plan["cost"] * (38.17 + 27.03) * 1.235, abs=0.005)
    assert money["paid_hours"] == 2 * plan["paid_hours"]
    assert f"The plan costs EUR {round(money['cost']):,} a week" in said
    assert money["cost_of_leave"] == pytest.approx(money["cost"] / 4, abs=0.02)  # a fifth are away
    first = project.value("SELECT arg_min(cost, target_week) FROM outlook_week")
    assert first == pytest.approx(money["cost"], rel=0.02)  # its breaks may lie elsewhere


def test_months_add_up_to_weeks(costed, tmp_path):
    project = costed[0].copy_to(tmp_path)
    months = project.run("outlook", "--by", "month", "--format", "json").rows
    assert [(row["month"], row["days"]) for row in months] == [
        ("2024-03-01", 7),
        ("2024-04-01", 30),
        ("2024-05-01", 26),
    ]
    weeks = project.query("FROM outlook_week")
    for name in ("calls", "paid_hours", "cost"):
        by_week = sum(row[name] for row in weeks)
        assert sum(row[name] for row in months) == pytest.approx(by_week, abs=1e-6)
    # April has the Monday and Tuesday of the sixth week, and no part of its dear Sunday.
    by_weekday = defaultdict(Fraction)
    for shift in project.query("FROM schedule_shift WHERE plan = 'recommended'"):
        for hour in set(range(12)) - {5}:  # the sixth hour is the unpaid break
            clock = shift["shift_start"] + timedelta(hours=hour)
            by_weekday[clock.weekday()] += shift["staff"] * rate_at(clock)
    share = float((by_weekday[0] + by_weekday[1]) / sum(by_weekday.values()))
    april = sum(row["cost"] for row in weeks[1:5]) + share * weeks[5]["cost"]
    assert months[1]["cost"] == pytest.approx(april, abs=0.01)


def test_the_lines_the_outlook_and_the_headcount_agree(costed):
    project, said = costed
    steps = {row["step"]: row for row in project.query("FROM headcount")}
    [roster] = project.query("FROM roster_summary")
    people = 2 * -(-10 * roster["lines"] // 8)  # two seats, with a fifth away
    first = project.value("SELECT arg_min(people, target_week) FROM outlook_week")
    assert steps["to_employ"]["people"] == roster["people_to_employ"] == first == people
    assert steps["rules"]["people"] == 2 * roster["lines"]
    added = [row["change"] for row in steps.values() if row["place"] <= steps["to_employ"]["place"]]
    assert sum(added) == pytest.approx(people)
    assert steps["in_post"]["people"] == 17  # a contract of 44 hours holds a whole line
    assert roster["mean_weekly_hours"] <= 44
    # Paramedics ride second, so only EMTs are short.
    assert steps["filled"]["note"] == f"Short by role: emt {people - 17}."
    report = (project.root / "published/report.html").read_text()
    assert report.count("The role that binds") == 1 and steps["filled"]["note"] in report
    assert f"People to employ: {people} (paramedic {people // 2}, emt {people // 2})." in said


def test_a_whatif_has_money_and_a_pay_rise_makes_no_new_plan(costed, tmp_path):
    project = costed[0].copy_to(tmp_path)
    base, more, *_ = project.run("whatif", "--volume", "4", "--format", "json").rows
    before = project.value("SELECT cost FROM plan_cost WHERE plan = 'recommended'")
    assert (base["money"], base["money_change"], base["currency"]) == (before, 0, "EUR")
    assert more["money_change"] == pytest.approx(more["money"] - before) and more["money"] > before

    made_by = "SELECT run_id FROM plan_summary WHERE plan = 'recommended'"
    run, budget = project.value(made_by), project.value("SELECT sum(cost) FROM outlook_month")
    project.configure(PEOPLE + MONEY.replace("0.235", "1.47"), shifts=SHIFTS).run("refresh")
    assert project.value(made_by) == run
    assert project.value("SELECT sum(cost) FROM outlook_month") == pytest.approx(
        2 * budget, abs=0.2
    )
    assert project.value("SELECT cost FROM plan_cost WHERE plan = 'recommended'") == pytest.approx(
        2 * before, abs=0.02
    )


@pytest.mark.long
def test_a_large_shortage_is_cheaper_to_hire_for(new_project):
    project = new_project(PEOPLE.replace("weeks = 9", "weeks = 1") + MONEY, shifts=SHIFTS)
    project.write("staff.csv", staff_list(2, 2))
    project.write_log("a.csv", project.generate(4, datetime(2024, 2, 26), per_hour=0.5))
    said = project.run("refresh", status=None).out
    for week in project.query("FROM rota_cost"):
        # Between both roles' plain pay, and that of a Sunday, at time and a half.
        an_hour = week["cost_by_overtime"] / week["open_hours"] / 1.5 / 1.235
        assert (38.17 + 27.03) / 2 < an_hour < 1.6 * (38.17 + 27.03) / 2
    assert "Hiring is the cheaper way to fill its open shifts" in said


def test_without_money_nothing_has_a_cost(refreshed):
    assert not refreshed.query("FROM plan_cost") and not refreshed.query("FROM rota_cost")
    hours = refreshed.value("SELECT paid_hours FROM plan_summary")
    assert refreshed.value("SELECT people FROM headcount WHERE step = 'to_employ'") == -(
        -hours // 40
    )


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("emt = 27.03", "emt = 27.03, paramedik = 1", '"paramedik".*paramedic'),
        (", emt = 27.03", "", 'no rate for "emt"'),
        ('"7d"', '"36h"', "whole days"),
        ('"35h"', '"200h"', "shorter than per"),
        (
            "[money]",
            '[calls.desk.money]\ncurrency = "USD"\n'
            '[failures.vans]\nfiles = "f.csv"\nasset = "A"\nfailed = "F"\n[money]',
            "two currencies",
        ),
    ],
)
def test_faults_in_the_rates_are_named(new_folder, old, new, error):
    with pytest.raises(InputError, match=error):
        new_folder(PEOPLE + MONEY.replace(old, new), shifts=SHIFTS).load()
