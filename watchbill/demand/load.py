"""Offered load: the servers that would be busy if nobody waited.

Rates are calls a step over one cycle, and times are in steps. A load is for the start of each step.
"""

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import not_negative, positive
from watchbill.errors import InputError
from watchbill.week import Floats


def ode_load(rates: ArrayLike, service: ArrayLike) -> Floats:
    """The periodic solution of m' = rate - m / service, exact for both constant in each step.

    `service` is the mean service time, one for all or one a step.
    """
    rates, means = _checked_rates(rates), positive("service", service)
    if means.shape not in ((), rates.shape):
        raise InputError(f"service needs one value, or one for each of the {len(rates)} rates.")
    if np.ptp(means):
        return _varying_ode(rates, means)
    mean = float(means.max())
    # A call's time in service, shared over the steps after its arrival. The divisor sums the
    # geometric series of all the earlier cycles.
    live = (
        np.exp(-np.arange(len(rates)) / mean) * np.expm1(-1 / mean) / np.expm1(-len(rates) / mean)
    )
    return np.roll(cyclic_convolve(rates, mean * live), 1)


def _varying_ode(rates: Floats, means: Floats) -> Floats:
    """The periodic solution of m' = rate - m / mean, where the mean service time varies by step.

    It runs one cycle from empty, then adds the decaying load that makes the end equal the start.
    """
    survival = np.exp(-1 / means)  # the share of the load that outlasts a step
    added = -rates * means * np.expm1(-1 / means)  # what a step's own calls leave at its end
    loads = [0.0]
    for share, new_load in zip(survival.tolist(), added.tolist(), strict=True):
        loads.append(loads[-1] * share + new_load)
    from_empty = np.array(loads)
    decay = np.concatenate([[0], (1 / means).cumsum()])
    return (from_empty - from_empty[-1] / np.expm1(-decay[-1]) * np.exp(-decay))[:-1]


def convolved_load(
    rates: ArrayLike, service_times: ArrayLike, weights: ArrayLike | None = None
) -> Floats:
    """The load under the empirical distribution of `service_times`, whatever its shape."""
    times, shares = _distribution(service_times, weights)
    whole = times.astype(np.int64)
    # live[k] is the share of the k-th step after its arrival that a call spends in service.
    live = 1 - np.bincount(whole, shares).cumsum() + np.bincount(whole, shares * (times - whole))
    return np.roll(cyclic_convolve(_checked_rates(rates), live.clip(0)), 1)


def peakedness(
    dispersion: ArrayLike, service_times: ArrayLike, weights: ArrayLike | None = None
) -> Floats:
    """Variance over mean of the number in service (Murray's equation 18).

    `dispersion` is variance over mean of the count of arrivals: 1 for a Poisson stream.
    """
    times, shares = _distribution(service_times, weights)
    order = np.argsort(times)
    survival = 1 - shares[order].cumsum() + shares[order]
    mean = times @ shares
    overlap = np.diff(times[order], prepend=0) @ survival**2 / mean if mean else 0.0
    return 1 + (not_negative("dispersion", dispersion) - 1) * overlap


def cyclic_convolve(values: Floats, kernel: Floats) -> Floats:
    """Convolve one cycle of values with a kernel, wrapping round the end as often as needed."""
    size = len(values)
    wrapped = np.bincount(np.arange(len(kernel)) % size, kernel, size)
    result = np.fft.irfft(np.fft.rfft(values) * np.fft.rfft(wrapped), size)
    return np.where(result > 1e-12 * result.max(), result, 0.0)  # rounding noise is not demand


def _checked_rates(rates: ArrayLike) -> Floats:
    values = not_negative("rates", rates)
    if values.ndim != 1 or not values.size:
        raise InputError("rates needs one value for each step of the cycle.")
    return values


def _distribution(times: ArrayLike, weights: ArrayLike | None) -> tuple[Floats, Floats]:
    """The service times, checked, and each one's share: its weight's, or equal with no weights."""
    times = np.atleast_1d(not_negative("service_times", times))
    shares = np.ones(len(times)) if weights is None else not_negative("weights", weights)
    if shares.shape != times.shape or not shares.sum():
        raise InputError("service_times needs at least one value, and weights one for each.")
    return times, shares / shares.sum()
