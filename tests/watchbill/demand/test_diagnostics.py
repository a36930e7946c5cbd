import math

import numpy as np
import pytest

from watchbill.demand import CountFit, Drift, fit_counts, level_drift

WEEKDAYS = np.tile([120, 100, 100, 100, 110, 40, 0], 8)


def test_dispersion_on_paper():
    fit = fit_counts([2, np.nan, 4, 9])
    assert (fit.samples, fit.mean, fit.variance, fit.dispersion) == (3, 5, 13, 2.6)
    assert fit.poisson_p == pytest.approx(2 * math.exp(-5.2 / 2))  # chi-square, 2 degrees


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([np.nan], CountFit(0, None)),
        ([3], CountFit(1, 3)),
        ([0, 0, 0], CountFit(3, 0, 0)),
        ([1, 1, 1], CountFit(3, 1, 0, 0)),
    ],
)
def test_too_little_data_gives_no_verdict(counts, expected):
    assert fit_counts(counts) == expected


def test_poisson_counts_are_rejected_one_time_in_ten_at_that_level():
    fits = [fit_counts(row) for row in np.random.default_rng(0).poisson(200, (500, 20))]
    for p_values in ([f.poisson_p for f in fits], [f.normal_p for f in fits]):
        assert np.mean(np.less(p_values, 0.1)) == pytest.approx(0.1, abs=0.04)


def test_bunched_regular_and_skewed_counts_are_found_out():
    rng = np.random.default_rng(0)
    assert fit_counts(3 * rng.poisson(10, 100)).poisson_p < 1e-3
    assert fit_counts(rng.binomial(30, 0.9, 100)).poisson_p < 1e-3
    assert fit_counts(rng.geometric(0.1, 100)).normal_p < 1e-3


@pytest.mark.parametrize("growth", [0.04, -0.04])
def test_drift_is_recovered_through_gaps_and_closed_days(growth):
    counts = np.random.default_rng(0).poisson(10 * WEEKDAYS * (1 + growth) ** (np.arange(56) / 7))
    drift = level_drift(np.where(np.arange(56) % 11 == 3, np.nan, counts))
    assert drift.per_week == pytest.approx(growth, abs=0.008)
    assert drift.p_value < 1e-6


def test_noisy_days_are_not_taken_for_drift():
    rng = np.random.default_rng(0)
    logs = rng.poisson(WEEKDAYS * rng.gamma(25, 1 / 25, (200, 56)))
    assert np.mean([level_drift(log).p_value < 0.1 for log in logs]) == pytest.approx(0.1, abs=0.06)


@pytest.mark.parametrize(
    ("counts", "expected"),
    [(WEEKDAYS, Drift(0, 1)), (WEEKDAYS[:8], None), (np.zeros(28), None), ([], None)],
)
def test_drift_where_there_is_nothing_to_fit(counts, expected):
    assert level_drift(counts) == expected
