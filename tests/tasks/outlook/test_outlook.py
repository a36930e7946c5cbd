"""Outlooks made without Prefect, from six weeks of calls that end on 11 February 2024."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tasks.demand.forecast import forecast_demand
from tasks.history import load_histories
from watchbill.errors import InputError

WEEK = date(2024, 2, 12)


@pytest.fixture(scope="module")
def project(new_folder):
    project = new_folder()
    project.write_log("calls.csv", project.generate(6, per_hour=12))
    return project


def outlook(project, keys="", more="", week=None):
    return project.configure(f"{more}\n[outlook]\nweeks = 12\n{keys}").plan(week)


@pytest.fixture(scope="module")
def plain(project):
    return outlook(project)


def test_the_first_week_is_the_weekly_plan_and_the_range_widens(plain):
    weeks, [plan] = plain["outlook_week"], plain["plan_summary"].to_dicts()
    assert weeks["target_week"].to_list() == [WEEK + timedelta(weeks=n) for n in range(12)]
    assert weeks["calls"][0] == pytest.approx(plan["calls"], abs=0.1)
    assert weeks["calls"].to_numpy() == pytest.approx(12 * 168, rel=0.04)
    assert weeks["paid_hours"][0] == plan["paid_hours"]
    assert (weeks["people"] == (weeks["paid_hours"] / 40).ceil()).all()
    assert (np.diff(weeks["calls_high"] / weeks["calls_low"]) > 0).all()
    assert "seasons are not learnt" in plain["outlook_summary"]["note"][0]


@pytest.mark.long
def test_hours_are_those_of_a_weekly_plan_and_show_economies_of_scale(project, plain):
    later = outlook(project, "adjust = [{ from = 2024-03-04, to = 2024-03-10, factor = 3 }]")
    now = outlook(project, "adjust = [{ from = 2024-02-12, factor = 3 }]")
    weeks, before = later["outlook_week"], plain["outlook_week"]
    assert (weeks["calls"] / before["calls"]).round(2).to_list() == [1, 1, 1, 3] + [1] * 8
    assert weeks["model_calls"].equals(before["calls"], check_names=False)
    assert now["plan_summary"]["calls"][0] == pytest.approx(3 * before["calls"][0], abs=1)
    assert weeks["paid_hours"][3] == pytest.approx(now["plan_summary"]["paid_hours"][0], rel=0.02)
    assert 2 < weeks["paid_hours"][3] / before["paid_hours"][3] < 2.7


@pytest.mark.long
def test_a_special_day_and_planned_work_add_the_hours_that_their_week_would_plan(project, plain):
    def settings(day):
        return (
            f"[history]\nspecial = [{{ dates = [{day}], factor = 4 }}]\n"
            "[workload]\n"
            f'extra = [{{ date = {day + timedelta(2)}, units = 9, hours = "08:00-20:00" }}]'
        )

    ahead = outlook(project, more=settings(WEEK + timedelta(15)))["outlook_week"]["paid_hours"]
    planned = outlook(project, more=settings(WEEK + timedelta(1)))["plan_summary"]["paid_hours"]
    assert ahead[2] == pytest.approx(planned[0], rel=0.03)
    assert ahead[2] > 1.3 * plain["outlook_week"]["paid_hours"][2]


@pytest.mark.long
def test_a_limit_on_hours_does_not_hide_the_need(project, plain):
    project.configure(
        "[outlook]\nweeks = 2", shifts='[shifts]\nslot = "1h"\nbreaks = []\nmax_hours = 800'
    )
    tables = project.plan()
    assert tables["plan_summary"]["paid_hours"][0] <= 800
    assert tables["outlook_week"]["paid_hours"].min() > 1500


@pytest.mark.long
@pytest.mark.parametrize("hold", ["week", "target"])
def test_the_users_months_are_shared_out_and_reach_the_weekly_plan(project, hold):
    project.write("finance.csv", "month,calls\n2024-02,17400\n2024-03,9300\n")
    service = f'[service]\nhold = "{hold}"'
    tables, ours = (
        outlook(project, 'forecast = "finance.csv"', service),
        outlook(project, "", service),
    )
    weeks = tables["outlook_week"]
    assert weeks["calls"][0] == pytest.approx(600 * 7, rel=0.01)
    assert weeks["calls"][4] == pytest.approx(300 * 7, rel=0.01)
    assert weeks["given_calls"].is_nan().to_list() == [False] * 7 + [True] * 5
    assert weeks["calls"][7:].equals(weeks["model_calls"][7:], check_names=False)
    assert tables["plan_summary"]["calls"][0] == pytest.approx(4200, rel=0.01)
    assert 1.6 < weeks["paid_hours"][0] / ours["outlook_week"]["paid_hours"][0] < 2
    assert "covers 49 of the outlook's 84 days" in tables["outlook_summary"]["note"][0]


@pytest.mark.long
def test_a_week_with_no_calls_needs_only_min_on_duty(project):
    project.write("finance.csv", "week,calls\n2024-02-19,0\n")
    hours = outlook(project, 'forecast = "finance.csv"')["outlook_week"]["paid_hours"]
    assert 168 <= hours[1] <= 2 * 168  # one always there, and relief for their breaks


@pytest.mark.long
def test_an_adjustment_that_has_begun_is_not_counted_twice(new_folder):
    project = new_folder()
    project.write_log("a.csv", project.generate(5, per_hour=12))
    project.write_log("b.csv", project.generate(1, datetime(2024, 2, 5), per_hour=18))
    weeks = outlook(project, "adjust = [{ from = 2024-02-05, to = 2024-02-25, factor = 1.5 }]")
    expected = [18 * 168] * 2 + [12 * 168] * 10
    assert weeks["outlook_week"]["calls"].to_numpy() == pytest.approx(expected, rel=0.04)


@pytest.mark.long
def test_a_week_further_from_the_logs_has_a_wider_range(project, plain):
    later = outlook(project, week=WEEK + timedelta(weeks=10))
    assert later["outlook_week"]["weeks_ahead"][0] == 11
    width = pl.col("delayed_share_high") - pl.col("delayed_share_low")
    assert (
        later["plan_summary"].select(width).item()
        > 1.2 * plain["plan_summary"].select(width).item()
    )
    assert later["outlook_week"]["calls"][0] == plain["outlook_week"]["calls"][10]


def test_the_hiring_plan_covers_the_need_once_the_lead_time_is_over(project, plain):
    people = plain["outlook_week"]["people"][0]
    weeks = outlook(project, f'headcount = {people - 5}\nlead_time = "3w"')["outlook_week"]
    assert weeks["spare_people"][0] == -5
    assert weeks["hire"][0] == weeks["joining"][3] >= 5
    assert weeks["spare_people"][3:].min() == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("adjust = [{ from = 2024-03-01, factor = 0 }]", "factor .*entry 1: .*greater than 0"),
        ("adjust = [{ from = 2024-03-01, factor = -1 }]", "factor .*entry 1: .*greater than 0"),
        ("adjust = [{ factor = 2 }]", "from .*entry 1: It is missing"),
        (
            "adjust = [{ from = 2024-03-01, to = 2024-02-01, factor = 2 }]",
            "to = 2024-02-01 is before",
        ),
        (
            "adjust = [{ from = 2024-05-06, factor = 2 }]",
            "adjust .*2024-05-06 is after the outlook",
        ),
        (
            "adjust = [{ from = 2023-03-01, factor = 2 }]",
            "adjust .*2023-03-01 is before the outlook",
        ),
        ('adjust = [{ from = 2024-03-01, factor = 2, queue = "x" }]', 'adjust .*no queue "x"'),
        ('forecast = "absent.csv"', 'no file "absent.csv"'),
        ('forecast = "old.csv"', "old.csv: line 2 is for 2014-03-01"),
        ("headcount = -3", r"headcount under \[outlook\]: It must be greater"),
        ("attrition = 15", "attrition .*less than 1, not 15. Write 10 % as 0.10"),
    ],
)
def test_bad_settings_are_refused_by_their_key(project, keys, message):
    project.write("old.csv", "month,calls\n2014-03,5\n")
    with pytest.raises(InputError, match=message):
        project.configure(f"[outlook]\nweeks = 12\n{keys}").history()


def test_one_headcount_cannot_serve_several_queues(new_folder):
    project = new_folder('split_by = "Priority"\n[outlook]\nheadcount = 20')
    project.write_log("a.csv", rows := project.generate(2))
    with pytest.raises(InputError, match="one number cannot be the people of"):
        project.history()
    value = rows[0]["Priority"]
    project.configure(f'split_by = "Priority"\n[outlook]\nheadcount = {{ "{value}" = 20 }}')
    found = load_histories(project.load(), "desk", date(2024, 1, 15))
    assert {h.queue for h in found if h.told.headcount} == {f"desk/{value}"}


def expected_calls(history):
    return forecast_demand(history).expected.calls.sum(axis=1)


def test_an_adjustment_that_did_not_come_true_leaves_no_mark(project):
    change = "adjust = [{ from = 2024-02-05, to = 2024-02-11, factor = 1.5 }]"
    history = project.configure(f"[outlook]\nweeks = 3\n{change}").history()
    assert expected_calls(history) == pytest.approx([12 * 168] * 3, rel=0.04)


def test_an_adjustment_stays_on_top_of_the_users_forecast_once_it_has_begun(project):
    project.write("finance.csv", "week,calls\n2024-02-12,700\n")
    keys = 'forecast = "finance.csv"\nadjust = [{ from = 2024-02-05, factor = 1.5 }]'
    history = project.configure(f"[outlook]\nweeks = 1\n{keys}").history()
    assert expected_calls(history) == pytest.approx([1050])


def test_a_new_queue_is_forecast_from_its_first_call(new_folder):
    project = new_folder('split_by = "Kind"\n[outlook]')
    project.write_log("old.csv", [row | {"Kind": "old"} for row in project.generate(10)])
    new = project.generate(2.5, datetime(2024, 2, 22, 12), per_hour=2)
    project.write_log("new.csv", [row | {"Kind": "new"} for row in new])
    project.ingest()
    history, _ = load_histories(project.load(), "desk", date(2024, 3, 11))
    assert expected_calls(history) == pytest.approx([2 * 168] * 64, rel=0.15)


def test_a_holiday_that_fell_on_a_busy_date_does_not_learn_its_calls(new_folder):
    project = new_folder('[history]\nholidays = "IE"\n[outlook]\nweeks = 1')
    rows = project.generate(199, datetime(2020, 1, 6), per_hour=2)
    for year in (2020, 2021, 2022):  # the October holiday of 2022 was the 31st
        rows += project.generate(1 / 7, datetime(year, 10, 31), per_hour=8, seed=1)
    project.write_log("calls.csv", rows)
    monday, tuesday = forecast_demand(project.history(date(2023, 10, 30))).expected.calls[0, :2]
    assert (monday, tuesday) == pytest.approx((48, 5 * 48), rel=0.2)
