"""The move of the local searches: two stretches of the same weekdays change places.

A swap keeps the cover and the number of lines.
"""

import math

from watchbill.compiled import inlined
from watchbill.week import Ints

_LONGEST_SWAP = 14
# Park and Miller's generator, so that every machine gives the same roster.
_MULTIPLIER, _MODULUS = 48271, 2147483647


@inlined
def draw(seed: int, days: int, heat: float) -> tuple[int, int, int, int, float]:
    """The next seed; a swap's first day, distance and length; and the harm that it may do."""
    seed = seed * _MULTIPLIER % _MODULUS
    first, apart = seed % days, 7 * (1 + seed // days % (days // 7 - 1))
    seed = seed * _MULTIPLIER % _MODULUS
    length = 1 + seed % min(_LONGEST_SWAP, apart, days - apart)
    seed = seed * _MULTIPLIER % _MODULUS
    return seed, first, apart, length, -heat * math.log(seed / _MODULUS)


@inlined
def swap(choices: Ints, first: int, apart: int, length: int) -> None:
    for day in range(first, first + length):
        a, b = day % len(choices), (day + apart) % len(choices)
        choices[a], choices[b] = choices[b], choices[a]


@inlined
def rewalk(
    step: Ints, choices: Ints, states: Ints, first: int, apart: int, length: int, trial: Ints
) -> int:
    """How many days and their new states it put in `trial`, or 0 if the swap broke a rule."""
    days, state, ahead, count = len(choices), states[first], 0, 0
    while True:
        day = (first + ahead) % days
        if state == states[day] and ahead >= apart + length:
            return count
        if ahead == days:
            return 0
        if state == states[day] and length <= ahead < apart:
            ahead = apart
            state = states[(first + apart) % days]
            continue
        trial[0, count], trial[1, count] = day, state
        state, ahead, count = step[state, choices[day]], ahead + 1, count + 1
        if state < 0:
            return 0


@inlined
def settle(states: Ints, trial: Ints, count: int) -> None:
    for n in range(count):
        states[trial[0, n]] = trial[1, n]
