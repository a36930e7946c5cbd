import csv

import pytest

HOURLY = '[shifts]\nslot = "1h"\n'
MEAL = 'breaks = [{ length = "1h", earliest = "2h", latest = "5h" }]\n'
THREE = 'starts = ["00:00", "08:00", "16:00"]\n'


def needs(project, rows):
    lines = (f"{day},{hour:02}:00,{people}\n" for day, hour, people in rows)
    return project.write("needs.csv", "weekday,time,required\n" + "".join(lines))


def read(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize(("starts", "shifts"), [(THREE, 636), ("", 520)])
def test_the_benchmark_week_is_solved_to_its_proven_optimum(
    new_folder, shared_data, starts, shifts
):
    project = new_folder(source="", shifts=HOURLY + MEAL + starts)
    [row] = project.run("schedule", shared_data / "shifts/week.csv", "--format", "json").rows
    assert (row["status"], row["shifts"], row["gap"]) == ("optimal", shifts, 0)
    assert row["bound"] == row["paid_hours"] == 8 * shifts


def test_sunday_night_covers_monday_morning(new_folder):
    project = new_folder(source="", shifts=HOURLY + "breaks = []")
    table = needs(project, [("Sun", 22, 2), ("Sun", 23, 2), *(("Mon", h, 2) for h in range(6))])
    project.run("schedule", table, "--out", project.root / "shifts.csv")
    assert read(project.root / "shifts.csv") == [
        {"weekday": "Sun", "start": "22:00", "end": "06:00", "staff": "2", "breaks": ""}
    ]
    assert not (project.root / "data").exists()


@pytest.mark.long
def test_a_limit_gives_the_best_plan_its_shortfall_and_the_cause(new_folder):
    project = new_folder(source="", shifts=HOURLY + THREE + "breaks = []\nmax_shifts_per_day = 8")
    table, cover = needs(project, [("daily", 0, 3)]), project.root / "cover.csv"
    done = project.run("schedule", table, "--cover", cover, "--format", "json")
    [row] = done.rows
    assert (row["status"], row["shifts"], row["shortfall_hours"]) == ("shortfall", 56, 56)
    assert "max_shifts_per_day = 8 is too few: 9 are needed" in done.err
    assert sum(int(slot["shortfall"]) for slot in read(cover)) == 56


def test_the_trade_off_between_distinct_shifts_and_hours(new_folder):
    project = new_folder(source="", shifts=HOURLY + 'breaks = []\nlengths = ["4h", "8h"]')
    table = needs(project, [("Mon", hour, 1 if hour < 12 else 3) for hour in range(8, 16)])
    rows = project.run("schedule", table, "--distinct", "1-2", "--format", "json").rows
    assert [row["paid_hours"] for row in rows] == [24, 16]


def test_a_slot_takes_the_highest_need_of_finer_rows(new_folder):
    project = new_folder(source="", shifts=HOURLY + 'breaks = []\nlengths = ["1h"]')
    table = project.write("needs.csv", "Day,Start,Staff\nMon,9:00,1\nMon,9:15,2.2\nMon,10:00,1")
    assert project.run("schedule", table, "--format", "json").rows[0]["paid_hours"] == 3 + 1


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([("Mon", 8, -1)], "line 2"),
        ([("Mon", 8, 1), ("Mon-Fri", 8, 2)], "twice"),
        ([], "no rows"),
    ],
)
def test_a_senseless_table_is_refused(new_folder, rows, said):
    project = new_folder(source="")
    assert said in project.run("schedule", needs(project, rows), status=2).err


def test_the_table_of_needs_is_never_overwritten(new_folder):
    project = new_folder(source="")
    table = needs(project, [("Mon", 8, 1)])
    before = project.files()
    project.run("schedule", table, "--out", table, status=2)
    assert project.files() == before


def test_a_change_that_would_have_no_effect_is_refused(new_folder):
    project = new_folder(source="")
    table = needs(project, [("Mon", 8, 1)])
    done = project.run("schedule", table, "--set", "service.shrinkage=0.3", status=2)
    assert "cannot be changed here" in done.err
