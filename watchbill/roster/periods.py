"""Spreads the work round the cycle, so that no reference period has too many hours.

Months of a person's past are too much for the automaton to hold, so swaps keep this rule.
"""

from typing import NamedTuple

import numpy as np

from watchbill.compiled import compiled, inlined
from watchbill.roster.states import Automaton
from watchbill.roster.swaps import Swap, draw_swap, keep_states, make_swap, walk_after_swap
from watchbill.roster.tour import Cycle
from watchbill.settings.roster import RosterRules, reference_hours
from watchbill.week import Ints

_SWAPS_A_DAY = 10_000
_MOST_SWAPS = 5_000_000
# Temperatures, in periods that are over by the longest shift. Found by trial: a cool search mends
# most cycles at once, and a hot one frees those that strict rules hold fast.
_FIRST_TEMPERATURES, _LAST_TEMPERATURE = (0.1, 3.0), 0.02


class Periods(NamedTuple):
    """The reference periods of a cycle, one from each of its days. Times are paid minutes."""

    paid: Ints  # by weekday and choice
    over: Ints  # by first day: the period's work less its limit
    span: int  # a period's days beyond whole laps, whose work no swap changes; 0 with no rule


def most_in_period(automaton: Automaton, rules: RosterRules) -> int | None:
    """The most paid minutes in a reference period, or None if the rules set no such limit.

    It is rounded down to a multiple of the greatest common divisor of the duties' paid minutes.
    """
    hours = reference_hours(rules)
    if not (rules.reference_weeks and hours):
        return None
    divisor = int(np.gcd.reduce([duty.paid for duty in automaton.duties])) or 1
    return int(60 * hours * rules.reference_weeks + 1e-6) // divisor * divisor


def periods_of(automaton: Automaton, choices: list[int], rules: RosterRules) -> Periods:
    """How far each reference period of a cycle of choices is over its limit."""
    # A day off is duty -1, and so takes the last item.
    paid = np.array([duty.paid for duty in automaton.duties] + [0], np.int64)[automaton.duty_of]
    days, most = len(choices), most_in_period(automaton, rules)
    if most is None:
        return Periods(paid, np.zeros(days, np.int64), 0)
    laps, span = divmod(7 * (rules.reference_weeks or 0), days)
    so_far = np.r_[0, np.tile(paid[np.arange(days) % 7, choices], 2).cumsum()]
    work = laps * so_far[days] + so_far[span : span + days] - so_far[:days]
    return Periods(paid, work - most, span)


def evened(automaton: Automaton, cycle: Cycle, rules: RosterRules) -> Cycle | None:
    """The cycle rearranged so that no reference period is over, or None if no way was found."""
    periods = periods_of(automaton, cycle.choices, rules)
    if periods.over.max() <= 0:
        return cycle
    if not periods.span:  # each period is whole laps of the cycle, which no swap changes
        return None
    choices, states = np.array(cycle.choices, np.int64), np.array(cycle.states, np.int64)
    changes = np.zeros((2, len(choices)), np.int64)
    swaps = min(_SWAPS_A_DAY * len(choices), _MOST_SWAPS)
    longest_shift = float(periods.paid.max())
    for first_temperature in _FIRST_TEMPERATURES:
        excess = int(periods.over.clip(0).sum())
        temperatures = first_temperature * longest_shift, _LAST_TEMPERATURE * longest_shift
        if _anneal(automaton.step, periods, choices, states, changes, excess, temperatures, swaps):
            return Cycle(choices.tolist(), states.tolist())
    return None


@compiled
def _anneal(
    step: Ints,
    periods: Periods,
    choices: Ints,
    states: Ints,
    changes: Ints,
    excess: int,
    temperatures: tuple[float, float],
    swaps: int,
) -> bool:
    """Anneals `choices` and `states` in place, to minimise the minutes by which periods are over.

    `excess` is the sum of those minutes at the start. Only swaps that the automaton `step` allows
    are made, while the temperature falls geometrically from the first of `temperatures` to the
    second. `changes` is scratch space. True as soon as no period is over.
    """
    temperature, last_temperature = temperatures
    cooling = (last_temperature / temperature) ** (1 / swaps)
    seed = 1
    for _ in range(swaps):
        temperature *= cooling
        seed, swap, most_cost = draw_swap(seed, len(choices), temperature)
        make_swap(choices, swap)
        changed_days = walk_after_swap(step, choices, states, swap, changes)
        if not changed_days:
            make_swap(choices, swap)
            continue
        cost = recount_periods(periods, choices, swap)
        if cost > most_cost:
            make_swap(choices, swap)
            recount_periods(periods, choices, swap)
        else:
            keep_states(states, changes, changed_days)
            excess += cost
            if not excess:
                return True
    return False


@inlined
def recount_periods(periods: Periods, choices: Ints, swap: Swap) -> int:
    """Updates `periods.over` after a swap, and gives the change in the sum of the excesses.

    What a period gains on the first stretch, the one `swap.apart` days later loses on the second.
    """
    over, span, days = periods.over, periods.span, len(choices)
    if not span:
        return 0
    gainer, loser = (swap.first - span) % days, (swap.first + swap.apart - span) % days
    gained, change = 0, 0
    for ahead in range(swap.length + span):  # each period that overlaps the first stretch
        if ahead < swap.length:
            gained += _minutes_gained(periods.paid, choices, swap.first + ahead, swap.apart)
        if ahead >= span:
            gained -= _minutes_gained(periods.paid, choices, swap.first + ahead - span, swap.apart)
        gainer = gainer + 1 if gainer + 1 < days else 0
        loser = loser + 1 if loser + 1 < days else 0
        change -= max(over[gainer], 0) + max(over[loser], 0)
        over[gainer] += gained
        over[loser] -= gained
        change += max(over[gainer], 0) + max(over[loser], 0)
    return change


@inlined
def _minutes_gained(paid: Ints, choices: Ints, day: int, apart: int) -> int:
    """The paid minutes that `day` has gained by changing places with the day `apart` days later."""
    new, old = choices[day % len(choices)], choices[(day + apart) % len(choices)]
    return paid[day % 7, new] - paid[day % 7, old]
