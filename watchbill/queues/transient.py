"""The time-dependent queue M(t)/M/s(t), in its periodic solution (Kolesar and others, 1975).

When staff fall below the calls in hand, the excess goes back to the head of the queue.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import head_count, not_negative, positive
from watchbill.errors import InputError
from watchbill.queues.steady import ample
from watchbill.week import Floats

_SETTLED = 1e-8
_MAX_CYCLES = 200
_MAX_WORK = 4e9  # states times events, over all cycles: a queue near overload settles very slowly


@dataclass(frozen=True)
class QueueCurves:
    """Time averages over each step."""

    p_delay: Floats  # every server is busy
    p_queue: Floats  # a call is waiting
    mean_queue: Floats
    mean_free: Floats
    p_late: Floats  # [threshold, step]: an arrival is not answered in time
    error: float  # probability dropped by truncation, plus the estimated distance from the cycle
    overloaded: bool = False  # the queue grows without end, so in the long run every call waits


def periodic_queue(
    rates: ArrayLike,
    service: ArrayLike,
    servers: ArrayLike,
    *,
    step: float = 1.0,
    patience: float | None = None,
    thresholds: Sequence[tuple[int, float]] = (),
    overflow: bool = False,
) -> QueueCurves:
    """Solve one cycle of steps, each `step` long and with constant rates.

    `rates` has an arrival rate a step, or a row of them for each priority class, most urgent first.
    `service` is the mean service time, one for all or one a step. Each of `thresholds` is a class
    and a wait, and gives a row of `p_late`. With `overflow`, a call that finds no server is lost.
    """
    from watchbill.queues import uniformization as kernel  # Numba is slow to import

    step = float(positive("step", step))
    births = np.cumsum(np.atleast_2d(not_negative("rates", rates)), axis=0) * step
    if births.ndim > 2 or not births.size:
        raise InputError("rates needs a value a step, or a row of them for each class.")
    classes, steps = births.shape
    for name, value in (("service", service), ("servers", servers)):
        if np.shape(value) not in ((), (steps,)):
            raise InputError(f"{name} needs one value, or one for each of the {steps} rates.")
    if any(not 0 <= row < classes for row, _ in thresholds):
        raise InputError(f"thresholds: classes are numbered from 0 to {classes - 1}.")
    if overflow and (patience or classes > 1 or any(wait for _, wait in thresholds)):
        raise InputError("With overflow nobody waits: leave out patience, classes and thresholds.")
    chain = kernel.Chain(
        np.ascontiguousarray(births),
        np.full(steps, step / positive("service", service)),
        np.full(steps, head_count("servers", servers)),
        0.0 if patience is None else step / float(positive("patience", patience)),
        bool(overflow),
        np.array([row for row, _ in thresholds], np.int64),
        not_negative("thresholds", [wait for _, wait in thresholds]) / step,
    )
    arrivals, capacity = births[-1].sum(), chain.service @ chain.servers
    if arrivals and arrivals >= capacity and not (patience or overflow):
        ones = np.ones(steps)
        late = np.ones((len(thresholds), steps))
        return QueueCurves(ones, ones, ones * np.inf, ones * 0, late, 0.0, overloaded=True)

    # Room costs nothing, as the kernel only visits states that have some probability.
    size = ample(arrivals + (births[-1] / chain.service).max()) + 10_000
    if patience:
        size += ample(births[-1].max() / chain.hang_up)
    state, term, following, mean = np.zeros((4, classes, size))
    up, down = np.zeros((2, size))
    work = kernel.Scratch(term, following, mean, up, down, np.zeros((4, size)))
    out = np.zeros((steps, kernel.FIRST_LATE + len(thresholds)))
    state[:, 1] = 1.0
    kernel.advance(chain, state, steps - steps // 7 - 1, work, out)
    spent, mismatch = 0.0, np.inf
    for _ in range(_MAX_CYCLES * max(1, 10_000 // steps)):
        state /= state[-1].sum()
        before, earlier = state.copy(), mismatch
        kernel.advance(chain, state, 0, work, out)
        dropped = abs(1 - state[-1].sum())
        mismatch = np.abs(state / state[-1].sum() - before).sum(axis=1).max()
        spent += np.count_nonzero(state) * (arrivals + capacity + 8 * steps)
        # A slow queue moves little in a cycle though far from settled, so add the moves to come.
        unsettled = min(1.0, mismatch / max(1 - mismatch / earlier, 1e-6))
        if unsettled < _SETTLED or spent > _MAX_WORK:
            break
    return QueueCurves(
        out[:, kernel.P_DELAY].clip(0, 1),
        out[:, kernel.P_QUEUE].clip(0, 1),
        out[:, kernel.MEAN_QUEUE],
        out[:, kernel.MEAN_FREE],
        out[:, kernel.FIRST_LATE :].T.clip(0, 1),
        float(dropped + unsettled),
    )
