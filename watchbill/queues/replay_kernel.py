"""The compiled event loop of a replay.

Formulation. Calls are given to servers one at a time. The clock moves to the first moment at which
a call is waiting and fewer calls are in service than servers are on duty. The server takes the
earliest arrival of the most urgent class that has one. If that call has waited for longer than its
patience, it has hung up, and the server stays free. A call in service is never interrupted.
"""

import numpy as np

from watchbill.compiled import compiled, inlined
from watchbill.week import Floats, Ints

_ARRIVAL, _SERVICE_TIME, _PATIENCE = range(3)  # the rows of `calls`


@compiled
def serve(
    calls: Floats, heads: Ints, stops: Ints, staff: Ints, step: float, ends: Floats, waits: Floats
) -> None:
    """Write to `waits` each call's wait until a server was free for it.

    The rows of `calls` are arrival, service time and patience, sorted by class and then arrival.
    The calls of class k that are still to be served run from `heads[k]` to before `stops[k]`.
    `staff` has a number for each `step` of time, and repeats. `ends` is room for a heap of the
    times at which the calls in service finish.
    """
    busy = 0
    now = -np.inf
    for _ in range(calls.shape[1]):
        next_arrival = np.inf
        for rank in range(len(heads)):
            if heads[rank] < stops[rank]:
                next_arrival = min(next_arrival, calls[_ARRIVAL, heads[rank]])
        now = max(now, next_arrival)
        slot = int(now // step)
        while True:  # until a server is free
            while busy and ends[0] <= now:
                busy -= 1
                _heap_pop(ends, busy)
            if busy < staff[slot % len(staff)]:
                break
            if busy and ends[0] < (slot + 1) * step:
                now = ends[0]
            else:
                slot += 1
                now = max(now, slot * step)
        rank = 0
        while heads[rank] == stops[rank] or calls[_ARRIVAL, heads[rank]] > now:
            rank += 1
        call = heads[rank]
        heads[rank] += 1
        waits[call] = now - calls[_ARRIVAL, call]
        if waits[call] <= calls[_PATIENCE, call]:
            _heap_push(ends, busy, now + calls[_SERVICE_TIME, call])
            busy += 1


@inlined
def _heap_push(heap: Floats, size: int, value: float) -> None:
    """Add `value` to a binary min-heap that holds `size` items."""
    node = size
    while node and heap[(node - 1) // 2] > value:
        parent = (node - 1) // 2
        heap[node] = heap[parent]
        node = parent
    heap[node] = value


@inlined
def _heap_pop(heap: Floats, new_size: int) -> None:
    """Remove the least item of a binary min-heap, which leaves `new_size` items."""
    value = heap[new_size]
    node = 0
    while 2 * node + 1 < new_size:
        child = 2 * node + 1
        if child + 1 < new_size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= value:
            break
        heap[node] = heap[child]
        node = child
    heap[node] = value
