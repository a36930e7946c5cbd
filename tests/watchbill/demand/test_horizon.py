"""Forecasts of up to 64 weeks from generated days, whose true course is known."""

from datetime import date, timedelta

import numpy as np
import pytest

from watchbill.demand.hindcast import Hindcast, hindcasts, measured_spreads
from watchbill.demand.horizon import DailyCalls, forecast_days

FIRST, AHEAD = date(2015, 1, 5), 64
WEEKDAYS = np.array([1.2, 1, 1, 1, 1.1, 0.9, 0.8])


def true_days(weeks, calls=500.0, growth=0.0, season=0.0):
    """`calls` a day where the history ends; `growth` is by the year."""
    years = (np.arange(7 * (weeks + AHEAD)) - 7 * weeks) / 365.25
    course = (1 + growth) ** years * np.exp(season * np.sin(2 * np.pi * years))
    return calls * np.tile(WEEKDAYS, weeks + AHEAD) * course


def logged(true, seed=0, noise=0.04):
    random = np.random.default_rng(seed)
    past = true[: -7 * AHEAD]
    return random.poisson(past * random.lognormal(0, noise, len(past))).astype(float)


def forecast(calls, **more):
    return forecast_days(DailyCalls(calls, FIRST, **more), AHEAD)


def errors(found, true):
    return found.calls.sum(axis=1) / true[-7 * AHEAD :].reshape(-1, 7).sum(axis=1) - 1


@pytest.mark.parametrize(("weeks", "within"), [(520, 0.02), (156, 0.03), (104, 0.05)])
def test_trend_and_season_are_learnt(weeks, within):
    true = true_days(weeks, growth=0.08, season=0.15)  # a flat forecast would be 13 % out
    assert np.abs(errors(forecast(logged(true)), true)).mean() < within


@pytest.mark.parametrize("weeks", [2, 4, 13, 30, 60])
def test_a_short_steady_log_gives_a_flat_forecast_whose_range_widens(weeks):
    true = true_days(weeks)
    found = forecast(logged(true))
    assert np.abs(errors(found, true)).max() < 0.06
    assert found.spread[-1] > found.spread[12] > found.spread[0]
    assert found.spread[-1] > 2 * found.spread[0]


def test_fewer_weeks_give_a_wider_range():
    short, long = (forecast(logged(true_days(weeks))).spread[51] for weeks in (6, 300))
    assert short > 3 * long


def test_a_steep_trend_of_a_few_weeks_is_followed_at_first_and_then_damped():
    true = true_days(14, calls=3000, growth=1.02**52 - 1)
    found = forecast(logged(true, noise=0.02))
    assert abs(errors(found, true)[0]) < 0.015  # the last 8 weeks' mean is 8.5 % too low
    weekly = found.calls.sum(axis=1)
    assert 1.05 < weekly[-1] / weekly[0] < 1.3  # undamped, it would be 3.5


@pytest.mark.parametrize(
    ("days_ago", "factor"),
    [
        pytest.param((200, 100), np.nan, id="a gap of months"),
        pytest.param((20, 0), np.nan, id="a gap at the end"),
        pytest.param((5, 4), 8, id="a day's spike"),
        pytest.param((21, 14), 2, id="a week's spike"),
        pytest.param((300, 293), 3, id="a spike last year"),
        pytest.param((330, 270), 0.6, id="a slump last year"),
    ],
)
def test_what_happened_once_does_not_throw_it(days_ago, factor):
    true = true_days(156, season=0.1)
    calls = logged(true)
    calls[len(calls) - days_ago[0] : len(calls) - days_ago[1]] *= factor
    assert np.abs(errors(forecast(calls.round()), true)).max() < 0.06


@pytest.mark.parametrize("weeks", [12, 170])  # neither ends at Christmas, when a lull passes
@pytest.mark.parametrize("days_ago", [10, 21, 45])
@pytest.mark.parametrize("factor", [0.7, 1.3])
def test_a_break_is_a_new_level_and_no_trend(weeks, days_ago, factor):
    true = true_days(weeks)
    true[7 * weeks - days_ago :] *= factor
    assert np.abs(errors(forecast(logged(true)), true)).max() < 0.08


def day_number(day):
    return (day - FIRST).days


def test_a_day_that_stands_out_every_year_is_foreseen_unless_the_settings_name_it():
    true, eves = true_days(160), [date(year, 10, 31) for year in range(2015, 2019)]
    true[[day_number(day) for day in eves]] *= 4
    calls, next_one = logged(true), day_number(eves[-1])
    assert forecast(calls).calls.ravel()[next_one - len(calls)] == pytest.approx(
        true[next_one], rel=0.1
    )
    named = forecast(calls, named=frozenset(eves)).calls.ravel()[next_one - len(calls)]
    assert named == pytest.approx(true[next_one] / 4, rel=0.1)


def test_a_holiday_on_the_fourth_thursday_is_found_though_its_date_moves():
    true = true_days(160)
    fourths = [date(year, 11, 22) for year in range(2015, 2019)]
    fourths = [day_number(day + timedelta((3 - day.weekday()) % 7)) for day in fourths]
    true[fourths] *= 0.5
    calls = logged(true)
    found = forecast(calls).calls.ravel()
    assert found == pytest.approx(true[len(calls) :], rel=0.12)


def test_days_that_are_closed_stay_closed():
    true = true_days(30) * np.tile([1, 1, 1, 1, 1, 0, 0], 30 + AHEAD)
    found = forecast(logged(true))
    assert not found.calls[:, 5:].any()
    assert np.abs(errors(found, true)).max() < 0.05


@pytest.mark.parametrize("calls", [0.3, 2])
def test_a_few_calls_a_week_are_forecast_without_bias(calls):
    true = true_days(26, calls)
    found = [errors(forecast(logged(true, seed)), true)[[0, -1]] for seed in range(20)]
    assert np.mean(found, axis=0) == pytest.approx([0, 0], abs=0.12)


def test_a_past_week_is_forecast_from_earlier_weeks_only():
    calls = logged(true_days(20))
    changed = np.append(calls[:-21], 2 * calls[-21:])
    before, after = (
        hindcasts(DailyCalls(own), forecast_days(DailyCalls(own), 1), 8) for own in (calls, changed)
    )
    for one, other in zip(before[:6], after[:6], strict=True):  # up to the first doubled week
        assert other.expected == pytest.approx(one.expected, rel=0.003)
    assert after[-1].expected.sum() > 1.5 * before[-1].expected.sum()


def test_an_error_made_from_a_quarter_of_the_weeks_counts_half():
    days = np.full(7, 1e6)
    tried = Hindcast(-1, days, 1.21 * days, np.ones(7), blind=True, known=0.25)
    assert tried.came / tried.as_of_today == pytest.approx(np.full(7, 1.1))


def test_the_errors_of_past_weeks_set_the_spread():
    found = []
    for seed in range(8):
        random = np.random.default_rng(seed)
        levels = random.lognormal(0, 0.1, 20).repeat(7) * random.lognormal(0, 0.05, 140)
        history = DailyCalls(random.poisson(5000 * levels).astype(float))
        horizon = forecast_days(history, 1)
        found.append(measured_spreads(hindcasts(history, horizon, 8), horizon))
    week, day = np.mean(found, axis=0)
    assert week == pytest.approx(0.1, abs=0.03)
    assert day == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("weeks", [208, 209, 261, 313])
def test_a_quiet_christmas_every_year_is_no_new_level(weeks):
    true = true_days(weeks, calls=300)
    days = [FIRST + timedelta(n) for n in range(len(true))]
    true[[(day + timedelta(8)).timetuple().tm_yday <= 9 for day in days]] *= 0.6  # from the 24th
    assert np.abs(errors(forecast(logged(true)), true)).max() < 0.07


@pytest.mark.parametrize("factor", [0.7, 2])
def test_one_odd_last_week_moves_next_week_part_way_and_not_the_year(factor):
    true = true_days(60)
    calls = logged(true)
    calls[-7:] = (calls[-7:] * factor).round()
    found = forecast(calls)
    assert 0.3 < np.log1p(errors(found, true)[0]) / np.log(factor) < 0.7
    assert found.spread[0] > abs(np.log(factor)) / 3
    assert np.abs(errors(found, true)[13:]).max() < 0.04


def test_a_slump_that_ended_days_ago_is_no_new_level():
    true = true_days(40)
    calls = logged(true)
    calls[-12:-3] = (calls[-12:-3] * 0.6).round()
    assert np.abs(errors(forecast(calls), true)[4:]).max() < 0.1


@pytest.mark.parametrize("growth", [0.2, 0.5])
def test_two_years_of_steady_growth_are_followed(growth):
    true = true_days(104, growth=growth)
    assert abs(errors(forecast(logged(true)), true)[51]) < growth / 5


@pytest.mark.parametrize(("years", "weeks_early"), [(2, 0), (3, 0), (2, 2)])
@pytest.mark.parametrize("month", range(1, 13))
def test_a_quiet_fortnight_that_came_every_year_does_not_set_the_level(month, years, weeks_early):
    def week_after(year):
        return day_number(date(year, month, 20)) // 7 + 1

    true = true_days(week_after(2015 + years) - weeks_early, calls=350, season=0.1, growth=0.03)
    for year in range(2015, 2020):
        true[max(0, 7 * week_after(year) - 14) : 7 * week_after(year)] *= 0.6
    found = forecast(logged(true, month, noise=0.06))
    assert abs(errors(found, true)[4:50].mean()) < 0.04


@pytest.mark.parametrize("origin", [date(2016, 1, 4), date(2017, 12, 25), date(2018, 1, 1)])
def test_a_christmas_that_was_quieter_than_any_before_does_not_set_the_level(origin):
    true = true_days(day_number(origin) // 7, calls=350)
    calls = logged(true)
    lull = slice(day_number(date((origin - timedelta(30)).year, 12, 21)), None)
    calls[lull] = (calls[lull] * 0.75).round()
    assert abs(errors(forecast(calls), true)[4:52].mean()) < 0.03


def test_a_change_that_began_at_christmas_is_followed_once_it_has_outlasted_it():
    true = true_days(159)  # to 22 January
    true[day_number(date(2017, 12, 22)) :] *= 0.7
    assert np.abs(errors(forecast(logged(true)), true)).max() < 0.08
