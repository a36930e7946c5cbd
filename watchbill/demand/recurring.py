"""Days that stand out every year, such as New Year's Day, found without a calendar of holidays."""

from collections.abc import Callable, Hashable
from datetime import date, timedelta

import numpy as np
from dateutil.easter import easter

from watchbill.week import Floats

# Standard errors. Among some 800 kinds of day, about one then passes by chance, and weakly.
_SURE = 3.2
_EASTER_DAYS = 3  # either side of the Sunday


def _month_and_day(day: date) -> Hashable:
    return day.month, day.day


def _from_easter(day: date) -> Hashable:
    """The days from Easter Sunday, or None for a day that is not close to it."""
    apart = (day - easter(day.year)).days
    return apart if abs(apart) <= _EASTER_DAYS else None


def _nth_weekday(day: date) -> Hashable:
    """A key for days such as "the fourth Thursday of November"."""
    return day.month, day.weekday(), (day.day - 1) // 7


def _last_weekday(day: date) -> Hashable:
    """A key for days such as "the last Monday of May"; None if not in its month's last week."""
    return (day.month, day.weekday()) if (day + timedelta(7)).month != day.month else None


_KINDS: tuple[Callable[[date], Hashable], ...] = (
    _month_and_day,
    _from_easter,
    _nth_weekday,
    _last_weekday,
)


def recurring_factors(first: date, excess: Floats, noise: Floats, ahead: int) -> Floats:
    """A factor on calls for each day from `first`, and `ahead` days more, for yearly events.

    `excess` is the log of each past day's calls over its neighbours', and `noise` the variance of
    that on an ordinary day. Days are grouped in each way of `_KINDS` in turn, and a group's mean
    excess counts as far as it is beyond chance. One year's storm does not count: a day must have
    stood out alike in two years or more.
    """
    days = [first + timedelta(offset) for offset in range(len(excess) + ahead)]
    effects = np.zeros(len(days))
    seen = np.flatnonzero(~np.isnan(excess))
    for kind in _KINDS:
        numbers: dict[Hashable, int] = {None: 0}  # group 0 has the days of no such kind
        group = np.array([numbers.setdefault(kind(day), len(numbers)) for day in days])
        unexplained = excess[seen] - effects[seen]
        years, total, squares, total_noise = (
            np.bincount(group[seen], values, len(numbers))
            for values in (np.ones(len(seen)), unexplained, unexplained**2, noise[seen])
        )
        count = years.clip(2)  # avoids dividing by 0; groups of under two years are dropped below
        mean = total / count
        scatter = (squares - count * mean**2) / (count - 1)
        variance_of_mean = np.maximum(scatter, total_noise / count) / count
        credibility = 1 - (_SURE**2 * variance_of_mean / np.maximum(mean**2, 1e-12)) ** 2
        effects += np.where(group > 0, (mean * credibility.clip(0) * (years > 1))[group], 0)
    return np.exp(effects)
