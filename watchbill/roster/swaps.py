"""The move of the local searches: two stretches of the same weekdays change places.

A swap keeps the cover and the number of lines.
"""

import math
from typing import NamedTuple

from watchbill.compiled import inlined
from watchbill.week import Ints

_LONGEST_SWAP = 14
# Park and Miller's generator, so that every machine gives the same roster.
_MULTIPLIER, _MODULUS = 48271, 2147483647


class Swap(NamedTuple):
    """The `length` days from `first` change places with those that are `apart` days later."""

    first: int
    apart: int  # whole weeks
    length: int


@inlined
def draw_swap(seed: int, days: int, temperature: float) -> tuple[int, Swap, float]:
    """Gives the next seed, a random swap in a cycle of `days`, and the most that it may cost.

    That cost is exponential with the temperature as its mean, which is Metropolis's rule.
    """
    seed = seed * _MULTIPLIER % _MODULUS
    first = seed % days
    apart = 7 * (1 + seed // days % (days // 7 - 1))
    seed = seed * _MULTIPLIER % _MODULUS
    length = 1 + seed % min(_LONGEST_SWAP, apart, days - apart)
    seed = seed * _MULTIPLIER % _MODULUS
    return seed, Swap(first, apart, length), -temperature * math.log(seed / _MODULUS)


@inlined
def make_swap(choices: Ints, swap: Swap) -> None:
    """Exchanges the swap's two stretches of a cycle's choices. Doing it again undoes it."""
    for day in range(swap.first, swap.first + swap.length):
        here, there = day % len(choices), (day + swap.apart) % len(choices)
        choices[here], choices[there] = choices[there], choices[here]


@inlined
def walk_after_swap(step: Ints, choices: Ints, states: Ints, swap: Swap, changes: Ints) -> int:
    """Runs the automaton `step` over a swap that has been made, until it rejoins the old `states`.

    Each day that it passes goes in row 0 of `changes`, and its new state in row 1. Gives how many
    days those are, or 0 if the swap breaks a rule.
    """
    days, state = len(choices), states[swap.first]
    ahead, count = 0, 0
    while True:
        day = (swap.first + ahead) % days
        if state == states[day] and ahead >= swap.apart + swap.length:
            return count
        if ahead == days:
            return 0
        if state == states[day] and swap.length <= ahead < swap.apart:
            ahead = swap.apart  # nothing more differs before the second stretch
            state = states[(swap.first + swap.apart) % days]
            continue
        changes[0, count], changes[1, count] = day, state
        state = step[state, choices[day]]
        if state < 0:
            return 0
        ahead += 1
        count += 1


@inlined
def keep_states(states: Ints, changes: Ints, count: int) -> None:
    """Writes into `states` the first `count` days and states that `walk_after_swap` noted."""
    for number in range(count):
        states[changes[0, number]] = changes[1, number]
