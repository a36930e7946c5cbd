"""A week's calls by the minute: each day's total, times its shape through the day."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from watchbill.demand.horizon import DailyCalls, Horizon, forecast_days
from watchbill.demand.service import ServiceTimes
from watchbill.demand.shape import BIN_MINUTES, SHAPE_WEEKS, DayProfiles
from watchbill.errors import InputError
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Floats, ratio

_LEAST_WEIGHT = 0.01  # so that a log of nothing but outliers still has a shape


@dataclass(frozen=True)
class Forecast:
    """Curves by minute of the week, beginning on the same weekday as the history."""

    rates: Floats  # calls a minute
    service: Floats  # mean minutes of service of a call that arrives then
    week_spread: float  # standard deviation of the log of the week's level
    day_spread: float  # the same for one day about the week's level
    trust: Floats  # for each day of history: near 0 for an outlier, 0 for no data
    fitted: Floats  # for each day of history: the calls that its level and weekday would give
    fitted_spread: Floats  # standard deviation of the log of each of those


def forecast_week(arrivals: ArrayLike, work: ArrayLike) -> Forecast:
    """Forecast the week after a history of whole weeks, oldest first.

    Both arguments are [week, minute], with NaN for no data: the calls that arrived in that minute,
    and the sum of their service times in minutes.
    """
    arrivals, work = np.asarray(arrivals, float), np.asarray(work, float)
    if arrivals.shape != work.shape or arrivals.shape[1:] != (WEEK_MINUTES,):
        raise InputError(f"arrivals and work each need a row a week, of {WEEK_MINUTES} minutes.")
    if not np.nansum(arrivals) > 0 or not np.nansum(work) > 0:
        raise InputError("The history holds no calls that took any time.")
    days = arrivals.reshape(-1, DAY_MINUTES)
    daily = DailyCalls(np.where(np.isnan(days).all(axis=1), np.nan, np.nansum(days, axis=1)))
    horizon = forecast_days(daily, 1, len(arrivals))
    shape = WeekShape(in_bins(arrivals), in_bins(work), horizon)
    return week_forecast(shape, horizon, len(arrivals))


def in_bins(by_minute: Floats) -> Floats:
    """Sum [week, minute] into [week, day, bin of BIN_MINUTES], with NaN counted as 0."""
    bins = (len(by_minute), 7, DAY_MINUTES // BIN_MINUTES, BIN_MINUTES)
    return np.nan_to_num(by_minute).reshape(bins).sum(axis=-1)


class WeekShape:
    """How calls spread over each weekday, and how long they take at each time of the week.

    It is learnt from calls and their minutes of work by [week, day, bin], for the last weeks of
    the horizon's history. A day that was an outlier counts for little.
    """

    def __init__(self, calls: Floats, work: Floats, horizon: Horizon) -> None:
        weeks = min(len(calls), len(horizon.ordinary), SHAPE_WEEKS)
        weight = horizon.ordinary[-weeks:, :, None].clip(_LEAST_WEIGHT)
        self.profiles = DayProfiles(calls[-weeks:] * weight)
        self._service = ServiceTimes(calls[-weeks:] * weight, work[-weeks:] * weight)
        self._next_service, self.service_spread = self._service.mean()

    def curves(self, days: Floats, week: int = 0) -> tuple[Floats, Floats]:
        """Calls a minute and their mean minutes of service, by minute, for seven days' totals.

        Week 0 is the next. Week -1 is the last of the history, as foretold without its own calls.
        """
        rates = days[:, None] * self.profiles.of(week)
        profile = self._service.profile
        mean = self._service.mean(week)[0] if week else self._next_service
        service = mean * profile / ratio(np.array((rates * profile).sum()), rates.sum(), 1.0)
        return (
            np.repeat(rates.ravel() / BIN_MINUTES, BIN_MINUTES),
            np.repeat(service.ravel(), BIN_MINUTES),
        )


def week_forecast(shape: WeekShape, horizon: Horizon, history_weeks: int) -> Forecast:
    """The horizon's first week by the minute, with the fit to its last `history_weeks`."""
    rates, service = shape.curves(horizon.calls[0])
    days = slice(-7 * history_weeks, None)
    return Forecast(
        rates=rates,
        service=service,
        week_spread=float(horizon.spread[0]),
        day_spread=horizon.day_spread,
        trust=horizon.trust[days],
        fitted=horizon.fitted[days],
        fitted_spread=horizon.fitted_spread[days],
    )
