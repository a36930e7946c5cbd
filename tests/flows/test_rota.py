"""The rota through whole refreshes of a service of 20 people. rota/ has the quick tests."""

import re
import shlex
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import icalendar
import openpyxl
import pytest

from benchmarks.rota_judge import eu_breaches, moved

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("short_search")]

SHIFTS = """[shifts]
slot = "1h"
starts = ["06:00", "14:00", "22:00"]
breaks = [{ length = "1h", earliest = "3h", latest = "4h" }]
"""
SETTINGS = "[standing]\n[staff]\nweeks = 4\n"
ODD = '=1+1 <b>Ó "Néill/..'
NAMES = [*(f"Crew {n:02}" for n in range(1, 20)), ODD]
STAFF = "name,weekly_hours\n" + "".join('"' + n.replace('"', '""') + '",32\n' for n in NAMES)
LEAVE = "name,from,to,kind\nCrew 01,2024-03-27,2024-04-03,chemotherapy\n"
FIRST, SECOND = date(2024, 3, 18), date(2024, 3, 25)  # the clocks go forward on the 31st
NOTICE_END = datetime(2024, 4, 8)
ALL = "FROM rota_shift ORDER BY person, day"


def keys(rows):
    return {(row["person"], row["shift_start"], row["shift_end"]) for row in rows}


def events(project, stem):
    text = (project.root / f"published/calendars/{stem}.ics").read_bytes()
    return {str(own["UID"]): own for own in icalendar.Calendar.from_ical(text).walk("VEVENT")}


@pytest.fixture(scope="module")
def weekly(new_project):
    """Two refreshes, the second after a busier week. With the first's shifts and a calendar."""
    project = new_project(SETTINGS, shifts=SHIFTS)
    project.write("staff.csv", STAFF)
    project.write("leave.csv", LEAVE)
    project.write_log("a.csv", project.generate(4, datetime(2024, 2, 19), per_hour=1))
    project.run("refresh")
    first = project.query(ALL), events(project, "Crew 02")
    project.write_log("b.csv", project.generate(1, datetime(2024, 3, 18), per_hour=1.5))
    project.run("refresh")
    return project, *first


@pytest.fixture
def project(weekly, tmp_path):
    return weekly[0].copy_to(tmp_path)


def test_a_refresh_extends_the_rota_gives_out_the_extras_and_moves_nobody(weekly):
    project, before, _ = weekly
    after = project.query(ALL)
    leave = {"Crew 01": [(date(2024, 3, 27), date(2024, 4, 3))]}
    assert not eu_breaches(after, "Europe/Dublin", leave) and not moved(before, after, NOTICE_END)
    assert max(row["day"] for row in after) == SECOND + timedelta(27) and len(keys(after)) == len(
        after
    )
    planned = project.query("FROM schedule_shift WHERE plan = 'recommended'")
    assert Counter(
        (r["shift_start"], r["shift_end"]) for r in after if r["day"] < date(2024, 4, 1)
    ) == {(row["shift_start"], row["shift_end"]): row["staff"] for row in planned}
    extras = project.value("SELECT extra_shifts FROM latest_standing_summary")
    assert extras and sum(row["is_extra"] for row in after if row["day"] >= SECOND) == extras
    assert {
        row["paid_hours"] for row in after if row["shift_start"] == datetime(2024, 3, 30, 22)
    } == {7}
    assert project.value("SELECT sum(shifts) FROM rota_person") == len(after)


def test_nothing_new_changes_nothing_and_an_earlier_week_does_not_take_the_rota_back(project):
    before = project.query(ALL)
    assert "Nothing has changed" in project.run("refresh").out
    project.run("refresh", "--week", FIRST)
    assert project.query(ALL) == before


def test_a_look_far_ahead_does_not_make_the_coming_weeks_the_past(new_project):
    project = new_project("[standing]\n[staff]\nweeks = 2\n", shifts=SHIFTS)
    monday = date.today() - timedelta(date.today().weekday())
    project.write("staff.csv", STAFF)
    project.write_log(
        "a.csv", project.generate(4, datetime.combine(monday - timedelta(28), time()), per_hour=1)
    )
    project.run("refresh", "--week", monday + timedelta(7))
    project.run("refresh", "--week", monday + timedelta(35))
    assert project.value("SELECT first_day FROM rota_summary") == monday + timedelta(7)


def test_new_leave_inside_the_notice_opens_shifts_until_they_are_filled(project):
    before = project.query(ALL)
    project.write("leave.csv", LEAVE + "Crew 02,2024-03-25,2024-03-31,x\n")
    assert "too few people on the rota" in project.run("refresh").err
    lost = keys(before) - keys(project.query(ALL))
    vacant = project.query("FROM rota_open_shift")
    assert keys(project.query(ALL)) <= keys(before) and {name for name, *_ in lost} == {"Crew 02"}
    assert sorted(start for _, start, _ in lost) == [row["shift_start"] for row in vacant]
    assert all("notice" in row["reason"] and row["could_cover"] for row in vacant)
    project.run("rota", "--fill")
    assert not project.query("FROM rota_open_shift WHERE day >= '2024-03-25'")


def test_an_absence_is_covered_with_the_fewest_changes_and_remembered(project):
    before = project.query(ALL)
    asked = [
        "rota",
        "--absent",
        "crew 03",
        "--from",
        "2024-04-04",
        "--to",
        "2024-04-11",
        "--format",
        "json",
    ]
    tried = project.run(*asked, "--dry-run").rows
    assert project.query(ALL) == before and project.run(*asked).rows == tried
    after = project.query(ALL)
    lost, gained = keys(before) - keys(after), keys(after) - keys(before)
    assert len(lost) == len(gained) == len(tried) > 0 and {name for name, *_ in lost} == {"Crew 03"}
    for row in tried:
        assert row["covered_by"] in row["could_cover"].split("; ")
        assert 0 < row["delayed_share"] < row["open_delayed_share"] <= 1
    leave = {"Crew 03": [(date(2024, 4, 4), date(2024, 4, 11))]}
    assert not eu_breaches(after, "Europe/Dublin", leave)
    project.write_log("c.csv", project.generate(1, datetime(2024, 3, 25), per_hour=1))
    project.run("refresh")
    assert not eu_breaches(project.query(ALL), "Europe/Dublin", leave)
    project.run("rota", "--present", "Crew 03", "--from", "2024-04-04", "--to", "2024-04-11")
    assert not project.query("FROM rota_leave WHERE person = 'Crew 03'")


def test_the_service_with_a_shift_covered_is_the_plans_own(project):
    [row, *_] = project.run(
        "rota",
        "--absent",
        "Crew 04",
        "--from",
        "2024-03-27",
        "--to",
        "2024-03-30",
        "--format",
        "json",
    ).rows
    planned = project.value(
        "SELECT weighted_avg(delayed_share, calls) FROM schedule_slot WHERE plan = 'recommended' "
        "AND slot_start >= ?::TIMESTAMP AND slot_start < ?::TIMESTAMP",
        row["shift_start"],
        row["shift_end"],
    )
    assert row["delayed_share"] == pytest.approx(planned, rel=0.02)


def test_calendars_keep_their_ids_and_hold_the_real_times(weekly):
    project, _, before = weekly
    after = events(project, "Crew 02")
    starts = project.value(
        "SELECT list(shift_start_utc ORDER BY day) FROM rota_shift WHERE person = 'Crew 02'"
    )
    assert [own["DTSTART"].dt for own in after.values()] == [
        at.replace(tzinfo=UTC) for at in starts
    ]
    kept = [uid for uid, own in before.items() if own["DTSTART"].dt.date() < NOTICE_END.date()]
    assert kept and all(after[uid]["DTSTART"] == before[uid]["DTSTART"] for uid in kept)


def test_names_stay_text_and_the_kind_of_leave_is_nowhere(weekly):
    root = weekly[0].root
    cells = [
        cell for row in openpyxl.load_workbook(root / "published/plan.xlsx")["Rota"] for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == ODD} == {"s"}
    assert (
        "&lt;b&gt;Ó" in (page := (root / "published/report.html").read_text())
        and "<b>Ó" not in page
    )
    assert "'=1+1" in weekly[0].run("rota", "--format", "csv").out
    assert len(list(root.glob("published/calendars/*.ics"))) == len(NAMES)
    made = [
        file
        for name in ("published", "data")
        for file in (root / name).rglob("*")
        if file.is_file()
    ]
    assert not any(b"chemotherapy" in file.read_bytes() for file in made)
    assert "chemotherapy" not in {cell.value for cell in cells}


def test_a_bad_staff_file_keeps_the_rota_and_sends_no_name(project, webhook):
    before = project.query(ALL)
    project.write("leave.csv", LEAVE + '"Crew\n0l",2024-03-25,2024-03-31,x\n')
    assert "leave.csv: line 3" in project.run("refresh", status=2).err
    assert "leave.csv: line 3" in project.run("check", status=2).err
    assert project.query(ALL) == before and len(webhook) == 1
    assert "rota" in webhook[0]["message"] and not re.search("Crew|0l", str(webhook))


def test_a_leavers_calendar_is_emptied_and_a_joiner_takes_the_open_shifts(project):
    theirs = project.query(
        "FROM rota_shift WHERE person = 'Crew 05' AND day BETWEEN '2024-03-25' AND '2024-04-07'"
    )
    project.write("staff.csv", STAFF.replace("Crew 05", "Crew 99"))
    project.run("refresh")
    taken = project.query("FROM rota_shift WHERE person = 'Crew 99' AND day <= '2024-04-07'")
    assert [row["shift_start"] for row in taken] == [row["shift_start"] for row in theirs]
    assert project.value("SELECT max(day) FROM rota_shift WHERE person = 'Crew 05'") < SECOND
    left = icalendar.Calendar.from_ical(
        (project.root / "published/calendars/Crew 05.ics").read_bytes()
    )
    # RFC 5545, section 3.6, wants a component in every calendar.
    assert [part.name for part in left.subcomponents] == ["VTIMEZONE"]


def edited(project, change):
    """Saves the Rota sheet after `change`, which gets the last week's day cells by name."""
    book = openpyxl.load_workbook(project.root / "published/plan.xlsx")
    change({row[1].value: row[2:9] for row in book["Rota"].iter_rows(min_row=2)})
    book.save(path := project.root / "edited.xlsx")
    return path


def test_an_edited_grid_is_checked_and_taken_back_and_then_stays(project):
    before = project.query(ALL)
    assert (
        project.run("rota", "--check", edited(project, lambda week: None), "--format", "json").rows
        == []
    )

    def no_rest(week):
        week["Crew 06"][1].value, week["Crew 06"][2].value = "22:00-06:00", "6am - 2pm"

    faults = project.run(
        "rota", "--adopt", edited(project, no_rest), "--format", "json", status=1
    ).rows
    assert ("Crew 06", "2024-04-17", "min_rest") in [
        (r["person"], r["day"], r["rule"]) for r in faults
    ]
    assert project.query(ALL) == before

    def week_off(week):
        for cell in week["Crew 06"]:
            cell.value = None

    changes = project.run(
        "rota", "--adopt", path := edited(project, week_off), "--format", "json"
    ).rows
    assert changes and project.value("SELECT open_shifts FROM rota_summary") == len(changes)
    assert "undo later changes" in project.run("rota", "--adopt", path, status=2).err
    project.write_log("c.csv", project.generate(1, datetime(2024, 3, 25), per_hour=1))
    project.run("refresh")
    days = [date.fromisoformat(row["day"]) for row in changes]
    assert not project.query(
        "FROM rota_shift WHERE person = 'Crew 06' AND list_contains(?, day)", days
    )
    assert not project.query("FROM rota_open_shift WHERE list_contains(?, day)", days)


def test_a_new_schedule_waits_for_the_notice_unless_the_rota_starts_again(project):
    before = project.query(ALL)
    project.configure(SETTINGS + "[service]\ndelayed_share = 0.4", shifts=SHIFTS)
    project.run("standing", "--restart")
    assert not moved(before, project.query(ALL), NOTICE_END)
    assert "rota --restart" in project.run("rota").out
    project.run("rota", "--restart")
    shifts = project.value("SELECT shifts FROM latest_plan_summary WHERE plan = 'recommended'")
    assert project.value("SELECT sum(shifts) FROM rota_week WHERE week_start = ?", SECOND) == shifts
    assert not eu_breaches(project.query(ALL), "Europe/Dublin", {})


def test_two_queues_share_people_on_weekly_plans(new_project):
    project = new_project('split_by = "Kind"\n[staff]\n')
    rows = "".join(f"Crew {n},40,{('', 'Fall', 'Unwell')[n % 3]}\n" for n in range(33))
    project.write("staff.csv", "name,weekly_hours,queue\n" + rows)
    project.write_log("a.csv", project.generate(4))
    assert "has plans only until 4 February" in project.run("refresh").out
    shifts = project.query(ALL)
    assert not eu_breaches(shifts, "Europe/Dublin", {})
    planned = project.value("SELECT sum(shifts) FROM plan_summary WHERE plan = 'recommended'")
    assert len(shifts) + project.value("SELECT open_shifts FROM rota_summary") == planned
    for kind, queues in enumerate([{"desk/Fall", "desk/Unwell"}, {"desk/Fall"}, {"desk/Unwell"}]):
        assert {row["queue"] for row in shifts if int(row["person"][5:]) % 3 == kind} == queues
    assert (
        project.run(
            "rota", "--check", project.root / "published/plan.xlsx", "--format", "json"
        ).rows
        == []
    )


def test_the_guide(new_project, monkeypatch, command):
    pages = (
        Path(__file__).parents[2] / f"docs/guides/{name}.md"
        for name in ("rota", "off-sick", "rota-changes")
    )
    guide = "".join(page.read_text(encoding="utf-8") for page in pages)
    project = new_project(
        "[standing]\n[staff]\n",
        shifts=SHIFTS.replace("[shifts]", '[shifts]\nopen = [{ hours = "06:00-22:00" }]'),
    )
    project.write_log("a.csv", project.generate(4, datetime(2025, 2, 3), per_hour=0.4))
    tables = re.findall(r"```csv\n(.*?)```", guide, re.DOTALL)
    for name, text in zip(("staff.csv", "leave.csv"), tables, strict=False):
        project.write(name, text)
    monkeypatch.chdir(project.root)
    said = ""
    for line in "".join(re.findall(r"```sh\n(.*?)```", guide, re.DOTALL)).splitlines():
        said += command(*shlex.split(line, comments=True)[1:]).out
    assert "Week of 3 March 2025" in said and "could lawfully cover it" in said


def test_a_swap_and_overtime_go_through_the_grid(project):
    day = SECOND + timedelta(23)
    [one, other, *_] = project.query(
        "FROM rota_shift WHERE day = ? AND hour(shift_start) = 6 ORDER BY person", day
    )
    free = project.run(
        "rota", "--absent", one["person"], "--from", day, "--dry-run", "--format", "json"
    ).rows[-1]

    def change(week):
        week[one["person"]][2].value, week[free["covered_by"]][2].value = "off", "06:00-14:00"
        week[other["person"]][2].value = "06:00-15:00"

    assert (
        len(project.run("rota", "--adopt", edited(project, change), "--format", "json").rows) == 3
    )
    project.write("staff.csv", STAFF + "Crew 77,0\n")
    project.run("refresh")
    assert project.value("SELECT open_shifts FROM rota_summary") == 0
    mornings = "SELECT count(*) FROM rota_shift WHERE day = ? AND hour(shift_start) = 6"
    assert project.value(mornings, day) == project.value(mornings, day - timedelta(7))
    moved_event = [
        own for uid, own in events(project, other["person"]).items() if f"{day:%Y%m%d}" in uid
    ]
    assert moved_event[0]["SEQUENCE"] > other["edition"]


def test_an_absence_reported_late_changes_nobody_elses_past(project):
    past = "FROM rota_shift WHERE day < '2024-03-25'"
    before = project.query(past)
    project.write("staff.csv", STAFF.replace("Crew 05", "Crew 99"))
    project.run("rota", "--absent", "Crew 07", "--from", FIRST, "--to", FIRST + timedelta(6))
    lost = keys(before) - keys(project.query(past))
    assert keys(project.query(past)) < keys(before) and {name for name, *_ in lost} == {"Crew 07"}
    assert project.value("SELECT sum(staff) FROM rota_open_shift WHERE day < '2024-03-25'") == len(
        lost
    )
    weeks = project.value("SELECT list(person) FROM rota_week WHERE week_start = ?", FIRST)
    assert sorted(weeks) == sorted(NAMES)


def test_in_the_middle_of_a_week_its_first_days_stay(project, monkeypatch):
    monkeypatch.setattr("tasks.project.Project.today", lambda _: SECOND + timedelta(3))
    over = "FROM rota_shift WHERE day < '2024-03-28'"
    before = keys(project.query(over))
    project.write("staff.csv", STAFF.replace("Crew 05", "Crew 99"))
    project.run("rota", "--restart")
    assert (
        keys(project.query(over)) == before
        and project.value("SELECT open_shifts FROM rota_summary") == 0
    )
    assert not eu_breaches(project.query(ALL), "Europe/Dublin", {})
    assert (
        "only make it begin earlier"
        in project.run("rota", "--restart", "--week", "2024-04-08", status=2).err
    )


def test_the_report_leads_with_the_rotas_figures(weekly):
    page = (weekly[0].root / "published/report.html").read_text()
    shifts = weekly[0].value("SELECT count(*) FROM rota_shift WHERE day >= ?", SECOND)
    assert f">{shifts}</strong> shifts with a name" in page and "Week of 25 March 2024" in page


def test_a_repair_keeps_its_compiled_code_in_the_project(project, installed_command, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    asked = ["rota", "--absent", "Crew 03", "--from", "2024-06-03", "--dry-run"]
    assert (
        "No shift of theirs" in installed_command(*asked, cwd=project.root, home=project.root).out
    )
    assert list(project.root.glob("data/cache/numba/**/best_line*"))
