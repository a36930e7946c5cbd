"""Puts names on posts: turns a brief into numbers, solves, and has the checker pass the answer."""

from collections import Counter
from datetime import timedelta

import numpy as np

from watchbill.errors import WatchbillError
from watchbill.roster.preferences import WEIGHTS
from watchbill.roster.states import GRAINS, Duty, Moves
from watchbill.rota.brief import Brief, Lines
from watchbill.rota.check import Checker
from watchbill.rota.graph import AWAY, FIRST_DUTY, OFF, Graph, Place, Tastes, after, build_graph
from watchbill.rota.limits import NIGHTS, limits_of
from watchbill.rota.people import Person, Post, days_from, grants, is_night
from watchbill.rota.problem import Options, Problem, Tallies
from watchbill.rota.search import polish, solve
from watchbill.rota.shares import aims_of, weekend_of
from watchbill.settings.values import minutes
from watchbill.week import Floats, Ints

# What each costs, beside about 1 for a taste. Each is meant to outweigh a few of the one before.
_CHANGE, _REQUEST, _OPEN = 15.0, 40.0, 200.0
_MUST_FILL, _LAPSE, _SURPLUS, _BROKEN_PROMISE = 1e4, 3e4, 1e5, 1e6
_REPAIR_CHANGE = 45.0  # so that fairness alone never moves a shift in a repair
_MOST_WEIGHT = 4  # of a request; larger weights are scaled down together
_EFFORT_EACH, _MOST_EFFORT, _REPAIR_EFFORT = 0.4e9, 150e9, 0.8e9
_EASY_NODES = 1200  # on one day; with more, the weekly rest's deadline is rounded down
_LOOK_BACK = timedelta(weeks=5)

_Posts = list[list[Post]]  # by day; option FIRST_DUTY + n is the day's nth


def build_rota(brief: Brief, is_repair: bool = False) -> Lines:
    """Everyone's shifts from the brief's first day."""
    posts: _Posts = [[] for _ in brief.days]
    for post in sorted(brief.places):
        posts[(post.day - brief.first).days].append(post)
    if not (brief.people and brief.places):
        return {person.name: {} for person in brief.people}
    graph, options = _graph_and_options(brief, posts)
    change = _REPAIR_CHANGE if is_repair else _CHANGE
    start = np.array([_start(brief, person, posts) for person in brief.people])
    cost = np.array(
        [_costs(brief, own, posts, change, options.wanted.shape) for own in brief.people]
    )
    tallies = Tallies(*aims_of(brief), *limits_of(brief), np.zeros(len(cost), np.int64))
    problem = Problem(graph, options, tallies, cost)
    effort = min(_EFFORT_EACH * len(cost) * len(posts) / 42, _MOST_EFFORT)
    found = solve(problem, _REPAIR_EFFORT if is_repair else effort, start=start)
    # No wish, and no fairness, may leave open a post that someone can lawfully take.
    urgent = options._replace(under=options.under * _MUST_FILL / _OPEN)
    chosen = polish(problem._replace(options=urgent), found).lines
    lines = {
        person.name: {
            day: own[option - FIRST_DUTY]
            for day, own, option in zip(brief.days, posts, line, strict=True)
            if option >= FIRST_DUTY
        }
        for person, line in zip(brief.people, chosen, strict=True)
    }
    _verify(brief, lines)
    return lines


def _verify(brief: Brief, lines: Lines) -> None:
    faults = (own for p in brief.people for own in Checker(brief, p).faults(lines[p.name]))
    broken = {fault.rule for fault in faults if not fault.is_lapse}
    if Counter(post for line in lines.values() for post in line.values()) - brief.places:
        broken.add("the number on a shift")
    if broken:
        raise WatchbillError(
            f"The new rota would break {', '.join(sorted(broken))}, so the last one stays. This is "
            "a fault in Watchbill: please report it."
        )


def _graph_and_options(brief: Brief, posts: _Posts) -> tuple[Graph, Options]:
    first = min(brief.places)
    ahead = first.start - first.start_utc

    def duty(post: Post) -> Duty:
        start = post.true_start(ahead)
        day = (post.day - brief.first + _LOOK_BACK).days
        return Duty(day, start, post.length, 0, 1, post.clock - start)

    duties = [sorted(set(map(duty, own))) for own in posts]
    pattern, paid, kind = np.zeros((3, len(posts), FIRST_DUTY + max(map(len, posts))), np.int64)
    wanted = np.zeros(pattern.shape)
    pattern[:, AWAY] = AWAY
    kept = _kept(brief)
    for day, own in enumerate(posts):
        for n, post in enumerate(own, FIRST_DUTY):
            pattern[day, n] = FIRST_DUTY + duties[day].index(duty(post))
            paid[day, n], kind[day, n] = post.paid, NIGHTS * is_night(post, brief.rules)
            wanted[day, n] = brief.places[post]
            if post in brief.offered:  # a place that was vacated is not on offer
                wanted[day, n] = min(brief.places[post], kept[post] + brief.offered[post])
    under, over = (np.where(wanted > 0, cost, 0.0) for cost in (_OPEN, _SURPLUS))
    options = Options(pattern, paid, kind, wanted, under, over)

    back = days_from(brief.first - _LOOK_BACK, brief.first)
    lines = [brief.last(person) for person in brief.people]
    pasts = [[duty(line[day]) if day in line else None for day in back] for line in lines]
    every = [own for days in duties for own in days] + [
        own for days in pasts for own in days if own
    ]
    weekends = {n for n, day in enumerate(brief.days, 0) if weekend_of(day, brief.rules) == day}
    weekends |= {-1} if weekend_of(brief.first, brief.rules) == back[-1] else set()
    # Rounding must not unsettle what was promised, so it begins after the last such day.
    promised = max((day for own in brief.fixed.values() for day in own), default=back[-1])
    exact = (max(promised, back[-1]) - back[0]).days + 1
    rules = brief.rules.model_copy(update={"max_weekly_hours": None})  # a tally keeps that
    liked = [own / 3 * (name in rules.prefer) for name, own in WEIGHTS.items()]
    tastes = Tastes(*liked)._replace(lapse=_LAPSE)
    for grain in GRAINS:
        moves = Moves(every, rules, grain, len(back) + len(posts) + 1, exact)
        starts = []
        for person, past in zip(brief.people, pasts, strict=True):
            place, unknown = Place(moves, moves.fresh(0)), brief.unknown_weeks(person)
            for n, (date, worked) in enumerate(zip(back, past, strict=True), 1):
                place = after(place, worked, person.is_away(date))
                if brief.week_of(date) in unknown:
                    place = Place(moves, moves.fresh(n))
            starts.append(place)
        limits = [
            np.inf if grain == GRAINS[-1] or n < exact + 7 - len(back) else _EASY_NODES
            for n in range(len(posts))
        ]
        if graph := build_graph(starts, duties, weekends, tastes, limits):
            break
    assert graph
    return graph, options


def _kept(brief: Brief) -> Counter[Post]:
    return Counter(
        post
        for person in brief.people
        for day, post in brief.last(person).items()
        if day >= brief.first and not person.obstacle(post)
    )


def _start(brief: Brief, person: Person, posts: _Posts) -> Ints:
    """What they had before."""
    last = brief.last(person)
    return np.array(
        [
            FIRST_DUTY + own.index(last[day])
            if last.get(day) in own
            else AWAY * person.is_away(day)
            for day, own in zip(brief.days, posts, strict=True)
        ]
    )


def _costs(
    brief: Brief, person: Person, posts: _Posts, change: float, shape: tuple[int, ...]
) -> Floats:
    rules, last, fixed = brief.rules, brief.last(person), brief.fixed.get(person.name, ())
    longest = minutes(rules.max_shift) if rules.max_shift else np.inf
    unbroken = minutes(rules.break_after) if rules.break_after else np.inf
    cost, pinned = np.full(shape, np.inf), brief.pinned.get(person.name, ())
    for n, (day, own) in enumerate(zip(brief.days, posts, strict=True)):
        had, moved = last.get(day), change * brief.was_rostered(person, day)
        is_promised = day in fixed and had is not None and not person.obstacle(had)
        idle = _BROKEN_PROMISE if is_promised else moved * (had is not None)
        cost[n, AWAY if person.is_away(day) else OFF] = idle
        for option, post in enumerate(own, FIRST_DUTY):
            too_long = post.length > (longest if post.break_minutes else min(longest, unbroken))
            may_add = brief.offered[post] and not (is_promised or day in pinned)
            barred = post != had and day in fixed and not may_add
            if not (barred or too_long or person.obstacle(post)):
                cost[n, option] = 0 if had and had.shift == post.shift else moved
    heaviest = max((max(p.requests.values(), default=0) for p in brief.people), default=0)
    for (day, wish), weight in person.requests.items():
        if 0 <= (n := (day - brief.first).days) < len(posts):
            missed = [not grants(post, wish, rules) for post in (None, None, *posts[n])]
            scale = _REQUEST * weight / max(1, heaviest / _MOST_WEIGHT)
            cost[n, : len(missed)] += scale * np.array(missed)
    return cost
