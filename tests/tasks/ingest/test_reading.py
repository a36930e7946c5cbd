"""What is stored of logs as people save them."""

from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.ingest.dry_run import dry_run
from watchbill.errors import InputError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=12)
SOURCE = 'timezone = "America/Chicago"\n[calls.desk]\nfiles = "logs/*"\n'
STAMPS = 'arrived = "In"\nended = "Out"\n'
BARE = 'date = "Day"\n' + STAMPS


@pytest.fixture(scope="module")
def project(new_folder):
    def with_logs(mapping=STAMPS, **logs):
        folder = new_folder(mapping, source=SOURCE)
        for name, text in logs.items():
            folder.write(f"logs/{name}", text)
        return folder

    return with_logs


def stored(folder, columns="arrived, service_s"):
    folder.ingest()
    query = f"SELECT {columns} FROM logged_call ORDER BY arrived, file_id, line"
    return [tuple(row.values()) for row in folder.query(query, database="data/warehouse.duckdb")]


def days(*dates):
    return "In,Out\n" + "".join(f"{day} 10:00,{day} 10:30\n" for day in dates)


def stored_days(folder):
    return [f"{day}" for (day,) in stored(folder, "arrived::DATE")]


EARLY = days("04/03/2024", "05/03/2024", "06/03/2024")
MARCH = ["2024-03-04", "2024-03-05", "2024-03-06"]


def test_days_1_to_12_alone_are_refused_with_the_setting_to_add(project):
    with pytest.raises(InputError, match=r'date_format = "%d/%m/%Y" or "%m/%d/%Y" under \[calls'):
        project(a=EARLY).ingest()
    assert stored_days(project(STAMPS + 'date_format = "%d/%m/%Y"', a=EARLY)) == MARCH


def test_a_sibling_settles_them(project):
    assert stored_days(project(a=EARLY, b=days("13/03/2024"))) == [*MARCH, "2024-03-13"]


@pytest.mark.parametrize("name", ["old", "new"], ids=["written over", "deleted"])
def test_so_does_one_that_was_ingested_and_is_gone(project, name):
    folder = project(old=days("29/02/2024"))
    folder.ingest()
    (folder.root / "logs/old").unlink()
    folder.write(f"logs/{name}", EARLY)
    assert stored_days(folder)[-3:] == MARCH
    assert folder.ingest() == {}


@pytest.mark.parametrize(
    "logs",
    [
        {"a": EARLY, "b": days("13/03/2024"), "c": days("03/14/2024")},
        {"a": EARLY, "b": days("03/14/2024")},
        {"a": days(*["04/03/2024", "05/03/2024", "09/03/2024"] * 9, "03/13/2024")},
    ],
    ids=["siblings disagree", "a sibling would scatter the days", "one slip"],
)
def test_weak_evidence_settles_nothing(project, logs):
    with pytest.raises(InputError, match="no row decides"):
        project(**logs).ingest()


def test_a_date_that_reads_alike_either_way_needs_no_setting(project):
    assert stored_days(project(a=days("03/03/2024"))) == ["2024-03-03"]


@pytest.mark.parametrize(
    ("more", "dates", "cause"),
    [
        ("", ["13/03/2024", "14/03/2024", "03/15/2024", "03/16/2024"], "two orders"),
        ('date_format = "%m/%d/%Y"', ["04/03/2024"] * 97 + ["13/03/2024"] * 3, "do not fit"),
        ("", ["2024-10-03", "2024-11-03", "2024-12-03", "13/03/2024"], "spreadsheet has swapped"),
    ],
)
def test_dates_that_contradict_each_other_are_refused(project, more, dates, cause):
    with pytest.raises(InputError, match=cause):
        project(STAMPS + more, a=days(*dates)).ingest()


def test_a_format_may_change_after_the_part_that_is_surveyed(project):
    note = "x" * 20_000
    rows = ["2024-03-01"] * 900 + ["04/03/2024", "13/03/2024"]
    text = "In,Out,Note\n" + "".join(f"{day} 10:00,{day} 10:30,{note}\n" for day in rows)
    assert stored_days(project(a=text))[899:] == ["2024-03-01", "2024-03-04", "2024-03-13"]


LATE = [(datetime(2024, 3, 13, 23, 45), 1800)]


@pytest.mark.parametrize(
    ("mapping", "text"),
    [
        (BARE + 'date_format = "%y%m%d"', "Day,In,Out\n240313,23:45:00,0:15:00\n"),
        (BARE, "Day,In,Out\n2024-03-13T00:00:00Z,11:45 PM,12:15 AM\n"),
        (BARE + 'time_format = "%H%M"', "Day,In,Out\n20240313,2345,15\n"),
        (STAMPS + "times_in_utc = true", "In,Out\n2024-03-14 04:45,2024-03-14 05:15\n"),
        (
            'arrived = "In"\nduration = "Talk"\nduration_unit = "m"\nwrap_up = ["Hold", "After"]',
            "In;Talk;Hold;After\n13.03.2024 23:45;27,5;;2,5\n",
        ),
        (
            STAMPS + 'waited = "Wait"\nsubtract_waited = true',
            "In,Out,Wait\n2024-03-13 23:45,2024-03-14 00:16,60\n",
        ),
        (
            STAMPS + 'where = { Unit = ["medic one"] }\nwhere_not = { Code = 3 }',
            "In,Out,unit ,Code\n2024-03-13 23:45,0:15, MEDIC  One.,2\n"
            "2024-03-13 09:00,9:30,Engine,2\n2024-03-13 09:00,9:30,Medic One,3.0\n",
        ),
    ],
)
def test_half_an_hour_from_a_quarter_to_midnight(project, mapping, text):
    assert stored(project(mapping, a=text)) == LATE


def test_date_cells_time_cells_and_serial_numbers(project):
    folder = project(BARE + 'sheet = "Calls"', a="")
    new = openpyxl.Workbook()
    for sheet in (new.active, new.create_sheet("Calls")):
        sheet.append(["Day", "In", "Out"])
    sheet.append([date(2024, 3, 13), time(23, 45), time(0, 15)])
    sheet.append([45364, 95 / 96, 1 / 96])
    new.save(folder.root / "logs/a")
    old = xlwt.Workbook()
    sheet = old.add_sheet("Calls")
    cells = {"Day": (45364, "D/M/YY"), "In": (95 / 96, "h:mm"), "Out": (1 / 96, "h:mm:ss")}
    for column, (name, (value, shown)) in enumerate(cells.items()):
        sheet.write(0, column, name)
        sheet.write(1, column, value, xlwt.easyxf(num_format_str=shown))
    old.save(str(folder.root / "logs/b"))
    assert stored(folder) == LATE * 3


def test_a_null_start_did_not_happen_and_a_null_id_is_no_id(project):
    nulls = ["NULL", "NA", "NaN", "99:99:99", "**:**:**", "0:00:00", "1900-01-01 00:00:00"]
    rows = (
        f"2024-03-13,23:45,{null},0:15,{'NA' if n % 2 else 'NULL'}\n"
        for n, null in enumerate(nulls)
    )
    folder = project(BARE + 'started = "Go"\nid = "Id"', a="Day,In,Go,Out,Id\n" + "".join(rows))
    assert stored(folder, "service_s, wait_s, call_id") == [(1800, None, None)] * len(nulls)


def test_values_of_split_by_that_differ_in_case_are_one_queue_in_every_file(project):
    def log(*teams):
        return "In,Out,Team\n" + "".join(f"2024-03-13 10:00,10:30,{team}\n" for team in teams)

    folder = project(
        STAMPS + 'split_by = "Team"', a=log("north", "North", "North "), b=log("NORTH", "NA")
    )
    assert stored(folder, "queue") == [("desk/North",)] * 4 + [("desk/NA",)]


def test_stray_years_are_set_aside(project):
    folder = project(a=days("1900-03-13", *["2024-03-13"] * 20, "2099-03-13"))
    assert set(stored_days(folder)) == {"2024-03-13"}
    rows = folder.query("SELECT line, reason FROM unusable_row", database="data/warehouse.duckdb")
    assert rows == [{"line": n, "reason": "date far from all the others"} for n in (2, 23)]


def test_so_are_those_of_a_fleet(new_folder):
    folder = new_folder(source='[failures.pumps]\nfiles = "log"\nfailed = "In"\n')
    folder.write("log", days("1901-03-13", *["2024-03-13"] * 20, "2099-03-13"))
    [row] = dry_run(folder.load(), ["pumps"]).fleets
    assert (row["failures"], row["stray_date"]) == (20, 2)


def test_limits_on_the_span_and_the_queues(project):
    with pytest.raises(InputError, match="limit of 100 years"):
        project(a=days(*["1921-03-13", "2024-03-13"] * 5)).ingest()
    text = "In,Out,Id\n" + "".join(f"2024-03-13 10:00,10:30,{n}\n" for n in range(1001))
    with pytest.raises(InputError, match="1,001 queues, over the limit"):
        project(STAMPS + 'split_by = "Id"', a=text).ingest()


def test_a_file_that_comes_back_shorter_is_noticed(project):
    folder = project(a=days(*MARCH))
    folder.ingest()
    folder.write("logs/a", days(*MARCH[:2]))
    [warning] = [
        found.message for found in folder.ingest()["a"].verdicts if found.status == "warning"
    ]
    assert "2 rows where it had 3" in warning


def test_so_is_one_of_which_the_filter_leaves_nothing(project):
    folder = project(STAMPS + 'where = { Out = "never" }', a=days(*MARCH))
    [warning] = [
        found.message for found in folder.ingest()["a"].verdicts if found.status == "warning"
    ]
    assert "None of its 3 rows" in warning


def test_points_in_a_file_with_semicolons_may_mark_thousands(project):
    mapping, text = 'arrived = "In"\nduration = "Talk"\n', "In;Talk\n2024-03-13 23:45;1.800\n"
    with pytest.raises(InputError, match="Set decimal_mark"):
        project(mapping, a=text).ingest()
    assert stored(project(mapping + 'decimal_mark = ","', a=text)) == LATE


def test_a_refused_file_leaves_its_earlier_rows(project):
    folder = project(a=days(*MARCH))
    folder.ingest()
    folder.write("logs/a", days("2024-03-04", "soon"))
    assert stored_days(folder) == MARCH


LINES = {
    "kept": "2024-03-13 10:00,10:30,a",
    "filtered": "2024-03-13 10:00,10:30,b",
    "no_arrival": "NULL,10:30,a",
    "unreadable_time": "soon,10:30,a",
    "wrong_width": "2024-03-13 10:00,10:30,a,a",
    "blank": ",,",
}


@seeded
@given(st.lists(st.sampled_from(list(LINES)), max_size=30))
def test_rows_read_are_rows_kept_filtered_and_set_aside(project, fates):
    fates = ["kept", *fates]
    text = "\n".join(["In,Out,Unit", *map(LINES.get, fates), ""])
    folder = project(STAMPS + 'where = { Unit = "a" }', a=text)
    found = dry_run(folder.load(), ["desk"], list_rows=True)
    [row] = found.queues
    assert row["rows"] == len(fates) - fates.count("blank")
    assert row["rows"] == row["kept"] + row["filtered"] + row["set_aside"]
    assert all(row[fate] == fates.count(fate) for fate in LINES if fate != "blank")
    bad = [n for n, fate in enumerate(fates, 2) if fate not in ("kept", "filtered", "blank")]
    assert [aside["line"] for aside in found.set_aside] == bad
    assert bool(found.refusals) == (len(bad) > 0.1 * (row["rows"] - row["filtered"]))


@seeded
@given(
    calls=st.lists(st.tuples(st.integers(0, 5), st.integers(1, 2)), min_size=2, max_size=12),
    cut=st.integers(0, 4),
    overlap=st.integers(0, 3),
    by_id=st.booleans(),
)
@pytest.mark.long
def test_overlapping_exports_count_each_call_once_even_among_look_alikes(
    project, calls, cut, overlap, by_id
):
    def export(hours):
        rows = (
            f"{n},{(start := datetime(2024, 3, 13, 9 + hour))},{start + timedelta(hours=length)}\n"
            for n, (hour, length) in enumerate(calls)
            if hour in hours
        )
        return "Id,In,Out\n" + "".join(rows)

    logs = {"a": export(range(cut + overlap)), "b": export(range(cut, 6))}
    [row] = dry_run(project(STAMPS + 'id = "Id"' * by_id, **logs).load(), ["desk"]).queues
    assert row["calls"] == len(calls)
    assert row["busy_hours"] == sum(length for _, length in calls)
    assert row["duplicates"] == sum(cut <= hour < cut + overlap for hour, _ in calls)


def test_the_fire_csv_and_workbook_give_identical_calls(new_folder, shared_data):
    found = []
    for ending in ("csv", "xlsx"):
        path = (shared_data / f"calls/fire/2020-2022.{ending}").as_posix()
        mapping = 'date = "Date"\narrived = "TOC"\nstarted = "ORD"\nended = ["MAV", "CD"]\n'
        source = f'timezone = "Europe/Dublin"\n[calls.fire]\nfiles = "{path}"\n'
        found.append(stored(new_folder(mapping + 'type = "Description"', source=source), "*"))
    assert len(found[0]) == 35_163
    assert found[0] == found[1]
