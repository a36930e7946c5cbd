"""Assets and sites that fail at unlike rates, or were not there for all of the log."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc

from watchbill.reliability.power_law import log_age_moments, log_widths
from watchbill.week import Floats, Ints, ratio

_CLEAR = 0.01  # the p-value below which a difference is believed
_IMPLAUSIBLE = 1e-4
_GAP_DAYS = (5, 45)  # longer than Easter, and shorter than an off season
_GAP_FAILURES = 30
_LEAST_BETA, _MOST_BETA = 0.02, 20  # far beyond any real fleet's


def scatter(
    observed: Floats,
    expected: Floats,
    noise: float = 1.0,
    copies: Floats | float = 1,
    clear: float = _CLEAR,
) -> float:
    """Variance over mean of counts about what was expected; `noise` unless clearly more."""
    weight = np.where(expected > 0, copies, 0.0)
    if not (cells := weight.sum()):
        return noise
    # Where few failures are expected, Pearson's statistic is far more skewed than chi-square.
    freedom = cells**2 / (weight @ (1 + ratio(np.array(0.5), expected)))
    found = float(weight @ ratio((observed - expected) ** 2, expected) / cells)
    return max(found, noise) if chdtrc(freedom, freedom * found / noise) < clear else noise


def level_factors(
    observed: Floats,
    expected: Floats,
    noise: float,
    copies: Floats | float = 1,
    clear: float = _CLEAR,
) -> Floats:
    """Observed over expected, shrunk towards 1 by empirical Bayes; 1 where chance explains all."""
    excess = scatter(observed, expected, noise, copies, clear) - noise
    if not excess:
        return np.ones(len(observed))
    prior = noise * np.average(expected, weights=np.where(expected > 0, copies, 0.0)) / excess
    return (observed + prior) / (expected + prior)


def beta_within(
    log_ages: float, failures: Floats, group: Ints, starts: Floats, ends: Floats, copies: Floats
) -> tuple[float, float] | None:
    """Beta and its Poisson standard error when each group has a level of its own.

    Pooled, old sites that always failed more would pass for wear. `log_ages` is the sum over all
    failures, `failures` is by group, and the rest is by window.
    """
    widths, log_ends = log_widths(starts, ends), np.log(ends.clip(1e-300))

    def moments(beta: float) -> tuple[float, float]:
        weights = copies * np.exp(beta * (log_ends - log_ends.max())) * -np.expm1(-beta * widths)
        before_end, variances = log_age_moments(beta, widths)
        shares = ratio(weights, np.bincount(group, weights, len(failures))[group])
        means = np.bincount(group, shares * (log_ends - before_end), len(failures))
        spread = shares * (variances + (log_ends - before_end - means[group]) ** 2)
        return float(failures @ means - log_ages), float(failures[group] @ spread)

    if not moments(_LEAST_BETA)[0] < 0 < moments(_MOST_BETA)[0]:
        return None
    beta = brentq(lambda value: moments(value)[0], _LEAST_BETA, _MOST_BETA)
    return beta, moments(beta)[1] ** -0.5


def too_silent(
    silence: Floats, busy_span: Floats, failures: Floats, longest_gap: Floats
) -> np.ndarray:
    """Whether a silence at one end of a log is too long for an asset that was in service."""
    by_chance = ratio(busy_span, busy_span + silence, 1.0) ** np.maximum(failures - 1, 0)
    return (by_chance < _IMPLAUSIBLE) & (silence > 2 * longest_gap) & (failures >= 8)


def unwatched(t: Floats) -> Floats:
    """[gap, its two ends], in days: silences in a busy log that chance cannot give."""
    times = np.unique(t)
    gaps, reach = np.diff(times), _GAP_DAYS[1]
    at = np.arange(len(gaps))
    before = at - np.searchsorted(times, times[:-1] - reach)
    after = np.searchsorted(times, times[1:] + reach) - at - 1
    missed = gaps * np.minimum(before, after) / reach
    odd = np.flatnonzero((gaps > _GAP_DAYS[0]) & (gaps < reach) & (missed > _GAP_FAILURES))
    return np.column_stack([times[odd], times[odd + 1]])


def watched_share(gaps: Floats, edges: Floats) -> Floats:
    """Of each interval."""
    inside = np.diff((edges[:, None] - gaps[:, 0]).clip(0, gaps[:, 1] - gaps[:, 0]).sum(axis=1))
    return (1 - ratio(inside, np.diff(edges))).clip(0, 1)
