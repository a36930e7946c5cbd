"""Queues in steady state. Rates and times may be in any unit, as long as it is the same one."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import betainc, exprel

from watchbill.arguments import MAX_SERVERS, head_count, not_negative, positive
from watchbill.errors import InputError
from watchbill.queues.erlang import delay_table
from watchbill.week import Floats

_MAX_STATES = 20_000_000


@dataclass(frozen=True)
class SteadyQueue:
    """The long-run behaviour of a queue. Means are over all calls that join it."""

    rate: float
    service: float
    servers: float  # infinite for M/M/infinity
    patience: float | None
    p_delay: float  # every server is busy
    p_lost: float  # the call hangs up, or is blocked
    mean_queue: float
    _states: Floats = field(repr=False, compare=False)
    _tail_ratio: float = field(default=0.0, repr=False)  # of each later state to the one before

    @property
    def mean_busy(self) -> float:
        return self.rate * self.service * (1 - self.p_lost)

    @property
    def occupancy(self) -> float:
        return self.mean_busy / self.servers

    @property
    def mean_in_system(self) -> float:
        return self.mean_busy + self.mean_queue

    @property
    def mean_wait(self) -> float:
        return self.mean_queue / self.rate if self.rate else 0.0

    @property
    def mean_time(self) -> float:
        """Wait plus service. Those who hang up count with their wait alone."""
        return self.mean_wait + self.service * (1 - self.p_lost if self.patience else 1)

    def probability(self, calls: int) -> float:
        """Probability of exactly this many calls waiting or in service."""
        if not_negative("calls", calls) % 1:
            raise InputError("calls must be a whole number.")
        last = len(self._states) - 1
        return float(self._states[min(int(calls), last)] * self._tail_ratio ** max(0, calls - last))

    def answered_within(self, time: float) -> float:
        """Share of all calls whose service starts within `time`."""
        not_negative("within", time)
        drain = self.servers / self.service
        if self.patience is None:
            decay = (drain - self.rate) * time if self._tail_ratio else 0.0
            return 1 - self.p_delay * math.exp(-decay)
        # With j ahead, a caller who stays waits V, and exp(-V / patience) has a beta law.
        waiting = self._states[int(self.servers) :]
        places, speed = np.arange(1, len(waiting) + 1), drain * self.patience
        in_time = betainc(places, speed + 1, -math.expm1(-time / self.patience))
        return float(1 - self.p_delay + waiting @ (speed / (speed + places) * in_time))

    def finished_within(self, time: float) -> float:
        """Share of all calls whose wait and service together take at most `time`."""
        if self.patience is not None:
            raise InputError("The time in the system is given only where nobody hangs up.")
        x = float(not_negative("within", time)) / self.service
        if not self._tail_ratio:
            return (1 - self.p_lost) * -math.expm1(-x)
        spare = self.servers - self.rate * self.service
        waited = x * math.exp(-min(1, spare) * x) * exprel(-abs(spare - 1) * x)
        return float(1 - math.exp(-x) - self.p_delay * waited)


def mms(rate: float, service: float, servers: int) -> SteadyQueue:
    """M/M/s (Erlang C); M/M/1 with one server."""
    load = _load(rate, service, servers)
    if load >= servers:
        raise InputError(
            f"With a load of {load:g} erlangs, {servers} servers never catch up and the queue "
            f"grows without end. Use at least {math.floor(load) + 1} servers."
        )
    use = load / servers
    states = _weights(load, np.arange(1.0, servers + 1))
    states /= states[:-1].sum() + states[-1] / (1 - use)
    p_delay = float(states[-1] / (1 - use))
    return SteadyQueue(
        rate, service, servers, None, p_delay, 0.0, p_delay * use / (1 - use), states, use
    )


def mms_loss(rate: float, service: float, servers: int) -> SteadyQueue:
    """M/M/s/s (Erlang B): a call that finds every server busy is lost."""
    states = _weights(_load(rate, service, servers), np.arange(1.0, servers + 1))
    blocked = float(states[-1])
    return SteadyQueue(rate, service, servers, None, blocked, blocked, 0.0, states)


def mm_infinity(rate: float, service: float) -> SteadyQueue:
    """M/M/infinity: nobody waits, and the number in service is Poisson."""
    load = _load(rate, service, 1)
    states = _weights(load, np.arange(1.0, ample(load)))
    return SteadyQueue(rate, service, math.inf, None, 0.0, 0.0, 0.0, states)


def erlang_a(rate: float, service: float, servers: int, patience: float) -> SteadyQueue:
    """M/M/s+M: waiting callers hang up after an exponential time with mean `patience`."""
    load = _load(rate, service, servers)
    impatient = rate * float(positive("patience", patience))
    backlog = max(0.0, impatient - servers / service * patience)
    places = backlog + 12 * math.sqrt(impatient) + 60
    if places > _MAX_STATES:
        raise InputError("patience is so long that the queue passes the limit. Shorten it.")
    queue = np.arange(1.0, places)
    speeds = np.concatenate([np.arange(1.0, servers + 1), servers + queue * service / patience])
    states = _weights(load, speeds)
    mean_queue = float(states[servers + 1 :] @ queue)
    p_lost = mean_queue / impatient if rate else 0.0
    p_delay = min(1.0, float(states[servers:].sum()))
    return SteadyQueue(rate, service, servers, patience, p_delay, p_lost, mean_queue, states)


def cheapest_servers(rate: float, service: float, server_cost: float, waiting_cost: float) -> int:
    """The M/M/s servers with the least cost of staff plus waiting, each per unit of time."""
    load = _load(rate, service, 1)
    positive("server cost", server_cost)
    not_negative("waiting cost", waiting_cost)
    if not load:
        return 0
    servers = np.arange(math.floor(load) + 1, ample(load))
    queue = delay_table(np.array([load]), servers[-1])[0, servers] * load / (servers - load)
    return int(servers[np.argmin(server_cost * servers + waiting_cost * queue)])


def ample(load: float) -> int:
    """So many servers that a call as good as never finds them all busy."""
    return math.ceil(load + 9 * math.sqrt(load) + 20)


def _load(rate: float, service: float, servers: int) -> float:
    head_count("servers", servers, least=1)
    load = float(not_negative("rate", rate) * positive("service", service))
    if load > MAX_SERVERS:
        raise InputError(
            f"rate times service is {load:g} erlangs, over the limit of {MAX_SERVERS:,}. "
            "Check their units."
        )
    return load


def _weights(load: float, speeds: Floats) -> Floats:
    """The birth-death law where state n ends at `speeds[n - 1]` calls per service time."""
    with np.errstate(divide="ignore"):
        logs = np.concatenate([[0.0], np.cumsum(np.log(load / speeds))])
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()
