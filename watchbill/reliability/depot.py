"""The repair depot as M(t)/M/s(t), month by month from the backlog it starts with."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import head_count, not_negative, positive
from watchbill.errors import InputError
from watchbill.reliability.arguments import in_steps, one_each
from watchbill.reliability.depot_month import Month, mixed, run_month
from watchbill.week import Flags, Floats, Ints

# Gauss's three points for a normal law, in standard deviations, and their weights.
LEVELS, LEVEL_WEIGHTS = (-(3**0.5), 0.0, 3**0.5), (1 / 6, 2 / 3, 1 / 6)


@dataclass(frozen=True)
class DepotMonths:
    """Means by month. A repairer is a bench that is staffed throughout the month."""

    repairers: Ints
    arrivals: Floats
    waiting: Floats  # averaged over the month, as are the next two
    in_repair: Floats
    distribution: Floats  # [month, units waiting or in repair]
    distribution_at_end: Floats
    offered_utilisation: Floats  # work arriving over work possible; can pass 1
    turnaround: Floats  # wait plus repair for the month's arrivals, if its repairers stay on
    on_target: Flags  # false where a cap on repairers broke the rule they were chosen by

    @property
    def utilisation(self) -> Floats:
        """Share of the time that a repairer is busy."""
        return np.minimum(self.in_repair / self.repairers, 1.0)

    @property
    def in_depot_at_end(self) -> Floats:
        return self.distribution_at_end @ np.arange(self.distribution_at_end.shape[1])

    @property
    def overloaded(self) -> Flags:
        """Work comes at least as fast as it can be done."""
        return self.offered_utilisation >= 1

    @property
    def keeps_up(self) -> bool:
        """False if the last month is overloaded, so that the backlog is still growing."""
        return not self.overloaded[-1]


@dataclass(frozen=True)
class RepairWork:
    arrivals: Floats  # [month, step]
    lengths: Floats
    repair_time: float
    start: Floats
    running: Floats = field(default_factory=lambda: np.zeros(0))  # as for `run_month`
    doubt: Floats | None = None  # by month: the standard deviation of the log of the rate
    busy: Floats | float = (
        1.0  # by month: a busy month's load, which the rules go by, over the mean
    )

    @property
    def loads(self) -> Floats:
        """Repairers' worth of work arriving in each month."""
        # Rounded, so that a load which exactly meets a limit is not on either side by accident.
        return np.round(self.arrivals.sum(axis=1) * self.repair_time / self.lengths, 10)

    def levels(self, month: int) -> Floats:
        """Of the rate, with LEVEL_WEIGHTS."""
        assert self.doubt is not None
        levels = np.exp(self.doubt[month] * np.array(LEVELS))
        return levels / (levels @ LEVEL_WEIGHTS)

    def run_next(self, done: list[Month], repairers: int) -> Month:
        month = len(done)

        def run(before: Month | None, level: float) -> Month:
            start, arrivals = before.end if before else self.start, level * self.arrivals[month]
            length = self.lengths[month]
            return run_month(start, arrivals, length, self.repair_time, repairers, self.running)

        if self.doubt is None:
            return run(done[-1] if done else None, 1.0)
        befores, levels = done[-1].levels if done else [None] * len(LEVELS), self.levels(month)
        each = tuple(map(run, befores, levels))
        coming = levels * LEVEL_WEIGHTS * [own.running for own in each]
        return Month(
            repairers,
            mixed([own.average for own in each], LEVEL_WEIGHTS),
            mixed([own.end for own in each], LEVEL_WEIGHTS),
            float(np.average([own.turnaround for own in each], weights=coming)),
            float(coming.sum()),
            each,
        )

    def run(self, repairers: ArrayLike) -> list[Month]:
        counts, months = head_count("repairers", repairers, least=1), list[Month]()
        for count in one_each("repairers", counts, len(self.lengths), "months"):
            months.append(self.run_next(months, int(count)))
        return months


def run_depot(
    arrivals: ArrayLike,
    lengths: ArrayLike,
    repair_time: float,
    repairers: ArrayLike,
    *,
    backlog: int = 0,
    population: int | None = None,
    spares: int = 0,
) -> DepotMonths:
    """Evaluate a number of `repairers`, one for all months or one for each.

    `arrivals` are means by month, or by [month, step] in equal steps. `repair_time` is the mean
    hands-on time. `backlog` counts the units waiting or in repair at the start.

    With a `population`, the arrivals are those of so many assets all running. Once more units are
    in the depot than there are `spares`, assets stand idle, and cannot fail.
    """
    workload = read_workload(arrivals, lengths, repair_time, backlog)
    if population is not None:
        size = int(head_count("population", population, least=1))
        workload = replace(workload, running=running_share(size, int(head_count("spares", spares))))
    months = workload.run(repairers)
    return summarise(workload, months, np.ones(len(months), bool))


def running_share(assets: float, spares: float) -> Floats:
    """By the units in the depot. `spares` is what is left of them beside the units on the road."""
    down = np.arange(max(0, int(np.ceil(assets + spares - 1e-9))) + 1) - spares
    return (1 - down / assets).clip(0, 1)


def read_workload(
    arrivals: ArrayLike, lengths: ArrayLike, repair_time: float, backlog: int
) -> RepairWork:
    coming = not_negative("arrivals", arrivals)
    if coming.ndim not in (1, 2) or not coming.size:
        raise InputError("arrivals needs a value for each month, or a row of steps for each.")
    start = np.append(np.zeros(int(head_count("backlog", backlog))), 1.0)
    return RepairWork(
        in_steps(coming) if coming.ndim == 1 else coming,
        one_each("lengths", positive("lengths", lengths), len(coming), "months"),
        float(positive("repair_time", repair_time)),
        start,
    )


def summarise(workload: RepairWork, months: list[Month], on_target: Flags) -> DepotMonths:
    repairers = np.array([month.repairers for month in months], np.int64)
    units = np.arange(max(max(len(month.average), len(month.end)) for month in months))
    average, end = np.zeros((2, len(months), len(units)))
    for row, month in enumerate(months):
        average[row, : len(month.average)] = month.average
        end[row, : len(month.end)] = month.end
    queued = (average * (units - repairers[:, None]).clip(0)).sum(axis=1)
    waiting = np.array(
        [n if own.waiting is None else own.waiting for own, n in zip(months, queued, strict=True)]
    )
    running = np.array([month.running for month in months])
    return DepotMonths(
        repairers=repairers,
        arrivals=workload.arrivals.sum(axis=1) * running,
        waiting=waiting,
        in_repair=(average @ units - waiting).clip(0),
        distribution=average,
        distribution_at_end=end,
        offered_utilisation=workload.loads * running / repairers,
        turnaround=np.array([month.turnaround for month in months]),
        on_target=on_target,
    )
