"""Forecasts from generated histories, whose true rates are known."""

import numpy as np
import pytest

from watchbill.demand import forecast_week
from watchbill.errors import InputError

HOUR = np.arange(10_080) % 1440 / 60
RATES = np.repeat([1.2, 1, 1, 1, 1.1, 0.7, 0.5], 1440) * 0.4 * (1 - 0.6 * np.cos(HOUR * np.pi / 12))
DAYS = np.arange(56)


def forecast(level=1.0, rates=RATES, service=30.0, seed=0, weeks=8):
    """`level` scales each day of history; NaN is a day with no data."""
    rng = np.random.default_rng(seed)
    means = (level * np.ones(7 * weeks)).repeat(1440).reshape(weeks, -1) * rates
    calls = rng.poisson(np.nan_to_num(means)) + 0 * means
    return forecast_week(calls, rng.gamma(np.nan_to_num(calls), service) + 0 * means)


def level_of(found, rates=RATES):
    return found.rates.sum() / rates.sum()


@pytest.mark.parametrize("seed", range(3))
def test_a_steady_history_gives_its_rates_and_service_time(seed):
    found = forecast(seed=seed)
    assert level_of(found) == pytest.approx(1, abs=0.03)
    # The plain mean by hour of the week would be out by about 6 %.
    assert np.abs(found.rates - RATES).mean() < 0.04 * RATES.mean()
    assert found.service == pytest.approx(30, rel=0.05)
    assert max(found.week_spread, found.day_spread) < 0.07


@pytest.mark.parametrize(
    ("level", "expected", "within"),
    [
        pytest.param(1.03 ** (DAYS / 7 - 8), 1, 0.06, id="drift; the mean is 0.89"),
        pytest.param(np.where(DAYS < 46, 1, 1.5), 1.5, 0.05, id="break up"),
        pytest.param(np.where(DAYS < 46, 1, 0.5), 0.5, 0.08, id="break down"),
        pytest.param(np.where(DAYS == 52, 5, 1), 1, 0.03, id="outlier"),
        pytest.param(np.where(DAYS % 9 < 2, np.nan, 1), 1, 0.03, id="missing days"),
        pytest.param(np.where(DAYS < 42, np.nan, 1), 1, 0.04, id="two weeks"),
    ],
)
def test_next_weeks_level(level, expected, within):
    assert level_of(forecast(level)) == pytest.approx(expected, rel=within)


def test_an_outlier_day_is_distrusted_and_leaves_its_weekday_alone():
    found = forecast(np.select([DAYS == 30, DAYS == 10], [5, np.nan], 1))
    assert np.flatnonzero(found.trust < 0.5).tolist() == [10, 30]
    wednesday = slice(2 * 1440, 3 * 1440)
    assert found.rates[wednesday].sum() == pytest.approx(RATES[wednesday].sum(), rel=0.05)


def test_the_noise_of_days_is_measured():
    level = np.random.default_rng(1).lognormal(0, 0.2, 56)
    assert forecast(level).day_spread == pytest.approx(np.log(level).std(), abs=0.05)


def test_closed_hours_and_days_get_no_calls():
    rates = 3.0 * ((HOUR >= 8) & (HOUR < 18) & (np.arange(10_080) < 5 * 1440))
    found = forecast(rates=rates)
    assert found.rates[rates == 0].sum() < 0.002 * rates.sum()
    assert level_of(found, rates) == pytest.approx(1, abs=0.03)


def test_longer_calls_at_night_are_seen():
    found = forecast(service=np.where(HOUR < 8, 60, 30))
    assert found.service[[4 * 60, 16 * 60]] == pytest.approx([60, 30], rel=0.1)


def test_a_quiet_station_is_forecast_without_bias():
    levels = [level_of(forecast(rates=RATES / 200, seed=seed), RATES / 200) for seed in range(12)]
    assert np.mean(levels) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("history", "message"), [(np.ones((2, 168)), "10080"), (np.zeros((2, 10_080)), "no calls")]
)
def test_nonsense_is_refused(history, message):
    with pytest.raises(InputError, match=message):
        forecast_week(history, history)
