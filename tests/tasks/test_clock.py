"""Times follow the rules of the tzdata package, whatever rules Polars and the system carry."""

from datetime import UTC, date, datetime, timedelta
from importlib.resources import files
from zoneinfo import ZoneInfo

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tasks import clock

ZONES = ("America/Vancouver", "Europe/Dublin", "Australia/Lord_Howe", "Africa/Casablanca", "UTC")


def rules(zone):
    with files("tzdata.zoneinfo").joinpath(zone).open("rb") as file:
        return ZoneInfo.from_file(file)


@pytest.mark.parametrize("zone", ZONES)
def test_both_directions_agree_with_the_standard_library_on_tzdata(zone):
    times = [datetime(2026, 1, 1) + n * timedelta(minutes=30) for n in range(2 * 365 * 48)]
    own, column = rules(zone), pl.Series(times)
    assert clock.to_utc(column, zone).to_list() == [t - own.utcoffset(t) for t in times]
    local = [t.replace(tzinfo=UTC).astimezone(own).replace(tzinfo=None) for t in times]
    assert clock.to_local(column, zone).to_list() == local


def test_vancouver_stays_on_summer_time_from_2026():
    noon = pl.Series([datetime(2026, 12, 1, 19)])
    assert clock.to_local(noon, "America/Vancouver").item().hour == 12
    assert clock.plain_minutes(date(2026, 10, 26), 14, "America/Vancouver").all()
    assert (~clock.plain_minutes(date(2025, 10, 27), 14, "America/Vancouver")).sum() == 60


@pytest.mark.parametrize(
    ("kind", "spark"),
    [(pa.timestamp("ns"), True), (pa.timestamp("us", "America/Coyhaique"), False)],
)
def test_parquet_times_in_utc_are_read_as_such(new_folder, kind, spark):
    source = 'timezone = "America/Chicago"\n[calls.desk]\nfiles = "*.parquet"\narrived = "a"\n'
    project = new_folder('ended = "b"', source)
    times = {n: pa.array([datetime(2024, 7, 1, 15, m)], kind) for n, m in (("a", 0), ("b", 9))}
    pq.write_table(
        pa.table(times), project.root / "log.parquet", use_deprecated_int96_timestamps=spark
    )
    project.ingest()
    assert project.counted().select("arrived", "service_s").rows() == [
        (datetime(2024, 7, 1, 10), 540)
    ]


@pytest.mark.parametrize(
    ("key", "column"), [("", "arrived_utc"), ("times_in_utc = true", "arrived")]
)
def test_rows_stored_under_older_rules_are_not_counted_again(new_folder, key, column):
    from warehouse.connection import connect

    project = new_folder(key)
    rows = project.generate(1)
    old = project.write_log("old.csv", rows[:300])
    project.ingest()
    with connect(project.load().warehouse) as db:
        db.execute(f"UPDATE logged_call SET {column} = {column} + INTERVAL 1 HOUR")
        db.execute("UPDATE log_file SET zone_rules = NULL")
    old.unlink()
    project.write_log("new.csv", rows)
    project.ingest()
    assert project.counted()["arrived"].to_list() == [row["Received"] for row in rows]
