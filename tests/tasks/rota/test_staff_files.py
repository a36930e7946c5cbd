from datetime import date, datetime

import openpyxl
import pytest

from tasks.rota.staff_files import read_staff
from watchbill.errors import InputError

TWO_LEES = "id,name,weekly_hours\n007,A Lee,40\n8,A Lee,20\n9,B Day,20\n"
WORKED = "name,shift_start,shift_end\n"
STAFF = "name,weekly_hours\nCrew 1,40\nCrew 2,20\n"


@pytest.fixture
def read_all(new_folder):
    def run(staff=STAFF, leave=None, keys="", **named):
        keys += "".join(f'\n{name} = "{name}.csv"' for name in named)
        project = new_folder(f"[staff]\n{keys}\n")
        for name, text in {"staff": staff, "leave": leave, **named}.items():
            if text:
                project.write(f"{name}.csv", text)
        return read_staff(project.load(), ["desk/North", "desk/South", "yard"])

    return run


@pytest.fixture
def read(read_all):
    return lambda *args, **given: read_all(*args, **given).people


def test_a_staff_list_and_its_leave_have_limits(read):
    def listed(count):
        return "name,weekly_hours\n" + "".join(f"Crew {n},40\n" for n in range(count))

    assert len(read(listed(5000))) == 5000
    with pytest.raises(InputError, match="100,000 people, over the limit of 5,000"):
        read(listed(100_000))
    with pytest.raises(InputError, match="over 100,000 rows"):
        read(listed(100_001))
    with pytest.raises(InputError, match=r"line 548: .* limit of 2,000,000 days"):
        read(leave="name,from,to\n" + "Crew 1,2024-01-01,2040-01-01\n" * 1000)


def test_every_column_in_a_spreadsheets_spelling(read):
    [one, two] = read(
        "Name;Weekly hours;Queue;From;To;Days;Hours;Max nights\n"
        "Crew  2;37,5;north, yard;25.03.2024;;Mon-Wed, Sat;6:00 - 22:00;0\n"
        "Crew 1;22:30;desk;;31.12.2024;any;;\n",
        "Name;From;To;Kind\ncrew 2;30/03/2024;01/04/2024;sick\n",
        requests="name,day,wants,weight\nCREW 1,2024-04-02,Night,2\n",
    )
    assert (one.weekly_hours, one.queues, one.last_day) == (
        22.5,
        {"desk/North", "desk/South"},
        date(2024, 12, 31),
    )
    assert one.requests == {(date(2024, 4, 2), "night"): 2} and one.max_nights is None
    assert (two.name, two.weekly_hours, two.queues) == ("Crew 2", 37.5, {"desk/North", "yard"})
    assert (two.weekdays, two.hours, two.max_nights) == ({0, 1, 2, 5}, ((360, 960),), 0)
    assert sorted(two.leave) == [date(2024, 3, 30), date(2024, 3, 31), date(2024, 4, 1)]


def test_leave_may_be_empty_and_its_dates_may_be_given_an_order(read):
    assert not read(leave="name,from,to\n")[0].leave
    [one, _] = read(
        leave="name,from,to\nCrew 1,03/04/2024,03/04/2024\n", keys='date_format = "%m/%d/%Y"'
    )
    assert one.leave == {date(2024, 3, 4)}


def test_dates_as_a_personnel_system_writes_them(read):
    [person] = read("name,weekly_hours,from,to\nCrew 1,40,2024-09-01T00:00:00+01:00,9999-12-31\n")
    assert (person.first_day, person.last_day) == (date(2024, 9, 1), date.max)


def test_one_workbook_holds_all_and_joiners_are_not_taken_for_leave(new_folder):
    project = new_folder('[staff]\nfiles = "people.xlsx"\nleave = "people.xlsx"')
    book = openpyxl.Workbook()
    book.active.append(["name", "weekly_hours", "from", "to"])
    book.active.append([7, 40, date(2024, 1, 1), date(2024, 12, 31)])
    sheet = book.create_sheet("Leave")
    sheet.append(["name", "from", "to"])
    sheet.append([7, date(2024, 3, 4), date(2024, 3, 5)])
    book.save(project.root / "people.xlsx")
    [person] = read_staff(project.load(), ["desk"]).people
    assert (person.name, person.leave) == ("7", {date(2024, 3, 4), date(2024, 3, 5)})


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"staff": STAFF + "crew 1,30\n"}, 'staff.csv: line 4: "crew 1" is also on line 2'),
        ({"staff": "name,weekly_hours\nCrew 1,\n"}, "line 2: the weekly_hours is empty"),
        ({"staff": "name,weekly_hours\nCrew 1,0.8\n"}, "line 2: its weekly_hours is 0.8"),
        (
            {"staff": "name,weekly_hours,queue\nCrew 1,40,west\n"},
            'line 2: there is no queue "west"',
        ),
        (
            {"staff": "name,weekly_hours,hours\nCrew 1,40,40\n"},
            'line 2: "40" under hours is not a range',
        ),
        ({"staff": "name,fte\nCrew 1,1\n"}, 'no column "weekly_hours"'),
        ({"staff": "name,weekly_hours,hours\nCrew 1,40,9-5\n"}, "by day or by night"),
        (
            {"staff": "name,weekly_hours,max_nights\nCrew 1,40,none\n"},
            '"none" is not a valid max_nights',
        ),
        ({"staff": "name,weekly_hours,max_night\nCrew 1,40,0\n"}, "Rename it to max_nights"),
        ({"staff": None}, 'no file "staff.csv"'),
        (
            {"leave": "name,from,to\nCrew 3,2024-03-04,2024-03-05\n"},
            'leave.csv: line 2: "Crew 3" is not on',
        ),
        (
            {"leave": "name,from,to\nCrew 1,2024-03-05,2024-03-04\n"},
            "line 2: the leave ends on 2024-03-04, before",
        ),
        ({"leave": "name,from,to\nCrew 1,03/04/2024,05/04/2024\n"}, "day or the month first"),
        (
            {"leave": "name,from,to\nCrew 1,2024-03-05,surgery\n"},
            r"line 2: its to is not a date\. Write",
        ),
        ({"requests": "name,day,wants\nCrew 1,2024-03-05,nite\n"}, 'line 2: "nite" is neither'),
        ({"staff": TWO_LEES + "7,C Fox,40\n"}, 'line 5: the id "7" is also on line 2'),
        ({"staff": TWO_LEES + ",B Day,40\n"}, "give each an id"),
        (
            {"staff": TWO_LEES, "leave": "name,from,to\nA Lee,2024-03-04,2024-03-05\n"},
            r'Write "A Lee \(007\)" or "A Lee \(8\)"',
        ),
        (
            {"staff": TWO_LEES, "leave": "id,from,to\n10,2024-03-04,2024-03-05\n"},
            'nobody on the staff list has the id "10"',
        ),
        ({"worked": WORKED + "Crew 1,2024-03-04 22:00,2024-03-04 06:00\n"}, "end after it starts"),
        ({"worked": WORKED + "Crew 1,2024-03-04,2024-03-05\n"}, "shift_start has no time"),
        ({"worked": WORKED + "Crew 1,2024-03-04 22:00,06:00\n"}, "shift_end has no date"),
        ({"worked": WORKED + "Crew 1,03/04/2024 08:00,03/04/2024 16:00\n"}, "the month first"),
        (
            {"worked": WORKED + "Crew 1,2024-03-04 08:00,2024-03-04 16:00\n" * 2},
            "line 3: they have another shift",
        ),
    ],
)
def test_a_fault_names_its_row(read, files, said):
    with pytest.raises(InputError, match=said):
        read(**files)


def test_two_people_with_ids_may_share_a_name(read):
    leave = (
        "Employee no,name,from,to\n7,A Lee,2024-03-04,2024-03-05\n9,B Old,2024-03-06,2024-03-06\n"
    )
    people = read(TWO_LEES, leave)
    assert [(person.name, len(person.leave)) for person in people] == [
        ("A Lee (007)", 2),
        ("A Lee (8)", 0),
        ("B Day", 1),
    ]


@pytest.mark.parametrize(
    ("heading", "cell"), [("name", "B O\N{RIGHT SINGLE QUOTATION MARK}Neil"), ("id", "7.0")]
)
def test_a_person_is_found_as_another_program_writes_them(read, heading, cell):
    leave = f"{heading},from,to\n{cell},2024-03-04,2024-03-05\n"
    people = read("id,name,weekly_hours\n70,A Lee,40\n007,B O'Neil,40\n", leave)
    assert [len(person.leave) for person in people] == [0, 2]


def test_ids_that_number_the_requests_give_nobody_anothers_leave(read_all):
    staff = read_all(TWO_LEES, "id,name,from,to\n8,B Day,2024-03-04,2024-03-05\n")
    assert [len(person.leave) for person in staff.people] == [0, 0, 2]
    assert "ids are not the staff list's" in staff.notes[0]


@pytest.mark.parametrize(
    ("heading", "cell", "days", "said"),
    [
        ("Status", "Approved", 1, None),
        ("Status", "Cancelled by employee", 0, "rejected or cancelled: 1"),
        ("Approval status", "Not approved", 0, "rejected or cancelled: 1"),
        ("Approved", "FALSE", 0, "rejected or cancelled: 1"),
        ("Cancelled", "2024-03-01", 0, "rejected or cancelled: 1"),
        ("Cancelled", "No", 1, None),
        ("Status", "Pending", 1, "counts as approved. See line 2."),
        ("State", "Rejected", 0, "rejected or cancelled: 1"),
    ],
)
def test_the_status_of_leave(read_all, heading, cell, days, said):
    staff = read_all(leave=f"name,from,to,{heading}\nCrew 1,2024-03-04,2024-03-04,{cell}\n")
    assert len(staff.people[0].leave) == days
    assert [said in note for note in staff.notes] == ([True] if said else [])


def test_a_column_or_a_file_that_is_not_read_is_named(new_folder):
    project = new_folder("[staff]")
    project.write("staff.csv", "name,weekly_hours,Grade,No weekends\nCrew 1,40,5,yes\n")
    project.write("requests.csv", "name,day,wants\n")
    assert read_staff(project.load(), ["desk"]).notes == [
        "staff.csv: these columns are not read: Grade, No weekends.",
        'requests.csv is not read. To use it, put requests = "requests.csv" under [staff].',
    ]


def test_worked_shifts_and_the_days_that_they_speak_for(read):
    one, two = read(
        worked=WORKED + "Crew 1,20/03/2024 08:00,20/03/2024 12:00\n"
        "Crew 1,20/03/2024 16:00,20/03/2024 19:00\n"
        "Crew 2,2024-03-30T22:00:00Z,2024-03-31T05:00:00Z\n"
    )
    [split], [night] = one.worked.values(), two.worked.values()
    assert (split.start.hour, split.end.hour, split.paid) == (8, 19, 7 * 60)
    assert (night.end, night.paid) == (datetime(2024, 3, 31, 6), 7 * 60)  # the clocks go forward
    assert (min(one.worked_covers), max(one.worked_covers)) == (
        date(2024, 3, 20),
        date(2024, 3, 31),
    )
    assert min(two.worked_covers) == date(2024, 3, 25)
