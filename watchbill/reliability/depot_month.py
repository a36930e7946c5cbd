"""One month of the depot's chain, from a known distribution, on the kernel that calls use."""

from collections.abc import Sequence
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
    """What one month at the depot comes to, with a given number of repairers."""

    repairers: int
    average: Floats  # the distribution of units in the depot, over the month
    end: Floats  # the distribution at the month's end
    turnaround: float  # the mean wait plus repair of the month's arrivals
    running: float = 1.0  # the share of a finite population, on average
    levels: tuple["Month", ...] = ()  # where the rate is in doubt: the same at each of its levels


def mixture(parts: Sequence[Floats], weights: Sequence[float]) -> Floats:
    """The weighted sum of distributions, which may differ in length."""
    total = np.zeros(max(map(len, parts)))
    for pmf, weight in zip(parts, weights, strict=True):
        total[: len(pmf)] += weight * pmf
    return total


def run_month(
    start: Floats,
    arrivals: Floats,
    length: float,
    repair_time: float,
    repairers: int,
    running: Floats,
) -> Month:
    """Run the depot as M(t)/M/s for a month, from the distribution `start` of the units in it.

    `arrivals` has the mean for each of the month's equal steps, with every asset running.
    `running` is the share that runs, by the units in the depot, and is empty for a large fleet.
    """
    from watchbill.queues import uniformization as kernel  # Numba is slow to import

    total = arrivals.sum()
    # Room for the units at the start, and for as many arrivals as could plausibly come.
    size = len(start) + ample(total) + 2
    events = total + min(repairers, size) * length / repair_time
    states_in_use = np.count_nonzero(start > 1e-15) + 20 * np.sqrt(total) + 20
    if size > _MAX_UNITS or events * states_in_use > _MAX_WORK:
        raise InputError(
            f"A month of length {length:g} with {total:.4g} arrivals, {repairers} repairers and a "
            f"repair time of {repair_time:g} is too much to compute. Check that the length and "
            "the repair time are in the same unit, and that the depot can keep up."
        )
    # The kernel keeps only its last step's distribution, so it is given one step at a time.
    births = np.zeros((1, 1))
    chain = kernel.Chain(
        arrivals=births[0],
        births=births,
        service=np.array([length / len(arrivals) / repair_time]),
        servers=np.array([repairers], np.int64),
        hang_up=0.0,
        overflow=False,
        late_class=np.zeros(0, np.int64),
        late_after=np.zeros(0),
        deadlines=stacked((), np.zeros(1, np.int64)),
        running=running,
    )
    state, scratch = kernel.allocate(1, size)
    state[0, 1 : len(start) + 1] = start
    unused_averages = np.zeros((1, kernel.FIRST_LATE))

    units = np.arange(size) - 1  # the kernel's index n + 1 stands for n units
    share_running = running[units.clip(0, len(running) - 1)] if len(running) else np.ones(size)
    # An arrival waits for one completion for each unit in the queue, and one more.
    completions_awaited = share_running * (units - repairers + 1).clip(0)
    average = np.zeros(size)
    awaited = arrived = 0.0
    in_step = scratch.mean[0]  # the distribution over the step that the kernel last ran
    for arriving in arrivals:
        births[0, 0] = arriving
        in_step[:] = 0.0
        kernel.advance(chain, state, 0, scratch, unused_averages)
        average += in_step
        weight = arriving if total else 1.0
        awaited += weight * (in_step @ completions_awaited)
        arrived += weight * (in_step @ share_running)
    return Month(
        repairers,
        average=_as_distribution(average),
        end=_as_distribution(state[0]),
        turnaround=float(repair_time * (1 + awaited / max(arrived, 1e-300) / repairers)),
        running=float(arrived / (total or len(arrivals))) if len(running) else 1.0,
    )


def _as_distribution(row: Floats) -> Floats:
    """The probabilities of 0, 1, 2, ... units, from a kernel's row, whose index 1 is 0 units."""
    last = np.flatnonzero(row > 1e-15)[-1]
    pmf = row[1 : last + 1].clip(0)
    return pmf / pmf.sum()
