import numpy as np
import pytest
from scipy.spatial.distance import cdist

from benchmarks.city import CityCalls, city_places, city_sites, in_proportion, respond
from watchbill.stations.hypercube import dispatch

# Larson and Odoni, Urban Operations Research, section 5.4.3: three units and 1.5 erlangs.
ORDER = np.array([[0, 1, 2], [0, 2, 1], [1, 0, 2], [2, 0, 1]])
SHARES = np.array([0.50, 0.25, 0.35, 0.40]) / 1.5
PUBLISHED = [0.5574, 0.4734, 0.4693]


def test_the_exact_model_gives_the_published_workloads():
    answers = dispatch(ORDER, SHARES, np.ones(3, int), 1.5)
    assert answers.workloads == pytest.approx(PUBLISHED, abs=5e-5)
    assert answers.p_wait == pytest.approx(9 / 38)  # Erlang C


def test_the_approximation_is_within_a_point_of_them():
    answers = dispatch(ORDER, SHARES, np.ones(3, int), 1.5, exact=False)
    assert answers.workloads == pytest.approx(PUBLISHED, abs=0.01)


@pytest.mark.parametrize("exact", [True, False])
def test_with_no_load_the_nearest_station_that_has_a_unit_answers(exact):
    answers = dispatch(ORDER, SHARES, np.array([0, 1, 2]), 0, exact=exact)
    assert answers.mean_of(np.tile([0.0, 1, 2], (4, 1))) == pytest.approx([1, 2, 1, 2])


@pytest.mark.parametrize(("count", "busy"), [(20, 0.3), (20, 0.6), (40, 0.5)])
def test_twenty_stations_are_within_two_points_of_a_simulation(count, busy):
    sites, points = city_sites(20, 20), city_places(300, 20)
    units = 1 + in_proportion(points, sites, count - 20)
    at = np.random.default_rng(0).integers(0, len(points), 80_000)
    calls = CityCalls.at(points[at], busy * count)
    simulated = respond(calls, sites, units)

    km = cdist(points, sites)
    answers = dispatch(km.argsort(axis=1), np.bincount(at) / len(at), units, busy * count)
    worked = np.bincount(simulated.station, calls.service) / calls.arrival[-1] / units
    far = (km[at, simulated.station] > 3)[simulated.wait == 0].mean()
    assert answers.mean_of(km > 3)[at].mean() == pytest.approx(far, abs=0.02)
    assert answers.workloads == pytest.approx(worked, abs=0.02)
