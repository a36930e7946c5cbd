"""The shape of the week: how a day's calls spread over its hours.

A busy centre that opens sharply wants little smoothing and its last few weeks; a quiet station
wants a great deal, and a year. Estimates of each kind are blended, with the weights that would have
foretold the last weeks best.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize
from scipy.special import softmax

from watchbill.week import Flags, Floats, ratio

BIN_MINUTES = 5
SHAPE_WEEKS = 117  # older weeks would count for next to nothing
ENOUGH_EARLIER = 4  # weeks; a week with fewer before it is foretold from the later ones too
_HALF_LIVES, _SEASON_HALF_LIFE = (2.5, 10, 52), 3  # weeks
_TRIED_WEEKS = 26
_WIDTHS = (0, 12, 30, 70, 160)  # minutes, as the standard deviation of a Gaussian kernel
_LEAST_BETWEEN = 0.25  # of the noise: a judgement, so that weekdays are never wholly pooled
_WEIGHT_DOUBT = 3.0  # how far the log of a weight in the blend may be from an equal share


class DayProfiles:
    """From calls by [week, weekday, bin]. Week -1 is the last, and 0 any to come."""

    def __init__(self, calls: Floats) -> None:
        self._calls, self._known = calls, calls.sum(axis=(1, 2)) > 0
        known = np.flatnonzero(self._known) - len(calls)
        self._tried = known[-_TRIED_WEEKS:].tolist() if len(known) > 1 else []
        candidates = {week: self._candidates(week) for week in (*self._tried, 0)}
        self._blend = self._best_blend(candidates)
        self._found = {week: np.tensordot(self._blend, own, 1) for week, own in candidates.items()}

    def of(self, week: int = 0) -> Floats:
        """Each weekday's share of its calls, by bin."""
        if week not in self._found:
            self._found[week] = np.tensordot(self._blend, self._candidates(week), 1)
        return self._found[week]

    def _candidates(self, week: int) -> Floats:
        used = weeks_known_before(self._known, week)
        apart = np.abs(week - np.arange(-len(used), 0))
        # Daylight moves the calls, so one estimate counts the same time of other years as near.
        distances = [*[apart] * len(_HALF_LIVES), np.abs((apart + 26) % 52 - 26)]
        weights = (
            used * 0.5 ** ((distance - distance[used].min()).clip(0) / half_life)
            for distance, half_life in zip(
                distances, (*_HALF_LIVES, _SEASON_HALF_LIFE), strict=True
            )
        )
        return np.concatenate([_profiles(np.tensordot(own, self._calls, 1)) for own in weights])

    def _best_blend(self, candidates: dict[int, Floats]) -> Floats:
        count = len(candidates[0])
        if not self._tried:
            return np.full(count, 1 / count)
        came = self._calls[self._tried]
        guesses = np.stack([candidates[week] for week in self._tried], axis=1)
        predicted, calls = guesses[:, came > 0] + 1e-9, came[came > 0]
        # Calls that come in bunches are less evidence than their number suggests.
        hours = (len(came), 7, 24, -1)
        usual = (guesses.mean(axis=0) * came.sum(axis=2, keepdims=True)).reshape(hours).sum(axis=3)
        squares = (came.reshape(hours).sum(axis=3) - usual) ** 2
        calls = calls / max(1.0, squares.sum() / usual.sum())

        def misfit(logs: Floats) -> tuple[float, Floats]:
            blend = softmax(logs)
            mixed = blend @ predicted
            slope = blend * (calls.sum() - predicted @ (calls / mixed))
            prior = logs / _WEIGHT_DOUBT**2
            return float(prior @ logs / 2 - calls @ np.log(mixed)), slope + prior

        best = minimize(misfit, np.zeros(count), jac=True, method="L-BFGS-B", tol=1e-9)
        blend = softmax(best.x)
        blend[blend < 2e-3] = 0  # a trace of a wide kernel would put calls into closed hours
        return blend / blend.sum()


def weeks_known_before(known: Flags, week: int) -> Flags:
    """Those that `week` is foretold from, where -1 is the last."""
    ago = week - np.arange(-len(known), 0)
    earlier, others = known & (ago > 0), known & (ago != 0)
    return earlier if earlier.sum() >= ENOUGH_EARLIER else others if others.any() else known


def weekday_totals(counts: Floats, exposure: Floats, noise: float) -> Floats:
    """Calls a day at level 1, from weighted [week, weekday] counts, shrunk by their noise."""
    seen = exposure.sum(axis=0)
    overall = counts.sum() / seen.sum()
    own = ratio(counts.sum(axis=0), seen, overall)
    error = ratio(np.array(overall + (noise * overall) ** 2), seen, np.inf)
    between = max(own.var(ddof=1) - error[seen > 0].mean(), _LEAST_BETWEEN * error.min())
    # Shrinking a nearly closed day towards the busy ones would invent calls, so use its own noise.
    error = np.minimum(error, ratio(own + (noise * own) ** 2, seen, np.inf))
    return overall + (own - overall) * between / (between + error)


def _profiles(counts: Floats) -> Floats:
    """Each weekday's profile alone, with the days like it, and with all days, at each width."""
    counts = counts.clip(0)
    profiles = []
    for pooling in (np.eye(7), _likeness(counts), np.ones((7, 7))):
        pooled = pooling @ counts
        pooled[pooled.sum(axis=1) < 1e-9] = counts.sum(axis=0)
        for width in _WIDTHS:
            even = smooth(pooled.ravel(), width).reshape(pooled.shape)
            profiles.append(even / even.sum(axis=1, keepdims=True))
    return np.array(profiles)


def _likeness(counts: Floats) -> Floats:
    """Weight of each weekday in the estimate of another: 1 if only noise sets their hours apart."""
    hourly = counts.reshape(7, 12, -1).sum(axis=2)
    a, b = hourly[:, None], hourly[None]
    size_a, size_b = a.sum(axis=2, keepdims=True), b.sum(axis=2, keepdims=True)
    chi_square = ratio((a * size_b - b * size_a) ** 2, (a + b) * size_a * size_b).sum(axis=2)
    freedom = np.maximum(np.count_nonzero(a + b, axis=2) - 1, 1)
    return 1 / np.maximum(1, chi_square / freedom) ** 2


def smooth(values: Floats, width: int) -> Floats:
    return gaussian_filter1d(values, width / BIN_MINUTES, mode="wrap") if width else values
