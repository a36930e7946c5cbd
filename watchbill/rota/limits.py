"""Limits on hours and nights, as what is left of each after the past."""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np

from watchbill.rota.brief import Brief
from watchbill.rota.people import Person, days_from, is_night, mean_weeks
from watchbill.rota.problem import FIRST_KIND, MINUTES, NO_LIMIT
from watchbill.settings.roster import reference_hours
from watchbill.week import Ints

NIGHTS = FIRST_KIND
_WEEK = timedelta(weeks=1)
_DAY = timedelta(days=1)


def limits_of(brief: Brief) -> tuple[Ints, Ints, Ints]:
    """`limited`, `since` and `most` of Tallies. A week that nobody knows of uses up its share."""
    rules, weeks = brief.rules, mean_weeks(brief.rules)

    def in_a_week(person: Person) -> float | None:
        hours = min(filter(None, (rules.max_weekly_hours, person.max_weekly_hours)), default=None)
        return hours and 60 * hours

    def mean(hours: float | None) -> Callable[[Person], float | None]:
        return lambda _: hours and 60 * hours

    reference = reference_hours(rules) if rules.reference_weeks else None
    # The tally, its most a week, the weeks that count, and the first day that does.
    limits: list[tuple[int, Callable[[Person], float | None], int, Callable[[date], date]]] = [
        (MINUTES, in_a_week, 1, brief.week_of),
        (
            MINUTES,
            mean(rules.mean_weekly_hours),
            weeks,
            lambda day: brief.week_of(day) - (weeks - 1) * _WEEK,
        ),
        (MINUTES, mean(reference), weeks, lambda day: day + _DAY - weeks * _WEEK),
        (NIGHTS, lambda person: person.max_nights, 1, lambda day: day + _DAY - _WEEK),
    ]
    since = np.array(
        [[(first(day) - brief.first).days for day in brief.days] for *_, first in limits]
    )
    most = np.full((len(brief.people), *since.shape), NO_LIMIT)
    back = days_from(brief.first + timedelta(int(since.min())), brief.first)[::-1]
    for n, person in enumerate(brief.people):
        past, unknown = brief.past(person), brief.unknown_weeks(person)
        posts = [past.get(day) for day in back]
        used = {
            MINUTES: np.cumsum([0, *(post.paid if post else 0 for post in posts)]),
            NIGHTS: np.cumsum([0, *(bool(post and is_night(post, rules)) for post in posts)]),
        }
        unknown_weeks = np.cumsum([0, *(brief.week_of(day) in unknown for day in back)]) // 7
        for limit, (tally, weekly, span, _) in enumerate(limits):
            if (allowed := weekly(person)) is not None:
                days = (-since[limit]).clip(0)
                left = allowed * (span - unknown_weeks[days]) - used[tally][days]
                most[n, limit] = np.floor(left + 1e-6).clip(0)
    return np.array([tally for tally, *_ in limits]), since.clip(0), most
