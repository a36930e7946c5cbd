"""Times of arrival that are split over columns."""

from datetime import date, datetime, timedelta

import pytest

from tasks.ingest.dry_run import dry_run
from watchbill.errors import InputError

SOURCE = """timezone = "America/New_York"
[calls.desk]
files = "logs/*.csv"
service_time = "10m"
"""
TOTALS = 'count = "N"\ninterval = "1h"\n'
FOUR = 'arrived = ["Y", "M", "D", "H"]\n' + TOTALS
TWO = 'arrived = ["Date", "H"]\n' + TOTALS


@pytest.fixture
def project(new_folder):
    def with_log(mapping, *lines):
        folder = new_folder(mapping, source=SOURCE)
        folder.write("logs/a.csv", "\n".join(lines) + "\n")
        return folder

    return with_log


def arrivals(folder):
    folder.ingest()
    return folder.counted()["arrived"].to_list()


def day_of(hours):
    return ["Date,H,N", *(f"2024-01-31,{hour},5" for hour in hours)]


@pytest.mark.parametrize(
    ("columns", "row", "expected"),
    [
        ("Y M D H", "2024,2,29,1", "2024-02-29 01:00"),
        ("Y M D H", "2.024E+03,2.0,09,23.0", "2024-02-09 23:00"),
        ("Y M D H", "2024,FEBRUARY,3,7", "2024-02-03 07:00"),
        ("Y M D H Mi", "2024,Sept.,3,7,5", "2024-09-03 07:05"),
        ("Y M D H Mi S", "2024,may,3,7,59,8.25", "2024-05-03 07:59:08"),
        ("Date H", "13/02/2024,7", "2024-02-13 07:00"),
        ("Date H Mi", "2024-02-13T00:00:00Z,7,30", "2024-02-13 07:30"),
    ],
)
def test_the_parts_make_one_time(project, columns, row, expected):
    folder = project(f"arrived = {columns.split()}", columns.replace(" ", ","), row)
    assert arrivals(folder) == [datetime.fromisoformat(expected)]


def test_impossible_values_are_set_aside(project):
    good = [f"2023,1,{day},{hour},1" for day in range(1, 6) for hour in range(24)]
    bad = ["2023,2,29,1", "2023,13,1,1", "2023,1,0,1", "2023,1,1,25", "2023,1,1,24", "2023,1,1,-1"]
    bad += ["2023,1,1,1.5", "23,1,1,1", "2023,Ju,1,1", "2023,1,1,", "2023,1,1,inf"]
    folder = project(FOUR, "Y,M,D,H,N", *good, *(f"{row},1000" for row in bad))
    [row] = dry_run(folder.load(), ["desk"]).queues
    assert (row["calls"], row["unreadable_time"]) == (120, len(bad))


def test_hours_from_1_to_24_are_refused_until_first_hour_is_set(project):
    folder = project(TWO, *day_of(range(1, 25)))
    with pytest.raises(InputError, match=r'a.csv.*column "H".*set first_hour = 1'):
        folder.ingest()
    folder.configure(TWO + "first_hour = 1", source=SOURCE)
    assert arrivals(folder) == [datetime(2024, 1, 31, hour) for hour in range(24)]


def test_a_change_of_first_hour_reads_the_file_again(project):
    folder = project(TWO, *day_of([8, 9]))
    assert [time.hour for time in arrivals(folder)] == [8, 9]
    folder.configure(TWO + "first_hour = 1", source=SOURCE)
    assert [time.hour for time in arrivals(folder)] == [7, 8]


@pytest.mark.parametrize(
    ("mapping", "lines", "said"),
    [
        (TWO + "first_hour = 1", day_of(range(24)), "Remove first_hour"),
        (TWO, day_of([*range(25)] * 3), "from 0 to 24"),
        (TWO, day_of(["07:00"]), 'set date = "Date" and arrived = "H"'),
        ('arrived = ["Y", "M", "D"]', ["Y,M,D", "2024,1,1"], '"Y" holds no dates'),
        (FOUR, ["Y,M,D,H,N", "31,1,2024,1,1"], '"Y" holds no years'),
        (FOUR, ["Y,M,D,Hr,N", "2024,1,1,1,1"], 'no column "H"'),
        (TWO + 'date = "Date"', day_of([1]), "Remove date"),
        (TWO.replace("1h", "30m"), day_of([1]), "whole hours only"),
        ('arrived = "Date"\nfirst_hour = 1', day_of([1]), "first_hour is for"),
        ('arrived = ["H", "H"]', day_of([1]), "different ones"),
        ("arrived = 3", day_of([1]), r"arrived under \[calls.desk\]: It must be a column"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cure(project, mapping, lines, said):
    with pytest.raises(InputError, match=said):
        project(mapping, *lines).ingest()


@pytest.mark.parametrize(
    ("change", "odd_hour", "its_rows"),
    [
        (date(2024, 3, 10), 2, []),
        (date(2024, 3, 10), 2, [0]),
        (date(2024, 11, 3), 1, [12]),
        (date(2024, 11, 3), 1, [6, 6]),
    ],
)
def test_a_skipped_or_repeated_hour_loses_no_call_and_bends_no_rate(
    project, change, odd_hour, its_rows
):
    lines = [
        f"{day},{hour},{calls}"
        for day in (change - timedelta(back) for back in range(20, -1, -1))
        for hour in range(24)
        for calls in (its_rows if (day, hour) == (change, odd_hour) else [6])
    ]
    folder = project(TWO, "Date,H,N", *lines)
    folder.write("logs/b.csv", "\n".join(["Date,H,N", *lines[-48:], ""]))
    history = folder.history()
    assert history.calls["calls"].sum() == 6 * (21 * 24 - 1) + sum(its_rows)
    assert 60 * history.mean_week() == pytest.approx(6)
