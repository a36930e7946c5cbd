"""Makes a lawful roster pleasanter, by annealing over swaps that keep its cover and its rules."""

import numpy as np

from watchbill.compiled import compiled, inlined
from watchbill.roster.periods import Periods, periods_of, recount
from watchbill.roster.states import Automaton
from watchbill.roster.swaps import draw, rewalk, settle, swap
from watchbill.roster.tour import Cycle
from watchbill.settings.roster import RosterRules, weekend_start
from watchbill.week import Floats, Ints

# For a lone day off, a weekend with work, an hour's change of start, and an hour's earlier start.
WEIGHTS = {
    "days_off_together": 4,
    "whole_weekends": 6,
    "steady_starts": 0.5,
    "forward_rotation": 1,
}
_SWAPS_A_DAY = 10_000
_MOST_SWAPS = 6_000_000
_HOT, _COLD = 4.0, 0.1


def preferred(machine: Automaton, cycle: Cycle, rules: RosterRules, first_day: int) -> list[int]:
    """The cycle's choices, rearranged."""
    if len(cycle.choices) < 14 or not rules.prefer:
        return cycle.choices
    weights = np.array([weight * (name in rules.prefer) for name, weight in WEIGHTS.items()], float)
    hours = np.array([duty.start / 60 for duty in machine.duties] + [-1])[machine.duty_of]
    weekend = weekend_start(rules, first_day)
    choices, states = np.array(cycle.choices, np.int64), np.array(cycle.states, np.int64)
    best, trial = choices.copy(), np.zeros((2, len(choices) + 8), np.int64)
    swaps = min(_SWAPS_A_DAY * len(choices), _MOST_SWAPS)
    periods = periods_of(machine, cycle.choices, rules)
    _anneal(machine.step, periods, hours, weights, weekend, choices, states, best, trial, swaps)
    return best.tolist()


@compiled
def _anneal(
    step: Ints,
    periods: Periods,
    hours: Floats,
    weights: Floats,
    weekend: int,
    choices: Ints,
    states: Ints,
    best: Ints,
    trial: Ints,
    swaps: int,
) -> None:
    days, seed, cost, least = len(choices), 1, 0.0, 0.0
    for n in range(swaps):
        heat = _HOT * (_COLD / _HOT) ** (n / swaps)
        seed, first, apart, length, allowed = draw(seed, days, heat)
        change = -_at_joins(hours, weights, weekend, choices, first, apart, length, trial[0])
        swap(choices, first, apart, length)
        change += _at_joins(hours, weights, weekend, choices, first, apart, length, trial[0])
        count = (
            0 if change > allowed else rewalk(step, choices, states, first, apart, length, trial)
        )
        if not count or recount(periods, choices, first, apart, length):
            swap(choices, first, apart, length)
            if count:
                recount(periods, choices, first, apart, length)
            continue
        settle(states, trial, count)
        cost += change
        if cost < least - 1e-6:
            least = cost
            for day in range(days):
                best[day] = choices[day]


@inlined
def _at_joins(
    hours: Floats,
    weights: Floats,
    weekend: int,
    choices: Ints,
    first: int,
    apart: int,
    length: int,
    seen: Ints,
) -> float:
    """The cost of the days beside the four cuts. No other day's neighbours change."""
    days, cost = len(choices), 0.0
    for n in range(8):
        day = seen[n] = (first + apart * (n // 4) + length * (n // 2 % 2) - n % 2) % days
        new = True
        for earlier in range(n):
            new &= seen[earlier] != day
        if not new:
            continue
        before = hours[(day - 1) % 7, choices[day - 1]]
        start = hours[day % 7, choices[day]]
        after = hours[(day + 1) % 7, choices[(day + 1) % days]]
        if start < 0 and before >= 0 and after >= 0:
            cost += weights[0]
        if day % 7 == weekend and (start >= 0 or after >= 0):
            cost += weights[1]
        if start >= 0 and after >= 0:
            cost += weights[2] * abs(after - start) + weights[3] * max(start - after, 0.0)
    return cost
