"""The master problem of column generation: each person works a weighted mix of lines (columns).

The linear programme chooses the weights, which sum to 1 for each person, to minimise the cost of
the lines plus that of too few or too many people on each option. It is solved by an augmented
Lagrangian, moving weight between two of a person's lines at a time. That is far quicker than the
simplex method here, and the rough answer is enough. An option's dual is

    multiplier + penalty * (people wanted - people on it), clipped to [-over, under].

To drive each mix to a single line, an option can also earn a person a `bonus` times the share of
their mix that already takes it.
"""

from typing import NamedTuple

import numpy as np

from watchbill.compiled import compiled, inlined
from watchbill.rota.problem import Options, Problem
from watchbill.week import Flags, Floats, Ints

_COLUMNS = 24  # kept for each person
_ROUNDS = 3  # of moving weight, for each change of the multipliers
_DAY_EFFORT = 5  # of pricing one day of a column


class Mix(NamedTuple):
    """A fractional rota: each person's columns with their weights, and the duals of cover."""

    lines: Ints  # [person, column, day]: the option
    cost: Floats  # [person, column], cover aside; infinite where the column is empty
    weight: Floats  # [person, column]; if unused, zero or below, and the lowest is replaced first
    share: Floats  # [person, day, option]: the weight of the columns that take it
    cover: Floats  # [day, option]: the sum of everyone's shares
    multiplier: Floats  # [day, option]: of the augmented Lagrangian
    dual: Floats  # [day, option]: what one more person on it is worth


def mix_of(problem: Problem, lines: Ints, costs: Floats, duals: Floats) -> Mix:
    """The mix in which each person works just their one of `lines`, which is [person, day]."""
    people, days = lines.shape
    mix = Mix(
        lines=lines[:, None].repeat(_COLUMNS, axis=1),
        cost=np.full((people, _COLUMNS), np.inf),
        weight=np.zeros((people, _COLUMNS)),
        share=np.zeros(problem.cost.shape),
        cover=problem.cover(lines),
        multiplier=duals.copy(),
        dual=duals.copy(),
    )
    mix.cost[:, 0] = costs
    mix.weight[:, 0] = 1
    mix.share[np.arange(people)[:, None], np.arange(days), lines] = 1
    return mix


@compiled
def set_prices(mix: Mix, cost: Floats, person: int, bonus: float, price: Floats) -> float:
    """Fills `price` [day, option] with the person's costs less the duals and the bonus.

    Gives the least that any of their columns costs at those prices, which a new one must beat.
    """
    for day in range(price.shape[0]):
        for option in range(price.shape[1]):
            reward = mix.dual[day, option] + bonus * mix.share[person, day, option]
            price[day, option] = cost[person, day, option] - reward
    least = np.inf
    for column in range(mix.cost.shape[1]):
        if mix.cost[person, column] < np.inf:
            least = min(least, _reduced_cost(mix, person, column, bonus))
    return least


@compiled
def add_column(
    options: Options, mix: Mix, person: int, line: Ints, cost: float, penalty: float
) -> None:
    """Adds a line to the person's mix, unless it is there, in place of their lightest column."""
    lightest, heaviest = 0, 0
    for column in range(mix.cost.shape[1]):
        is_same = mix.cost[person, column] < np.inf
        for day in range(len(line)):
            is_same = is_same and mix.lines[person, column, day] == line[day]
        if is_same:
            return
        if mix.weight[person, column] < mix.weight[person, lightest]:
            lightest = column
        if mix.weight[person, column] > mix.weight[person, heaviest]:
            heaviest = column
    _move_weight(options, mix, person, lightest, heaviest, mix.weight[person, lightest], penalty)
    mix.cost[person, lightest] = cost
    mix.weight[person, lightest] = 0.0
    for day in range(len(line)):
        mix.lines[person, lightest, day] = line[day]


@compiled
def fix_days(
    options: Options, mix: Mix, cost: Floats, person: int, to_fix: Flags, penalty: float
) -> None:
    """Holds the person to their heaviest column's options on the days flagged in `to_fix`.

    Their other options on those days become infinite in `cost` [person, day, option], and the
    columns that take one give up their weight and are emptied.
    """
    heaviest = 0
    for column in range(mix.cost.shape[1]):
        if mix.weight[person, column] > mix.weight[person, heaviest]:
            heaviest = column
    for day in range(len(to_fix)):
        if not to_fix[day]:
            continue
        chosen = mix.lines[person, heaviest, day]
        for option in range(cost.shape[2]):
            if option != chosen:
                cost[person, day, option] = np.inf
        for column in range(mix.cost.shape[1]):
            if mix.lines[person, column, day] != chosen:
                weight = mix.weight[person, column]
                _move_weight(options, mix, person, column, heaviest, weight, penalty)
                mix.cost[person, column] = np.inf
                mix.weight[person, column] = -1


@compiled
def rebalance(
    options: Options,
    mix: Mix,
    effort: Ints,
    people: Ints,
    penalty: float,
    bonus: float,
    step: float,
) -> None:
    """Makes one iteration of the augmented Lagrangian, and adds its work to `effort[0]`.

    Each of `people` shifts weight to their cheapest column, a few times over. The multipliers then
    go the fraction `step` of the way to the duals.
    """
    for _ in range(_ROUNDS):
        for person in people:
            _shift_to_cheapest(options, mix, effort, person, penalty, bonus)
    for day in range(mix.dual.shape[0]):
        for option in range(mix.dual.shape[1]):
            gap = mix.dual[day, option] - mix.multiplier[day, option]
            mix.multiplier[day, option] += step * gap
            _update_dual(options, mix, day, option, penalty)


@inlined
def _shift_to_cheapest(
    options: Options, mix: Mix, effort: Ints, person: int, penalty: float, bonus: float
) -> None:
    """Moves weight from the person's dearest column in use to their cheapest, until they are level.

    Each unit of weight moves the dual of every post on which the two differ by `penalty`.
    """
    days = mix.lines.shape[2]
    cheapest, least_cost = 0, np.inf
    dearest, most_cost = 0, -np.inf
    for column in range(mix.cost.shape[1]):
        if mix.cost[person, column] == np.inf:
            continue
        effort[0] += _DAY_EFFORT * days
        cost = _reduced_cost(mix, person, column, bonus)
        if mix.weight[person, column] <= 0:
            # Just below zero, and lower if dearer, so the dearest unused one is replaced first.
            mix.weight[person, column] = -1e-12 * (1e9 + cost)
        elif cost > most_cost:
            dearest, most_cost = column, cost
        if cost < least_cost:
            cheapest, least_cost = column, cost
    differing_posts = 1e-9
    for day in range(days):
        taken, left = mix.lines[person, cheapest, day], mix.lines[person, dearest, day]
        if taken != left:  # only a post has a cost for too many people
            differing_posts += (options.over[day, taken] > 0) + (options.over[day, left] > 0)
    to_level = (most_cost - least_cost) / (penalty * differing_posts)
    amount = min(mix.weight[person, dearest], to_level)
    _move_weight(options, mix, person, dearest, cheapest, amount, penalty)


@inlined
def _reduced_cost(mix: Mix, person: int, column: int, bonus: float) -> float:
    """A column's cost, less the dual and the bonus of each option that it takes."""
    cost = mix.cost[person, column]
    for day in range(mix.lines.shape[2]):
        option = np.uint64(mix.lines[person, column, day])  # unsigned indices are quicker
        cost -= mix.dual[day, option] + bonus * mix.share[person, day, option]
    return cost


@inlined
def _move_weight(
    options: Options, mix: Mix, person: int, old: int, new: int, amount: float, penalty: float
) -> None:
    """Moves weight from the person's column `old` to `new`, and updates the cover and the duals."""
    if amount <= 0:
        return
    mix.weight[person, old] -= amount
    mix.weight[person, new] = max(mix.weight[person, new], 0.0) + amount
    for day in range(mix.lines.shape[2]):
        left, taken = mix.lines[person, old, day], mix.lines[person, new, day]
        if left != taken:
            mix.share[person, day, left] -= amount
            mix.share[person, day, taken] += amount
            mix.cover[day, left] -= amount
            mix.cover[day, taken] += amount
            _update_dual(options, mix, day, left, penalty)
            _update_dual(options, mix, day, taken, penalty)


@inlined
def _update_dual(options: Options, mix: Mix, day: int, option: int, penalty: float) -> None:
    """Sets an option's dual to its multiplier plus `penalty` for each person that it lacks.

    A person is never worth more than the cost of one too few, or less than that of one too many.
    """
    lacking = options.wanted[day, option] - mix.cover[day, option]
    dual = mix.multiplier[day, option] + penalty * lacking
    mix.dual[day, option] = min(max(dual, -options.over[day, option]), options.under[day, option])
