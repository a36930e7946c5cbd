"""Bounds, tests and intervals on simulated fleets, where the truth is known."""

import numpy as np
import pytest
from scipy import stats

from watchbill import InputError
from watchbill.reliability import PowerLaw, fit_power_law, forecast_failures

RUNS = 300
TOLERANCE = 3 * np.sqrt(0.1 * 0.9 / RUNS)  # three standard errors of a share of 10 % or 90 %


def failures(rng, k, beta, starts, ends, burst=1):
    spans = ends**beta - starts**beta
    asset = np.repeat(np.arange(len(ends)), rng.poisson(k * spans / burst))
    ages = (starts[asset] ** beta + rng.random(len(asset)) * spans[asset]) ** (1 / beta)
    return {"ages": ages, "asset": asset, "counts": rng.geometric(1 / burst, len(asset))}


def fleets(assets, total, beta, *, late=True, burst=1, unlike=False):
    """Each run's fit, true mean k, the assets' own k, and their ages at the end."""
    rng = np.random.default_rng(1)
    for _ in range(RUNS):
        ends = rng.uniform(50, 150, assets)
        starts = ends * rng.uniform(0, 0.9, assets) * late
        k = total / (ends**beta - starts**beta).sum()
        own = k * rng.gamma(2, 0.5, assets) if unlike else k
        log = failures(rng, own, beta, starts, ends, burst)
        yield fit_power_law(**log, ends=ends, starts=starts), k, own, ends


def inside(value, bounds):
    return bounds[0] <= value <= bounds[1]


@pytest.mark.parametrize(
    "fleet",
    [
        {"assets": 1, "total": 60, "beta": 0.7, "late": False},
        {"assets": 200, "total": 80, "beta": 2},
        {"assets": 30, "total": 200, "beta": 1},
        {"assets": 40, "total": 900, "beta": 1, "burst": 3},
    ],
    ids=["one system", "most never fail", "late entry", "bursts"],
)
def test_ninety_per_cent_means_ninety_per_cent(fleet):
    rng, beta, held = np.random.default_rng(2), fleet["beta"], []
    for fit, k, _, ends in fleets(**fleet):
        forecast = forecast_failures(fit, ends, 2 * ends, axis=0)
        later = failures(rng, k, beta, ends, 2 * ends, fleet.get("burst", 1))["counts"].sum()
        bounds = inside(beta, fit.beta_bounds), inside(k, fit.k_bounds)
        held.append((*bounds, fit.fit_p > 0.1, inside(later, (forecast.low, forecast.high))))
        # With a true beta of 1, this makes the bounds' coverage the size of the trend test.
        assert (fit.trend_p > 0.1) == inside(1, fit.beta_bounds) == (fit.verdict == "steady")
    assert np.mean(held, axis=0) == pytest.approx([0.9] * 4, abs=TOLERANCE)


def test_assets_that_differ_make_no_false_trend():
    rng, held, dispersions = np.random.default_rng(2), [], []
    for fit, k, own, ends in fleets(40, 600, 1, unlike=True):
        forecast = forecast_failures(fit, ends, ends + 10, axis=0)
        covered = inside(rng.poisson(10 * own.sum()), (forecast.low, forecast.high))
        held.append((fit.verdict == "steady", inside(k, fit.k_bounds), covered))
        dispersions.append(fit.asset_dispersion)
    assert np.mean(held, axis=0) == pytest.approx([0.9] * 3, abs=TOLERANCE)
    assert np.median(dispersions) > 5


def test_dispersion_is_that_of_the_bursts():
    # Geometric bursts with mean b have variance over mean 2 b - 1.
    found = [fit.dispersion for fit, *_ in fleets(1, 600, 1, late=False, burst=3)]
    assert np.mean(found) == pytest.approx(5, rel=0.05)


def test_assets_stopped_at_their_fifth_failure():
    rng, asset = np.random.default_rng(1), np.repeat(np.arange(8), 5)
    runs = rng.exponential(size=(RUNS, 8, 5)).cumsum(axis=2) ** (1 / 1.5)
    fits = [fit_power_law(ages.ravel(), asset=asset) for ages in runs]
    held = [(inside(1.5, fit.beta_bounds), fit.fit_p > 0.1) for fit in fits]
    assert np.mean(held, axis=0) == pytest.approx([0.9, 0.9], abs=TOLERANCE)
    assert np.mean([fit.unbiased_beta for fit in fits]) == pytest.approx(1.5, rel=0.03)


def test_a_bathtub_is_no_power_law():
    rng = np.random.default_rng(1)
    ages = np.concatenate([rng.random(150) ** 2, rng.random(150) ** (1 / 6)])
    assert fit_power_law(ages, 1).fit_p < 0.001


def test_known_parameters_leave_only_chance():
    model = PowerLaw(0.5, 2)
    plain = forecast_failures(model, [0, 4, 6], [4, 6, 6], weights=3)
    assert plain.mean == pytest.approx([24, 30, 0])
    assert (plain.high == stats.poisson.ppf(0.95, [24, 30, 0])).all()
    bursty = forecast_failures(model, 0, 4, dispersion=2)
    assert (bursty.low, bursty.high) == stats.nbinom.interval(0.9, 8, 0.5)


def test_repeating_the_observed_windows_doubles_the_variance():
    # The forecast is then the count that was seen, and both counts are Poisson.
    starts, ends = [0, 5], [10, 12]
    fit = fit_power_law([3, 7, 8, 9, 6, 11], ends, asset=[0, 0, 0, 0, 1, 1], starts=starts)
    forecast = forecast_failures(fit, starts, ends, axis=0)
    assert (forecast.mean, forecast.variance) == pytest.approx((6, 12))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"starts": 9}, "swapped"),
        ({"weights": [1, 2, 3]}, "shape"),
        ({"axis": 1}, "axis"),
        ({"dispersion": 0}, "1 or more"),
        ({"ends": 1e12}, "too many"),
    ],
)
def test_nonsense_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        forecast_failures(PowerLaw(1, 1), **{"starts": 0, "ends": [1, 2]} | change)
