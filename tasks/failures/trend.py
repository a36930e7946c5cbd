"""Whether a fleet's trend with age is sure enough to be carried into the forecast."""

from typing import Literal

import numpy as np
from scipy.special import ndtr

from tasks.failures.ageing import Ageing, Sample
from watchbill.reliability import PowerLawFit
from watchbill.reliability.residuals import by_age
from watchbill.reliability.watched import WatchedFailures
from watchbill.week import Floats

TrendDoubt = Literal["not_shown", "weak", "poor_fit"]

_POOR_FIT_P = 0.01
# A year ahead can be several times the span of a dated log, which makes much of a slight trend that
# is only chance. Where the ages are a guess, so is the shape of the curve.
_SURE_P_BY_DATES, _SURE_P_BY_GUESS = 0.01, 0.001
_LATEST_SHARES, _ENOUGH_LATELY = (0.2, 0.35, 0.5), 15  # of each window; and failures in it


def doubt_about_trend(
    ageing: Ageing,
    sample: Sample,
    pooled: PowerLawFit,
    within: tuple[float, float] | None,
    levels: Floats,
) -> TrendDoubt | None:
    """None if the trend may be followed. `within` is beta and its error under these `levels`."""
    fit_p, trend_p = pooled.fit_p, pooled.trend_p or 0.0
    is_shown = pooled.verdict != "steady"
    if within:
        beta, error = within
        trend_p = float(2 * ndtr(-abs(beta - 1) / error))
        is_shown = trend_p < 1 - ageing.fleet.confidence
        # Pooled, the sites' unlike rates alone would make the curve fit badly.
        each = (sample.ages, sample.counts, sample.window, sample.starts, sample.ends)
        fit_p = by_age(WatchedFailures(*each, sample.copies * levels), beta, True)[1]
    if fit_p is not None and fit_p < _POOR_FIT_P:
        return "poor_fit"
    if not is_shown:
        return "not_shown"
    if ageing.fleet.age:
        return None
    sure_p = _SURE_P_BY_DATES if ageing.knows_entry_dates else _SURE_P_BY_GUESS
    return None if trend_p < sure_p else "weak"


def latest_level(sample: Sample, rates: Floats) -> float:
    """The failures in the last part of each window, over those at its steady rate in `rates`."""
    for share in _LATEST_SHARES:
        since = sample.ends - share * (sample.ends - sample.starts)
        came = float(sample.counts[sample.ages > since[sample.window]].sum())
        if came >= _ENOUGH_LATELY:
            break
    return max(came, 0.5) / float(np.sum(rates * sample.copies * (sample.ends - since)))
