"""Argument checks that the stock models share."""

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import not_negative
from watchbill.errors import InputError
from watchbill.week import Floats

SMALLEST_RISK = 1e-12  # distributions are cut off not far below this


def distribution(name: str, value: ArrayLike) -> Floats:
    """Check the probabilities of 0, 1, 2, ... units, and give them with no trailing zeros."""
    pmf = not_negative(f"each probability of {name}", value)
    if pmf.ndim != 1:
        raise InputError(
            f"{name} must list the probabilities of 0, 1, 2, ... units. "
            "count_distribution makes that list from a mean."
        )
    if abs(pmf.sum() - 1) > 1e-6:
        raise InputError(f"The probabilities of {name} add up to {pmf.sum():.7g}. Make that 1.")
    return np.trim_zeros(pmf, "b") / pmf.sum()


def probability(name: str, value: float) -> float:
    """The value as a float. Refuses one that is not clearly between 0 and 1, calling it `name`."""
    if not SMALLEST_RISK <= value <= 1 - SMALLEST_RISK:
        raise InputError(f"{name} must be above 0 and below 1: write 5 % as 0.05.")
    return float(value)


def whole(name: str, value: float) -> int:
    """The value as an int. Refuses one that is negative, fractional or huge, calling it `name`."""
    if not 0 <= value <= 1e15 or value != int(value):
        raise InputError(f"{name} must be a whole number, zero or more.")
    return int(value)


def exactly_one(**choices: object) -> None:
    """Refuse the arguments unless exactly one of them is not None."""
    if sum(value is not None for value in choices.values()) != 1:
        raise InputError(f"Give exactly one of {' or '.join(choices)}.")
