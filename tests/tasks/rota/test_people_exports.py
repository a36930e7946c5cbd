"""Rosters and leave as other systems export them. The files in people/ are invented."""

from pathlib import Path

import pytest

from tasks.rota.staff_files import read_staff
from tasks.schedule.current_roster import read_roster
from watchbill.errors import InputError
from watchbill.settings import ShiftRules

FILES = Path(__file__).with_name("people")
ONE_WEEK = [
    ("grid_with_leave_words", 12, 96, "Days of leave, which count as days off: 1"),
    ("grid_dated_heads", 10, 80, ""),
    ("grid_role_in_cell", 10, 80, '"Supervisor", not read: 10'),
    ("grid_start_finish_pairs", 10, 80, ""),
]


def check(project, file, *more, status):
    return project.run("roster", "--check", file, "--format", "json", *more, status=status)


@pytest.mark.parametrize(("name", "shifts", "hours", "said"), ONE_WEEK)
def test_a_grid_gives_its_shifts_to_the_check_and_to_compare(new_folder, name, shifts, hours, said):
    checked = check(new_folder(), FILES / f"{name}.csv", status=None)
    assert f"Shifts: {shifts}, of {hours} hours" in checked.err and said in checked.err
    compared = read_roster(FILES / f"{name}.csv", ShiftRules()).shifts
    assert len(compared) == shifts and sum(shift.length_minutes for shift in compared) == 60 * hours


def test_the_second_week_of_a_wide_grid_is_checked_too(new_folder):
    checked = check(new_folder(), FILES / "grid_two_weeks_wide.csv", status=1)
    assert "Shifts: 16," in checked.err
    assert [(row["line"], row["weekday"], row["message"][:15]) for row in checked.rows] == [
        (2, weekday, "8 hours of rest") for weekday in ("Tuesday", "Thursday", "Saturday")
    ]
    with pytest.raises(InputError, match="2 weeks side by side"):
        read_roster(FILES / "grid_two_weeks_wide.csv", ShiftRules())


def test_five_nights_from_seven_are_over_three(new_folder):
    project = new_folder("[roster]\nmax_days_of_kind = { night = 3 }")
    [row] = check(project, FILES / "nights_from_1900.csv", status=1).rows
    assert row["message"] == "Days in a row on night: 5, over 3"


@pytest.mark.parametrize(
    "text",
    [
        "Name,2025-03-17,2025-03-18,Month\nA,7am-3pm,Sick,March\n",
        "Name,Mon start,Mon finish,Tue start,Tue finish\nA,07:00,15:00,A/L,\n",
        "Name,Mon,Mon,Tue,Tue\n,In,Out,In,Out\nA,0700,1500,off,off\n",
        'Name,Mon 17th Mar,Tues 18/3\nA,"Driver\n07:00-15:00",07:00-15:00 annual leave\n',
    ],
)
def test_other_layouts_of_one_monday_morning(new_folder, text):
    [shift] = read_roster(new_folder().write("grid.csv", text), ShiftRules()).shifts
    assert (shift.start_minute, shift.length_minutes) == (7 * 60, 8 * 60)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('Name,Mon,Tue\nA,"07:00-11:00\n15:00-19:00",off\n', "not one shift"),
        ("Name,Mon,Tue\nA,Training,off\n", "not one shift"),
        ("Name,Mon start,Mon end\nA,07:00,\n", "line 2: Monday needs both"),
        ("Name,Mon,Mon,Tue,Tue\nA,07:00,15:00,off,off\n", "two columns for Monday"),
    ],
)
def test_a_cell_that_could_hide_work_is_refused(new_folder, text, said):
    project = new_folder()
    assert said in check(project, project.write("grid.csv", text), status=2).err


@pytest.mark.parametrize("name", ["leave_rejected", "leave_from_date_heads"])
def test_leave_that_was_rejected_is_no_leave(new_folder, name):
    project = new_folder("[staff]")
    project.write("staff.csv", "name,weekly_hours\nCrew 10,40\nCrew 11,40\n")
    project.write("leave.csv", (FILES / f"{name}.csv").read_text())
    staff = read_staff(project.load(), ["desk"])
    assert [len(person.leave) for person in staff.people] == [0, 5]
    assert staff.notes == ["leave.csv: rows left out as rejected or cancelled: 1."]
