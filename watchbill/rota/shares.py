"""Each person's fair share of hours, weekends and nights, with what they are owed from the past."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np

from watchbill.rota.instance import RotaInstance
from watchbill.rota.people import Person, Post, days_from, is_night
from watchbill.rota.problem import WEEKENDS
from watchbill.settings.roster import RosterRules, weekend_start
from watchbill.week import Flags, Floats, ratio

_PAST_WEEKS = 26
# By tally: minutes, weekends, nights. Judgements: a debt is paid off over several rotas, and being
# a shift, a weekend or a night from one's share costs about as much as a lone day off.
_MOST_OWED = np.array([24 * 60, 2, 4])
_WEIGHTS = np.array([0.03 / 60**2, 1.0, 0.6])


def weekend_of(day: date, rules: RosterRules) -> date | None:
    """The first day of the weekend that holds `day`, or None if it is not at a weekend."""
    days_into_weekend = (day.weekday() - weekend_start(rules, 0)) % 7
    return day - timedelta(days_into_weekend) if days_into_weekend < 2 else None


def contract_hours(person: Person, days: Iterable[date]) -> float:
    """The hours that a person's contract gives for these days, less their leave.

    A week's hours are spread evenly over the weekdays on which they can work.
    """
    present = sum(day.weekday() in person.weekdays and not person.is_away(day) for day in days)
    return person.weekly_hours * present / len(person.weekdays)


def aims_of(instance: RotaInstance) -> tuple[Floats, Floats]:
    """Each person's aims for minutes, weekends and nights, and the weights of missing them.

    At the end of each week, a person's aim is their share of the work so far, plus what they are
    owed from the past. Other days have no weight. Both arrays are by [person, day, tally].
    """
    aim = np.zeros((len(instance.people), len(instance.days), len(_WEIGHTS)))
    weight = np.zeros(aim.shape)
    can_work = np.array([_can_work(instance, person) for person in instance.people])
    due = _owed(instance, can_work).clip(-_MOST_OWED, _MOST_OWED)
    for week in days_from(instance.week_of(instance.first), instance.stop)[::7]:
        days = days_from(max(week, instance.first), week + timedelta(7))
        due = due + _shares(instance, days, _work_in_week(instance, week), can_work)
        last_day = (days[-1] - instance.first).days
        aim[:, last_day], weight[:, last_day] = due, _WEIGHTS
    return aim, weight


def _owed(instance: RotaInstance, can_work: Flags) -> Floats:
    """How far each person fell short of their share in the past weeks, by [person, tally]."""
    owed = np.zeros(can_work.shape)
    lines = [instance.last_line(person) for person in instance.people]
    for weeks_back in range(_PAST_WEEKS + 1):
        week = instance.week_of(instance.first) - timedelta(weeks=weeks_back)
        days = days_from(week, min(week + timedelta(7), instance.first))
        posts_by_person = ([line[day] for day in days if day in line] for line in lines)
        worked = np.array([_totals(posts, instance.rules) for posts in posts_by_person])
        was_rostered = np.array([instance.was_rostered(person, week) for person in instance.people])
        takes_part = can_work & was_rostered[:, None]
        owed += _shares(instance, days, worked.sum(axis=0), takes_part) - worked
    return owed


def _work_in_week(instance: RotaInstance, week: date) -> Floats:
    """The paid minutes, weekends and nights that the week's places add up to."""
    posts = [post for post in instance.places.elements() if instance.week_of(post.day) == week]
    totals = _totals(posts, instance.rules)
    # As few people work the weekend as its busier day needs.
    by_weekend_day = Counter(post.day for post in posts if weekend_of(post.day, instance.rules))
    totals[WEEKENDS] = max(by_weekend_day.values(), default=0)
    return totals


def _can_work(instance: RotaInstance, person: Person) -> tuple[bool, bool, bool]:
    """Whether the person can work any of the posts, any at a weekend, and any at night."""
    posts = [post for post in instance.places if not person.obstacle(post)]
    weekends = any(weekend_of(post.day, instance.rules) for post in posts)
    nights = person.max_nights != 0 and any(is_night(post, instance.rules) for post in posts)
    return bool(posts), weekends, nights


def _totals(posts: list[Post], rules: RosterRules) -> Floats:
    """The paid minutes, weekends and nights of someone who works these posts."""
    weekends = {weekend_of(post.day, rules) for post in posts} - {None}
    nights = sum(is_night(post, rules) for post in posts)
    return np.array([sum(post.paid for post in posts), len(weekends), nights], float)


def _shares(instance: RotaInstance, days: list[date], totals: Floats, takes_part: Flags) -> Floats:
    """Splits each tally's total among those who take part in it, by their contracts for `days`.

    Contracts are less leave, so nobody owes the work that was done while they were away.
    `takes_part` and the result are by [person, tally].
    """
    hours = np.array([contract_hours(person, days) for person in instance.people])
    claims = hours[:, None] * takes_part
    # Leave on a weekday is no reason to work fewer weekends, and leave at one is not made up for.
    if weekend := [day for day in days if weekend_of(day, instance.rules)]:
        weekend_claims = [
            person.weekly_hours * sum(not person.is_away(day) for day in weekend)
            for person in instance.people
        ]
        claims[:, WEEKENDS] = weekend_claims * takes_part[:, WEEKENDS]
    return totals * ratio(claims, claims.sum(axis=0))
