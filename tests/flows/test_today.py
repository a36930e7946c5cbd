"""`watchbill today`, on a desk with 30 calls an hour whose days differ by about a fifth."""

import shlex
import threading
from datetime import datetime, timedelta

import numpy as np
import pytest

from warehouse.connection import brief_write_lock, write_lock
from watchbill.rota.breaks import earliest_breaks
from watchbill.settings import ShiftRules
from watchbill.today.changes import Day, UnitShift

pytestmark = pytest.mark.usefixtures("short_search")

DAY = datetime(2024, 1, 31)  # a Wednesday of the planned week
AT = "2024-01-31 11:00"
RULES = """
[service]
delayed_share = 0.2
within = "1m"
[staff]
weeks = 1
[shifts]
slot = "1h"
starts = "4h"
breaks = [{ length = "1h", earliest = "2h", latest = "5h" }]
"""


def days(project, first, levels):
    return [
        row
        for offset, level in enumerate(levels)
        for row in project.generate(
            1 / 7, first + timedelta(offset), 30 * level, service_minutes=12
        )
    ]


@pytest.fixture(scope="module")
def desk(new_project, short_search):
    project = new_project(shifts=RULES)
    levels = np.exp(0.2 * np.random.default_rng(0).standard_normal(28))
    project.write_log("january.csv", days(project, datetime(2024, 1, 1), levels))
    project.write(
        "staff.csv", "name,weekly_hours\n" + "".join(f"Agent {n},40\n" for n in range(75))
    )
    project.run("refresh")
    return project


def with_day(desk, folder, level, until=24):
    """A copy of the desk, whose log goes on to a Wednesday that has `level` times its calls."""
    project = desk.copy_to(folder)
    rows = days(project, DAY - timedelta(2), [1, 1, level])
    project.write_log(
        "week.csv", [row for row in rows if row["Received"] < DAY + timedelta(hours=until)]
    )
    return project


@pytest.fixture(scope="module")
def busy(desk, tmp_path_factory):
    return with_day(desk, tmp_path_factory.mktemp("busy"), 1.7)


def ask(project, show, at=AT):
    return project.run("today", "--at", at, "--show", show, "--format", "json").rows


def test_a_busy_morning_raises_the_rest_of_the_day_and_nothing_is_changed(busy):
    before = busy.files()
    slots, [day] = ask(busy, "slots"), ask(busy, "day")
    assert busy.files() == before
    assert [row["slot_start"][11:16] for row in slots] == [f"{hour}:00" for hour in range(11, 24)]
    assert sum(row["calls"] for row in slots) == pytest.approx(day["calls_left"])
    published = "SELECT sum(calls) FROM forecast WHERE slot_start >= ? AND slot_start < ?"
    weekly = busy.value(published, DAY + timedelta(hours=11), DAY + timedelta(1))
    assert day["weekly_calls_left"] == pytest.approx(weekly)
    assert 1.3 * weekly < day["calls_left"] < 1.8 * weekly
    staffed = busy.query("FROM schedule_slot WHERE plan = 'as_staffed' ORDER BY slot_start")
    assert [row["on_duty"] for row in slots] == [row["on_duty"] for row in staffed[59:72]]
    assert sum(row["required"] - row["on_duty"] for row in slots) > 13
    assert day["likely_to_miss"] and day["staffed_by"] == "rota"


def test_calls_after_the_moment_cannot_change_the_answer(desk, busy, tmp_path):
    # These calls stop at 11:00. Then come others, with the same ids, and those in hand end later.
    cut = with_day(desk, tmp_path, 1.7, until=11)
    whole = busy.run("today", "--at", AT).out
    assert cut.run("today", "--at", AT).out == whole
    rows = days(cut, DAY - timedelta(2), [1, 1, 1.7])
    at = DAY + timedelta(hours=11)
    known = [
        row | {"Cleared": row["Cleared"] + timedelta(hours=3 * (row["Cleared"] > at))}
        for row in rows
        if row["Received"] < at
    ]
    cut.write_log(
        "week.csv", known + [row for row in days(cut, DAY, [5, 5]) if row["Received"] >= at]
    )
    assert cut.run("today", "--at", AT).out == whole


def test_an_export_that_stops_is_no_quiet_morning(desk, tmp_path):
    project = with_day(desk, tmp_path, 1, until=7)
    [day] = ask(project, "day")
    assert day["newest_call"][:13] == "2024-01-31T06"
    assert day["calls_left"] == pytest.approx(day["weekly_calls_left"], rel=0.15)
    said = project.run("today", "--at", AT).out
    assert "counts as unknown, and not as quiet" in said and "go early" not in said


@pytest.mark.long
def test_each_remedys_command_is_accepted_and_buys_what_was_said(busy, tmp_path):
    remedies = ask(busy, "remedies")
    assert {row["kind"] for row in remedies} >= {"extend", "call_in"}
    saved = [row["late_calls_saved"] for row in remedies]
    assert saved == sorted(saved, reverse=True) and saved[-1] > 0
    for remedy in remedies:
        project = busy.copy_to(tmp_path / remedy["kind"])
        for command in remedy["command"].split(" && "):
            project.run(*shlex.split(command)[1:])
        [day] = ask(project, "day")
        assert day["rest_delayed_share"] == pytest.approx(remedy["delayed_share_after"], abs=0.005)


def test_a_quiet_day_lets_people_go_and_still_meets_the_standard(desk, tmp_path):
    project = with_day(desk, tmp_path, 0.5)
    [remedy] = [row for row in ask(project, "remedies") if row["kind"] == "leave_early"]
    assert remedy["extra_hours"] < -3 and remedy["delayed_share_after"] <= 0.25
    project.run(*shlex.split(remedy["command"])[1:], "--dry-run")


def test_a_moved_break_stays_through_later_changes_and_must_keep_its_window(desk, tmp_path):
    project = desk.copy_to(tmp_path)
    [row] = project.query(
        "FROM rota_shift JOIN rota_break USING (person, day) WHERE day = ? ORDER BY person LIMIT 1",
        DAY.date(),
    )
    name, start, old = row["person"], row["shift_start"], row["break_start"]
    new = start + timedelta(hours=5 if old - start < timedelta(hours=5) else 2)
    move = ("rota", "--on", DAY.date(), "--move-break", name, f"{old:%H:%M}")
    assert "that break must begin from" in project.run(*move, f"{start:%H:%M}", status=2).err
    project.run(*move, f"{new:%H:%M}")
    project.run("rota", "--absent", name, "--from", "2024-02-03")
    assert (
        project.value(
            "SELECT break_start FROM rota_break WHERE person = ? AND day = ?", name, DAY.date()
        )
        == new
    )


def test_with_no_rota_it_goes_by_the_plan_and_a_small_service_stays_near_that(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    project.write_log("week.csv", project.generate(1 / 7, DAY, per_hour=9))
    [day] = ask(project, "day")
    assert day["calls_so_far"] > 1.4 * day["forecast_so_far"]
    assert day["calls_left"] < 1.15 * day["weekly_calls_left"]
    assert day["staffed_by"] == "plan"
    assert "has no plan" in project.run("today", "--at", "2024-02-14 09:00").out
    assert "needs a time of day" in project.run("today", "--at", "2024-01-31", status=2).err
    assert (
        "yet to come"
        in project.run("today", "--at", f"{datetime.now().year + 1}-06-01 09:00", status=2).err
    )


def test_a_day_is_judged_by_the_priority_that_is_nearest_its_limit(busy, tmp_path):
    classes = """priority = "Priority"
[[service.priorities]]
name = "urgent"
values = ["1"]
within = "10s"
delayed_share = 0.02
[[service.priorities]]
name = "other"
within = "3m"
delayed_share = 0.9
"""
    project = busy.copy_to(tmp_path).configure(classes, shifts=RULES[RULES.index("[staff]") :])
    [day] = ask(project, "day")
    assert (day["priority"], day["allowed"], day["likely_to_miss"]) == ("urgent", 0.02, True)


def test_no_break_is_moved_to_where_the_day_does_not_look():
    rules = ShiftRules(slot="1h", breaks=[{"length": "1h", "earliest": "2h", "latest": "5h"}])
    day = Day(DAY + timedelta(hours=20), rules, np.ones(168, bool), lambda _: rules.breaks)
    start = DAY + timedelta(hours=20)
    duty = UnitShift(start, start + timedelta(hours=8), earliest_breaks(start, rules.breaks))
    assert [one.after.breaks[0].start.hour for one in day.changes("move_break", [duty])] == [23]


def test_publishing_alerts_once_and_is_kept_by_the_next_refresh(busy, tmp_path, webhook):
    project = busy.copy_to(tmp_path)
    runs = project.query("FROM run")
    for at in (AT, "2024-01-31 12:00"):
        project.run("today", "--at", at, "--publish")
    [alert] = webhook
    assert "likely to miss the standard today" in alert["text"] and "Agent" not in str(alert)
    assert project.query("FROM run") == runs
    project.run("refresh")
    assert project.value("SELECT as_of FROM today_summary") == DAY + timedelta(hours=12)
    assert project.value("SELECT count(*) FROM today_slot") == 12


def test_a_run_and_a_look_at_the_day_wait_for_each_other(tmp_path):
    warehouse, order = tmp_path / "warehouse.duckdb", []

    def write(lock, name):
        with lock(warehouse):
            order.append(name)

    for first, second in ((brief_write_lock, write_lock), (write_lock, brief_write_lock)):
        with first(warehouse):
            other = threading.Thread(target=write, args=[second, "second"])
            other.start()
            other.join(0.5)
            order.append("first")
        other.join()
    assert order == ["first", "second"] * 2
