"""The course of demand over weeks and years: level, damped trend, annual season and swings.

The log of weekly calls is a sum of Gaussian processes. How large each is comes from the log itself,
pulled towards a typical size, so a short log gives a flat forecast with a wide range. A gap is just
a week that was not seen.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # which loads each of its parts on first use

from watchbill.week import Flags, Floats, Ints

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
_CENTRE_WEEKS = 8  # the last weeks seen, whose mean is taken out before the fit
_ANY_SIZE = 1.0  # the variance of a level about which nothing is known


@dataclass(frozen=True)
class Course:
    """The level, trend and season of a weekly figure such as calls: its course through time.

    Arrays are by week, past and to come, and in the log of the figure.
    """

    level: Floats  # all but the season and the noise
    season: Floats
    steady: Floats  # the part of the level that is trend
    covariance: Floats  # of the weeks to come, a week's own noise included
    breaks: tuple[int, ...]  # weeks in which the level jumped
    spikes: tuple[int, ...]  # single weeks that stood out
    sizes: Floats  # the log of each part's standard deviation


def fit_course(
    logs: Floats,
    noise: Floats,
    ahead: int,
    start: Floats | None = None,
    year_end: Floats | None = None,
    passing_weeks: int = 0,
) -> Course:
    """Fit level, trend and season to the logs of a weekly figure, and extend them `ahead` weeks.

    This is Gaussian process regression: a part's estimate is its covariance with the weeks seen,
    times the inverse of their whole covariance, times their values.

    `logs` has NaN for a week unseen, and `noise` is the variance of each that chance gives.
    `start` is the `sizes` of a similar fit, which saves time.
    `year_end` has each week's share of the days around Christmas, past and to come. Those weeks
    say little of the level, as their lull depends on the weekdays that the holidays fall on.
    The last `passing_weeks` are known to be unusual too, and so start no new level.
    """
    past = len(logs)
    seen = np.flatnonzero(~np.isnan(logs))
    year_end = np.zeros(past + ahead) if year_end is None else year_end
    kernels = _kernels(past + ahead, seen[-1], year_end)
    centre = logs[seen[-_CENTRE_WEEKS:]].mean()
    values = logs[seen] - centre
    shapes, is_break = _possible_surprises((year_end[seen] == 0) & (seen < past - passing_weeks))
    fit = _Fit(values, kernels[:, seen[:, None], seen], _ANY_SIZE + np.diag(noise[seen]), shapes)
    if start is None:
        start, _ = _prior_of_sizes()
    sizes, surprises = fit.sizes_and_surprises(start)
    inverse = fit.inverse(sizes, surprises)
    weights = inverse @ values

    # Covariances between all the weeks, past and to come.
    part = dict(zip(_PARTS, np.exp(2 * sizes)[:, None, None] * kernels, strict=True))
    break_shapes = shapes[[row for row in surprises if is_break[row]]]
    latest_seen = (np.searchsorted(seen, np.arange(past + ahead), "right") - 1).clip(0)
    steps = np.vstack([np.ones(len(seen)), break_shapes])[:, latest_seen]  # a constant, then breaks
    steady = part["trend"] + part["growth"]
    season = part["season"] + part["short_season"] + part["christmas"]
    level = steady + part["walk"] + part["swing"] + _ANY_SIZE * steps.T @ steps
    whole = level + season + part["noise"] + part["year_end"]
    future_with_seen = whole[past:, seen]
    covariance = whole[past:, past:] - future_with_seen @ inverse @ future_with_seen.T

    trend = steady[:, seen] @ weights
    dropped = _trend_not_followed(trend, seen)
    # A break that begins within a week is dated to the first week that shows over half of it.
    first_week = {row: int(seen[(shapes[row] > 0.5).argmax()]) for row in surprises}
    return Course(
        level=centre + level[:, seen] @ weights - dropped,
        season=season[:, seen] @ weights,
        steady=trend - dropped,
        covariance=covariance + np.outer(dropped[past:], dropped[past:]),
        breaks=tuple(sorted({first_week[row] for row in surprises if is_break[row]})),
        spikes=tuple(sorted({first_week[row] for row in surprises if not is_break[row]})),
        sizes=sizes,
    )


def _trend_not_followed(trend: Floats, seen: Ints) -> Floats:
    """By week, how much of the trend to take back, so that it fades after the last week `seen`.

    A trend of a few weeks may be the season's, so it is followed for less time than it has run.
    """
    weeks_later = (np.arange(len(trend)) - seen[-1] - 1).clip(0)
    weeks_followed = _TREND_FOLLOWED * len(seen) + (len(seen) / _TREND_PROVEN) ** 4
    slope_left = (1 - 1 / max(weeks_followed, 2)) ** weeks_later
    return (np.diff(trend, prepend=trend[0]) * (1 - slope_left)).cumsum()


@dataclass(frozen=True)
class _Fit:
    """Finds how large each part of a weekly series is, and which spikes and breaks it has.

    `sizes` are the logs of the parts' standard deviations. `surprises` are the rows of `shapes`
    that are taken as real, and so may have any size.
    """

    values: Floats  # by week seen
    kernels: Floats  # [part, week, week]: covariance at size 1
    fixed: Floats  # [week, week]: the covariance of chance and of the unknown level
    shapes: Floats  # [possible spike or break, week]

    def sizes_and_surprises(self, sizes: Floats) -> tuple[Floats, list[int]]:
        """The fitted sizes, starting from `sizes`, and the rows of `shapes` that are real.

        It alternates between fitting the sizes and adding the clearest spikes and breaks, until no
        more stand out.
        """
        surprises: list[int] = []
        while True:
            sizes = self._likeliest_sizes(sizes, surprises)
            count_before = len(surprises)
            while len(surprises) < _MOST_SURPRISES:
                scores = self._z_scores(sizes, surprises)
                clearest = int(scores.argmax())
                if scores[clearest] < _SURPRISE:
                    break
                surprises.append(clearest)
            if len(surprises) > count_before:
                continue
            # In a short log the trend can absorb a break, so refit with the suspect allowed for.
            may_be_hidden = len(surprises) < _MOST_SURPRISES and len(self.values) < _SHORT_WEEKS
            if may_be_hidden and scores[clearest] > _SUSPECT:
                refitted = self._likeliest_sizes(sizes, [*surprises, clearest])
                if self._z_scores(refitted, surprises)[clearest] > _PROVEN:
                    surprises.append(clearest)
                    continue
            return sizes, surprises

    def inverse(self, sizes: Floats, surprises: list[int]) -> Floats:
        """The inverse of the whole covariance of the weeks seen."""
        of_parts = np.tensordot(np.exp(2 * sizes), self.kernels, 1)
        inverse, _ = _inverse_and_half_log_det(of_parts + self._fixed_covariance(surprises))
        return inverse

    def _fixed_covariance(self, surprises: list[int]) -> Floats:
        """The covariance that no part's size changes: of chance, the level and the surprises."""
        return self.fixed + _ANY_SIZE * self.shapes[surprises].T @ self.shapes[surprises]

    def _z_scores(self, sizes: Floats, surprises: list[int]) -> Floats:
        """For each possible spike or break, its least-squares size over its standard error."""
        weighed = self.shapes @ self.inverse(sizes, surprises)
        return np.abs(weighed @ self.values) / np.sqrt((weighed * self.shapes).sum(axis=1))

    def _likeliest_sizes(self, start: Floats, surprises: list[int]) -> Floats:
        """The sizes that maximise the marginal likelihood, times a normal prior on each."""
        typical, doubt = _prior_of_sizes()
        fixed = self._fixed_covariance(surprises)
        flat_kernels = self.kernels.reshape(len(self.kernels), -1)

        def misfit(sizes: Floats) -> tuple[float, Floats]:
            """The negative log posterior, and its gradient."""
            variances = np.exp(2 * sizes)
            prior_z = (sizes - typical) / doubt
            covariance = (variances @ flat_kernels).reshape(fixed.shape) + fixed
            inverse, half_log_det = _inverse_and_half_log_det(covariance)
            weights = inverse @ self.values
            slope = variances * (flat_kernels @ (inverse - np.outer(weights, weights)).ravel())
            squares = float(self.values @ weights + prior_z @ prior_z)
            return half_log_det + squares / 2, slope + prior_z / doubt

        bounds = np.column_stack([typical - 4 * doubt, np.minimum(typical + 4 * doubt, 0)])
        return scipy.optimize.minimize(
            misfit, start, jac=True, bounds=bounds, options={"ftol": 1e-5}
        ).x


def _possible_surprises(ordinary: Flags) -> tuple[Floats, Flags]:
    """The shape, by week, of each spike and step that a series could have, and which are steps.

    A spike is 1 in one week. A step is 1 from some week on, and may begin part of the way through
    the week before. `ordinary` marks the weeks that can show a new level.
    """
    weeks = len(ordinary)
    spikes, steps = np.eye(weeks), np.triu(np.ones((weeks, weeks)))
    # Steps that begin within a week, which then shows a third or two thirds of the jump.
    inside = [steps[1:] + part * spikes[:-1] for part in (1 / 3, 2 / 3)]
    # A step in the first week is just the level, and one in the last alone is a spike.
    steps = np.vstack([steps[1:-1], *inside])
    # Keep the steps that show in more than one ordinary week, and have an ordinary week before.
    shown = (steps @ ordinary > 1.1) & ((1 - steps) @ ordinary > 0)
    shapes = np.vstack([spikes, steps[shown]])
    return shapes, np.arange(len(shapes)) >= weeks


def _prior_of_sizes() -> tuple[Floats, Floats]:
    """For each part, the mean and standard deviation of the log of its size, before any data."""
    size, doubt = np.array(list(_PARTS.values())).T
    return np.log(size), doubt


def _kernels(weeks: int, last_seen: int, year_end: Floats) -> Floats:
    """Each part's covariance at size 1, by [part, week, week], in the order of `_PARTS`."""
    week = np.arange(weeks)
    apart = np.abs(week[:, None] - week)

    def summed(left: float) -> Floats:
        """The covariance of a running sum of weekly steps, pinned to 0 in the week `last_seen`.

        `left` is the correlation of each step with the next.
        """
        total = (left**week)[apart].cumsum(axis=0).cumsum(axis=1)
        return total - total[last_seen] - total[:, last_seen, None] + total[last_seen, last_seen]

    def yearly(width: float) -> Floats:
        """The covariance of a slowly changing season, alike within `width` weeks of the year."""
        chord = YEAR_WEEKS / np.pi * np.sin(np.pi * week / YEAR_WEEKS)
        return (np.exp(-0.5 * (chord / width) ** 2) * _SEASON_KEPT ** (week / YEAR_WEEKS))[apart]

    kernels = {
        "noise": np.eye(weeks),
        "swing": (_SWING_LEFT**week)[apart],
        "walk": summed(0.0),
        "trend": summed(_TREND_LEFT),
        "growth": summed(_GROWTH_LEFT),
        "season": yearly(_SEASON_WEEKS),
        "short_season": yearly(_SHORT_SEASON_WEEKS),
        "christmas": np.outer(year_end, year_end),
        "year_end": np.outer(year_end > 0, year_end > 0) * (_YEAR_END_LEFT**week)[apart],
    }
    return np.array([kernels[name] for name in _PARTS])


def _inverse_and_half_log_det(matrix: Floats) -> tuple[Floats, float]:
    """A positive definite matrix's inverse, and half the log of its determinant, by Cholesky."""
    factor = scipy.linalg.cho_factor(matrix, check_finite=False)
    inverse = scipy.linalg.cho_solve(factor, np.eye(len(matrix)), check_finite=False)
    return inverse, float(np.log(factor[0].diagonal()).sum())
