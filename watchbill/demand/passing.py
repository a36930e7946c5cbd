"""Weeks whose calls are known to be unlike the rest, and to pass. They must not set the level."""

from datetime import date

import numpy as np

from watchbill.week import Floats

_YEAR_END_DAYS = (9, 3)  # before New Year's Day, and from it on
_YEAR = 52  # weeks
# These are judgements.
_LONGEST_SPELL = 4  # weeks
_CALM_WEEKS = 4  # either side of a spell, which give its usual level
_STANDS_OUT = 2.5  # standard deviations of a week about the next
_ALIKE = 0.4  # last year's spell must have had this share of the size, or more
_SD_PER_STEP = 1.4826 / 2**0.5  # of a normal law, from the median step between two values


def around_christmas(first: date | None, weeks: int) -> Floats:
    """For each week from `first`, the share of its days from 23 December to 3 January."""
    if first is None:
        return np.zeros(weeks)
    before, after = _YEAR_END_DAYS
    days = np.datetime64(first) + np.arange(7 * weeks)
    new_year = (days + before).astype("datetime64[Y]")
    return (days - new_year < np.timedelta64(after, "D")).reshape(-1, 7).mean(axis=1)


def repeated_spell(logs: Floats) -> tuple[int, float]:
    """How many of the last weeks repeat a lull or a rush that passed a year ago, and its size.

    `logs` has the log of each week's calls, or NaN. With no such spell it gives (0, 0).
    """
    past = len(logs)
    steps = np.abs(np.diff(logs))
    if past < _YEAR + _LONGEST_SPELL or np.isnan(steps).all():
        return 0, 0.0
    noise = _SD_PER_STEP * np.nanmedian(steps)
    best_strength = _STANDS_OUT * noise
    best_length, best_size = 0, 0.0
    for length in range(1, _LONGEST_SPELL + 1):
        first = past - length
        size = _mean_seen(logs, first, past) - _mean_seen(logs, first - _CALM_WEEKS, first)
        # A date drifts through the week, so last year's may be a week earlier or later.
        starts = (first - _YEAR + moved for moved in (-1, 0, 1))
        repeats = any(_stood_out_and_passed(logs, start, length, size) for start in starts)
        strength = abs(size) * length**0.5
        if repeats and strength > best_strength:
            best_strength, best_length, best_size = strength, length, size
    return best_length, best_size


def _stood_out_and_passed(logs: Floats, start: int, length: int, size: float) -> bool:
    """Whether `length` weeks from `start` differed from both the weeks before and those after.

    `logs` is by week. Each difference must have the sign of `size`, and at least _ALIKE of it.
    """
    spell = _mean_seen(logs, start, start + length)
    before = _mean_seen(logs, start - _CALM_WEEKS, start)
    after = _mean_seen(logs, start + _LONGEST_SPELL, start + _LONGEST_SPELL + _CALM_WEEKS)
    return all((spell - usual) * size >= _ALIKE * size**2 for usual in (before, after))


def _mean_seen(logs: Floats, first: int, stop: int) -> float:
    """The mean of the weeks from `first` up to `stop` that are not NaN; NaN if there are none."""
    weeks = logs[max(first, 0) : max(stop, 0)]
    seen = weeks[~np.isnan(weeks)]
    return float(seen.mean()) if len(seen) else np.nan
