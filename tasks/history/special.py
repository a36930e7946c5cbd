"""Holidays and special dates: which days they are, and how busy the next one will be."""

from collections.abc import Collection
from datetime import date, timedelta

import numpy as np

from tasks.history.long_history import LongHistory
from watchbill.demand.horizon import DailyCalls, yearly_factors
from watchbill.demand.special import special_factors
from watchbill.settings import History
from watchbill.settings.calendars import holiday_names
from watchbill.week import Floats

_LOOK_BACK = timedelta(weeks=3 * 53 + 4)  # three of each, with the weeks around the first


def left_out(settings: History, first: date, last: date) -> dict[date, str]:
    """The status of each day that does not count towards the weekly shape."""
    holidays = holiday_names(settings.holidays, list(range(first.year, last.year + 1)))
    special = [day for group in settings.special for day in group.dates]
    special += [day for day in settings.closed if isinstance(day, date)]
    return (
        dict.fromkeys(holidays, "holiday")
        | dict.fromkeys(special, "special")
        | dict.fromkeys(settings.exclude, "excluded")
    )


def day_factors(
    settings: History, long: LongHistory, wanted: list[date], closed: Collection[date]
) -> Floats:
    """By [wanted day, hour]: times the usual calls. NaN with nothing to learn from."""
    since = long.first + timedelta(len(long.hourly)) - _LOOK_BACK
    holidays = holiday_names(settings.holidays, list(range(since.year, wanted[-1].year + 1)))
    odd = np.flatnonzero(~long.ordinary).tolist()
    factors = np.ones((len(wanted), 24))
    if holidays or settings.special:  # one that fell on Halloween must not learn Halloween's calls
        ordinary = DailyCalls(np.where(long.ordinary, long.daily, np.nan), long.first)
        hourly = long.hourly / yearly_factors(ordinary, 0).reshape(-1, 1)
    for row, day in zip(factors, wanted, strict=True):
        group = next((group for group in settings.special if day in group.dates), None)
        if day in closed:
            row[:] = 0
        elif group and group.factor is not None:
            row[:] = group.factor
        elif group or day in holidays:
            row[:] = np.nan
            same = [other for other, name in holidays.items() if name == holidays.get(day)]
            for kind, dates in enumerate([group.dates] if group else [same, list(holidays)]):
                kept = [
                    other for other in dates if other >= since and other not in settings.exclude
                ]
                earlier = [(other - long.first).days for other in kept]
                if (learnt := special_factors(hourly, earlier, odd, kind > 0)) is not None:
                    row[:] = learnt
                    break
    return factors
