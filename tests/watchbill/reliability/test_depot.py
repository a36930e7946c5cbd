import numpy as np
import pytest
from scipy import integrate, stats

from watchbill import InputError
from watchbill.reliability import run_depot, staff_depot


def test_unequal_months_against_the_differential_equations():
    arrivals, lengths, repairers, units = [20, 0, 9], [31, 28, 30], [3, 5, 2], np.arange(100)
    depot = run_depot(arrivals, lengths, 6, repairers, backlog=7)
    state = (units == 7).astype(float)
    for month, (length, staff) in enumerate(zip(lengths, repairers, strict=True)):
        busy = np.minimum(units, staff)
        flows = np.diag(np.full(99, arrivals[month] / length), -1) + np.diag(busy[1:] / 6, 1)
        flows -= np.diag(flows.sum(axis=0))
        solved = integrate.solve_ivp(
            lambda _, y, flows=flows: np.append(flows @ y[:100], y[:100]),
            (0, length),
            np.append(state, np.zeros(100)),
            rtol=1e-10,
            atol=1e-12,
        )
        state, average = solved.y[:100, -1], solved.y[100:, -1] / length
        size = depot.distribution.shape[1]
        assert depot.distribution_at_end[month] == pytest.approx(state[:size], abs=1e-8)
        assert depot.distribution[month] == pytest.approx(average[:size], abs=1e-8)
        assert depot.waiting[month] == pytest.approx(average @ (units - busy))
        assert depot.utilisation[month] == pytest.approx(average @ busy / staff)


def test_it_settles_to_kaufmanns_two_server_queue():
    depot = run_depot([300, 300], 30, 1 / 15, 2)
    found = (depot.distribution[1, 0], depot.waiting[1], depot.turnaround[1])
    assert found == pytest.approx((0.5, 1 / 12, 0.075))


def test_with_ample_repairers_the_backlog_is_binomial_and_the_rest_poisson():
    depot = run_depot([900], 30, 20, 5000, backlog=400)
    end, stays = depot.distribution_at_end[0], np.exp(-1.5)
    units = np.arange(len(end))
    old, new = stats.binom.pmf(units, 400, stays), stats.poisson.pmf(units, 600 * (1 - stays))
    assert end == pytest.approx(np.convolve(old, new)[: len(end)], abs=1e-10)
    assert depot.turnaround == pytest.approx([20])


def test_turnaround_against_simulated_units():
    rng, runs = np.random.default_rng(1), 20_000
    free, now, times = np.zeros((runs, 3)), np.zeros(runs), []
    for unit in range(50):
        if unit >= 8:  # the backlog is there from the start
            now = now + rng.exponential(30 / 12, runs)
        free.sort(axis=1)
        free[:, 0] = np.maximum(free[:, 0], now) + rng.exponential(6, runs)
        times.append((free[:, 0] - now)[(now > 0) & (now < 30)])
    depot = run_depot([12], 30, 6, 3, backlog=8)
    assert depot.turnaround[0] == pytest.approx(np.concatenate(times).mean(), rel=0.015)


def test_an_overloaded_depot_gains_the_difference_and_says_so():
    depot = run_depot([100] * 3, 30, 3, 4, backlog=200)
    assert depot.in_depot_at_end == pytest.approx([260, 320, 380])
    assert depot.overloaded.all()
    assert not depot.keeps_up


def test_an_idle_depot():
    depot = staff_depot([0, 0], 30, 5, utilisation=(0.6, 0.8))
    assert depot.repairers.tolist() == [1, 1]
    assert depot.turnaround == pytest.approx([5, 5])
    assert not depot.utilisation.any()


def test_a_band_on_paper():
    loads = np.array([4, 3.7, 3.5, 1, 5, 0.9])
    depot = staff_depot(loads * 2, 30, 15, utilisation=(0.6, 0.8))
    assert depot.repairers.tolist() == [6, 6, 5, 2, 7, 2]


def test_one_repairer_fewer_would_miss_the_turnaround():
    arrivals = [10, 40, 5, 20]
    depot = staff_depot(arrivals, 30, 6, turnaround=8, backlog=30)
    assert (depot.turnaround <= 8).all()
    for month, one in enumerate(np.eye(4, dtype=int)):
        assert run_depot(arrivals, 30, 6, depot.repairers - one, backlog=30).turnaround[month] > 8


@pytest.mark.parametrize("rule", [{"utilisation": 0.8}, {"turnaround": 8}])
def test_a_cap_shows_in_the_months_where_it_binds(rule):
    depot = staff_depot([5, 35, 5, 5, 5], 30, 6, min_repairers=3, max_repairers=5, **rule)
    assert depot.repairers[[0, 1, 4]].tolist() == [3, 5, 3]
    assert depot.on_target[[0, 1, 4]].tolist() == [True, False, True]
    assert depot.keeps_up


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_repairers": 2}, "never keep up.*at least 3"),
        ({"utilisation": 80}, "such as 0.8"),
        ({"utilisation": (0.8, 0.6)}, "band"),
        ({"utilisation": None}, "exactly one"),
        ({"utilisation": None, "turnaround": 6}, "repair alone takes 6"),
        ({"min_repairers": 4, "max_repairers": 3}, "max_repairers"),
        ({"arrivals": []}, "each month"),
        ({"arrivals": [np.nan]}, "arrivals must be"),
        ({"backlog": -1}, "backlog"),
        ({"repair_time": 1e-9}, "same unit"),
    ],
)
def test_nonsense_is_refused(change, message):
    arguments = {"arrivals": [10, 10], "lengths": 30, "repair_time": 6, "utilisation": 0.8}
    with pytest.raises(InputError, match=message):
        staff_depot(**arguments | change)
