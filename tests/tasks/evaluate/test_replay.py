from datetime import datetime, timedelta

import numpy as np
import pytest

from tasks.evaluate.replay import replay_week
from tasks.history import load_outcomes

pytestmark = pytest.mark.usefixtures("no_documents")

WEEK = datetime(2024, 1, 29)
ROSTER = "day,shift,staff\ndaily,00:00-08:00,3\ndaily,08:00-16:00,6\ndaily,16:00-24:00,5\n"


def replayed(project, rows, staff, overflow=False, rank=lambda row: 0, patience=lambda row: np.inf):
    """Arrival, wait, loss and rank of the week's calls, after the week before as a warm-up."""
    start = WEEK - timedelta(7)
    calls = [
        (
            (row["Received"] - start).total_seconds(),
            (row["Cleared"] - row["Received"]).total_seconds(),
            rank(row),
            patience(row),
        )
        for row in rows
        if row["Received"] >= start
    ]
    arrival, _, ranks, _ = np.array(calls).T
    wait, lost = np.array(project.simulate(calls, staff, overflow)).T
    return np.array([arrival - 7 * 86_400, wait, lost, ranks])[:, arrival >= 7 * 86_400]


@pytest.fixture(scope="module")
def tested(refreshed, tmp_path_factory):
    project = refreshed.copy_to(tmp_path_factory.mktemp("backtest"))
    assert "nothing to replay" in project.run("backtest").err
    project.run("compare", project.write("roster.csv", ROSTER))
    rows = project.generate(1, WEEK)
    project.write_log("next.csv", rows)
    # A plan is judged by the standard that it was made for.
    project.configure('[service]\nwithin = "30m"')
    return project, project.generate(4) + rows, project.run("backtest", "--format", "json").rows


def test_every_plan_agrees_with_an_independent_replay(tested):
    project, rows, shown = tested
    names = ["recommended", "current", "erlang_c", "ode", "p90", "square_root"]
    assert [row["plan"] for row in shown] == names
    for row in shown:
        of_plan = f"WHERE plan = '{row['plan']}'"
        staff = project.value(
            f"SELECT list(on_duty ORDER BY slot_start) FROM schedule_slot {of_plan}"
        )
        arrival, wait, _, _ = replayed(project, rows, staff)
        assert row["calls"] == len(wait)
        assert row["actual_delayed_share"] == pytest.approx((wait > 0).mean())
        promised = project.value(f"SELECT predicted_delayed_share FROM plan_summary {of_plan}")
        assert row["predicted_delayed_share"] == pytest.approx(promised)
        by_hour = project.value(
            "SELECT list(coalesce(calls * actual_delayed_share, 0) ORDER BY hour_of_week) "
            f"FROM backtest_hour {of_plan}"
        )
        assert by_hour == pytest.approx(np.bincount((arrival // 3600).astype(int), wait > 0, 168))


def test_a_methods_plan_covers_its_published_target(tested):
    [found] = tested[0].query(
        "SELECT count(*) AS slots, bool_and(required = servers AND on_duty >= servers) AS covered "
        "FROM schedule_slot JOIN staffing_target USING (slot_start) WHERE plan = method"
    )
    assert found == {"slots": 4 * 168, "covered": True}


def test_forecast_errors_and_p90_coverage(tested):
    project, rows, _ = tested
    begins, ends = (
        np.array([(row[key] - WEEK).total_seconds() for row in rows]) / 60
        for key in ("Received", "Cleared")
    )
    hourly = np.bincount((begins // 60).astype(int) + 4 * 168, minlength=5 * 168).reshape(5, 168)
    forecast = project.value("SELECT list(calls ORDER BY slot_start) FROM forecast")
    p90 = project.value("SELECT list(p90_smooth ORDER BY minute_of_week) FROM demand_curve")
    busy = np.array([((begins <= at) & (at < ends)).sum() for at in range(10_080)])
    [found] = project.query("FROM backtest_forecast")
    assert found["forecast_rmse"] == pytest.approx(np.mean((forecast - hourly[4]) ** 2) ** 0.5)
    assert found["plain_mean_mae"] == pytest.approx(np.abs(hourly[:4].mean(0) - hourly[4]).mean())
    assert found["p90_coverage"] == pytest.approx((busy <= np.ceil(p90)).mean())


def test_a_second_backtest_changes_nothing(tested, tmp_path):
    project = tested[0].copy_to(tmp_path)
    assert project.run("backtest", "--format", "json").rows == tested[2]
    assert project.figures(run_id=True) == tested[0].figures(run_id=True)


def backtest_service(project, rows, settings):
    project.configure(f'{settings}\nhold = "target"\nmethod = "workload"\ncalibrate = false')
    project.write_log("calls.csv", rows)
    tables = project.plan(WEEK.date())
    outcome = load_outcomes(project.load(), "desk", WEEK.date())["desk"]
    found = replay_week(outcome, tables)["backtest_service"]
    actual = {(row["measure"], row["priority"]): row["actual"] for row in found.to_dicts()}
    return actual, tables["schedule_slot"]["on_duty"].to_list()


@pytest.mark.long
def test_priorities_are_replayed(new_folder):
    project = new_folder()
    rows = project.generate(5)
    actual, staff = backtest_service(
        project,
        rows,
        'priority = "Priority"\n[service]\ntravel = "8m"\npriorities = ['
        '{ name = "urgent", values = ["1"], within = "10m" }, { name = "other", within = "20m" }]',
    )
    _, wait, _, rank = replayed(project, rows, staff, rank=lambda row: int(row["Priority"]))
    assert 0 < actual["delayed", "urgent"] == pytest.approx((wait[rank == 1] > 120).mean())
    assert 0 < actual["delayed", "other"] == pytest.approx((wait[rank == 2] > 720).mean())
    assert actual["mean_wait_s", None] == pytest.approx(wait.mean())


def test_overflow_is_replayed_and_is_no_hanging_up(new_folder):
    project = new_folder()
    rows = project.generate(5)
    actual, staff = backtest_service(project, rows, "[service]\noverflow_share = 0.2")
    lost = replayed(project, rows, staff, overflow=True)[2]
    assert 0 < actual["overflow", None] == pytest.approx(lost.mean())
    assert actual["abandoned", None] == 0


def test_abandonment_is_replayed(new_folder):
    project, random = new_folder(), np.random.default_rng(1)
    rows = project.generate(5)
    actual, staff = backtest_service(project, rows, '[service]\npatience = "10m"')
    shares = [
        replayed(project, rows, staff, patience=lambda row: random.exponential(600))[2].mean()
        for _ in range(30)
    ]
    assert 0 < actual["abandoned", None] == pytest.approx(np.mean(shares), abs=3 * np.std(shares))
