"""Beta's estimate, its confidence bounds and the test for a trend, all from one likelihood."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import chdtr, chdtrc, chdtri, stdtr, stdtrit

from watchbill.errors import InputError
from watchbill.reliability.residuals import Dispersion
from watchbill.reliability.watched import WatchedFailures

_LOWEST, _HIGHEST = 1e-6, 1e6
_CURE = "Use a longer history, or fix beta (1 is a constant rate)."


def best_beta(watched: WatchedFailures) -> float:
    """The maximum-likelihood estimate of beta.

    The likelihood is concave, and highest where it expects the mean log age that was seen.
    """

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


def profile_likelihood(watched: WatchedFailures, beta: float) -> float:
    """The log-likelihood at this beta, with the best k for it."""
    failures = watched.failures
    per_failure = math.log(failures * beta / watched.oldest) - watched.exposure(beta).log_total - 1
    return failures * (per_failure + (beta - 1) * watched.mean_log_age)


def critical_value(dispersion: Dispersion, confidence: float) -> float:
    """How many Poisson standard errors lie between an estimate and its bound, by Student's t."""
    return math.sqrt(dispersion.factor) * float(stdtrit(dispersion.freedom, (1 + confidence) / 2))


def bounds_and_trend(
    watched: WatchedFailures, beta: float, dispersion: Dispersion, confidence: float
) -> tuple[tuple[float, float], float]:
    """Two-sided bounds for the estimate `beta`, and the p-value of beta = 1. The two always agree.

    They are exact for Poisson failures of assets that were all watched from new to one age.
    Otherwise they come from the profile likelihood, widened for the dispersion.
    """
    alike = not watched.starts.any() and (watched.ends == watched.oldest).all()
    if alike and dispersion.factor == 1:  # Crow's exact chi-square law
        freedom = 2 * (watched.failures - min(1, watched.stopping_failures))
        statistic = 2 * watched.failures / beta
        tail = (1 - confidence) / 2
        low, high = chdtri(freedom, [1 - tail, tail]) / statistic
        p = 2 * min(chdtr(freedom, statistic), chdtrc(freedom, statistic))
        return (float(low), float(high)), float(p)

    best = profile_likelihood(watched, beta)
    limit = critical_value(dispersion, confidence)

    def distance(other: float) -> float:
        """From the estimate to another beta, in Poisson standard errors."""
        return math.sqrt(2 * max(0.0, best - profile_likelihood(watched, other)))

    def beyond_limit(other: float) -> float:
        return distance(other) - limit

    low = _root(beyond_limit, beta, _LOWEST) if distance(_LOWEST) > limit else 0.0
    high = _root(beyond_limit, beta, _HIGHEST) if distance(_HIGHEST) > limit else math.inf
    p = 2 * stdtr(dispersion.freedom, -distance(1.0) / math.sqrt(dispersion.factor))
    return (low, high), float(p)


def unbiased_beta(watched: WatchedFailures) -> float | None:
    """Crow's unbiased estimate of beta. None unless all are watched from new, and enough fail."""
    informative = watched.failures - watched.stopping_failures
    if watched.starts.any() or informative < 2:
        return None
    log_ratios = watched.counts @ np.log(watched.ends[watched.window] / watched.ages)
    return float((informative - 1) / log_ratios) if log_ratios else None


def _root(function: Callable[[float], float], one: float, other: float) -> float:
    """Where `function` is zero between two positive numbers, searched for on a log scale."""
    from scipy.optimize import brentq  # slow to import

    return math.exp(brentq(lambda x: function(math.exp(x)), math.log(one), math.log(other)))
