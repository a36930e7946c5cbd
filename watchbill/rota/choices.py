"""What each person may do on each day, and what that costs them whatever others work."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from watchbill.rota.crews import is_junior_seat, unit_posts
from watchbill.rota.graph import AWAY, FIRST_DUTY, OFF
from watchbill.rota.instance import RotaInstance
from watchbill.rota.people import Person, Post, refuses
from watchbill.settings.crew import SPARE
from watchbill.settings.roster import RosterRules
from watchbill.settings.values import minutes
from watchbill.week import Floats

# Costs, beside about 1 for a preference.
_DEAREST = 0.5  # a shift of the best paid person, if the others cost nothing
_OTHER_SEAT = 3.0  # than in the last rota, on the same shift
_JUNIOR_SEAT = 8.0
_REQUEST = 40.0  # one that is refused, with a weight of 1
_SPARE = 100.0  # a shift in no unit
_SPLIT_UNIT = 20.0  # on top of that, for someone whose published unit is still whole
BROKEN_PROMISE = 1e6  # a shift taken away on a fixed day, or from a team's cycle

_MOST_WEIGHT = 4  # of a request; larger weights are scaled down together

PostsByDay = Sequence[Sequence[Post]]  # each day's options from FIRST_DUTY on


def option_costs(instance: RotaInstance, posts: PostsByDay, change_cost: float) -> Floats:
    """The cost of each [person, day, option], which is infinite where they may not take it.

    A day that differs from the last rota costs `change_cost`.
    """
    shape = len(instance.people), len(posts), FIRST_DUTY + max(map(len, posts))
    cost = np.full(shape, np.inf)
    for person, persons_cost in zip(instance.people, cost, strict=True):
        _allow_options(persons_cost, instance, person, posts, change_cost)
    _prefer_the_cheaper(cost, instance)
    _keep_units_whole(cost, instance, posts)
    _add_requests(cost, instance, posts)
    return cost


def _allow_options(
    cost: Floats, instance: RotaInstance, person: Person, posts: PostsByDay, change_cost: float
) -> None:
    """Writes into `cost` [day, option] what each option that the person may take costs.

    That is nothing where it keeps to the last rota. On a fixed day they may only keep their shift,
    lose it, or take an offered post on a day off. Every day of a team's member is fixed.
    """
    last_line, bound_to = instance.last_line(person), instance.bound_line(person)
    fixed, pinned = instance.fixed.get(person.name, ()), instance.pinned.get(person.name, ())
    is_member = person.name in instance.team_lines
    seat_costs = _seat_costs(instance, person)
    for day, days_posts, days_cost in zip(instance.days, posts, cost, strict=True):
        last_post, bound_post = last_line.get(day), bound_to.get(day)
        cost_of_change = change_cost if instance.was_rostered(person, day) else 0.0
        resting = AWAY if person.is_away(day) else OFF
        if bound_post:
            days_cost[resting] = BROKEN_PROMISE
        else:
            days_cost[resting] = cost_of_change if last_post else 0.0
        for option, post in enumerate(days_posts, FIRST_DUTY):
            if bound_post:
                may_move = is_member or post.queue in instance.crews  # to another seat of the shift
                is_allowed = post == bound_post or (may_move and post.shift == bound_post.shift)
            elif is_member or post.seat == SPARE:
                is_allowed = False
            else:
                is_allowed = day not in fixed or bool(instance.offered[post] and day not in pinned)
            if not is_allowed or person.obstacle(post):
                continue
            if not is_member and _is_too_long(post, instance.rules):
                continue
            days_cost[option] = seat_costs.get((post.queue, post.seat), 0.0)
            if not (last_post and last_post.shift == post.shift):
                days_cost[option] += cost_of_change
            elif last_post.seat != post.seat:
                days_cost[option] += _OTHER_SEAT


def _seat_costs(instance: RotaInstance, person: Person) -> dict[tuple[str, str], float]:
    """By queue and seat, the cost of those seats that the person should take only if it helps."""
    costs = {}
    for queue, crew in instance.crews.items():
        costs[queue, SPARE] = _SPARE
        for seat in (*crew.seats, *crew.cover, ""):
            if is_junior_seat(person, queue, seat, crew):
                costs[queue, seat] = _JUNIOR_SEAT
    return costs


def _prefer_the_cheaper(cost: Floats, instance: RotaInstance) -> None:
    """Adds a little to each shift of the better paid, which decides only where all else is even."""
    hourly = np.array([person.hourly for person in instance.people])
    if hourly.any():
        above_least = (hourly - hourly[hourly > 0].min()).clip(0) / hourly.max()
        cost[:, :, FIRST_DUTY:] += _DEAREST * above_least[:, None, None]


def _keep_units_whole(cost: Floats, instance: RotaInstance, posts: PostsByDay) -> None:
    """Adds to `cost` [person, day, option], so that it is the broken unit that is stood down."""
    lines = instance.workable_lines()
    riders = Counter((day, post.unit) for line in lines.values() for day, post in line.items())
    for person, persons_cost in zip(instance.people, cost, strict=True):
        for day, days_posts, days_cost in zip(instance.days, posts, persons_cost, strict=True):
            held = lines[person.name].get(day)
            if (
                held
                and held.unit
                and riders[day, held.unit] == len(unit_posts(held, instance.crews))
            ):
                for option, post in enumerate(days_posts, FIRST_DUTY):
                    if post.seat == SPARE:
                        days_cost[option] += _SPLIT_UNIT


def _is_too_long(post: Post, rules: RosterRules) -> bool:
    """Whether nobody may work the post: it is over max_shift, or over break_after with no break."""
    if rules.max_shift and post.length - post.excused_minutes > minutes(rules.max_shift):
        return True
    if post.break_minutes or not rules.break_after:
        return False
    return post.length > minutes(rules.break_after)


def _add_requests(cost: Floats, instance: RotaInstance, posts: PostsByDay) -> None:
    """Adds the cost of each request to the options that refuse it, in [person, day, option]."""
    weights = [weight for person in instance.people for weight in person.requests.values()]
    scale = max(1, max(weights, default=0) / _MOST_WEIGHT)
    longest = max((post.last_day - post.day).days for post in instance.places)
    for person, persons_cost in zip(instance.people, cost, strict=True):
        for (day, wish), weight in person.requests.items():
            wished_day, refusal = (day - instance.first).days, _REQUEST * weight / scale
            if 0 <= wished_day < len(posts) and refuses(None, day, wish, instance.rules):
                persons_cost[wished_day, :FIRST_DUTY] += refusal
            for number in range(max(wished_day - longest, 0), min(wished_day + 1, len(posts))):
                for option, post in enumerate(posts[number], FIRST_DUTY):
                    if refuses(post, day, wish, instance.rules):
                        persons_cost[number, option] += refusal
