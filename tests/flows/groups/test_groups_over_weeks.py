"""A standing schedule and a rota by group."""

from datetime import datetime

import pytest

STAFF = "name,weekly_hours,queue\n" + "".join(
    f"{group} {n},40,{group}\n"
    for group, people in (("general", 14), ("senior", 1))
    for n in range(people)
)


@pytest.fixture(scope="module")
def short_of_seniors(centres):
    project = centres.new("[standing]\n[staff]\nweeks = 2")
    project.write("staff.csv", STAFF)
    return project, project.run("refresh").out


def test_people_work_only_in_their_group_and_a_shortage_shows_in_its_queues(short_of_seniors):
    project, said = short_of_seniors
    shifts = project.query("SELECT DISTINCT person, queue FROM rota_shift")
    assert {row["queue"] for row in shifts} == {"general", "senior"}
    assert all(row["person"].startswith(row["queue"]) for row in shifts)
    assert project.value("SELECT list(DISTINCT queue) FROM rota_open_shift") == ["senior"]
    rows = project.query("FROM plan_summary WHERE plan = 'as_staffed'")
    staffed = {row["queue"]: row for row in rows}
    assert staffed["senior"]["paid_hours"] <= 48
    # Nobody else takes billing, whose 1.7 erlangs are more than one person can do.
    assert staffed["centre/billing"]["predicted_delayed_share"] > 0.9
    assert staffed["senior"]["note"] in " ".join(said.split())
    assert "The shortage is in another" in staffed["general"]["note"]
    page = (project.root / "published/report.html").read_text("utf-8")
    assert "As staffed, the standard is missed in centre/billing" in page


def test_a_groups_options_count_late_calls_as_its_plan_does(short_of_seniors, tmp_path):
    project = short_of_seniors[0].copy_to(tmp_path)
    assert "senior" not in project.run("standing", "--options", "--queue", "general").out
    where = "WHERE queue = 'general' AND"
    as_it_is = project.value(
        f"SELECT predicted_delayed_share FROM standing_option {where} number = 0"
    )
    planned = project.value(
        f"SELECT predicted_delayed_share FROM plan_summary {where} plan = 'standing'"
    )
    assert as_it_is == pytest.approx(planned, abs=0.015)


def test_an_absence_in_one_group_is_felt_by_the_queues(short_of_seniors, tmp_path):
    project = short_of_seniors[0].copy_to(tmp_path)
    day = project.value("SELECT min(day) FROM rota_shift WHERE person = 'senior 0'")
    thin = "SELECT hours_under_minimum FROM plan_summary WHERE plan = 'as_staffed' AND queue = ?"
    before = project.value(thin, "centre/billing")
    project.run("rota", "--absent", "senior 0", "--from", day)
    assert project.value(thin, "centre/billing") > before
    assert project.value(thin, "centre/orders") == 0


@pytest.mark.long
def test_a_busier_week_keeps_each_groups_schedule_and_adds_extras(
    centres, short_of_seniors, tmp_path
):
    adjust = (
        "[outlook]\nweeks = 4\nadjust = [{ from = 2024-02-05, to = 2024-02-11, factor = 1.25 }]"
    )
    project = centres.configure(short_of_seniors[0].copy_to(tmp_path), f"[standing]\n{adjust}")
    project.write_log("calls2.csv", centres.calls(project, 1, datetime(2024, 1, 29)))
    project.run("refresh")
    shifts = "SELECT queue, minute_of_week, length_minutes, staff FROM standing_shift"
    first, second = (
        project.query(f"{shifts} WHERE week_start = ?::DATE AND staff > 0 ORDER BY ALL", week)
        for week in ("2024-01-29", "2024-02-05")
    )
    assert first == second
    late = (
        "SELECT max(predicted_delayed_share) FROM latest_plan_summary WHERE plan = ? AND calls > 0"
    )
    assert project.value(late, "standing") > 0.25
    assert project.value(late, "recommended") < project.value(late, "standing") - 0.05
    assert project.value("SELECT sum(extra_hours) FROM latest_standing_summary") > 0
    replayed = project.value("SELECT list(DISTINCT plan ORDER BY plan) FROM backtest")
    assert replayed == ["as_staffed", "recommended", "standing"]


@pytest.mark.long
def test_a_group_may_be_off_duty_while_another_takes_its_queues(centres):
    project = centres.new("[standing]", centres.groups.replace("rate = 1.2", "rate = 0.3"))
    project.run("refresh")
    fewest = "SELECT min(on_duty) FROM schedule_slot WHERE is_open AND queue = ?"
    assert project.value(fewest, "general") == 0 < project.value(fewest, "senior")
