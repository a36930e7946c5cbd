"""Whether a fleet's trend with age is sure enough to be carried into the forecast."""

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.special import ndtr

from tasks.failures.ageing import Ageing, Sample
from watchbill.reliability import PowerLawFit
from watchbill.reliability.levels import BetaWithin
from watchbill.reliability.residuals import by_age
from watchbill.reliability.watched import WatchedFailures
from watchbill.week import Floats

TrendDoubt = Literal["not_shown", "weak", "poor_fit"]

_POOR_FIT_P = 0.01
# A year ahead can be several times the span of a dated log, which makes much of a slight trend that
# is only chance. Where the ages are a guess, so is the shape of the curve.
_SURE_P_BY_DATES, _SURE_P_BY_GUESS = 0.01, 0.001
_LATEST_SHARES = (0.2, 0.35, 0.5)  # of each window: the first that has enough failures
_ENOUGH_LATELY = 15


def doubt_about_trend(
    ageing: Ageing,
    sample: Sample,
    pooled: PowerLawFit,
    within: BetaWithin | None,
    levels: Floats,
) -> TrendDoubt | None:
    """Why the trend with age should not be followed, or None if it may be.

    `within` is the estimate of beta that allows for the assets' unlike `levels`, if any.
    """
    fit_p = pooled.fit_p
    trend_p = 0.0 if pooled.trend_p is None else pooled.trend_p
    is_shown = pooled.verdict != "steady"
    if within:
        trend_p = float(2 * ndtr(-abs(within.beta - 1) / within.error))
        is_shown = trend_p < 1 - ageing.fleet.confidence
        # Pooled, the sites' unlike rates alone would make the curve fit badly.
        levelled = WatchedFailures(**vars(replace(sample, copies=sample.copies * levels)))
        _, fit_p = by_age(levelled, within.beta, beta_was_fitted=True)
    if fit_p is not None and fit_p < _POOR_FIT_P:
        return "poor_fit"
    if not is_shown:
        return "not_shown"
    if ageing.fleet.age:  # with logged ages, no stricter test is needed
        return None
    sure_p = _SURE_P_BY_DATES if ageing.knows_entry_dates else _SURE_P_BY_GUESS
    return None if trend_p < sure_p else "weak"


def latest_level(sample: Sample, rates: Floats) -> float:
    """The failures in the last part of the windows, over those that the steady `rates` expect.

    `rates` is by window. The part is the shortest of `_LATEST_SHARES` with enough failures.
    """
    for share in _LATEST_SHARES:
        since = sample.ends - share * (sample.ends - sample.starts)
        observed = float(sample.counts[sample.ages > since[sample.window]].sum())
        if observed >= _ENOUGH_LATELY:
            break
    # No failures count as half of one, so that the level is never zero.
    return max(observed, 0.5) / float(np.sum(rates * sample.copies * (sample.ends - since)))
