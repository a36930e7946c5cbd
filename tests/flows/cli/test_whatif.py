import subprocess
import sys

import pytest

# What a refresh does while it plans: it has the write lock, and opens the file now and then.
A_RUN = """
import select, sys
from pathlib import Path
from warehouse.connection import kept_open, transaction, write_lock
path = Path(sys.argv[1])
with write_lock(path), kept_open(path):
    print("running", flush=True)
    while not select.select([sys.stdin], [], [], 0.05)[0]:
        with transaction(path) as db:
            db.execute("UPDATE observed_source SET source = source")
"""


@pytest.fixture(scope="module")
def quick(refreshed, tmp_path_factory):
    project = refreshed.copy_to(tmp_path_factory.mktemp("whatif"))
    return project.configure('[service]\nhold = "target"\ncalibrate = false')


def test_more_calls_are_shown_beside_the_base_plan_which_stays(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    before = project.files()
    base, more, unmoved = project.run("whatif", "--volume", "+25%", "--format", "json").rows
    assert project.files() == before
    [published] = project.query("FROM plan_summary")
    for name in ("paid_hours", "calls", "predicted_delayed_share"):
        assert base[name] == published[name]
    assert more["calls"] == pytest.approx(1.25 * base["calls"])
    assert more["hours_change"] == more["paid_hours"] - base["paid_hours"] > 0
    assert more["predicted_delayed_share"] <= 0.1 < unmoved["predicted_delayed_share"]
    assert (unmoved["paid_hours"], unmoved["status"]) == (base["paid_hours"], "given")


def test_the_base_plan_is_solved_again_only_if_the_stored_one_is_out_of_date(refreshed, quick):
    assert "base: planned" not in refreshed.run("whatif", "--volume", "+25%").err
    assert "base: planned" in quick.run("whatif", "--volume", "+25%").err


@pytest.mark.skipif(sys.platform == "win32", reason="select() there takes only sockets")
def test_it_answers_while_a_run_is_writing(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    program = [sys.executable, "-c", A_RUN, project.load().warehouse]
    with subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        assert "Another Watchbill run" in project.run("refresh", status=1).err
        base, more, _ = project.run("whatif", "--volume", "+25%", "--format", "json").rows
    assert more["paid_hours"] > base["paid_hours"]
    assert run.returncode == 0


def test_twice_the_calls_of_half_the_length_need_about_the_same_hours(quick):
    changes = ("--volume", "2", "--service-time", "-50%")
    base, same, _ = quick.run("whatif", *changes, "--format", "json").rows
    assert same["calls"] == pytest.approx(2 * base["calls"])
    assert same["paid_hours"] == pytest.approx(base["paid_hours"], rel=0.02)


@pytest.mark.parametrize("change", ["service.delayed_share=0.02", "shifts.starts=8h"])
def test_a_stricter_setting_costs_hours(quick, change):
    _, stricter = quick.run("whatif", "--set", change, "--format", "json").rows
    assert stricter["hours_change"] > 0


def test_the_trade_off_between_distinct_shifts_and_hours(quick):
    base, three, four = quick.run("whatif", "--distinct", "3-4", "--format", "json").rows
    assert three["distinct_shifts"] == 3 and four["distinct_shifts"] <= 4
    assert three["paid_hours"] >= four["paid_hours"] >= base["paid_hours"]


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ([], "Say what to change"),
        (["--volume", "-120%"], "--volume"),
        (["--set", "service.delayd_share=0.1"], 'Did you mean "delayed_share"'),
        (["--set", "roster.headcount=5"], "watchbill roster"),
        (["--volume", "2", "--queue", "dask"], 'Did you mean "desk"'),
    ],
)
def test_senseless_changes_are_named(quick, given, said):
    assert said in quick.run("whatif", *given, status=2).err
