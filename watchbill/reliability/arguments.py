"""Argument checks that the reliability models share."""

import numpy as np
from numpy.typing import NDArray

from watchbill.errors import InputError

STEPS = 30  # in a month that is given as one total


def one_each(name: str, values: NDArray, count: int, things: str) -> NDArray:
    """An array of `count` values, from one for all or one each. An error calls them `things`."""
    if values.shape not in ((), (count,)):
        raise InputError(f"{name} needs one value, or one for each of the {count} {things}.")
    return np.full(count, values)


def confidence_level(value: float) -> float:
    """The value as a float. Refuses one that is not strictly between 0 and 1."""
    if not 0 < value < 1:
        raise InputError("confidence must be above 0 and below 1: write 90 % as 0.9.")
    return float(value)


def in_steps(totals: NDArray) -> NDArray:
    """Spread monthly totals evenly over a new last axis of `STEPS` steps."""
    return np.repeat(totals[..., None] / STEPS, STEPS, axis=-1)
