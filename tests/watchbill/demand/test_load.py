import numpy as np
import pytest

from watchbill.demand import convolved_load, ode_load, peakedness
from watchbill.errors import InputError

EXPONENTIAL = -np.log((np.arange(50_000) + 0.5) / 50_000)  # evenly spaced quantiles, mean 1


@pytest.mark.parametrize(("base", "speed"), [(100, 1), (30, 5)])
def test_ode_load_under_a_sine_wave(base, speed):
    step = 2 * np.pi / speed / 5000
    t = step * np.arange(5000)
    load = ode_load((base + 20 * np.sin(speed * (t + step / 2))) * step, 1 / step)
    swing = 20 / (1 + speed**2) * (np.sin(speed * t) - speed * np.cos(speed * t))
    assert load == pytest.approx(base + swing, abs=1e-5)


@pytest.mark.parametrize("service", [0.01, 2.5, 1000])
def test_littles_law_holds_for_service_far_shorter_or_longer_than_the_cycle(service):
    rates = np.array([0, 5, 1, 0, 2.0])
    assert ode_load(rates, service).mean() == pytest.approx(1.6 * service)
    assert convolved_load(rates, [0, 2 * service]).mean() == pytest.approx(1.6 * service)


def test_convolved_load_on_paper():
    # Four calls spread over the last step: three take half a step, one takes 2.25.
    load = convolved_load([0, 0, 0, 0, 4], [0.5, 2.25], weights=[3, 1])
    assert load == pytest.approx([2.5, 1, 0.25, 0, 0])
    assert not load[3:].any()


def test_exponential_service_times_convolve_to_the_ode():
    rates = np.random.default_rng(0).uniform(0, 3, 50)
    assert convolved_load(rates, 4 * EXPONENTIAL) == pytest.approx(ode_load(rates, 4), rel=1e-4)


def test_three_calls_give_an_hour_45_busy_minutes_and_a_peak_of_two():
    # Calls 18:50-19:10, 19:00-19:05 and 19:10-19:40, in minutes from 18:00.
    calls = [(50, 20), (60, 5), (70, 30)]
    busy = sum(convolved_load(np.eye(180)[start - 1], length) for start, length in calls)[60:120]
    assert (busy.sum(), busy.max()) == pytest.approx((45, 2))


@pytest.mark.parametrize(
    ("dispersion", "times", "weights", "expected"),
    [
        (1, [1, 9], None, 1),
        (3, [7, 7], None, 3),  # equal times keep the whole of the bunching
        (3, EXPONENTIAL, None, 2),  # exponential times keep half
        (0, EXPONENTIAL, None, 0.5),
        (2, [3, 1], [1, 3], 1 + (1 + 2 / 16) / 1.5),
    ],
)
def test_peakedness_in_closed_form(dispersion, times, weights, expected):
    assert peakedness(dispersion, times, weights) == pytest.approx(expected, abs=1e-4)


def test_peakedness_against_calls_that_come_in_threes():
    rng = np.random.default_rng(0)
    arrivals, times = rng.uniform(0, 1e5, 100_000).repeat(3), rng.lognormal(0, 0.8, 300_000)
    looks = np.arange(100, 1e5, 5)
    busy = np.sort(arrivals).searchsorted(looks) - np.sort(arrivals + times).searchsorted(looks)
    assert peakedness(3, times) == pytest.approx(busy.var() / busy.mean(), rel=0.04)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: ode_load([1, -1], 1), "rates"),
        (lambda: ode_load([], 1), "rates"),
        (lambda: ode_load([1], 0), "service"),
        (lambda: convolved_load(np.ones((2, 3)), [1]), "rates"),
        (lambda: convolved_load([1], []), "service_times"),
        (lambda: convolved_load([1], [1, 2], [1]), "weights"),
        (lambda: peakedness(-1, [1]), "dispersion"),
    ],
)
def test_nonsense_is_refused_by_name(call, named):
    with pytest.raises(InputError, match=named):
        call()
