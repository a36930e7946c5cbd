"""The solver's limits on hours and nights, as what is left of each after the past."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from watchbill.rota.instance import RotaInstance
from watchbill.rota.people import Person, days_from, is_night, mean_weeks
from watchbill.rota.problem import FIRST_KIND, MINUTES, NO_LIMIT
from watchbill.settings.roster import reference_hours
from watchbill.week import Ints

NIGHTS = FIRST_KIND  # the tally of night shifts
_WEEK = timedelta(weeks=1)
_DAY = timedelta(days=1)


class _WindowLimit(NamedTuple):
    """A limit on what a tally gains in a window of days. One such window ends on each day."""

    tally: int
    weeks: int  # how many weeks' allowance a window has
    first_days: list[date]  # by the window's last day
    most_a_week: list[float | None]  # by person; None for no limit


def limits_of(instance: RotaInstance) -> tuple[Ints, Ints, Ints]:
    """The arrays `limited`, `since` and `most` of Tallies.

    Where a window begins before the instance does, what the person worked then is taken off its
    allowance. A week that no rota covers is taken to have used up its whole share.
    """
    limits = _window_limits(instance)
    since = np.array(
        [[(day - instance.first).days for day in limit.first_days] for limit in limits]
    )
    past_days_in_window = (-since).clip(0)
    most = np.full((len(instance.people), *since.shape), NO_LIMIT)
    for person_number, person in enumerate(instance.people):
        used, unknown_weeks = _past_totals(instance, person, int(past_days_in_window.max()))
        for limit_number, limit in enumerate(limits):
            most_a_week = limit.most_a_week[person_number]
            if most_a_week is not None:
                days = past_days_in_window[limit_number]
                left = most_a_week * (limit.weeks - unknown_weeks[days]) - used[limit.tally][days]
                most[person_number, limit_number] = np.floor(left + 1e-6).clip(0)
    return np.array([limit.tally for limit in limits]), since.clip(0), most


def _window_limits(instance: RotaInstance) -> list[_WindowLimit]:
    """The limits of max_weekly_hours, mean_weekly_hours, reference_weeks and max_nights."""
    rules, people, days = instance.rules, instance.people, instance.days
    weeks = mean_weeks(rules)
    hours_in_reference_period = reference_hours(rules) if rules.reference_weeks else None
    return [
        _WindowLimit(
            MINUTES,
            weeks=1,
            first_days=[instance.week_of(day) for day in days],
            most_a_week=[
                _least_in_minutes(rules.max_weekly_hours, person.max_weekly_hours)
                for person in people
            ],
        ),
        _WindowLimit(
            MINUTES,
            weeks=weeks,
            first_days=[instance.week_of(day) - (weeks - 1) * _WEEK for day in days],
            most_a_week=[_least_in_minutes(rules.mean_weekly_hours)] * len(people),
        ),
        _WindowLimit(
            MINUTES,
            weeks=weeks,
            first_days=[day + _DAY - weeks * _WEEK for day in days],
            most_a_week=[_least_in_minutes(hours_in_reference_period)] * len(people),
        ),
        _WindowLimit(
            NIGHTS,
            weeks=1,
            first_days=[day + _DAY - _WEEK for day in days],
            most_a_week=[person.max_nights for person in people],
        ),
    ]


def _least_in_minutes(*limits_in_hours: float | None) -> float | None:
    """The strictest of some limits on hours, in minutes. None if none of them is set."""
    return min((60 * hours for hours in limits_in_hours if hours), default=None)


def _past_totals(instance: RotaInstance, person: Person, days: int) -> tuple[dict[int, Ints], Ints]:
    """What the person worked just before the instance, by tally, and the weeks that are unknown.

    Item n of each array is for the last n days, with n from 0 to `days`.
    """
    latest_first = days_from(instance.first - timedelta(days), instance.first)[::-1]
    past_line, unknown_weeks = instance.past_line(person), instance.unknown_weeks(person)
    posts = [past_line.get(day) for day in latest_first]
    used = {
        MINUTES: np.cumsum([0, *(post.paid if post else 0 for post in posts)]),
        NIGHTS: np.cumsum([0, *(bool(post and is_night(post, instance.rules)) for post in posts)]),
    }
    unknown_days = np.cumsum([0, *(instance.week_of(day) in unknown_weeks for day in latest_first)])
    return used, unknown_days // 7
