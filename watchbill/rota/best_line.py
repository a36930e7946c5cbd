"""The pricing problem: one person's cheapest lawful line, at given prices for each day's options.

It is a shortest path with resource constraints. Choose an option x[d] for each day d, to minimise

    the sum over days d of   price[d, x[d]]
                           + arc_cost[node[d], pattern[d, x[d]]]
                           + the sum over tallies t of weight[d, t] * (total[d, t] - aim[d, t]) ** 2

where node[d] is the line's node of the graph when day d begins, and total[d, t] its tally t (paid
minutes, weekends, or shifts of one kind) when day d ends. The limits are:

    - each day's step is an arc of the graph, which keeps the rules on rest and on runs of days;
    - for each limit l and day d, days since[l, d] to d add no more than most[l, d] to its tally.

It is solved in three steps.

1. The bound. Dynamic programming, backward from the last day, gives the least cost to the end from
   each node and level of paid minutes. This relaxes the problem: it keeps only a cap on the minutes
   so far and the aims for minutes, and charges a dual for each shift of a limited kind in place of
   that limit (a Lagrangian relaxation).
2. The beam. A label is a line up to some midnight. Going forward, each day extends the labels in
   the order of their cost so far plus the bound, and keeps the first `width` that are within every
   limit. Of labels with the same node and totals, only the first is kept.
3. The duals of the kinds take a subgradient step, to tighten the bound of the next call.

A line that is found keeps every limit, and its cost is exact. A cheaper one can be missed where the
beam is too narrow, levels are rounded, or a label is dropped for one that only looks the same.
"""

from typing import NamedTuple

import numpy as np

from watchbill.compiled import compiled, inlined
from watchbill.rota.graph import FIRST_DUTY, Graph
from watchbill.rota.pricing_tables import PricingTables
from watchbill.rota.problem import FIRST_KIND, MINUTES, NO_KIND, WEEKENDS, Problem, Tallies
from watchbill.week import Floats, Ints

WIDEST = 256  # the most labels that the beam can keep for a day
# Effort is counted in updates of one level of the bound. These two were timed against that.
_ARC_EFFORT, _LABEL_EFFORT = 40, 120
_HASH_SLOTS = 4096  # a power of two; a collision only loses a label
# A label's columns. Its hash is of its totals, which fill the columns from _TOTALS on.
_NODE, _PARENT, _OPTION, _HASH, _TOTALS = range(5)
_SCARCE_DUAL = 0.01  # a kind whose dual is above this is scarce: the person would like more of it
_POLYAK_SHARE = 0.7  # of Polyak's step length, for the duals of the kinds
_NONE = -1


class PricingWorkspace(NamedTuple):
    """The arrays that `best_line` works in, since a kernel cannot allocate its own."""

    price: Floats  # [day, option]: the input, which the caller fills in
    line: Ints  # [day]: the output, as options
    effort: Ints  # [1]: the work done by all calls so far
    kind_dual: Floats  # [person, tally]: kept from call to call
    cheapest_option: Ints  # [day, pattern], or _NONE

    # The nodes that the person can reach have a row each, in the order of their days.
    first_row: Ints  # [midnight], and then the number of rows
    node_of_row: Ints
    row_of_node: Ints  # or _NONE
    bound: Floats  # [row * levels + level]: the least cost from there to the end
    relaxed_totals: Ints  # [tally]: of the line that the bound alone would choose

    labels: Ints  # [midnight, label, column]
    label_cost: Floats  # [midnight, label]
    label_group: Ints  # [midnight, label]: a hash of how many of each scarce kind it has used
    heap_cost: Floats  # a heap of one day's extensions, by their cost with the bound
    heap_entry: Ints  # each as label * patterns + pattern

    # Hash tables for one day of the beam. A slot is empty unless it holds that day's stamp.
    stamp: Ints  # [1]
    label_stamp: Ints  # [slot]
    group_stamp: Ints  # [slot]
    group_size: Ints  # [slot]


def new_workspace(problem: Problem, tables: PricingTables) -> PricingWorkspace:
    """Allocates the arrays in which `best_line` seeks a line, large enough for this problem."""
    people, days, tally_count = problem.tallies.aim.shape
    nodes, patterns = problem.graph.head.shape
    levels = tables.level_cost.shape[2]
    return PricingWorkspace(
        price=np.zeros(problem.options.wanted.shape),
        line=np.zeros(days, np.int64),
        effort=np.zeros(1, np.int64),
        kind_dual=np.zeros((people, tally_count)),
        cheapest_option=np.zeros((days, patterns), np.int64),
        first_row=np.zeros(days + 2, np.int64),
        node_of_row=np.zeros(nodes, np.int64),
        row_of_node=np.full(nodes, _NONE),
        bound=np.empty(nodes * levels, np.float32),
        relaxed_totals=np.zeros(tally_count, np.int64),
        labels=np.zeros((days + 1, WIDEST, _TOTALS + tally_count), np.int64),
        label_cost=np.zeros((days + 1, WIDEST)),
        label_group=np.zeros((days + 1, WIDEST), np.int64),
        heap_cost=np.zeros(WIDEST * patterns),
        heap_entry=np.zeros(WIDEST * patterns, np.int64),
        stamp=np.zeros(1, np.int64),
        label_stamp=np.zeros(_HASH_SLOTS, np.int64),
        group_stamp=np.zeros(_HASH_SLOTS, np.int64),
        group_size=np.zeros(_HASH_SLOTS, np.int64),
    )


@compiled
def best_line(
    problem: Problem,
    tables: PricingTables,
    work: PricingWorkspace,
    person: int,
    width: int,
    most_alike: int,
    to_beat: float,
) -> float:
    """Finds the person's cheapest line at `work.price`, and writes it to `work.line`.

    Gives the line's cost without the prices; or infinity if none was found that costs less than
    `to_beat` with them. The beam keeps `width` labels a day. At most `most_alike` of those may have
    used the same number of each scarce kind, so that some save such shifts for later.
    """
    days = len(work.line)
    _find_cheapest_options(problem, work)
    _find_reachable_nodes(problem.graph, work, person)
    _fill_bound(problem, tables, work, person)
    # The bound charges the dual for every shift of a kind, so it is too high by up to this much.
    allowance = 0.0
    for kind in range(FIRST_KIND, work.kind_dual.shape[1]):
        allowance += work.kind_dual[person, kind] * min(tables.most_in_all[person, kind], days)
    cutoff = to_beat + allowance
    cost = _beam_search(problem, tables, work, person, min(width, WIDEST), most_alike, cutoff)
    if _follow_bound(problem, tables, work, person):
        _update_kind_duals(tables, work, person, min(cost, to_beat) + allowance)
    for row in range(work.first_row[-1]):
        work.row_of_node[work.node_of_row[row]] = _NONE
    if cost >= to_beat:
        return np.inf
    for day in range(days):
        cost -= work.price[day, work.line[day]]
    return cost


@inlined
def _find_cheapest_options(problem: Problem, work: PricingWorkspace) -> None:
    """Fills `work.cheapest_option`. Options of one pattern differ only in price, so one will do."""
    cheapest, price = work.cheapest_option, work.price
    for day in range(len(price)):
        for pattern in range(cheapest.shape[1]):
            cheapest[day, pattern] = _NONE
        for option in range(price.shape[1]):
            pattern = problem.options.pattern[day, option]
            rival = cheapest[day, pattern]
            if price[day, option] < (np.inf if rival == _NONE else price[day, rival]):
                cheapest[day, pattern] = option


@inlined
def _find_reachable_nodes(graph: Graph, work: PricingWorkspace, person: int) -> None:
    """Gives a row to each node that the person's options can lead to, breadth first."""
    cheapest, node_of_row, row_of_node = work.cheapest_option, work.node_of_row, work.row_of_node
    node_of_row[0] = graph.start[person]
    row_of_node[graph.start[person]] = 0
    work.first_row[0] = 0
    rows = 1
    for day in range(len(cheapest)):
        work.first_row[day + 1] = rows
        for row in range(work.first_row[day], rows):
            for pattern in range(cheapest.shape[1]):
                head = graph.head[node_of_row[row], pattern]
                if cheapest[day, pattern] >= 0 and head >= 0 and row_of_node[head] < 0:
                    node_of_row[rows], row_of_node[head] = head, rows
                    rows += 1
    work.first_row[-1] = rows


@inlined
def _fill_bound(
    problem: Problem, tables: PricingTables, work: PricingWorkspace, person: int
) -> None:
    """Fills `work.bound` backward from the last midnight, by the recurrence

    bound[node, level] = level_cost[level] + min over arcs (cost + bound[head, level + rise]).

    Indices are unsigned, or the test for a negative one would stop the loops from vectorising.
    """
    bound, levels, days = work.bound, tables.level_cost.shape[2], len(work.line)
    for midnight in range(days, -1, -1):
        first_row, stop_row = work.first_row[midnight], work.first_row[midnight + 1]
        for cell in range(first_row * levels, stop_row * levels):
            bound[np.uint64(cell)] = np.inf if midnight < days else 0
        if midnight < days:
            _relax_arcs(problem, tables, work, person, midnight)
        for row in range(first_row, stop_row):
            first_cell = np.uint64(row * levels)
            for level in range(np.uint64(levels)):
                bound[first_cell + level] += tables.level_cost[person, midnight, level]


@inlined
def _relax_arcs(
    problem: Problem, tables: PricingTables, work: PricingWorkspace, person: int, day: int
) -> None:
    """Lowers the bound of each node of `day` to the cost of an arc plus the bound at its head."""
    graph, options = problem.graph, problem.options
    bound, levels = work.bound, tables.level_cost.shape[2]
    for pattern in range(work.cheapest_option.shape[1]):
        option = work.cheapest_option[day, pattern]
        if option < 0:
            continue
        price = work.price[day, option] + work.kind_dual[person, options.kind[day, option]]
        rise = round(options.paid[day, option] / tables.level_minutes)
        for row in range(work.first_row[day], work.first_row[day + 1]):
            node = work.node_of_row[row]
            head = graph.head[node, pattern]
            if head < 0:
                continue
            cost = np.float32(price + graph.arc_cost[node, pattern])
            tail_cell = np.uint64(row * levels)
            head_cell = np.uint64(work.row_of_node[head] * levels + rise)
            for level in range(np.uint64(levels - rise)):
                new, old = bound[head_cell + level] + cost, bound[tail_cell + level]
                bound[tail_cell + level] = new if new < old else old
            work.effort[0] += levels + _ARC_EFFORT


@inlined
def _bound_at(tables: PricingTables, work: PricingWorkspace, node: int, minutes: int) -> float:
    """The bound on the cost to the end, for a line that reaches `node` with these paid minutes."""
    level = int(minutes / tables.level_minutes + 0.5)
    return work.bound[work.row_of_node[node] * tables.level_cost.shape[2] + level]


@inlined
def _beam_search(
    problem: Problem,
    tables: PricingTables,
    work: PricingWorkspace,
    person: int,
    width: int,
    most_alike: int,
    cutoff: float,
) -> float:
    """Extends labels day by day, most promising first, and gives the cheapest whole line's cost.

    It writes that line to `work.line`. The cost includes the prices, and is infinite with no line.
    """
    labels, patterns = work.labels, work.cheapest_option.shape[1]
    for column in range(labels.shape[2]):
        labels[0, 0, column] = 0
    labels[0, 0, _NODE] = problem.graph.start[person]
    work.label_cost[0, 0] = 0.0
    label_count = 1
    for day in range(len(work.line)):
        heap_size = _heap_extensions(problem, tables, work, person, day, label_count, cutoff)
        work.stamp[0] += 1
        label_count = 0
        while heap_size and label_count < width:
            parent, pattern = divmod(_pop(work.heap_cost, work.heap_entry, heap_size), patterns)
            heap_size -= 1
            if _extend(
                problem, tables, work, person, day, parent, pattern, label_count, most_alike
            ):
                label_count += 1
    return _trace_cheapest(work, label_count)


@inlined
def _heap_extensions(
    problem: Problem,
    tables: PricingTables,
    work: PricingWorkspace,
    person: int,
    day: int,
    label_count: int,
    cutoff: float,
) -> int:
    """Makes a heap of the ways to extend each label through `day`, and gives the heap's size.

    Each is ranked by its cost so far, with the duals of its kinds, plus the bound on the rest.
    One that does not come under `cutoff` is left out.
    """
    graph, options, labels = problem.graph, problem.options, work.labels[day]
    kind_dual, patterns = work.kind_dual[person], work.cheapest_option.shape[1]
    size = 0
    for label in range(label_count):
        node, so_far = labels[label, _NODE], work.label_cost[day, label]
        for kind in range(FIRST_KIND, len(kind_dual)):
            so_far += kind_dual[kind] * labels[label, _TOTALS + kind]
        for pattern in range(patterns):
            option, head = work.cheapest_option[day, pattern], graph.head[node, pattern]
            if option < 0 or head < 0:
                continue
            kind = options.kind[day, option]
            if (
                kind != NO_KIND
                and labels[label, _TOTALS + kind] >= tables.most_in_all[person, kind]
            ):
                continue
            minutes = labels[label, _TOTALS + MINUTES] + options.paid[day, option]
            cost = so_far + work.price[day, option] + kind_dual[kind]
            cost += graph.arc_cost[node, pattern]
            cost += _bound_at(tables, work, head, minutes)
            work.heap_cost[size], work.heap_entry[size] = cost, label * patterns + pattern
            if cost < cutoff:
                size += 1
    for place in range(size // 2, -1, -1):
        _sift_down(work.heap_cost, work.heap_entry, place, size)
    work.effort[0] += _LABEL_EFFORT * (size + label_count)
    return size


@inlined
def _extend(
    problem: Problem,
    tables: PricingTables,
    work: PricingWorkspace,
    person: int,
    day: int,
    parent: int,
    pattern: int,
    child: int,
    most_alike: int,
) -> bool:
    """Extends the label `parent` through `day` by `pattern`, as the next midnight's label `child`.

    False if the new label is not kept: one with its node and totals is there already, its group
    holds `most_alike` labels, or it breaks a limit.
    """
    graph, options, tallies = problem.graph, problem.options, problem.tallies
    old, new = work.labels[day, parent], work.labels[day + 1, child]
    option, head = work.cheapest_option[day, pattern], graph.head[old[_NODE], pattern]
    kind, paid = options.kind[day, option], options.paid[day, option]
    weekends = graph.opens_weekend[old[_NODE]] if pattern >= FIRST_DUTY else 0

    factor, group = tables.hash_factor[person], work.label_group[day, parent]
    totals_hash = old[_HASH] + factor[MINUTES] * paid + factor[WEEKENDS] * weekends
    if kind != NO_KIND:
        totals_hash += factor[kind]
        if work.kind_dual[person, kind] > _SCARCE_DUAL:
            group += factor[kind]
    stamp, label_slot, group_slot = work.stamp[0], _slot(totals_hash, head), _slot(group, 0)
    if work.group_stamp[group_slot] != stamp:
        work.group_stamp[group_slot], work.group_size[group_slot] = stamp, 0
    if work.label_stamp[label_slot] == stamp or work.group_size[group_slot] >= most_alike:
        return False

    new[_NODE], new[_PARENT], new[_OPTION], new[_HASH] = head, parent, option, totals_hash
    for column in range(_TOTALS, len(old)):
        new[column] = old[column]
    _add_day(new[_TOTALS:], paid, weekends, kind)
    if not _within_limits(tallies, work.labels, person, day, child):
        return False

    cost = work.label_cost[day, parent] + work.price[day, option]
    cost += graph.arc_cost[old[_NODE], pattern]
    if tables.has_aims[day]:
        for tally in range(len(factor)):
            miss = new[_TOTALS + tally] - tallies.aim[person, day, tally]
            cost += tallies.weight[person, day, tally] * miss * miss
    work.label_cost[day + 1, child], work.label_group[day + 1, child] = cost, group
    work.label_stamp[label_slot] = stamp
    work.group_size[group_slot] += 1
    return True


@inlined
def _slot(totals_hash: int, node: int) -> int:
    """The slot of a hash table for these totals at this node.

    The hash's low bits are dropped, since paid minutes share factors of two. 7919 is just a prime.
    """
    return ((totals_hash >> 20) + 7919 * node) & (_HASH_SLOTS - 1)


@inlined
def _add_day(totals: Ints, paid_minutes: int, weekends: int, kind: int) -> None:
    """Adds one day's option to a line's totals, which are by tally."""
    totals[MINUTES] += paid_minutes
    totals[WEEKENDS] += weekends
    if kind != NO_KIND:
        totals[kind] += 1


@inlined
def _within_limits(tallies: Tallies, labels: Ints, person: int, day: int, label: int) -> bool:
    """Whether a label that has just been extended through `day` keeps every limit.

    What a limit's window holds is the label's total less that of its ancestor where the window
    begins. Only a day that adds to a tally can break a limit on it.
    """
    parent = labels[day + 1, label, _PARENT]
    for limit in range(len(tallies.limited)):
        column, most = _TOTALS + tallies.limited[limit], tallies.most[person, limit, day]
        total = labels[day + 1, label, column]
        if total > most and total > labels[day, parent, column]:
            since = tallies.since[limit, day]
            if since == 0:
                return False
            ancestor = parent
            for midnight in range(day, since, -1):
                ancestor = labels[midnight, ancestor, _PARENT]
            if total - labels[since, ancestor, column] > most:
                return False
    return True


@inlined
def _trace_cheapest(work: PricingWorkspace, label_count: int) -> float:
    """Writes the line of the last midnight's cheapest label to `work.line`, and gives its cost."""
    days = len(work.line)
    cheapest, least_cost = _NONE, np.inf
    for label in range(label_count):
        if work.label_cost[days, label] < least_cost:
            cheapest, least_cost = label, work.label_cost[days, label]
    if cheapest != _NONE:
        label = cheapest
        for day in range(days - 1, -1, -1):
            work.line[day] = work.labels[day + 1, label, _OPTION]
            label = work.labels[day + 1, label, _PARENT]
    return least_cost


@inlined
def _follow_bound(
    problem: Problem, tables: PricingTables, work: PricingWorkspace, person: int
) -> bool:
    """Walks the line that the bound alone would choose, and counts it in `work.relaxed_totals`.

    That line solves the relaxed problem, so it may break limits. False if there is no such line.
    """
    graph, options, totals = problem.graph, problem.options, work.relaxed_totals
    for tally in range(len(totals)):
        totals[tally] = 0
    node = graph.start[person]
    for day in range(len(work.line)):
        best_pattern, least_cost = _NONE, np.inf
        for pattern in range(work.cheapest_option.shape[1]):
            option, head = work.cheapest_option[day, pattern], graph.head[node, pattern]
            if option < 0 or head < 0:
                continue
            cost = work.price[day, option] + work.kind_dual[person, options.kind[day, option]]
            cost += graph.arc_cost[node, pattern]
            cost += _bound_at(tables, work, head, totals[MINUTES] + options.paid[day, option])
            if cost < least_cost:
                best_pattern, least_cost = pattern, cost
        if best_pattern == _NONE:
            return False
        option = work.cheapest_option[day, best_pattern]
        weekends = graph.opens_weekend[node] if best_pattern >= FIRST_DUTY else 0
        _add_day(totals, options.paid[day, option], weekends, options.kind[day, option])
        node = graph.head[node, best_pattern]
    return True


@inlined
def _update_kind_duals(
    tables: PricingTables, work: PricingWorkspace, person: int, upper_bound: float
) -> None:
    """Takes a subgradient step: a kind gets dearer if the relaxed line has more than its limit.

    The length is Polyak's, (upper bound - lower bound) / |subgradient|^2, or 1 with no upper bound.
    A dual falls to no less than a quarter of what it was, which also keeps it from going negative.
    """
    kind_dual, days = work.kind_dual[person], len(work.line)
    lower_bound = work.bound[0]  # at the person's start, with no minutes worked
    squared_norm = 1e-9
    for kind in range(FIRST_KIND, len(kind_dual)):
        excess = work.relaxed_totals[kind] - min(tables.most_in_all[person, kind], days)
        if excess > 0 or kind_dual[kind] > _SCARCE_DUAL:
            squared_norm += excess**2
    step = 1.0
    if upper_bound < np.inf:
        step = _POLYAK_SHARE * max(upper_bound - lower_bound, 0.0) / squared_norm
    for kind in range(FIRST_KIND, len(kind_dual)):
        excess = work.relaxed_totals[kind] - min(tables.most_in_all[person, kind], days)
        kind_dual[kind] = max(kind_dual[kind] + step * excess, kind_dual[kind] / 4)


@inlined
def _pop(costs: Floats, entries: Ints, size: int) -> int:
    """Takes the cheapest entry off a binary heap of `size` entries, and gives it."""
    cheapest = entries[0]
    costs[0], entries[0] = costs[size - 1], entries[size - 1]
    _sift_down(costs, entries, 0, size - 1)
    return cheapest


@inlined
def _sift_down(costs: Floats, entries: Ints, place: int, size: int) -> None:
    """Moves the entry at `place` down a binary heap until neither of its children is cheaper."""
    cost, entry = costs[place], entries[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += int(child + 1 < size and costs[child + 1] < costs[child])  # the cheaper of the two
        if costs[child] >= cost:
            break
        costs[place], entries[place] = costs[child], entries[child]
        place = child
    costs[place], entries[place] = cost, entry
