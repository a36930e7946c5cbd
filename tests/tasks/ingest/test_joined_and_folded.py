"""Times that lie in several columns, and calls that lie in several rows, checked on paper."""

from datetime import datetime

import polars as pl
import pytest

from tasks.ingest.joined import join_time
from tasks.ingest.timestamps import parse_stamps

HEAD = 'timezone = "UTC"\n[calls.desk]\nfiles = "log.csv"\n'


@pytest.mark.parametrize(
    ("parts", "joined"),
    [
        (["2025-03-04", "2:05 PM"], "2025-03-04 14:05:00"),
        (["03/04/2025 12:00:00 AM", "935"], "03/04/2025 09:35:00"),
        (["45720", "1899-12-30 07:30:15"], "2025-03-04 07:30:15"),
        (["2025", "March", "4"], "2025-03-04"),
        (["2025", "3", "4", "21:04:01"], "2025-03-04 21:04:01"),
        (["2025-03-04", "11:30", "12:00PM"], "2025-03-04 11:30:00"),
        (["2025-03-04", "12:30", "1:00PM"], "2025-03-04 12:30:00"),
        (["2025-03-04", "11:30", "12:00AM"], "2025-03-04 23:30:00"),
        (["2025-03-04", "12:10", "am"], "2025-03-04 00:10:00"),
        (["2025-03-04", None], None),
        (["2025", "2", "30"], None),
    ],
)
def test_a_time_is_joined_from_its_parts(parts, joined):
    assert join_time([pl.Series([part], dtype=pl.String) for part in parts])[0] == joined


def test_a_time_may_have_its_year_last():
    stamps = parse_stamps(
        pl.Series(["Wed Sep 15 19:17:44 2010", "Sep 5 19:17:44 +0100 2010"]), None
    )
    assert stamps["local"][0] == datetime(2010, 9, 15, 19, 17, 44)
    assert stamps["utc"][1] == datetime(2010, 9, 5, 18, 17, 44)


def test_a_joined_end_may_be_days_later_and_a_missing_part_is_named(new_folder):
    project = new_folder(
        source=f'{HEAD}arrived = "From + At"\nended = "To + Till"\nmax_duration = "3d"\n'
    )
    project.write("log.csv", "From,At,To,Till\n13/01/2025,09:00,15/01/2025,08:00\n")
    project.ingest()
    assert project.counted().select("arrived", "service_s").row(0) == (
        datetime(2025, 1, 13, 9),
        47 * 3600,
    )
    project.write("log.csv", "From,At,To,Until\n13/01/2025,09:00,15/01/2025,08:00\n")
    assert 'no column "Till"' in project.run("check", status=2).err


def test_legs_that_overlap_are_one_conversation(new_folder):
    project = new_folder(source=f'{HEAD}arrived = "at"\nduration = "s"\nid = "id"\nfold = "legs"\n')
    legs = {
        "the queue's row and the phone's": [(0, 300), (40, 255)],
        "passed on, under the queue's row": [(0, 500), (20, 180), (200, 295)],
        "a colleague is consulted": [(0, 600), (100, 60)],
        "the second joins before the first leaves": [(0, 200), (150, 150)],
        "all bear the call's time": [(0, 200), (0, 100)],
    }
    rows = [
        f"{1_736_750_000 + 1000 * call + start},{call},{seconds}\n"
        for call, parts in enumerate(legs.values())
        for start, seconds in parts
    ]
    project.write("log.csv", "at,id,s\n" + "".join(rows))
    project.ingest()
    assert project.counted()["service_s"].to_list() == [255, 475, 600, 300, 300]


def test_a_call_passed_to_a_second_queue_is_a_call_there_too(new_folder):
    project = new_folder(
        source=f'{HEAD}arrived = "at"\nid = "id"\nfold = "events"\nsplit_by = "queue"\n'
        'arrives = { step = "IN" }\nstarts = { step = "UP" }\nends = { step = "END" }\n'
    )
    steps = ["00,a,IN", "05,a,UP", "20,a,END", "20,b,IN", "28,b,UP", "58,b,END"]
    project.write("log.csv", "id,at,queue,step\n" + "".join(f"7,17367500{s}\n" for s in steps))
    project.ingest()
    assert project.counted().select("queue", "wait_s", "service_s").rows() == [
        ("desk/a", 5, 15),
        ("desk/b", 8, 30),
    ]


def test_rows_set_aside_are_told_with_where_to_find_them(new_folder):
    project = new_folder()
    rows = project.generate(weeks=1)
    project.write_log("calls.csv", [{**rows[0], "Received": "soon"}, *rows])
    assert "--set-aside says why." in project.run("check").err
    project.write_log("calls.csv", [{**row, "Received": "soon"} for row in rows[:200]] + rows)
    assert "Most often: unreadable arrival time" in project.run("check", status=2).err
