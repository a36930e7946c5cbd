"""Column generation: each person works a mix of lines, and each option has a price.

The linear programme is solved by an augmented Lagrangian, moving weight between two of a person's
lines at a time. That is far quicker than the simplex method here, and the rough answer is enough.
"""

from typing import NamedTuple

import numpy as np

from watchbill.compiled import compiled, inlined
from watchbill.rota.best_line import Desk
from watchbill.rota.problem import Options, Problem
from watchbill.week import Flags, Floats, Ints

_LINES = 24  # kept for each person
_ROUNDS = 3  # of moving weight, for each change of the multipliers
_DAY_EFFORT = 5


class Mix(NamedTuple):
    lines: Ints  # [person, line, day]
    cost: Floats  # [person, line], cover aside; infinite for none
    weight: Floats  # [person, line]
    share: Floats  # [person, day, option]
    cover: Floats  # [day, option]
    settled: Floats  # [day, option]: the multipliers
    worth: Floats  # those, moved by what is now short or over


def mix_of(problem: Problem, lines: Ints, costs: Floats, worth: Floats) -> Mix:
    people, days = lines.shape
    mix = Mix(
        lines[:, None].repeat(_LINES, axis=1),
        np.full((people, _LINES), np.inf),
        np.zeros((people, _LINES)),
        np.zeros(problem.cost.shape),
        problem.cover(lines),
        worth.copy(),
        worth.copy(),
    )
    mix.cost[:, 0], mix.weight[:, 0] = costs, 1
    mix.share[np.arange(people)[:, None], np.arange(days), lines] = 1
    return mix


@compiled
def set_prices(mix: Mix, cost: Floats, person: int, loyalty: float, price: Floats) -> float:
    """Gives what the best line in the mix costs at them.

    `loyalty` rewards what a person already does most, which drives a mix to a single line.
    """
    for day in range(price.shape[0]):
        for own in range(price.shape[1]):
            reward = mix.worth[day, own] + loyalty * mix.share[person, day, own]
            price[day, own] = cost[person, day, own] - reward
    least = np.inf
    for n in range(mix.cost.shape[1]):
        whole = mix.cost[person, n]
        for day in range(price.shape[0] if whole < np.inf else 0):
            own = mix.lines[person, n, day]
            whole -= mix.worth[day, own] + loyalty * mix.share[person, day, own]
        least = min(least, whole)
    return least


@compiled
def admit(options: Options, mix: Mix, person: int, line: Ints, cost: float, pull: float) -> None:
    """In place of the line that is used least."""
    spare, heaviest = 0, 0
    for n in range(mix.cost.shape[1]):
        same = mix.cost[person, n] < np.inf
        for day in range(len(line)):
            same = same and mix.lines[person, n, day] == line[day]
        if same:
            return
        if mix.weight[person, n] < mix.weight[person, spare]:
            spare = n
        if mix.weight[person, n] > mix.weight[person, heaviest]:
            heaviest = n
    _move(options, mix, person, spare, heaviest, mix.weight[person, spare], pull)
    mix.cost[person, spare], mix.weight[person, spare] = cost, 0.0
    for day in range(len(line)):
        mix.lines[person, spare, day] = line[day]


@compiled
def commit(
    options: Options, mix: Mix, allowed: Floats, person: int, days: Flags, pull: float
) -> None:
    """On these days, the person keeps to their heaviest line."""
    top = 0
    for n in range(mix.cost.shape[1]):
        top = n if mix.weight[person, n] > mix.weight[person, top] else top
    for day in range(len(days)):
        kept = mix.lines[person, top, day]
        for own in range(allowed.shape[2] * days[day]):
            allowed[person, day, own] += 0 if own == kept else np.inf
        for n in range(mix.cost.shape[1] * days[day]):
            if mix.lines[person, n, day] != kept:
                _move(options, mix, person, n, top, mix.weight[person, n], pull)
                mix.cost[person, n], mix.weight[person, n] = np.inf, -1


@compiled
def rebalance(
    options: Options, mix: Mix, desk: Desk, people: Ints, pull: float, loyalty: float, step: float
) -> None:
    """`pull` is how much an option's worth rises for each person that it lacks.

    The multipliers then go `step` of the way to the worths.
    """
    days = mix.lines.shape[2]
    for _ in range(_ROUNDS):
        for person in people:
            best, worst, least, most = 0, 0, np.inf, -np.inf
            for n in range(mix.cost.shape[1]):
                cost = mix.cost[person, n]
                if cost == np.inf:
                    continue
                desk.effort[0] += _DAY_EFFORT * days
                for day in range(days):
                    own = np.uint64(mix.lines[person, n, day])
                    cost -= mix.worth[day, own] + loyalty * mix.share[person, day, own]
                if mix.weight[person, n] <= 0:  # so that the dearest idle line is replaced first
                    mix.weight[person, n] = -1e-12 * (1e9 + cost)
                elif cost > most:
                    worst, most = n, cost
                if cost < least:
                    best, least = n, cost
            apart = 1e-9
            for day in range(days):
                one, other = mix.lines[person, best, day], mix.lines[person, worst, day]
                if one != other:
                    apart += (options.over[day, one] > 0) + (options.over[day, other] > 0)
            amount = min(mix.weight[person, worst], (most - least) / (pull * apart))
            _move(options, mix, person, worst, best, amount, pull)
    for day in range(days):
        for option in range(mix.worth.shape[1]):
            mix.settled[day, option] += step * (mix.worth[day, option] - mix.settled[day, option])
            _cover(options, mix, day, option, 0.0, pull)


@inlined
def _move(
    options: Options, mix: Mix, person: int, old: int, new: int, amount: float, pull: float
) -> None:
    if amount <= 0:
        return
    mix.weight[person, old] -= amount
    mix.weight[person, new] = max(mix.weight[person, new], 0.0) + amount
    for day in range(mix.lines.shape[2]):
        left, taken = mix.lines[person, old, day], mix.lines[person, new, day]
        if left != taken:
            mix.share[person, day, left] -= amount
            mix.share[person, day, taken] += amount
            _cover(options, mix, day, left, -amount, pull)
            _cover(options, mix, day, taken, amount, pull)


@inlined
def _cover(options: Options, mix: Mix, day: int, own: int, more: float, pull: float) -> None:
    mix.cover[day, own] += more
    worth = mix.settled[day, own] + pull * (options.wanted[day, own] - mix.cover[day, own])
    mix.worth[day, own] = min(max(worth, -options.over[day, own]), options.under[day, own])
