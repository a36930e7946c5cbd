"""Distributions of a count of units, and what a stock leaves unmet."""

import math

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import not_negative
from watchbill.errors import InputError
from watchbill.stock.arguments import distribution
from watchbill.week import Floats

_MAX_UNITS = 2_000_000
_NEGLIGIBLE = 1e-18


def count_distribution(mean: float, variance: float | None = None) -> Floats:
    """Poisson probabilities; negative binomial ones where `variance` is above the mean."""
    mean = float(not_negative("mean", mean))
    variance = mean if variance is None else float(not_negative("variance", variance))
    if variance < mean * (1 - 1e-9):
        raise InputError(
            f"variance ({variance:g}) is below the mean ({mean:g}), which random failures cannot "
            "give. Leave it out, or list the probabilities themselves."
        )
    if not mean:
        return np.ones(1)
    dispersion = max(1.0, variance / mean)
    size = mean + 10 * math.sqrt(variance) + 45 * dispersion
    if size > _MAX_UNITS:
        raise InputError(
            f"A count with mean {mean:g} and variance {variance:g} can pass the limit of "
            f"{_MAX_UNITS:,} units. Check the units of time, or count in packs."
        )
    # Ratios of neighbours hold for both laws, and stay exact as the variance nears the mean.
    units = np.arange(int(size))
    logs = np.cumsum(np.log((mean + units * (dispersion - 1)) / (dispersion * (units + 1))))
    logs = np.concatenate([[0.0], logs])
    return _trimmed(np.exp(logs - logs.max()))


def add_distributions(*parts: ArrayLike) -> Floats:
    """The distribution of the sum of independent counts, such as in transit and in the depot."""
    total, offset = np.ones(1), 0
    for part in parts:
        pmf = distribution("a distribution", part)
        first = int(np.argmax(pmf > _NEGLIGIBLE))  # a large mean leaves most of the list empty
        total, offset = np.convolve(total, pmf[first:]), offset + first
    return _trimmed(np.concatenate([np.zeros(offset), total]))


def sum_above(values: Floats) -> Floats:
    """For each entry, the sum of those after it. Of a distribution, that is P(count > n)."""
    return np.append(np.cumsum(values[:0:-1])[::-1], 0.0)


def least_stock(pmf: Floats, risk: float) -> int:
    """The smallest stock that the count exceeds with probability `risk` at most."""
    return int(np.argmax(sum_above(pmf) <= risk * (1 + 1e-9)))  # 0.1 + 0.2 must meet 0.3


def stockout_risk(pmf: Floats, stock: ArrayLike) -> Floats:
    """P(count > stock). A stock below zero means that units are already owed."""
    at_least = np.append(1.0, sum_above(pmf))  # entry n is P(count >= n)
    return at_least[np.clip(np.add(stock, 1), 0, len(pmf))].clip(0, 1)


def mean_short(pmf: Floats, stock: ArrayLike) -> Floats:
    """The mean units short, E max(count - stock, 0). The stock may be below zero."""
    by_stock = np.cumsum(sum_above(pmf)[::-1])[::-1]
    return by_stock[np.clip(stock, 0, len(pmf) - 1)] + np.maximum(np.negative(stock), 0)


def mean_left(pmf: Floats, stock: ArrayLike) -> Floats:
    """The mean units left over, E max(stock - count, 0). The stock may be below zero."""
    by_stock = np.append(0.0, np.cumsum(np.cumsum(pmf)))
    return by_stock[np.clip(stock, 0, len(pmf))] + np.maximum(np.subtract(stock, len(pmf)), 0)


def mean_cost(pmf: Floats, stock: ArrayLike, left_cost: float, short_cost: float) -> Floats:
    """The mean cost of each stock, at so much for a unit left over and for a unit short."""
    return left_cost * mean_left(pmf, stock) + short_cost * mean_short(pmf, stock)


def _trimmed(weights: Floats) -> Floats:
    """The weights as probabilities, without their negligible tail."""
    pmf = weights / weights.sum()
    return pmf[: least_stock(pmf, _NEGLIGIBLE) + 1]
