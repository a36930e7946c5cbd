"""Beta's estimate, its confidence bounds and the test for a trend, all from one likelihood."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import chdtr, chdtrc, chdtri, stdtr, stdtrit

from watchbill.errors import InputError
from watchbill.reliability.residuals import Dispersion
from watchbill.reliability.watched import WatchedFailures

_LOWEST, _HIGHEST = 1e-6, 1e6
_CURE = "Use a longer watched, or fix beta (1 is a constant rate)."


def best_beta(watched: WatchedFailures) -> float:
    """The likelihood is concave, and highest where it expects the mean log age that was seen."""

    def excess(beta: float) -> float:
        return watched.exposure(beta).mean - watched.mean_log_age

    if excess(_LOWEST) >= 0:
        raise InputError(
            "Failures fall off with age faster than any power law can. Check the ages at which "
            f"the assets were first watched. {_CURE}"
        )
    if excess(_HIGHEST) <= 0:
        raise InputError(f"The failures are all at the very end of the observation. {_CURE}")
    return _root(excess, _LOWEST, _HIGHEST)


def profile(watched: WatchedFailures, beta: float) -> float:
    """The log-likelihood at this beta, with the best k for it."""
    n = watched.failures
    per_failure = math.log(n * beta / watched.oldest) - watched.exposure(beta).log_total - 1
    return n * (per_failure + (beta - 1) * watched.mean_log_age)


def critical_value(dispersion: Dispersion, confidence: float) -> float:
    """Poisson standard errors from an estimate to its bound."""
    return math.sqrt(dispersion.factor) * float(stdtrit(dispersion.freedom, (1 + confidence) / 2))


def bounds_and_trend(
    watched: WatchedFailures, beta: float, dispersion: Dispersion, confidence: float
) -> tuple[tuple[float, float], float]:
    """Two-sided bounds for beta, and the p-value of beta = 1. The two always agree."""
    alike = not watched.starts.any() and (watched.ends == watched.oldest).all()
    if alike and dispersion.factor == 1:  # Crow's exact chi-square law
        freedom = 2 * (watched.failures - min(1, watched.stopping_failures))
        statistic, tail = 2 * watched.failures / beta, (1 - confidence) / 2
        low, high = chdtri(freedom, [1 - tail, tail]) / statistic
        p = 2 * min(chdtr(freedom, statistic), chdtrc(freedom, statistic))
        return (float(low), float(high)), float(p)

    best, limit = profile(watched, beta), critical_value(dispersion, confidence)

    def distance(other: float) -> float:
        return math.sqrt(2 * max(0.0, best - profile(watched, other)))

    low, high = (
        _root(lambda other: distance(other) - limit, beta, edge) if distance(edge) > limit else end
        for edge, end in ((_LOWEST, 0.0), (_HIGHEST, math.inf))
    )
    p = 2 * stdtr(dispersion.freedom, -distance(1.0) / math.sqrt(dispersion.factor))
    return (low, high), float(p)


def unbiased_beta(watched: WatchedFailures) -> float | None:
    """Crow's estimate, given each asset's number of failures."""
    free = watched.failures - watched.stopping_failures
    if watched.starts.any() or free < 2:
        return None
    total = watched.counts @ np.log(watched.ends[watched.window] / watched.ages)
    return float((free - 1) / total) if total else None


def _root(function: Callable[[float], float], one: float, other: float) -> float:
    from scipy.optimize import brentq  # slow to import

    return math.exp(brentq(lambda x: function(math.exp(x)), math.log(one), math.log(other)))
