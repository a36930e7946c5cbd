"""The power-law (Crow-AMSAA) process: an asset expects k t^beta failures by age t."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import not_negative, positive
from watchbill.errors import InputError
from watchbill.week import Floats

Verdict = Literal["improving", "steady", "worsening"]


@dataclass(frozen=True)
class PowerLaw:
    """A process in which an asset expects k t^beta failures by age t."""

    k: float
    beta: float

    def __post_init__(self) -> None:
        positive("k", self.k)
        positive("beta", self.beta)

    @property
    def eta(self) -> float:
        """The age by which one failure is expected."""
        with np.errstate(over="ignore"):
            return float(np.exp(-np.log(self.k) / self.beta))

    @property
    def verdict(self) -> Verdict:
        if self.beta == 1:
            return "steady"
        return "improving" if self.beta < 1 else "worsening"

    def expected(self, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """Mean failures of one asset between these ages."""
        first, last = age_intervals(starts, ends)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            by_end = np.exp(np.log(self.k) + self.beta * np.log(last))
            mean = by_end * -np.expm1(-self.beta * log_widths(first, last))
        if not (mean < 1e15).all():
            raise InputError(
                f"With k = {self.k:g} and beta = {self.beta:g}, the failures expected by age "
                f"{last.max():g} are beyond counting. Check that the ages are in the unit of k."
            )
        return mean


class Uncertainty(NamedTuple):
    """The error of a fit as two independent parts: its level, and beta."""

    level_variance: float  # of the log of the failures expected over the observed windows
    beta_variance: float
    log_age: float  # the mean over those windows; an error in beta turns the curve about it


@dataclass(frozen=True)
class PowerLawFit(PowerLaw):
    """A maximum-likelihood fit. None marks what these data cannot give.

    The standard errors are the textbook ones, for a Poisson process. The bounds, tests and verdict
    also allow for the dispersion found, so rely on those.
    """

    failures: int
    assets: int
    log_likelihood: float
    beta_se: float
    k_se: float
    confidence: float
    beta_bounds: tuple[float, float]
    k_bounds: tuple[float, float]
    unbiased_beta: float | None  # needs every asset watched from new
    trend_p: float | None  # small: the failure rate changes with age
    fit_p: float | None  # small: not as a power of age. Needs 12 different failure ages
    dispersion: float  # variance over mean of failures in bands of age; 1 unless clearly more
    asset_dispersion: float  # the same for the assets' totals
    _uncertainty: Uncertainty = field(repr=False)

    @property
    def verdict(self) -> Verdict:
        """A trend counts only if the bounds leave out 1: "steady" means none was shown."""
        if self.beta_bounds[1] < 1:
            return "improving"
        return "worsening" if self.beta_bounds[0] > 1 else "steady"


def age_intervals(starts: ArrayLike, ends: ArrayLike) -> tuple[Floats, Floats]:
    """Check that no interval of age ends before it starts, and give both ends one shape."""
    first, last = not_negative("starts", starts), not_negative("ends", ends)
    try:
        first, last = np.broadcast_arrays(first, last)
    except ValueError:
        raise InputError("starts and ends must have matching shapes.") from None
    if (backwards := first > last).any():
        raise InputError(
            f"An interval starts at age {first[backwards][0]:g} and ends before that, at "
            f"{last[backwards][0]:g}. Check that starts and ends are not swapped."
        )
    return first, last


def log_widths(starts: Floats, ends: Floats) -> Floats:
    """log(end / start): infinite from new, and exact for a short interval at a great age."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(ends > starts, np.log1p((ends - starts) / starts), 0.0)


def log_age_moments(beta: float, widths: Floats) -> tuple[Floats, Floats]:
    """Mean and variance of log(end / age) for a failure in each interval.

    It is exponential with rate beta, cut off at the interval's width.
    """
    x = np.minimum(beta * widths, 700.0)
    narrow = x < 1e-2  # the closed forms cancel near zero, so a series takes their place
    wide = np.maximum(x, 1e-2)
    square = x**2
    mean = np.where(narrow, x / 2 - square / 12 + square**2 / 720, 1 - wide / np.expm1(wide))
    variance = np.where(
        narrow, square / 12 - square**2 / 240, 1 - (wide / 2 / np.sinh(wide / 2)) ** 2
    )
    return mean / beta, variance / beta**2
