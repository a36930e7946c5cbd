"""How long callers will wait before they hang up."""

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import not_negative
from watchbill.errors import InputError


def mean_patience(waits: ArrayLike, abandoned: ArrayLike) -> float | None:
    """Maximum-likelihood mean of an exponential patience; None if no waiting caller hung up.

    An answered call is censored: its caller would have waited at least that long. A caller who hung
    up without waiting at all was not tested by the queue, and is left out.
    """
    waits = not_negative("waits", waits)
    if np.shape(abandoned) != waits.shape:
        raise InputError("waits and abandoned need one value a call.")
    gave_up = np.count_nonzero(np.asarray(abandoned, bool) & (waits > 0))
    return float(waits.sum() / gave_up) if gave_up else None
