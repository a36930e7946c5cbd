"""A deadline that leaves each call its own time to wait, as driving takes the rest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from watchbill.week import Floats, Ints


class Deadline(NamedTuple):
    """For one class, with a row a period. All chances are beyond that of being late in any case.

    Stretch 0 of the wait is its first half step, and each later one a whole step: a call arrives
    in the middle of its step, so the stretches end where the staff may change.
    """

    by_free: Floats  # [period, servers free]: late without waiting; 0 from the last column on
    mass: Floats  # [period, stretch]: the calls whose time runs out in this stretch of a wait
    place: Floats  # [period, stretch]: how far into it, on average, from 0 to 1

    @property
    def waits(self) -> Floats:
        """[period, stretch]: `place` as a wait, in steps."""
        stretch = np.arange(self.mass.shape[1])
        return np.where(stretch, stretch - 0.5 + self.place, self.place / 2)


class Deadlines(NamedTuple):
    """Several, stacked for the kernel."""

    rank: Ints
    period: Ints  # of each step
    by_free: Floats
    mass: Floats
    place: Floats


def stretches(spare: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """`mass` and `place`, from each call's time to spare, and its weight by [period, call]."""
    spare, weights = spare[spare >= 0], weights[:, spare >= 0]
    stretch = (spare + 0.5).astype(np.int64)
    place = np.where(stretch, spare + 0.5 - stretch, 2 * spare)
    mass, moment = (
        np.array([np.bincount(stretch, row, 1) for row in own], float)
        for own in (weights, weights * place)
    )
    return mass, moment / mass.clip(1e-300)


def stacked(deadlines: Sequence[tuple[int, Deadline]], period: Ints) -> Deadlines:
    def padded(tables: list[Floats]) -> Floats:
        width = max((table.shape[1] for table in tables), default=1)
        found = np.zeros((len(tables), period.max() + 1, width))
        for into, table in zip(found, tables, strict=True):
            into[:, : table.shape[1]] = table
        return found

    fields = (padded([own[n] for _, own in deadlines]) for n in range(len(Deadline._fields)))
    return Deadlines(np.array([rank for rank, _ in deadlines], np.int64), period, *fields)
