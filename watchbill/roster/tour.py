"""Turns a flow into one cycle of weeks."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from watchbill.roster.network import WAIT, Network
from watchbill.roster.states import Automaton
from watchbill.week import Ints


class Cycle(NamedTuple):
    """By day, from the first day of a week."""

    choices: list[int]
    states: list[int]


def one_cycle(machine: Automaton, net: Network, flow: Ints) -> Cycle | None:
    """None where the flow falls into cycles that cannot be spliced."""
    cycles = sorted(_euler_tours(machine, net, flow), key=lambda cycle: -len(cycle.choices))
    whole, left = cycles[0], cycles[1:]
    while left:
        for other in left:
            if joined := _splice(machine, whole, other):
                whole = joined
                left.remove(other)
                break
        else:
            return None
    return whole


def _euler_tours(machine: Automaton, net: Network, flow: Ints) -> list[Cycle]:
    leaving: dict[int, list[int]] = defaultdict(list)
    for arc in np.flatnonzero(flow).tolist():
        leaving[net.tail[arc]] += [arc] * flow[arc]
    cycles = []
    for node in [node for node in leaving if machine.states[node].day == 0]:
        if not leaving[node]:
            continue
        stack, tour = [leaving[node].pop()], []
        while stack:  # Hierholzer's method
            if onward := leaving[net.head[stack[-1]]]:
                stack.append(onward.pop())
            else:
                tour.append(stack.pop())
        choices = [int(net.choice[arc]) for arc in tour[::-1] if net.choice[arc] != WAIT]
        states = machine.walk(node, choices)
        assert states, "every closed walk of the network keeps the rules"
        cycles.append(Cycle(choices, states))
    return cycles


def _splice(machine: Automaton, first: Cycle, second: Cycle) -> Cycle | None:
    """Two cycles that share no state can often be cut on the same weekday and joined even so."""
    for i, state in enumerate(first.states):
        rest = first.choices[i:] + first.choices[:i]
        for j in range(i % 7, len(second.choices), 7):
            choices = second.choices[j:] + second.choices[:j] + rest
            if states := machine.walk(state, choices):
                k = -i % 7
                return Cycle(choices[k:] + choices[:k], states[k:] + states[:k])
    return None
