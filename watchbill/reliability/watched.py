"""Failures and the windows of age in which assets were watched, checked and ready to fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import not_negative
from watchbill.errors import InputError
from watchbill.reliability.arguments import one_each
from watchbill.reliability.power_law import age_intervals, log_age_moments, log_widths
from watchbill.week import Floats, Ints


@dataclass(frozen=True)
class Exposure:
    """Where a given beta puts the failures. Log ages are relative to the oldest window's end."""

    log_total: float  # log of the sum of end^beta - start^beta
    shares: Floats  # of the failures, by window
    means: Floats  # of a failure's log age, by window
    variances: Floats

    @cached_property
    def mean(self) -> float:
        return float(self.shares @ self.means)

    @cached_property
    def spreads(self) -> Floats:
        """Each window's part of the variance of log age, and so of the information on beta."""
        return self.shares * (self.variances + (self.means - self.mean) ** 2)


@dataclass(frozen=True)
class WatchedFailures:
    ages: Floats  # by failure, as are the next two
    counts: Floats
    window: Ints
    starts: Floats  # by window, as are the next two
    ends: Floats
    copies: Floats

    @cached_property
    def failures(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def oldest(self) -> float:
        """Powers are taken of age over this, so that none overflows."""
        return float(self.ends.max())

    @cached_property
    def log_ages(self) -> Floats:
        return np.log(self.ages / self.oldest)

    @cached_property
    def mean_log_age(self) -> float:
        return float(self.counts @ self.log_ages / self.failures)

    @cached_property
    def stopping_failures(self) -> int:
        """Windows that end at a failure, whose age therefore says nothing about beta."""
        return len(np.unique(self.window[self.ages == self.ends[self.window]]))

    def by_window(self, values: Floats) -> Floats:
        return np.bincount(self.window, values, len(self.ends)).astype(float)

    def exposure(self, beta: float) -> Exposure:
        widths, log_ends = log_widths(self.starts, self.ends), np.log(self.ends / self.oldest)
        weights = self.copies * np.exp(beta * log_ends) * -np.expm1(-beta * widths)
        before_end, variances = log_age_moments(beta, widths)
        total = weights.sum()
        return Exposure(float(np.log(total)), weights / total, log_ends - before_end, variances)


def read_history(
    ages: ArrayLike,
    ends: ArrayLike | None,
    asset: ArrayLike | None,
    starts: ArrayLike,
    counts: ArrayLike,
    copies: ArrayLike,
) -> WatchedFailures:
    age = not_negative("each age", ages)
    if age.ndim != 1:
        raise InputError("ages must be one list, with the age at each failure.")
    count = one_each("counts", _whole("counts", counts), len(age), "ages")
    if asset is None and age.size and ends is not None and np.size(ends) > 1:
        raise InputError("With several ends, give asset: each failure's place in ends, from 0.")
    place = _whole("asset", 0 if asset is None else asset).astype(np.int64)
    window = one_each("asset", place, len(age), "ages")
    if ends is not None and np.ndim(ends):
        windows = len(np.asarray(ends))
    else:
        windows = max(int(window.max(initial=0)) + 1, np.size(starts), np.size(copies))
    if window.max(initial=-1) >= windows:
        raise InputError(f"asset {window.max()} has no end. Number the assets from 0, as in ends.")
    if not count.all():
        age, window, count = age[count > 0], window[count > 0], count[count > 0]
    first = one_each("starts", not_negative("starts", starts), windows, "assets")
    if ends is None:
        last = first.copy()
        np.maximum.at(last, window, age)
    else:
        last = one_each("ends", not_negative("ends", ends), windows, "assets")
    age_intervals(first, last)
    copy = one_each("copies", _whole("copies", copies), windows, "assets")
    watched = (last > first) & (copy > 0)
    if not age.all():
        raise InputError(
            "A failure at age 0 cannot be fitted. Leave out assets that were dead on arrival, "
            "or count age from an earlier moment."
        )
    if (outside := (age < first[window]) | (age > last[window]) | ~watched[window]).any():
        at = window[outside][0]
        raise InputError(
            f"Asset {at} failed at age {age[outside][0]:g}, when it was not being watched: its "
            f"window runs from {first[at]:g} to {last[at]:g}, with {copy[at]:g} in it. "
            "Widen the window, or leave the failure out."
        )
    renumbered = (np.cumsum(watched) - 1)[window]
    return WatchedFailures(age, count, renumbered, first[watched], last[watched], copy[watched])


def _whole(name: str, value: ArrayLike) -> Floats:
    values = not_negative(name, value)
    if (values != np.round(values)).any() or (values > 1e12).any():
        raise InputError(f"{name} must be whole numbers, zero or more.")
    return values
