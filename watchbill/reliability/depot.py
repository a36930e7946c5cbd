"""The repair depot as M(t)/M/s(t), month by month from the backlog it starts with."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import head_count, not_negative, positive
from watchbill.errors import InputError
from watchbill.reliability.arguments import in_steps, one_each
from watchbill.reliability.depot_month import Month, run_month
from watchbill.week import Flags, Floats, Ints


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

    @property
    def loads(self) -> Floats:
        """Repairers' worth of work arriving in each month."""
        # Rounded, so that a load which exactly meets a limit is not on either side by accident.
        return np.round(self.arrivals.sum(axis=1) * self.repair_time / self.lengths, 10)

    def run_next(self, done: list[Month], repairers: int) -> Month:
        start, month = done[-1].end if done else self.start, len(done)
        length = self.lengths[month]
        return run_month(start, self.arrivals[month], length, self.repair_time, repairers)


def run_depot(
    arrivals: ArrayLike,
    lengths: ArrayLike,
    repair_time: float,
    repairers: ArrayLike,
    *,
    backlog: int = 0,
) -> DepotMonths:
    """Evaluate a number of `repairers`, one for all months or one for each.

    `arrivals` are means by month, or by [month, step] in equal steps. `repair_time` is the mean
    hands-on time. `backlog` counts the units waiting or in repair at the start.
    """
    workload = read_workload(arrivals, lengths, repair_time, backlog)
    counts = head_count("repairers", repairers, least=1)
    months: list[Month] = []
    for count in one_each("repairers", counts, len(workload.lengths), "months"):
        months.append(workload.run_next(months, int(count)))
    return summarise(workload, months, np.ones(len(months), bool))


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
    busy = np.minimum(units, repairers[:, None])
    return DepotMonths(
        repairers=repairers,
        arrivals=workload.arrivals.sum(axis=1),
        waiting=(average * (units - busy)).sum(axis=1),
        in_repair=(average * busy).sum(axis=1),
        distribution=average,
        distribution_at_end=end,
        offered_utilisation=workload.loads / repairers,
        turnaround=np.array([month.turnaround for month in months]),
        on_target=on_target,
    )
