"""Failed units, one by one, through the depot: those of many futures, or those that really came.

The futures lie end to end on one line of time, far enough apart never to meet. Times are in days.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from watchbill.queues.replay import replay_calls
from watchbill.reliability.depot import RepairWork
from watchbill.reliability.depot_month import Month
from watchbill.week import Floats, Ints

APART = 200_000.0  # days from the start of one future to that of the next
_MOMENTS = 24_000  # at which a month's units are counted, over all the futures


@dataclass(frozen=True)
class Units:
    """Failed units, one entry each, in order of failure. Time 0 of future n is at n * APART."""

    futures: int
    failed: Floats
    site: Ints
    arrives: Floats  # at the depot
    work: Floats  # how long it keeps a repairer
    parked: Floats  # and then stays away with none, as when it waits for a part
    not_before: Floats | float = -np.inf  # when it really came back

    @cached_property
    def origin(self) -> Floats:
        """For each unit, time 0 of its future."""
        return np.round(self.failed / APART) * APART

    def unhindered(self) -> Floats:
        """When each would be back on the depot's shelf, with a repairer for every one."""
        return np.maximum(self.arrives + self.work + self.parked, self.not_before)

    def moments(self, start: float, stop: float) -> Floats:
        """Evenly spaced times from day `start` to `stop` of every future, offset in each."""
        per_future = max(8, _MOMENTS // self.futures)
        future = np.arange(self.futures)[:, None]
        # Steps of the golden ratio spread the offsets evenly, however many futures there are.
        shares = (np.arange(per_future) + (0.5 + future * (5**0.5 - 1) / 2) % 1) / per_future
        return (future * APART + start + shares * (stop - start)).ravel()


class InDepot(NamedTuple):
    """Some of the units, and how far their repairs have got."""

    unit: Ints  # its index in `Units`
    work_left: Floats  # days of a repairer's time
    back: Floats  # when each will be on the shelf


@dataclass(frozen=True, kw_only=True)
class PlayedMonth(Month):
    """A month whose units were followed one by one."""

    waiting: float  # the mean units that wait for a repairer
    handled: InDepot  # all that were there in the month, as at its end
    carried: InDepot  # those that are still there, in order of arrival


def as_played(month: Month) -> PlayedMonth:
    """Narrow the type of a month that `PlayedWork` has run."""
    assert isinstance(month, PlayedMonth)
    return month


@dataclass(frozen=True)
class PlayedWork(RepairWork):
    """A depot's work as single units, which are served in turn in place of a queue's formulas.

    Before time 0 no unit waits: the log already shows what became of those.
    """

    units: Units = field(kw_only=True)

    def run_next(self, done: list[Month], repairers: int) -> PlayedMonth:
        """Play the month after those `done`, in all the futures at once."""
        units = self.units
        edges = np.append(0, self.lengths.cumsum())
        start, stop = edges[len(done)], edges[len(done) + 1]
        carried_in = as_played(done[-1]).carried if done else self._in_depot_at_first()
        # Units carried over go first. With fewer repairers than last month, some must wait again.
        in_turn = self._with_arrivals(carried_in, start, stop)
        handled, days_waited = self._repair(in_turn, repairers, start, stop)

        arrives = units.arrives[handled.unit]
        arrived, gone = np.sort(arrives), np.sort(handled.back)
        stays_of_new = (handled.back - arrives)[len(carried_in.unit) :]
        staying = np.flatnonzero(handled.back > units.origin[handled.unit] + stop)
        staying = staying[np.argsort(arrives[staying], kind="stable")]
        return PlayedMonth(
            repairers,
            average=_number_present(arrived, gone, units.moments(start, stop)),
            end=_number_present(arrived, gone, np.arange(units.futures) * APART + stop),
            turnaround=float(stays_of_new.mean()) if len(stays_of_new) else self.repair_time,
            waiting=float(days_waited / units.futures / (stop - start)),
            handled=handled,
            carried=InDepot(
                handled.unit[staying], handled.work_left[staying], handled.back[staying]
            ),
        )

    def mean_waiting(self, months: list[Month], distribution: Floats) -> Floats:
        """The mean units that wait in each month, as counted: a parked unit is not waiting."""
        return np.array([as_played(month).waiting for month in months])

    def back(self, months: list[Month]) -> Floats:
        """When each unit is on the depot's shelf again, after these months have been played."""
        back = self.units.unhindered()
        for month in months:
            handled = as_played(month).handled
            back[handled.unit] = handled.back
        return back

    def _in_depot_at_first(self) -> InDepot:
        """The units that arrived before time 0 and are not back by then, in order of arrival."""
        units = self.units
        arrival_day, back = units.arrives - units.origin, units.unhindered()
        index = np.flatnonzero((arrival_day < 0) & (back > units.origin))
        index = index[np.argsort(units.arrives[index], kind="stable")]
        return InDepot(index, (arrival_day + units.work)[index].clip(0), back[index])

    def _with_arrivals(self, carried: InDepot, start: float, stop: float) -> InDepot:
        """The `carried` units, followed by those that arrive from day `start` to before `stop`."""
        units = self.units
        arrival_day = units.arrives - units.origin
        new = np.flatnonzero((arrival_day >= start) & (arrival_day < stop))
        return InDepot(
            unit=np.concatenate([carried.unit, new]),
            work_left=np.concatenate([carried.work_left, units.work[new]]),
            back=np.concatenate([carried.back, units.unhindered()[new]]),
        )

    def _repair(
        self, queue: InDepot, repairers: int, start: float, stop: float
    ) -> tuple[InDepot, float]:
        """Serve the units in turn from day `start`, as if these repairers stayed for good.

        Gives the units as they stand on day `stop`, and the days that they have waited by then.
        """
        units = self.units
        needs_work = queue.work_left > 0
        index, work = queue.unit[needs_work], queue.work_left[needs_work]
        origin = units.origin[index]
        ready = np.maximum(units.arrives[index], origin + start)
        begins = ready + replay_calls(ready, work, repairers, step=APART).wait
        ends = begins + work
        not_before = np.broadcast_to(units.not_before, units.arrives.shape)[index]
        work_left, back = queue.work_left.copy(), queue.back.copy()
        back[needs_work] = np.maximum(ends + units.parked[index], not_before)
        work_left[needs_work] = np.minimum(work, ends - origin - stop).clip(0)
        days_waited = (np.minimum(begins, origin + stop) - ready).sum()
        return InDepot(queue.unit, work_left, back), days_waited


def _number_present(arrived: Floats, gone: Floats, moments: Floats) -> Floats:
    """The share of the moments with 0, 1, 2, ... units there. Both lists of times are sorted."""
    present = np.searchsorted(arrived, moments, "right") - np.searchsorted(gone, moments, "right")
    return np.bincount(present) / len(moments)


def merge_units(futures: int, *parts: Units) -> Units:
    """Join sets of units into one, in order of failure. Their `not_before` is dropped."""
    order = np.argsort(np.concatenate([part.failed for part in parts]), kind="stable")
    columns = {}
    for name in ("failed", "site", "arrives", "work", "parked"):
        columns[name] = np.concatenate([getattr(part, name) for part in parts])[order]
    return Units(futures, **columns)
