"""Holidays and special dates: which days they are, and how busy the next one will be."""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np

from watchbill.demand.special import special_factors
from watchbill.settings import History
from watchbill.settings.calendars import holiday_names
from watchbill.week import DAY_MINUTES, Floats

LOOK_BACK = timedelta(weeks=3 * 53 + 4)

# Gives the first day, and calls by [day, hour] with NaN for no data, up to the planned week.
LongHistory = Callable[[], tuple[date, Floats]]


def left_out(settings: History, first: date, last: date) -> dict[date, str]:
    """The status of each day that does not count towards the weekly shape."""
    holidays = holiday_names(settings.holidays, list(range(first.year, last.year + 1)))
    special = [day for group in settings.special for day in group.dates]
    return (
        dict.fromkeys(holidays, "holiday")
        | dict.fromkeys(special, "special")
        | dict.fromkeys(settings.exclude, "excluded")
    )


def week_factors(settings: History, week: date, long_history: LongHistory) -> tuple[Floats, int]:
    """The factor on each minute's calls from Monday, and the days with nothing to learn from."""
    planned = [week + timedelta(n) for n in range(7)]
    years = list(range((week - LOOK_BACK).year, planned[-1].year + 1))
    holidays = holiday_names(settings.holidays, years)
    factors, unlearnt = np.ones((7, 24)), 0
    for day in planned:
        group = next((group for group in settings.special if day in group.dates), None)
        if group and group.factor is not None:
            factors[day.weekday()] = group.factor
        elif group or day in holidays:
            first, hourly = long_history()
            odd = [(other - first).days for other in left_out(settings, first, week)]
            same = [other for other, name in holidays.items() if name == holidays.get(day)]
            for kind, dates in enumerate([group.dates] if group else [same, list(holidays)]):
                earlier = [(other - first).days for other in dates if other not in settings.exclude]
                learnt = special_factors(hourly, earlier, odd, cautious=kind > 0)
                if learnt is not None:
                    factors[day.weekday()] = learnt
                    break
            else:
                unlearnt += 1
    return factors.ravel().repeat(DAY_MINUTES // 24), unlearnt
