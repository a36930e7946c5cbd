"""Puts names on posts: turns an instance into arrays, solves, and has the checker pass the rota."""

from datetime import date, timedelta

import numpy as np

from watchbill.errors import WatchbillError
from watchbill.roster.preferences import preference_costs
from watchbill.roster.states import GRAINS, Duty, Transitions
from watchbill.rota.check import Checker
from watchbill.rota.graph import (
    AWAY,
    FIRST_DUTY,
    OFF,
    ArcCosts,
    Graph,
    NodeState,
    after_day,
    build_graph,
)
from watchbill.rota.instance import Lines, RotaInstance, filled_places
from watchbill.rota.limits import NIGHTS, limits_of
from watchbill.rota.people import Line, Person, Post, days_from, is_night, refuses
from watchbill.rota.problem import NO_KIND, Options, Problem, Tallies
from watchbill.rota.search import polish, solve
from watchbill.rota.shares import aims_of, weekend_of
from watchbill.settings.roster import RosterRules
from watchbill.settings.values import minutes
from watchbill.week import Floats, Ints

# Costs, beside about 1 for a preference. Each is meant to outweigh a few of the one before.
_CHANGE = 15.0  # a day that differs from the last rota
_REQUEST = 40.0  # one that is refused, with a weight of 1
_OPEN = 200.0  # a place with nobody, during the search
_MUST_FILL = 1e4  # a place with nobody, in the last polish
_LAPSE = 3e4
_SURPLUS = 1e5  # a person too many on a post
_BROKEN_PROMISE = 1e6  # a shift taken away on a fixed day

_REPAIR_CHANGE = 45.0  # so that fairness alone never moves a shift in a repair
_MOST_WEIGHT = 4  # of a request; larger weights are scaled down together
_EFFORT_EACH, _USUAL_DAYS = 0.4e9, 42  # for each person, over so many days
_MOST_EFFORT, _REPAIR_EFFORT = 150e9, 0.8e9
_EASY_NODES = 1200  # on one day; with more, the weekly rest's deadline is rounded down
_LOOK_BACK_DAYS = 35  # no rule on days in a row counts further

# By day. The day's posts are its options from FIRST_DUTY on, and its duties its patterns.
_PostsByDay = list[list[Post]]
_DutiesByDay = list[list[Duty]]


def build_rota(instance: RotaInstance, is_repair: bool = False) -> Lines:
    """Everyone's shifts from the instance's first day. A repair is quicker, and changes less."""
    if not (instance.people and instance.places):
        return {person.name: {} for person in instance.people}
    posts: _PostsByDay = [[] for _ in instance.days]
    for post in sorted(instance.places):
        posts[(post.day - instance.first).days].append(post)
    if is_repair:
        change_cost, effort = _REPAIR_CHANGE, _REPAIR_EFFORT
    else:
        change_cost = _CHANGE
        effort = min(_EFFORT_EACH * len(instance.people) * len(posts) / _USUAL_DAYS, _MOST_EFFORT)
    problem = _problem(instance, posts, change_cost)
    start = np.array([_last_options(instance, person, posts) for person in instance.people])
    assignment = solve(problem, effort, start)
    # No wish, and no fairness, may leave open a post that someone can lawfully take.
    urgent = problem.options._replace(under=problem.options.under * _MUST_FILL / _OPEN)
    assignment = polish(problem._replace(options=urgent), assignment)
    lines = {
        person.name: _line_of(chosen, instance.days, posts)
        for person, chosen in zip(instance.people, assignment.lines, strict=True)
    }
    _verify(instance, lines)
    return lines


def _line_of(chosen: Ints, days: list[date], posts: _PostsByDay) -> Line:
    """The posts that a person works, given the option chosen for each day."""
    return {
        day: days_posts[option - FIRST_DUTY]
        for day, days_posts, option in zip(days, posts, chosen, strict=True)
        if option >= FIRST_DUTY
    }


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


def _problem(instance: RotaInstance, posts: _PostsByDay, change_cost: float) -> Problem:
    """The instance as arrays. A day that differs from the last rota costs `change_cost`."""
    earliest = min(instance.places)
    utc_offset = earliest.start - earliest.start_utc
    duty_of = {post: _duty(post, instance.first, utc_offset) for post in instance.places}
    duties = [sorted({duty_of[post] for post in days_posts}) for days_posts in posts]
    options = _options(instance, posts, duties, duty_of)
    aim, weight = aims_of(instance)
    limited, since, most = limits_of(instance)
    cost = np.full((len(instance.people), *options.wanted.shape), np.inf)
    for person, persons_cost in zip(instance.people, cost, strict=True):
        _allow_options(persons_cost, instance, person, posts, change_cost)
    _add_requests(cost, instance, posts)
    tallies = Tallies(aim, weight, limited, since, most)
    return Problem(_graph(instance, duties, utc_offset), options, tallies, cost)


def _duty(post: Post, first: date, utc_offset: timedelta) -> Duty:
    """A post as the rules on rest and runs see it, on a clock that stays `utc_offset` from UTC.

    Days count from the start of the look back before `first`. Paid minutes are left to the tallies.
    """
    start = post.true_start(utc_offset)
    day = (post.day - first).days + _LOOK_BACK_DAYS
    ahead = post.clock - start  # minutes by which the wall clock is ahead of the steady one
    skipped = post.span - post.length  # minutes that the wall clock jumps during the shift
    return Duty(day, start, post.length, paid=0, staff=1, ahead=ahead, skipped=skipped)


def _options(
    instance: RotaInstance, posts: _PostsByDay, duties: _DutiesByDay, duty_of: dict[Post, Duty]
) -> Options:
    """The solver's arrays of each day's options: off, away, and then each of its posts.

    Each has its column in the graph, its paid minutes, whether it is a night, how many people it
    wants, and the cost of too few or too many. Days with fewer posts are padded.
    """
    shape = len(posts), FIRST_DUTY + max(map(len, posts))
    pattern, paid = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    kind, wanted = np.full(shape, NO_KIND, np.int64), np.zeros(shape)
    pattern[:, AWAY] = AWAY
    still_held = filled_places(instance.workable_lines())
    for day, days_posts in enumerate(posts):
        for option, post in enumerate(days_posts, FIRST_DUTY):
            pattern[day, option] = FIRST_DUTY + duties[day].index(duty_of[post])
            paid[day, option] = post.paid
            if is_night(post, instance.rules):
                kind[day, option] = NIGHTS
            places = instance.places[post]
            if post in instance.offered:  # its other places, if vacated, are not on offer
                places = min(places, still_held[post] + instance.offered[post])
            wanted[day, option] = places
    under, over = np.where(wanted > 0, _OPEN, 0.0), np.where(wanted > 0, _SURPLUS, 0.0)
    return Options(pattern, paid, kind, wanted, under, over)


def _graph(instance: RotaInstance, duties: _DutiesByDay, utc_offset: timedelta) -> Graph:
    """The graph of the rules, which each person enters where their past weeks have left them.

    Where it would be too large, the deadline of the weekly rest is rounded down to ever coarser
    grains. That only makes the rule stricter.
    """
    past_days = days_from(instance.first - timedelta(_LOOK_BACK_DAYS), instance.first)
    pasts: list[dict[date, Duty]] = []
    for person in instance.people:
        line = instance.past_line(person)
        pasts.append(
            {day: _duty(line[day], instance.first, utc_offset) for day in past_days if day in line}
        )
    every_duty = [duty for days_duties in duties for duty in days_duties]
    every_duty += [duty for past in pasts for duty in past.values()]
    # Rounding must not unsettle what was promised, so it begins after the last fixed day.
    fixed_days = [day for days in instance.fixed.values() for day in days]
    exact_days = (max([past_days[-1], *fixed_days]) - past_days[-1]).days
    rules = instance.rules.model_copy(update={"max_weekly_hours": None})  # a tally keeps that
    for grain in GRAINS:
        transitions = Transitions(
            every_duty,
            rules,
            grain,
            days=_LOOK_BACK_DAYS + len(duties) + 1,
            rounds_from=_LOOK_BACK_DAYS + exact_days,
        )
        starts = [
            _start_node(instance, person, past_days, past, transitions)
            for person, past in zip(instance.people, pasts, strict=True)
        ]
        # Deadlines that were set exactly last a week, and no grain has fewer of those.
        most_nodes = [
            np.inf if grain == GRAINS[-1] or day < exact_days + 7 else _EASY_NODES
            for day in range(len(duties))
        ]
        weekends, costs = _weekends(instance), _arc_costs(rules)
        lenient_days = (instance.old_kinds_stop - instance.first).days
        graph = build_graph(starts, duties, weekends, costs, most_nodes, lenient_days)
        if graph:
            break
    assert graph, "the coarsest grain has no limit on its nodes"
    return graph


def _start_node(
    instance: RotaInstance,
    person: Person,
    past_days: list[date],
    past_duties: dict[date, Duty],
    transitions: Transitions,
) -> NodeState:
    """Where the past days leave a person. After a day that is unknown, they are rested."""
    node = NodeState(transitions, transitions.rested(0))
    unknown_days = instance.unknown_days(person)
    for next_day, day in enumerate(past_days, 1):
        if day in unknown_days:
            node = NodeState(transitions, transitions.rested(next_day))
        else:
            node = after_day(node, past_duties.get(day), person.is_away(day))
    return node


def _weekends(instance: RotaInstance) -> set[int]:
    """The first day of each weekend, counted from the instance's first. It may be day -1."""
    first_days = (weekend_of(day, instance.rules) for day in instance.days)
    return {(day - instance.first).days for day in first_days if day}


def _arc_costs(rules: RosterRules) -> ArcCosts:
    """The costs of the preferences of lines of work, scaled to about 1 each, and of a lapse."""
    costs = preference_costs(rules)
    return ArcCosts(
        lone_day_off=costs.lone_day_off / 3,
        half_weekend=costs.worked_weekend / 3,
        hour_moved=costs.hour_moved / 3,
        hour_earlier=costs.hour_earlier / 3,
        lapse=_LAPSE,
    )


def _last_options(instance: RotaInstance, person: Person, posts: _PostsByDay) -> Ints:
    """The option that the last rota gave the person on each day; no work if that post is gone."""
    last_line, options = instance.last_line(person), []
    for day, days_posts in zip(instance.days, posts, strict=True):
        if last_line.get(day) in days_posts:
            options.append(FIRST_DUTY + days_posts.index(last_line[day]))
        else:
            options.append(AWAY if person.is_away(day) else OFF)
    return np.array(options)


def _allow_options(
    cost: Floats, instance: RotaInstance, person: Person, posts: _PostsByDay, change_cost: float
) -> None:
    """Writes into `cost` [day, option] what each option that the person may take costs.

    That is nothing where it keeps to the last rota. On a fixed day they may only keep their post,
    lose it, or take an offered one on a day off.
    """
    last_line = instance.last_line(person)
    fixed, pinned = instance.fixed.get(person.name, ()), instance.pinned.get(person.name, ())
    promised = instance.promised_line(person)
    for day, days_posts, days_cost in zip(instance.days, posts, cost, strict=True):
        last_post = last_line.get(day)
        cost_of_change = change_cost if instance.was_rostered(person, day) else 0.0
        is_promised = day in promised
        resting = AWAY if person.is_away(day) else OFF
        if is_promised:
            days_cost[resting] = _BROKEN_PROMISE
        else:
            days_cost[resting] = cost_of_change if last_post else 0.0
        for option, post in enumerate(days_posts, FIRST_DUTY):
            is_offered = instance.offered[post] and not (is_promised or day in pinned)
            if day in fixed and post != last_post and not is_offered:
                continue
            if not (_is_too_long(post, instance.rules) or person.obstacle(post)):
                is_same = last_post and last_post.shift == post.shift
                days_cost[option] = 0.0 if is_same else cost_of_change


def _is_too_long(post: Post, rules: RosterRules) -> bool:
    """Whether nobody may work the post: it is over max_shift, or over break_after with no break."""
    if rules.max_shift and post.length > minutes(rules.max_shift):
        return True
    if post.break_minutes or not rules.break_after:
        return False
    return post.length > minutes(rules.break_after)


def _add_requests(cost: Floats, instance: RotaInstance, posts: _PostsByDay) -> None:
    """Adds the cost of each request to the options that refuse it, in [person, day, option]."""
    weights = [weight for person in instance.people for weight in person.requests.values()]
    scale = max(1, max(weights, default=0) / _MOST_WEIGHT)
    for person, persons_cost in zip(instance.people, cost, strict=True):
        for (day, wish), weight in person.requests.items():
            wished_day, refusal = (day - instance.first).days, _REQUEST * weight / scale
            if 0 <= wished_day < len(posts) and refuses(None, day, wish, instance.rules):
                persons_cost[wished_day, :FIRST_DUTY] += refusal
            for number in range(max(wished_day - 1, 0), min(wished_day + 1, len(posts))):
                for option, post in enumerate(posts[number], FIRST_DUTY):
                    if refuses(post, day, wish, instance.rules):
                        persons_cost[number, option] += refusal
