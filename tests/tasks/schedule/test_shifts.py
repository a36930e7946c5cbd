"""Plans for each kind of standard, tried on a year of fresh calls in an independent simulation."""

from datetime import datetime

import numpy as np
import polars as pl
import pytest

MONDAY = datetime(2024, 1, 1)
PER_HOUR = 8
PATIENCE_S = 600


@pytest.fixture(scope="module")
def project(new_folder):
    project = new_folder()
    project.write_log("calls.csv", project.generate(8, per_hour=PER_HOUR))
    return project


@pytest.fixture(scope="module")
def plan(project):
    def make(service="", source="", shifts=""):
        settings = project.configure(f"{source}\n[service]\ncalibrate = false\n{service}").root
        with (settings / "watchbill.toml").open("a") as file:
            file.write(shifts)
        return project.plan()

    return make


@pytest.fixture(scope="module")
def a_year(project):
    """Waits, losses and ranks of fresh calls under a plan."""
    rows = project.generate(52, per_hour=PER_HOUR, seed=1)
    patience = np.random.default_rng(0).exponential(PATIENCE_S, len(rows))

    def play(tables, ranked=False, impatient=False, overflow=False):
        calls = [
            (
                (row["Received"] - MONDAY).total_seconds(),
                (row["Cleared"] - row["Received"]).total_seconds(),
                int(ranked and row["Priority"] == "2"),
                limit if impatient else np.inf,
            )
            for row, limit in zip(rows, patience, strict=True)
        ]
        staff = tables["schedule_slot"]["on_duty"].to_list()
        wait, lost = np.array(project.simulate(calls, staff, overflow)).T
        return wait, lost, np.array([call[2] for call in calls])

    return play


def promised(tables, measure, priority=None):
    [row] = (
        tables["plan_service"]
        .filter(pl.col("measure") == measure, pl.col("priority").eq_missing(priority))
        .to_dicts()
    )
    assert row["met"] is not False
    return row["predicted"]


def as_promised(value):
    # Eight weeks leave the load uncertain by about 2 %, and delay moves five times as much.
    return pytest.approx(value, rel=0.2)


@pytest.mark.long
def test_holding_the_week_delivers_it_for_fewer_hours_than_holding_every_slot(plan, a_year):
    week, slots = plan(), plan('hold = "every_slot"')
    assert 0.08 < promised(week, "delayed") <= 0.10
    assert week["schedule_slot"]["p_delay"].max() <= 0.5
    assert slots["schedule_slot"]["p_delay"].max() <= 0.10
    for tables in (week, slots):
        assert (a_year(tables)[0] > 0).mean() == as_promised(promised(tables, "delayed"))
    assert week["plan_summary"]["paid_hours"][0] < 0.9 * slots["plan_summary"]["paid_hours"][0]
    assert week["plan_summary"]["status"][0] == "feasible"  # a search proves nothing


@pytest.mark.long
def test_no_slot_is_worse_than_the_limit_for_the_worst(plan):
    tables = plan("worst_slot = 0.2")
    assert tables["schedule_slot"]["p_delay"].max() <= 0.2
    assert promised(tables, "delayed") <= 0.10


@pytest.mark.parametrize("method", ["square_root", "p90", "ode", "erlang_c", "workload"])
def test_holding_the_target_covers_that_method_and_no_more(plan, method):
    tables = plan(f'hold = "target"\nmethod = "{method}"')
    target, slots = tables["staffing_target"].filter(method=method), tables["schedule_slot"]
    assert slots["required"].to_list() == target["servers"].to_list()
    assert (slots["on_duty"] >= slots["required"]).all()
    assert tables["plan_summary"]["standard_met"][0] == (
        tables["plan_summary"]["predicted_delayed_share"][0] <= 0.1
    )


@pytest.mark.long
def test_a_target_that_misses_is_raised_until_every_slot_holds(plan):
    tables = plan('hold = "every_slot"\nmethod = "workload"\nwithin = "5m"')
    target, slots = tables["staffing_target"].filter(method="workload"), tables["schedule_slot"]
    assert (slots["required"] >= target["servers"]).all()
    assert slots["required"].sum() > target["servers"].sum()
    assert slots["delayed_share"].max() <= 0.1 < slots["p_delay"].max()


@pytest.mark.long
def test_each_priority_has_its_own_standard_after_the_travel_allowance(plan, a_year):
    tables = plan(
        'travel = "8m"\npriorities = [{ name = "urgent", values = ["1"], within = "10m" }, '
        '{ name = "other", within = "20m" }]',
        'priority = "Priority"',
    )
    wait, _, rank = a_year(tables, ranked=True)
    assert 0.08 < promised(tables, "delayed", "urgent") <= 0.1
    assert (wait[rank == 0] > 120).mean() == as_promised(promised(tables, "delayed", "urgent"))
    assert (wait[rank == 1] > 720).mean() == as_promised(promised(tables, "delayed", "other"))


def test_overflow_is_capped(plan, a_year):
    tables = plan("overflow_share = 0.15")
    assert 0.13 < promised(tables, "overflow") <= 0.15
    assert a_year(tables, overflow=True)[1].mean() == as_promised(promised(tables, "overflow"))


def test_abandonment_is_capped(plan, a_year):
    tables = plan(f'delayed_share = 0.5\nabandoned_share = 0.05\npatience = "{PATIENCE_S}s"')
    assert 0.04 < promised(tables, "abandoned") <= 0.05
    assert a_year(tables, impatient=True)[1].mean() == as_promised(promised(tables, "abandoned"))


def test_the_mean_wait_is_capped(plan, a_year):
    tables = plan('delayed_share = 0.5\nmean_wait = "60s"')
    assert 48 < promised(tables, "mean_wait_s") <= 60
    assert a_year(tables)[0].mean() == as_promised(promised(tables, "mean_wait_s"))


@pytest.mark.long
def test_occupancy_is_capped_in_every_slot(plan):
    tables = plan("delayed_share = 0.5\nmax_occupancy = 0.5")
    slots = tables["schedule_slot"]
    assert 0.45 < (1 - slots["mean_free"] / slots["on_duty"]).max() <= 0.5
    work = PER_HOUR * 0.5 * 168
    assert promised(tables, "occupancy") == pytest.approx(work / slots["on_duty"].sum(), rel=0.05)


def test_nobody_is_scheduled_while_closed_and_alternatives_cost_the_same(plan):
    tables = plan(
        'hold = "every_slot"',
        shifts='open = [{ days = "Mon-Fri", hours = "08:00-20:00" }]\nalternatives = 2',
    )
    at = pl.col("slot_start").dt
    is_open = (at.weekday() <= 5) & at.hour().is_between(8, 19)
    assert tables["schedule_slot"].select(((pl.col("scheduled") > 0) == is_open).all()).item()
    summary = tables["plan_summary"]
    assert summary["plan"].to_list() == ["recommended", "alternative_1", "alternative_2"]
    assert summary["cost"].n_unique() == 1 and summary["standard_met"].all()
    plans = tables["schedule_break"].partition_by("plan", include_key=False)
    assert len({frozenset(breaks.rows()) for breaks in plans}) == 3


@pytest.mark.long
def test_a_budget_is_spent_or_named_as_the_cause_of_a_shortfall(plan):
    spent = plan('hold = "every_slot"', shifts="headcount = 55\nuse_all_hours = true")
    assert spent["plan_summary"]["paid_hours"][0] == 55 * 40
    short = plan('hold = "target"', shifts="max_hours = 1400")
    [summary] = short["plan_summary"].to_dicts()
    assert summary["paid_hours"] <= 1400 and summary["status"] == "shortfall"
    assert "max_hours = 1400" in summary["note"]
    assert summary["shortfall_hours"] == short["schedule_slot"]["deficit"].sum() > 0


def test_abandoned_calls_are_demand_and_patience_allows_for_censoring(new_folder):
    project = new_folder()
    rows, random = project.generate(3, per_hour=20, service_minutes=3), np.random.default_rng(0)
    for row in rows:
        offered, patience = random.exponential([100, 300])
        row |= {"Wait": round(min(offered, patience)), "Outcome": "OK"}
        if patience < offered:
            row |= {"Outcome": "HANG", "Cleared": ""}
    project.write_log("calls.csv", rows)
    project.configure(
        'waited = "Wait"\nabandoned = { Outcome = ["hang"] }\n[service]\nhold = "target"'
    )
    tables = project.plan()
    [summary] = tables["demand_summary"].to_dicts()
    assert summary["calls"] == len(rows)
    assert summary["mean_patience_s"] == pytest.approx(300, rel=0.07)  # theirs alone averages 75
    assert tables["demand_curve"]["mean"].mean() == pytest.approx(20 * 3 / 60, rel=0.05)


@pytest.mark.long
@pytest.mark.parametrize(
    ("hold", "limit"),
    [
        ("week", "headcount = 17\nuse_all_hours = true"),
        ("every_slot", "max_hours = 672"),
        ("target", "max_shifts_per_day = 12"),
    ],
)
def test_the_floor_comes_first_under_a_tight_limit(plan, hold, limit):
    # Three on duty and a relief for meals, round the clock, are 12 shifts a day and 672 hours.
    tables = plan(f'hold = "{hold}"\nmin_on_duty = 3', shifts=f"{limit}\nalternatives = 1")
    assert tables["schedule_slot"]["on_duty"].min() == 3
    for summary in tables["plan_summary"].to_dicts():
        assert summary["status"] == "shortfall" and limit.split("\n")[0] in summary["note"]
        assert "min_on_duty" not in summary["note"]
    assert tables["hours_curve"]["paid_hours"].min() >= 672
