"""Assets and sites that fail at unlike rates, or were not there for all of the log."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc

from watchbill.reliability.power_law import log_age_moments, log_widths
from watchbill.week import Flags, Floats, Ints, ratio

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
    """Variance over mean of counts about what was expected; `noise` unless clearly more.

    Each count stands for `copies` alike. `clear` is the p-value below which more is believed.
    """
    weight = np.where(expected > 0, copies, 0.0)
    cells = weight.sum()
    if not cells:
        return noise
    # Where few failures are expected, Pearson's statistic is far more skewed than chi-square.
    freedom = cells**2 / (weight @ (1 + ratio(np.array(0.5), expected)))
    pearson = float(weight @ ratio((observed - expected) ** 2, expected) / cells)
    return max(pearson, noise) if chdtrc(freedom, freedom * pearson / noise) < clear else noise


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
    # The strength of a gamma prior, in failures, that would give that excess.
    prior = noise * np.average(expected, weights=np.where(expected > 0, copies, 0.0)) / excess
    return (observed + prior) / (expected + prior)


class BetaWithin(NamedTuple):
    """An estimate of beta that gives each site or asset a level of its own."""

    beta: float
    error: float  # the standard error


def beta_within(
    log_ages: float, failures: Floats, group: Ints, starts: Floats, ends: Floats, copies: Floats
) -> BetaWithin | None:
    """Beta and its Poisson standard error when each group has a level of its own.

    Pooled, old sites that always failed more would pass for wear. `log_ages` is the sum over all
    failures, `failures` is by group, and the rest is by window.
    """
    widths, log_ends = log_widths(starts, ends), np.log(ends.clip(1e-300))

    def moments(beta: float) -> tuple[float, float]:
        """The sum of log ages that this beta expects, less that seen, and its variance."""
        # In proportion to each window's end^beta - start^beta, in a form that cannot overflow.
        weights = copies * np.exp(beta * (log_ends - log_ends.max())) * -np.expm1(-beta * widths)
        before_end, variances = log_age_moments(beta, widths)
        shares = ratio(weights, np.bincount(group, weights, len(failures))[group])
        means = np.bincount(group, shares * (log_ends - before_end), len(failures))
        spread = shares * (variances + (log_ends - before_end - means[group]) ** 2)
        return float(failures @ means - log_ages), float(failures[group] @ spread)

    def excess(beta: float) -> float:
        return moments(beta)[0]

    if not excess(_LEAST_BETA) < 0 < excess(_MOST_BETA):
        return None
    beta = brentq(excess, _LEAST_BETA, _MOST_BETA)
    _, information = moments(beta)
    return BetaWithin(beta, information**-0.5)


def too_silent(silence: Floats, busy_span: Floats, failures: Floats, longest_gap: Floats) -> Flags:
    """Whether a silence at one end of a log is too long for an asset that was in service.

    The asset had its `failures` within `busy_span`, at most `longest_gap` apart. At a steady rate
    over both spans, the chance that all fall in the busy one must be tiny.
    """
    by_chance = ratio(busy_span, busy_span + silence, 1.0) ** np.maximum(failures - 1, 0)
    return (by_chance < _IMPLAUSIBLE) & (silence > 2 * longest_gap) & (failures >= 8)


def unwatched_gaps(failed: Floats) -> Floats:
    """Silences in a busy log that chance cannot give, by [gap, its two ends].

    `failed` has the times of the failures. All times are in days.
    """
    times = np.unique(failed)
    gaps = np.diff(times)
    shortest, reach = _GAP_DAYS
    index = np.arange(len(gaps))
    # The rate about a gap is the lower of those within `reach` days before it and after it.
    before = index - np.searchsorted(times, times[:-1] - reach)
    after = np.searchsorted(times, times[1:] + reach) - index - 1
    expected_in_gap = gaps * np.minimum(before, after) / reach
    unlikely = np.flatnonzero(
        (gaps > shortest) & (gaps < reach) & (expected_in_gap > _GAP_FAILURES)
    )
    return np.column_stack([times[unlikely], times[unlikely + 1]])


def watched_share(gaps: Floats, edges: Floats) -> Floats:
    """The share of each interval between `edges` that is outside the [gap, its two ends]."""
    starts, ends = gaps[:, 0], gaps[:, 1]
    unwatched_so_far = (edges[:, None] - starts).clip(0, ends - starts).sum(axis=1)
    return (1 - ratio(np.diff(unwatched_so_far), np.diff(edges))).clip(0, 1)
