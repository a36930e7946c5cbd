"""The shape of the week: how a day's calls spread over its hours.

A busy centre that opens sharply wants little smoothing and its last few weeks; a quiet station
wants a great deal, and a year. Estimates of each kind are blended, with the weights that would have
foretold the last weeks best.
"""

import numpy as np
import scipy  # which loads each of its parts on first use
from scipy.special import softmax

from watchbill.week import Flags, Floats, Ints, ratio

BIN_MINUTES = 5
SHAPE_WEEKS = 117  # older weeks would count for next to nothing
ENOUGH_EARLIER = 4  # weeks; a week with fewer before it is foretold from the later ones too
_HALF_LIVES, _SEASON_HALF_LIFE = (2.5, 10, 52), 3  # weeks
_TRIED_WEEKS = 26
_WIDTHS = (0, 12, 30, 70, 160)  # minutes, as the standard deviation of a Gaussian kernel
_LEAST_BETWEEN = 0.25  # of the noise: a judgement, so that weekdays are never wholly pooled
_WEIGHT_DOUBT = 3.0  # how far the log of a weight in the blend may be from an equal share


class DayProfiles:
    """How each weekday's calls spread over its day, learnt from calls by [week, weekday, bin]."""

    def __init__(self, calls: Floats) -> None:
        self._calls = calls
        self._has_calls = calls.sum(axis=(1, 2)) > 0
        weeks = np.flatnonzero(self._has_calls) - len(calls)
        self._test_weeks = weeks[-_TRIED_WEEKS:].tolist() if len(weeks) > 1 else []
        candidates = {week: self._candidates(week) for week in (*self._test_weeks, 0)}
        self._blend = self._best_blend(candidates)
        self._by_week = {
            week: np.tensordot(self._blend, estimates, 1) for week, estimates in candidates.items()
        }

    def of(self, week: int = 0) -> Floats:
        """Each weekday's share of its calls, by [weekday, bin].

        Week 0 is any to come. Week -1 is the last of the history, as foretold without its calls.
        """
        if week not in self._by_week:
            self._by_week[week] = np.tensordot(self._blend, self._candidates(week), 1)
        return self._by_week[week]

    def _candidates(self, week: int) -> Floats:
        """Estimates of a week's profiles from other weeks, by [estimate, weekday, bin].

        There is one for each pace at which old weeks fade, pooling of weekdays, and smoothing.
        """
        used = weeks_known_before(self._has_calls, week)
        apart = np.abs(week - np.arange(-len(used), 0))
        fadings: list[tuple[Ints, float]] = [(apart, half_life) for half_life in _HALF_LIVES]
        # Daylight moves the calls, so one estimate counts the same time of other years as near.
        fadings.append((np.abs((apart + 26) % 52 - 26), _SEASON_HALF_LIFE))
        estimates = []
        for distance, half_life in fadings:
            weights = used * 0.5 ** ((distance - distance[used].min()).clip(0) / half_life)
            estimates.append(_profiles(np.tensordot(weights, self._calls, 1)))
        return np.concatenate(estimates)

    def _best_blend(self, candidates: dict[int, Floats]) -> Floats:
        """Weights on the estimates, summing to 1, under which the test weeks' calls are likeliest.

        `candidates` has each week's estimates, by [estimate, weekday, bin].
        """
        count = len(candidates[0])  # of estimates; week 0 is the week to come
        if not self._test_weeks:
            return np.full(count, 1 / count)
        actual = self._calls[self._test_weeks]
        guesses = np.stack([candidates[week] for week in self._test_weeks], axis=1)
        predicted = guesses[:, actual > 0] + 1e-9
        calls = actual[actual > 0]
        # Bunched calls are less evidence, so the counts are divided by their hourly dispersion.
        by_hour = (len(actual), 7, 24, -1)
        usual_by_bin = guesses.mean(axis=0) * actual.sum(axis=2, keepdims=True)
        usual = usual_by_bin.reshape(by_hour).sum(axis=3)
        squares = (actual.reshape(by_hour).sum(axis=3) - usual) ** 2
        calls = calls / max(1.0, squares.sum() / usual.sum())

        def misfit(logs: Floats) -> tuple[float, Floats]:
            """The negative log posterior of the logs of the weights, and its gradient."""
            blend = softmax(logs)
            mixed = blend @ predicted
            slope = blend * (calls.sum() - predicted @ (calls / mixed))
            prior = logs / _WEIGHT_DOUBT**2
            return float(prior @ logs / 2 - calls @ np.log(mixed)), slope + prior

        best = scipy.optimize.minimize(
            misfit, np.zeros(count), jac=True, method="L-BFGS-B", tol=1e-9
        )
        blend = softmax(best.x)
        blend[blend < 2e-3] = 0  # a trace of a wide kernel would put calls into closed hours
        return blend / blend.sum()


def weeks_known_before(known: Flags, week: int) -> Flags:
    """Which of the `known` weeks to foretell `week` from, where -1 is the last and 0 the next.

    They are the earlier ones if there are enough, or else all the others. If there is no other,
    `week` is foretold from itself.
    """
    ago = week - np.arange(-len(known), 0)
    earlier, others = known & (ago > 0), known & (ago != 0)
    if earlier.sum() >= ENOUGH_EARLIER:
        return earlier
    return others if others.any() else known


def weekday_totals(counts: Floats, exposure: Floats, noise: float) -> Floats:
    """Each weekday's calls in a week of level 1, shrunk towards the mean day by their noise.

    `counts` and `exposure`, the level of each day's week, are weighted alike and by [week, day].
    `noise` is the standard deviation of a day's log beyond Poisson's.
    """
    total_exposure = exposure.sum(axis=0)
    overall = counts.sum() / total_exposure.sum()
    by_weekday = ratio(counts.sum(axis=0), total_exposure, overall)
    error = ratio(np.array(overall + (noise * overall) ** 2), total_exposure, np.inf)
    between = max(
        by_weekday.var(ddof=1) - error[total_exposure > 0].mean(), _LEAST_BETWEEN * error.min()
    )
    # Shrinking a nearly closed day towards the busy ones would invent calls, so use its own noise.
    error = np.minimum(error, ratio(by_weekday + (noise * by_weekday) ** 2, total_exposure, np.inf))
    return overall + (by_weekday - overall) * between / (between + error)


def _profiles(counts: Floats) -> Floats:
    """Estimates of each weekday's shares by bin, from [weekday, bin] counts, on a new first axis.

    A weekday is taken alone, with the days like it, and with all days, each at every smoothing.
    """
    counts = counts.clip(0)
    profiles = []
    for pooling in (np.eye(7), _likeness(counts), np.ones((7, 7))):
        pooled = pooling @ counts
        # A weekday with no calls takes the shape of all days together.
        pooled[pooled.sum(axis=1) < 1e-9] = counts.sum(axis=0)
        for width in _WIDTHS:
            smoothed = smooth(pooled.ravel(), width).reshape(pooled.shape)
            profiles.append(smoothed / smoothed.sum(axis=1, keepdims=True))
    return np.array(profiles)


def _likeness(counts: Floats) -> Floats:
    """The weight of each weekday in the estimate of another, 7 by 7, from [weekday, bin] counts.

    It is 1 if by a chi-square test only noise sets their hours apart, and falls from there.
    """
    two_hourly = counts.reshape(7, 12, -1).sum(axis=2)
    a, b = two_hourly[:, None], two_hourly[None]
    size_a, size_b = a.sum(axis=2, keepdims=True), b.sum(axis=2, keepdims=True)
    chi_square = ratio((a * size_b - b * size_a) ** 2, (a + b) * size_a * size_b).sum(axis=2)
    freedom = np.maximum(np.count_nonzero(a + b, axis=2) - 1, 1)
    return 1 / np.maximum(1, chi_square / freedom) ** 2


def smooth(values: Floats, width: int) -> Floats:
    """Smooth a cycle of bins with a Gaussian kernel whose standard deviation is `width` minutes."""
    return (
        scipy.ndimage.gaussian_filter1d(values, width / BIN_MINUTES, mode="wrap")
        if width
        else values
    )
