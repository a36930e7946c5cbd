"""Logs that say when calls came, but not how long they took."""

from datetime import datetime, timedelta

import pytest

from tasks.ingest.dry_run import dry_run
from tasks.schedule.pending import pending_week
from watchbill.errors import InputError

MONDAY = datetime(2024, 1, 1)
SOURCE = 'timezone = "UTC"\n[calls.desk]\nfiles = "logs/*.csv"\narrived = "Received"\n'
STATED = 'service_time = "45m"\n'
TOTALS = 'count = "Calls"\ninterval = "1h"\n'


def hours(first, stop, calls=lambda n: 3):
    return [
        {"Received": MONDAY + timedelta(hours=n), "Calls": calls(n)} for n in range(first, stop)
    ]


def to_the_minute(rows):
    return [{"Received": row["Received"].replace(second=0)} for row in rows]


def test_check_counts_the_stated_time_as_work_and_nothing_as_imputed(new_folder):
    project = new_folder(STATED + TOTALS, source=SOURCE)
    project.write_log("a.csv", hours(0, 48))
    found = dry_run(project.load(), ["desk"])
    [row] = found.queues
    assert (row["calls"], row["busy_hours"], row["imputed"]) == (144, 108, 0)
    assert (found.warnings, found.refusals) == ([], [])
    assert "service_time, 45m" in found.notes[0]


def test_every_call_takes_the_stated_time_also_one_that_hung_up(new_folder):
    project = new_folder(STATED + 'abandoned = { Kind = "Fall" }', source=SOURCE)
    project.write_log("a.csv", rows := project.generate(1))
    assert {verdict.status for verdict in project.ingest()["a.csv"].verdicts} == {"passed"}
    assert project.counted()["service_s"].to_list() == [2700] * len(rows)


def test_a_new_service_time_needs_no_export_and_has_the_week_planned_again(new_folder):
    project = new_folder(STATED + TOTALS, source=SOURCE)
    gone = project.write_log("a.csv", hours(0, 336))
    project.write_log("b.csv", hours(336, 504))
    history = project.history()
    before = pending_week(project.load(), history)
    gone.unlink()
    project.configure('service_time = "6m"\n' + TOTALS, source=SOURCE)
    assert project.ingest() == {} and project.reconciled == {"desk": []}
    assert project.counted()["service_s"].to_list() == [360] * 504
    assert pending_week(project.load(), project.history()).wanted != before.wanted


@pytest.mark.parametrize("second", ["a.csv", "b.csv"])
def test_totals_that_overlap_or_overwrite_count_once(new_folder, second):
    project = new_folder(STATED + TOTALS, source=SOURCE)
    project.write_log("a.csv", hours(0, 48, lambda n: n if n < 47 else 1))
    project.ingest()
    project.write_log(second, hours(24, 72, lambda n: n))
    project.ingest()
    assert project.counted()["calls"].to_list() == list(range(72))


@pytest.mark.parametrize("second", ["a.csv", "b.csv"])
def test_calls_that_overlap_or_overwrite_count_once_also_in_one_minute(new_folder, second):
    project = new_folder(STATED, source=SOURCE)
    rows = to_the_minute(project.generate(1, per_hour=30))
    project.write_log("a.csv", rows[:3000])
    project.ingest()
    project.write_log(second, [row for row in rows if row["Received"].day > 2])
    project.ingest()
    assert project.counted()["arrived"].to_list() == [row["Received"] for row in rows]


def test_a_copy_that_lost_its_seconds_counts_once(new_folder):
    project = new_folder(STATED, source=SOURCE)
    project.write_log("a.csv", (rows := project.generate(1))[:-50])
    project.write_log("b.csv", to_the_minute(rows))
    project.ingest()
    assert len(project.counted()) == len(rows)


def test_two_sites_calls_in_the_same_minute_are_not_taken_for_one(new_folder):
    project = new_folder(STATED, source=SOURCE)
    north, south = (to_the_minute(project.generate(1, per_hour=30, seed=n)) for n in (1, 2))
    project.write_log("north.csv", north)
    project.write_log("south.csv", south)
    with pytest.raises(InputError, match="If they are of two sites"):
        project.ingest()
    project.configure(STATED + 'site = { N = "logs/n*", S = "logs/s*" }', source=SOURCE).ingest()
    assert len(project.counted()) == len(north) + len(south)


def test_two_sites_totals_are_refused(new_folder):
    project = new_folder(STATED + TOTALS, source=SOURCE)
    project.write_log("north.csv", hours(0, 48, lambda n: 1 + n % 5))
    project.write_log("south.csv", hours(0, 48, lambda n: 1 + n % 7))
    with pytest.raises(InputError, match="different totals"):
        project.ingest()


@pytest.mark.parametrize("order", [1, -1])
def test_a_switch_to_or_from_logged_times_is_a_remapping(new_folder, order):
    old, new = [STATED, 'ended = "Cleared"\n'][::order]
    project = new_folder(old, source=SOURCE)
    rows = [call | {"Cleared": call["Received"] + timedelta(0, 60)} for call in project.generate(1)]
    gone = project.write_log("a.csv", rows[:100])
    project.write_log("b.csv", rows[100:])
    project.ingest()
    project.configure(new, source=SOURCE).ingest()
    assert project.counted()["service_s"].to_list() == [2700 if new == STATED else 60] * len(rows)
    gone.unlink()
    with pytest.raises(InputError, match=r"100 stored rows .* cannot follow the change of ended"):
        project.configure(old, source=SOURCE).ingest()
    project.configure(old + 'old_rows = "keep"', source=SOURCE).ingest()
    kept, read_again = (60, 2700) if old == STATED else (None, 60)
    assert project.counted()["service_s"].to_list() == [kept] * 100 + [read_again] * len(rows[100:])


def test_totals_read_as_a_call_a_row_are_pointed_out(new_folder):
    project = new_folder(STATED, source=SOURCE)
    project.write_log("a.csv", hours(0, 48))
    [warning] = dry_run(project.load(), ["desk"]).warnings
    assert "set count and interval" in warning


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("", "Fill in service_time"),
        (TOTALS, "Fill in service_time"),
        (STATED + 'duration = "Talk"', "duration and service_time each say"),
        (STATED + 'wrap_up = "ACW"', "Remove wrap_up"),
        ("service_time = 45", "not a length of time"),
        ('service_time = "0s"', "longer than zero"),
        ('service_time = "45h"', "Check its unit"),
    ],
)
def test_settings_that_leave_the_time_in_doubt_are_refused(new_folder, more, said):
    with pytest.raises(InputError, match=said):
        new_folder(more, source=SOURCE).load()
