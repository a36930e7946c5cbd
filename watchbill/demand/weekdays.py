"""Lets weekdays differ from a profile that pools them, as far as the log bears that out."""

import numpy as np
import scipy  # which loads each of its parts on first use

from watchbill.demand.shape import smooth
from watchbill.week import Floats, ratio

_WIDTHS = (60, 180, 0)  # minutes, as the standard deviation of a Gaussian kernel; 0 is by the day
_Z_CLEAR = 3.0  # each week is both judged and learnt from, so 2 would let too much noise through
_PRIOR = 0.01  # of the mean: where next to nothing is expected, the factor is 1


def by_time_of_day(week: Floats) -> Floats:
    """A week by the minute, with every day replaced by the mean day, smoothed over 90 minutes."""
    return np.tile(
        scipy.ndimage.gaussian_filter1d(week.reshape(7, -1).mean(axis=0), 90, mode="wrap"), 7
    )


def weekday_factors(expected: Floats, seen: Floats) -> Floats:
    """Factors by [day, bin] for how each weekday differs from a profile that pools them all.

    `expected` is what that profile gives and `seen` what came, both by [week, day, bin]. Each week
    is foretold from the others. All factors are 1 unless that clearly beats the pooled profile.
    """
    has_calls = (expected.sum(axis=(1, 2)) > 0) & (seen.sum(axis=(1, 2)) > 0)
    expected, seen = expected[has_calls], seen[has_calls]
    best, best_gain = np.ones(expected.shape[1:]), 0.0
    if len(expected) < 2:
        return best
    expected = expected * (seen.sum(axis=(1, 2)) / expected.sum(axis=(1, 2)))[:, None, None]
    for width in _WIDTHS:
        usual = np.array([_smoothed_week(week, width) for week in expected])
        came = np.array([_smoothed_week(week, width) for week in seen])
        prior = _PRIOR * usual.mean()
        usual, came = usual + prior, came + prior
        # What all weekdays share is no evidence that they differ.
        shared = came.sum(axis=(0, 1)) / usual.sum(axis=(0, 1))
        usual, pooled = usual * shared, expected * shared
        # For each week, the factors less 1 that the other weeks give.
        guess = (came.sum(axis=0) - came) / (usual.sum(axis=0) - usual) - 1
        # Weighted least squares for how much of the guess to believe: sum(gains) / sum(squares).
        gains = guess * (seen - pooled)
        squares = pooled * guess**2
        strength = np.clip(ratio(gains.sum(), squares.sum()), 0, 1)
        # The noise is taken by the day, as long calls and arrests come in runs.
        by_day = (gains - strength * squares).sum(axis=2)
        noise = np.sqrt(max((by_day**2).sum(), (gains**2).sum()))
        gain = 2 * strength * gains.sum() - strength**2 * squares.sum()
        if gains.sum() > _Z_CLEAR * noise and gain > best_gain:
            best = 1 + strength * (came.sum(axis=0) / usual.sum(axis=0) - 1)
            best_gain = gain
    return best


def _smoothed_week(week: Floats, width: int) -> Floats:
    """A week by [day, bin], smoothed over `width` minutes; with 0, each bin is its day's mean."""
    if not width:
        return np.broadcast_to(week.mean(axis=1, keepdims=True), week.shape)
    return smooth(week.ravel(), width).reshape(week.shape)
