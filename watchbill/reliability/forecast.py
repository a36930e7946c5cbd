"""Failures to come, with prediction intervals."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import not_negative
from watchbill.errors import InputError
from watchbill.reliability.arguments import confidence_level
from watchbill.reliability.power_law import (
    PowerLaw,
    PowerLawFit,
    age_intervals,
    log_age_moments,
    log_widths,
)
from watchbill.week import Floats, Ints, ratio

_MAX_FAILURES = 1e9


@dataclass(frozen=True)
class FailureForecast:
    """Counts are whole, so `low` to `high` holds at least the confidence asked for."""

    mean: Floats
    variance: Floats  # chance, dispersion and the error of the fit together
    low: Ints
    high: Ints


def forecast_failures(
    model: PowerLaw,
    starts: ArrayLike,
    ends: ArrayLike,
    *,
    weights: ArrayLike = 1.0,
    axis: int | tuple[int, ...] | None = None,
    dispersion: float | None = None,
    confidence: float = 0.9,
) -> FailureForecast:
    """Failures between the ages `starts` and `ends`, times `weights`, summed over any `axis`.

    A weight is a number of like assets, or a site's share of the fleet's hours. The three arrays
    are broadcast together. Sum here and not afterwards: all assets share the error of the fit, so
    their variances and bounds do not add. `dispersion` replaces the fit's own; 1 is Poisson.

    Every asset is taken to be an average one. Where the fit's `asset_dispersion` is above 1, a
    forecast for part of the fleet needs weights that say how that part differs.
    """
    tail = (1 - confidence_level(confidence)) / 2
    if dispersion is None:
        dispersion = model.dispersion if isinstance(model, PowerLawFit) else 1.0
    if not 1 <= dispersion < math.inf:
        raise InputError("dispersion must be a number, 1 or more.")
    first, last = age_intervals(starts, ends)
    single, weight = model.expected(first, last), not_negative("weights", weights)
    over = () if axis is None else axis
    try:
        each = single * weight
        mean = np.asarray(each.sum(axis=over))
    except ValueError:
        raise InputError("weights and axis must match the shape of starts and ends.") from None
    if (mean > _MAX_FAILURES).any():
        raise InputError(
            f"The forecast is {mean.max():.3g} failures, too many to be real. Check that the ages "
            "are in the unit of the fit, and not far beyond the ages it saw."
        )
    variance = dispersion * mean
    if isinstance(model, PowerLawFit):
        error = model._uncertainty
        before_end, _ = log_age_moments(model.beta, log_widths(first, last))
        log_ages = np.log(np.where(last > 0, last, 1.0)) - before_end
        turn = (each * (log_ages - error.log_age)).sum(axis=over)
        variance = variance + error.level_variance * mean**2 + error.beta_variance * turn**2
    low, high = (_quantile(p, mean, variance) for p in (tail, 1 - tail))
    return FailureForecast(mean, np.asarray(variance), low, high)


def _quantile(p: float, mean: Floats, variance: Floats) -> Ints:
    """Of the negative binomial, which is a Poisson count whose mean is in doubt."""
    from scipy.stats import nbinom, poisson  # slow to import

    counts = np.array(poisson.ppf(p, mean))
    spread = ratio(variance, mean)
    wide = spread > 1 + 1e-6
    counts[wide] = nbinom.ppf(p, mean[wide] / (spread[wide] - 1), 1 / spread[wide])
    return counts.astype(np.int64)
