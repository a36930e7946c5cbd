"""Tells a day that the log misses from a day on which nobody called."""

import numpy as np

from watchbill.week import Flags, Floats, ratio

_SURELY_MISSING = 5.0  # calls expected in an empty stretch; by chance it is empty 1 time in 150
_SURELY_CUT = 10.0
_CUT_SHARE = 0.05  # of a day's calls: a judgement, so that a busy day is not lost for a few


def covered_days(hourly: Floats, excused: Flags | None = None) -> Flags:
    """Which of the consecutive days the log covers in full, from counts by [day, hour].

    An empty stretch counts as real zeros where few calls were to be expected in it, as on a day
    when the service is closed. A day is cut short if calls are wanting next to an empty day or an
    end of the log, or on both sides of a midnight. An `excused` day, such as a holiday, may be
    empty without making a gap of the weekend beside it.
    """
    has_calls = hourly.sum(axis=1) > 0
    if not has_calls.any():
        return has_calls
    days = np.arange(len(hourly))
    inside = (days >= days[has_calls][0]) & (days <= days[has_calls][-1])
    same_weekday = (days % 7 == np.arange(7)[:, None]) & inside
    peers = same_weekday.sum(axis=1)[days % 7] - inside
    expected = ratio((same_weekday @ hourly)[days % 7] - hourly, peers[:, None], np.nan)
    unknown = np.isnan(expected[:, 0])
    expected[unknown] = hourly[inside].mean(axis=0)

    # A mean of few weeks is itself uncertain, which makes an empty day less of a surprise.
    weeks = np.where(unknown, inside.sum(), peers)
    surprise = expected.sum(axis=1) * weeks * np.log1p(1 / weeks)
    if excused is not None:
        surprise[excused] = 0

    covered = has_calls.copy()
    edges = np.flatnonzero(np.diff(~has_calls, prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2):
        quiet = surprise[first:stop].sum() < _SURELY_MISSING
        # Before the log begins, only a weekday that never has calls is known to be empty.
        covered[first:stop] = expected[first:stop].sum(axis=1) == 0 if first == 0 else quiet
    starts_late = _starts_late(hourly, expected)
    ends_early = _starts_late(hourly[:, ::-1], expected[:, ::-1])
    broken_midnight = np.append(True, ends_early) & np.append(starts_late, True)
    return covered & ~(has_calls & (broken_midnight[:-1] | broken_midnight[1:]))


def _starts_late(hourly: Floats, expected: Floats) -> Flags:
    """Days with no call at all, or with many expected before the first."""
    wanting = (expected * (hourly.cumsum(axis=1) == 0)).sum(axis=1)
    return ~hourly.any(axis=1) | (
        wanting >= np.maximum(_SURELY_CUT, _CUT_SHARE * expected.sum(axis=1))
    )
