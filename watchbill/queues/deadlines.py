"""A deadline that leaves each call its own time to wait, as driving takes the rest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from watchbill.week import Floats, Ints


class Deadline(NamedTuple):
    """The chances that a call of one class is late, by the servers free and by its wait.

    Each table has a row for each period. All chances are beyond that of being late in any case.
    Stretch 0 of the wait is its first half step, and each later one a whole step: a call arrives
    in the middle of its step, so the stretches end where the staff may change.
    """

    by_free: Floats  # [period, servers free]: late without waiting; 0 from the last column on
    mass: Floats  # [period, stretch]: the calls whose time runs out in this stretch of a wait
    place: Floats  # [period, stretch]: how far into it, on average, from 0 to 1

    @property
    def waits(self) -> Floats:
        """The mean wait, in steps, at which time runs out in each [period, stretch]."""
        # Stretch 0 is the first half step of a wait, and each later one is a whole step.
        stretch = np.arange(self.mass.shape[1])
        return np.where(stretch, stretch - 0.5 + self.place, self.place / 2)


class Deadlines(NamedTuple):
    """The tables of several `Deadline`s, stacked on a first axis for the kernel."""

    rank: Ints  # the class of each deadline
    period: Ints  # of each step
    by_free: Floats
    mass: Floats
    place: Floats


def stretches(spare: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The `mass` and `place` of a `Deadline`: in which stretch of a wait the calls' time runs out.

    `spare` is each call's time to spare, in steps, and `weights` is by [period, call]. A call with
    less than none is late in any case, and is left out.
    """
    can_wait = spare >= 0
    spare, weights = spare[can_wait], weights[:, can_wait]
    # Stretch 0 is the first half step of a wait, and each later one is a whole step.
    stretch = (spare + 0.5).astype(np.int64)
    place = np.where(stretch, spare + 0.5 - stretch, 2 * spare)

    def sum_by_stretch(table: Floats) -> Floats:
        return np.array([np.bincount(stretch, row, minlength=1) for row in table], float)

    mass = sum_by_stretch(weights)
    return mass, sum_by_stretch(weights * place) / mass.clip(1e-300)


def stacked(deadlines: Sequence[tuple[int, Deadline]], period: Ints) -> Deadlines:
    """Stack pairs of a class and its deadline for the kernel. `period` is that of each step."""

    def stack_with_zeros(tables: list[Floats]) -> Floats:
        """Tables by [period, column] as one array, each padded with zeros to the widest."""
        width = max((table.shape[1] for table in tables), default=1)
        stack = np.zeros((len(tables), period.max() + 1, width))
        for layer, table in zip(stack, tables, strict=True):
            layer[:, : table.shape[1]] = table
        return stack

    return Deadlines(
        rank=np.array([rank for rank, _ in deadlines], np.int64),
        period=period,
        by_free=stack_with_zeros([deadline.by_free for _, deadline in deadlines]),
        mass=stack_with_zeros([deadline.mass for _, deadline in deadlines]),
        place=stack_with_zeros([deadline.place for _, deadline in deadlines]),
    )
