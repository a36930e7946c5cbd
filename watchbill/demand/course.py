"""The course of demand over weeks and years: level, damped trend, annual season and swings.

The log of weekly calls is a sum of Gaussian processes. How large each is comes from the log itself,
pulled towards a typical size, so a short log gives a flat forecast with a wide range. A gap is just
a week that was not seen.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from watchbill.week import Flags, Floats

YEAR_WEEKS = 365.2425 / 7
# The constants were chosen on the early years of two long logs and on generated ones. Of the other
# values tried there, none moved the year's mean error by over a fifth of a point.
# Each part's typical standard deviation, in log calls, and how far the log of that may be off:
_PARTS = {
    "noise": (0.015, 0.8),  # of one week, beyond Poisson's
    "swing": (0.02, 0.8),  # fades in a few weeks
    "walk": (0.004, 0.8),  # a week; stays
    "trend": (0.004, 2.0),  # a week; fades in a year
    "growth": (0.0007, 1.2),  # a week; fades in ten
    "season": (0.04, 1.1),
    "short_season": (0.012, 0.7),  # such as a school holiday
    "christmas": (0.05, 1.0),  # the lull that every year has
    "year_end": (0.04, 0.8),  # of a week around Christmas, beyond that lull
}
_SWING_LEFT, _TREND_LEFT, _GROWTH_LEFT = 0.8, 0.98, 0.998  # after a week
_YEAR_END_LEFT = 0.3  # after a week
_SEASON_WEEKS, _SHORT_SEASON_WEEKS = 6.0, 2.0  # how near two weeks must be to be alike
_SEASON_KEPT = 0.99  # from one year to the next
_TREND_FOLLOWED = 0.5  # of the weeks of history
_TREND_PROVEN = 24  # weeks; at two years, when the season is known, it is hardly damped any more
_SURPRISE = 3.5  # standard deviations, from which a spike or break is taken as one
# In a short log a break passes for a trend, until the trend is fitted again without it. Having
# been given that chance, it must be the clearer.
_SHORT_WEEKS, _SUSPECT, _PROVEN = 52, 2.0, 5.0
_MOST_SURPRISES = 25
_ANY_SIZE = 1.0  # the variance of a level about which nothing is known


@dataclass(frozen=True)
class Course:
    """By week, past and to come, in log calls."""

    level: Floats  # all but the season and the noise
    season: Floats
    steady: Floats  # the part of the level that is trend
    covariance: Floats  # of the weeks to come, a week's own noise included
    breaks: tuple[int, ...]  # weeks in which the level jumped
    spikes: tuple[int, ...]
    sizes: Floats  # the log of each part's standard deviation


def fit_course(
    logs: Floats,
    noise: Floats,
    ahead: int,
    start: Floats | None = None,
    year_end: Floats | None = None,
    passing_weeks: int = 0,
) -> Course:
    """`logs` has NaN for a week unseen, and `noise` is the variance of each that chance gives.

    `year_end` has each week's share of the days around Christmas, past and to come. Those weeks
    say little of the level, as their lull depends on the weekdays that the holidays fall on.
    The last `passing_weeks` are known to be unusual too, and so start no new level.
    """
    past = len(logs)
    seen = np.flatnonzero(~np.isnan(logs))
    year_end = np.zeros(past + ahead) if year_end is None else year_end
    kernels = _kernels(past + ahead, seen[-1], year_end)
    centre = logs[seen[-8:]].mean()
    values = logs[seen] - centre
    shapes, is_break = _surprises((year_end[seen] == 0) & (seen < past - passing_weeks))
    fit = _Fit(values, kernels[:, seen[:, None], seen], _ANY_SIZE + np.diag(noise[seen]), shapes)
    sizes, found = fit.with_surprises(_typical()[0] if start is None else start)
    inverse = fit.inverse(sizes, found)

    part = dict(zip(_PARTS, np.exp(2 * sizes)[:, None, None] * kernels, strict=True))
    steps = shapes[[at for at in found if is_break[at]]]
    latest_seen = (np.searchsorted(seen, np.arange(past + ahead), "right") - 1).clip(0)
    after = np.vstack([np.ones(len(seen)), steps])[:, latest_seen]
    began = {at: int(seen[(shapes[at] > 0.5).argmax()]) for at in found}
    steady = part["trend"] + part["growth"]
    season = part["season"] + part["short_season"] + part["christmas"]
    level = steady + part["walk"] + part["swing"] + _ANY_SIZE * after.T @ after
    whole, weights = level + season + part["noise"] + part["year_end"], inverse @ values
    link = whole[past:, seen]
    trend = steady[:, seen] @ weights
    # A trend of a few weeks may be the season's, so it is followed for less time than it has run.
    later = (np.arange(len(trend)) - seen[-1] - 1).clip(0)
    followed = _TREND_FOLLOWED * len(seen) + (len(seen) / _TREND_PROVEN) ** 4
    kept = (1 - 1 / max(followed, 2)) ** later
    dropped = (np.diff(trend, prepend=trend[0]) * (1 - kept)).cumsum()
    return Course(
        level=centre + level[:, seen] @ weights - dropped,
        season=season[:, seen] @ weights,
        steady=trend - dropped,
        covariance=whole[past:, past:] - link @ inverse @ link.T + np.outer(*[dropped[past:]] * 2),
        breaks=tuple(sorted({began[at] for at in found if is_break[at]})),
        spikes=tuple(sorted({began[at] for at in found if not is_break[at]})),
        sizes=sizes,
    )


@dataclass(frozen=True)
class _Fit:
    """On the weeks that were seen. `found` are the rows of `shapes` that may have any size."""

    values: Floats
    kernels: Floats
    fixed: Floats
    shapes: Floats

    def with_surprises(self, sizes: Floats) -> tuple[Floats, list[int]]:
        found: list[int] = []
        while True:
            sizes, before = self._likeliest(sizes, found), len(found)
            while len(found) < _MOST_SURPRISES:
                surprise = self._surprise(sizes, found)
                if surprise[at := int(surprise.argmax())] < _SURPRISE:
                    break
                found.append(at)
            if len(found) == before < _MOST_SURPRISES and len(self.values) < _SHORT_WEEKS:
                refit = surprise[at] > _SUSPECT
                if (
                    refit
                    and self._surprise(self._likeliest(sizes, [*found, at]), found)[at] > _PROVEN
                ):
                    found.append(at)
            if len(found) == before:
                return sizes, found

    def inverse(self, sizes: Floats, found: list[int]) -> Floats:
        return _inverse(np.tensordot(np.exp(2 * sizes), self.kernels, 1) + self._given(found))[0]

    def _given(self, found: list[int]) -> Floats:
        return self.fixed + _ANY_SIZE * self.shapes[found].T @ self.shapes[found]

    def _surprise(self, sizes: Floats, found: list[int]) -> Floats:
        weighed = self.shapes @ self.inverse(sizes, found)
        return np.abs(weighed @ self.values) / np.sqrt((weighed * self.shapes).sum(axis=1))

    def _likeliest(self, start: Floats, found: list[int]) -> Floats:
        (typical, doubt), given = _typical(), self._given(found)
        flat = self.kernels.reshape(len(self.kernels), -1)

        def misfit(sizes: Floats) -> tuple[float, Floats]:
            variances, off = np.exp(2 * sizes), (sizes - typical) / doubt
            inverse, half_log = _inverse((variances @ flat).reshape(given.shape) + given)
            weights = inverse @ self.values
            slope = variances * (flat @ (inverse - np.outer(weights, weights)).ravel())
            return half_log + float(self.values @ weights + off @ off) / 2, slope + off / doubt

        bounds = np.column_stack([typical - 4 * doubt, np.minimum(typical + 4 * doubt, 0)])
        return minimize(misfit, start, jac=True, bounds=bounds, options={"ftol": 1e-5}).x


def _surprises(ordinary: Flags) -> tuple[Floats, Flags]:
    """A row for a spike in each week, and for a step at the start of each or inside it."""
    weeks = len(ordinary)
    spikes, steps = np.eye(weeks), np.triu(np.ones((weeks, weeks)))
    # A step in the last week alone cannot be told from a spike.
    inside = [steps[1:] + part * spikes[:-1] for part in (1 / 3, 2 / 3)]
    steps = np.vstack([steps[1:-1], *inside])
    # Nor is it one until more than an ordinary week has shown it, and an ordinary one came before.
    shown = (steps @ ordinary > 1.1) & ((1 - steps) @ ordinary > 0)
    shapes = np.vstack([spikes, steps[shown]])
    return shapes, np.arange(len(shapes)) >= weeks


def _typical() -> tuple[Floats, Floats]:
    size, doubt = np.array(list(_PARTS.values())).T
    return np.log(size), doubt


def _kernels(weeks: int, now: int, year_end: Floats) -> Floats:
    """Each part's covariance at size 1. Those that add up are counted from the week `now`."""
    week = np.arange(weeks)
    apart = np.abs(week[:, None] - week)

    def summed(left: float) -> Floats:
        total = (left**week)[apart].cumsum(axis=0).cumsum(axis=1)
        return total - total[now] - total[:, now, None] + total[now, now]

    def yearly(width: float) -> Floats:
        chord = YEAR_WEEKS / np.pi * np.sin(np.pi * week / YEAR_WEEKS)
        return (np.exp(-0.5 * (chord / width) ** 2) * _SEASON_KEPT ** (week / YEAR_WEEKS))[apart]

    return np.array(
        [
            np.eye(weeks),
            (_SWING_LEFT**week)[apart],
            *map(summed, (0.0, _TREND_LEFT, _GROWTH_LEFT)),
            *map(yearly, (_SEASON_WEEKS, _SHORT_SEASON_WEEKS)),
            np.outer(year_end, year_end),
            np.outer(year_end > 0, year_end > 0) * (_YEAR_END_LEFT**week)[apart],
        ]
    )


def _inverse(matrix: Floats) -> tuple[Floats, float]:
    """With half the log of the determinant."""
    factor = cho_factor(matrix, check_finite=False)
    inverse = cho_solve(factor, np.eye(len(matrix)), check_finite=False)
    return inverse, float(np.log(factor[0].diagonal()).sum())
