"""Each person's fair share of hours, weekends and nights, with what they are owed from the past."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np

from watchbill.rota.brief import Brief
from watchbill.rota.people import Person, Post, days_from, is_night
from watchbill.settings.roster import RosterRules, weekend_start
from watchbill.week import Floats, ratio

_PAST_WEEKS = 26
# By tally: minutes, weekends, nights. Judgements: a debt is paid off over several rotas, and being
# a shift, a weekend or a night from one's share costs about as much as a lone day off.
_MOST_OWED = np.array([24 * 60, 2, 4])
_WEIGHTS = np.array([0.03 / 60**2, 1.0, 0.6])


def weekend_of(day: date, rules: RosterRules) -> date | None:
    """The first day of the weekend that holds it."""
    into = (day.weekday() - weekend_start(rules, 0)) % 7
    return day - timedelta(into) if into < 2 else None


def contract_hours(person: Person, days: Iterable[date]) -> float:
    """For these days, less leave. Leave counts on the weekdays that they can work."""
    present = sum(day.weekday() in person.weekdays and not person.is_away(day) for day in days)
    return person.weekly_hours * present / len(person.weekdays)


def aims_of(brief: Brief) -> tuple[Floats, Floats]:
    """`aim` and `weight` of Tallies, which count at the end of each week."""
    aim = np.zeros((len(brief.people), len(brief.days), len(_WEIGHTS)))
    weight, week = np.zeros(aim.shape), brief.week_of(brief.first)
    owed = np.zeros((len(brief.people), len(_WEIGHTS)))
    can = np.array([_can_work(brief, person) for person in brief.people])
    for back in range(_PAST_WEEKS + 1):
        first = week - timedelta(weeks=back)
        days = days_from(first, min(first + timedelta(7), brief.first))
        lines = [brief.last(person) for person in brief.people]
        worked = np.array(
            [_tally([own[d] for d in days if d in own], brief.rules) for own in lines]
        )
        known = np.array([brief.was_rostered(person, first) for person in brief.people])
        owed += _shared(brief, days, worked.sum(axis=0), can * known[:, None]) - worked
    due = owed.clip(-_MOST_OWED, _MOST_OWED)
    for first in days_from(week, brief.stop)[::7]:
        days = days_from(max(first, brief.first), first + timedelta(7))
        places = Counter(
            {post: n for post, n in brief.places.items() if brief.week_of(post.day) == first}
        )
        total = _tally(list(places.elements()), brief.rules)
        on_weekend = Counter(p.day for p in places.elements() if weekend_of(p.day, brief.rules))
        total[1] = max(on_weekend.values(), default=0)
        due = due + _shared(brief, days, total, can)
        end = (days[-1] - brief.first).days
        aim[:, end], weight[:, end] = due, _WEIGHTS
    return aim, weight


def _can_work(brief: Brief, person: Person) -> tuple[bool, bool, bool]:
    posts = [post for post in brief.places if not person.obstacle(post)]
    nights = person.max_nights != 0 and any(is_night(post, brief.rules) for post in posts)
    return bool(posts), any(weekend_of(post.day, brief.rules) for post in posts), nights


def _tally(posts: list[Post], rules: RosterRules) -> Floats:
    weekends = {weekend_of(post.day, rules) for post in posts} - {None}
    nights = sum(is_night(post, rules) for post in posts)
    return np.array([sum(post.paid for post in posts), len(weekends), nights], float)


def _shared(brief: Brief, days: list[date], total: Floats, can: Floats) -> Floats:
    """In proportion to the contracts of those who can work each."""
    claims = np.array([contract_hours(person, days) for person in brief.people])[:, None] * can
    return total * ratio(claims, claims.sum(axis=0))
