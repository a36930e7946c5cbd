"""Three platoons on 24/48, and other cycles. Dublin's clocks go forward on 30 March 2025."""

from collections import Counter
from datetime import date, datetime, timedelta

import pytest

from benchmarks.rota_judge import crew_breaches, off_cycle

pytestmark = pytest.mark.usefixtures("short_search")

SETTINGS = "[service]\ndelayed_share = 0.3\nmin_on_duty = 2\n[standing]\n[staff]\nweeks = 5\n"
FIRST, STOP = date(2025, 3, 3), date(2025, 4, 7)
TEAMS = {f"Firefighter {n:02}": "CAB"[n % 3] for n in range(1, 8)}  # A has one more than the plan
FIRST_DAYS = {name: date(2025, 1, 2 + "ABC".index(team)) for name, team in TEAMS.items()}
LEAVE = {"Firefighter 02": [(date(2025, 3, 20), date(2025, 4, 1))]}


@pytest.fixture(scope="module")
def brigade(follow):
    staff = [f"{name},56,{team.lower()}" for name, team in list(TEAMS.items())[3:]]
    return follow(
        "platoons.md", SETTINGS, [*staff, "Relief 02,42,"], "Firefighter 02,2025-03-20,2025-04-01"
    )


@pytest.fixture
def project(brigade, tmp_path):
    return brigade[0].copy_to(tmp_path)


def change(project, file, old, new):
    text = (project.root / file).read_text()
    assert old in text
    project.write(file, text.replace(old, new))


def test_teams_keep_their_cycle_and_relief_fills_up_to_the_plan(brigade):
    project, (_, refreshed, grid) = brigade
    shifts = project.query("FROM rota_shift")
    assert not off_cycle(shifts, FIRST_DAYS, LEAVE, FIRST, STOP)
    assert {row["team"] for row in shifts if row["person"] == "Firefighter 04"} == {"A"}
    at_work = Counter(row["day"] for row in shifts)
    is_team_a = [(FIRST + timedelta(n) - date(2025, 1, 2)).days % 3 == 0 for n in range(35)]
    assert [at_work[FIRST + timedelta(n)] for n in range(35)] == [2 + is_a for is_a in is_team_a]
    assert {row["paid_hours"] for row in shifts if row["day"] == date(2025, 3, 29)} == {23}
    weeks = project.query("FROM rota_week WHERE person = 'Firefighter 01' ORDER BY week_start")
    assert [row["paid_hours"] for row in weeks[:3]] == [72, 48, 48]
    assert "break a rule of [roster]" not in grid and "Team" in grid
    # In the first week, A's third person is on for 24, 24 and 17 hours that the plan does not need.
    assert "The plan, which is free of the cycle, saves 65 hours on duty." in refreshed
    assert "As staffed" not in refreshed


def test_relief_covers_an_absence_only_where_the_plan_needs_it(project):
    def absent(name, day):
        [lost] = project.run("rota", "--absent", name, "--from", day, "--format", "json").rows[-1:]
        return lost["covered_by"]

    assert absent("Firefighter 01", "2025-03-06") is None
    assert absent("Firefighter 03", "2025-03-08").startswith("Relief")
    assert not project.value("SELECT open_shifts FROM rota_summary")
    project.run("rota", "--present", "Firefighter 01", "--from", "2025-03-06")
    away = LEAVE | {"Firefighter 03": [(date(2025, 3, 8), date(2025, 3, 8))]}
    assert not off_cycle(project.query("FROM rota_shift"), FIRST_DAYS, away, FIRST, STOP)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("watchbill.toml", '"us_fire"', '"eu"', ['max_shift = "24h"', "mean_weekly_hours = 56"]),
        ("watchbill.toml", 'min_rest = "24h"', "max_weekly_hours = 60", ["max_weekly_hours = 72"]),
        ("watchbill.toml", '"07:00-07:00", "off"', '"07:00-07:00", "06:00-18:00"', ["day 1 ends"]),
        ("staff.csv", "05,56,b", "05,56,D", ["line 7", '"D" is not a team', "A, B, C"]),
    ],
)
def test_a_cycle_that_cannot_be_worked_is_refused_with_the_cure(project, file, old, new, words):
    change(project, file, old, new)
    said = project.run("check", status=2).err
    assert all(word in said for word in words), said


def test_each_team_s_weeks_are_checked(project):
    """Six days from a Thursday lie in two weeks, but from a Monday in one."""
    days = ", ".join(['"07:00-19:00"'] * 6 + ['"off"'] * 8)
    change(project, "watchbill.toml", '"07:00-07:00", "off", "off"', days)
    change(project, "watchbill.toml", "B = 2025-01-03", "B = 2025-01-06")
    change(project, "watchbill.toml", 'min_rest = "24h"', "max_weekly_hours = 60\nmax_days_on = 6")
    assert "Set max_weekly_hours = 72" in project.run("check", status=2).err


@pytest.mark.long
def test_a_gap_in_the_week_now_being_worked_is_a_headline(project, monkeypatch, webhook):
    project.run("refresh", "--week", "2025-03-10")
    webhook.clear()
    monkeypatch.setattr("tasks.project.Project.today", lambda _: date(2025, 3, 6))
    names = ["Firefighter 03", "Firefighter 06", "Relief 01", "Relief 02"]
    away = [word for name in names for word in ("--absent", name)]
    said = project.run("rota", *away, "--from", "2025-03-08").out
    page = (project.root / "published/report.html").read_text("utf-8")
    for text in (said, page, webhook[0]["message"]):
        assert "week of 2025-03-03: As staffed" in text and "Hours under min_on_duty: 24." in text


def test_a_broken_rule_stops_the_refresh_before_it_plans(project):
    change(project, "watchbill.toml", 'min_rest = "24h"', 'min_rest = "50h"')
    done = project.run("refresh", "--week", "2025-03-10", status=2)
    assert 'Set min_rest = "48h"' in done.err and "planning" not in done.err


@pytest.mark.long
def test_48_hours_in_crews_with_relief_on_shorter_shifts(project, monkeypatch):
    change(
        project,
        "watchbill.toml",
        '"07:00-07:00", "off"',
        '"07:00-07:00", "07:00-07:00", "off", "off", "off"',
    )
    change(
        project,
        "watchbill.toml",
        "B = 2025-01-03, C = 2025-01-04",
        "B = 2025-01-04, C = 2025-01-06",
    )
    change(
        project,
        "watchbill.toml",
        "[staff]",
        '[crew]\nseats = { a = "driver", b = "medic" }\n[staff]',
    )
    roles = {
        f"{team} {role} {n}": role
        for team in "ABCR"
        for role in ("driver", "medic")
        for n in (1, 2)
    }
    del roles["B medic 2"]
    rows = [f"{name},56,{name[0].strip('R')},{role}\n" for name, role in roles.items()]
    project.write("staff.csv", "name,weekly_hours,team,roles\n" + "".join(rows))
    project.write("leave.csv", "name,from,to\nA driver 1,2025-03-16,2025-03-16\n")
    project.run("rota", "--restart", "--accept-files")
    shifts = project.query("FROM rota_shift")
    assert not crew_breaches(shifts, [], roles, {"a": {"driver"}, "b": {"medic"}})
    starts = {row["shift_start"] for row in shifts if row["person"] == "A driver 1"}
    # The second day of the shift of 15 March is their leave.
    assert starts == {datetime(2025, 3, day, 7) for day in (3, 9, 21, 27)} | {
        datetime(2025, 4, 2, 7)
    }
    assert {row["paid_hours"] for row in shifts if row["team"]} == {47, 48}
    assert not project.value("SELECT open_shifts FROM rota_summary")
    assert not [row for row in shifts if row["seat"] == "spare"]
    grid = project.run("rota").out
    assert "07:00-07:00 48h (a " in grid and "continued" in grid
    checked = project.run("rota", "--check", project.root / "published/plan.xlsx").out
    assert "These would be the changes" not in checked
    on_duty = project.query("SELECT DISTINCT on_duty FROM schedule_slot WHERE plan = 'as_staffed'")
    assert on_duty == [{"on_duty": 2}]  # on the first morning too

    monkeypatch.setattr("tasks.project.Project.today", lambda _: date(2025, 3, 6))
    said = project.run("rota", "--absent", "B medic 1", "--from", "2025-03-06", "--dry-run").out
    assert (
        "Wed 05 Mar" in said and "It has begun" in said and "break a rule of [roster]" not in said
    )
