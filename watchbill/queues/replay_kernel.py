"""The compiled event loop of a replay."""

import numpy as np

from watchbill.compiled import compiled, inlined
from watchbill.week import Floats, Ints


@compiled
def serve(
    calls: Floats, heads: Ints, stops: Ints, staff: Ints, step: float, ends: Floats, waits: Floats
) -> None:
    """Write each call's wait until a server was free for it.

    The rows of `calls` are arrival, service time and patience, sorted by class and then arrival.
    `ends` holds a heap of the times at which the calls in service finish.
    """
    busy, now = 0, -np.inf
    for _ in range(calls.shape[1]):
        first = np.inf
        for rank in range(len(heads)):
            if heads[rank] < stops[rank]:
                first = min(first, calls[0, heads[rank]])
        now = max(now, first)
        slot = int(now // step)
        while True:
            while busy and ends[0] <= now:
                busy -= 1
                _sink(ends, busy)
            if busy < staff[slot % len(staff)]:
                break
            if busy and ends[0] < (slot + 1) * step:
                now = ends[0]
            else:
                slot += 1
                now = max(now, slot * step)
        rank = 0
        while heads[rank] == stops[rank] or calls[0, heads[rank]] > now:
            rank += 1
        call = heads[rank]
        heads[rank] += 1
        waits[call] = now - calls[0, call]
        if waits[call] <= calls[2, call]:
            _rise(ends, busy, now + calls[1, call])
            busy += 1


@inlined
def _rise(heap: Floats, at: int, value: float) -> None:
    while at and heap[(at - 1) // 2] > value:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = value


@inlined
def _sink(heap: Floats, size: int) -> None:
    """Replace the top of the heap with the item just past its new end."""
    value, at = heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= value:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = value
