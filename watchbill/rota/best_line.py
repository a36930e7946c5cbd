"""One person's cheapest lawful line, at given prices for each day's options.

A backward pass gives the cost to come, by node, minutes and weekends. A beam search then goes
forward by it, and keeps every limit exactly.
"""

from typing import NamedTuple

import numpy as np

from watchbill.compiled import compiled, inlined
from watchbill.rota.graph import FIRST_DUTY
from watchbill.rota.problem import FIRST_KIND, MINUTES, WEEKENDS, Guide, Problem
from watchbill.week import Floats, Ints

WIDEST = 256
_STEP_EFFORT, _LABEL_EFFORT = 40, 120  # beside one place of the guide, by timing
_SLOTS = 4096  # of the tables that tell labels apart; a clash only loses a label
_NODE, _PARENT, _OPTION, _KEY, _TALLIES = range(5)
_SCARCE = 0.01  # the least price of a kind that tells labels apart
_STEP = 0.7  # of Polyak's, for those prices


class Desk(NamedTuple):
    """The working arrays of one search."""

    price: Floats  # [day, option]; the caller's
    line: Ints  # [day]; the answer
    effort: Ints  # [1]: work done so far
    scarcity: Floats  # [person, tally]: a price on kinds that run out, so the beam saves some
    option: Ints  # [day, pattern]: the cheapest, or -1
    first: Ints  # [midnight]: where its nodes begin in `nodes`
    nodes: Ints  # those that can be reached
    row: Ints  # [node]: its place in `nodes`, or -1
    to_come: Floats  # [row and place on the guide]
    label: Ints  # [midnight, label, column]: a line so far
    spent: Floats  # [midnight, label]
    family: Ints  # [midnight, label]: alike for labels that have used the same scarce kinds
    rank: Floats  # a heap of the day's steps
    entry: Ints
    seen: Ints  # [3, slot]: the day that met a key, the day that met a family, and its labels
    clock: Ints  # [1]: counts the days searched


def desk_for(problem: Problem, guide: Guide) -> Desk:
    people, days, count = problem.tallies.aim.shape
    nodes, patterns = problem.graph.step.shape
    return Desk(
        np.zeros(problem.options.wanted.shape),
        np.zeros(days, np.int64),
        np.zeros(1, np.int64),
        np.zeros((people, count)),
        np.zeros((days, patterns), np.int64),
        np.zeros(days + 2, np.int64),
        np.zeros(nodes, np.int64),
        np.full(nodes, -1),
        np.empty(nodes * guide.toll.shape[2], np.float32),
        np.zeros((days + 1, WIDEST, _TALLIES + count), np.int64),
        np.zeros((days + 1, WIDEST)),
        np.zeros((days + 1, WIDEST), np.int64),
        np.zeros(WIDEST * patterns),
        np.zeros(WIDEST * patterns, np.int64),
        np.zeros((3, _SLOTS), np.int64),
        np.zeros(1, np.int64),
    )


@compiled
def best_line(
    problem: Problem, guide: Guide, desk: Desk, person: int, width: int, alike: int, to_beat: float
) -> float:
    """Writes `desk.line`, and gives what it costs beyond the prices.

    Infinite if no line is found that, with the prices, costs less than `to_beat`. The beam holds
    `width` lines, of which `alike` may have used the same scarce kinds.
    """
    _reach(problem, desk, person)
    _look_ahead(problem, guide, desk, person)
    credit = 0.0
    for tally in range(FIRST_KIND, desk.scarcity.shape[1]):
        credit += desk.scarcity[person, tally] * min(guide.total[person, tally], len(desk.line))
    whole = _beam(problem, guide, desk, person, min(width, WIDEST), alike, to_beat + credit)
    whole = whole if whole < to_beat else np.inf
    _reprice_kinds(problem, guide, desk, person, min(whole, to_beat) + credit)
    for n in range(desk.first[-1]):
        desk.row[desk.nodes[n]] = -1
    for day in range(len(desk.line) if whole < np.inf else 0):
        whole -= desk.price[day, desk.line[day]]
    return whole


@inlined
def _reach(problem: Problem, desk: Desk, person: int) -> None:
    step, option, price = problem.graph.step, desk.option, desk.price
    nodes, row = desk.nodes, desk.row
    nodes[0], desk.first[0], count = problem.graph.start[person], 0, 1
    row[nodes[0]] = 0
    for day in range(len(price)):
        for pattern in range(option.shape[1]):
            option[day, pattern] = -1
        for own in range(price.shape[1]):
            pattern = problem.options.pattern[day, own]
            least = np.inf if option[day, pattern] < 0 else price[day, option[day, pattern]]
            if price[day, own] < least:
                option[day, pattern] = own
        desk.first[day + 1] = count
        for n in range(desk.first[day], count):
            for pattern in range(option.shape[1]):
                head = step[nodes[n], pattern]
                if option[day, pattern] >= 0 and head >= 0 and row[head] < 0:
                    nodes[count], row[head] = head, count
                    count += 1
    desk.first[-1] = count


@inlined
def _look_ahead(problem: Problem, guide: Guide, desk: Desk, person: int) -> None:
    graph, table, size, days = problem.graph, desk.to_come, guide.toll.shape[2], len(desk.price)
    for day in range(days, -1, -1):
        for at in range(desk.first[day] * size, desk.first[day + 1] * size):
            table[np.uint64(at)] = np.inf if day < days else 0
        for pattern in range(desk.option.shape[1] if day < days else 0):
            own = desk.option[day, pattern]
            if own < 0:
                continue
            price = desk.price[day, own] + desk.scarcity[person, problem.options.kind[day, own]]
            moved = round(problem.options.paid[day, own] / guide.unit)
            moved += guide.offset[person, day] - guide.offset[person, day + 1]
            for n in range(desk.first[day], desk.first[day + 1]):
                node = desk.nodes[n]
                if graph.step[node, pattern] < 0:
                    continue
                shift = moved + guide.stride * graph.weekend[node] * (pattern >= FIRST_DUTY)
                cost, skip = np.float32(price + graph.toll[node, pattern]), max(0, -shift)
                here = np.uint64(n * size + skip)
                there = np.uint64(desk.row[graph.step[node, pattern]] * size + skip + shift)
                # Unsigned, or the test for a negative index would stop the loop from vectorising.
                for at in range(np.uint64(max(0, size - abs(shift)))):
                    new, old = table[there + at] + cost, table[here + at]
                    table[here + at] = new if new < old else old
                desk.effort[0] += size + _STEP_EFFORT
        for n in range(desk.first[day], desk.first[day + 1]):
            here = np.uint64(n * size)
            for at in range(np.uint64(size)):
                table[here + at] += guide.toll[person, day, at]


@inlined
def _steps(
    problem: Problem, guide: Guide, desk: Desk, person: int, day: int, labels: int, most: float
) -> int:
    """Heaps the labels' next steps, by the least that a whole line through each could cost."""
    graph, label, rank, entry = problem.graph, desk.label[day], desk.rank, desk.entry
    patterns, size, count = desk.option.shape[1], guide.toll.shape[2], 0
    scarcity, offset = desk.scarcity[person], guide.offset[person, day + 1]
    for n in range(labels):
        node, so_far = label[n, _NODE], desk.spent[day, n]
        for tally in range(FIRST_KIND, len(scarcity)):
            so_far += scarcity[tally] * label[n, _TALLIES + tally]
        for pattern in range(patterns):
            own, head = desk.option[day, pattern], graph.step[node, pattern]
            if own < 0 or head < 0:
                continue
            kind = problem.options.kind[day, own]
            if kind and label[n, _TALLIES + kind] >= guide.total[person, kind]:
                continue
            weekends = label[n, _TALLIES + WEEKENDS] + graph.weekend[node] * (pattern >= FIRST_DUTY)
            paid = label[n, _TALLIES + MINUTES] + problem.options.paid[day, own]
            place = int(paid / guide.unit + 0.5) + guide.stride * weekends - offset
            if 0 <= place < size:
                whole = so_far + desk.price[day, own] + scarcity[kind] + graph.toll[node, pattern]
                rank[count] = whole + desk.to_come[desk.row[head] * size + place]
                entry[count] = n * patterns + pattern
                count += rank[count] < most
    for n in range(count // 2, -1, -1):
        _sift(rank, entry, n, count)
    desk.effort[0] += _LABEL_EFFORT * (count + labels)
    return count


@inlined
def _beam(
    problem: Problem, guide: Guide, desk: Desk, person: int, width: int, alike: int, most: float
) -> float:
    graph, options, tallies = problem.graph, problem.options, problem.tallies
    label, spent, rank, entry, seen = desk.label, desk.spent, desk.rank, desk.entry, desk.seen
    days, patterns, salt = len(desk.price), desk.option.shape[1], guide.salt[person]
    for n in range(label.shape[2]):
        label[0, 0, n] = 0
    label[0, 0, _NODE], spent[0, 0], kept = desk.nodes[0], 0.0, 1
    for day in range(days):
        size = _steps(problem, guide, desk, person, day, kept, most)
        desk.clock[0] += 1
        kept, now = 0, desk.clock[0]
        while size and kept < width:
            parent, pattern = divmod(entry[0], patterns)
            size -= 1
            rank[0], entry[0] = rank[size], entry[size]
            _sift(rank, entry, 0, size)
            at, new, own = label[day, parent], label[day + 1, kept], desk.option[day, pattern]
            head, kind, paid = (
                graph.step[at[_NODE], pattern],
                options.kind[day, own],
                options.paid[day, own],
            )
            family = desk.family[day, parent] + salt[kind] * (desk.scarcity[person, kind] > _SCARCE)
            weekend = graph.weekend[at[_NODE]] * (pattern >= FIRST_DUTY)
            key = (
                at[_KEY] + salt[MINUTES] * paid + salt[WEEKENDS] * weekend + salt[kind] * (kind > 0)
            )
            slot, house = ((key >> 20) + 7919 * head) & (_SLOTS - 1), (family >> 20) & (_SLOTS - 1)
            if seen[1, house] != now:
                seen[1, house], seen[2, house] = now, 0
            if seen[0, slot] == now or seen[2, house] >= alike:
                continue
            for n in range(_TALLIES, len(at)):
                new[n] = at[n]
            new[_NODE], new[_PARENT], new[_OPTION], new[_KEY] = head, parent, own, key
            new[_TALLIES + MINUTES] += paid
            new[_TALLIES + WEEKENDS] += weekend
            new[_TALLIES + kind] += kind > 0
            if not _within_limits(
                tallies.limited, tallies.since, tallies.most[person], label, day, kept
            ):
                continue
            cost = spent[day, parent] + desk.price[day, own] + graph.toll[at[_NODE], pattern]
            for tally in range(len(salt) * guide.has_aims[day]):
                off = new[_TALLIES + tally] - tallies.aim[person, day, tally]
                cost += tallies.weight[person, day, tally] * off * off
            spent[day + 1, kept], desk.family[day + 1, kept], seen[0, slot] = cost, family, now
            seen[2, house] += 1
            kept += 1
    best, least = -1, np.inf
    for n in range(kept):
        is_enough = label[days, n, _TALLIES + MINUTES] >= tallies.least_minutes[person]
        if spent[days, n] < least and is_enough:
            best, least = n, spent[days, n]
    for day in range(days - 1 if best >= 0 else -1, -1, -1):
        desk.line[day], best = label[day + 1, best, _OPTION], label[day + 1, best, _PARENT]
    return least


@inlined
def _within_limits(limited: Ints, since: Ints, most: Ints, label: Ints, day: int, n: int) -> bool:
    """Only a day that adds to a tally can take it over a limit."""
    parent = label[day + 1, n, _PARENT]
    for limit in range(len(limited)):
        column, first = _TALLIES + limited[limit], since[limit, day]
        total = label[day + 1, n, column]
        if total > most[limit, day] and total > label[day, parent, column]:
            earlier = parent if first else 0
            for back in range(day if first else 0, first, -1):
                earlier = label[back, earlier, _PARENT]
            if total - label[first, earlier, column] > most[limit, day]:
                return False
    return True


@inlined
def _reprice_kinds(problem: Problem, guide: Guide, desk: Desk, person: int, found: float) -> None:
    """A subgradient step, by how the line that the guide alone would choose uses each kind."""
    graph, options, size = problem.graph, problem.options, guide.toll.shape[2]
    used, node, scarcity = desk.label[0, 0, _TALLIES:], desk.nodes[0], desk.scarcity[person]
    hoped = desk.to_come[0]
    for day in range(len(desk.price)):
        best, least = -1, np.inf
        for pattern in range(desk.option.shape[1]):
            own, head = desk.option[day, pattern], graph.step[node, pattern]
            if own >= 0 and head >= 0:
                weekends = used[WEEKENDS] + graph.weekend[node] * (pattern >= FIRST_DUTY)
                place = int((used[MINUTES] + options.paid[day, own]) / guide.unit + 0.5)
                place += guide.stride * weekends - guide.offset[person, day + 1]
                cost = desk.price[day, own] + scarcity[options.kind[day, own]]
                cost += graph.toll[node, pattern]
                cost += desk.to_come[desk.row[head] * size + place] if 0 <= place < size else np.inf
                if cost < least:
                    best, least = pattern, cost
        if best < 0:
            return
        own = desk.option[day, best]
        used[MINUTES] += options.paid[day, own]
        used[WEEKENDS] += graph.weekend[node] * (best >= FIRST_DUTY)
        used[options.kind[day, own]] += options.kind[day, own] > 0
        node = graph.step[node, best]
    squares = 1e-9
    for tally in range(FIRST_KIND, len(used)):
        used[tally] -= min(guide.total[person, tally], len(desk.price))
        squares += used[tally] ** 2 * (used[tally] > 0 or scarcity[tally] > _SCARCE)
    step = _STEP * max(found - hoped, 0.0) / squares if found < np.inf else 1.0
    for tally in range(FIRST_KIND, len(used)):
        scarcity[tally] = max(scarcity[tally] + step * used[tally], scarcity[tally] / 4)


@inlined
def _sift(rank: Floats, entry: Ints, at: int, size: int) -> None:
    own, held = rank[at], entry[at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and rank[child + 1] < rank[child]
        if rank[child] >= own:
            break
        rank[at], entry[at], at = rank[child], entry[child], child
    rank[at], entry[at] = own, held
