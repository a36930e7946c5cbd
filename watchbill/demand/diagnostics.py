"""Tests of what the staffing rules assume: Poisson or normal counts, and a steady level."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from watchbill.week import ratio


@dataclass(frozen=True)
class CountFit:
    """How well counts fit Poisson's law and the normal law.

    A small p-value speaks against that law. None means too little data to tell.
    """

    samples: int
    mean: float | None
    variance: float | None = None
    dispersion: float | None = None  # variance over mean
    poisson_p: float | None = None
    normal_p: float | None = None


@dataclass(frozen=True)
class Drift:
    """How fast the level of demand moves, and the chance of seeing that if it were steady."""

    per_week: float  # 0.02 is 2 % more calls each week
    p_value: float


def fit_counts(counts: ArrayLike) -> CountFit:
    """The two-sided dispersion test for Poisson, and Shapiro-Wilk for normal. NaN is no data."""
    from scipy import special, stats  # slow to import

    values = np.asarray(counts, float)
    values = values[~np.isnan(values)]
    size = len(values)
    if size < 2 or not values.any():
        return CountFit(
            samples=size,
            mean=float(values.mean()) if size else None,
            variance=0.0 if size > 1 else None,
        )
    mean, variance = float(values.mean()), float(values.var(ddof=1))
    p_less_scatter = float(special.chdtr(size - 1, (size - 1) * variance / mean))
    # No p-value where all counts are equal: chi-square would reject that, though it is common among
    # small Poisson counts.
    poisson_p = 2 * min(p_less_scatter, 1 - p_less_scatter) if variance else None
    normal_p = float(stats.shapiro(values).pvalue) if size > 2 and variance else None
    return CountFit(size, mean, variance, variance / mean, poisson_p, normal_p)


def level_drift(daily_counts: ArrayLike) -> Drift | None:
    """Trend of consecutive days' counts (NaN for no data), by quasi-Poisson fit with weekdays."""
    from statsmodels.genmod import families  # slow to import
    from statsmodels.genmod.generalized_linear_model import GLM

    counts = np.asarray(daily_counts, float)
    days = np.arange(len(counts))
    weekday_has_calls = np.bincount(days % 7, np.nan_to_num(counts), 7) > 0
    days = days[~np.isnan(counts) & weekday_has_calls[days % 7]]
    # The fit needs a day for each weekday's term, one for the slope, and three to spare.
    if len(days) < weekday_has_calls.sum() + 4:
        return None
    design = np.column_stack(
        [(days - days.mean()) / 7, days[:, None] % 7 == np.flatnonzero(weekday_has_calls)]
    )
    usual = ratio(np.bincount(days % 7, counts[days], 7), np.bincount(days % 7, minlength=7))
    if np.allclose(counts[days], usual[days % 7]):
        return Drift(0.0, 1.0)  # every week is the same, which leaves no scatter to test against
    fit = GLM(counts[days], design, families.Poisson()).fit(scale="X2", use_t=True)
    return Drift(float(np.expm1(fit.params[0])), float(fit.pvalues[0]))
