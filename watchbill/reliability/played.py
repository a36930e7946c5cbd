"""Failed units, one by one, through the depot: those of many futures, or those that really came.

The futures lie end to end on one line of time, far enough apart never to meet. Times are in days.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from watchbill.queues.replay import replay_calls
from watchbill.reliability.depot import RepairWork
from watchbill.reliability.depot_month import Carried, Month
from watchbill.week import Floats, Ints

APART = 200_000.0
_MOMENTS = 24_000  # at which a month's units are counted, over all the futures


@dataclass(frozen=True)
class Units:
    """One entry a failed unit, in order of failure. Time 0 of future n is at n * APART."""

    futures: int
    failed: Floats
    site: Ints
    arrives: Floats  # at the depot
    work: Floats  # how long it keeps a repairer
    parked: Floats  # and then stays away with none, as when it waits for a part
    not_before: Floats | float = -np.inf  # when it really came back

    @cached_property
    def origin(self) -> Floats:
        return np.round(self.failed / APART) * APART

    def unhindered(self) -> Floats:
        """When each would be back on the depot's shelf, with a repairer for every one."""
        return np.maximum(self.arrives + self.work + self.parked, self.not_before)

    def moments(self, start: float, stop: float) -> Floats:
        each = max(8, _MOMENTS // self.futures)
        future = np.arange(self.futures)[:, None]
        shares = (np.arange(each) + (0.5 + future * (5**0.5 - 1) / 2) % 1) / each
        return (future * APART + start + shares * (stop - start)).ravel()


@dataclass(frozen=True)
class PlayedWork(RepairWork):
    """Before time 0 no unit waits: the log already shows what became of those."""

    units: Units = field(kw_only=True)

    def run_next(self, done: list[Month], repairers: int) -> Month:
        units = self.units
        start, stop = np.append(0, self.lengths.cumsum())[len(done) : len(done) + 2]
        came = units.arrives - units.origin
        before = done[-1].carried if done else self._opening(came)
        assert before
        new = np.flatnonzero((came >= start) & (came < stop))
        # Those in hand go first. If there are fewer repairers now, some are put back.
        index = np.concatenate([before.units, new])
        left = np.concatenate([before.left, units.work[new]])
        back = np.concatenate([before.back, units.unhindered()[new]])
        origin, served = units.origin[index], np.flatnonzero(left > 0)
        ready = np.maximum(units.arrives[index], origin + start)[served]
        wait = replay_calls(ready, left[served], repairers, step=APART).wait
        ends = ready + wait + left[served]
        floor = np.broadcast_to(units.not_before, came.shape)[index[served]]
        back[served] = np.maximum(ends + units.parked[index[served]], floor)
        left[served] = np.minimum(left[served], ends - origin[served] - stop).clip(0)

        def there(moments: Floats) -> Floats:
            sides = (np.searchsorted(own, moments, "right") for own in (arrived, gone))
            return np.bincount(np.subtract(*sides)) / len(moments)

        arrived, gone = np.sort(units.arrives[index]), np.sort(back)
        waited = (np.minimum(ready + wait, origin[served] + stop) - ready).sum()
        stays = (back - units.arrives[index])[len(before.units) :]
        on = np.flatnonzero(back > origin + stop)
        on = on[np.argsort(units.arrives[index[on]], kind="stable")]
        return Month(
            repairers,
            there(units.moments(start, stop)),
            there(np.arange(units.futures) * APART + stop),
            float(stays.mean()) if len(stays) else self.repair_time,
            waiting=float(waited / units.futures / (stop - start)),
            seen=Carried(index, left, back),
            carried=Carried(index[on], left[on], back[on]),
        )

    def _opening(self, came: Floats) -> Carried:
        units, back = self.units, self.units.unhindered()
        own = np.flatnonzero((came < 0) & (back > units.origin))
        own = own[np.argsort(units.arrives[own], kind="stable")]
        return Carried(own, (came + units.work)[own].clip(0), back[own])

    def back(self, months: list[Month]) -> Floats:
        """When each unit is on the depot's shelf again."""
        back = self.units.unhindered()
        for month in months:
            assert month.seen
            back[month.seen.units] = month.seen.back
        return back


def together(futures: int, *parts: Units) -> Units:
    """In order of failure."""
    names = ("failed", "site", "arrives", "work", "parked")
    columns = [np.concatenate([getattr(own, name) for own in parts]) for name in names]
    order = np.argsort(columns[0], kind="stable")
    return Units(futures, *(own[order] for own in columns))
