"""Staffing rules that turn a load into a number of people."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from watchbill.arguments import not_negative, positive
from watchbill.demand.load import cyclic_convolve
from watchbill.errors import InputError
from watchbill.week import Floats, Ints


def square_root_z(p_delay: ArrayLike) -> Floats:
    """The z at which z Phi(z) / phi(z) = (1 - p) / p, for a delay probability p."""
    p = np.asarray(p_delay, float)
    if not ((p > 0) & (p < 1)).all():
        raise InputError("The delay probability must lie between 0 and 1.")
    log_odds = np.log((1 - p) / p) - 0.5 * math.log(2 * math.pi)
    low, high = np.zeros(p.shape), np.full(p.shape, 40.0)
    for _ in range(55):  # bisection, to the precision of a float
        z = (low + high) / 2
        too_high = np.log(z) + log_ndtr(z) + z**2 / 2 > log_odds
        low, high = np.where(too_high, low, z), np.where(too_high, z, high)
    return (low + high) / 2


def square_root_staffing(mean: ArrayLike, variance: ArrayLike, z: ArrayLike) -> Floats:
    """m + 0.5 + z sqrt(v), unrounded; nobody where there is no load."""
    mean = not_negative("mean", mean)
    if not np.isfinite(np.asarray(z, float)).all():
        raise InputError("z must be a number.")
    spread = np.asarray(z, float) * np.sqrt(not_negative("variance", variance))
    return np.where(mean > 1e-9, mean + 0.5 + spread, 0.0)


def whole_staff(servers: ArrayLike, shrinkage: float = 0.0) -> Ints:
    """People to schedule so that `servers` remain after shrinkage."""
    if not 0 <= shrinkage < 1:
        raise InputError("shrinkage must be from 0 up to, but not, 1.")
    # Without the allowance, 21 / 0.7 would round up to 31.
    return np.ceil(not_negative("servers", servers) / (1 - shrinkage) - 1e-9).astype(np.int64)


def live_incidents(new: ArrayLike, resolution_steps: float) -> Floats:
    """Incidents in hand in each step of a cycle, each counted from its own step on.

    Edleston and Bartlett round the resolution time up to whole steps; a fraction counts in part.
    """
    steps = float(not_negative("resolution_steps", resolution_steps))
    return cyclic_convolve(not_negative("new", new), (steps - np.arange(steps + 1)).clip(0, 1))


def workload_profile(
    live: ArrayLike, custody: ArrayLike = 0.0, extra: ArrayLike = 0.0, crewing: ArrayLike = 1.0
) -> Floats:
    """People needed: units on incidents, in custody and on planned work, times people a unit."""
    units = not_negative("live", live) + not_negative("custody", custody)
    return (units + not_negative("extra", extra)) * positive("crewing", crewing)
