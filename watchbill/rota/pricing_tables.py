"""What the pricing kernel needs to know of the tallies, worked out once for each problem."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from watchbill.rota.problem import MINUTES, NO_LIMIT, Options, Problem, Tallies
from watchbill.week import Ints

MOST_LEVELS = 90  # with more, the bound rounds the lengths of unusual shifts

_Singles = NDArray[np.float32]  # half the size of doubles, so twice as many to an instruction


class PricingTables(NamedTuple):
    """The aims and limits of a problem, in the form that the bound and the beam search read.

    The bound counts paid minutes in levels: a line is at level `round(minutes / level_minutes)`.
    """

    level_minutes: float
    level_cost: _Singles  # [person, midnight, level]: of missing the aim; infinite over a limit
    most_in_all: Ints  # [person, tally]: the most that the limits allow over all the days
    hash_factor: Ints  # [person, tally]: random, or 0 where the tally has no aim and no limit
    has_aims: Ints  # [day]: 1 if any tally has a weight


def pricing_tables(problem: Problem) -> PricingTables:
    """Works out, once for a problem, what the search for each person's best line looks up.

    That is the cost of each level of paid minutes, the most of each tally that the limits allow,
    and random factors with which to hash the totals that matter.
    """
    options, tallies = problem.options, problem.tallies
    _, days, tally_count = tallies.aim.shape
    most_so_far = _most_so_far(tallies)
    longest_so_far = np.r_[0, options.paid.max(axis=1).cumsum()]
    most_minutes = np.minimum(most_so_far[..., MINUTES], longest_so_far)
    level_minutes = _level_minutes(options, most_minutes.max())
    most_in_all = most_so_far[:, -1].copy()
    matters = (most_in_all < days) | tallies.weight.any(axis=1)
    matters[:, MINUTES] = True
    return PricingTables(
        level_minutes=level_minutes,
        level_cost=_level_costs(problem, most_minutes, level_minutes),
        most_in_all=most_in_all,
        hash_factor=np.random.default_rng(0).integers(1, 2**36, tally_count) * matters,
        has_aims=np.array(tallies.weight.any(axis=(0, 2)), np.int64),
    )


def level_count(most_minutes: float, level_minutes: float) -> int:
    """How many levels hold every total from zero to `most_minutes`, even if it is rounded up."""
    return int(most_minutes / level_minutes) + 2


def _most_so_far(tallies: Tallies) -> Ints:
    """The highest total that the limits allow, by [person, midnight, tally].

    A limit allows its `most` on top of the highest total at the start of its window.
    """
    people, days, tally_count = tallies.aim.shape
    most = np.full((people, days + 1, tally_count), NO_LIMIT)
    for limit, tally in enumerate(tallies.limited):
        highest = np.zeros((people, days + 1), np.int64)
        for day, since in enumerate(tallies.since[limit]):
            allowed = highest[:, since] + tallies.most[:, limit, day]
            highest[:, day + 1] = np.maximum(highest[:, day], allowed).clip(max=NO_LIMIT)
        most[..., tally] = np.minimum(most[..., tally], highest)
    return most


def _level_minutes(options: Options, most_minutes: int) -> float:
    """The width of a level: a divisor of every shift's paid minutes, so that the bound is exact.

    Where that would take too many levels, it divides only the length that most people work.
    """
    divisor = float(np.gcd.reduce(options.paid.ravel()) or 1)
    if level_count(most_minutes, divisor) <= MOST_LEVELS:
        return divisor
    people_by_length = np.bincount(options.paid.ravel(), options.wanted.ravel())
    usual_length = float(people_by_length[1:].argmax() + 1)  # a length of 0 is no shift
    return usual_length / max(1, int(MOST_LEVELS * usual_length / most_minutes))


def _level_costs(problem: Problem, most_minutes: Ints, level_minutes: float) -> _Singles:
    """The cost of missing the aim for paid minutes, by [person, midnight, level].

    It is infinite above `most_minutes`, which is by [person, midnight]. One shift's worth of such
    levels is added at the top, so that the kernel can take any step without leaving the table.
    """
    levels = level_count(most_minutes.max(), level_minutes)
    spare_levels = int(np.ceil(problem.options.paid.max() / level_minutes)) + 1
    minutes = np.arange(levels) * level_minutes
    first_midnight = ((0, 0), (1, 0))  # it ends no day, and so has no aim
    aim = np.pad(problem.tallies.aim[..., MINUTES], first_midnight)[..., None]
    weight = np.pad(problem.tallies.weight[..., MINUTES], first_midnight)[..., None]
    is_allowed = minutes <= most_minutes[..., None] + level_minutes / 2
    costs = np.full((*most_minutes.shape, levels + spare_levels), np.inf, np.float32)
    costs[..., :levels] = np.where(is_allowed, weight * (minutes - aim) ** 2, np.inf)
    return costs
