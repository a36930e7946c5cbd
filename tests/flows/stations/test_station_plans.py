"""Plans whose units wait at stations."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from benchmarks import city

pytestmark = pytest.mark.usefixtures("short_search")

WEEK = datetime(2024, 1, 29)
BREAKS = """[shifts]
slot = "1h"
starts = "4h"
breaks = [{ length = "1h", earliest = "3h", latest = "4h" }]
"""


def recommended(tables, name):
    return tables[name].filter(plan="recommended")


def units_by_hour(tables):
    """The recommended plan's units on shift, by [hour of the week, station]."""
    units, hour = np.zeros((168, 3), int), timedelta(hours=1)
    for row in recommended(tables, "station_shift").to_dicts():
        hours = np.arange((row["shift_start"] - WEEK) // hour, (row["shift_end"] - WEEK) // hour)
        units[hours % 168, int(row["station"][1:])] += row["units"]
    return units


@pytest.fixture(scope="module")
def plan(town):
    return town.project().plan()


def test_every_unit_of_every_shift_has_a_station(plan):
    def by_shift(name, count):
        rows = recommended(plan, name).group_by("shift_start", "shift_end").agg(pl.sum(count))
        return sorted(rows.rows())

    assert by_shift("station_shift", "units") == by_shift("schedule_shift", "staff")


def test_the_plan_and_each_area_get_the_service_that_a_simulation_shows(plan, town):
    calls = town.calls(60, seed=1)
    simulated = city.respond(calls, town.sites, units_by_hour(plan))
    [predicted] = recommended(plan, "plan_summary")["predicted_delayed_share"]
    assert predicted <= 0.15 and predicted == pytest.approx(simulated.late_share(6), abs=0.02)
    area = np.hypot(*(calls.places[:, None] - town.sites).T).argmin(axis=0)
    late = np.bincount(area, simulated.wait + simulated.drive > 6) / np.bincount(area)
    areas = recommended(plan, "station_area").sort("station")
    assert areas["late_share"].to_numpy() == pytest.approx(late, abs=0.03)


def test_calls_with_wrong_places_are_still_staffed(plan, town):
    flawed = town.project(log=town.log_with_wrong_places()).plan()
    assert flawed["demand_curve"].equals(plan["demand_curve"])
    assert recommended(flawed, "station_area")["calls"].sum() == len(town.log) - 100


@pytest.mark.parametrize(
    ("limits", "more"),
    [
        ({"units": [None, None, 3], "max_units": [2, None, None]}, {}),
        ({"units": [2, None, None], "max_units": [None, 2, 0]}, {"shifts": BREAKS}),
        ({"units": [2, 2, 1]}, {"shifts": BREAKS}),
        pytest.param({"units": [2, 2, 1]}, {"more": "[standing]"}, marks=pytest.mark.long),
    ],
    ids=["one without a limit", "too little room", "all fixed", "extras of a standing schedule"],
)
def test_units_and_max_units_hold_in_every_hour(town, limits, more):
    tables = town.project(**limits, **more).plan()
    units = units_by_hour(tables)
    for station, fixed in enumerate(limits.get("units", [])):
        assert fixed is None or set(units[:, station]) == {fixed}
    for station, most in enumerate(limits.get("max_units", [])):
        assert most is None or units[:, station].max() <= most
    [note] = recommended(tables, "plan_summary")["note"]
    if units.sum(axis=1).max() <= 5 and "shifts" in more:
        assert f"The stations hold only {units.sum(axis=1).max()} units" in note


def test_calls_that_take_several_units_wait_as_a_simulation_shows(new_folder):
    """Four calls in ten take three units. Counted one by one, far fewer would seem to wait."""
    source = 'timezone = "UTC"\n[calls.fire]\nfiles = "logs/*.csv"\narrived = "Received"\n'
    project = new_folder('ended = "Cleared"\nunits = "Sent"\n[service]\ncalibrate = false', source)
    random = np.random.default_rng(0)

    def fires(weeks, seed):
        rows = project.generate(weeks, per_hour=2, seed=seed)
        return [row | {"Sent": "E1, E2, L1" if random.random() < 0.4 else "E1"} for row in rows]

    project.write_log("a.csv", fires(8, seed=0))
    tables, units, firsts = project.plan(), [], []
    for row in fires(60, seed=1):
        firsts.append(len(units))
        arrival = (row["Received"] - datetime(2024, 1, 1)).total_seconds()
        service = (row["Cleared"] - row["Received"]).total_seconds()
        units += [(arrival, service, 0, np.inf)] * len(row["Sent"].split())
    waits = project.simulate(units, recommended(tables, "schedule_slot")["on_duty"].to_list())
    delayed = np.mean([waits[first][0] > 0 for first in firsts])
    [predicted] = recommended(tables, "plan_summary")["predicted_delayed_share"]
    assert predicted <= 0.10 and predicted == pytest.approx(delayed, abs=0.025)
