"""Plans for the time from call to scene."""

import re
from datetime import date, timedelta

import numpy as np
import pytest

from tasks.quality.history import check_history
from watchbill.errors import InputError

SCENES = 'started = "Sent"\non_scene = "Scene"\npriority = "Priority"\n'
MEASURED = '[service]\ntravel = "measured"\nwithin = "10m"\n'


def with_scenes(project, late=0.25, weeks=6):
    """A share `late` of the drives take over 10 minutes, and the others 2 to 10."""
    rows, random = project.generate(weeks=weeks, per_hour=6), np.random.default_rng(0)
    for row, share in zip(rows, random.permutation(len(rows)) / len(rows), strict=True):
        drive = timedelta(0, int(random.uniform(*((601, 900) if share < late else (120, 600)))))
        row |= {"Sent": row["Received"], "Scene": row["Received"] + drive}
        row["Cleared"] += drive
    return rows


def planned(new_folder, settings, late=0.25, change=lambda rows: None):
    project = new_folder(SCENES + settings)
    change(rows := with_scenes(project, late))
    project.write_log("calls.csv", rows)
    return project


def warnings(project):
    return {own.check_name: own.message for own in check_history(project.history()) if own.message}


@pytest.mark.long
def test_where_driving_alone_misses_the_standard_waiting_adds_two_points(new_folder):
    def plan(settings):
        return planned(new_folder, settings).plan()["plan_summary"].row(0, named=True)

    found, looser = plan(MEASURED), plan(MEASURED + "waiting_margin = 0.06")
    assert found["best_delayed_share"] == pytest.approx(0.25, abs=0.005)
    assert 0.015 < found["predicted_delayed_share"] - found["best_delayed_share"] <= 0.02
    assert (found["standard_met"], found["status"]) == (False, "feasible")
    assert "No staffing can meet" in found["note"] and "at most 2 points" in found["note"]
    assert found["delayed_share_low"] < 0.26 and 0.28 < found["delayed_share_high"] < 0.31
    # Half of the calls that wait are late for it, so this is like a standard of 4 % delayed.
    like = plan("[service]\ndelayed_share = 0.04")["paid_hours"]
    assert looser["paid_hours"] < found["paid_hours"] == pytest.approx(like, rel=0.04)
    assert 0.29 < looser["predicted_delayed_share"] < 0.315


def test_where_driving_leaves_room_the_standard_is_met_with_it(new_folder):
    tables = planned(new_folder, MEASURED, late=0.04).plan()
    own = tables["plan_service"].row(0, named=True)
    assert own["met"] and 0.09 < own["predicted"] <= own["allowed"] == 0.1
    assert (own["from_driving"], own["from_handling"]) == pytest.approx((0.04, 0), abs=0.002)
    assert own["from_driving"] + own["from_waiting"] == pytest.approx(own["predicted"])
    assert tables["plan_summary"]["note"][0] is None


def test_missing_and_impossible_scene_times_are_counted_and_are_not_zero(new_folder):
    def spoil(rows):
        for n in range(0, 2000, 4):
            rows[n]["Scene"] = ""
            rows[n + 1]["Scene"] = rows[n + 1]["Received"] - timedelta(hours=1)
            rows[n + 2]["Scene"] = rows[n + 2]["Cleared"] + timedelta(minutes=1)

    project = planned(new_folder, MEASURED, change=spoil)
    # One more is still on its way when the history ends.
    assert warnings(project)["scene_times_usable"].startswith("1,501 calls (24.4%)")
    assert project.history().driving.late(0, 10).mean() == pytest.approx(0.25, abs=0.01)


def test_a_log_with_no_usable_scene_time_is_refused(new_folder):
    project = planned(
        new_folder, MEASURED, change=lambda rows: [r.update(Scene="") for r in rows[5:]]
    )
    with pytest.raises(InputError, match=r"needs 20 calls.*has 5\. Check on_scene"):
        project.plan()


@pytest.mark.parametrize(
    ("travel", "within", "said"),
    [
        (
            "8m",
            "10m",
            r"takes 1[23]m\d*s? to reach 90% of all calls, and 2[45].\d% took over 10m.*too kind",
        ),
        ("40m", "45m", "too harsh"),
        ("13m", "15m", None),
    ],
)
def test_a_fixed_allowance_is_checked_against_the_log(new_folder, travel, within, said):
    found = warnings(planned(new_folder, f'[service]\ntravel = "{travel}"\nwithin = "{within}"'))
    assert re.search(said, found["travel_allowance_holds"]) if said else not found


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (MEASURED, "needs on_scene"),
        (SCENES + '[service]\ntravel = "measured"', "Set within"),
        (SCENES + '[service]\ntravel = "measure"', 'travel under .*nor "measured"'),
        (
            SCENES + '[service]\npriorities = [{ name = "a", within = "9m", overflow = true }]',
            "no second provider",
        ),
        (
            SCENES + "[service]\noverflow_share = 0.1\n"
            'priorities = [{ name = "a", within = "9m", overflow = false }]',
            "Let one class overflow",
        ),
    ],
)
def test_settings_that_cannot_work_are_refused(new_folder, settings, said):
    with pytest.raises(InputError, match=said):
        new_folder(settings).load()


@pytest.mark.long
def test_a_backfill_replays_driving_priorities_and_overflow(new_project):
    classes = """[service]
travel = "measured"
overflow_share = 0.01
priorities = [
    { name = "urgent", values = [1], within = "10m" },
    { name = "other", within = "20m", overflow = false },
]"""
    project = new_project(SCENES + classes)
    rows = with_scenes(project)
    project.write_log("calls.csv", rows)
    said = project.run("refresh", "--week", date(2024, 2, 5))
    assert re.search(
        r"No staffing can meet.* 2[45].\d% of urgent calls would take over 10m", said.err
    )
    assert (
        "of urgent calls take over 10m to reach" in said.out and "from the drive alone" in said.out
    )
    assert "Why calls are reached late" in (project.root / "published/report.html").read_text(
        "utf-8"
    )
    rows = [row for row in rows if row["Received"].date() >= date(2024, 2, 5)]
    drives = [row["Scene"] - row["Sent"] for row in rows if row["Priority"] == "1"]
    by_driving = np.mean([drive > timedelta(minutes=10) for drive in drives])
    found = {
        (row["measure"], row["priority"]): row for row in project.query("FROM backtest_service")
    }
    urgent, other, sent = (
        found["delayed", "urgent"],
        found["delayed", "other"],
        found["overflow", None],
    )
    # An urgent call never waits, and no other's drive takes 20 minutes.
    assert urgent["actual"] == urgent["actual_best"] == pytest.approx(by_driving)
    assert other["actual_best"] == 0 < other["actual"] and found["abandoned", None]["actual"] == 0
    assert 0 < sent["actual"] < 0.03 and 0.008 < sent["predicted"] <= 0.01


def test_init_proposes_measured_driving_and_its_lines_work(new_folder, command):
    project = new_folder()
    rows = [
        {
            "Received": r["Received"],
            "Dispatched": r["Sent"],
            "On Scene": r["Scene"],
            "Cleared": r["Cleared"],
        }
        for r in with_scenes(project, weeks=2)
    ]
    (project.root / "watchbill.toml").unlink()
    project.run("init", project.write_log("calls.csv", rows), "--timezone", "UTC")
    text = (project.root / "watchbill.toml").read_text("utf-8")
    project.write(
        "watchbill.toml", text.replace("# travel", "travel").replace("# within", "within")
    )
    [source] = project.load().settings.calls.values()
    assert (source.service.travel, source.service.within) == ("measured", timedelta(minutes=10))
