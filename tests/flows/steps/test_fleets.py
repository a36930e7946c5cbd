"""Fleets through the same refresh, backfill and publishing as calls."""

import re
import shutil
from datetime import date, datetime, timedelta
from pathlib import Path

import duckdb
import numpy as np
import pytest

from flows.runtime.run import Run
from flows.runtime.stage import timed
from flows.steps import fleets
from tasks.failures import finished_months
from tasks.failures.replay import replay_months
from warehouse.connection import kept_open

EXAMPLES = Path(__file__).parents[3] / "examples"
PUMPS = """
[failures.pumps]
files = "pumps/*.csv"
asset = "Pump"
failed = "Failed"
repaired = "Back"
"""


def faults(first, days, seed):
    random = np.random.default_rng(seed)
    times = (first + timedelta(minutes=int(m)) for m in random.integers(0, days * 1440, days))
    rows = (f"P{random.integers(8)},{time},{time + timedelta(3)}\n" for time in times)
    return "Pump,Failed,Back\n" + "".join(rows)


def test_the_papers_three_sites_run_from_the_example(new_project):
    project = new_project()
    shutil.copytree(EXAMPLES / "three_sites", project.root, dirs_exist_ok=True)
    outcome = project.run("refresh")
    assert "Reliability is improving" in outcome.out and "Warning" not in outcome.err
    months = project.query("FROM depot_month ORDER BY month")
    assert [month["failures"] for month in months[:2]] == pytest.approx([16.03, 12.27], abs=0.005)
    arrivals = [months[n - 1]["arrivals"] for n in (2, 3, 6, 12, 24, 36)]
    assert arrivals == pytest.approx([12.55, 11.50, 9.82, 8.53, 7.60, 7.59], abs=0.005)
    assert [month["repairers"] for month in months[:4]] == [7, 8, 8, 8]
    assert project.value("SELECT max(risk) FROM spares WHERE NOT is_depot") <= 0.05
    before = project.figures(run_id=True)
    assert "Nothing has changed" in project.run("refresh").out
    assert project.figures(run_id=True) == before
    assert project.run("status", "--format", "json").rows[0]["queue"] == "units"


@pytest.mark.long
def test_a_month_with_overtime_is_published_at_the_depots_prices(new_project):
    fleet = 'k = 1\nbeta = 1\nusage_per_month = 280\nmonth_length = "28d"\nmonths = 1\n'
    depot = 'repair_time = "1h"\nhours_per_week = 40\ncost = 9000\n'
    depot += "overtime = { cost = 30, limit = 20 }"
    source = f"[failures.pumps]\n{fleet}[failures.pumps.depot]\n{depot}\n"
    project = new_project('[money]\ncurrency = "EUR"\nhourly = 20', source=source, shifts="")
    project.run("refresh")
    [mix], [week] = project.query("FROM depot_capacity"), project.query("FROM plan_cost")
    assert mix["permanent"] == 2 and mix["overtime_hours"] > 0 and week["pay"] is None
    assert 4 * week["cost"] == pytest.approx(2 * 9000 + 30 * mix["overtime_hours"])
    assert 4 * week["paid_hours"] == pytest.approx(2 * 160 + mix["overtime_hours"])


@pytest.mark.long
def test_a_backfilled_week_is_what_a_refresh_gave_at_the_time(new_project):
    project = new_project(source=PUMPS, shifts="")
    project.write("pumps/2023.csv", faults(datetime(2023, 1, 2), 364, seed=1))
    project.run("refresh")
    then = project.figures()
    assert then["failure_fit"][0]["week_start"] == date(2024, 1, 1) and then["spares"]

    later = new_project(source=PUMPS, shifts="")
    shutil.copytree(project.root / "pumps", later.root / "pumps")
    later.write("pumps/2024.csv", faults(datetime(2024, 1, 1), 200, seed=2))
    assert len(later.run("backfill", "2024-01-01", "2024-01-14", "--format", "json").rows) == 2
    found = later.figures("week_start = '2024-01-01'")
    assert len(found.pop("depot_backtest")) == len(found.pop("spares_backtest")) == 6
    assert found | {"depot_backtest": [], "spares_backtest": []} == then


def test_a_backfill_shows_queues_and_fleets_in_tables_of_their_own(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path).configure(PUMPS)
    project.write("pumps/all.csv", faults(datetime(2023, 1, 2), 420, seed=1))
    week = project.value("SELECT max(week_start) FROM plan_summary")
    queue_table, fleet_table, *_ = project.run("backfill", week, week, "--workers", 1).out.split(
        "\n\n"
    )
    assert "paid_hours" in queue_table and "pumps" not in queue_table
    assert "pumps" in fleet_table and "paid_hours" not in fleet_table


def test_a_fleet_too_small_to_fit_does_not_stop_the_calls(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path).configure(PUMPS)
    project.write("pumps/few.csv", faults(datetime(2024, 1, 1), 2, seed=1))
    outcome = project.run("refresh", status=2)
    assert "pumps: Too few failures to fit" in outcome.err and "paid hours" in outcome.out


@pytest.mark.long
@pytest.mark.parametrize("example", ["lanl", "metro", "excavators", "valve_seats"])
def test_real_logs_give_plans_in_line_with_their_last_months(new_project, shared_data, example):
    settings = (EXAMPLES / example / "watchbill.toml").read_text()
    source = settings.replace("../../../shared/data", shared_data.as_posix())
    project = new_project(source=source, shifts="")
    project.run("refresh")
    assert project.value("SELECT count(*) FROM depot_month WHERE on_target") == 12
    assert project.value("SELECT sum(spares) FROM spares") > 0
    ahead = project.value("SELECT sum(failures) FROM failure_forecast WHERE month <= 6")
    assert 0.6 < ahead / project.value("SELECT sum(actual) FROM failure_backtest") < 1.6


@pytest.mark.long
def test_a_past_plan_that_cannot_be_replayed_never_fails_a_new_one(new_project):
    project = new_project(source=PUMPS, shifts="")
    project.write("pumps/log.csv", faults(datetime(2023, 1, 1), 400, 0))
    for week in (date(2023, 7, 3), date(2023, 9, 4)):
        project.run("refresh", "--week", week)
    with duckdb.connect(project.load().warehouse) as db:
        db.execute("DELETE FROM plan_version WHERE part = 'backtest'")
        db.execute("UPDATE plan_version SET settings = '[failures' WHERE week_start = '2023-07-03'")

    outcome = project.run("refresh")
    assert "backtest of 2023-07-03 is left out of the track record" in outcome.err
    ahead, lately = re.search(
        r"The forecast is (\S+) failures a week, and the log's last \d+ weeks had (\S+) a week",
        outcome.out,
    ).groups()
    assert (float(ahead), float(lately)) == pytest.approx((7, 7), rel=0.2)
    assert project.value("SELECT list(DISTINCT week_start) FROM depot_backtest") == [
        date(2023, 9, 4)
    ]
    assert "backtest of 2023-07-03" in project.run("backtest", status=2).err


@pytest.mark.long
def test_a_high_fill_rate_is_replayed_on_a_real_log_with_bursts(new_project, shared_data):
    text = (
        (EXAMPLES / "lanl" / "watchbill.toml")
        .read_text()
        .replace("../../../shared/data", shared_data.as_posix())
    )
    project = new_project(source=text, shifts="[failures.nodes.spares]\nfill_rate = 0.99")
    for week in ("1999-01-04", "2001-01-01", "2004-06-07"):
        assert "left out of the track record" not in project.run("refresh", "--week", week).err
    assert project.value("SELECT count(DISTINCT week_start) FROM depot_backtest") == 3


def test_the_warehouse_can_be_read_while_a_fleet_is_solved_and_replayed(new_folder, monkeypatch):
    folder = new_folder(source=PUMPS, shifts="")
    folder.write("pumps/log.csv", faults(datetime(2023, 1, 1), 400, 0))
    folder.ingest()
    run, read_during = Run(folder.load(), "run", "backtest"), []

    def reading_first(function):
        def read_and_call(*args):
            duckdb.connect(run.project.warehouse, read_only=True).close()  # fails if it is held
            read_during.append(function.__name__)
            return function(*args)

        return read_and_call

    monkeypatch.setattr(fleets, "plan_fleet", reading_first(fleets.plan_fleet))
    monkeypatch.setattr(finished_months, "replay_months", reading_first(replay_months))
    with kept_open(run.project.warehouse):
        timed(fleets.plan_fleets, run, ["pumps"], [date(2023, 12, 4)])
        timed(fleets.replay_fleets, run, ["pumps"])
    assert not run.failures, run.message
    assert read_during == ["plan_fleet", "replay_months"]
