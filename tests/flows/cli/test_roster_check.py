import pytest

from tasks.roster.given import read_names

GRID = "line,Mon,Tue,Wed,Thu,Fri,Sat,Sun\n"
EARLY, LATE = "06:00-14:00", "14:00-22:00"


def check(project, text, *more, status):
    path = project.write("typed.csv", text)
    return project.run("roster", "--check", path, "--format", "json", *more, status=status)


def test_a_lawful_roster_passes_and_a_tighter_rule_fails_it(new_folder):
    text = f"{GRID}1,{EARLY},{EARLY},{LATE},{LATE},10pm-6am,off,\n2,,,,,,,\n"
    project = new_folder()
    assert check(project, text, status=0).rows == []
    [row] = check(project, text, "--set", "roster.max_days_on=4", status=1).rows
    assert (row["rule"], row["line"], row["weekday"]) == ("max_days_on", 1, "Monday")
    assert not (project.root / "data").exists()


@pytest.mark.parametrize(
    "text",
    [
        f"{GRID}2,,,,,,,{LATE}\n1,{EARLY},,,,,,\n",
        "line,weekday,start,end\n1,Mon,06:00,14:00\n1,Tue,,\n2,Sun,14:00,22:00\n",
    ],
)
def test_rest_is_checked_across_the_end_of_the_cycle(new_folder, text):
    [row] = check(new_folder(), text, status=1).rows
    assert (row["rule"], row["line"], row["weekday"]) == ("min_rest", 1, "Monday")
    assert row["message"].startswith("8 hours of rest")


def test_a_grid_that_begins_on_sunday_is_read_in_its_own_order(new_folder):
    text = f"name,Sun,Mon,Tue,Wed,Thu,Fri,Sat\nA,{LATE},{EARLY},,,,,\nB,,,,,,,\n"
    assert [row["rule"] for row in check(new_folder(), text, status=1).rows] == ["min_rest"]


def test_a_stated_want_of_a_break_is_a_breach(new_folder):
    text = "line,weekday,start,end,break\n1,Mon,06:00,14:00,10:00-10:30\n1,Tue,06:00,14:00,\n"
    [row] = check(new_folder(), text, status=1).rows
    assert (row["rule"], row["weekday"]) == ("break_after", "Tuesday")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"{GRID}1,E,,,,,,\n", 'line 2: "E" under Monday is not one shift'),
        (f"{GRID}1,9-5,,,,,,\n", "Add am or pm"),
        (f"{GRID}1,{EARLY},,,,,,\n3,{EARLY},,,,,,\n", "Line 2 is missing"),
        ("line,weekday,start,end\n1,Mon,06:00,10:00\n1,Mon,15:00,19:00\n", "second shift"),
        ("line,weekday,start,end\n1,Mon,,10:00\n", "the start is empty"),
        ("weekday,start,end,staff\nMon,06:00,14:00,2\n", "a row a line"),
    ],
)
def test_what_cannot_be_read_is_refused(new_folder, text, said):
    assert said in check(new_folder(), text, status=2).err


def test_names_come_from_a_list_or_a_column(new_folder):
    project = new_folder()
    assert read_names(project.write("a.txt", "Crew, 1\n\n007\n")) == ["Crew, 1", "007"]
    assert read_names(project.write("a.csv", "Name\nCrew 1\n007\n")) == ["Crew 1", "007"]
    assert read_names(project.write("b.csv", "id,name\n1,Crew 1\n2,007\n")) == ["Crew 1", "007"]


def test_a_long_shift_fails_the_directive_until_the_service_opts_out(new_folder):
    text, project = f"{GRID}1,06:00-21:00,,,,,,\n", new_folder()
    assert [row["rule"] for row in check(project, text, status=1).rows] == ["max_shift"]
    assert check(project, text, "--set", "roster.max_shift=24h", status=0).rows == []


def test_hours_are_checked_over_any_17_weeks(new_folder):
    long = "07:00-19:00"
    text = f"{GRID}1,{long},{long},{long},{long},{long},,\n2,{long},{long},{long},,,,\n"
    [row] = check(new_folder(), text, status=1).rows  # 9 weeks of 60 hours and 8 of 36
    assert row["rule"] == "reference_weeks" and "48.7059 hours a week" in row["message"]
