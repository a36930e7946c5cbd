"""Exports that are written over, remapped, or of several sites: cases small enough to count."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from tasks.ingest.forget import forget_file
from watchbill.errors import InputError

MONDAY = datetime(2024, 1, 1)
TOTALS = """timezone = "UTC"
[calls.desk]
files = "logs/*.csv"
arrived = "Start"
count = "Calls"
duration = "AHT"
interval = "1h"
"""
AGES = '[failures.pumps]\nfiles = "logs/*.csv"\nasset = "Pump"\nage = "Hours"\n'


def load(project, **files):
    for name, rows in files.items():
        project.write_log(f"{name}.csv", rows)
    loaded = project.ingest()
    verdicts = [v for of_file in loaded.values() for v in of_file.verdicts] + [
        v for of_file in project.reconciled.values() for v in of_file
    ]
    return " ".join(verdict.message for verdict in verdicts if verdict.message)


def arrivals(rows):
    return sorted(row["Received"] for row in rows)


def counted(project):
    return project.counted()["arrived"].to_list()


def week(project, number, **given):
    return project.generate(1, MONDAY + timedelta(weeks=number), **given)


def totals(site, calls, seconds=300, hours=24):
    calls, seconds = (np.broadcast_to(values, hours) for values in (calls, seconds))
    return [
        {"Start": MONDAY + timedelta(hours=n), "Site": site, "Calls": calls[n], "AHT": seconds[n]}
        for n in range(hours)
    ]


def test_each_week_written_over_the_last_adds_up_until_the_file_is_forgotten(new_folder):
    project, weeks = new_folder(), []
    for number in range(3):
        weeks += (rows := week(project, number))
        assert load(project, export=rows) == ""
    assert counted(project) == arrivals(weeks)
    load(project, other=(other := week(project, 5)))
    (project.root / "logs/export.csv").unlink()
    forget_file(project.load(), "logs/export.csv")
    assert counted(project) == arrivals(other)


def test_a_corrected_export_withdraws_and_corrects_calls_only_in_its_span(new_folder):
    project = new_folder()
    first, second = week(project, 0), week(project, 1)
    load(project, export=first + second)
    corrected = [row | {"Cleared": row["Received"] + timedelta(0, 60)} for row in second]
    del corrected[100:110]
    assert "It lacks 10 of the rows that it had before" in load(project, export=corrected)
    assert counted(project) == arrivals(first + corrected)
    assert set(project.counted()["service_s"][len(first) :]) == {60}


def test_an_old_ticket_or_a_mistyped_date_does_not_wipe_the_weeks_between(new_folder):
    project = new_folder()
    earlier = project.generate(3)
    load(project, export=earlier)
    slips = [earlier[0] | {"Received": at, "Cleared": at + timedelta(0, 9)} for at in (
        datetime(2024, 1, 2, 9), datetime(2024, 1, 19, 9)
    )]  # fmt: skip
    rows = slips + week(project, 3)
    assert load(project, export=rows) == ""
    assert counted(project) == arrivals(earlier + rows)


def test_exports_by_time_of_closing_lose_nothing_where_they_meet(new_folder):
    project = new_folder()
    rows, midnight = project.generate(2, per_hour=30, service_minutes=90), datetime(2024, 1, 8)
    first = [row for row in rows if row["Cleared"] < midnight]
    second = [row for row in rows if row["Cleared"] >= midnight]
    assert sum(row["Received"] > second[0]["Received"] for row in first) > 10
    for export in (first, second, first, second):
        assert "lacks" not in load(project, export=export)
    assert counted(project) == arrivals(rows)


def test_a_refused_or_empty_export_replaces_nothing(new_folder):
    project = new_folder()
    load(project, export=(rows := week(project, 0)))
    load(project, export=[row | {"Cleared": ""} for row in rows[::2]])
    project.write("logs/export.csv", "Received,Cleared\n")
    project.ingest()
    assert counted(project) == arrivals(rows)


@pytest.mark.parametrize(
    ("key", "wanted"),
    [
        ('type = "Kind"', lambda row: True),
        ('id = "Id"', lambda row: True),
        ('split_by = "Kind"', lambda row: True),
        ('where = { Kind = ["Fall"] }', lambda row: row["Kind"] == "Fall"),
    ],
)
@pytest.mark.parametrize("housekeeping", ["renamed", "deleted"])
def test_a_new_mapping_counts_no_call_twice(new_folder, key, wanted, housekeeping):
    project = new_folder()
    rows = project.generate(2)
    if housekeeping == "renamed":
        load(project, old=rows)
        (project.root / "logs/old.csv").rename(project.root / "logs/new.csv")
    else:
        load(project, old=rows[:500], whole=rows)
        (project.root / "logs/old.csv").unlink()
    assert load(project.configure(key)) == ""
    assert counted(project) == arrivals(filter(wanted, rows))


@pytest.fixture
def half_deleted(new_folder):
    project = new_folder()
    load(project, one=(first := week(project, 0)), two=(second := week(project, 1)))
    (project.root / "logs/one.csv").unlink()
    return project, first, second


def test_rows_that_only_lack_a_label_stay_with_a_warning(half_deleted):
    project, first, second = half_deleted
    said = load(project.configure('type = "Kind"'))
    assert f"{len(first)} stored rows of logs/one.csv" in said and "change of type" in said
    assert counted(project) == arrivals(first + second)
    assert project.counted()["type"].null_count() == len(first)


def test_rows_that_cannot_follow_stop_the_run_and_each_cure_works(half_deleted):
    project, first, second = half_deleted
    where = 'where = { Kind = ["Fall"] }\n'
    falls = [[row for row in rows if row["Kind"] == "Fall"] for rows in (first, second)]
    with pytest.raises(InputError, match=r"logs/one.csv \(2024-01-01 to 2024-01-07\).*of where"):
        load(project.configure(where))
    assert "no run has finished" in project.run("whatif", "--volume", "1.1", status=2).err
    assert "are left out" in load(project.configure(where + 'old_rows = "leave_out"'))
    assert counted(project) == arrivals(falls[1])
    load(project.configure(where + 'old_rows = "keep"'))
    assert counted(project) == arrivals(first + falls[1])
    assert load(project.configure()) == ""
    assert counted(project) == arrivals(first + second)
    assert load(project.configure(where), again=first[::-1]) == ""
    assert counted(project) == arrivals(falls[0] + falls[1])


def test_rows_from_before_a_split_cannot_be_kept_in_no_queue(half_deleted):
    with pytest.raises(InputError, match=r"split_by.*other exports alone\. "):
        load(half_deleted[0].configure('split_by = "Kind"\nold_rows = "keep"'))


def test_a_deleted_site_is_not_taken_for_the_one_that_remains(new_folder):
    project = new_folder()
    north, south = (
        [row | {"Received": row["Received"].replace(second=0)} for row in rows]
        for rows in (week(project, 0, per_hour=40, seed=seed) for seed in (1, 2))
    )
    load(project, north=north, south=south)
    before = len(counted(project))
    (project.root / "logs/north.csv").unlink()
    load(project.configure('type = "Kind"'))
    assert len(counted(project)) == before > 0.999 * len(north + south)


def test_on_a_new_clock_the_rows_of_a_deleted_export_still_count_once(new_folder):
    project = new_folder()
    rows = project.generate(2, datetime(2024, 7, 1))
    load(project, one=rows[:500], two=rows[::-1])
    (project.root / "logs/one.csv").unlink()
    assert load(project.configure("times_in_utc = true")) == ""
    assert counted(project) == [at + timedelta(hours=1) for at in arrivals(rows)]


def test_a_reused_id_stops_merging_the_rows_of_a_deleted_export_once_it_is_dropped(new_folder):
    project = new_folder('id = "Priority"')
    load(project, one=(first := week(project, 0)), two=(second := week(project, 1)))
    (project.root / "logs/one.csv").unlink()
    load(project.configure())
    assert counted(project) == arrivals(first + second)


def test_a_renamed_file_is_forgotten_by_its_new_name(new_folder):
    project = new_folder()
    load(project, old=(first := week(project, 0)), other=(second := week(project, 1)))
    new = (project.root / "logs/old.csv").rename(project.root / "logs/new.csv")
    load(project)
    forget_file(project.load(), "logs/old.csv")
    assert counted(project) == arrivals(first + second)
    new.unlink()
    forget_file(project.load(), "logs/new.csv")
    assert counted(project) == arrivals(second)


def test_two_sites_totals_are_refused_until_a_key_tells_them_apart(new_folder):
    project = new_folder(source=TOTALS)
    with pytest.raises(InputError, match=r'logs/north.csv and logs/south.csv .* site = "COLUMN"'):
        load(project, north=totals("North", 10), south=totals("South", 7))
    assert "different totals" in project.run("check", status=2).err


@pytest.mark.parametrize(
    "key",
    ['site = "Site"', 'split_by = "Site"', 'site = { N = "logs/n*", S = ["logs/south.csv"] }'],
)
def test_sites_add_up_and_a_corrected_export_replaces_only_its_own(new_folder, key):
    project = new_folder(key, TOTALS)
    load(project, north=totals("North", 10), south=totals("South", 7))
    assert project.counted()["calls"].sum() == 408
    load(project, north=totals("North", 11))
    assert project.counted()["calls"].sum() == 432
    load(project, n2=totals("north", 12))
    assert project.counted()["calls"].sum() == 456


def test_a_file_of_no_site_is_refused(new_folder):
    project = new_folder('site = { N = "logs/north*" }', TOTALS)
    with pytest.raises(InputError, match=r"logs/east\.csv belongs to no site"):
        load(project, north=totals("North", 10), east=totals("East", 7))


@pytest.mark.parametrize(
    ("name", "more", "hours"),
    [
        ("again", np.arange(24) % 6 == 0, 24),
        ("again", 1, 24),  # every count differs, and every handle time is as it was
        ("north-corrected", 1, 2),
    ],
)
def test_with_no_key_a_correction_is_known_by_its_values_or_its_name(new_folder, name, more, hours):
    project = new_folder(source=TOTALS)
    calls, seconds = np.random.default_rng(0).integers(5, 400, (2, 24))
    load(project, north=totals("North", calls, seconds))
    seconds = seconds if hours == 24 else 7
    load(project, **{name: totals("North", calls + more, seconds)[:hours]})
    assert project.counted()["calls"].sum() == calls.sum() + np.broadcast_to(more, 24)[:hours].sum()


def test_quiet_sites_that_often_agree_by_chance_are_still_two(new_folder):
    project = new_folder(source=TOTALS)
    north, south = (totals("", n, hours=336) for n in np.random.default_rng(0).poisson(1, (2, 336)))
    with pytest.raises(InputError, match="different totals"):
        load(project, north=north, south=south)


def test_two_sites_that_number_their_calls_alike_add_up_by_site(new_folder):
    project = new_folder(keys := 'id = "Id"\nsite = { N = "logs/north*", S = "logs/south*" }\n')
    north, south = (
        [row | {"Id": n} for n, row in enumerate(week(project, 0, seed=seed))] for seed in (1, 2)
    )
    load(project, north=north, south=south)
    assert counted(project) == arrivals(north + south)
    (project.root / "logs/north.csv").unlink()
    load(project.configure(keys + 'type = "Kind"'))
    assert counted(project) == arrivals(north + south)


def test_two_sites_counts_of_failures_are_refused_too(new_folder):
    source = '[failures.pumps]\nfiles = "logs/*.csv"\nfailed = "Start"\ncount = "Calls"\n'
    project = new_folder(source=source)
    with pytest.raises(InputError, match='set site = "COLUMN"'):
        load(project, north=totals("North", 10), south=totals("South", 7))
    load(project.configure('site = "Site"', source))
    assert project.counted()["count"].sum() == 408


def test_a_log_of_ages_is_restated_or_continued(new_folder):
    project = new_folder(source=AGES)

    def ages(**hours):
        load(project, log=[{"Pump": p, "Hours": h} for p, ages in hours.items() for h in ages])
        return project.counted()["age"].sort().to_list()

    assert ages(a=[10, 50], b=[20, 900], c=[30]) == [10, 20, 30, 50, 900]
    assert ages(a=[11, 50], b=[20, 90], c=[30]) == [11, 20, 30, 50, 90]
    assert ages(a=[50, 120], b=[130]) == [11, 20, 30, 50, 90, 120, 130]
    assert ages(b=[130], d=[140], e=[150]) == [11, 20, 30, 50, 90, 120, 130, 140, 150]


def to_the_minute(rows):
    return [row | {c: row[c].replace(second=0) for c in ("Received", "Cleared")} for row in rows]


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: [row | {"Cleared": row["Cleared"] + timedelta(0, 120)} for row in rows],
        lambda rows: [row | {"Kind": "Other"} if n % 10 else row for n, row in enumerate(rows)],
        to_the_minute,
    ],
    ids=["ends corrected", "kinds recoded", "seconds dropped"],
)
def test_with_no_id_a_changed_copy_under_another_name_counts_once(new_folder, change):
    project, alone = new_folder('type = "Kind"'), new_folder('type = "Kind"')
    first, second = week(project, 0), change(project.generate(1)) + week(project, 1)
    load(project, one=first)
    load(project, two=second)
    load(alone, two=second)
    assert project.counted().equals(alone.counted())


def test_two_busy_sites_that_share_most_minutes_are_not_taken_for_corrections(new_folder):
    project = new_folder()
    north, south = (
        [row | {"Received": row["Received"].replace(second=0)} for row in rows]
        for rows in (project.generate(0.2, per_hour=400, seed=seed) for seed in (1, 2))
    )
    load(project, north=north, south=south)
    assert len(counted(project)) > 0.99 * len(north + south)


def test_keeping_rows_after_a_renamed_column_loses_none_where_the_weeks_meet(new_folder):
    project = new_folder()
    first, second = (to_the_minute(week(project, n, per_hour=20)) for n in (0, 1))
    load(project, export=first)
    source = (project.root / "watchbill.toml").read_text().replace("Received", "Rang")
    project.write("watchbill.toml", source.replace("[shifts]", 'old_rows = "keep"\n[shifts]'))
    load(project, export=[{"Rang": row["Received"], "Cleared": row["Cleared"]} for row in second])
    assert counted(project) == arrivals(first + second)


def test_a_new_export_of_the_same_calls_cures_a_change_of_the_arrival_column(new_folder):
    project = new_folder()
    rows = [row | {"Rang": row["Received"] - timedelta(0, 20)} for row in project.generate(2)]
    load(project, export=rows[:600])
    load(project, export=rows[600:])
    settings = project.root / "watchbill.toml"
    settings.write_text(settings.read_text().replace("Received", "Rang"))
    assert load(project, everything=rows) == ""
    assert counted(project) == [row["Rang"] for row in rows]


def test_history_that_files_no_longer_names_is_warned_of(new_folder):
    project = new_folder()
    load(project, export=(first := week(project, 0)))
    (project.root / "logs/export.csv").unlink()
    settings = project.root / "watchbill.toml"
    settings.write_text(settings.read_text().replace("*.csv", "calls.csv"))
    said = load(project, calls=(second := week(project, 1)))
    assert f"{len(first)} stored rows of logs/export.csv are left out" in said
    assert load(project.configure()) == "" and counted(project) == arrivals(first + second)


def test_a_correction_of_one_day_wins_until_a_later_one_comes(new_folder):
    project = new_folder(source=TOTALS)
    load(project, north=totals("North", 10, hours=72))
    load(project, north_tuesday_corrected=totals("North", 20, hours=48)[24:])
    assert project.counted()["calls"].sum() == 24 * (10 + 20 + 10)
    load(project, north=totals("North", 11, hours=72))
    assert project.counted()["calls"].sum() == 72 * 11


def test_sites_are_refused_though_they_share_one_skill_or_one_interval(new_folder):
    north = totals("Sales", 5) + totals("Support", 10)
    with pytest.raises(InputError, match="different totals"):
        load(new_folder('split_by = "Site"', TOTALS), north=north, south=totals("Support", 7))
    project = new_folder(source=TOTALS)
    with pytest.raises(InputError, match="different totals"):
        load(project, north=totals("", 10)[9:10], south=totals("", 7)[9:10])
    (project.root / "logs/south.csv").unlink()
    with pytest.raises(InputError, match=r"until `watchbill forget logs/south\.csv`"):
        load(project)


def test_an_interval_that_was_still_open_is_no_second_site(new_folder):
    project = new_folder(source=TOTALS)
    load(project, morning=totals("", [10, 10, 3], hours=3), later=totals("", 10, hours=6)[2:])
    assert project.counted()["calls"].sum() == 60


def test_kept_totals_from_before_site_was_set_are_still_told_apart(new_folder):
    project = new_folder(source=TOTALS)
    with pytest.raises(InputError, match="different totals"):
        load(project, north=totals("North", 10), south=totals("South", 7))
    later = {"north": totals("North", 1, hours=48)[24:], "south": totals("South", 1, hours=48)[24:]}
    with pytest.raises(InputError, match="tell them apart by their names"):
        load(project.configure('site = "Site"\nold_rows = "keep"', TOTALS), **later)
    load(project.configure('site = { N = "logs/n*", S = "logs/s*" }', TOTALS))
    assert project.counted()["calls"].sum() == 408 + 48


def orders(site, first, stop):
    """Three failures a day, with dates alone."""
    days = ((n, (MONDAY + timedelta(n // 3)).date()) for n in range(first, stop))
    return [{"WO": n, "Site": site, "Pump": f"{site}{n % 7}", "Day": day} for n, day in days]


@pytest.mark.parametrize(
    "exports",
    [
        [("north", orders("N", 0, 30)), ("south", orders("S", 0, 30))],
        [("export", orders("N", 0, 30)), ("export", orders("S", 0, 30))],
        [("export", orders("N", 0, 31)), ("export", orders("N", 31, 60))],
    ],
    ids=["sites number alike", "a site over another", "cut in the middle of a day"],
)
def test_no_work_order_is_lost(new_folder, exports):
    source = AGES.replace('age = "Hours"', 'failed = "Day"')
    project = new_folder('id = "WO"\nsite = "Site"', source)
    for name, rows in exports:
        load(project, **{name: rows})
    assert len(project.counted()) == 60
