import numpy as np
import pytest
from scipy import integrate, stats

from watchbill import InputError
from watchbill.reliability import transit_to_depot


def test_a_fixed_time_shifts_the_failures():
    transit = transit_to_depot([[30, 60, 0]], 30, 10, shape=np.inf)
    assert transit.arrivals[0] == pytest.approx([20, 50, 20])
    assert transit.in_transit_at_end[0] == pytest.approx([10, 20, 0])
    assert transit.in_transit[0] == pytest.approx([25 / 3, 55 / 3, 10 / 3])


@pytest.mark.parametrize("shape", [0.5, 1, 4])
def test_unequal_months_against_quadrature(shape):
    failures, edges = np.array([12, 0, 40]), np.array([0, 31, 59, 90])
    rates, away = failures / np.diff(edges), stats.gamma(shape, scale=20 / shape).sf
    expected = [
        sum(
            rates[m] * integrate.quad(away, t - edges[m + 1], t - edges[m])[0] for m in range(n + 1)
        )
        for n, t in enumerate(edges[1:])
    ]
    transit = transit_to_depot([failures], np.diff(edges), 20, shape=shape)
    assert transit.in_transit_at_end[0] == pytest.approx(expected)
    assert transit.depot_arrivals.sum() == pytest.approx(52 - expected[-1])


@pytest.mark.parametrize("method", ["exact", "uniform"])
@pytest.mark.parametrize("shape", [1, 3, np.inf])
def test_a_steady_stream_stays_steady(method, shape):
    times = np.array([0, 4, 45])
    transit = transit_to_depot(
        np.full((3, 4), 60), 30, times, shape=shape, under_way=2 * times, method=method
    )
    assert transit.arrivals == pytest.approx(np.full((3, 4), 60))
    assert transit.in_transit == pytest.approx(np.tile(2 * times[:, None], 4))  # Little's law


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"failures": [1, 2]}, "a row for each site"),
        ({"lengths": [30, 31, 30]}, "each of the 2 months"),
        ({"transit_time": -1}, "zero or more"),
        ({"shape": 0}, "shape"),
        ({"method": "unifrom"}, 'Did you mean "uniform"'),
    ],
)
def test_nonsense_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        transit_to_depot(**{"failures": [[1, 2]], "lengths": 30, "transit_time": 5} | change)
