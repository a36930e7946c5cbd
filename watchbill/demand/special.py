"""How a holiday or special date differs from the ordinary days around it."""

from collections.abc import Iterable

import numpy as np

from watchbill.week import Floats, ratio

_BLOCK_HOURS = 3
_PRIOR_CALLS = 5.0  # a block of hours with few calls leans on the day's factor
_NEARBY_WEEKS = 4


def special_factors(
    hourly: Floats, like_days: Iterable[int], odd_days: Iterable[int], cautious: bool = False
) -> Floats | None:
    """A special day's factor on the usual calls, by hour; None with no like day to learn from.

    `hourly` has counts by [day, hour], with NaN for no data, and days are its row numbers.
    Each of `like_days` is compared with the same weekday in the weeks around it, `odd_days` aside.
    `cautious` is for days of mixed kinds, and takes the upper quartile of their factors.
    """
    ordinary = ~np.isnan(hourly[:, 0])
    has_data = ordinary.copy()
    ordinary[[day for day in odd_days if 0 <= day < len(hourly)]] = False
    came, usual = [], []
    for day in like_days:
        around = day + 7 * np.arange(-_NEARBY_WEEKS, _NEARBY_WEEKS + 1)
        around = around[(around >= 0) & (around < len(hourly))]
        peers = hourly[around[ordinary[around] & (around != day)]]
        if 0 <= day < len(hourly) and has_data[day] and len(peers) > 1 and peers.any():
            came.append(hourly[day])
            usual.append(peers.mean(axis=0))
    if not came:
        return None
    if cautious:
        return np.full(24, np.quantile(np.sum(came, axis=1) / np.sum(usual, axis=1), 0.75))
    actual, expected = (
        np.sum(days, axis=0).reshape(-1, _BLOCK_HOURS).sum(axis=1) for days in (came, usual)
    )
    day_factor = actual.sum() / expected.sum()
    # Each block of hours has its own factor, drawn towards the whole day's where calls are few.
    return ((actual + _PRIOR_CALLS * day_factor) / (expected + _PRIOR_CALLS)).repeat(_BLOCK_HOURS)


def usual_calls(daily: Floats) -> Floats:
    """For each day, the mean of its weekday in the weeks around, with NaN days left out; or 0."""
    weeks = daily.reshape(-1, 7)
    week = np.arange(len(weeks))
    around = np.abs(week[:, None] - week) <= _NEARBY_WEEKS
    seen = ~np.isnan(weeks)
    return ratio(around @ np.nan_to_num(weeks), around @ seen.astype(float)).ravel()
