"""Published values: Crow (1975), and Meeker and Escobar's SMRD."""

import csv
import math

import numpy as np
import pytest
from scipy import optimize, stats

from watchbill import InputError
from watchbill.reliability import PowerLaw, fit_power_law


def rows_of(shared_data, name):
    with (shared_data / "failures" / f"{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def fit_events(shared_data, name, asset, age):
    rows = rows_of(shared_data, name)
    ends = {row[asset]: float(row[age]) for row in rows if row["event"].lower() == "end"}
    failures = [row for row in rows if row["event"].lower() not in ("start", "end")]
    return fit_power_law(
        [float(row[age]) for row in failures],
        list(ends.values()),
        asset=[list(ends).index(row[asset]) for row in failures],
        counts=[int(row.get("count", 1)) for row in failures],
    )


def test_crows_three_systems(shared_data):
    rows = rows_of(shared_data, "crow_three_systems")
    ages, asset = [float(row["Time"]) for row in rows], [int(row["System"][1]) - 1 for row in rows]
    timed, stopped = fit_power_law(ages, 200, asset=asset), fit_power_law(ages, asset=asset)
    assert (timed.beta, timed.k) == pytest.approx((0.6153363, 0.4605471), abs=1e-7)
    assert timed.unbiased_beta == pytest.approx(0.598244, abs=5e-7)
    assert timed.verdict == "improving"
    assert (stopped.beta, stopped.k) == pytest.approx((0.6258677, 0.4430889), abs=1e-7)


def test_halfbeak(shared_data):
    fit = fit_events(shared_data, "halfbeak", "unit", "hours")
    assert (fit.beta, fit.eta, fit.log_likelihood) == pytest.approx((2.76, 5.447, 28.465), abs=5e-4)
    assert fit.beta_se == pytest.approx(0.3276, abs=5e-5)
    assert fit.verdict == "worsening"


def test_cylinders_with_counts(shared_data):
    fit = fit_events(shared_data, "cylinder", "engine", "days")
    assert (fit.beta, fit.eta) == pytest.approx((4.059, 1419.233), abs=5e-4)
    assert fit.beta_se == pytest.approx(0.2787, abs=5e-5)
    assert fit.dispersion > 1  # cylinders were replaced up to six at a time


def test_valve_seats(shared_data):
    fit = fit_events(shared_data, "valveseat", "engine", "days")
    assert fit.beta == pytest.approx(1.3995793, abs=5e-8)
    assert fit.eta == pytest.approx(553.643, abs=5e-4)


@pytest.mark.parametrize(("end", "free"), [(20, 4), (None, 3)])
def test_one_system_has_closed_forms(end, free):
    ages = np.array([1, 2, 4, 16])
    total = np.log((end or 16) / ages).sum()
    fit = fit_power_law(ages, end)
    assert (fit.beta, fit.unbiased_beta) == pytest.approx((4 / total, (free - 1) / total))
    assert fit.k == pytest.approx(4 / (end or 16) ** fit.beta)
    assert fit.beta_bounds == pytest.approx(stats.chi2.ppf([0.05, 0.95], 2 * free) / (2 * total))
    assert fit.trend_p == pytest.approx(2 * stats.chi2.sf(2 * total, 2 * free))
    assert (fit.fit_p, fit.verdict) == (None, "steady")


def test_late_entry_against_a_general_optimiser():
    ages, starts, ends = (
        np.array([3, 7, 8, 9.5, 6, 11.0]),
        np.array([2, 5, 1]),
        np.array([10, 12, 4]),
    )

    def loss(point):
        k, beta = point
        return k * (ends**beta - starts**beta).sum() - np.log(k * beta * ages ** (beta - 1)).sum()

    best = optimize.minimize(loss, [0.2, 1.2], method="Nelder-Mead", tol=1e-12)
    fit = fit_power_law(ages, ends, asset=[0, 0, 0, 0, 1, 1], starts=starts)
    assert (fit.k, fit.beta, fit.log_likelihood) == pytest.approx((*best.x, -best.fun), rel=1e-6)
    steps = np.diag(best.x * 1e-4)
    curvature = [
        [
            (
                loss(best.x + a + b)
                - loss(best.x + a - b)
                - loss(best.x - a + b)
                + loss(best.x - a - b)
            )
            / (4 * a.sum() * b.sum())
            for a in steps
        ]
        for b in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(curvature)))
    assert (fit.k_se, fit.beta_se) == pytest.approx(errors, rel=1e-4)
    assert fit.unbiased_beta is None


def test_counts_and_copies_are_the_same_as_repeating_rows():
    ages, counts = np.linspace(1, 29, 15), np.arange(15) % 4 * 3
    short = fit_power_law(ages, [30, 20], asset=0, counts=counts, copies=[1, 9])
    long = fit_power_law(np.repeat(ages, counts), [30] + [20] * 9, asset=0)
    for name in ("k", "beta_bounds", "k_bounds", "log_likelihood", "asset_dispersion", "assets"):
        assert getattr(short, name) == pytest.approx(getattr(long, name))


def test_a_constant_rate_is_failures_over_time_watched():
    fit = fit_power_law([6, 9], [10, 30], asset=0, starts=[5, 10], copies=[1, 2], beta=1)
    assert (fit.k, fit.k_se) == pytest.approx((2 / 45, math.sqrt(2) / 45))
    assert (fit.verdict, fit.trend_p) == ("steady", None)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_age_changes_nothing(unit):
    ages = np.linspace(0.01, 0.99, 50) ** (1 / 20)
    plain, scaled = (fit_power_law(ages * u, u, starts=0.5 * u) for u in (1, unit))
    assert scaled.beta_bounds == pytest.approx(plain.beta_bounds)
    assert scaled.eta == pytest.approx(plain.eta * unit)


def test_a_million_failures_on_ten_thousand_assets():
    rng = np.random.default_rng(1)
    ends = rng.uniform(5e4, 1e5, 10_000)
    starts = ends * rng.uniform(0, 0.9, 10_000)
    spans = ends**1.3 - starts**1.3
    asset = np.repeat(np.arange(10_000), rng.poisson(1e6 * spans / spans.sum()))
    ages = (starts[asset] ** 1.3 + rng.random(len(asset)) * spans[asset]) ** (1 / 1.3)
    fit = fit_power_law(ages, ends, asset=asset, starts=starts)
    assert abs(fit.beta - 1.3) < 3 * fit.beta_se < 0.01


def test_known_parameters():
    model = PowerLaw(0.0079, 0.82)
    assert model.expected([0, 10_800], [10_800, 21_600]) == pytest.approx([16.03, 12.27], abs=5e-3)
    assert model.verdict == "improving"
    assert PowerLaw(2, 1).expected([0, 1e15], [0, 1e15 + 1]) == pytest.approx([0, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_power_law([]), "Too few failures to fit: 0"),
        (lambda: fit_power_law([], [5, 6], beta=1), "Too few"),
        (lambda: fit_power_law([1, 2], 3), "Too few failures to fit: 2"),
        (lambda: fit_power_law([0, 1, 2], 3), "age 0"),
        (lambda: fit_power_law([1, 2, np.nan], 3), "each age"),
        (lambda: fit_power_law([1, 2, 4], 3), "failed at age 4"),
        (lambda: fit_power_law([1, 2, 3], 3, starts=1.5), "failed at age 1"),
        (lambda: fit_power_law([1, 2, 3], 3, starts=4), "swapped"),
        (lambda: fit_power_law([1, 2, 3], [3, 4]), "give asset"),
        (lambda: fit_power_law([1, 2, 3], [3, 4], asset=[0, 1, 2]), "no end"),
        (lambda: fit_power_law([1, 2, 3], 3, counts=0.5), "whole"),
        (lambda: fit_power_law([1, 2, 3], 3, confidence=90), "0.9"),
        (lambda: fit_power_law([5, 5, 5]), "very end"),
        (lambda: fit_power_law([998, 999, 1000]), "too steep"),
        (lambda: fit_power_law([11, 12, 13], 100, starts=10), "faster than any power law"),
        (lambda: PowerLaw(1, 0), "beta must be"),
        (lambda: PowerLaw(1, 50).expected(0, 1e9), "unit of k"),
    ],
)
def test_nonsense_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
