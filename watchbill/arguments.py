"""Argument checks for the public functions, so that nonsense never comes back as a number."""

import numpy as np
from numpy.typing import ArrayLike

from watchbill.errors import InputError
from watchbill.week import Floats, Ints

MAX_SERVERS = 100_000
MAX_LOAD = 10_000  # erlangs, of a queue that is planned


def not_negative(name: str, value: ArrayLike) -> Floats:
    """The argument `name` as an array of floats, refused unless all are finite and 0 or more."""
    values = np.asarray(value, float)
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{name} must be a number, zero or more.")
    return values


def positive(name: str, value: ArrayLike) -> Floats:
    """The argument `name` as an array of floats, refused unless all are finite and above 0."""
    values = np.asarray(value, float)
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"{name} must be a number above zero.")
    return values


def head_count(name: str, value: ArrayLike, least: int = 0) -> Ints:
    """The argument `name` as whole numbers of people, refused unless from `least` to the limit."""
    values = np.asarray(value, float)
    if not ((values >= least) & (values <= MAX_SERVERS) & (values == np.round(values))).all():
        raise InputError(f"{name} must be a whole number from {least} to {MAX_SERVERS:,}.")
    return values.astype(np.int64)
