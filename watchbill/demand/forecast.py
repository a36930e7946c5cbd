"""Next week's calls: a recent level, times the weekday's total, times its shape through the day."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from watchbill.demand.level import track_level
from watchbill.demand.shape import BIN_MINUTES, day_profiles, service_profile, weekday_totals
from watchbill.errors import InputError
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Floats, by_slot, ratio

_SERVICE_HALF_LIFE_WEEKS = 4
_LEAST_TRUST = 0.01  # so that a weekday seen only as outliers still has a total


@dataclass(frozen=True)
class Forecast:
    """Curves by minute of the week, beginning on the same weekday as the history."""

    rates: Floats  # calls a minute
    service: Floats  # mean minutes of service of a call that arrives then
    week_spread: float  # standard deviation of the log of the week's level
    day_spread: float  # the same for one day about the week's level
    trust: Floats  # for each day of history: near 0 for an outlier, 0 for no data
    fitted: Floats  # for each day of history: the calls that its level and weekday would give
    fitted_spread: Floats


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
    weeks = len(arrivals)
    bins, busy = (
        by_slot(np.nan_to_num(values), BIN_MINUTES).sum(axis=-1).reshape(weeks, 7, -1)
        for values in (arrivals, work)
    )
    seen = (~np.isnan(arrivals)).reshape(weeks, 7, DAY_MINUTES).any(axis=2)
    daily = np.where(seen, bins.sum(axis=2), np.nan)

    # The median starts the weekday totals off clear of outliers; each then refines the other.
    totals = np.array([_typical(daily[seen[:, day], day]) for day in range(7)])
    for _ in range(2):
        level = track_level(daily.ravel(), np.tile(totals, weeks))
        trust = np.where(totals > 0, level.trust.reshape(weeks, 7).clip(_LEAST_TRUST), 1.0) * seen
        exposure = trust * level.by_day.reshape(weeks, 7)
        totals = weekday_totals(trust * bins.sum(axis=2), exposure, level.day_noise)
    level = track_level(daily.ravel(), np.tile(totals, weeks))

    bins, busy = bins * trust[:, :, None], busy * trust[:, :, None]
    rates = level.ahead * totals[:, None] * day_profiles(bins)
    recency = 0.5 ** (np.arange(weeks)[::-1] / _SERVICE_HALF_LIFE_WEEKS)
    mean_service = recency @ busy.sum(axis=(1, 2)) / (recency @ bins.sum(axis=(1, 2)))
    relative = service_profile(bins.sum(axis=1), busy.sum(axis=1))
    service = mean_service * ratio(relative * rates.sum(), np.array((rates @ relative).sum()))
    return Forecast(
        rates=np.repeat(rates.ravel() / BIN_MINUTES, BIN_MINUTES),
        service=np.repeat(np.tile(service, 7), BIN_MINUTES),
        week_spread=level.spread,
        day_spread=level.day_noise,
        trust=trust.ravel(),
        fitted=level.by_day * np.tile(totals, weeks),
        fitted_spread=level.spread_by_day,
    )


def _typical(counts: Floats) -> float:
    return float(np.median(counts) or counts.mean()) if len(counts) else 0.0
