"""Two whole refreshes of a service with stations, a standing schedule and a rota."""

import re
import zipfile
from collections import Counter
from datetime import timedelta

import duckdb
import numpy as np
import polars as pl
import pytest

from benchmarks import city

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("short_search")]

SHIFTS = """[shifts]
slot = "1h"
starts = ["06:00", "14:00", "22:00"]
breaks = [{ length = "1h", earliest = "3h", latest = "4h" }]
"""
HOMES = {f"Crew {n:02}": f"S{n % 3}" for n in range(42)}
LONE_CALL = 45.123457, -30.098763  # far from any other


@pytest.fixture(scope="module")
def weekly(town, prefect_server):
    """In the week between them, the calls move towards another station."""
    is_lone = pl.int_range(pl.len()) == 500
    log = town.log.with_columns(
        pl.when(is_lone).then(value).otherwise(name).alias(name)
        for name, value in zip(("Lat", "Lon"), LONE_CALL, strict=True)
    )
    project = town.project("[standing]\n[staff]\nweeks = 2\n", log, shifts=SHIFTS)
    staff = "".join(f"{name},40,{station}\n" for name, station in HOMES.items())
    project.write("staff.csv", "name,weekly_hours,station\n" + staff)
    project.run("refresh")
    calls = town.calls(1, seed=2)
    calls = city.CityCalls(
        calls.arrival + 4 * city.WEEK, calls.places + np.array([0, 2]), calls.service, calls.traffic
    )
    later = city.log_of(calls, city.respond(calls, town.sites, np.full(3, 3)))
    later.write_csv(project.root / "logs" / "later.csv")
    project.run("refresh")
    return project


def test_a_standing_schedule_keeps_its_stations(weekly):
    rows = pl.DataFrame(weekly.query("FROM station_shift WHERE plan = 'standing'"))
    first, second = (
        week.select("shift_start", "station", "units").sort(pl.all())
        for week in rows.sort("week_start").partition_by("week_start")
    )
    assert first.with_columns(pl.col("shift_start") + timedelta(weeks=1)).equals(second)


def test_the_rota_fills_the_stations_with_their_own_people_where_it_can(weekly):
    """This is its first week. In a later edition, a published station comes before one's own."""
    week = "shift_start >= '2024-01-29' AND shift_start < '2024-02-05'"
    planned = weekly.query(f"FROM station_shift WHERE plan = 'recommended' AND {week}")
    worked = weekly.query(f"FROM rota_shift WHERE {week}")
    places = Counter((row["shift_start"], row["station"]) for row in worked)
    assert places == {(row["shift_start"], row["station"]): row["units"] for row in planned}
    # On each shift, a station has as many of its own people as are working and have room there.
    own = Counter((row["shift_start"], HOMES[row["person"]]) for row in worked)
    at_home = sum(row["station"] == HOMES[row["person"]] for row in worked)
    assert at_home == (own & places).total() and at_home > 2 / 3 * len(worked)


def test_the_grid_shows_stations_and_is_read_back_unchanged(weekly):
    assert re.search(r"06:00-14:00 at S\d", weekly.run("rota").out)
    checked = weekly.run("rota", "--check", weekly.root / "published/plan.xlsx")
    assert "station stays" not in checked.err


def test_no_calls_own_place_is_published(weekly):
    log = pl.read_csv(weekly.root / "logs" / "*.csv")
    # A place is given away if its latitude is printed to five decimals or more.
    private = {f"{latitude:.6f}"[:-1] for latitude in log["Lat"]} | {
        f"{latitude:.5f}" for latitude in log["Lat"]
    }
    cells = pl.DataFrame(weekly.query("FROM demand_cell"))
    middles = {f"{latitude:.5f}" for latitude in cells["latitude"]}
    files = [path for path in (weekly.root / "published").rglob("*") if path.is_file()]
    assert {".html", ".xlsx", ".parquet", ".duckdb"} <= {path.suffix for path in files}
    for path in files:
        assert not set(re.findall(r"\b4[45]\.\d{5}", text_of(path))) & private - middles, path
    assert cells["calls"].min() >= 5 and cells["latitude"].max() < LONE_CALL[0] - 0.02


def text_of(path):
    """All that a published file holds, as text. Tables give their columns of places."""
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            return "".join(book.read(name).decode(errors="ignore") for name in book.namelist())
    if path.suffix == ".parquet":
        return str(pl.read_parquet(path).rows())
    if path.suffix == ".duckdb":
        with duckdb.connect(path, read_only=True) as db:
            tables = db.sql("SELECT table_name FROM duckdb_tables()").fetchall()
            return str([db.sql(f"FROM {name}").to_arrow_table().to_pylist() for (name,) in tables])
    return path.read_text(encoding="utf-8", errors="ignore")
