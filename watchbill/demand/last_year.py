"""Holds the year ahead against the whole of the last one, so that a few weeks cannot set its level.

The course starts from where calls are now. Last year's mean, with its growth, does not care how the
last weeks went. Months ahead, the middle of the two is seldom as far out as either.
"""

import numpy as np

from watchbill.demand.course import Course
from watchbill.week import Floats

_YEAR = 52  # weeks
# These were chosen on four long series, from origins in every month.
_SHARE = 0.5  # that last year has in the weeks far ahead
_PRESENT_LEFT = 0.85  # of the present level's hold on the forecast, after each week
_CHANCE_GROWTH = 0.03  # a year: growth of this size counts half, as it seldom goes on
# A jump is a new level once it has lasted so many weeks, or at once if it is this large in logs.
_LASTED_WEEKS, _PLAIN_JUMP = 4, 0.2


def towards_last_year(course: Course, past: int, weeks: int) -> Floats:
    """What to add to the log of each week to come, to draw it to last year's, with growth.

    The pull is 0 in the first of the `weeks`, and grows. There is none if the `past` weeks of
    history are under a year, or hold a new level.
    """
    if past < _YEAR or any(_is_new_level(course, past, week) for week in course.breaks):
        return np.zeros(weeks)
    logs = course.level + course.season
    last_year = logs[past - _YEAR : past].mean()
    growth = course.steady[past - 1] - course.steady[past - _YEAR]
    if past >= 2 * _YEAR and all(week < past - 2 * _YEAR for week in course.breaks):
        growth = last_year - logs[past - 2 * _YEAR : past - _YEAR].mean()
    # Shrink a growth that is small enough to be chance.
    growth *= growth**2 / (growth**2 + _CHANCE_GROWTH**2)
    # The course may reach less than a year ahead. Its last level then stands for the other weeks.
    level = np.pad(course.level[past:], (0, _YEAR), mode="edge")[:_YEAR]
    gap = last_year + growth - level.mean() - course.season[past - _YEAR : past].mean()
    return _SHARE * gap * (1 - _PRESENT_LEFT ** np.arange(weeks))


def _is_new_level(course: Course, past: int, week: int) -> bool:
    """Whether the jump in `week` is recent, and lasting or large: then last year is no guide."""
    # Measured from two weeks before, as the jump may have begun within the week before `week`.
    size = course.level[past] - course.level[max(0, week - 2)]
    return week > past - _YEAR and (past - week >= _LASTED_WEEKS or abs(size) >= _PLAIN_JUMP)
