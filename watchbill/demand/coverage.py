"""Tells a day that the log misses from a day on which nobody called."""

import numpy as np

from watchbill.week import Flags, Floats, ratio, stretches_of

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
    expected, surprise = _expected_calls(hourly, has_calls)
    if excused is not None:
        surprise[excused] = 0

    covered = has_calls.copy()
    for first, stop in stretches_of(~has_calls):
        if first == 0:  # before the log begins, only a weekday that never has calls is known empty
            covered[first:stop] = expected[first:stop].sum(axis=1) == 0
        else:
            covered[first:stop] = surprise[first:stop].sum() < _SURELY_MISSING
    starts_late = _starts_late(hourly, expected)
    ends_early = _starts_late(hourly[:, ::-1], expected[:, ::-1])
    # For each midnight, both ends of the log included: whether calls are wanting on both sides.
    broken_midnight = np.append(True, ends_early) & np.append(starts_late, True)
    return covered & ~(has_calls & (broken_midnight[:-1] | broken_midnight[1:]))


def _expected_calls(hourly: Floats, has_calls: Flags) -> tuple[Floats, Floats]:
    """The calls to expect by [day, hour], and for each day minus the log of its chance of none.

    A day is expected to be like the others of its weekday, or like any day where there are none.
    """
    days = np.arange(len(hourly))
    in_log = (days >= days[has_calls][0]) & (days <= days[has_calls][-1])
    same_weekday = (days % 7 == np.arange(7)[:, None]) & in_log
    peers = same_weekday.sum(axis=1)[days % 7] - in_log  # other days of the same weekday
    expected = ratio((same_weekday @ hourly)[days % 7] - hourly, peers[:, None], np.nan)
    has_no_peer = np.isnan(expected[:, 0])
    expected[has_no_peer] = hourly[in_log].mean(axis=0)

    # A mean of few weeks is itself uncertain, which makes an empty day less of a surprise.
    weeks = np.where(has_no_peer, in_log.sum(), peers)
    surprise = expected.sum(axis=1) * weeks * np.log1p(1 / weeks)
    return expected, surprise


def _starts_late(hourly: Floats, expected: Floats) -> Flags:
    """Which days have no call at all, or many expected before the first. Both are [day, hour]."""
    wanting = (expected * (hourly.cumsum(axis=1) == 0)).sum(axis=1)
    return ~hourly.any(axis=1) | (
        wanting >= np.maximum(_SURELY_CUT, _CUT_SHARE * expected.sum(axis=1))
    )
