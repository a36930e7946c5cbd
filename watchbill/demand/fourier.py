"""Fourier smoothing of weekly curves (Murray), with the harmonics chosen on weeks left out."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from watchbill.errors import InputError
from watchbill.week import Floats, Ints, ratio

_WEEKLY = (0, 1, 2, 3, 6, 10, 16, 24, 36, 56, 84, 120, 168)
_DAILY = (0, 1, 2, 3, 4, 6, 8, 12, 18, 24, 36, 48)


class Harmonics(NamedTuple):
    """The first `weekly` harmonics of the week, and the first `daily` of the day."""

    weekly: int
    daily: int = 0


def fourier_smooth(curves: ArrayLike, harmonics: Harmonics) -> Floats:
    """Least-squares fit to a week's curve, or to each row of several. Never negative.

    NaN marks a point with no data. The series says nothing reliable about a long stretch of those,
    so they are bridged first with the mean of the same time on the other days.
    """
    values = np.asarray(curves, float)
    rows = np.array([_bridge(row) for row in np.atleast_2d(values)])
    return _series(np.fft.rfft(rows), harmonics, rows.shape[1]).clip(0).reshape(values.shape)


def choose_harmonics(weeks: ArrayLike) -> Harmonics:
    """The harmonics that best predict each row (a week; NaN for no data) from the other rows."""
    weeks = np.asarray(weeks, float)
    seen = ~np.isnan(weeks)
    mean_of_others = ratio(np.nansum(weeks, 0) - np.nan_to_num(weeks), seen.sum(0) - seen, np.nan)
    testable = seen & ~np.isnan(mean_of_others)
    used = testable.any(axis=1)
    if not used.any():
        raise InputError("Choosing harmonics needs two weeks with data at the same times.")
    weeks, testable = weeks[used], testable[used]
    spectra = np.fft.rfft([_bridge(row) for row in mean_of_others[used]])

    actual = np.where(testable, weeks, 0)
    counted = testable.astype(float)
    errors = np.empty(weeks.shape)  # reused, as fresh memory is slow

    @cache
    def series(weekly: int, daily: int) -> Floats:
        return _series(spectra, Harmonics(weekly, daily), weeks.shape[1])

    @cache
    def mean_square_error(weekly: int, daily: int) -> float:
        # The fit is the weekly series plus the daily one, less the harmonics that are in both.
        np.subtract(series(0, daily), series(0, weekly // 7), out=errors)
        np.add(errors, series(weekly, 0), out=errors).clip(0, out=errors)
        np.subtract(np.multiply(errors, counted, out=errors), actual, out=errors)
        return round(float(np.vdot(errors, errors) / np.count_nonzero(testable)), 12)

    def score(harmonics: Harmonics) -> float:
        weekly, daily = harmonics
        return mean_square_error(weekly, max(daily, weekly // 7))

    return min(map(Harmonics._make, product(_WEEKLY, _DAILY)), key=score)


def _series(spectra: np.ndarray, harmonics: Harmonics, points: int) -> Floats:
    """The least-squares fit of these harmonics, at `points` points, to each row's spectrum.

    On a full even grid, least squares just keeps the chosen terms of the Fourier transform.
    """
    wanted = np.zeros(spectra.shape[1])
    wanted[_cycles(harmonics, points)] = 1
    return np.fft.irfft(spectra * wanted, points)


def _cycles(harmonics: Harmonics, points: int) -> Ints:
    """The harmonics' frequencies in cycles a week, without those too fast for `points` points."""
    if min(harmonics) < 0:
        raise InputError("The number of harmonics cannot be negative.")
    cycles = np.union1d(np.arange(harmonics.weekly + 1), 7 * np.arange(harmonics.daily + 1))
    return cycles[2 * cycles < points]


def _bridge(curve: Floats) -> Floats:
    """A week's curve with each NaN filled by the mean of that time of day, or else of the week."""
    seen = ~np.isnan(curve)
    if seen.all():
        return curve
    if not seen.any():
        raise InputError("A curve with no data cannot be smoothed.")
    fill = np.full(len(curve), curve[seen].mean())
    if len(curve) % 7 == 0:
        totals, days_seen = np.nansum(curve.reshape(7, -1), 0), seen.reshape(7, -1).sum(0)
        fill = np.tile(ratio(totals, days_seen, otherwise=fill[0]), 7)
    return np.where(seen, curve, fill)
