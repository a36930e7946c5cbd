import logging
import os
import shutil
import subprocess
import sys
import threading
from datetime import datetime

import pytest

pytestmark = pytest.mark.usefixtures("no_documents")

WEEK = "week_start = '2024-01-29'"
RANGE = ("backfill", "2024-01-22", "2024-02-05")


def plans(project, where="true"):
    return {name: rows for name, rows in project.figures(where).items() if "backtest" not in name}


@pytest.fixture(scope="module")
def logs(refreshed, tmp_path_factory):
    """The refreshed project's calls and a busier week after them, with nothing run yet."""
    project = refreshed.copy_to(tmp_path_factory.mktemp("logs"))
    for folder in ("data", "published"):
        shutil.rmtree(project.root / folder)
    later = project.generate(1, datetime(2024, 1, 29), per_hour=5, service_minutes=45)
    project.write_log("later.csv", later)
    return project


@pytest.fixture(scope="module")
def backfilled(logs, tmp_path_factory):
    project = logs.copy_to(tmp_path_factory.mktemp("backfilled"))
    project.run(*RANGE, "--workers", 1)
    return project


@pytest.mark.long
def test_a_week_is_planned_as_the_refresh_that_had_no_later_files(refreshed, backfilled):
    assert plans(backfilled, WEEK) == plans(refreshed)
    hours = backfilled.value("SELECT list(paid_hours ORDER BY week_start) FROM plan_summary")
    assert hours[2] > hours[1]  # the later file does count once it is history


def test_later_files_leave_a_planned_week_unchanged_and_a_correction_does_not(
    refreshed, logs, tmp_path
):
    project = refreshed.copy_to(tmp_path)
    shutil.copy(logs.root / "logs/later.csv", tmp_path / "logs")
    week = ("backfill", "2024-01-29", "2024-01-29", "--format", "json")
    assert "unchanged, so skipped" in project.run(*week).err
    project.write_log("january.csv", project.generate(4, service_minutes=15))
    [plan] = project.run(*week).rows
    assert plan["paid_hours"] < refreshed.value("SELECT paid_hours FROM plan_summary")
    assert project.value("SELECT paid_hours FROM backtest") == plan["paid_hours"]


@pytest.mark.long
def test_it_resumes_after_ctrl_c_and_one_bad_week_loses_no_other(logs, tmp_path, monkeypatch):
    project = logs.copy_to(tmp_path).configure('[service]\nhold = "target"\ncalibrate = false')
    command = ("backfill", "2024-01-08", "2024-01-22", "--workers", 1, "--format", "json")

    def press_ctrl_c(record):
        if record.getMessage().endswith("2024-01-22: planning"):
            raise KeyboardInterrupt
        return True

    with monkeypatch.context() as patch:
        patch.setattr(logging.getLogger("watchbill"), "filters", [press_ctrl_c])
        project.run(*command, status=1)
    assert not (tmp_path / "published").exists()

    resumed = project.run(*command, status=2)
    assert "week of 2024-01-15: unchanged, so skipped" in resumed.err
    assert "Error: desk, week of 2024-01-08: The history before 2024-01-08 has 7" in resumed.err
    assert [row["week_start"] for row in resumed.rows] == ["2024-01-15", "2024-01-22"]
    assert project.value("SELECT count(*) FROM backtest") == 2
    statuses = project.value("SELECT list(status ORDER BY started_at_utc) FROM run")
    assert statuses == ["interrupted", "failed"]

    project.configure('[service]\nhold = "target"\ncalibrate = false\ndelayed_share = 0.02')
    [stricter] = project.run("backfill", "2024-01-22", "2024-01-22", "--format", "json").rows
    assert stricter["paid_hours"] > resumed.rows[1]["paid_hours"]


@pytest.mark.long
def test_local_workers_give_the_same_plans_as_one_process(
    logs, backfilled, installed_command, tmp_path
):
    project = logs.copy_to(tmp_path)
    project.write("tasks.py", "raise SystemExit('the folder of the user was imported')")
    project.skip_prefects_first_start()
    line = ("backfill", "2024-01-22", "2024-01-29", "--workers", 2)
    done = installed_command(*line, cwd=tmp_path, home=tmp_path)
    assert ": planning" not in done.err  # which only the coordinator's own planning says
    assert "leaked" not in done.err
    assert project.figures() == backfilled.figures("week_start < '2024-02-05'")


@pytest.fixture
def cluster(tmp_path):
    """A scheduler, and two worker processes in a folder of their own that nothing restarts."""
    distributed = pytest.importorskip("distributed")
    pytest.importorskip("prefect_dask")
    away = tmp_path / "away"
    away.mkdir()
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_port=0
        ) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        command = [
            *(sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address),
            *("--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"),
            *("--dashboard-address", "127.0.0.1:0", "--local-directory", away),
        ]
        workers = [subprocess.Popen(command, cwd=away) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.long
def test_a_dask_cluster_gives_the_same_plans_though_a_worker_is_killed(
    logs, backfilled, cluster, tmp_path
):
    client, workers = cluster
    project, over = logs.copy_to(tmp_path / "project"), threading.Event()
    victim = next(at for at, pid in client.run(os.getpid).items() if pid == workers[0].pid)

    def kill_when_busy():
        while not over.wait(0.1):
            if client.processing()[victim]:
                return workers[0].kill()
        return None

    killer = threading.Thread(target=kill_when_busy)
    killer.start()
    try:
        project.run(*RANGE, "--dask", client.scheduler.address)
    finally:
        over.set()
        killer.join()
    assert [worker.poll() is None for worker in workers] == [False, True]
    assert project.figures() == backfilled.figures()


def test_a_range_the_wrong_way_round_is_refused(logs):
    assert "earlier date first" in logs.run("backfill", "2024-02-05", "2024-01-22", status=2).err
    assert not (logs.root / "data").exists()
