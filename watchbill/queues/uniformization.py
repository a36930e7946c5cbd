"""Compiled kernels for the birth-death chain, by uniformization. Time is counted in steps.

Row k of a state is the law of the calls that an arrival of class k must let go first: all those in
service, and those waiting of its class or a more urgent one. The last row is the number in the
system. Above the staff, each row is a birth-death chain of its own; below, it equals the last row.
A class that overflows adds to the calls in service, and never to those waiting.
"""

from typing import NamedTuple

import numpy as np

from watchbill.compiled import compiled, inlined
from watchbill.queues.deadlines import Deadlines
from watchbill.week import Floats, Ints

P_DELAY, P_QUEUE, MEAN_QUEUE, MEAN_FREE, FIRST_LATE = range(5)
_NEGLIGIBLE = 1e-15
_MAX_EVENTS = 200.0  # in one part of a step; far more would underflow the Poisson weights
_STILL_WAITING = 1e-9  # less than this, and a wait is followed no further
_PIECES = 4  # of a step whose callers may meet a change of staff while they wait


class Chain(NamedTuple):
    arrivals: Floats  # of all classes
    births: Floats  # [class, step]: arrivals that would wait, of this class and the more urgent
    service: Floats  # completions of one busy server
    servers: Ints
    hang_up: float  # of one waiting call
    overflow: bool  # of every class
    late_class: Ints  # one entry a wait threshold
    late_after: Floats
    deadlines: Deadlines  # their columns follow those of the thresholds
    running: Floats  # of a finite population, the share that can call in each state; else empty


class Scratch(NamedTuple):
    """Working arrays. Index n + 1 holds state n, so that every state has two neighbours."""

    term: Floats
    following: Floats
    mean: Floats
    up: Floats  # a row a class
    down: Floats
    late: Floats  # four rows


@compiled
def advance(chain: Chain, state: Floats, first: int, work: Scratch, out: Floats) -> None:
    """Move `state` from step `first` to the end, and write each step's time averages to `out`.

    States of negligible probability are dropped and never made up for, so the probability missing
    from `state` afterwards bounds the error.
    """
    rows, size = state.shape
    low, high = 1, size - 2
    for step in range(first, len(chain.servers)):
        servers = chain.servers[step]
        while high > low and state[rows - 1, high] < _NEGLIGIBLE:
            high -= 1
        while low < high and state[rows - 1, low] < _NEGLIGIBLE:
            low += 1
        if rows > 1:
            low = 1
        arrivals = chain.arrivals[step]
        top = min(size - 2, high + int(arrivals + 9 * np.sqrt(arrivals)) + 12)
        speed = arrivals + _deaths(chain, step, top - 1) + 1e-12
        event = 1 / speed
        work.down[0], work.down[top + 1] = 0.0, _deaths(chain, step, top - 1) * event
        for calls in range(top):
            work.down[calls + 1] = _deaths(chain, step, calls) * event
        for row in range(rows):
            waiting = chain.births[row, step]
            for i in range(top + 2):
                work.up[row, i] = (waiting if i > servers else arrivals) * event
            for i in range(1, top + 2 if len(chain.running) else 0):
                work.up[row, i] *= chain.running[min(i - 1, len(chain.running) - 1)]
        for column in range(out.shape[1]):
            out[step, column] = 0.0
        pieces = _PIECES if _staff_change_ahead(chain, step) else 1
        parts = int(speed / pieces / _MAX_EVENTS) + 1
        events = speed / pieces / parts
        for piece in range(pieces):
            for row in range(rows):
                for i in range(top + 2):
                    work.mean[row, i] = 0.0
            for _ in range(parts):
                low, high = _flow(chain, step, state, low, high, top, events, speed, work)
            _measure(chain, step, piece / pieces, (piece + 1) / pieces, work, top, out)


@inlined
def _staff_change_ahead(chain: Chain, step: int) -> bool:
    """If so, the queue found and the chance of being late both vary within the step."""
    for query in range(len(chain.late_after)):
        for later in range(step + 1, step + int(np.ceil(chain.late_after[query])) + 1):
            if chain.servers[later % len(chain.servers)] != chain.servers[step]:
                return True
    return False


@inlined
def _deaths(chain: Chain, step: int, calls: int) -> float:
    # With overflow there is no queue to go back to, so calls in hand are always finished.
    busy = calls if chain.overflow else min(calls, chain.servers[step])
    return busy * chain.service[step] + (calls - busy) * chain.hang_up


@inlined
def _flow(
    chain: Chain,
    step: int,
    state: Floats,
    low: int,
    high: int,
    top: int,
    events: float,
    speed: float,
    work: Scratch,
) -> tuple[int, int]:
    """Sum the Poisson-weighted powers of the one-event matrix, and their time integral."""
    rows, term, following = len(state), work.term, work.following
    for row in range(rows):
        for i in range(top + 2):
            term[row, i] = state[row, i] if low <= i <= high else 0.0
            following[row, i] = state[row, i] = 0.0
    weight = np.exp(-events)
    beyond, count = -np.expm1(-events), 0
    while True:
        for row in range(rows):
            if row < rows - 1:
                _align(term, row, chain.servers[step] + 1, high)
            now, end, mean = term[row, low:], state[row, low:], work.mean[row, low:]
            share = beyond / speed
            for i in range(high - low + 1):
                end[i] += weight * now[i]
                mean[i] += share * now[i]
        if count > events and weight < 1e-14:
            return low, high
        low -= low > 1 and term[rows - 1, low] > _NEGLIGIBLE
        high += high < top and term[rows - 1, high] > _NEGLIGIBLE
        down = work.down[low - 1 :]
        for row in range(rows):
            now, after, up = term[row, low - 1 :], following[row, low:], work.up[row, low - 1 :]
            for i in range(high - low + 1):
                stay = 1.0 - up[i + 1] - down[i + 1]
                after[i] = up[i] * now[i] + stay * now[i + 1] + down[i + 2] * now[i + 2]
        term, following = following, term
        count += 1
        weight *= events / count
        beyond = max(0.0, beyond - weight)


@inlined
def _align(term: Floats, row: int, full: int, high: int) -> None:
    """Make a class's row agree with the last row, given what it holds above index `full`."""
    rest, total = 0.0, len(term) - 1
    for i in range(1, high + 1):
        if i < full:
            term[row, i] = term[total, i]
        else:
            rest += term[total, i] - (term[row, i] if i > full else 0.0)
    if full <= high:
        term[row, full] = max(0.0, rest)


@inlined
def _measure(
    chain: Chain, step: int, begin: float, end: float, work: Scratch, top: int, out: Floats
) -> None:
    """Add the piece of the step from `begin` to `end`, whose time integral is in `work.mean`."""
    servers, mean = chain.servers[step], work.mean[len(work.mean) - 1]
    free = queued = queue = 0.0
    for calls in range(min(servers, top)):
        free += (servers - calls) * mean[calls + 1]
    above = mean[servers + 2 :]
    for i in range(top - servers - 1):
        queued += above[i]
        queue += (i + 1) * above[i]
    delayed = queued + mean[servers + 1] if servers < top else 0.0
    out[step, MEAN_FREE] += free
    out[step, P_DELAY] += delayed
    if not chain.overflow:
        out[step, P_QUEUE] += queued
        out[step, MEAN_QUEUE] += queue
    due, first_due = chain.deadlines, FIRST_LATE + len(chain.late_class)
    for query in range(len(due.rank)):
        by_free = due.by_free[query, due.period[step]]
        late = delayed * by_free[0] + _out_of_time(chain, query, step, top, work)
        for idle in range(max(1, servers + 1 - top), min(len(by_free), servers + 1)):
            late += mean[servers - idle + 1] * by_free[idle]
        out[step, first_due + query] += late
    for query in range(len(chain.late_class)):
        after = chain.late_after[query]
        if after == 0 or delayed < 1e-12:
            out[step, FIRST_LATE + query] += delayed
            continue
        # Those who arrive after `split` reach their deadline one step later than the others.
        split, then = 1.0 - after % 1, (step + int(after)) % len(chain.servers)
        if chain.servers[then] == chain.servers[(then + 1) % len(chain.servers)]:
            split = end
        split = min(max(split, begin), end)
        for first, last in ((begin, split), (split, end)):
            if last > first:
                arrival = step + (first + last) / 2
                late = _late(chain, chain.late_class[query], arrival, after, top, work)
                out[step, FIRST_LATE + query] += late * (last - first) / (end - begin)


@inlined
def _late(chain: Chain, row: int, arrival: float, after: float, top: int, work: Scratch) -> float:
    """Chance that a call is not answered within `after`, working back from its deadline.

    It is answered once fewer calls are ahead of it than there are staff at that moment.
    """
    late, term, following, down = work.late[0], work.late[1], work.late[2], work.late[3]
    steps, first, deadline = len(chain.servers), int(arrival), arrival + after
    for i in range(top + 2):
        late[i] = 1.0
    for step in range(int(deadline), first - 1, -1):
        at = step % steps
        full = min(chain.servers[at] + 1, top + 1)
        overtaking = chain.births[row - 1, at] if row else 0.0
        speed = overtaking + _deaths(chain, at, top) + chain.hang_up + 1e-12
        events = speed * (min(deadline, step + 1) - max(arrival, step))
        parts = int(events / _MAX_EVENTS) + 1
        for i in range(full):
            late[i] = term[i] = following[i] = 0.0
        for i in range(full, top + 1):
            down[i - full] = _deaths(chain, at, i - 1) / speed
        up, gone = overtaking / speed, chain.hang_up / speed
        for _ in range(parts):
            weight, count = np.exp(-events / parts), 0
            for i in range(full, top + 1):
                term[i], late[i] = late[i], weight * late[i]
            while count <= events / parts or weight > 1e-11:
                count += 1
                weight *= events / parts / count
                term[top + 1] = term[top]
                now, then, total = term[full - 1 :], following[full:], late[full:]
                for i in range(top + 1 - full):
                    stay = 1.0 - down[i] - up - gone
                    then[i] = down[i] * now[i] + stay * now[i + 1] + up * now[i + 2] + gone
                    total[i] += weight * then[i]
                term, following = following, term
    share = 0.0
    for i in range(1, top + 1):
        share += work.mean[row, i] * late[i]
    return share


@inlined
def _out_of_time(chain: Chain, query: int, step: int, top: int, work: Scratch) -> float:
    """Chance that a call waits for longer than its drive leaves it, following its wait forward."""
    due, ahead, term, following = chain.deadlines, work.late[0], work.late[1], work.late[2]
    row, period, down = due.rank[query], due.period[step], work.late[3]
    mass, place = due.mass[query, period], due.place[query, period]
    left = 0.0
    for stretch in range(len(mass)):
        left += mass[stretch]
    while top > 1 and work.mean[row, top - 1] < 1e-3 * _STILL_WAITING:
        top -= 1
    top = min(top + 4, len(ahead) - 2)  # room for the calls that overtake it
    for i in range(top + 2):
        ahead[i] = work.mean[row, i] if i < top - 3 else 0.0
    late = hung_up = 0.0
    for stretch in range(len(mass)):
        at = (step + stretch) % len(chain.servers)
        full, waiting = min(chain.servers[at] + 1, top + 1), 0.0
        for i in range(full):
            ahead[i] = term[i] = following[i] = 0.0
        for i in range(full, top + 1):
            waiting += ahead[i]
        if waiting < _STILL_WAITING or left < _STILL_WAITING:
            break
        before, overtaking = waiting + hung_up, chain.births[row - 1, at] if row else 0.0
        speed = overtaking + _deaths(chain, at, top) + chain.hang_up + 1e-12
        events = speed * (1.0 if stretch else 0.5)
        parts = int(events / _MAX_EVENTS) + 1
        for i in range(full, top + 1):
            down[i] = _deaths(chain, at, i - 1) / speed
        up, gone = overtaking / speed, chain.hang_up / speed
        down[top + 1] = term[top + 1] = following[top + 1] = 0.0
        for _ in range(parts):
            weight, count, beyond = np.exp(-events / parts), 0, -np.expm1(-events / parts)
            for i in range(full, top + 1):
                term[i], ahead[i] = ahead[i], weight * ahead[i]
            while count <= events / parts or weight > 1e-7:
                count += 1
                weight *= events / parts / count
                now, then, falls, total = (
                    term[full - 1 :],
                    following[full:],
                    down[full:],
                    ahead[full:],
                )
                there = 0.0
                for i in range(top + 1 - full):
                    there += now[i + 1]
                    stay = 1.0 - falls[i] - up - gone
                    then[i] = up * now[i] + stay * now[i + 1] + falls[i + 1] * now[i + 2]
                    total[i] += weight * then[i]
                following[top] += up * term[top]
                ahead[top] += weight * up * term[top]
                hung_up += gone * there * beyond
                beyond = max(0.0, beyond - weight)
                term, following = following, term
        after = hung_up
        for i in range(full, top + 1):
            after += ahead[i]
        # The chance of waiting on falls about exponentially within a stretch.
        late += mass[stretch] * before * (after / before) ** place[stretch]
        left -= mass[stretch]
    return late + hung_up * max(left, 0.0)
