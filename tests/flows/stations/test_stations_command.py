"""`watchbill stations`, `init` and `check`, in projects that were never refreshed."""

import re
import tomllib

import numpy as np
import polars as pl
import pytest

from benchmarks import city
from tasks.ingest.station_file import read_stations
from watchbill.stations.places import Station


def by_station(done):
    return {row["station"]: row for row in done.rows}


def site(name, place):
    return "{}={:.4f},{:.4f}".format(name, *city.degrees(place))


def assert_like_a_simulation(row, town, sites, when):
    simulated = city.respond(town.calls(40, seed=1), sites, np.full(len(sites), 3))
    assert row[f"mean_s_{when}"] == pytest.approx(60 * simulated.drive.mean(), abs=10)
    assert row[f"late_share_{when}"] == pytest.approx(simulated.late_share(6), abs=0.02)


def test_opening_a_station_does_what_a_simulation_shows(town):
    project = town.project(units=[3, 3, 3])
    options = "--open", site("Village", town.village), "--map", project.root / "map.html"
    rows = by_station(project.run("stations", "--format", "json", *options))
    overall, village = rows.pop("all"), rows["Village"]
    assert overall["calls"] == sum(row["calls"] for row in rows.values()) == len(town.log)
    assert overall["logged_mean_s"] == pytest.approx(town.log["Response"].mean())
    assert overall["logged_late_share"] == pytest.approx((town.log["Response"] > 360).mean())
    assert_like_a_simulation(overall, town, town.sites, "before")
    simulated = city.respond(
        town.calls(40, seed=1), np.vstack([town.sites, town.village]), np.array([3, 3, 3, 1])
    )
    assert overall["late_share_after"] == pytest.approx(simulated.late_share(6), abs=0.02)
    assert village["late_share_before"] > 0.9 and village["late_share_after"] < 0.2
    assert not (project.root / "published").exists()

    page = (project.root / "map.html").read_text(encoding="utf-8")
    markup = re.sub(r"(?s)(<script[^>]*>).*?</script>", r"\1", page)
    assert "Village" in markup and not re.search(r"""(src=|href=|url\()["']?(http|//)""", markup)


def test_closing_a_station_does_what_a_simulation_shows(town):
    done = town.project(units=[3, 3, 3]).run("stations", "--format", "json", "--close", "s2")
    rows = by_station(done)
    assert (rows["S2"]["change"], rows["S2"]["units_after"]) == ("closed", 0)
    assert_like_a_simulation(rows["all"], town, town.sites[:2], "after")


def test_the_best_site_is_in_the_village_that_has_no_station(town):
    done = town.project(units=[3, 3, 3]).run("stations", "--format", "json", "--best", 1)
    new = by_station(done)["New 1"]
    assert (new["latitude"], new["longitude"]) == pytest.approx(
        city.degrees(town.village), abs=0.015
    )


def test_a_site_beyond_the_calls_is_said_to_be_at_the_edge(town):
    sites = site("Coast", (7.5, 0)), site("Lost", (60, 60))
    done = town.project().run("stations", "--open", sites[0], "--open", sites[1])
    assert "Coast lies at the edge of the log's area" in done.err
    assert "No call in the log is nearest to Lost" in done.err
    assert re.search(r"Coast +opened", done.out)


def test_with_no_times_the_published_rule_is_used_and_named(town):
    source = re.sub(r"on_scene.*\n|station =.*\n", "", city.SOURCE)
    done = town.project(source=source, units=[9, 9, 9]).run("stations", "--format", "json")
    km = np.hypot(*(town.calls(4).places[:, None] - town.sites).T).min(axis=0)
    overall = by_station(done)["all"]
    assert overall["mean_s_before"] == pytest.approx(
        60 * (0.65 + 1.7 * 1.3 * km.mean() / 1.609), abs=3
    )
    assert overall["logged_mean_s"] is None and "RAND's published rule" in done.err


def test_wrong_places_are_counted_and_named(town):
    project = town.project(log=town.log_with_wrong_places())
    said = "10 missing, 20 zero, 30 with latitude and longitude swapped, 40 far from all the others"
    done, checked = project.run("stations", "--format", "json"), project.run("check")
    assert by_station(done)["all"]["calls"] == len(town.log) - 100
    assert said in done.err and said in checked.out + checked.err


def test_the_time_to_the_scene_may_be_a_span_or_a_time(town):
    at_scene = pl.col("Received").str.to_datetime() + pl.duration(seconds="Response")
    log = town.log.with_columns(Response=at_scene.dt.strftime("%Y-%m-%d %H:%M:%S"))
    timed = town.project(log=log, source=city.SOURCE.replace('on_scene_unit = "s"\n', ""))
    rows = [one.run("stations", "--format", "json").rows for one in (town.project(), timed)]
    assert rows[0] == rows[1]


def test_init_finds_the_places(town, command, tmp_path):
    town.log.rename({"Busy": "Duration", "Response": "Response time"}).write_csv(tmp_path / "a.csv")
    command("init", tmp_path / "a.csv", "--timezone", "UTC", "--project", tmp_path)
    [source] = tomllib.loads((tmp_path / "watchbill.toml").read_text())["calls"].values()
    found = [source[key] for key in ("latitude", "longitude", "station", "on_scene", "duration")]
    assert found == ["Lat", "Lon", "Station", "Response time", "Duration"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--open", "Hill"], 'Write it like "Hill Road=51.37,-0.05"'),
        (["--open", "Hill=95,3"], '"95" is no latitude'),
        (["--open", "s1=45,-30"], 'there is a station "s1" already'),
        (["--open", "All=45,-30"], "names all areas together"),
        (["--close", "S11"], 'there is no station "S11"'),
        (["--close", "S0", "--close", "S1", "--close", "S2"], "would close every station"),
        (["--map", "map.png"], "ends in .html"),
    ],
)
def test_a_wrong_option_is_explained(town, options, said):
    assert said in town.project().run("stations", *options, status=2).err


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name,latitude\nA,45\n", 'no column "longitude"'),
        ("name,lat,lon\nA,45,-30\na,45.1,-30\n", '"a" is listed twice'),
        ("name,lat,lon\nA,45,\n", "longitude"),
        ("name,lat,lon\nA,0,0\n", "0, 0 is no place"),
        ("name,lat,lon,units,max_units\nA,45,-30,3,2\n", "units is over max_units"),
        ("name,lat,lon,units\nA,45,-30,1.5\n", "whole number"),
        ("name,lat,lon,max_units\nA,45,-30,0\n", "no station that may have a unit"),
        ("name,lat,lon\nA,-30,45\n", "Check latitude and longitude"),
    ],
)
def test_a_wrong_list_of_stations_is_explained(town, text, said):
    project = town.project()
    project.write("stations.csv", text)
    assert said in project.run("stations", status=2).err


def test_a_list_of_stations_is_read_as_a_spreadsheet_saves_it(town):
    project = town.project()
    project.write("stations.csv", "Station;Lat;Lng;Max units\nCôte;4,5125E+01;-30,5;2\n")
    assert read_stations(project.load())[0] == (Station("Côte", 45.125, -30.5, None, 2),)
