"""Turns a flow into one cycle of weeks."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from watchbill.roster.network import WAIT, Network
from watchbill.roster.states import Automaton
from watchbill.week import Ints


class Cycle(NamedTuple):
    """A roster as a closed walk of the automaton. Lists are by day, from the first of a week."""

    choices: list[int]
    states: list[int]  # before each day

    @property
    def lines(self) -> int:
        return len(self.choices) // 7


def one_cycle(automaton: Automaton, network: Network, flow: Ints) -> Cycle | None:
    """One cycle that works all of a flow, which is by arc. None if its tours cannot be spliced."""
    cycles = sorted(_euler_tours(automaton, network, flow), key=lambda cycle: -len(cycle.choices))
    whole, left = cycles[0], cycles[1:]
    while left:
        for other in left:
            if joined := _splice(automaton, whole, other):
                whole = joined
                left.remove(other)
                break
        else:
            return None
    return whole


def _euler_tours(automaton: Automaton, network: Network, flow: Ints) -> list[Cycle]:
    """A cycle for each connected piece of a flow, which takes each arc as often as its flow."""
    leaving: dict[int, list[int]] = defaultdict(list)
    for arc in np.flatnonzero(flow).tolist():
        leaving[network.tail[arc]] += [arc] * flow[arc]
    cycles = []
    for node in [node for node in leaving if automaton.states[node].day == 0]:
        if not leaving[node]:
            continue
        stack, tour = [leaving[node].pop()], []
        while stack:  # Hierholzer's method
            if onward := leaving[network.head[stack[-1]]]:
                stack.append(onward.pop())
            else:
                tour.append(stack.pop())
        choices = [int(network.choice[arc]) for arc in tour[::-1] if network.choice[arc] != WAIT]
        states = automaton.walk(node, choices)
        assert states, "every closed walk of the network keeps the rules"
        cycles.append(Cycle(choices, states))
    return cycles


def _splice(automaton: Automaton, first: Cycle, second: Cycle) -> Cycle | None:
    """Joins two cycles by cutting both on the same weekday. None if every cut breaks a rule."""
    for first_cut, state in enumerate(first.states):
        first_choices = _rotated(first.choices, first_cut)
        for second_cut in range(first_cut % 7, len(second.choices), 7):
            choices = _rotated(second.choices, second_cut) + first_choices
            if states := automaton.walk(state, choices):
                week_start = -first_cut % 7
                return Cycle(_rotated(choices, week_start), _rotated(states, week_start))
    return None


def _rotated(days: list[int], first: int) -> list[int]:
    """The same cycle of days, beginning with the one at `first`."""
    return days[first:] + days[:first]
