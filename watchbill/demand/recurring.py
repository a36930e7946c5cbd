"""Days that stand out every year, such as New Year's Day, found without a calendar of holidays."""

from collections.abc import Callable, Hashable
from datetime import date, timedelta

import numpy as np
from dateutil.easter import easter

from watchbill.week import Floats

# Standard errors. Among some 800 kinds of day, about one then passes by chance, and weakly.
_SURE = 3.2
_EASTER_DAYS = 3  # either side of the Sunday


def _date(day: date) -> Hashable:
    return day.month, day.day


def _from_easter(day: date) -> Hashable:
    apart = (day - easter(day.year)).days
    return apart if abs(apart) <= _EASTER_DAYS else None


def _nth_weekday(day: date) -> Hashable:
    return day.month, day.weekday(), (day.day - 1) // 7


def _last_weekday(day: date) -> Hashable:
    return (day.month, day.weekday()) if (day + timedelta(7)).month != day.month else None


_KINDS: tuple[Callable[[date], Hashable], ...] = (_date, _from_easter, _nth_weekday, _last_weekday)


def recurring_factors(first: date, excess: Floats, noise: Floats, ahead: int) -> Floats:
    """A factor for each day, past and to come, from the log of its calls over its neighbours'.

    `noise` is the variance of an ordinary day's excess. One year's storm does not count: a day
    must have stood out alike in two years or more.
    """
    days = [first + timedelta(n) for n in range(len(excess) + ahead)]
    effects, seen = np.zeros(len(days)), np.flatnonzero(~np.isnan(excess))
    for kind in _KINDS:
        numbers: dict[Hashable, int] = {None: 0}
        group = np.array([numbers.setdefault(kind(day), len(numbers)) for day in days])
        left = excess[seen] - effects[seen]
        years, total, squares, usual = (
            np.bincount(group[seen], values, len(numbers))
            for values in (np.ones(len(seen)), left, left**2, noise[seen])
        )
        count = years.clip(2)
        mean = total / count
        scatter = (squares - count * mean**2) / (count - 1)
        error = np.maximum(scatter, usual / count) / count
        kept = 1 - (_SURE**2 * error / np.maximum(mean**2, 1e-12)) ** 2
        effects += np.where(group > 0, (mean * kept.clip(0) * (years > 1))[group], 0)
    return np.exp(effects)
