"""Compiled kernels for the birth-death chain, by uniformization. Time is counted in steps.

Formulation. Within a step, the number of calls n rises at the arrival rate, and falls at
min(n, servers) * service + max(n - servers, 0) * hang_up. Let Q be that chain's generator, and
`speed` a rate that no state exceeds. Then P = I + Q / speed is the matrix of one event, the number
of events N in a time t is Poisson with mean speed * t, and a distribution p becomes

    p(t) = sum over j of P(N = j) p P^j,  with time integral  sum over j of P(N > j) p P^j / speed.

Row k of a state is the law of the calls that an arrival of class k must let go first: all those in
service, and those waiting of its class or a more urgent one. The last row is the number in the
system. Above the staff, each row is a birth-death chain of its own; below, it equals the last row.
A class that overflows adds to the calls in service, and never to those waiting.

Index n + 1 of a row holds the chance of n calls, so that every state has two neighbours. Only the
indices from `low` to `high` have any probability, and none above `top` is reached within the step.
"""

from typing import NamedTuple

import numpy as np

from watchbill.compiled import compiled, inlined
from watchbill.queues.deadlines import Deadlines
from watchbill.week import Floats, Ints

P_DELAY, P_QUEUE, MEAN_QUEUE, MEAN_FREE, FIRST_LATE = range(5)  # the columns of the averages
_NEGLIGIBLE = 1e-15
_MAX_EVENTS = 200.0  # in one part of a step; far more would underflow the Poisson weights
_STILL_WAITING = 1e-9  # less than this, and a wait is followed no further
_PIECES = 4  # of a step whose callers may meet a change of staff while they wait


class Chain(NamedTuple):
    """A queue's rates and staff in each step, and the waits to measure. Rates are per step."""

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
    """The kernel's working arrays, as it cannot allocate. Index n + 1 stands for n calls."""

    term: Floats  # [class, index]: the distribution after some number of events
    following: Floats  # [class, index]: the distribution after one event more
    mean: Floats  # [class, index]: the time integral of the distribution
    up: Floats  # [class, index]: the chance that an event adds a call
    down: Floats  # [index]: the chance that an event takes a call away
    late: Floats  # four rows, for following one call's wait


def allocate(classes: int, size: int) -> tuple[Floats, Scratch]:
    """A state of zeros, by [class, index], and the working arrays that `advance` needs for it."""
    state, term, following, mean, up = np.zeros((5, classes, size))
    return state, Scratch(term, following, mean, up, down=np.zeros(size), late=np.zeros((4, size)))


@compiled
def advance(chain: Chain, state: Floats, first: int, work: Scratch, averages: Floats) -> None:
    """Move `state` from step `first` to the end, and write each step's time averages.

    `state` is by [class, calls + 1], and `averages` by [step, column]. Each step is solved by
    uniformization: as a Poisson number of events, each an arrival, a departure or nothing.

    States of negligible probability are dropped and never made up for, so the probability missing
    from `state` afterwards bounds the error.
    """
    rows, size = state.shape
    low, high = 1, size - 2  # the indices that have any probability
    for step in range(first, len(chain.servers)):
        while high > low and state[rows - 1, high] < _NEGLIGIBLE:
            high -= 1
        while low < high and state[rows - 1, low] < _NEGLIGIBLE:
            low += 1
        if rows > 1:
            low = 1  # an urgent class may have few calls ahead of it, however full the system is
        arrivals = chain.arrivals[step]
        # Arrivals in a step as good as never pass their mean by nine standard deviations.
        top = min(size - 2, high + int(arrivals + 9 * np.sqrt(arrivals)) + 12)  # the most reached
        speed = arrivals + _departure_rate(chain, step, top - 1) + 1e-12
        _set_event_chances(chain, step, top, speed, work)
        for column in range(averages.shape[1]):
            averages[step, column] = 0.0
        pieces = _PIECES if _staff_change_ahead(chain, step) else 1
        # Each piece is solved in parts, as too many events at once would underflow their weights.
        parts = int(speed / pieces / _MAX_EVENTS) + 1
        events = speed / pieces / parts
        for piece in range(pieces):
            for row in range(rows):
                for i in range(top + 2):
                    work.mean[row, i] = 0.0
            for _ in range(parts):
                low, high = _apply_events(chain, step, state, low, high, top, events, speed, work)
            _add_averages(chain, step, piece / pieces, (piece + 1) / pieces, work, top, averages)


@inlined
def _set_event_chances(chain: Chain, step: int, top: int, speed: float, work: Scratch) -> None:
    """Fill `work.up` and `work.down` with the chances that one event adds or removes a call.

    Each is a rate over `speed`, the rate of all events. Index n + 1 is for n calls, up to `top`.
    """
    servers, arrivals = chain.servers[step], chain.arrivals[step]
    event_time = 1 / speed
    work.down[0] = 0.0
    work.down[top + 1] = _departure_rate(chain, step, top - 1) * event_time
    for calls in range(top):
        work.down[calls + 1] = _departure_rate(chain, step, calls) * event_time
    for row in range(len(work.up)):
        joining_queue = chain.births[row, step]
        for i in range(top + 2):
            work.up[row, i] = (joining_queue if i > servers else arrivals) * event_time
        if len(chain.running):  # a finite population: only the share still running can call
            for i in range(1, top + 2):
                work.up[row, i] *= chain.running[min(i - 1, len(chain.running) - 1)]


@inlined
def _staff_change_ahead(chain: Chain, step: int) -> bool:
    """Whether the staff change within the longest wait threshold of a call that comes in `step`.

    If so, the queue that it finds and its chance of being late both vary within the step.
    """
    for threshold in range(len(chain.late_after)):
        for later in range(step + 1, step + int(np.ceil(chain.late_after[threshold])) + 1):
            if chain.servers[later % len(chain.servers)] != chain.servers[step]:
                return True
    return False


@inlined
def _departure_rate(chain: Chain, step: int, calls: int) -> float:
    """The rate at which calls finish or hang up, with so many in the system."""
    # With overflow there is no queue to go back to, so calls in hand are always finished.
    busy = calls if chain.overflow else min(calls, chain.servers[step])
    return busy * chain.service[step] + (calls - busy) * chain.hang_up


@inlined
def _apply_events(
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
    """Move `state` on by a Poisson number of events, and add its time integral to `work.mean`.

    `events` is their mean number, and `speed` their rate. The indices from `low` to `high` hold all
    the probability. They may spread as far as `top`, and the new pair is returned.
    """
    rows, term, following = len(state), work.term, work.following
    for row in range(rows):
        for i in range(top + 2):
            term[row, i] = state[row, i] if low <= i <= high else 0.0
            following[row, i] = state[row, i] = 0.0
    count = 0
    p_count = np.exp(-events)  # of exactly `count` events
    p_more = -np.expm1(-events)
    # The inner loops run over slices from index 0, which lets the compiler vectorise them.
    while True:
        for row in range(rows):
            if row < rows - 1:
                _align_with_last_row(term, row, chain.servers[step] + 1, high)
            current, end, mean = term[row, low:], state[row, low:], work.mean[row, low:]
            time_at_count = p_more / speed
            for i in range(high - low + 1):
                end[i] += p_count * current[i]
                mean[i] += time_at_count * current[i]
        if count > events and p_count < 1e-14:  # past the mean, and the Poisson tail is negligible
            return low, high
        if low > 1 and term[rows - 1, low] > _NEGLIGIBLE:
            low -= 1
        if high < top and term[rows - 1, high] > _NEGLIGIBLE:
            high += 1
        down = work.down[low - 1 :]
        for row in range(rows):
            current, up = term[row, low - 1 :], work.up[row, low - 1 :]
            after = following[row, low:]
            for i in range(high - low + 1):
                stay = 1.0 - up[i + 1] - down[i + 1]
                after[i] = up[i] * current[i] + stay * current[i + 1] + down[i + 2] * current[i + 2]
        term, following = following, term
        count += 1
        p_count *= events / count
        p_more = max(0.0, p_more - p_count)


@inlined
def _align_with_last_row(term: Floats, row: int, full: int, high: int) -> None:
    """Make one class's distribution agree with the last row, which counts all calls.

    At index `full` every server is busy. Below it the two rows are the same, and above it the class
    keeps its own values, up to index `high`. Index `full` takes the probability that is left.
    """
    last_row = len(term) - 1
    rest = 0.0
    for i in range(1, high + 1):
        if i < full:
            term[row, i] = term[last_row, i]
        else:
            rest += term[last_row, i] - (term[row, i] if i > full else 0.0)
    if full <= high:
        term[row, full] = max(0.0, rest)


@inlined
def _add_averages(
    chain: Chain, step: int, begin: float, end: float, work: Scratch, top: int, averages: Floats
) -> None:
    """Add one piece of a step to that step's row of `averages`.

    The piece runs from `begin` to `end`, as shares of the step. `work.mean` holds the time that it
    spends with each number of calls below `top`, at the index one higher.
    """
    # The last row of `work.mean` counts the calls of all classes.
    servers, mean = chain.servers[step], work.mean[len(work.mean) - 1]
    mean_free = p_queue = mean_queue = 0.0
    for calls in range(min(servers, top)):
        mean_free += (servers - calls) * mean[calls + 1]
    with_queue = mean[servers + 2 :]
    for i in range(top - servers - 1):
        p_queue += with_queue[i]
        mean_queue += (i + 1) * with_queue[i]
    p_delay = p_queue + mean[servers + 1] if servers < top else 0.0
    averages[step, MEAN_FREE] += mean_free
    averages[step, P_DELAY] += p_delay
    if not chain.overflow:
        averages[step, P_QUEUE] += p_queue
        averages[step, MEAN_QUEUE] += mean_queue

    # Late on scene: by the long drive with no server free, by waiting, or with only a few free.
    deadlines, first_column = chain.deadlines, FIRST_LATE + len(chain.late_class)
    for deadline in range(len(deadlines.rank)):
        by_free = deadlines.by_free[deadline, deadlines.period[step]]
        late = p_delay * by_free[0]
        if _queue_only_shortens(chain, deadline, step):
            late += _p_past_deadline_in_turn(chain, deadline, step, top, work)
        else:
            late += _p_past_deadline(chain, deadline, step, top, work)
        for free in range(max(1, servers + 1 - top), min(len(by_free), servers + 1)):
            late += mean[servers - free + 1] * by_free[free]
        averages[step, first_column + deadline] += late

    # Not answered within each wait threshold.
    for threshold in range(len(chain.late_class)):
        row, wait = chain.late_class[threshold], chain.late_after[threshold]
        if wait == 0 or p_delay < 1e-12:
            averages[step, FIRST_LATE + threshold] += p_delay
            continue
        # Those who arrive after `split` reach the threshold one step later than the others.
        split = 1.0 - wait % 1
        due_step = (step + int(wait)) % len(chain.servers)
        if chain.servers[due_step] == chain.servers[(due_step + 1) % len(chain.servers)]:
            split = end  # the staff are the same for both, so one part will do
        split = min(max(split, begin), end)
        for first, last in ((begin, split), (split, end)):
            if last > first:
                arrival = step + (first + last) / 2
                late = _p_past_threshold(chain, row, arrival, wait, top, work)
                averages[step, FIRST_LATE + threshold] += late * (last - first) / (end - begin)


@inlined
def _p_past_threshold(
    chain: Chain, row: int, arrival: float, wait: float, top: int, work: Scratch
) -> float:
    """The chance that a call of class `row` is not answered within `wait` steps of its `arrival`.

    It is answered once fewer calls are ahead of it than there are staff at that moment. `late[i]`
    is its chance of being late with i - 1 calls ahead. That is worked back from the deadline by
    uniformization, and then weighted by the calls that it finds, which are in `work.mean`.
    """
    late, term, following, down = work.late[0], work.late[1], work.late[2], work.late[3]
    deadline = arrival + wait
    for i in range(top + 2):
        late[i] = 1.0
    for step in range(int(deadline), int(arrival) - 1, -1):
        cycle_step = step % len(chain.servers)
        full = min(chain.servers[cycle_step] + 1, top + 1)  # the first index at which it waits
        overtaking = chain.births[row - 1, cycle_step] if row else 0.0
        speed = overtaking + _departure_rate(chain, cycle_step, top) + chain.hang_up + 1e-12
        events = speed * (min(deadline, step + 1) - max(arrival, step))
        parts = int(events / _MAX_EVENTS) + 1
        for i in range(full):
            late[i] = term[i] = following[i] = 0.0
        for i in range(full, top + 1):
            down[i - full] = _departure_rate(chain, cycle_step, i - 1) / speed
        up, hangs_up = overtaking / speed, chain.hang_up / speed
        for _ in range(parts):
            count = 0
            p_count = np.exp(-events / parts)
            for i in range(full, top + 1):
                term[i] = late[i]
                late[i] = p_count * term[i]
            while count <= events / parts or p_count > 1e-11:
                count += 1
                p_count *= events / parts / count
                term[top + 1] = term[top]
                now, then, total = term[full - 1 :], following[full:], late[full:]
                for i in range(top + 1 - full):
                    stay = 1.0 - down[i] - up - hangs_up
                    then[i] = down[i] * now[i] + stay * now[i + 1] + up * now[i + 2] + hangs_up
                    total[i] += p_count * then[i]
                term, following = following, term
    p_late = 0.0
    for i in range(1, top + 1):
        p_late += work.mean[row, i] * late[i]
    return p_late


@inlined
def _queue_only_shortens(chain: Chain, deadline: int, step: int) -> bool:
    """Whether a call of this step can only move up the queue, and only as calls are finished.

    So it is if nobody overtakes it or hangs up, and the staff do not fall before its time runs out.
    """
    if chain.deadlines.rank[deadline] or chain.hang_up or chain.overflow:
        return False
    finished, before = 0.0, 0
    for later in range(step, step + chain.deadlines.mass.shape[2]):
        cycle_step = later % len(chain.servers)
        if chain.servers[cycle_step] < before:
            return False
        before = chain.servers[cycle_step]
        finished += before * chain.service[cycle_step]
    return finished < _MAX_EVENTS


@inlined
def _p_past_deadline_in_turn(
    chain: Chain, deadline: int, step: int, top: int, work: Scratch
) -> float:
    """As `_p_past_deadline`, but several times quicker, where `_queue_only_shortens`.

    While the call waits every server is busy, so the calls finished meanwhile are Poisson.
    """
    period = chain.deadlines.period[step]
    mass, place = chain.deadlines.mass[deadline, period], chain.deadlines.place[deadline, period]
    at_least = work.late[0]  # the chance that it finds so many calls ahead, or more
    at_least[top] = 0.0
    for calls in range(top - 1, chain.servers[step] - 1, -1):
        at_least[calls] = at_least[calls + 1] + work.mean[0, calls + 1]
    late = finished = waiting_after = 0.0
    servers = -1
    for stretch in range(len(mass)):
        cycle_step = (step + stretch) % len(chain.servers)
        waiting_before = waiting_after
        if chain.servers[cycle_step] != servers:  # those who come on duty take calls at once
            servers = chain.servers[cycle_step]
            waiting_before = _p_still_waiting(at_least[servers:top], finished)
        if waiting_before < _STILL_WAITING:
            break
        # A call arrives in the middle of its step.
        finished += servers * chain.service[cycle_step] * (1.0 if stretch else 0.5)
        waiting_after = _p_still_waiting(at_least[servers:top], finished)
        # The chance of waiting on falls about exponentially within a stretch.
        late += mass[stretch] * waiting_before * (waiting_after / waiting_before) ** place[stretch]
    return late


@inlined
def _p_still_waiting(at_least: Floats, finished: float) -> float:
    """The chance that a call still waits, after a Poisson number with the mean `finished` are done.

    `at_least[n]` is the chance that it found n or more calls waiting, and every server busy.
    """
    p_count, waiting = np.exp(-finished), 0.0
    for count in range(len(at_least)):
        term = p_count * at_least[count]
        waiting += term
        if count > finished and term < _STILL_WAITING:
            break
        p_count *= finished / (count + 1)
    return waiting


@inlined
def _p_past_deadline(chain: Chain, deadline: int, step: int, top: int, work: Scratch) -> float:
    """The chance that a call of this step waits for longer than its drive leaves it.

    `ahead[i]` is the chance that it still waits with i - 1 calls ahead. That starts from the calls
    that it finds, which are in `work.mean`, and is followed forward by uniformization, a stretch
    of its wait at a time. In each stretch, the time of a share `mass` of the calls runs out.
    """
    ahead, term, following, down = work.late[0], work.late[1], work.late[2], work.late[3]
    deadlines = chain.deadlines
    row, period = deadlines.rank[deadline], deadlines.period[step]
    mass, place = deadlines.mass[deadline, period], deadlines.place[deadline, period]
    mass_left = 0.0
    for stretch in range(len(mass)):
        mass_left += mass[stretch]
    # Leave out queues too long to matter.
    while top > 1 and work.mean[row, top - 1] < 1e-3 * _STILL_WAITING:
        top -= 1
    top = min(top + 4, len(ahead) - 2)  # room for the calls that overtake it
    for i in range(top + 2):
        ahead[i] = work.mean[row, i] if i < top - 3 else 0.0
    late = hung_up = 0.0
    for stretch in range(len(mass)):
        cycle_step = (step + stretch) % len(chain.servers)
        full = min(chain.servers[cycle_step] + 1, top + 1)  # the first index at which it waits
        for i in range(full):
            ahead[i] = term[i] = following[i] = 0.0
        waiting = 0.0
        for i in range(full, top + 1):
            waiting += ahead[i]
        if waiting < _STILL_WAITING or mass_left < _STILL_WAITING:
            break
        unanswered_before = waiting + hung_up
        overtaking = chain.births[row - 1, cycle_step] if row else 0.0
        speed = overtaking + _departure_rate(chain, cycle_step, top) + chain.hang_up + 1e-12
        events = speed * (1.0 if stretch else 0.5)  # a call arrives in the middle of its step
        parts = int(events / _MAX_EVENTS) + 1
        for i in range(full, top + 1):
            down[i] = _departure_rate(chain, cycle_step, i - 1) / speed
        up, hangs_up = overtaking / speed, chain.hang_up / speed
        down[top + 1] = term[top + 1] = following[top + 1] = 0.0
        for _ in range(parts):
            count = 0
            p_count, p_more = np.exp(-events / parts), -np.expm1(-events / parts)
            for i in range(full, top + 1):
                term[i] = ahead[i]
                ahead[i] = p_count * term[i]
            while count <= events / parts or p_count > 1e-7:
                count += 1
                p_count *= events / parts / count
                now, then = term[full - 1 :], following[full:]
                falls, total = down[full:], ahead[full:]
                still_waiting = 0.0
                for i in range(top + 1 - full):
                    still_waiting += now[i + 1]
                    stay = 1.0 - falls[i] - up - hangs_up
                    then[i] = up * now[i] + stay * now[i + 1] + falls[i + 1] * now[i + 2]
                    total[i] += p_count * then[i]
                following[top] += up * term[top]
                ahead[top] += p_count * up * term[top]
                hung_up += hangs_up * still_waiting * p_more
                p_more = max(0.0, p_more - p_count)
                term, following = following, term
        unanswered_after = hung_up
        for i in range(full, top + 1):
            unanswered_after += ahead[i]
        # The chance of waiting on falls about exponentially within a stretch.
        decay = unanswered_after / unanswered_before
        late += mass[stretch] * unanswered_before * decay ** place[stretch]
        mass_left -= mass[stretch]
    # A caller who has hung up is late for all the stretches that were not followed.
    return late + hung_up * max(mass_left, 0.0)
