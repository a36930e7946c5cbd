"""One month of the depot's chain, from a known distribution, on the kernel that calls use."""

from dataclasses import dataclass

import numpy as np

from watchbill.errors import InputError
from watchbill.queues.deadlines import stacked
from watchbill.queues.steady import ample
from watchbill.week import Floats

_MAX_WORK = 2e10  # states times events: about ten seconds
_MAX_UNITS = 1_000_000


@dataclass(frozen=True)
class Month:
    repairers: int
    average: Floats  # the distribution of units in the depot, over the month
    end: Floats
    turnaround: float


def run_month(
    start: Floats, arrivals: Floats, length: float, repair_time: float, repairers: int
) -> Month:
    """`arrivals` has the mean for each of the month's equal steps."""
    from watchbill.queues import uniformization as kernel  # Numba is slow to import

    total = arrivals.sum()
    size = len(start) + ample(total) + 2
    events = total + min(repairers, size) * length / repair_time
    width = np.count_nonzero(start > 1e-15) + 20 * np.sqrt(total) + 20
    if size > _MAX_UNITS or events * width > _MAX_WORK:
        raise InputError(
            f"A month of length {length:g} with {total:.4g} arrivals, {repairers} repairers and a "
            f"repair time of {repair_time:g} is too much to compute. Check that the length and "
            "the repair time are in the same unit, and that the depot can keep up."
        )
    state, term, following, mean, up = np.zeros((5, 1, size))
    work = kernel.Scratch(term, following, mean, up, np.zeros(size), np.zeros((4, size)))
    state[0, 1 : len(start) + 1] = start
    births, out = np.zeros((1, 1)), np.zeros((1, kernel.FIRST_LATE))
    service = np.array([length / len(arrivals) / repair_time])
    servers, no_classes = np.array([repairers], np.int64), np.zeros(0, np.int64)
    no_waits = (no_classes, np.zeros(0), stacked((), np.zeros(1, np.int64)))
    chain = kernel.Chain(births[0], births, service, servers, 0.0, False, *no_waits)

    # The kernel keeps only its last step's distribution, so it is given one step at a time.
    average, ahead = np.zeros(size), np.zeros(len(arrivals))
    for step, arriving in enumerate(arrivals):
        births[0, 0], mean[:] = arriving, 0.0
        kernel.advance(chain, state, 0, work, out)
        average += mean[0]
        ahead[step] = out[0, kernel.MEAN_QUEUE] + out[0, kernel.P_DELAY]
    # An arrival waits for one completion for each unit in the queue, and one more.
    completions = np.average(ahead, weights=arrivals if total else None)
    turnaround = float(repair_time * (1 + completions / repairers))
    return Month(repairers, _distribution(average), _distribution(state[0]), turnaround)


def _distribution(padded: Floats) -> Floats:
    pmf = padded[1 : np.flatnonzero(padded > 1e-15)[-1] + 1].clip(0)
    return pmf / pmf.sum()
