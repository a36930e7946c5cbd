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
        """The mean of a failure's log age, over all the windows."""
        return float(self.shares @ self.means)

    @cached_property
    def spreads(self) -> Floats:
        """Each window's part of the variance of log age, and so of the information on beta."""
        return self.shares * (self.variances + (self.means - self.mean) ** 2)


@dataclass(frozen=True)
class WatchedFailures:
    """Failures by age, each in one of the windows of age in which assets were watched."""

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
        """The greatest age watched. Powers are taken of age over this, so that none overflows."""
        return float(self.ends.max())

    @cached_property
    def log_ages(self) -> Floats:
        """The log of each failure's age over the oldest age watched."""
        return np.log(self.ages / self.oldest)

    @cached_property
    def mean_log_age(self) -> float:
        return float(self.counts @ self.log_ages / self.failures)

    @cached_property
    def stopping_failures(self) -> int:
        """How many windows end at a failure, whose age therefore says nothing about beta."""
        return len(np.unique(self.window[self.ages == self.ends[self.window]]))

    def by_window(self, values: Floats) -> Floats:
        """Sum a value of each failure over each window."""
        return np.bincount(self.window, values, len(self.ends)).astype(float)

    def exposure(self, beta: float) -> Exposure:
        """How a power law with this beta would spread the failures over the windows and ages."""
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
    """Check the arguments of `fit_power_law`, and drop the windows that watched nothing."""
    age = not_negative("each age", ages)
    if age.ndim != 1:
        raise InputError("ages must be one list, with the age at each failure.")
    count = one_each("counts", _whole_numbers("counts", counts), len(age), "ages")
    if asset is None and age.size and ends is not None and np.size(ends) > 1:
        raise InputError("With several ends, give asset: each failure's place in ends, from 0.")
    place = _whole_numbers("asset", 0 if asset is None else asset).astype(np.int64)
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
    age_intervals(first, last)  # refuses a window that ends before it starts
    alike = one_each("copies", _whole_numbers("copies", copies), windows, "assets")
    is_watched = (last > first) & (alike > 0)
    if not age.all():
        raise InputError(
            "A failure at age 0 cannot be fitted. Leave out assets that were dead on arrival, "
            "or count age from an earlier moment."
        )
    outside = (age < first[window]) | (age > last[window]) | ~is_watched[window]
    if outside.any():
        culprit = window[outside][0]
        raise InputError(
            f"Asset {culprit} failed at age {age[outside][0]:g}, when it was not being watched: "
            f"its window runs from {first[culprit]:g} to {last[culprit]:g}, with "
            f"{alike[culprit]:g} in it. Widen the window, or leave the failure out."
        )
    renumbered = (np.cumsum(is_watched) - 1)[window]
    return WatchedFailures(
        age, count, renumbered, first[is_watched], last[is_watched], alike[is_watched]
    )


def _whole_numbers(name: str, value: ArrayLike) -> Floats:
    """The values as floats. Refuses any that is negative, fractional or huge, calling it `name`."""
    values = not_negative(name, value)
    if (values != np.round(values)).any() or (values > 1e12).any():
        raise InputError(f"{name} must be whole numbers, zero or more.")
    return values
