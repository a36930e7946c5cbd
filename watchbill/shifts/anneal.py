"""Simulated annealing over people's shifts and breaks: seeded, and bounded by a count of moves.

With few people on duty the MIP's relaxation is weak, because it shares one relief among many meal
breaks, and the solver's own heuristics stay several shifts above what this search finds.
"""

from typing import Any, NamedTuple

import numpy as np

from watchbill.compiled import compiled, inlined
from watchbill.shifts.menu import Limits, Menu
from watchbill.week import Floats, Ints

# One draw picks the move: a break, a shift to a near or any option, one person fewer, or one more.
_BREAK, _NEAR, _FAR, _FEWER = 0.3, 0.8, 0.9, 0.95  # running totals of shares set by judgement


class Goal(NamedTuple):
    """Minimise `cost_weight * cost + loss + penalty * shortfall`, all in plain paid hours."""

    required: Ints
    penalty: float  # for one person missing from one slot
    loss: Floats  # [slot, on duty]; the last column stands for any higher number
    cost_weight: float = 1.0
    max_cost: float = np.inf
    only_breaks: bool = False


class Anchor(NamedTuple):
    """Shifts to stay near. A change is one person's shift added, dropped or moved."""

    staff: Ints  # by option
    move_cost: float = 0.0  # in hours
    max_changes: float = np.inf


class Given(NamedTuple):
    """People who are there whatever the search does. The arrays may run past the week's end."""

    on_duty: Ints
    on_shift: Ints
    per_day: Ints


class _State(NamedTuple):
    people: Ints  # a row a person, and spare rows
    on_duty: Ints
    on_shift: Ints
    per_day: Ints
    totals: Floats
    anchor: Anchor
    moved: Ints  # by option: staff, less the anchor's
    per_pattern: Ints  # staff, and one more if the anchor has it
    rise: Floats  # [slot, on duty]: of the loss, with one more; 0 in the last column


_LOSS, _SHORT, _COST, _HOURS, _CROWD, _ADDED, _DROPPED, _DISTINCT = range(8)
_HARD = 1e5
_TIE = 1e-7


def anneal(
    people: Ints,
    menu: Menu,
    limits: Limits,
    goal: Goal,
    heat: tuple[float, float],
    moves: int,
    seed: int = 0,
    anchor: Anchor | None = None,
    given: Given | None = None,
) -> tuple[Ints, Ints]:
    """The best state seen, and the last. `heat` is the first and last temperature, in hours.

    Best means within the limits, then least short, then of least weighted cost plus loss.
    """
    goal = Goal(  # one signature, so that Numba compiles once
        np.array(goal.required, np.int64),
        float(goal.penalty),
        np.array(goal.loss, float, order="C"),
        float(goal.cost_weight),
        float(goal.max_cost),
        goal.only_breaks,
    )
    slots = len(goal.required)
    rows = len(people) + int(goal.required.sum()) + slots * goal.loss.shape[1]
    given = given or Given(*(np.zeros(size, np.int64) for size in (slots, slots, 7)))
    staff, move_cost, max_changes = anchor or Anchor(np.zeros(len(menu.length), np.int64))
    state = _State(
        np.zeros((rows, people.shape[1]), np.int64),
        np.array(given.on_duty, np.int64),
        np.array(given.on_shift, np.int64),
        np.array(given.per_day, np.int64),
        np.zeros(8),
        Anchor(np.array(staff, np.int64), float(move_cost), float(max_changes)),
        -np.array(staff, np.int64),
        np.sign(np.bincount(menu.pattern, staff)).astype(np.int64),
        np.diff(goal.loss, append=goal.loss[:, -1:]),
    )
    state.people[: len(people)] = people
    state.totals[_SHORT] = (goal.required - state.on_duty).clip(0).sum()
    state.totals[[_DROPPED, _DISTINCT]] = staff.sum(), state.per_pattern.sum()
    best = np.zeros_like(state.people)
    near = 3 * len(set(menu.length))
    hot, cold = map(float, heat)
    counts = _search(state, len(people), best, menu, limits, goal, hot, cold, near, moves, seed)
    return best[: counts[0]].copy(), state.people[: counts[1]].copy()


@compiled
def _search(
    state: _State,
    count: int,
    best: Ints,
    menu: Menu,
    limits: Limits,
    goal: Goal,
    hot: float,
    cold: float,
    near: int,
    moves: int,
    seed: int,
) -> tuple[int, int]:
    np.random.seed(seed)
    people, options = state.people, len(menu.length)
    for row in range(count):
        _place(state, menu, limits, goal, row, 1.0, True)
    best_count, best_rank = count, np.inf
    heat, cooling = hot, (cold / hot) ** (1 / (moves + 1))
    for move in range(moves + 1):
        now = _energy(state, limits, goal)
        rank = now + _HARD * state.totals[_SHORT]
        if rank < best_rank - _TIE:
            best_count, best_rank = count, rank
            for row in range(count):
                for column in range(people.shape[1]):
                    best[row, column] = people[row, column]
        if move == moves:
            break
        heat *= cooling
        allowed = now - heat * np.log(np.random.random())
        kind, row = np.random.random(), _pick(count)
        if count and (kind < _BREAK or goal.only_breaks):
            _move_break(state, menu, limits, goal, row, allowed)
            continue
        # Let a person go, take one on, or both. The first spare row holds the newcomer.
        leaves = count > 0 and kind < _FEWER
        joins = count + 1 < len(people) and not _FAR <= kind < _FEWER
        loss, short = state.totals[_LOSS], state.totals[_SHORT]
        if leaves:
            _place(state, menu, limits, goal, row, -1.0, True)
        if joins:
            step = (1 + _pick(1 + _pick(near))) * (1 if np.random.random() < 0.5 else -1)
            nearby = (people[row, 0] + step) % options
            people[count, 0] = nearby if leaves and kind < _NEAR else _pick(options)
            _hire(state, menu, limits, goal, count)
        if _energy(state, limits, goal) <= allowed:
            count += int(joins) - int(leaves)
            for column in range(people.shape[1] if leaves else 0):
                people[row, column] = people[count, column]
            continue
        # Most moves are taken back, and that needs no pricing.
        if joins:
            _place(state, menu, limits, goal, count, -1.0, False)
        if leaves:
            _place(state, menu, limits, goal, row, 1.0, False)
        state.totals[_LOSS], state.totals[_SHORT] = loss, short
    return best_count, count


@inlined
def _pick(choices: int) -> int:
    return int(np.random.random() * choices)


@inlined
def _energy(state: _State, limits: Limits, goal: Goal) -> float:
    totals = state.totals
    over = totals[_CROWD] + max(0.0, totals[_HOURS] - limits.hours - 1e-6)
    over += max(0.0, totals[_COST] - goal.max_cost - 1e-6)
    # Weighed alike, one pattern too many would pay for a few hours over the budget, and then stay.
    over += _HARD * max(0.0, totals[_DISTINCT] - limits.distinct)
    over += max(0.0, max(totals[_ADDED], totals[_DROPPED]) - state.anchor.max_changes)
    plain = goal.cost_weight * totals[_COST] + totals[_LOSS] + goal.penalty * totals[_SHORT]
    plain += state.anchor.move_cost * min(totals[_ADDED], totals[_DROPPED])
    return plain + _HARD * _HARD * over


@inlined
def _move_break(
    state: _State, menu: Menu, limits: Limits, goal: Goal, row: int, allowed: float
) -> None:
    people, breaks = state.people, menu.earliest.shape[1]
    option, k = people[row, 0], _pick(breaks)
    if not breaks or not menu.break_length[option, k]:
        return
    first, last = menu.earliest[option, k], menu.latest[option, k]
    if k:
        first = max(first, people[row, k] + menu.break_length[option, k - 1])
    if k + 1 < breaks and menu.break_length[option, k + 1]:
        last = min(last, people[row, k + 2] - menu.break_length[option, k])
    old = people[row, k + 1]
    for offset in (first + _pick(last - first + 1), old):
        _rest(state, menu, goal, row, k, -1.0, True)
        people[row, k + 1] = offset
        _rest(state, menu, goal, row, k, 1.0, True)
        if _energy(state, limits, goal) <= allowed:
            return


@inlined
def _hire(state: _State, menu: Menu, limits: Limits, goal: Goal, row: int) -> None:
    """Put a person on their shift, with each break where it does the least harm."""
    option, away = state.people[row, 0], menu.break_length
    slots, top = goal.loss.shape
    _work(state, menu, limits, goal, option, 1.0, True)
    free_from = 0
    for k in range(away.shape[1]):
        state.people[row, k + 1] = 0
        if not away[option, k]:
            continue
        last = slots
        for later in range(away.shape[1] - 1, k - 1, -1):
            if away[option, later]:
                last = min(menu.latest[option, later], last - away[option, later])
        least = np.inf
        for offset in range(max(free_from, menu.earliest[option, k]), last + 1):
            harm = _TIE * np.random.random()
            harm -= goal.cost_weight * menu.refund[option, k, offset - menu.earliest[option, k]]
            for copy in range(menu.starts.shape[1]):
                for step in range(away[option, k] if menu.starts[option, copy] >= 0 else 0):
                    t = menu.starts[option, copy] + offset + step
                    t = _index(t - slots if t >= slots else t)
                    people = state.on_duty[t]
                    harm -= state.rise[t, _index(min(people, top) - 1)]
                    harm += goal.penalty * (people <= goal.required[t])
            if harm < least:
                least, state.people[row, k + 1] = harm, offset
        _rest(state, menu, goal, row, k, 1.0, True)
        free_from = state.people[row, k + 1] + away[option, k]


@inlined
def _place(
    state: _State, menu: Menu, limits: Limits, goal: Goal, row: int, sign: float, priced: bool
) -> None:
    """Count a person in (sign 1) or out (-1), in an order that keeps `on_duty` at 0 or more."""
    option = state.people[row, 0]
    if sign > 0:
        _work(state, menu, limits, goal, option, sign, priced)
    for k in range(menu.earliest.shape[1]):
        if menu.break_length[option, k]:
            _rest(state, menu, goal, row, k, sign, priced)
    if sign < 0:
        _work(state, menu, limits, goal, option, sign, priced)


@inlined
def _work(
    state: _State, menu: Menu, limits: Limits, goal: Goal, option: int, sign: float, priced: bool
) -> None:
    slots, span, totals = len(state.on_duty), menu.length[option], state.totals
    totals[_COST] += sign * menu.cost[option]
    totals[_HOURS] += sign * menu.hours[option]
    if state.moved[option] + (sign > 0) > 0:
        totals[_ADDED] += sign
    else:
        totals[_DROPPED] -= sign
    state.moved[option] += int(sign)
    totals[_DISTINCT] += sign * (state.per_pattern[menu.pattern[option]] == (sign < 0))
    state.per_pattern[menu.pattern[option]] += int(sign)
    for copy in range(menu.starts.shape[1]):
        start = menu.starts[option, copy]
        if start < 0:
            break
        _staff(state, goal, start, span, sign, priced)
        if limits.per_day < np.inf:
            day = start * len(state.per_day) // slots
            totals[_CROWD] += sign * (state.per_day[day] + (sign > 0) > limits.per_day)
            state.per_day[day] += int(sign)
        for t in range(start, start + span if limits.on_shift < np.inf else start):
            totals[_CROWD] += sign * (state.on_shift[t % slots] + (sign > 0) > limits.on_shift)
            state.on_shift[t % slots] += int(sign)


@inlined
def _rest(
    state: _State, menu: Menu, goal: Goal, row: int, k: int, sign: float, priced: bool
) -> None:
    option, offset = state.people[row, 0], state.people[row, k + 1]
    state.totals[_COST] -= sign * menu.refund[option, k, offset - menu.earliest[option, k]]
    for copy in range(menu.starts.shape[1]):
        start = menu.starts[option, copy]
        if start >= 0:
            _staff(state, goal, start + offset, menu.break_length[option, k], -sign, priced)


@inlined
def _staff(state: _State, goal: Goal, first: int, span: int, sign: float, priced: bool) -> None:
    """One person more or fewer on duty for `span` slots."""
    slots, top = goal.loss.shape
    step, change, short = int(sign), 0.0, 0
    for slot in range(first, first + span):
        t = _index(slot - slots if slot >= slots else slot)
        fewer = state.on_duty[t] - (step < 0)
        state.on_duty[t] += step
        if priced:
            change += state.rise[t, _index(min(fewer, top - 1))]
            short += fewer < goal.required[t]
    state.totals[_LOSS] += sign * change
    state.totals[_SHORT] -= sign * short


@inlined
def _index(place: int) -> Any:
    """Unsigned, which spares Numba's test for an index from the end."""
    return np.uint64(place)
