"""The time-dependent queue M(t)/M/s(t), in its periodic solution (Kolesar and others, 1975).

When staff fall below the calls in hand, the excess goes back to the head of the queue.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import head_count, not_negative, positive
from watchbill.errors import InputError
from watchbill.queues.deadlines import Deadline, stacked
from watchbill.queues.steady import ample
from watchbill.week import Flags, Floats, Ints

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
    overflow: bool | Sequence[bool] = False,
) -> QueueCurves:
    """Solve one cycle of steps, each `step` long and with constant rates.

    `rates` has an arrival rate a step, or a row of them for each priority class, most urgent first.
    `service` is the mean service time, one for all or one a step. Each of `thresholds` is a class
    and a wait, and gives a row of `p_late`. With `overflow`, a call that finds no server is lost,
    which counts as late. It may also be a list, which says for each class whether it overflows.
    """
    return solve_cycle(rates, service, servers, step, patience, thresholds, overflow)


def overflowing(overflow: bool | Sequence[bool], classes: int) -> Flags:
    if np.shape(overflow) not in ((), (classes,)):
        raise InputError(f"overflow needs one value, or one for each of the {classes} classes.")
    return np.full(classes, overflow, bool)


def solve_cycle(
    rates: ArrayLike,
    service: ArrayLike,
    servers: ArrayLike,
    step: float,
    patience: float | None,
    thresholds: Sequence[tuple[int, float]],
    overflow: bool | Sequence[bool],
    deadlines: Sequence[tuple[int, Deadline]] = (),
    period: Ints | None = None,
) -> QueueCurves:
    """Each of `deadlines` adds a row to `p_late`, from its table's row for the step's `period`."""
    from watchbill.queues import uniformization as kernel  # Numba is slow to import

    step = float(positive("step", step))
    by_class = np.atleast_2d(not_negative("rates", rates))
    if by_class.ndim > 2 or not by_class.size:
        raise InputError("rates needs a value a step, or a row of them for each class.")
    classes, steps = by_class.shape
    for name, value in (("service", service), ("servers", servers)):
        if np.shape(value) not in ((), (steps,)):
            raise InputError(f"{name} needs one value, or one for each of the {steps} rates.")
    if any(not 0 <= row < classes for row, _ in thresholds):
        raise InputError(f"thresholds: classes are numbered from 0 to {classes - 1}.")
    if overflow is True and (patience or classes > 1 or any(wait for _, wait in thresholds)):
        raise InputError(
            "With overflow nobody waits: leave out patience, classes and thresholds, or say in a "
            "list which classes overflow."
        )
    lost = overflowing(overflow, classes)
    births, everyone = np.cumsum(by_class * ~lost[:, None], 0) * step, by_class.sum(0) * step
    chain = kernel.Chain(
        everyone,
        np.ascontiguousarray(births),
        np.full(steps, step / positive("service", service)),
        np.full(steps, head_count("servers", servers)),
        0.0 if patience is None else step / float(positive("patience", patience)),
        bool(lost.all()),
        np.array([row for row, _ in thresholds], np.int64),
        not_negative("thresholds", [wait * (not lost[row]) for row, wait in thresholds]) / step,
        stacked(deadlines, np.zeros(steps, np.int64) if period is None else period),
        np.zeros(0),
    )
    arrivals, waiting, capacity = everyone.sum(), births[-1].sum(), chain.service @ chain.servers
    queries = len(thresholds) + len(deadlines)
    if waiting and waiting >= capacity and not patience:
        ones = np.ones(steps)
        late = np.ones((queries, steps))
        return QueueCurves(ones, ones, ones * np.inf, ones * 0, late, 0.0, overloaded=True)

    # Room costs nothing, as the kernel only visits states that have some probability.
    size = ample(arrivals + (everyone / chain.service).max()) + 10_000
    if patience:
        size += ample(births[-1].max() / chain.hang_up)
    state, term, following, mean, up = np.zeros((5, classes, size))
    work = kernel.Scratch(term, following, mean, up, np.zeros(size), np.zeros((4, size)))
    out = np.zeros((steps, kernel.FIRST_LATE + queries))
    state[:, 1] = 1.0
    # After a run-up of two days in seven, most queues need only the one cycle.
    kernel.advance(chain, state, steps - 2 * steps // 7 - 1, work, out)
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
