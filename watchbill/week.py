"""The cyclic week. Index 0 of every weekly array is Monday 00:00 on the wall clock."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

DAY_MINUTES = 1440
WEEK_MINUTES = 7 * DAY_MINUTES
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def clock_label(minute: int) -> str:
    """The time of day of a minute of the week, such as "07:30"."""
    return f"{minute % DAY_MINUTES // 60:02}:{minute % 60:02}"


def weekday_label(minute: int) -> str:
    """The weekday of a minute of the week, such as "Mon"."""
    return WEEKDAYS[minute % WEEK_MINUTES // DAY_MINUTES][:3]


def minute_label(minute: int) -> str:
    """A minute of the week in words, such as "Mon 07:30"."""
    return f"{weekday_label(minute)} {clock_label(minute)}"


def long_date(day: date) -> str:
    """A date in words, such as "5 March 2025"."""
    return f"{day.day} {day:%B %Y}"


def by_slot(per_minute: NDArray, slot_minutes: int) -> NDArray:
    """The same values, with the last axis of minutes reshaped to [slot, minute of the slot]."""
    return per_minute.reshape(*per_minute.shape[:-1], -1, slot_minutes)


def stretches_of(flags: Flags) -> Ints:
    """A row for each unbroken run of true values: its first index, and the index after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def ratio(top: NDArray, bottom: NDArray, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, broadcast, with `otherwise` wherever `bottom` is not above zero."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, otherwise, float), where=bottom > 0)
