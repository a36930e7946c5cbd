"""Each slot as a queue in steady state: a quick stand-in for the time-dependent one."""

from dataclasses import dataclass

import numpy as np
from scipy.special import hyp1f1

from watchbill.demand.driving import Driving
from watchbill.plans.standard import Measure
from watchbill.queues.erlang import blocking_table, delay_table
from watchbill.queues.steady import ample
from watchbill.queues.transient import overflowing
from watchbill.week import Flags, Floats, Ints, ratio

_WAITS_TRIED = 8  # a deadline's spread is taken at so many waits


@dataclass(frozen=True)
class SteadySlots:
    """A steady-state queue for each slot. Its tables are by [slot, servers from 0]."""

    load: Floats  # erlangs, by slot
    service_minutes: Floats  # by slot
    class_shares: Floats  # [class, slot]
    patience_minutes: float | None
    overflow: bool | tuple[bool, ...]
    driving: Driving | None = None
    period: Ints | None = None  # of the driving times, by slot

    def p_delay(self) -> Floats:
        """The chance that a call finds no server free, by [slot, servers]."""
        return self._delay_and_queue()[0]

    def table(self, measure: Measure) -> Floats:
        """The measure by [slot, servers].

        It is exact for Erlang B and C and the top class. A wait's tail is otherwise approximate.
        """
        delay, queue = self._delay_and_queue()
        load, service = self.load[:, None], self.service_minutes[:, None]
        wait = ratio(queue, load / service)  # Little's law
        can_wait = self._waiting_share[:, None]
        hang_up = wait / self.patience_minutes if self.patience_minutes else np.zeros_like(delay)
        if measure.kind == "occupancy":
            served = load * (1 - delay * (1 - can_wait) - hang_up)
            return ratio(served, np.arange(delay.shape[1]), 1.0).clip(max=1)
        if measure.kind == "mean_wait":
            return wait
        if measure.kind == "abandoned":
            return hang_up
        if measure.kind == "overflow":
            return delay * (1 - can_wait)
        if measure.within_minutes or measure.scene_minutes:
            return self._late(measure, delay, wait, hang_up)
        return delay

    def _late(self, measure: Measure, delay: Floats, wait: Floats, hang_up: Floats) -> Floats:
        """The share of calls that take longer than the measure allows, if waits are exponential.

        The arguments are by [slot, servers] and over all calls: the chance of delay, the mean wait
        in minutes, and the share that hangs up.
        """
        load, can_wait = self.load[:, None], self._waiting_share[:, None]
        rate = ratio(delay * can_wait, wait)  # one over the mean wait of those who wait
        servers = np.arange(delay.shape[1])
        utilisation = ratio(load * (can_wait - hang_up), servers, 1.0).clip(0, 0.999)
        hang_up = ratio(hang_up, can_wait)

        def rate_of(rank: int | None) -> Floats:
            """One over the mean wait of a class's calls that wait, by Cobham's formula."""
            if rank is None:
                return rate
            shares = ratio(self.class_shares * ~self._sent[:, None], can_wait.T)[:, :, None]
            left_by_higher = 1 - utilisation * shares[:rank].sum(0)
            left_by_these_too = 1 - utilisation * shares[: rank + 1].sum(0)
            return rate * (left_by_higher * left_by_these_too / (1 - utilisation))

        if measure.scene_minutes:
            ranks = measure.ranks(len(self._sent))
            tables = [self._to_scene(measure, n, delay, rate_of(n), hang_up) for n in ranks]
            mix = self.class_shares[ranks] + 1e-12
            return ((mix / mix.sum(axis=0))[:, :, None] * tables).sum(axis=0)
        still_waiting = np.exp(-rate_of(measure.rank) * measure.within_minutes)
        late = delay * still_waiting + hang_up * (1 - still_waiting)
        return late * (can_wait if measure.rank is None else ~self._sent[measure.rank])

    def fewest(self, measures: tuple[Measure, ...]) -> Floats:
        """By slot, the servers that just meet every limit, interpolated between whole numbers."""
        needs = [crossing(self.table(m), m.limit) for m in measures if m.limit is not None]
        return np.where(self.load > 0, np.max(needs, axis=0), 0.0)

    @property
    def _sent(self) -> Flags:
        """By class, whether a call that finds nobody free goes to a second provider."""
        return overflowing(self.overflow, len(self.class_shares))

    @property
    def _waiting_share(self) -> Floats:
        """By slot, the share of calls that wait, and are not sent on, if nobody is free."""
        if self._sent.all():
            return np.zeros(len(self.load))
        return (1 - self.class_shares[self._sent].sum(axis=0)).clip(0)

    def _to_scene(
        self, measure: Measure, rank: int, delay: Floats, rate: Floats, hang_up: Floats
    ) -> Floats:
        """By [slot, servers], a class's share late on scene that more servers would remove.

        A call is late because few units were free and the nearest was far, or because it waited.
        `delay` is the chance of waiting, `rate` one over the mean wait in minutes of those who do,
        and `hang_up` the share who give up.
        """
        assert self.driving and self.period is not None
        deadline = self.driving.deadline(rank, measure.scene_minutes[rank], self._sent[rank])
        by_free = deadline.by_free[self.period]
        late, load = delay * by_free[:, :1], self.load[:, None]
        # The first column is for no server free and the last is 0, so only those between add any.
        if by_free.shape[1] > 2:
            # `chance` is that of exactly `free` servers being free. While any is, the number busy
            # follows Poisson's law, cut off at the staff.
            servers = np.arange(delay.shape[1])
            chance = (1 - delay) * np.roll(blocking_table(self.load, len(servers) - 1), 1, axis=1)
            for free in range(1, by_free.shape[1] - 1):
                late = late + chance * by_free[:, free, None]
                chance = chance * ratio((servers - free).clip(0), load)
        # Add the calls that wait past their time to spare, taken in a few groups of like times.
        stretches = np.arange(deadline.mass.shape[1])
        for part in np.array_split(stretches, min(_WAITS_TRIED, len(stretches))):
            mass = deadline.mass[:, part].sum(axis=1)
            spare = ratio((deadline.mass * deadline.waits)[:, part].sum(axis=1), mass)
            waiting = np.exp(-rate * spare[self.period, None])
            late = late + mass[self.period, None] * (delay * waiting + hang_up * (1 - waiting))
        return late

    def _delay_and_queue(self) -> tuple[Floats, Floats]:
        """The chance that no server is free, and the mean number waiting, by [slot, servers]."""
        most = ample(self.load.max())
        servers, load = np.arange(most + 1), self.load[:, None]
        if self._sent.all():  # Erlang B
            return blocking_table(self.load, most), np.zeros((len(load), most + 1))
        if not (self.patience_minutes or self._sent.any()):  # Erlang C
            delay = delay_table(self.load, most)
            return delay, ratio(delay * load, servers - load, np.inf)

        # Once all servers are busy, only the calls that can wait add to the queue.
        blocking, load = blocking_table(self.load, most), load * self._waiting_share[:, None]
        if not self.patience_minutes:
            idle = 1 - ratio(load, servers, 1.0).clip(max=1)
            delay = ratio(blocking, idle + (1 - idle) * blocking, 1.0)
            return delay, ratio(delay * load, servers - load, np.inf)

        # Erlang A. `weight` is the chance of all the states with every server busy, over that of
        # the first of them.
        patience = self.patience_minutes / self.service_minutes[:, None]  # in service times
        weight = hyp1f1(1, servers * patience + 1, load * patience)
        weight = np.nan_to_num(weight, nan=1e200).clip(max=1e200)
        delay = weight * blocking / (1 + (weight - 1) * blocking)
        return delay, (delay * patience * (load - servers * (1 - 1 / weight))).clip(0)


def crossing(table: Floats, limit: float) -> Floats:
    """The column, with a fraction, at which each falling row reaches `limit` on a log scale."""
    logs = np.log(table.clip(1e-300, 1e300) / limit)
    after = np.minimum((logs > 1e-12).sum(axis=1), table.shape[1] - 1)
    rows = np.arange(len(table))
    high, low = logs[rows, np.maximum(after - 1, 0)], logs[rows, after]
    return np.where(after > 0, after - 1 + ratio(high, high - low, 1.0).clip(1e-6, 1), 0.0)
