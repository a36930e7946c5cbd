"""The repair depot as M(t)/M/s(t), month by month from the backlog it starts with."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import head_count, not_negative, positive
from watchbill.errors import InputError
from watchbill.reliability.arguments import in_steps, one_each
from watchbill.reliability.depot_month import Month, mixture, run_month
from watchbill.week import Flags, Floats, Ints

# Gauss's three points for a normal law, in standard deviations, and their weights.
LEVELS, LEVEL_WEIGHTS = (-(3**0.5), 0.0, 3**0.5), (1 / 6, 2 / 3, 1 / 6)


@dataclass(frozen=True)
class DepotMonths:
    """A depot's means by month. A repairer is a bench that is staffed throughout the month."""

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
        # By month, the mean units that wait or are in repair at its end.
        return self.distribution_at_end @ np.arange(self.distribution_at_end.shape[1])

    @property
    def overloaded(self) -> Flags:
        """Whether work comes at least as fast as it can be done, by month."""
        return self.offered_utilisation >= 1

    @property
    def keeps_up(self) -> bool:
        """False if the last month is overloaded, so that the backlog is still growing."""
        return not self.overloaded[-1]


@dataclass(frozen=True)
class RepairWork:
    """The repairs that come to a depot, which can be run month by month with any repairers."""

    arrivals: Floats  # [month, step]
    lengths: Floats  # of the months
    repair_time: float
    start: Floats  # the distribution of the units in the depot at first
    # The share of the fleet that runs, by the units in the depot. Empty for a large fleet.
    running: Floats = field(default_factory=lambda: np.zeros(0))
    doubt: Floats | None = None  # by month: the standard deviation of the log of the rate
    # By month: a busy month's load, which the rules go by, over the mean.
    busy: Floats | float = 1.0

    @property
    def loads(self) -> Floats:
        """Repairers' worth of work arriving in each month."""
        # Rounded, so that a load which exactly meets a limit is not on either side by accident.
        return np.round(self.arrivals.sum(axis=1) * self.repair_time / self.lengths, 10)

    def levels(self, month: int) -> Floats:
        """A low, middle and high factor on a month's rate, whose mean by LEVEL_WEIGHTS is 1."""
        assert self.doubt is not None
        levels = np.exp(self.doubt[month] * np.array(LEVELS))
        return levels / (levels @ LEVEL_WEIGHTS)

    def run_next(self, done: list[Month], repairers: int) -> Month:
        """Run the month after those `done`. A rate that is in doubt is run at three levels."""
        month = len(done)

        def run(start: Floats, level: float) -> Month:
            arrivals, length = level * self.arrivals[month], self.lengths[month]
            return run_month(start, arrivals, length, self.repair_time, repairers, self.running)

        if self.doubt is None:
            return run(done[-1].end if done else self.start, 1.0)
        levels = self.levels(month)
        starts = [before.end for before in done[-1].levels] if done else [self.start] * len(levels)
        by_level = tuple(map(run, starts, levels))
        # Each level's arrivals, weighted by its chance, as a share of those with all running.
        arriving = levels * LEVEL_WEIGHTS * [part.running for part in by_level]
        return Month(
            repairers,
            average=mixture([part.average for part in by_level], LEVEL_WEIGHTS),
            end=mixture([part.end for part in by_level], LEVEL_WEIGHTS),
            turnaround=float(np.average([part.turnaround for part in by_level], weights=arriving)),
            running=float(arriving.sum()),
            levels=by_level,
        )

    def run(self, repairers: ArrayLike) -> list[Month]:
        """Run every month, with one number of repairers for all or one for each."""
        counts = head_count("repairers", repairers, least=1)
        months: list[Month] = []
        for count in one_each("repairers", counts, len(self.lengths), "months"):
            months.append(self.run_next(months, int(count)))
        return months

    def mean_waiting(self, months: list[Month], distribution: Floats) -> Floats:
        """The mean units that wait for a repairer in each of these months.

        `distribution` is by [month, units in the depot]. All units beyond the repairers wait.
        """
        repairers = np.array([month.repairers for month in months], np.int64)
        units = np.arange(distribution.shape[1])
        return (distribution * (units - repairers[:, None]).clip(0)).sum(axis=1)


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
    """The share of the assets that run, with 0, 1, 2, ... units in the depot.

    `spares` is the stock less the mean units on the road, so it may be fractional or below zero.
    """
    down = np.arange(max(0, int(np.ceil(assets + spares - 1e-9))) + 1) - spares
    return (1 - down / assets).clip(0, 1)


def read_workload(
    arrivals: ArrayLike, lengths: ArrayLike, repair_time: float, backlog: int
) -> RepairWork:
    """Check a depot's arrivals, by month or by [month, step], and start it with `backlog` units."""
    means = not_negative("arrivals", arrivals)
    if means.ndim not in (1, 2) or not means.size:
        raise InputError("arrivals needs a value for each month, or a row of steps for each.")
    start = np.append(np.zeros(int(head_count("backlog", backlog))), 1.0)
    return RepairWork(
        arrivals=in_steps(means) if means.ndim == 1 else means,
        lengths=one_each("lengths", positive("lengths", lengths), len(means), "months"),
        repair_time=float(positive("repair_time", repair_time)),
        start=start,
    )


def summarise(workload: RepairWork, months: list[Month], on_target: Flags) -> DepotMonths:
    """Gather the months that were run into arrays by month."""
    repairers = np.array([month.repairers for month in months], np.int64)
    units = np.arange(max(max(len(month.average), len(month.end)) for month in months))
    average, end = np.zeros((2, len(months), len(units)))
    for row, month in enumerate(months):
        average[row, : len(month.average)] = month.average
        end[row, : len(month.end)] = month.end
    waiting = workload.mean_waiting(months, average)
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
