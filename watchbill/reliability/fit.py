"""The maximum-likelihood fit of a power-law process to one asset or many."""

import math

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import positive
from watchbill.errors import InputError
from watchbill.reliability import bounds, residuals
from watchbill.reliability.arguments import confidence_level
from watchbill.reliability.power_law import PowerLawFit, Uncertainty
from watchbill.reliability.watched import read_history

_MIN_FAILURES = 3
_MAX_LOG = 690.0  # of a floating-point number, with room to spare


def fit_power_law(
    ages: ArrayLike,
    ends: ArrayLike | None = None,
    *,
    asset: ArrayLike | None = None,
    starts: ArrayLike = 0.0,
    counts: ArrayLike = 1,
    copies: ArrayLike = 1,
    beta: float | None = None,
    confidence: float = 0.9,
) -> PowerLawFit:
    """Fit one k and beta to all assets.

    By failure: its age, its `asset` (a place in `ends`, from 0) and how many it `counts` for.
    By asset: the ages at which watching it `starts` and `ends`, and how many `copies` of it there
    are, so that one entry can stand for all that never failed. Without `ends`, each asset was
    watched up to its last failure. Give `beta` to fit k alone; 1 is a constant rate.
    """
    confidence = confidence_level(confidence)
    watched = read_history(ages, ends, asset, starts, counts, copies)
    failures = watched.failures
    fits_beta = beta is None
    least = _MIN_FAILURES if fits_beta else 1
    if failures < least:
        raise InputError(
            f"Too few failures to fit: {failures}, and it takes at least {least}. "
            "Add history, pool similar assets, or give known values of k and beta."
        )
    beta = bounds.best_beta(watched) if beta is None else float(positive("beta", beta))
    exposure = watched.exposure(beta)
    log_k = math.log(failures) - exposure.log_total - beta * math.log(watched.oldest)
    if abs(log_k) > _MAX_LOG:
        raise InputError(
            f"beta is {beta:.0f}, too steep to be real: the failures span too little of the "
            "assets' age. Use a longer history, or fix beta (1 is a constant rate)."
        )

    # The level and beta each allow for the larger of two dispersions: over age, or between assets.
    bursts, fit_p = residuals.by_age(watched, beta, fits_beta)
    totals, slopes = residuals.between_assets(watched, exposure)
    # A Dispersion is a tuple that begins with its factor, so `max` picks the larger factor.
    for_level, for_beta = max(bursts, totals), max(bursts, slopes)
    if fits_beta:
        beta_variance = float(1 / (failures * exposure.spreads.sum()))
        beta_bounds, trend_p = bounds.bounds_and_trend(watched, beta, for_beta, confidence)
    else:
        beta_variance = 0.0
        beta_bounds = (beta, beta)
        trend_p = None

    # log k is the level less beta times `lever`; beta's bounds are lopsided, so k's are too.
    log_age = exposure.mean + math.log(watched.oldest)
    lever = log_age + 1 / beta
    shifts = np.sort(lever * (beta - np.array(beta_bounds)))
    reach = np.hypot(shifts, bounds.critical_value(for_level, confidence) / math.sqrt(failures))
    k_low, k_high = np.exp(np.clip(log_k + reach * [-1, 1], -_MAX_LOG, _MAX_LOG))

    # The same assets go on failing, so their differences cancel out of a forecast for all of them,
    # except so far as some weighed more in the fit than others.
    uneven = 1 - 1 / (watched.copies.sum() * (exposure.shares**2 / watched.copies).sum())
    level_variance = float(bursts.factor + uneven * (for_level.factor - bursts.factor)) / failures
    return PowerLawFit(
        k=math.exp(log_k),
        beta=beta,
        failures=failures,
        assets=int(watched.copies.sum()),
        log_likelihood=bounds.profile_likelihood(watched, beta),
        beta_se=math.sqrt(beta_variance),
        k_se=math.exp(log_k) * math.sqrt(1 / failures + lever**2 * beta_variance),
        confidence=confidence,
        beta_bounds=beta_bounds,
        k_bounds=(float(k_low), float(k_high)),
        unbiased_beta=bounds.unbiased_beta(watched) if fits_beta else None,
        trend_p=trend_p,
        fit_p=fit_p,
        dispersion=bursts.factor,
        asset_dispersion=totals.factor,
        _uncertainty=Uncertainty(level_variance, for_beta.factor * beta_variance, log_age),
    )
