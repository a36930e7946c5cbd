"""The service standard as a list of measures, each with its limit."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import hyp1f1

from watchbill.queues.erlang import blocking_table, delay_table
from watchbill.queues.steady import ample
from watchbill.settings.service import Service
from watchbill.week import Floats, ratio

Kind = Literal["delayed", "overflow", "abandoned", "mean_wait", "occupancy"]


@dataclass(frozen=True)
class Measure:
    """A share of calls or of duty time, or for `mean_wait` a time in minutes."""

    kind: Kind
    limit: float | None  # None where it is only reported
    within_minutes: float = 0.0  # the wait allowed, after the travel allowance
    priority: str | None = None
    rank: int | None = None  # the priority's class


def measures_of(service: Service) -> tuple[Measure, ...]:
    """The first is always the share of all calls that is delayed."""
    instead = service.priorities or service.overflow_share
    held = not instead or bool({"delayed_share", "within"} & service.model_fields_set)
    within = max(0.0, (service.within - service.travel).total_seconds() / 60)
    found = [Measure("delayed", service.delayed_share if held else None, within)]
    for rank, own in enumerate(service.priorities):
        wait = own.within - (service.travel if own.travel is None else own.travel)
        found.append(
            Measure("delayed", own.delayed_share, wait.total_seconds() / 60, own.name, rank)
        )
    if service.overflow_share:
        found.append(Measure("overflow", service.overflow_share))
    longest = service.mean_wait.total_seconds() / 60 if service.mean_wait else None
    return (
        *found,
        Measure("mean_wait", longest),
        Measure("abandoned", service.abandoned_share),
        Measure("occupancy", service.max_occupancy),
    )


@dataclass(frozen=True)
class SteadySlots:
    """Each slot as a queue in steady state. Tables are [slot, servers from 0]."""

    load: Floats
    service_minutes: Floats
    class_shares: Floats  # [class, slot]
    patience_minutes: float | None
    overflow: bool

    def p_delay(self) -> Floats:
        return self._delay_and_queue()[0]

    def table(self, measure: Measure) -> Floats:
        """Exact for Erlang B and C and the top class; a wait's tail is otherwise approximate."""
        delay, queue = self._delay_and_queue()
        load, service = self.load[:, None], self.service_minutes[:, None]
        wait = ratio(queue, load / service)
        hang_up = wait / self.patience_minutes if self.patience_minutes else 0 * delay
        if measure.kind == "occupancy":
            served = load * (1 - (delay if self.overflow else hang_up))
            return ratio(served, np.arange(delay.shape[1]), 1.0).clip(max=1)
        if measure.kind in ("mean_wait", "abandoned"):
            return wait if measure.kind == "mean_wait" else hang_up
        if not measure.within_minutes:
            return delay
        speed = ratio(delay, wait)  # one over the mean wait of those who wait
        if measure.rank is not None:  # Cobham's mean wait by class
            use = ratio(load * (1 - hang_up), np.arange(delay.shape[1]), 1.0).clip(max=0.999)
            shares = self.class_shares[: measure.rank + 1, :, None]
            speed *= (1 - use * shares[:-1].sum(0)) * (1 - use * shares.sum(0)) / (1 - use)
        still_waiting = np.exp(-speed * measure.within_minutes)
        return delay * still_waiting + hang_up * (1 - still_waiting)

    def fewest(self, measures: tuple[Measure, ...]) -> Floats:
        """Servers that just meet every limit, interpolated between whole numbers."""
        needs = [crossing(self.table(m), m.limit) for m in measures if m.limit is not None]
        return np.where(self.load > 0, np.max(needs, axis=0), 0.0)

    def _delay_and_queue(self) -> tuple[Floats, Floats]:
        most = ample(self.load.max())
        servers, load = np.arange(most + 1), self.load[:, None]
        if self.overflow:
            return blocking_table(self.load, most), np.zeros((len(load), most + 1))
        if not self.patience_minutes:
            delay = delay_table(self.load, most)
            return delay, ratio(delay * load, servers - load, np.inf)
        stay = self.patience_minutes / self.service_minutes[:, None]
        blocking = blocking_table(self.load, most)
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
