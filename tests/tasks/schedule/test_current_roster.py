from datetime import time, timedelta

import openpyxl
import pytest

from tasks.schedule.current_roster import CurrentRoster, read_roster
from watchbill.errors import InputError
from watchbill.settings import ShiftRules
from watchbill.shifts import Break, Shift

# Three people from 07:00 to 15:00 on Monday and Tuesday, and one from 22:00 on Sunday.
EXPECTED = {(7 * 60, 480): 3, (1440 + 7 * 60, 480): 3, (6 * 1440 + 22 * 60, 480): 1}


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "roster.csv").write_text(text, encoding="utf-8")
        return read_roster(tmp_path / "roster.csv", ShiftRules())

    return read_text


def staff(roster):
    found = {}
    for shift in roster.shifts:
        key = shift.start_minute, shift.length_minutes
        found[key] = found.get(key, 0) + shift.staff
    return found


@pytest.mark.parametrize(
    "text",
    [
        "weekday,start,end,staff\nMon,07:00,15:00,3\nTue,07:00,15:00,3\nSun,22:00,06:00,1",
        "Day;Shift;People\nMon & Tues;7am \u2013 3 p.m.;3\nsunday;10pm to 6am;1\nTotal;;7",
        "Our roster,,,\n\nDays,From,Hours,Crews\nMon-Tue,0700,8,3\nSun,22.00,8 hours,1",
        "Shift,Start,End,Mon,Tue,Sat,Sun\nEarly,7:00,15:00,3,3,0,\nNight,22:00,06:00,-,,off,1",
        "Name,Monday,Tuesday,Sunday\nA,7-15,7-15,OFF\nB,7-15,7-15,\nC,7-15,7-15,22-6",
        "shift_start,shift_end,staff\n2024-01-01 07:00:00,2024-01-01 15:00:00,3\n"
        "2024-01-02T07:00:00,2024-01-02T15:00:00,3\n2024-01-07 22:00,2024-01-08 06:00,1",
    ],
)
def test_rosters_as_people_type_them(read, text):
    roster = read(text)
    assert staff(roster) == EXPECTED and not roster.states_breaks


def test_a_workbook_with_time_cells_under_a_title(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("CurrentRoster")
    for row in (
        ["Winter roster"],
        [],
        ["Day", "Start", "End", "Staff"],
        ["Mon, Tue", time(7), time(15), 3],
        ["Sun", time(22), time(6), 1.0],
        ["Wed", time(16), timedelta(hours=24), 2],
        ["Thu", time(0), time(8), 2],
    ):
        sheet.append(row)
    book.save(tmp_path / "roster.xlsx")
    more = {(2 * 1440 + 16 * 60, 480): 2, (3 * 1440, 480): 2}
    assert staff(read_roster(tmp_path / "roster.xlsx", ShiftRules())) == EXPECTED | more


def test_stated_breaks_are_kept_also_in_storage(read):
    roster = read("day,start,end,staff,breaks\nMon,22:00,06:00,2,23:45-00:00; 02:00-02:30 unpaid")
    assert roster == CurrentRoster(
        (Shift(1320, 480, (Break(105, 15), Break(240, 30, False)), 2),), True
    )
    assert CurrentRoster.from_json(roster.to_json()) == roster


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("Mon,9-5,2,", "would last 20 hours"),
        ("Mon,7-7,2,", "would last 24 hours"),
        ("Mon,2-10pm,2,", "would last 20 hours"),
        ("Mon,11-10,2,", "would last 23 hours"),
        ("Mon,2-10,2,", "from 02:00"),
        ("Mon,07:00-25:00,2,", "not a time of day"),
        ("Mon,07:00-15:00,-2,", "not a valid number of people"),
        ("Mon,07:00-15:00,2.5,", "no whole number"),
        ("Mon,07:00-15:00,,", "staff is empty"),
        ("Mon,07:00-15:00,2,16:00-16:30", "outside its shift"),
        ("Mun,07:00-15:00,2,", "Mun"),
    ],
)
def test_a_doubtful_row_is_refused_with_its_line(read, row, said):
    with pytest.raises(InputError, match=f"line 3: .*{said}"):
        read(f"day,shift,staff,break\nTue,08:00-08:00,1,\n{row}\n")


def test_a_code_in_a_persons_week_is_named(read):
    with pytest.raises(InputError, match='line 2: "AL" under Tuesday is not a shift'):
        read("Name,Mon,Tue\nA,7-15,AL")


def test_a_shift_whose_dates_are_over_two_days_apart_is_not_cut_short(read):
    with pytest.raises(InputError, match="at most 48 hours"):
        read("start,end,staff\n2024-01-01 07:00,2024-01-04 07:00,4")


def test_several_weeks_are_not_stacked_onto_one(read):
    with pytest.raises(InputError, match="one week"):
        read("date,start,end,staff\n2024-01-01,07:00,15:00,1\n2024-01-08,07:00,15:00,1")
