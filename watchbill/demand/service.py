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
    """From calls and their work by [week, day, bin]. Week -1 is the last, and 0 the next."""

    def __init__(self, calls: Floats, work: Floats) -> None:
        self._calls, self._work = calls.sum(axis=(1, 2)), work.sum(axis=(1, 2))
        fading = 0.5 ** (np.arange(len(calls))[::-1, None] / _HALF_LIFE)
        daily = _profile(fading * calls.sum(axis=1), fading * work.sum(axis=1))
        faded = (fading[..., None] * own for own in (calls * daily, work))
        self.profile = daily * weekday_factors(*faded).clip(_LEAST_FACTOR)  # [day, bin]
        self._overall = self._work.sum() / self._calls.sum()
        # One call's variance, in squared means, from how the bins of a day scatter about its mean.
        usual = calls * ratio(work.sum(axis=2), calls.sum(axis=2))[..., None]
        self._scatter = ((work - usual) ** 2).sum() / calls.sum() / self._overall**2

    def mean(self, week: int = 0) -> tuple[float, float]:
        """In minutes, with the standard deviation of its log."""
        used = weeks_known_before(self._work > 0, week)
        logs = np.log(ratio(self._work, self._calls * used, np.nan))
        if np.ptp(logs[used]) < 1e-6 or used.sum() < 2:  # as with a stated service_time
            return float(np.exp(logs[used][0])), 0.0
        noise = np.log1p(ratio(np.full(len(logs), self._scatter), self._calls))
        course = fit_course(logs + noise / 2, noise, 1)  # the log of a mean falls short by that
        at = len(logs) + week
        return float(np.exp(course.level[at] + course.season[at])), course.covariance[0, 0] ** 0.5


def _profile(counts: Floats, work: Floats) -> Floats:
    """Mean service time by bin of the day, over the overall mean, from [week, bin] sums."""
    total, load = counts.sum(axis=0), work.sum(axis=0)

    def relative(calls: Floats, time: Floats, width: int) -> Floats:
        mean = time.sum() / calls.sum()
        prior = _PRIOR_CALLS * BIN_MINUTES / (_KERNEL_AREA * width)  # mean calls under the kernel
        return (smooth(time, width) / mean + prior) / (smooth(calls, width) + prior)

    best, least = np.ones(len(total)), 0.0
    folds = [(c, w) for c, w in zip(counts, work, strict=True) if c.any() and (load - w).any()]
    for width in _WIDTHS if folds else ():
        guess = np.concatenate([relative(total - c, load - w, width) - 1 for c, w in folds])
        calls = np.concatenate([c for c, _ in folds])
        excess = np.concatenate([ratio(w * c.sum(), w.sum()) - c for c, w in folds])
        strength = np.clip(ratio(guess @ excess, calls @ guess**2), 0, 1)
        if (error := strength**2 * (calls @ guess**2) - 2 * strength * (guess @ excess)) < least:
            best, least = 1 + strength * (relative(total, load, width) - 1), error
    return best
