"""One month of the depot's chain, from a known distribution, on the kernel that calls use."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from watchbill.errors import InputError
from watchbill.queues.deadlines import stacked
from watchbill.queues.steady import ample
from watchbill.week import Floats, Ints

_MAX_WORK = 2e10  # states times events: about ten seconds
_MAX_UNITS = 1_000_000


class Carried(NamedTuple):
    """Units that are followed one by one."""

    units: Ints
    left: Floats  # of a repairer's work
    back: Floats


@dataclass(frozen=True)
class Month:
    repairers: int
    average: Floats  # the distribution of units in the depot, over the month
    end: Floats
    turnaround: float
    running: float = 1.0  # of a finite population, on average
    levels: tuple["Month", ...] = ()  # where the rate is in doubt: the same at each of its levels
    # Where units are followed one by one: the mean that wait, those of the month, and those left.
    waiting: float | None = None
    seen: Carried | None = None
    carried: Carried | None = None


def mixed(parts: Sequence[Floats], weights: Sequence[float]) -> Floats:
    found = np.zeros(max(map(len, parts)))
    for pmf, weight in zip(parts, weights, strict=True):
        found[: len(pmf)] += weight * pmf
    return found


def run_month(
    start: Floats,
    arrivals: Floats,
    length: float,
    repair_time: float,
    repairers: int,
    running: Floats,
) -> Month:
    """`arrivals` has the mean for each of the month's equal steps, with every asset running.

    `running` is the share that runs, by the units in the depot, and is empty for a large fleet.
    """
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
    no_waits = (no_classes, np.zeros(0), stacked((), np.zeros(1, np.int64)), running)
    chain = kernel.Chain(births[0], births, service, servers, 0.0, False, *no_waits)

    # The kernel keeps only its last step's distribution, so it is given one step at a time.
    units = np.arange(size) - 1
    share = running[units.clip(0, len(running) - 1)] if len(running) else np.ones(size)
    # An arrival waits for one completion for each unit in the queue, and one more.
    waits = share * (units - repairers + 1).clip(0)
    average, ahead, coming = np.zeros(size), 0.0, 0.0
    for arriving in arrivals:
        births[0, 0], mean[:] = arriving, 0.0
        kernel.advance(chain, state, 0, work, out)
        average += mean[0]
        weight = arriving if total else 1.0
        ahead, coming = ahead + weight * (mean[0] @ waits), coming + weight * (mean[0] @ share)
    turnaround = float(repair_time * (1 + ahead / max(coming, 1e-300) / repairers))
    came = float(coming / (total or len(arrivals))) if len(running) else 1.0
    return Month(repairers, _distribution(average), _distribution(state[0]), turnaround, came)


def _distribution(padded: Floats) -> Floats:
    pmf = padded[1 : np.flatnonzero(padded > 1e-15)[-1] + 1].clip(0)
    return pmf / pmf.sum()
