"""Plays real calls against a staffing plan."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import head_count, not_negative, positive
from watchbill.errors import InputError
from watchbill.week import Flags, Floats


@dataclass(frozen=True)
class Replay:
    """What happened to each call, in the order given."""

    wait: Floats  # until it was answered or hung up; infinite if nobody is ever on duty
    lost: Flags  # hung up, or went to the second provider


def replay_calls(
    arrivals: ArrayLike,
    service_times: ArrayLike,
    servers: ArrayLike,
    *,
    step: float = 1.0,
    classes: ArrayLike | None = None,
    patience: ArrayLike | None = None,
    overflow: bool | Sequence[bool] = False,
) -> Replay:
    """Serve the lowest class first, and within a class the first to arrive.

    `servers` has a number for each `step` of time from 0, and repeats. A call starts once fewer
    are in service than are on duty, and is always finished. `patience` is each call's longest wait.
    With `overflow`, a call that finds no server is lost; a list says that for each class.
    """
    from watchbill.queues.replay_kernel import serve  # Numba is slow to import

    times = np.atleast_1d(np.asarray(arrivals, float))
    lengths = not_negative("service_times", service_times)
    rank = np.zeros(len(times), np.int64) if classes is None else head_count("classes", classes)
    limits = np.full(len(times), np.inf)
    if patience is not None and overflow is not True:
        limits = np.array(patience, float)
    staff = np.atleast_1d(head_count("servers", servers))
    if staff.ndim > 1 or not len(staff):
        raise InputError("servers needs one number, or one for each step.")
    if not times.shape == lengths.shape == rank.shape == limits.shape:
        raise InputError("arrivals, service_times, classes and patience need one value a call.")
    if not np.isfinite(times).all() or not (limits >= 0).all():
        raise InputError("arrivals must be numbers, and patience zero or more.")
    if np.ndim(overflow) and rank.max(initial=0) >= np.size(overflow):
        raise InputError("overflow needs one value, or one for each class from 0.")
    limits = np.where(np.array(overflow, bool)[rank] if np.ndim(overflow) else overflow, 0, limits)
    order = np.lexsort((times, rank))
    stops = np.bincount(rank, minlength=1).cumsum()
    waits = np.full(len(times), np.inf)
    if staff.any():
        calls = np.stack([times[order], lengths[order], limits[order]])
        heads, ends = np.concatenate([[0], stops[:-1]]), np.zeros(staff.max() + 1)
        serve(calls, heads, stops, staff, float(positive("step", step)), ends, waits)
    offered = np.empty_like(waits)
    offered[order] = waits
    return Replay(np.minimum(offered, limits), offered > limits)
