"""The rules, unrolled over real days: every path through the graph is a lawful run of days.

A node is a midnight with all that the rules need to know of the days before it. An arc is one day.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from watchbill.roster.states import Duty, State, Transitions
from watchbill.week import Floats, Ints

# A day's patterns: off, on leave or not employed, and then each of its duties.
OFF, AWAY, FIRST_DUTY = 0, 1, 2
NO_ARC = -1
# What stands in place of yesterday's start, for someone who did not work then.
_OFF_ONE_DAY, _OFF_LONGER, _WAS_AWAY = -1, -2, -3


class ArcCosts(NamedTuple):
    """What a line pays for each thing that people would rather avoid."""

    lone_day_off: float
    half_weekend: float  # one day of it worked, and the other off
    hour_moved: float  # between the starts of two days running
    hour_earlier: float  # on top of that, where the second start is the earlier
    # A run of days that is too short, or too many days off. Leave, or a want of shifts, can force
    # such a lapse, so it has a high cost and is not barred.
    lapse: float


class NodeState(NamedTuple):
    """All that a person's past says, at a midnight, of what they may work and what it costs."""

    transitions: Transitions
    state: State
    last_start: int = _OFF_LONGER  # yesterday's, in minutes on the wall clock; negative if none
    # A run that may have begun before the known days is never too short.
    is_first_run: bool = True  # of days at work
    is_first_kind: bool = True  # of days on one kind of shift

    @property
    def worked_yesterday(self) -> bool:
        return self.last_start >= 0


class Graph(NamedTuple):
    """The arcs of all the days. Each node belongs to one midnight."""

    head: Ints  # [node, pattern]: the next midnight's node, or NO_ARC
    arc_cost: Floats  # [node, pattern]
    opens_weekend: Ints  # [node]: 1 if a shift today would be the first of its weekend
    start: Ints  # [person]: their node at the first midnight


class _Layer(NamedTuple):
    """One day of a Graph, whose nodes are numbered from 0 at each midnight."""

    head: Ints
    arc_cost: Floats
    opens_weekend: Ints


_Arc = tuple[int, float, NodeState]  # its pattern, cost and head


def after_day(node: NodeState, duty: Duty | None, away: bool = False) -> NodeState:
    """The state after a day on `duty`, or else off or away, whether or not the rules allow it."""
    transitions = node.transitions
    if duty:
        state = transitions.work(node.state, duty, anyway=True)
        assert state
        return _after_work(node, state, duty)
    state = transitions.off(node.state, anyway=True)
    assert state
    if away:  # leave is not idleness, so max_days_off counts anew
        state = state._replace(run=max(state.run, -transitions.least_off))
    if away or (node.last_start == _WAS_AWAY and state.run > -transitions.least_off):
        last_start = _WAS_AWAY
    else:
        last_start = _OFF_ONE_DAY if node.worked_yesterday else _OFF_LONGER
    return NodeState(transitions, state, last_start, is_first_run=False, is_first_kind=False)


def build_graph(
    starts: Sequence[NodeState],
    duties: Sequence[Sequence[Duty]],
    weekends: Collection[int],
    costs: ArcCosts,
    most_nodes: Sequence[float],
    lenient_days: int = 0,
) -> Graph | None:
    """The graph of all that can follow each person's start, or None if it would be too large.

    `duties` and `most_nodes` are by day, and `weekends` holds the first day of each weekend. On
    the first `lenient_days`, to break a rule on kinds of shift is only a lapse.
    """
    patterns = FIRST_DUTY + max(map(len, duties))
    first_nodes = {node: number for number, node in enumerate(dict.fromkeys(starts))}
    nodes, layers = first_nodes, []
    for day, days_duties in enumerate(duties):
        if len(nodes) > most_nodes[day]:
            return None
        begins_weekend, ends_weekend = day in weekends, day - 1 in weekends
        next_nodes: dict[NodeState, int] = {}
        head = np.full((len(nodes), patterns), NO_ARC)
        arc_cost = np.zeros((len(nodes), patterns))
        for number, node in enumerate(nodes):
            arcs = (
                *_resting_arcs(node, ends_weekend, costs),
                *_working_arcs(node, days_duties, ends_weekend, costs, day < lenient_days),
            )
            for pattern, cost, reached in arcs:
                head[number, pattern] = next_nodes.setdefault(reached, len(next_nodes))
                arc_cost[number, pattern] = cost
        opens = [begins_weekend or (ends_weekend and not node.worked_yesterday) for node in nodes]
        layers.append(_Layer(head, arc_cost, np.array(opens, np.int64)))
        nodes = next_nodes
    return _merged(layers, np.array([first_nodes[node] for node in starts]), len(nodes))


def _resting_arcs(node: NodeState, ends_weekend: bool, costs: ArcCosts) -> Iterator[_Arc]:
    """The arcs of a day off and of a day away. Both always exist, if only as lapses."""
    transitions, state = node.transitions, node.state
    cuts_run_short = (transitions.run_too_short(state) and not node.is_first_run) or (
        transitions.kind_too_short(state) and not node.is_first_kind
    )
    is_off_too_long = state.run <= 0 and not transitions.off(state)
    off_cost = costs.half_weekend if ends_weekend and node.worked_yesterday else 0.0
    if cuts_run_short or is_off_too_long:
        off_cost += costs.lapse
    yield OFF, off_cost, after_day(node, None)
    yield AWAY, costs.lapse if cuts_run_short else 0.0, after_day(node, None, away=True)


def _working_arcs(
    node: NodeState, duties: Sequence[Duty], ends_weekend: bool, costs: ArcCosts, is_lenient: bool
) -> Iterator[_Arc]:
    """An arc for each of the day's duties that the rules allow, or that only a lapse bars."""
    transitions, state = node.transitions, node.state
    kind_too_short = transitions.kind_too_short(state)
    return_cost = costs.half_weekend if ends_weekend else 0.0  # of work after a day without
    if node.last_start == _OFF_ONE_DAY:
        return_cost += costs.lone_day_off
    for pattern, duty in enumerate(duties, FIRST_DUTY):
        following, cost = transitions.work(state, duty), 0.0
        if not following and node.last_start == _WAS_AWAY:
            # New leave can make too short a break, so it is tried as if it were long enough.
            rested = state._replace(run=-transitions.least_off, kind="")
            following, cost = transitions.work(rested, duty), costs.lapse
        elif not following and kind_too_short:
            # New leave can also cut short a run on one kind of shift.
            long_enough = state._replace(kind_run=transitions.rules.min_days_of_kind[state.kind])
            following = transitions.work(long_enough, duty)
            cost = 0.0 if node.is_first_kind else costs.lapse
        if not following and is_lenient:
            # Dearer than any other lapse, so that it serves only to keep a promised shift.
            following, cost = transitions.work(state, duty, any_kind=True), 4 * costs.lapse
        if not following:
            continue
        if node.worked_yesterday:
            hours_later = (duty.clock - node.last_start) / 60
            cost += costs.hour_moved * abs(hours_later) + costs.hour_earlier * max(-hours_later, 0)
        else:
            cost += return_cost
        yield pattern, cost, _after_work(node, following, duty)


def _after_work(node: NodeState, state: State, duty: Duty) -> NodeState:
    """The node that follows `node` by working `duty`, which leaves the rules in `state`."""
    keeps_kind = not node.worked_yesterday or state.kind == node.state.kind
    is_first_kind = node.is_first_kind and keeps_kind
    return NodeState(node.transitions, state, duty.clock, node.is_first_run, is_first_kind)


def _merged(layers: list[_Layer], starts: Ints, last_nodes: int) -> Graph:
    """Joins the layers into one graph, in which a midnight's nodes with the same future are one.

    It works backward from the last midnight, all of whose `last_nodes` become node 0. A node's
    future is its row of heads, arc costs and weekend flag. `starts` are nodes of the first layer.
    """
    patterns = layers[0].head.shape[1]
    end_row = np.r_[np.full(patterns, NO_ARC), np.zeros(patterns), 0]
    rows, node_count = [end_row[None]], 1
    merged_node = np.zeros(last_nodes, np.int64)  # by a node's number in its layer
    for layer in reversed(layers):
        heads = np.where(layer.head == NO_ARC, NO_ARC, merged_node[layer.head])
        futures = np.column_stack([heads, layer.arc_cost, layer.opens_weekend])
        distinct, which = np.unique(futures, axis=0, return_inverse=True)
        rows.append(distinct)
        merged_node = which.ravel() + node_count
        node_count += len(distinct)
    head, arc_cost, opens_weekend = np.hsplit(np.vstack(rows), [patterns, 2 * patterns])
    return Graph(
        head=np.ascontiguousarray(head, np.int64),
        arc_cost=arc_cost.copy(),
        opens_weekend=opens_weekend.ravel().astype(np.int64),
        start=merged_node[starts].astype(np.int64),
    )
