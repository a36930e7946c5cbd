"""How far failures stray from a fitted power law: in shape, in bursts and between assets."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import chdtrc, fdtrc

from watchbill.reliability.watched import Exposure, WatchedFailures
from watchbill.week import Floats, ratio

_MAX_BANDS = 40
_MIN_BANDS = 6
_SHAPES = 3  # bends that the test of fit looks for
_CLEAR = 0.05  # dispersion that chance gives more often than this is taken to be chance
_AS_ONE_ASSET = 0.6  # leverage: one asset has 1, and two equal ones 0.5


class Dispersion(NamedTuple):
    """A variance over the Poisson one, and the degrees of freedom it was measured with."""

    factor: float = 1.0
    freedom: float = np.inf


def by_age(
    watched: WatchedFailures, beta: float, beta_was_fitted: bool
) -> tuple[Dispersion, float | None]:
    """Dispersion in bands of age, and the p-value of a smooth (Neyman) test of fit.

    Each band expects the same number of failures, given who was watched at each age. That makes
    both hold for any windows.
    """
    bands = min(_MAX_BANDS, _count_distinct(watched.ages, 2 * _MAX_BANDS) // 2)
    if bands < _MIN_BANDS:
        return Dispersion(), None
    powers, expected = _expected_by_age(watched, beta)
    edges = np.interp(np.arange(1, bands) / bands, expected, powers)
    band = edges.searchsorted(np.exp(beta * watched.log_ages), "right")
    mean = watched.failures / bands
    residuals = (np.bincount(band, watched.counts, bands) - mean) / np.sqrt(mean)

    # Fitting has already used up the level and, if beta was free, the slope in log age.
    inside = np.interp((np.arange(bands * 16) + 0.5) / (bands * 16), expected, powers)
    slope = np.log(inside).reshape(bands, -1).mean(axis=1)
    parameters = 2 if beta_was_fitted else 1
    basis = legvander((2 * np.arange(bands) + 1) / bands - 1, parameters + _SHAPES - 1)
    if beta_was_fitted:
        basis[:, 1] = slope - slope.mean()
    orthonormal, _ = np.linalg.qr(basis)
    # The squared residual along each direction: first the fitted parameters, then the bends.
    squares = (residuals @ orthonormal) ** 2
    in_bends = squares[parameters:].sum()
    total = residuals @ residuals - squares[:parameters].sum()
    noise = _dispersion_if_clear(total - in_bends, bands - parameters - _SHAPES)
    if noise.factor > 1:  # bursts alone are no sign of the wrong curve
        fit_p = fdtrc(_SHAPES, noise.freedom, in_bends / _SHAPES / noise.factor)
    else:
        fit_p = chdtrc(_SHAPES, in_bends)
    return _dispersion_if_clear(total, bands - parameters), float(fit_p)


def between_assets(watched: WatchedFailures, exposure: Exposure) -> tuple[Dispersion, Dispersion]:
    """How much more the assets differ than Poisson counts would: in level, and in beta.

    Each is a sandwich variance over the Poisson one.
    """
    observed = watched.by_window(watched.counts)
    expected = watched.failures * exposure.shares
    # Copies that never failed are known one by one; those that share failures only as a group.
    pieces = np.where(observed > 0, 1.0, watched.copies)
    scores = watched.by_window(watched.counts * (watched.log_ages - exposure.mean))
    scores -= expected * (exposure.means - exposure.mean)
    return (
        _sandwich(observed - expected, expected, pieces),
        _sandwich(scores, watched.failures * exposure.spreads, pieces),
    )


def _count_distinct(values: Floats, enough: int) -> int:
    """The number of distinct values. Once it reaches `enough`, it may be an undercount."""
    early = len(np.unique(values[: 100 * enough]))
    return early if early >= enough else len(np.unique(values))


def _sandwich(scores: Floats, information: Floats, pieces: Floats) -> Dispersion:
    """The variance that the windows' scores show, over that which their information implies.

    Each window counts as so many independent `pieces`. One that outweighs the rest shows nothing.
    """
    leverage = (ratio(information, information.sum()) ** 2 / pieces).sum()
    if not 0 < leverage < _AS_ONE_ASSET:
        return Dispersion()
    factor = (scores**2 / pieces).sum() / information.sum() / (1 - leverage)
    freedom = 1 / leverage - 1  # Satterthwaite's, for assets of unequal weight
    return _dispersion_if_clear(factor * freedom, freedom)


def _dispersion_if_clear(squares: float, freedom: float) -> Dispersion:
    """A chi-square statistic over its degrees of freedom, or 1 if chance could give it."""
    if squares > freedom and chdtrc(freedom, squares) < _CLEAR:
        return Dispersion(float(squares / freedom), float(freedom))
    return Dispersion()


def _expected_by_age(watched: WatchedFailures, beta: float) -> tuple[Floats, Floats]:
    """(age / oldest)^beta at each window's start and end, and the share of failures due by then.

    The share is linear between those points.
    """
    edges = np.concatenate([watched.starts, watched.ends])
    order = np.argsort(edges)
    in_view = np.cumsum(np.concatenate([watched.copies, -watched.copies])[order])
    powers = (edges[order] / watched.oldest) ** beta
    expected = np.append(0.0, np.cumsum(in_view[:-1] * np.diff(powers)))
    return powers, expected / expected[-1]
