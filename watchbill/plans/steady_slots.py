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
    """Tables are [slot, servers from 0]."""

    load: Floats
    service_minutes: Floats
    class_shares: Floats  # [class, slot]
    patience_minutes: float | None
    overflow: bool | tuple[bool, ...]
    driving: Driving | None = None
    period: Ints | None = None  # of the driving times, by slot

    def p_delay(self) -> Floats:
        return self._delay_and_queue()[0]

    def table(self, measure: Measure) -> Floats:
        """Exact for Erlang B and C and the top class; a wait's tail is otherwise approximate."""
        delay, queue = self._delay_and_queue()
        load, service = self.load[:, None], self.service_minutes[:, None]
        wait, waits = ratio(queue, load / service), self._waiting_share[:, None]
        hang_up = wait / self.patience_minutes if self.patience_minutes else 0 * delay
        if measure.kind == "occupancy":
            served = load * (1 - delay * (1 - waits) - hang_up)
            return ratio(served, np.arange(delay.shape[1]), 1.0).clip(max=1)
        if measure.kind in ("mean_wait", "abandoned"):
            return wait if measure.kind == "mean_wait" else hang_up
        if measure.kind == "overflow":
            return delay * (1 - waits)
        if not (measure.within_minutes or measure.scene_minutes):
            return delay
        speed = ratio(delay * waits, wait)  # one over the mean wait of those who wait
        use = ratio(load * (waits - hang_up), np.arange(delay.shape[1]), 1.0).clip(0, 0.999)
        hang_up = ratio(hang_up, waits)

        def speed_of(rank: int | None) -> Floats:  # Cobham's mean wait by class
            if rank is None:
                return speed
            shares = ratio(self.class_shares * ~self._sent[:, None], waits.T)[: rank + 1, :, None]
            return speed * ((1 - use * shares[:-1].sum(0)) * (1 - use * shares.sum(0)) / (1 - use))

        if measure.scene_minutes:
            ranks = measure.ranks(len(self._sent))
            tables = [self._to_scene(measure, n, delay, speed_of(n), hang_up) for n in ranks]
            mix = self.class_shares[ranks] + 1e-12
            return ((mix / mix.sum(axis=0))[:, :, None] * tables).sum(axis=0)
        still_waiting = np.exp(-speed_of(measure.rank) * measure.within_minutes)
        late = delay * still_waiting + hang_up * (1 - still_waiting)
        return late * (waits if measure.rank is None else ~self._sent[measure.rank])

    def fewest(self, measures: tuple[Measure, ...]) -> Floats:
        """Servers that just meet every limit, interpolated between whole numbers."""
        needs = [crossing(self.table(m), m.limit) for m in measures if m.limit is not None]
        return np.where(self.load > 0, np.max(needs, axis=0), 0.0)

    @property
    def _sent(self) -> Flags:
        return overflowing(self.overflow, len(self.class_shares))

    @property
    def _waiting_share(self) -> Floats:
        if self._sent.all():
            return np.zeros(len(self.load))
        return (1 - self.class_shares[self._sent].sum(axis=0)).clip(0)

    def _to_scene(
        self, measure: Measure, rank: int, delay: Floats, speed: Floats, hang_up: Floats
    ) -> Floats:
        """The share late beyond the best that any staffing gives."""
        assert self.driving and self.period is not None
        deadline = self.driving.deadline(rank, measure.scene_minutes[rank], self._sent[rank])
        by_free = deadline.by_free[self.period]
        late, load = delay * by_free[:, :1], self.load[:, None]
        if by_free.shape[1] > 2:
            # With a server free, the number busy follows Poisson's law, cut off at the staff.
            servers = np.arange(delay.shape[1])
            chance = (1 - delay) * np.roll(blocking_table(self.load, len(servers) - 1), 1, axis=1)
            for free in range(1, by_free.shape[1] - 1):
                late = late + chance * by_free[:, free, None]
                chance = chance * ratio((servers - free).clip(0), load)
        stretches = np.arange(deadline.mass.shape[1])
        for part in np.array_split(stretches, min(_WAITS_TRIED, len(stretches))):
            mass = deadline.mass[:, part].sum(axis=1)
            spare = ratio((deadline.mass * deadline.waits)[:, part].sum(axis=1), mass)
            waiting = np.exp(-speed * spare[self.period, None])
            late = late + mass[self.period, None] * (delay * waiting + hang_up * (1 - waiting))
        return late

    def _delay_and_queue(self) -> tuple[Floats, Floats]:
        most = ample(self.load.max())
        servers, load = np.arange(most + 1), self.load[:, None]
        if self._sent.all():
            return blocking_table(self.load, most), np.zeros((len(load), most + 1))
        if not (self.patience_minutes or self._sent.any()):
            delay = delay_table(self.load, most)
            return delay, ratio(delay * load, servers - load, np.inf)
        blocking, load = blocking_table(self.load, most), load * self._waiting_share[:, None]
        if not self.patience_minutes:
            idle = 1 - ratio(load, servers, 1.0).clip(max=1)
            delay = ratio(blocking, idle + (1 - idle) * blocking, 1.0)
            return delay, ratio(delay * load, servers - load, np.inf)
        stay = self.patience_minutes / self.service_minutes[:, None]
        # The weight of all the waiting states against the state where the last server is taken.
        weight = np.nan_to_num(hyp1f1(1, servers * stay + 1, load * stay), nan=1e200).clip(
            max=1e200
        )
        delay = weight * blocking / (1 + (weight - 1) * blocking)
        return delay, (delay * stay * (load - servers * (1 - 1 / weight))).clip(0)


def crossing(table: Floats, limit: float) -> Floats:
    """Where each falling row reaches `limit`, interpolated on a log scale."""
    logs = np.log(table.clip(1e-300, 1e300) / limit)
    after = np.minimum((logs > 1e-12).sum(axis=1), table.shape[1] - 1)
    rows = np.arange(len(table))
    high, low = logs[rows, np.maximum(after - 1, 0)], logs[rows, after]
    return np.where(after > 0, after - 1 + ratio(high, high - low, 1.0).clip(1e-6, 1), 0.0)
