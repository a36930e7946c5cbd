"""Steady queues with a limited waiting room, or a limited number who can call (after Kaufmann)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from watchbill.arguments import head_count, not_negative, positive
from watchbill.week import Floats


@dataclass(frozen=True)
class FiniteQueue:
    """The long-run behaviour of a queue with a limit. Waits are of the calls that join it."""

    service: float
    servers: int
    states: Floats  # the share of the time with 0, 1, 2, ... calls waiting or in service
    found: Floats  # the same as an arriving call finds it, for those that join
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
        """Wait plus service."""
        return self.mean_wait + self.service

    def answered_within(self, time: float) -> float:
        """Share of all calls whose service starts within `time`."""
        completions = float(not_negative("within", time)) * self.servers / self.service
        waiting = self.found[self.servers :]
        in_time = waiting @ gammainc(np.arange(1, len(waiting) + 1), completions)
        return float((1 - self.p_lost) * (self.found[: self.servers].sum() + in_time))


def finite_room(rate: float, service: float, servers: int, places: int) -> FiniteQueue:
    """M/M/s/K: `places` calls can wait, and one that finds them all taken is lost."""
    size = int(head_count("servers", servers, least=1) + head_count("places", places))
    return _solve(np.full(size + 1, float(not_negative("rate", rate))), service, int(servers))


def finite_population(
    rate: float, service: float, servers: int, population: int, *, spares: int = 0
) -> FiniteQueue:
    """Each of `population` machines fails at `rate` while it runs, and waits for a repairer.

    Each of `spares` takes the place of a failed machine, and cannot fail while on the shelf.
    """
    head_count("servers", servers, least=1)
    size = int(head_count("population", population, least=1))
    down = np.arange(size + int(head_count("spares", spares)) + 1) - spares
    return _solve(not_negative("rate", rate) * (size - down.clip(0)), service, int(servers))


def _solve(rates: Floats, service: float, servers: int) -> FiniteQueue:
    """`rates` is by state. The last state takes no more calls."""
    speeds = np.minimum(np.arange(1, len(rates)), servers) / positive("service", service)
    with np.errstate(divide="ignore"):
        logs = np.append(0.0, np.cumsum(np.log(rates[:-1] / speeds)))
    states = np.exp(logs - logs.max())
    states /= states.sum()
    joining, lost = states[:-1] * rates[:-1], states[-1] * rates[-1]
    if not (served := float(joining.sum())):
        return FiniteQueue(service, servers, states, states[:-1], 0.0, 0.0)
    return FiniteQueue(service, servers, states, joining / served, served, lost / (served + lost))
