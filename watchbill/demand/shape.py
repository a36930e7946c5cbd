"""The shape of the week: how a day's calls spread over its hours, and how long they take.

A busy centre that opens sharply wants little smoothing, and a quiet station a great deal. Estimates
of each kind are blended, with the weights that best predict the weeks left out.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from watchbill.week import Floats, ratio

BIN_MINUTES = 5
_WIDTHS = (0, 12, 30, 70, 160)  # minutes, as the standard deviation of a Gaussian kernel
_SERVICE_WIDTHS = (45, 150)
_LEAST_BETWEEN = 0.25  # of the noise: a judgement, so that weekdays are never wholly pooled
_PRIOR_CALLS, _KERNEL_AREA = 15, 2.5  # a judgement, and the root of two pi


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


def day_profiles(counts: Floats) -> Floats:
    """Each weekday's share of its calls by bin, from weighted [week, weekday, bin] counts."""
    total = counts.sum(axis=0)
    held_out = [week for week in counts if week.any() and (total - week).any()]
    candidates = _candidates(total)
    blend = np.full(len(candidates), 1 / len(candidates))
    if held_out:
        predicted = np.concatenate([_candidates(total - w)[:, w > 0] for w in held_out], axis=1)
        calls = np.concatenate([week[week > 0] for week in held_out])
        predicted += 1e-9
        for _ in range(150):  # EM for the weights of a mixture
            blend *= predicted @ (calls / (blend @ predicted)) / calls.sum()
    blend[blend < 1e-3] = 0  # a trace of a wide kernel would put calls into closed hours
    return np.tensordot(blend / blend.sum(), candidates, axes=1)


def service_profile(counts: Floats, work: Floats) -> Floats:
    """Mean service time by bin of the day, over the overall mean, from [week, bin] sums."""
    total, load = counts.sum(axis=0), work.sum(axis=0)

    def relative(calls: Floats, time: Floats, width: int) -> Floats:
        mean = time.sum() / calls.sum()
        prior = (
            _PRIOR_CALLS * BIN_MINUTES / (_KERNEL_AREA * width)
        )  # average calls under the kernel
        return (_smooth(time, width) / mean + prior) / (_smooth(calls, width) + prior)

    best, least = np.ones(len(total)), 0.0
    folds = [(c, w) for c, w in zip(counts, work, strict=True) if c.any() and (load - w).any()]
    for width in _SERVICE_WIDTHS if folds else ():
        guess = np.concatenate([relative(total - c, load - w, width) - 1 for c, w in folds])
        calls = np.concatenate([c for c, _ in folds])
        excess = np.concatenate([ratio(w * c.sum(), w.sum()) - c for c, w in folds])
        strength = np.clip(ratio(guess @ excess, calls @ guess**2), 0, 1)
        if (error := strength**2 * (calls @ guess**2) - 2 * strength * (guess @ excess)) < least:
            best, least = 1 + strength * (relative(total, load, width) - 1), error
    return best


def _candidates(counts: Floats) -> Floats:
    """Each weekday's profile alone, with the days like it, and with all days, at each width."""
    counts = counts.clip(0)
    profiles = []
    for pooling in (np.eye(7), _likeness(counts), np.ones((7, 7))):
        pooled = pooling @ counts
        pooled[pooled.sum(axis=1) < 1e-9] = counts.sum(axis=0)
        for width in _WIDTHS:
            smooth = _smooth(pooled.ravel(), width).reshape(pooled.shape)
            profiles.append(smooth / smooth.sum(axis=1, keepdims=True))
    return np.array(profiles)


def _likeness(counts: Floats) -> Floats:
    """Weight of each weekday in the estimate of another: 1 if only noise sets their hours apart."""
    hourly = counts.reshape(7, 12, -1).sum(axis=2)
    a, b = hourly[:, None], hourly[None]
    size_a, size_b = a.sum(axis=2, keepdims=True), b.sum(axis=2, keepdims=True)
    chi_square = ratio((a * size_b - b * size_a) ** 2, (a + b) * size_a * size_b).sum(axis=2)
    freedom = np.maximum(np.count_nonzero(a + b, axis=2) - 1, 1)
    return 1 / np.maximum(1, chi_square / freedom) ** 2


def _smooth(values: Floats, width: int) -> Floats:
    return gaussian_filter1d(values, width / BIN_MINUTES, mode="wrap") if width else values
