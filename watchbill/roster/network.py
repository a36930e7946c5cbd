"""The automaton as a network, in which a roster is one closed walk and a line one lap of a week."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from watchbill.roster.states import Automaton
from watchbill.week import Ints

WAIT = -1  # an arc that passes no day


@dataclass(frozen=True)
class Network:
    """Arrays are by arc. Nodes are the automaton's states."""

    tail: Ints
    head: Ints
    choice: Ints
    day: Ints


def network(machine: Automaton) -> Network:
    """Someone who ended earlier may do all that one who ended later may.

    So a state has one arc to its next worse twin in place of all the arcs that they share, and the
    network grows with the number of shifts a day and not with its square.
    """
    states, step = machine.states, machine.step
    tail, choice = np.nonzero(step >= 0)
    head = step[tail, choice]
    part = parts(tail, head, len(states), "strong")
    on_cycle = part[tail] == part[head]
    tail, head, choice = tail[on_cycle], head[on_cycle], choice[on_cycle]
    live = np.full_like(step, -1)
    live[tail, choice] = head
    order = sorted(set(tail.tolist()), key=states.__getitem__)
    twin = np.full(len(states), -1)
    for better, worse in pairwise(order):
        if states[better][:-1] == states[worse][:-1]:
            twin[better] = worse
    own = (twin[tail] < 0) | (live[twin[tail], choice] != head)
    waiting = np.flatnonzero(twin >= 0)
    tail = np.concatenate([tail[own], waiting])
    return Network(
        tail,
        np.concatenate([head[own], twin[waiting]]),
        np.concatenate([choice[own], np.full(len(waiting), WAIT)]),
        np.array([state.day for state in states])[tail],
    )


def parts(tail: Ints, head: Ints, nodes: int, connection: str = "weak") -> Ints:
    """A label for each node, the same where the arcs join them."""
    graph = coo_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
    return connected_components(graph, connection=connection)[1]
