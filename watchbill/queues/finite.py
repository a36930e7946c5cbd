"""Steady queues with a limited waiting room, or a limited number who can call (after Kaufmann)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from watchbill.arguments import head_count, not_negative, positive
from watchbill.queues.steady import birth_death_states
from watchbill.week import Floats


@dataclass(frozen=True)
class FiniteQueue:
    """The long-run behaviour of a queue with a limit. Waits are of the calls that join it."""

    service: float
    servers: int
    states: Floats  # the share of the time with 0, 1, 2, ... calls waiting or in service
    found: Floats  # the share of the joining calls that find 0, 1, 2, ... calls there
    throughput: float  # calls served in a unit of time
    p_lost: float  # the call finds no room

    @property
    def mean_in_system(self) -> float:
        return float(self.states @ np.arange(len(self.states)))

    @property
    def mean_queue(self) -> float:
        return float(self.states @ (np.arange(len(self.states)) - self.servers).clip(0))

    @property
    def occupancy(self) -> float:
        return self.throughput * self.service / self.servers

    @property
    def p_delay(self) -> float:
        """Share of all calls that join and have to wait."""
        return float((1 - self.p_lost) * self.found[self.servers :].sum())

    @property
    def mean_wait(self) -> float:
        return self.mean_queue / self.throughput if self.throughput else 0.0

    @property
    def mean_time(self) -> float:
        """The mean time of wait and service together."""
        return self.mean_wait + self.service

    def answered_within(self, time: float) -> float:
        """Share of all calls whose service starts within `time`."""
        completions = float(not_negative("within", time)) * self.servers / self.service
        # A call that finds j others waiting starts at completion j + 1, whose time has a gamma law.
        waiting = self.found[self.servers :]
        in_time = waiting @ gammainc(np.arange(1, len(waiting) + 1), completions)
        return float((1 - self.p_lost) * (self.found[: self.servers].sum() + in_time))


def finite_room(rate: float, service: float, servers: int, places: int) -> FiniteQueue:
    """M/M/s/K: `places` calls can wait, and one that finds them all taken is lost."""
    size = int(head_count("servers", servers, least=1) + head_count("places", places))
    rates = np.full(size + 1, float(not_negative("rate", rate)))
    return _finite_queue(rates, service, int(servers))


def finite_population(
    rate: float, service: float, servers: int, population: int, *, spares: int = 0
) -> FiniteQueue:
    """Each of `population` machines fails at `rate` while it runs, and waits for a repairer.

    Each of `spares` takes the place of a failed machine, and cannot fail while on the shelf.
    """
    head_count("servers", servers, least=1)
    size = int(head_count("population", population, least=1))
    failed = np.arange(size + int(head_count("spares", spares)) + 1)
    running = size - (failed - spares).clip(0)
    return _finite_queue(not_negative("rate", rate) * running, service, int(servers))


def _finite_queue(rates: Floats, service: float, servers: int) -> FiniteQueue:
    """The queue whose calls come at `rates[n]` while it holds n. The last state loses them."""
    departures = np.minimum(np.arange(1, len(rates)), servers) / positive("service", service)
    states = birth_death_states(rates[:-1], departures)
    joining, lost = states[:-1] * rates[:-1], states[-1] * rates[-1]
    throughput = float(joining.sum())
    if not throughput:
        return FiniteQueue(service, servers, states, found=states[:-1], throughput=0.0, p_lost=0.0)
    p_lost = lost / (throughput + lost)
    return FiniteQueue(service, servers, states, joining / throughput, throughput, p_lost)
