"""The time-dependent queue M(t)/M/s(t), in its periodic solution (Kolesar and others, 1975).

When staff fall below the calls in hand, the excess goes back to the head of the queue.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import head_count, not_negative, positive
from watchbill.errors import InputError
from watchbill.queues.deadlines import Deadline, stacked
from watchbill.queues.steady import ample
from watchbill.week import Flags, Floats, Ints

if TYPE_CHECKING:
    from watchbill.queues.uniformization import Chain

_SETTLED = 1e-8
_MAX_CYCLES = 200
_MAX_WORK = 4e9  # states times events, over all cycles: a queue near overload settles very slowly


@dataclass(frozen=True)
class QueueCurves:
    """A queue's measures through one cycle, as time averages over each step."""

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
    """Whether each class overflows, from one value for all or one for each."""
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
    """The periodic solution of M(t)/M/s(t), as from `periodic_queue`, with deadlines too.

    Each of `deadlines` is a class and its table, and adds a row to `p_late` after those of the
    `thresholds`. `period` says which row of the tables holds in each step.
    """
    from watchbill.queues.uniformization import Chain  # Numba is slow to import

    step = float(positive("step", step))
    by_class = np.atleast_2d(not_negative("rates", rates))
    _check_shapes(by_class, service, servers, thresholds)
    classes, steps = by_class.shape
    if overflow is True and (patience or classes > 1 or any(wait for _, wait in thresholds)):
        raise InputError(
            "With overflow nobody waits: leave out patience, classes and thresholds, or say in a "
            "list which classes overflow."
        )
    overflows = overflowing(overflow, classes)
    # A call that overflows is late as soon as it finds no server, so its threshold is zero.
    waits = [wait * (0 if overflows[rank] else 1) for rank, wait in thresholds]
    chain = Chain(
        arrivals=by_class.sum(axis=0) * step,
        births=np.ascontiguousarray(np.cumsum(by_class * ~overflows[:, None], axis=0) * step),
        service=np.full(steps, step / positive("service", service)),
        servers=np.full(steps, head_count("servers", servers)),
        hang_up=0.0 if patience is None else step / float(positive("patience", patience)),
        overflow=bool(overflows.all()),
        late_class=np.array([rank for rank, _ in thresholds], np.int64),
        late_after=not_negative("thresholds", waits) / step,
        deadlines=stacked(deadlines, np.zeros(steps, np.int64) if period is None else period),
        running=np.zeros(0),  # empty: the callers are not a finite population
    )
    late_rows = len(thresholds) + len(deadlines)
    would_wait = chain.births[-1].sum()  # calls a cycle, of all classes that do not overflow
    if would_wait and would_wait >= chain.service @ chain.servers and not patience:
        return _overloaded_curves(steps, late_rows)
    return _settled_curves(chain, late_rows)


def _check_shapes(
    by_class: Floats,
    service: ArrayLike,
    servers: ArrayLike,
    thresholds: Sequence[tuple[int, float]],
) -> None:
    """Refuse arguments that do not match the rates, which are by [class, step]."""
    if by_class.ndim > 2 or not by_class.size:
        raise InputError("rates needs a value a step, or a row of them for each class.")
    classes, steps = by_class.shape
    for name, value in (("service", service), ("servers", servers)):
        if np.shape(value) not in ((), (steps,)):
            raise InputError(f"{name} needs one value, or one for each of the {steps} rates.")
    if any(not 0 <= rank < classes for rank, _ in thresholds):
        raise InputError(f"thresholds: classes are numbered from 0 to {classes - 1}.")


def _overloaded_curves(steps: int, late_rows: int) -> QueueCurves:
    """The long run of a queue that grows without end: every call waits, and is late."""
    return QueueCurves(
        p_delay=np.ones(steps),
        p_queue=np.ones(steps),
        mean_queue=np.full(steps, np.inf),
        mean_free=np.zeros(steps),
        p_late=np.ones((late_rows, steps)),
        error=0.0,
        overloaded=True,
    )


def _settled_curves(chain: "Chain", late_rows: int) -> QueueCurves:
    """Run the chain from empty, cycle after cycle, until a cycle ends as it began."""
    from watchbill.queues import uniformization as kernel  # Numba is slow to import

    classes, steps = chain.births.shape
    arrivals, capacity = chain.arrivals.sum(), chain.service @ chain.servers
    # Room costs nothing, as the kernel only visits states that have some probability.
    size = ample(arrivals + (chain.arrivals / chain.service).max()) + 10_000
    if chain.hang_up:
        size += ample(chain.births[-1].max() / chain.hang_up)
    state, scratch = kernel.allocate(classes, size)
    state[:, 1] = 1.0  # index 1 stands for no calls
    averages = np.zeros((steps, kernel.FIRST_LATE + late_rows))
    # Warm up on the last two sevenths of the cycle. Most queues then settle in one more cycle.
    kernel.advance(chain, state, steps - 2 * steps // 7 - 1, scratch, averages)
    work_done = 0.0
    mismatch = np.inf
    for _ in range(_MAX_CYCLES * max(1, 10_000 // steps)):
        state /= state[-1].sum()  # the last row is the law of all calls, and should sum to 1
        at_start, last_mismatch = state.copy(), mismatch
        kernel.advance(chain, state, 0, scratch, averages)
        dropped = abs(1 - state[-1].sum())
        mismatch = np.abs(state / state[-1].sum() - at_start).sum(axis=1).max()
        # A rough count of operations: states times events.
        work_done += np.count_nonzero(state) * (arrivals + capacity + 8 * steps)
        # The distance from the periodic solution: this cycle's change and all later ones, taken as
        # a geometric series. A slow queue changes little in a cycle, though far from settled.
        unsettled = min(1.0, mismatch / max(1 - mismatch / last_mismatch, 1e-6))
        if unsettled < _SETTLED or work_done > _MAX_WORK:
            break
    return QueueCurves(
        p_delay=averages[:, kernel.P_DELAY].clip(0, 1),
        p_queue=averages[:, kernel.P_QUEUE].clip(0, 1),
        mean_queue=averages[:, kernel.MEAN_QUEUE],
        mean_free=averages[:, kernel.MEAN_FREE],
        p_late=averages[:, kernel.FIRST_LATE :].T.clip(0, 1),
        error=float(dropped + unsettled),
    )
