"""Failed units on their way to the depot: an M(t)/G/infinity queue for each site.

The units in transit are Poisson, and so is the stream that reaches the depot.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincc, gammainccinv

from watchbill.arguments import not_negative, positive
from watchbill.errors import InputError, suggest
from watchbill.reliability.arguments import in_steps, one_each
from watchbill.week import Floats


@dataclass(frozen=True)
class Transit:
    """The mean units on their way to the depot, by [site, month] unless marked."""

    arrivals: Floats  # at the depot
    in_transit: Floats  # averaged over the month
    in_transit_at_end: Floats
    depot_arrivals: Floats  # [month, step], from all sites: what `run_depot` takes


def transit_to_depot(
    failures: ArrayLike,
    lengths: ArrayLike,
    transit_time: ArrayLike,
    *,
    shape: float = 1.0,
    under_way: ArrayLike = 0.0,
    method: Literal["exact", "uniform"] = "exact",
) -> Transit:
    """Follow the mean `failures` by [site, month] through months of these `lengths`.

    Failures come evenly within a month. Where the rate changes faster, as in a new fleet's first
    month, give them by [site, month, step], in equal steps. `transit_time` is each site's mean, of
    a gamma law with this `shape`: 1 is exponential, and infinity is a fixed time. `under_way` is
    each site's mean number in transit at the start.

    "uniform" is the approximation of Jung, Rhee and Park, which spreads all failures so far evenly
    over the time so far.
    """
    if method not in ("exact", "uniform"):
        raise InputError(f'There is no method "{method}". {suggest(method, ("exact", "uniform"))}')
    if not shape > 0:
        raise InputError("shape must be above zero: 1 is exponential, infinity a fixed time.")
    sent = not_negative("failures", failures)
    if sent.ndim not in (2, 3) or not sent.size:
        raise InputError("failures needs a row for each site, with a value for each month.")
    sent = in_steps(sent) if sent.ndim == 2 else sent
    sites, months, steps = sent.shape
    length = one_each("lengths", positive("lengths", lengths), months, "months")
    means = one_each("transit_time", not_negative("transit_time", transit_time), sites, "sites")
    opening = one_each("under_way", not_negative("under_way", under_way), sites, "sites")

    sent = sent.reshape(sites, -1)
    edges = np.append(0.0, np.cumsum(np.repeat(length / steps, steps)))
    travelling = np.zeros((sites, len(edges)))
    travelling[:, 0] = opening
    for mean in np.unique(means[means > 0]):
        rows = means == mean
        to_go = _time_to_go(edges[1:], mean, shape)
        if method == "exact":
            travelling[rows, 1:] = _in_transit(sent[rows], edges, mean, shape)
        else:
            travelling[rows, 1:] = sent[rows].cumsum(axis=1) * (mean - to_go) / edges[1:]
        # Those under way at the start are taken to have left at a steady rate.
        travelling[rows, 1:] += opening[rows, None] * to_go / mean
    arrivals = (sent - np.diff(travelling)).clip(0).reshape(sites, months, steps)
    before = travelling[:, :-1].reshape(arrivals.shape)
    after = travelling[:, 1:].reshape(arrivals.shape)
    average = (before + after).mean(axis=2) / 2 * (means > 0)[:, None]
    return Transit(
        arrivals=arrivals.sum(axis=2),
        in_transit=average,
        in_transit_at_end=after[:, :, -1],
        depot_arrivals=arrivals.sum(axis=0),
    )


def _time_to_go(elapsed: Floats, mean: float, shape: float) -> Floats:
    """E max(transit time - elapsed, 0), for a gamma transit time with this mean and shape."""
    if math.isinf(shape):
        return np.maximum(mean - elapsed, 0.0)
    if shape == 1:
        return mean * np.exp(-elapsed / mean)
    x = elapsed * shape / mean
    return (mean * gammaincc(shape + 1, x) - elapsed * gammaincc(shape, x)).clip(0)


def _in_transit(sent: Floats, edges: Floats, mean: float, shape: float) -> Floats:
    """Units in transit at the end of each step, by [site, step], from those `sent` in each.

    They leave at a constant rate within a step, and take a gamma time with this mean and shape.
    """
    longest = mean if math.isinf(shape) else mean / shape * gammainccinv(shape + 1, 1e-13)
    rates = sent / np.diff(edges)
    travelling = np.zeros_like(sent)
    # For each step, the earliest one from which a unit may still be on its way.
    firsts = (np.searchsorted(edges, edges[1:] - longest) - 1).clip(0)
    for step, first in enumerate(firsts):
        to_go = _time_to_go(edges[step + 1] - edges[first : step + 2], mean, shape)
        travelling[:, step] = rates[:, first : step + 1] @ np.diff(to_go)
    return travelling.clip(0)
