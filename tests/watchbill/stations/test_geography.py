"""What is learnt from a generated city, whose true drives are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import norm

from benchmarks.city import CityCalls, city_places, city_sites, degrees, mean_drive, respond
from watchbill.stations.geography import learn_geography
from watchbill.stations.places import (
    FLAWS,
    SOUND,
    UNKNOWN,
    PlacedCalls,
    Station,
    is_at_edge,
    place_flaws,
)

SITES, PLACES = city_sites(8, 16), city_places(8000, 16)
STATIONS = [Station(f"S{n}", *place) for n, place in enumerate(zip(*degrees(SITES), strict=True))]
KM = np.array([[1.0, 2, 4]])


@pytest.fixture(scope="module")
def log():
    calls = CityCalls.at(PLACES, 2)
    sent = respond(calls, SITES, np.ones(8, int))
    return PlacedCalls(
        *degrees(PLACES), calls.arrival, sent.wait, sent.drive, calls.service, sent.station
    )


def drives_of(calls):
    """The mean minutes that are learnt for each of KM."""
    law = learn_geography(calls, STATIONS, 1000).law
    return law.from_new_site(KM).mean(axis=0) * law.hour.mean()


def test_the_time_by_distance_and_its_spread_are_recovered(log):
    assert drives_of(log) == pytest.approx(mean_drive(KM[0]), rel=0.04)
    lognormal = norm.sf(np.log(6 / 5), -(0.2**2) / 2, 0.2)
    law = learn_geography(log, STATIONS, 1000).law
    assert law.late(np.array([5.0]), 6) == pytest.approx([lognormal], abs=0.03)


def test_slow_hours_are_recovered(log):
    is_morning = log.arrival % 1440 < 720
    slowed = replace(log, drive=log.drive * np.where(is_morning, 1.3, 1))
    morning, later = learn_geography(slowed, STATIONS, 1000).law.hour.reshape(2, -1).mean(axis=1)
    assert morning / later == pytest.approx(1.3, abs=0.03)


def test_units_that_stood_in_at_another_station_do_no_harm(log):
    """One call in twenty is logged under the furthest station, though its drive was short."""
    stood_in = np.arange(len(PLACES)) % 20 == 0
    answered = np.where(stood_in, cdist(PLACES, SITES).argmax(axis=1), log.answered)
    assert drives_of(replace(log, answered=answered)) == pytest.approx(drives_of(log), rel=0.02)


def test_a_log_that_names_no_stations_gives_the_same_drives(log):
    unnamed = replace(log, answered=np.full(len(PLACES), UNKNOWN))
    assert drives_of(unnamed) == pytest.approx(mean_drive(KM[0]), rel=0.05)


def test_with_no_times_a_drive_follows_rands_rule(log):
    miles_by_road = 1.3 * KM[0] / 1.609344
    untimed = replace(log, drive=np.full(len(PLACES), np.nan))
    assert drives_of(untimed) == pytest.approx(0.65 + 1.7 * miles_by_road)


@pytest.mark.parametrize("stations", [(), [Station("Croydon", 51.37, -0.1)]])
def test_each_kind_of_wrong_place_is_named(stations):
    sound = [(51.4 + n / 1000, -0.1) for n in range(30)] + [(51.48, 0.0)]  # on the meridian
    wrong = [(np.nan, -0.1), (0, 0), (-0.1, 51.4), (53.48, -2.24), (530_000, 170_000)]
    flaws = place_flaws(*np.array(sound + wrong).T, stations)
    assert (flaws[: len(sound)] == SOUND).all()
    named = [list(FLAWS)[flaw] for flaw in flaws[len(sound) :]]
    assert named == ["no_place", "zero_place", "swapped_place", "far_place", "far_place"]


def test_a_site_is_at_the_edge_if_calls_lie_on_one_side_only():
    square = np.mgrid[-10:11, -10:11].reshape(2, -1).T.astype(float)
    sites = np.array([(0, 0), (6, 6), (10, 0), (30, 0)])
    assert [is_at_edge(site, square, 3) for site in sites] == [False, False, True, True]
