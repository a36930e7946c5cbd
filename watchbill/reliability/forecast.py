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
    """Failures to come. Counts are whole, so `low` to `high` holds at least the confidence."""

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
    per_asset = model.expected(first, last)
    weight = not_negative("weights", weights)
    summed_axes = () if axis is None else axis
    try:
        weighted = per_asset * weight
        mean = np.asarray(weighted.sum(axis=summed_axes))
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
        # An error in beta turns the curve about the mean log age that was fitted.
        beta_effect = (weighted * (log_ages - error.log_age)).sum(axis=summed_axes)
        variance = variance + error.level_variance * mean**2 + error.beta_variance * beta_effect**2
    low, high = (_quantile(p, mean, variance) for p in (tail, 1 - tail))
    return FailureForecast(mean, np.asarray(variance), low, high)


def _quantile(p: float, mean: Floats, variance: Floats) -> Ints:
    """The `p` quantile of counts: Poisson, or negative binomial where the variance is larger."""
    from scipy.stats import nbinom, poisson  # slow to import

    counts = np.array(poisson.ppf(p, mean))
    dispersion = ratio(variance, mean)
    is_wide = dispersion > 1 + 1e-6
    counts[is_wide] = nbinom.ppf(
        p, mean[is_wide] / (dispersion[is_wide] - 1), 1 / dispersion[is_wide]
    )
    return counts.astype(np.int64)
