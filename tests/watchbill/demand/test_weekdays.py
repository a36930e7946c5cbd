import numpy as np
import pytest
from scipy.integrate import solve_ivp

from watchbill.demand import ode_load
from watchbill.demand.service import ServiceTimes
from watchbill.errors import InputError


def profile(weekend, seed, per_bin=0.4):
    random = np.random.default_rng(seed)
    calls = random.poisson(per_bin, (8, 7, 288)).astype(float)
    work = random.gamma(calls / 2, 60) * np.array([1] * 5 + [weekend] * 2)[:, None]
    return ServiceTimes(calls, work).profile


def test_longer_calls_at_weekends_are_found():
    days = profile(2.0, 0).mean(axis=1)
    assert days / days[:5].mean() == pytest.approx([1] * 5 + [2] * 2, rel=0.15)


def test_weekdays_that_are_alike_stay_pooled():
    assert sum(np.ptp(profile(1.0, seed), axis=0).any() for seed in range(30)) <= 1


def test_the_ode_with_a_varying_service_time_is_scipys():
    rates, service = np.array([3.0, 8, 1, 0, 5]), np.array([2.0, 0.5, 6, 3, 1])
    load, starts = 0.0, []
    for rate, mean in zip(np.tile(rates, 12), np.tile(service, 12), strict=True):
        starts.append(load)
        load = solve_ivp(lambda _, m, a=rate, s=mean: a - m / s, (0, 1), [load], rtol=1e-10).y[
            0, -1
        ]
    assert ode_load(rates, service) == pytest.approx(starts[-5:], rel=1e-5)
    with pytest.raises(InputError, match="one for each of the 5 rates"):
        ode_load(rates, [1, 2])
