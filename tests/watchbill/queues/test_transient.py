"""The periodic solution against closed forms, reference values and SciPy's integrator."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import poisson

from watchbill.errors import InputError
from watchbill.queues import erlang_a, erlang_b, erlang_c, mms, periodic_queue


@pytest.mark.parametrize(
    ("rate", "service", "servers", "step"),
    [(100 / 30, 3, 14, 1), (0.02, 30, 1, 1), (487, 1, 500, 5), (10_000, 1, 10_100, 1)],
)
def test_constant_rates_give_erlang_c(rate, service, servers, step):
    curves = periodic_queue([rate], service, servers, step=step, thresholds=[(0, 0.01)])
    steady = mms(rate, service, servers)
    assert curves.p_delay == pytest.approx(steady.p_delay, abs=1e-6)
    assert curves.p_queue == pytest.approx(steady.p_delay * steady.occupancy, abs=1e-6)
    assert curves.p_late[0] == pytest.approx(1 - steady.answered_within(0.01), abs=1e-6)
    assert curves.mean_queue == pytest.approx(steady.mean_queue, rel=1e-5)
    assert curves.mean_free == pytest.approx(servers - rate * service, rel=1e-6)
    assert curves.error < 1e-6


@pytest.mark.parametrize(("rate", "servers"), [(100 / 30, 13), (6, 13)])
def test_constant_rates_give_erlang_a(rate, servers):
    waits = (0, 1 / 3, 2.5)
    thresholds = [(0, wait) for wait in waits]
    curves = periodic_queue([rate] * 60, 3, servers, patience=5, thresholds=thresholds)
    steady = erlang_a(rate, 3, servers, 5)
    assert curves.mean_queue == pytest.approx(steady.mean_queue, abs=1e-6)
    for late, wait in zip(curves.p_late, waits, strict=True):
        assert late == pytest.approx(1 - steady.answered_within(wait), abs=1e-6)


@pytest.mark.parametrize("servers", [0, 4, 12])
def test_constant_rates_give_erlang_b(servers):
    curves = periodic_queue([0.2] * 60, 40, servers, overflow=True)
    assert curves.p_delay == pytest.approx(erlang_b(servers, 8), abs=1e-6)
    assert not curves.mean_queue.any()


def test_the_most_urgent_class_waits_as_cobham_found():
    curves = periodic_queue([[1.0] * 20, [2.0] * 20], 1, 4, thresholds=[(0, 0.4)])
    assert curves.p_late[0] == pytest.approx(erlang_c(4, 3) * np.exp(-(4 - 1) * 0.4), abs=1e-6)


@pytest.mark.parametrize(("rate", "step"), [(0.9, 0.5), (0.97, 20)])
def test_the_stated_error_covers_a_queue_that_settles_slowly(rate, step):
    curves = periodic_queue([rate] * 4, 1, 1, step=step)
    assert np.abs(curves.p_delay - rate).max() <= curves.error


@pytest.mark.parametrize(("patience", "overflow"), [(None, False), (2.0, False), (None, True)])
def test_against_scipys_integrator(patience, overflow):
    rates = [1.0, 2.5, 4.0, 3.0, 0.0, 0.5]
    service = [1.5, 1.0, 1.2, 2.0, 1.0, 0.7]
    servers = [4, 6, 3, 9, 0, 7]
    step, n = 2.0, np.arange(70)

    def forward(_, y, rate, mean, staff):
        p, busy = y[: len(n)], n if overflow else np.minimum(n, staff)
        up = p * rate * (n < (staff if overflow else n[-1]))
        down = p * (busy / mean + (n - busy) / (patience or np.inf))
        change = np.roll(up, 1) + np.roll(down, -1) - up - down
        measures = np.array([n >= staff, n > busy, n - busy, np.maximum(staff - n, 0)])
        return np.concatenate([change, measures @ p / step])

    p = np.eye(len(n))[0]
    for _ in range(16):
        expected = []
        for args in zip(rates, service, servers, strict=True):
            y = solve_ivp(forward, (0, step), [*p, 0, 0, 0, 0], args=args, rtol=1e-9, atol=1e-12).y
            p = y[: len(n), -1]
            expected.append(y[len(n) :, -1])
    q = periodic_queue(rates, service, servers, step=step, patience=patience, overflow=overflow)
    found = np.column_stack([q.p_delay, q.p_queue, q.mean_queue, q.mean_free])
    assert np.abs(found - expected).max() < 1e-6


def midpoints(period, steps):
    return (np.arange(steps) + 0.5) * period / steps


def test_with_patience_equal_to_service_the_count_is_poisson_whatever_the_staff():
    t = midpoints(2 * np.pi, 2000)
    servers = np.random.default_rng(0).integers(80, 130, 20).repeat(100)
    curves = periodic_queue(100 + 20 * np.sin(t), 1, servers, step=2 * t[0], patience=1)
    mean = 100 + 10 * (np.sin(t) - np.cos(t))
    assert curves.p_delay == pytest.approx(poisson.sf(servers - 1, mean), abs=1e-5)


@pytest.mark.parametrize(("quarter", "fewest"), [(0, 103), (1, 125), (2, 125), (3, 103)])
def test_fewest_servers_under_a_slow_wave(quarter, fewest):
    step = 2 * np.pi / 400
    rates = 100 + 20 * np.sin(step * np.arange(400))
    enough, fewer = (
        periodic_queue(rates, 1, servers, step=step, patience=1).p_delay[100 * quarter]
        for servers in (fewest, fewest - 1)
    )
    assert enough <= 0.1 < fewer


def test_square_root_staffing_holds_under_a_fast_wave():
    t = midpoints(2 * np.pi / 5, 2000)
    load = 30 + 20 / 26 * (np.sin(5 * t) - 5 * np.cos(5 * t))
    servers = np.ceil(load + 0.5 + 1.282 * np.sqrt(load))
    p_delay = periodic_queue(30 + 20 * np.sin(5 * t), 1, servers, step=2 * t[0]).p_delay
    assert (servers.min(), servers.max()) == (34, 42)
    assert (p_delay.min(), p_delay.max()) == pytest.approx((0.098, 0.127), abs=1e-3)


def test_erlang_c_at_each_instant_fails_under_a_fast_wave():
    t = midpoints(2 * np.pi / 5, 200)
    rates = 30 + 20 * np.sin(5 * t)
    servers = [next(s for s in range(int(r), 99) if erlang_c(s, r) <= 0.13) for r in rates]
    assert (min(servers), max(servers)) == (15, 60)
    assert periodic_queue(rates, 1, servers, step=2 * t[0]).p_delay.max() > 0.995


@pytest.mark.parametrize("patience", [None, 3.0])
def test_lateness_around_a_change_of_staff_barely_depends_on_the_step(patience):
    rates, servers = np.repeat([1.5, 2.2, 1.0], 4), np.repeat([6, 3, 9, 0, 5], [3, 3, 3, 1, 2])
    options = {"patience": patience, "thresholds": [(0, 1 / 3), (0, 1), (0, 2.6)]}
    coarse = periodic_queue(rates, 2.5, servers, **options).p_late
    fine = periodic_queue(rates.repeat(30), 2.5, servers.repeat(30), step=1 / 30, **options).p_late
    assert np.abs(coarse - fine.reshape(3, -1, 30).mean(axis=2)).max() < 0.002


def test_more_work_than_staff_over_the_cycle_is_called_overloaded():
    curves = periodic_queue([1, 3], 1, [3, 1], thresholds=[(0, 5)])
    assert curves.overloaded
    assert np.isinf(curves.mean_queue).all()
    assert (curves.p_late == 1).all()
    assert not periodic_queue([1, 3], 1, [4, 2]).overloaded


def test_without_calls_everyone_is_free():
    curves = periodic_queue([0, 0], 5, [2, 0])
    assert curves.mean_free == pytest.approx([2, 0])
    assert not curves.mean_queue.any()


def test_a_call_before_opening_is_late_only_if_opening_is_too_far_off():
    servers = [0] * 10 + [50] * 50
    late = periodic_queue([0.1] * 60, 1, servers, thresholds=[(0, 2.25)]).p_late[0]
    assert late[:11] == pytest.approx([1] * 7 + [0.75, 0, 0, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"rates": [1, -1]}, "rates"),
        ({"rates": []}, "rates"),
        ({"rates": [[[1, 1]]]}, "rates"),
        ({"service": 0}, "service"),
        ({"servers": [3, 3, 3]}, "servers"),
        ({"servers": 2.5}, "servers"),
        ({"step": 0}, "step"),
        ({"patience": 0}, "patience"),
        ({"thresholds": [(1, 1)]}, "thresholds"),
        ({"thresholds": [(0, -1)]}, "thresholds"),
        ({"overflow": True, "patience": 1}, "overflow"),
    ],
)
def test_nonsense_is_refused_by_name(changes, named):
    with pytest.raises(InputError, match=named):
        periodic_queue(**{"rates": [1, 1], "service": 1, "servers": 3} | changes)
