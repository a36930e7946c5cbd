import math
from datetime import datetime

import pytest

from tasks.evaluate.finished_weeks import finished_weeks

pytestmark = pytest.mark.usefixtures("short_search")

EU = '[roster]\npreset = "eu"\n'
MISMATCH = """
SELECT count(*) FROM (
    SELECT shift_start, shift_end, sum(staff) AS staff FROM (
        SELECT shift_start, shift_end, -staff AS staff FROM schedule_shift
        WHERE plan = 'recommended'
        UNION ALL SELECT shift_start, shift_end, 1 FROM roster_line WHERE shift_start IS NOT NULL
        UNION ALL SELECT shift_start, shift_end, staff FROM roster_uncovered
    ) GROUP BY ALL
) WHERE staff <> 0
"""


def versions(project):
    sql = "SELECT part FROM plan_version ORDER BY version_id"
    return [row["part"] for row in project.query(sql, database="data/warehouse.duckdb")]


@pytest.mark.long
def test_refresh_follows_the_section_and_never_replans_for_it(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path).configure(f"{EU}abstraction = 0.3")
    project.run("refresh")
    [summary] = project.query("FROM roster_summary")
    assert summary["lines"] - summary["lower_bound"] in (0, 1)
    assert summary["people_to_employ"] == math.ceil(summary["lines"] * 10 / 7)
    assert project.value("SELECT count(*) FROM roster_line") == 7 * summary["lines"]
    hours = project.value("SELECT paid_hours FROM plan_summary")
    assert math.isclose(summary["lines"] * summary["mean_weekly_hours"], hours)
    assert project.value(MISMATCH) == summary["uncovered_shifts"] == 0

    assert "Nothing has changed" in project.run("refresh").out
    assert versions(project) == ["recommended", "roster"]

    failed = project.configure(f"{EU}max_weekly_hours = 7").run("refresh", status=2)
    assert "No headcount can cover every shift and keep max_weekly_hours" in failed.err
    assert project.query("FROM roster_line") == []
    assert "max_weekly_hours" in project.value("SELECT note FROM roster_summary")

    project.configure().run("refresh")
    assert project.query("FROM roster_summary") == []
    assert versions(project).count("recommended") == 1


def test_the_command_with_too_few_people_and_a_check_of_its_grid(refreshed, tmp_path):
    project, grid = refreshed.copy_to(tmp_path), tmp_path / "grid.csv"
    names = project.write("names.txt", "=A\nB\n")
    given = ("--headcount", 3, "--names", names, "--out", grid, "--format", "json")
    [summary] = project.run("roster", *given).rows
    shifts = project.value("SELECT shifts FROM plan_summary")
    assert summary["uncovered_shifts"] >= shifts - 3 * 6 > 0
    assert f"A headcount of {summary['lines_needed']} would do" in summary["note"]
    assert project.value(MISMATCH) == 0
    people = project.query("SELECT DISTINCT line, person FROM roster_line ORDER BY line")
    assert [row["person"] for row in people] == ["=A", "B", None]

    project.run("roster", "--check", grid)
    rows = project.run("roster", "--check", grid, "--cover", "--format", "json", status=1).rows
    assert {row["rule"] for row in rows} == {"uncovered"}
    assert "has no plan" in project.run("roster", "--week", "2020-01-01", status=2).err
    assert "headcount" in project.run("roster", "--headcount", 0, status=2).err


@pytest.mark.long
def test_a_roster_does_not_make_a_backtest_repeat(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    project.write_log("later.csv", project.generate(4, datetime(2024, 1, 29)))
    project.run("backtest")
    before = versions(project)
    assert "No fewer lines" in project.run("roster").out
    assert finished_weeks(project.load(), "desk", recheck_all=False) == []
    project.run("backtest")
    assert versions(project) == [*before, "roster"]
