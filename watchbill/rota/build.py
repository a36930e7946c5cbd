"""Puts names on posts, and has the checker pass the rota.

A first search tries to fill every place. If it cannot, a second chooses which units go out. For
those units, a last one shares the work out anew, and keeps crews together.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from watchbill.errors import WatchbillError
from watchbill.rota.arrays import (
    LAPSE,
    OPEN,
    SURPLUS,
    last_options,
    line_of,
    posts_by_day,
    problem_of,
)
from watchbill.rota.check import Checker
from watchbill.rota.choices import BROKEN_PROMISE, PostsByDay
from watchbill.rota.crews import in_whole_units
from watchbill.rota.graph import FIRST_DUTY
from watchbill.rota.instance import Lines, RotaInstance, filled_places
from watchbill.rota.partners import partner_bonus
from watchbill.rota.problem import Options, Problem
from watchbill.rota.search import PlaceCosts, polish, solve
from watchbill.rota.shares import aims_of
from watchbill.rota.shortage import QueueNeed, Shortage
from watchbill.rota.stations import station_bonus
from watchbill.week import Floats, Ints

_CHANGE = 15.0  # the cost of a day that differs from the last rota, beside 1 for a preference
_REPAIR_CHANGE = 45.0  # so that fairness alone never moves a shift in a repair
_MUST_FILL = 1e4  # a place with nobody, where no wish may outweigh it
_RULES_FIRST = 100  # times the cost of a lapse or a broken promise, to outweigh any hour's minimum
_EFFORT_EACH, _USUAL_DAYS = 0.4e9, 42  # for each person, over so many days
_MOST_EFFORT, _REPAIR_EFFORT = 150e9, 0.8e9

Needs = Callable[[RotaInstance], Mapping[str, QueueNeed]]  # by queue. Slow, so seldom asked for.


def build_rota(
    instance: RotaInstance, is_repair: bool = False, needs: Needs | None = None
) -> Lines:
    """Everyone's shifts from the instance's first day. A repair is quicker, and changes less.

    The posts have no units yet, and where a rule keeps someone at work, a crew may be incomplete.
    """
    if not (instance.people and instance.places):
        return {person.name: {} for person in instance.people}
    instance = replace(instance, offered=in_whole_units(instance.offered, instance.crews))
    posts = posts_by_day(instance)
    if is_repair:
        change_cost, effort = _REPAIR_CHANGE, _REPAIR_EFFORT
    else:
        change_cost = _CHANGE
        effort = min(_EFFORT_EACH * len(instance.people) * len(posts) / _USUAL_DAYS, _MOST_EFFORT)
    problem = problem_of(instance, posts, change_cost)
    keeps_partners = not is_repair and any(len(crew.seats) > 1 for crew in instance.crews.values())

    keeps_stations = (
        not is_repair
        and bool(instance.stations)
        and any(person.station for person in instance.people)
    )
    is_refined = keeps_partners or keeps_stations

    start = np.array([last_options(instance, person, posts) for person in instance.people])
    assignment = solve(problem, effort / 2 if is_refined else effort, start)
    # No wish, and no fairness, may leave open a post that someone can lawfully take.
    chosen = polish(problem._replace(options=_urgent(problem.options)), assignment).lines
    places = problem.options.wanted
    if is_short := (problem.cover(chosen) < places).any():
        by_queue = needs(instance) if needs else {}
        shortage = Shortage(instance, posts, problem.options, by_queue, problem.cover(chosen))
        chosen = solve(_rules_first(problem), effort, chosen, shortage).lines
        places = shortage.whole_units(problem.cover(chosen))
    if is_short or is_refined:
        problem = _with_places(instance, posts, problem, places)
        if keeps_stations:
            bonus = station_bonus(instance, posts, _lines(instance, posts, chosen))
            problem = problem._replace(cost=problem.cost - bonus)
        if keeps_partners:
            bonus = partner_bonus(instance, posts, _lines(instance, posts, chosen))
            problem = problem._replace(cost=problem.cost - bonus)
        cover_costs = PlaceCosts(_urgent(problem.options))
        chosen = solve(problem, effort / 2, chosen, cover_costs).lines
    lines = _lines(instance, posts, chosen)
    _verify(instance, lines)
    return lines


def _lines(instance: RotaInstance, posts: PostsByDay, chosen: Ints) -> Lines:
    """By name, the posts of the options that are `chosen` for each [person, day]."""
    return {
        person.name: line_of(options, instance.days, posts)
        for person, options in zip(instance.people, chosen, strict=True)
    }


def _urgent(options: Options) -> Options:
    """The options, where a place with nobody costs more than all that anyone could wish."""
    return options._replace(under=options.under * _MUST_FILL / OPEN)


def _rules_first(problem: Problem) -> Problem:
    """The problem with lapses and broken promises so dear that no shortage can justify one."""
    arc_cost, cost = problem.graph.arc_cost, problem.cost
    arc_cost = np.where(arc_cost >= LAPSE, _RULES_FIRST * arc_cost, arc_cost)
    cost = np.where(cost >= BROKEN_PROMISE, _RULES_FIRST * cost, cost)
    return problem._replace(graph=problem.graph._replace(arc_cost=arc_cost), cost=cost)


def _with_places(
    instance: RotaInstance, posts: PostsByDay, problem: Problem, places: Floats
) -> Problem:
    """The problem with just these places by [day, option], and fair shares of only their work."""
    by_post = Counter(
        {
            post: int(places[day, option])
            for day, days_posts in enumerate(posts)
            for option, post in enumerate(days_posts, FIRST_DUTY)
        }
    )
    aim, weight = aims_of(replace(instance, places=+by_post))
    # Someone too many is only spare here, which is better than a lapse.
    over = problem.options.over * _MUST_FILL / SURPLUS
    return problem._replace(
        options=problem.options._replace(wanted=places, over=over),
        tallies=problem.tallies._replace(aim=aim, weight=weight),
    )


def _verify(instance: RotaInstance, lines: Lines) -> None:
    """Raises if the lines break a rule, other than by a lapse, or put too many people on a post."""
    broken = {
        fault.rule
        for person in instance.people
        for fault in Checker(instance, person).faults(lines[person.name])
        if not fault.is_lapse
    }
    if filled_places(lines) - instance.places:
        broken.add("the number on a shift")
    if broken:
        raise WatchbillError(
            f"The new rota would break {', '.join(sorted(broken))}, so the last one stays. This is "
            "a fault in Watchbill: please report it."
        )
