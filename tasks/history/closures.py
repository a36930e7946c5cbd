"""The days on which a service is closed: those that the settings state, and holidays like before.

An empty day may also be a gap in the log, and a wrong closure leaves nobody on duty. So one is
learnt only from holidays, only more than once, and only where other days are seldom empty.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from tasks.history.long_history import LongHistory
from watchbill.demand.special import usual_calls
from watchbill.settings import History
from watchbill.settings.calendars import holiday_names
from watchbill.settings.history import HOLIDAYS
from watchbill.week import stretches_of

# These are judgements.
_NO_CHANCE = 10  # usual calls, of which some would surely have come
_STRAY_SHARE = 0.02  # of the usual calls, which may still ring while it is closed
_LEAST_CLOSURES = 2
_ALWAYS_CLOSED = 3  # closures with no holiday worked, from which any new holiday is one too
_RARER = 3  # times, that other days must be empty


@dataclass(frozen=True)
class Closures:
    """A service's closed days: those in the settings, and those learnt from the log."""

    stated: frozenset[date] = frozenset()
    learnt: frozenset[date] = frozenset()

    @property
    def days(self) -> frozenset[date]:
        return self.stated | self.learnt


def find_closures(settings: History, long: LongHistory, days: list[date]) -> Closures:
    """Which of `days` are closed: by the settings, or as holidays that were closed before.

    A special date with a factor above 0 never is.
    """
    holidays = holiday_names(settings.holidays, list(range(long.first.year, days[-1].year + 1)))
    factors = {day: group.factor for group in settings.special for day in group.dates}
    stated = {day for day in days if day in settings.closed or factors.get(day) == 0}
    if HOLIDAYS in settings.closed:
        stated |= {day for day in days if day in holidays and day not in factors}
    undecided = [
        day for day in days if day in holidays and day not in stated and day not in factors
    ]
    if not undecided:
        return Closures(frozenset(stated))
    was_closed = _past_holidays(long, set(holidays) - set(settings.exclude))
    # Of holidays with the same name, the latest counts.
    by_name = {_base_name(holidays[day]): closed for day, closed in was_closed.items()}
    always = len(was_closed) >= _ALWAYS_CLOSED and all(was_closed.values())
    learnt = {day for day in undecided if by_name.get(_base_name(holidays[day]), always)}
    return Closures(frozenset(stated), frozenset(learnt))


def _past_holidays(long: LongHistory, holidays: set[date]) -> dict[date, bool]:
    """Whether the service was closed on each past holiday that fell on a working day.

    The oldest comes first, and one in a gap in the log is left out. The result is empty if closures
    are too few, or if holidays are not empty far more often than other days.
    """
    days = [long.first + timedelta(offset) for offset in range(len(long.counted))]
    is_holiday = np.array([day in holidays for day in days])
    usual = usual_calls(np.where(long.ordinary, long.daily, np.nan))
    logged = np.flatnonzero(long.counted)
    index = np.arange(len(days))
    inside = (index > logged.min(initial=len(days))) & (index < logged.max(initial=0))
    # A working day lies inside the log, and usually has too many calls to be empty by chance.
    working = inside & (usual >= _NO_CHANCE)
    empty = working & (long.counted <= _STRAY_SHARE * usual)

    closed = np.zeros(len(days), bool)
    closures = 0
    # A weekend joins the empty days on either side of it into one stretch.
    for first, stop in stretches_of(empty | ~working):
        holidays_empty = empty[first:stop] & is_holiday[first:stop]
        # One more day may bridge a holiday and a weekend. With more, it is a gap in the log.
        if holidays_empty.any() and empty[first:stop].sum() - holidays_empty.sum() <= 1:
            closed[first:stop] = holidays_empty
            closures += 1
    decided = closed | (working & is_holiday & ~empty)
    if closures < _LEAST_CLOSURES:
        return {}
    if closed[decided].mean() < _RARER * empty[working & ~is_holiday].mean():
        return {}
    return {days[day]: bool(closed[day]) for day in np.flatnonzero(decided)}


def _base_name(name: str) -> str:
    """A holiday's name without its note, so that "Christmas Day (observed)" is "Christmas Day"."""
    return name.partition(" (")[0]
