"""How long calls take: by the week, which follows a course as calls do, and through the week."""

import numpy as np

from watchbill.demand.course import fit_course
from watchbill.demand.shape import BIN_MINUTES, smooth, weeks_known_before
from watchbill.demand.weekdays import weekday_factors
from watchbill.week import Floats, ratio

_WIDTHS = (45, 150)  # minutes, as the standard deviation of a Gaussian kernel
_HALF_LIFE = 26  # weeks: a judgement, as long calls make the profile noisy
_LEAST_FACTOR = 0.1  # a weekday of calls that took no time must still have a service time
_PRIOR_CALLS, _KERNEL_AREA = 15, 2.5  # a judgement, and the root of two pi


class ServiceTimes:
    """The mean service time of a week, and its profile: a factor on that mean by [day, bin].

    Both are learnt from calls and their minutes of work, by [week, day, bin].
    """

    def __init__(self, calls: Floats, work: Floats) -> None:
        self._calls, self._work = calls.sum(axis=(1, 2)), work.sum(axis=(1, 2))
        fading = 0.5 ** (np.arange(len(calls))[::-1, None] / _HALF_LIFE)
        daily = _profile(fading * calls.sum(axis=1), fading * work.sum(axis=1))
        by_weekday = weekday_factors(fading[..., None] * (calls * daily), fading[..., None] * work)
        self.profile = daily * by_weekday.clip(_LEAST_FACTOR)  # [day, bin]
        self._overall = self._work.sum() / self._calls.sum()
        # One call's variance, in squared means, from how the bins of a day scatter about its mean.
        usual = calls * ratio(work.sum(axis=2), calls.sum(axis=2))[..., None]
        self._scatter = ((work - usual) ** 2).sum() / calls.sum() / self._overall**2

    def mean(self, week: int = 0) -> tuple[float, float]:
        """A week's mean service time in minutes, and the standard deviation of its log.

        Week 0 is the next. Week -1 is the last of the history, as foretold without its own calls.
        """
        used = weeks_known_before(self._work > 0, week)
        logs = np.log(ratio(self._work, self._calls * used, np.nan))
        if np.ptp(logs[used]) < 1e-6 or used.sum() < 2:  # as with a stated service_time
            return float(np.exp(logs[used][0])), 0.0
        noise = np.log1p(ratio(np.full(len(logs), self._scatter), self._calls))
        # The log of a noisy mean is too low by half its variance, so that is added back.
        course = fit_course(logs + noise / 2, noise, 1)
        log_mean = (course.level + course.season)[len(logs) + week]
        return float(np.exp(log_mean)), course.covariance[0, 0] ** 0.5


def _profile(counts: Floats, work: Floats) -> Floats:
    """Mean service time by bin of the day, over the overall mean, from [week, bin] sums.

    Each week is foretold from the others, to choose the width of the smoothing and how much of the
    profile to believe. It is flat unless that beats a flat one.
    """
    all_calls, all_work = counts.sum(axis=0), work.sum(axis=0)
    best, least_error = np.ones(len(all_calls)), 0.0
    weeks = [
        week for week in range(len(counts)) if counts[week].any() and (all_work - work[week]).any()
    ]
    if not weeks:
        return best
    calls = counts[weeks].ravel()
    # Each bin's work, counted in its week's mean calls, beyond what its calls alone explain.
    excess = np.concatenate(
        [ratio(work[week] * counts[week].sum(), work[week].sum()) - counts[week] for week in weeks]
    )
    for width in _WIDTHS:
        from_others = [
            _relative_times(all_calls - counts[week], all_work - work[week], width)
            for week in weeks
        ]
        guess = np.concatenate(from_others) - 1
        strength = np.clip(ratio(guess @ excess, calls @ guess**2), 0, 1)
        # The squared error less that of a flat profile, so below 0 is better than flat.
        error = strength**2 * (calls @ guess**2) - 2 * strength * (guess @ excess)
        if error < least_error:
            least_error = error
            best = 1 + strength * (_relative_times(all_calls, all_work, width) - 1)
    return best


def _relative_times(calls: Floats, work: Floats, width: int) -> Floats:
    """By bin, the mean service time over the overall mean, smoothed over `width` minutes.

    Where calls are few, it is drawn towards 1.
    """
    mean = work.sum() / calls.sum()
    prior = _PRIOR_CALLS * BIN_MINUTES / (_KERNEL_AREA * width)  # mean calls under the kernel
    return (smooth(work, width) / mean + prior) / (smooth(calls, width) + prior)
