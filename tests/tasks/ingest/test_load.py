import gzip
from datetime import date, datetime

import polars as pl
import pytest

from tasks.ingest.counted import read_calls
from warehouse.connection import connect

HEADER = "Id,Received,Cleared\n"
A = "a,2024-01-01 10:00:00,2024-01-01 10:10:00\n"
B = "b,2024-01-02 10:00:00,2024-01-02 10:20:00\n"
B_OPEN = "b,2024-01-02 10:00:00,\n"
C = "c,2024-01-03 10:00:00,2024-01-03 10:30:00\n"


def minutes(project, **files):
    """Ingest these files too, and give the length of each call that counts."""
    for name, text in files.items():
        project.write(f"logs/{name}.csv", HEADER + text)
    project.ingest()
    loaded = project.load()
    with connect(loaded.warehouse) as db:
        calls = read_calls(db, loaded, "desk", date(2000, 1, 1), date(2100, 1, 1))
    return (calls["service_s"] / 60).to_list()


def test_an_unchanged_file_is_skipped_and_a_changed_one_is_read_again(new_folder):
    project = new_folder()
    assert minutes(project, one=A + B) == [10, 20]
    project.write("logs/one.csv", HEADER + A + B)
    assert project.ingest() == {}
    assert minutes(project, one=B + C) == [10, 20, 30]


def test_a_changed_mapping_reads_the_file_again(new_folder):
    project = new_folder()
    assert minutes(project, one=A + B) == [10, 20]
    assert minutes(project.configure('where = { Id = ["B"] }')) == [20]


def test_overlapping_exports_count_once_and_survive_a_change_to_one(new_folder):
    project = new_folder()
    assert minutes(project, one=A + B, two=B + C) == [10, 20, 30]
    assert minutes(project, two=C) == [10, 20, 30]


def test_look_alikes_in_one_file_both_count_even_where_exports_overlap(new_folder):
    project = new_folder()
    assert minutes(project, one=A + B + B) == [10, 20, 20]
    assert minutes(project, two=B + B + C) == [10, 20, 20, 30]


def test_a_call_open_in_one_export_gives_way_to_its_finished_row(new_folder):
    project = new_folder("[quality]\nmax_imputed_share = 1")
    assert minutes(project, one=A + B_OPEN) == [10, None]
    assert minutes(project, two=B + C) == [10, 20, 30]


def test_a_later_row_with_an_id_replaces_the_earlier_but_blank_ids_do_not(new_folder):
    project = new_folder('id = "Id"')
    assert minutes(project, b=A + A.replace(":10:", ":11:") + B) == [11, 20]
    # Newer by its calls, though not by its name.
    assert minutes(project, a=B.replace(":20:", ":21:") + C[1:] + C[1:]) == [11, 21, 30, 30]


def test_a_deleted_export_keeps_its_history(new_folder):
    project = new_folder()
    minutes(project, one=A, two=B)
    (project.root / "logs/one.csv").unlink()
    assert minutes(project) == [10, 20]


def test_tsv_gzip_and_parquet_are_read_alike(new_folder):
    source = 'timezone = "UTC"\n[calls.desk]\nfiles = "logs/*"\narrived = "Received"\n'
    project = new_folder('ended = "Cleared"', source=source)
    logs = project.write("logs/a.tsv", (HEADER + A).replace(",", "\t")).parent
    (logs / "b.csv.gz").write_bytes(gzip.compress((HEADER + B).encode()))
    pl.read_csv((HEADER + C).encode(), try_parse_dates=True).write_parquet(logs / "c.parquet")
    assert minutes(project) == [10, 20, 30]


@pytest.mark.parametrize(
    ("begins", "ends", "really"),
    [
        ("2024-03-31 00:50", "2024-03-31 02:10", 20),  # 01:00 to 02:00 is skipped
        ("2024-10-27 00:50", "2024-10-27 02:10", 140),  # and here it comes twice
        ("2024-10-27 01:50", "2024-10-27 01:10", 20),
        ("2024-10-27 01:10", "2024-10-27 01:50", 40),
        ("2024-10-27T00:10:00Z", "2024-10-27T01:50:00Z", 100),
    ],
)
def test_service_times_are_real_time_across_daylight_saving(new_folder, begins, ends, really):
    assert minutes(new_folder(), one=f"a,{begins},{ends}\n") == [really]


def test_bare_times_roll_over_midnight(new_folder):
    project = new_folder('date = "Id"')
    assert minutes(project, one="13/01/2024,23:50:00,00:15:00\n") == [25]


def test_a_call_with_no_usable_end_takes_the_mean_of_like_calls(new_folder):
    project = new_folder('type = "Kind"')
    rows = [row for row in project.generate(2) if row["Cleared"] < datetime(2024, 1, 15)]
    for row in rows:
        row["Cleared"] = row["Received"] + (row["Cleared"] - row["Received"]) / (
            4 if row["Kind"] == "Fall" else 1
        )
    flawed = [row for row in rows if row["Kind"] == "Fall"][:3]
    for row, end in zip(flawed, ["", datetime(2023, 1, 1), datetime(2024, 6, 1)], strict=True):
        row["Cleared"] = end
    project.write_log("calls.csv", rows)
    calls = project.history().calls
    assert len(calls) == len(rows)
    imputed = calls.filter("imputed")
    assert imputed["arrived"].to_list() == [row["Received"] for row in flawed]
    like = [r["Cleared"] - r["Received"] for r in rows if r["Kind"] == "Fall" and r not in flawed]
    mean = sum(time.total_seconds() for time in like) / len(like)
    assert imputed["service_s"].to_list() == pytest.approx([mean] * 3, abs=0.06)
