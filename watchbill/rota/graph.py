"""The rules, unrolled over real days: every path through the graph is a lawful run of days."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from watchbill.roster.states import Duty, Moves, State
from watchbill.week import Floats, Ints

OFF, AWAY, FIRST_DUTY = 0, 1, 2  # a day's patterns: off, on leave or not available, then its duties
_OFF_ONE_DAY, _OFF_LONGER, _WAS_AWAY = -1, -2, -3


class Tastes(NamedTuple):
    """What each costs."""

    lone_day_off: float = 0.0
    half_weekend: float = 0.0
    hour_moved: float = 0.0  # between the starts of two days running
    hour_earlier: float = 0.0
    # A day off that ends a run too soon, or makes one too long. Leave, or a want of shifts, can
    # force it.
    lapse: float = np.inf


class Place(NamedTuple):
    """Where a person stands at a midnight."""

    moves: Moves
    state: State
    last_start: int = _OFF_LONGER  # on the wall clock, yesterday
    is_first_run: bool = True  # it may have begun before the days that are known
    is_first_kind: bool = True  # and so may its run on one kind of shift


class Graph(NamedTuple):
    step: Ints  # by node and pattern: the next day's node, or -1
    toll: Floats  # of that step
    weekend: Ints  # by node: 1 if work today is the first of a weekend
    start: Ints  # by person


def after(place: Place, duty: Duty | None, away: bool = False) -> Place:
    """One day on, lawfully or not."""
    moves, state, last_start, *_ = place
    following = moves.work(state, duty, True) if duty else moves.off(state, True)
    assert following
    if duty:
        return _at_work(place, following, duty)
    if away:  # leave is not idleness, so max_days_off counts anew
        following = following._replace(run=max(following.run, -moves.least_off))
    if away or (last_start == _WAS_AWAY and following.run > -moves.least_off):
        return Place(moves, following, _WAS_AWAY, False, False)
    return Place(moves, following, _OFF_ONE_DAY if last_start >= 0 else _OFF_LONGER, False, False)


def build_graph(
    starts: Sequence[Place],
    duties: Sequence[Sequence[Duty]],
    weekends: Collection[int],
    tastes: Tastes,
    most_nodes: Sequence[float] = (),
) -> Graph | None:
    """`weekends` are the first days of each. None if a day needs over its `most_nodes`."""
    width = FIRST_DUTY + max(map(len, duties))
    first = {place: n for n, place in enumerate(dict.fromkeys(starts))}
    places, layers = first, []
    for day, own in enumerate(duties):
        if most_nodes and len(places) > most_nodes[day]:
            return None
        following: dict[Place, int] = {}
        step, toll = np.full((len(places), width), -1), np.zeros((len(places), width))
        for node, place in enumerate(places):
            for pattern, cost, reached in _steps(place, own, day - 1 in weekends, tastes):
                step[node, pattern] = following.setdefault(reached, len(following))
                toll[node, pattern] = cost
        begins = [day in weekends or (day - 1 in weekends and at.last_start < 0) for at in places]
        layers.append((step, toll, np.array(begins, np.int64)))
        places = following
    return _merged(layers, np.array([first[place] for place in starts]), len(places))


def _steps(
    place: Place, duties: Sequence[Duty], ends_weekend: bool, tastes: Tastes
) -> list[tuple[int, float, Place]]:
    moves, state, last_start, is_first_run, is_first_kind = place
    halves = tastes.half_weekend * ends_weekend
    resting = halves * (last_start >= 0)
    short_kind = moves.kind_too_short(state)
    is_short = (moves.run_too_short(state) and not is_first_run) or (
        short_kind and not is_first_kind
    )
    is_idle = state.run <= 0 and not moves.off(state)
    steps = [
        (OFF, resting + (tastes.lapse if is_short or is_idle else 0), after(place, None)),
        (AWAY, tastes.lapse if is_short else 0, after(place, None, away=True)),
    ]
    for pattern, duty in enumerate(duties, FIRST_DUTY):
        following, cost = moves.work(state, duty), 0.0
        if not following and last_start == _WAS_AWAY:  # new leave can make too short a break
            rested = state._replace(run=-moves.least_off, kind="")
            following, cost = moves.work(rested, duty), tastes.lapse
        elif not following and short_kind:  # and too short a run on one kind
            following = moves.work(
                state._replace(kind_run=moves.rules.min_days_of_kind[state.kind]), duty
            )
            cost = 0 if is_first_kind else tastes.lapse
        if following:
            start = duty.start + duty.ahead
            if last_start < 0:
                cost += halves + tastes.lone_day_off * (last_start == _OFF_ONE_DAY)
            else:
                later = (start - last_start) / 60
                cost += tastes.hour_moved * abs(later) + tastes.hour_earlier * max(-later, 0)
            steps.append((pattern, cost, _at_work(place, following, duty)))
    return [step for step in steps if step[1] < np.inf]


def _at_work(place: Place, state: State, duty: Duty) -> Place:
    same_kind = place.last_start < 0 or state.kind == place.state.kind
    start = duty.start + duty.ahead
    return Place(place.moves, state, start, place.is_first_run, place.is_first_kind and same_kind)


def _merged(layers: list[tuple[Ints, Floats, Ints]], starts: Ints, ends: int) -> Graph:
    """Nodes with the same future become one. Node 0 is the end."""
    width = layers[0][0].shape[1]
    rows, count = [np.r_[[-1.0] * width, [0.0] * width, 0][None]], 1
    number = np.zeros(ends, np.int64)
    for step, toll, weekend in reversed(layers):
        own = np.column_stack([np.where(step < 0, -1, number[step]), toll, weekend])
        distinct, number = np.unique(own, axis=0, return_inverse=True)
        rows.append(distinct)
        number, count = number.ravel() + count, count + len(distinct)
    table = np.vstack(rows)
    step, weekend = table[:, :width].astype(np.int64), table[:, -1].astype(np.int64)
    return Graph(step, table[:, width:-1].copy(), weekend, number[starts].astype(np.int64))
