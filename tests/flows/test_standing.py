import shutil
from datetime import datetime

import pytest

SHIFTS = """[shifts]
slot = "1h"
starts = ["06:00", "10:00", "14:00", "18:00", "22:00"]
breaks = [{ length = "1h", earliest = "3h", latest = "4h" }]
"""
STANDING = (
    "SELECT shift_start, shift_end, staff FROM latest_schedule_shift WHERE plan = 'standing' "
    "ORDER BY ALL"
)
TODAY = "days,start,end,staff\nMon-Sun,07:00,19:00,9\nMon-Sun,19:00,07:00,6\n"


def plans(project):
    return {name: rows for name, rows in project.figures().items() if "backtest" not in name}


@pytest.fixture(scope="module")
def weekly(new_project):
    """Two refreshes, the second after a busier week."""
    project = new_project("[standing]", shifts=SHIFTS)
    project.write_log("a.csv", project.generate(4))
    project.run("refresh")
    project.write_log("b.csv", project.generate(1, datetime(2024, 1, 29), per_hour=5.5))
    return project, project.run("refresh").out


def test_a_refresh_keeps_the_schedule_and_adds_extras(weekly):
    project, said = weekly
    first, second = project.query("FROM standing_summary ORDER BY week_start")
    assert first["in_force_since"] == second["in_force_since"] and second["extra_shifts"] > 0
    assert f"This week adds {second['extra_shifts']} extra shift" in said
    hours = project.value("SELECT map(list(plan), list(paid_hours)) FROM latest_plan_summary")
    assert dict(hours) == {
        "standing": first["paid_hours"],
        "recommended": first["paid_hours"] + second["extra_hours"],
    }
    assert project.value("SELECT list(plan ORDER BY plan) FROM backtest") == sorted(dict(hours))
    page = (project.root / "published/report.html").read_text()
    assert page.index("<h3>Standing schedule") < page.index("<h3>Staff against need")
    assert "Extra shifts" in project.run("standing").out


@pytest.mark.long
def test_a_backfill_gives_the_same_plans_also_in_two_goes(weekly, tmp_path):
    project = weekly[0].copy_to(tmp_path)
    for folder in ("data", "published"):
        shutil.rmtree(project.root / folder)
    project.run("backfill", "2024-01-29", "2024-01-29")
    assert "29: unchanged, so skipped" in project.run("backfill", "2024-01-29", "2024-02-05").err
    assert plans(project) == plans(weekly[0])


@pytest.mark.long
def test_neither_an_earlier_week_nor_new_settings_replace_the_schedule(weekly, tmp_path):
    project = weekly[0].copy_to(tmp_path)
    before = project.query(STANDING)
    assert project.run("backfill", "2024-01-22", "2024-02-05").err.count("so skipped") == 2
    project.configure("[standing]\n[service]\ndelayed_share = 0.4", shifts=SHIFTS)
    assert "The settings changed: service.delayed_share" in project.run("refresh").out
    assert project.query(STANDING) == before
    rows = project.run("standing", "--restart", "--format", "json").rows
    assert sum(row["staff"] for row in rows) < sum(row["staff"] for row in before)
    assert {row["next_staff"] for row in rows} == {None}


@pytest.mark.long
def test_todays_roster_is_adopted_with_a_ladder_of_changes(weekly, tmp_path):
    project = weekly[0].copy_to(tmp_path)
    said = project.run("standing", "--from", project.write("today.csv", TODAY)).out
    assert "does not keep today's rules" in said and "The price of few start times" in said
    assert sorted(row["staff"] for row in project.query(STANDING)) == [6] * 7 + [9] * 7
    options = "SELECT number, paid_hours FROM standing_option WHERE kind = ? ORDER BY number"
    ladder = [tuple(row.values()) for row in project.query(options, "changes")]
    assert ladder[:4] == [(n, 1260 - 12 * n) for n in (0, 1, 2, 5)]  # it has far too many
    assert ladder[4][0] == 10 and 1140 <= ladder[4][1] < 1200  # by now, some are moves
    assert [row["number"] for row in project.query(options, "starts")] == [3, 4, 6, 8, None]
    assert "unchanged, so skipped" in project.run("refresh").err


def test_the_workbook_reads_back_without_its_extras(weekly):
    from tasks.schedule.requests import read_standing

    project = weekly[0]
    rules = project.load().settings.calls["desk"].shifts
    roster = read_standing(project.root / "published/plan.xlsx", rules, "desk")
    assert sum(s.staff for s in roster.shifts) == sum(r["staff"] for r in project.query(STANDING))


@pytest.mark.long
def test_a_whatif_shows_what_extras_alone_would_do(weekly):
    rows = {
        row["scenario"]: row
        for row in weekly[0].run("whatif", "--volume", "2", "--format", "json").rows
    }
    planned = weekly[0].value(
        "SELECT paid_hours FROM latest_plan_summary WHERE plan = 'recommended'"
    )
    assert rows["base"]["paid_hours"] == planned
    assert rows["whatif"]["standard_met"], rows["whatif"]
    assert not rows["whatif_with_extras"]["standard_met"]


def test_without_the_section_the_command_says_what_to_add(refreshed):
    assert "[standing]" in refreshed.run("standing", status=2).err
