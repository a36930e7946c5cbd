"""When a log of failures really began. Times are in days.

A feed of outages starts with those that are open at that moment, and each of them bears the date on
which it began. Taken as the start of watching, those dates add months in which hardly anything
seems to fail, and a steady fleet then passes for one that is wearing out.
"""

import numpy as np

from watchbill.week import Floats

# These are judgements, tried on generated fleets: a young one that wears must not be cut.
_FEWEST_ROWS = 40
_MOST_EARLY = 0.25  # of the rows
_SURE = 10.0  # on the log of a likelihood: odds of about 20,000 to 1
_AFTER_ROWS = 30  # at least, to measure the rate after a start
_JUMP, _SHEER_JUMP = 8, 40  # times the rate before it
_USUAL_GAPS = 3  # times the mean gap between rows
_FULL_STRENGTH = 0.5  # of the whole log's rate, which a feed has from its first day


def feed_start(failed: Floats, repaired: Floats) -> float | None:
    """The day on which a log's feed began, or None where its first row marks the start.

    `failed` and `repaired` are each row's days. `failed` is sorted, and `repaired` may be NaN.
    """
    if len(failed) < _FEWEST_ROWS:
        return None
    starts = [_start_by_repairs(failed, repaired), _start_by_rate(failed)]
    return max((start for start in starts if start is not None), default=None)


def _start_by_repairs(failed: Floats, repaired: Floats) -> float | None:
    """The day on which a feed began, judged from its first repair. None if that shows nothing.

    If the outages before that repair lasted implausibly long, they are in the log only because they
    were still open when the feed began.
    """
    is_timed = repaired > failed
    if is_timed.sum() < _FEWEST_ROWS:
        return None
    first_repair = float(repaired[is_timed].min())
    is_early = failed < first_repair
    usual_downtimes = np.sort((repaired - failed)[is_timed & ~is_early])
    if is_early.mean() > _MOST_EARLY or not len(usual_downtimes):
        return None
    # A log may have had no repair times at first, so only rows that have one are evidence.
    lasted = first_repair - failed[is_early & is_timed]
    as_long = len(usual_downtimes) - np.searchsorted(usual_downtimes, lasted)
    p_still_open = (as_long + 1) / (len(usual_downtimes) + 1)
    if -np.log(p_still_open).sum() < _SURE or (is_early & is_timed).sum() < is_early.sum() / 2:
        return None
    # Step back over rows that come at the usual pace: the feed was already running for those.
    first = int(is_early.sum())
    usual_gap = (failed[-1] - first_repair) / (len(failed) - first)
    while first > 1 and failed[first] - failed[first - 1] < _USUAL_GAPS * usual_gap:
        first -= 1
    return float(failed[first])


def _start_by_rate(failed: Floats) -> float | None:
    """The day on which the rate jumps, after a few rows that are far apart. None if it does not.

    Each possible row is tested by the Poisson likelihood of two rates against that of one.
    """
    early = np.arange(1, int(_MOST_EARLY * len(failed)) + 1)  # each count of rows that may be early
    after = np.maximum(early, _AFTER_ROWS).clip(max=len(failed) - early - 1)
    # Failures with a bare date share their time, so each stretch is given a day at least.
    days_before = np.maximum(failed[early] - failed[0], 1.0)
    days_after = np.maximum(failed[early + after] - failed[early], 1.0)
    rate_before, rate_after = early / days_before, after / days_after
    joint_rate = (early + after) / (days_before + days_after)
    evidence = early * np.log(rate_before / joint_rate) + after * np.log(rate_after / joint_rate)
    rate_of_rest = (len(failed) - early) / np.maximum(failed[-1] - failed[early], 1.0)
    # One burst is no start, so the rate counts only as far as the rest of the log keeps it up.
    jump = np.minimum(rate_after, rate_of_rest) / rate_before
    is_jump = (jump >= _SHEER_JUMP) | (
        (jump >= _JUMP) & (rate_after >= _FULL_STRENGTH * rate_of_rest)
    )
    evidence = np.where(is_jump & (evidence >= _SURE), evidence, 0)
    if not evidence.any():
        return None
    # The stretches after differ in length, so the best start is found on one stretch for all.
    stop = int((early + after)[evidence > 0].max())
    later = stop - early.clip(max=stop - 1)
    rate_later = later / np.maximum(failed[stop] - failed[early], 1.0)
    likelihood = early * np.log(rate_before) + later * np.log(rate_later)
    best = np.where(evidence > 0, likelihood, -np.inf).argmax()
    return float(failed[early[best]])
