"""Spreads the work round the cycle, so that no reference period has too many hours.

Months of a person's past are too much for the automaton to hold, so swaps keep this rule.
"""

from typing import NamedTuple

import numpy as np

from watchbill.compiled import compiled, inlined
from watchbill.roster.states import Automaton
from watchbill.roster.swaps import draw, rewalk, settle, swap
from watchbill.roster.tour import Cycle
from watchbill.settings.roster import RosterRules, reference_hours
from watchbill.week import Ints

_SWAPS_A_DAY = 10_000
_MOST_SWAPS = 5_000_000
# In periods that are over by the longest shift. Found by trial: a cool search mends most cycles at
# once, and a hot one frees those that strict rules hold fast.
_HEATS, _COLD = (0.1, 3.0), 0.02


class Periods(NamedTuple):
    """A period begins on each day of the cycle. Times are paid minutes."""

    paid: Ints  # by weekday and choice
    over: Ints  # by first day: the period's work less its limit
    span: int  # its days beyond whole laps of the cycle, which no swap changes; 0 with no rule


def most_in_period(machine: Automaton, rules: RosterRules) -> int | None:
    """The most paid minutes in a reference period, rounded down to what whole shifts add up to."""
    if not (rules.reference_weeks and (hours := reference_hours(rules))):
        return None
    unit = int(np.gcd.reduce([duty.paid for duty in machine.duties])) or 1
    return int(60 * hours * rules.reference_weeks + 1e-6) // unit * unit


def periods_of(machine: Automaton, choices: list[int], rules: RosterRules) -> Periods:
    paid = np.array([duty.paid for duty in machine.duties] + [0], np.int64)[machine.duty_of]
    days = len(choices)
    if (most := most_in_period(machine, rules)) is None:
        return Periods(paid, np.zeros(days, np.int64), 0)
    laps, span = divmod(7 * (rules.reference_weeks or 0), days)
    so_far = np.r_[0, np.tile(paid[np.arange(days) % 7, choices], 2).cumsum()]
    work = laps * so_far[days] + so_far[span : span + days] - so_far[:days]
    return Periods(paid, work - most, span)


def evened(machine: Automaton, cycle: Cycle, rules: RosterRules) -> Cycle | None:
    """The cycle rearranged to keep the rule, or None if no way was found."""
    periods = periods_of(machine, cycle.choices, rules)
    if periods.over.max() <= 0:
        return cycle
    if not periods.span:
        return None
    choices, states = np.array(cycle.choices, np.int64), np.array(cycle.states, np.int64)
    trial = np.zeros((2, len(choices)), np.int64)
    swaps = min(_SWAPS_A_DAY * len(choices), _MOST_SWAPS)
    for heat in _HEATS:
        excess, longest = int(periods.over.clip(0).sum()), float(periods.paid.max())
        heats = heat * longest, _COLD * longest
        if _anneal(machine.step, periods, choices, states, trial, excess, heats, swaps):
            return Cycle(choices.tolist(), states.tolist())
    return None


@compiled
def _anneal(
    step: Ints,
    periods: Periods,
    choices: Ints,
    states: Ints,
    trial: Ints,
    excess: int,
    heats: tuple[float, float],
    swaps: int,
) -> bool:
    seed, heat, cooling = 1, heats[0], (heats[1] / heats[0]) ** (1 / swaps)
    for _ in range(swaps):
        heat *= cooling
        seed, first, apart, length, allowed = draw(seed, len(choices), heat)
        swap(choices, first, apart, length)
        count = rewalk(step, choices, states, first, apart, length, trial)
        if not count:
            swap(choices, first, apart, length)
            continue
        change = recount(periods, choices, first, apart, length)
        if change > allowed:
            swap(choices, first, apart, length)
            recount(periods, choices, first, apart, length)
        else:
            settle(states, trial, count)
            excess += change
            if not excess:
                return True
    return False


@inlined
def recount(periods: Periods, choices: Ints, first: int, apart: int, length: int) -> int:
    """Brings `over` up to date after a swap, and gives the change in the sum of the excesses."""
    over, span, days = periods.over, periods.span, len(choices)
    here, there = (first - span) % days, (first + apart - span) % days
    gained, change = 0, 0
    for n in range(length + span if span else 0):  # each period that overlaps the first stretch
        if n < length:
            gained += _gain(periods.paid, choices, first + n, apart)
        if n >= span:
            gained -= _gain(periods.paid, choices, first + n - span, apart)
        here, there = (here + 1) * (here + 1 < days), (there + 1) * (there + 1 < days)
        change -= max(over[here], 0) + max(over[there], 0)
        over[here] += gained
        over[there] -= gained
        change += max(over[here], 0) + max(over[there], 0)
    return change


@inlined
def _gain(paid: Ints, choices: Ints, day: int, apart: int) -> int:
    now, before = choices[day % len(choices)], choices[(day + apart) % len(choices)]
    return paid[day % 7, now] - paid[day % 7, before]
