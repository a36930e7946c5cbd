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
    given = np.asarray(curves, float)
    rows = np.array([_bridge(row) for row in np.atleast_2d(given)])
    return _series(np.fft.rfft(rows), harmonics, rows.shape[1]).clip(0).reshape(given.shape)


def choose_harmonics(weeks: ArrayLike) -> Harmonics:
    """The harmonics that best predict each row (a week; NaN for no data) from the other rows."""
    weeks = np.asarray(weeks, float)
    seen = ~np.isnan(weeks)
    others = ratio(np.nansum(weeks, 0) - np.nan_to_num(weeks), seen.sum(0) - seen, np.nan)
    testable = seen & ~np.isnan(others)
    if not (used := testable.any(axis=1)).any():
        raise InputError("Choosing harmonics needs two weeks with data at the same times.")
    weeks, testable = weeks[used], testable[used]
    spectra = np.fft.rfft([_bridge(row) for row in others[used]])

    points, came = weeks.shape[1], np.where(testable, weeks, 0)
    counted = testable.astype(float)
    missed = np.empty(weeks.shape)  # reused, as fresh memory is slow

    @cache
    def series(weekly: int, daily: int) -> Floats:
        return _series(spectra, Harmonics(weekly, daily), points)

    def error(harmonics: Harmonics) -> float:
        weekly, daily = harmonics
        return error_of(weekly, max(daily, weekly // 7))

    @cache
    def error_of(weekly: int, daily: int) -> float:
        # The day's first harmonics are among the week's, and count once.
        np.subtract(series(0, daily), series(0, weekly // 7), out=missed)
        np.add(missed, series(weekly, 0), out=missed).clip(0, out=missed)
        np.subtract(np.multiply(missed, counted, out=missed), came, out=missed)
        return round(float(np.vdot(missed, missed) / np.count_nonzero(testable)), 12)

    return min(map(Harmonics._make, product(_WEEKLY, _DAILY)), key=error)


def _series(spectra: np.ndarray, harmonics: Harmonics, points: int) -> Floats:
    """On a full even grid, least squares just keeps the chosen terms of the Fourier transform."""
    kept = np.zeros(spectra.shape[1])
    kept[_cycles(harmonics, points)] = 1
    return np.fft.irfft(spectra * kept, points)


def _cycles(harmonics: Harmonics, points: int) -> Ints:
    if min(harmonics) < 0:
        raise InputError("The number of harmonics cannot be negative.")
    cycles = np.union1d(np.arange(harmonics.weekly + 1), 7 * np.arange(harmonics.daily + 1))
    return cycles[2 * cycles < points]


def _bridge(curve: Floats) -> Floats:
    seen = ~np.isnan(curve)
    if seen.all():
        return curve
    if not seen.any():
        raise InputError("A curve with no data cannot be smoothed.")
    fill = np.full(len(curve), curve[seen].mean())
    if len(curve) % 7 == 0:
        days = np.nansum(curve.reshape(7, -1), 0), seen.reshape(7, -1).sum(0)
        fill = np.tile(ratio(*days, otherwise=fill[0]), 7)
    return np.where(seen, curve, fill)
