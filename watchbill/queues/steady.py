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
    _states: Floats = field(repr=False, compare=False)  # the chances of 0, 1, 2, ... calls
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
        """The mean time of wait and service together. Those who hang up count with their wait."""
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
        completion_rate = self.servers / self.service  # with every server busy
        if self.patience is None:
            # A wait is exponential. A queue with no tail of states has no waits.
            decay = (completion_rate - self.rate) * time if self._tail_ratio else 0.0
            return 1 - self.p_delay * math.exp(-decay)
        # With j ahead, a caller who stays waits V, and exp(-V / patience) has a beta law.
        waiting = self._states[int(self.servers) :]
        places = np.arange(1, len(waiting) + 1)
        completions = completion_rate * self.patience
        p_served = completions / (completions + places)
        in_time = betainc(places, completions + 1, -math.expm1(-time / self.patience))
        return float(1 - self.p_delay + waiting @ (p_served * in_time))

    def finished_within(self, time: float) -> float:
        """Share of all calls whose wait and service together take at most `time`."""
        if self.patience is not None:
            raise InputError("The time in the system is given only where nobody hangs up.")
        x = float(not_negative("within", time)) / self.service  # in mean service times
        if not self._tail_ratio:  # nobody waits
            return (1 - self.p_lost) * -math.expm1(-x)
        idle = self.servers - self.rate * self.service
        # This is (exp(-x) - exp(-idle x)) / (idle - 1), in a form that holds where idle is 1.
        late_by_waiting = x * math.exp(-min(1, idle) * x) * exprel(-abs(idle - 1) * x)
        return float(1 - math.exp(-x) - self.p_delay * late_by_waiting)


def mms(rate: float, service: float, servers: int) -> SteadyQueue:
    """M/M/s (Erlang C); M/M/1 with one server."""
    load = _checked_load(rate, service, servers)
    if load >= servers:
        raise InputError(
            f"With a load of {load:g} erlangs, {servers} servers never catch up and the queue "
            f"grows without end. Use at least {math.floor(load) + 1} servers."
        )
    occupancy = load / servers
    states = birth_death_states(load, np.arange(1.0, servers + 1))
    # Once every server is busy, the states go on as a geometric series.
    states /= states[:-1].sum() + states[-1] / (1 - occupancy)
    p_delay = float(states[-1] / (1 - occupancy))
    return SteadyQueue(
        rate,
        service,
        servers,
        patience=None,
        p_delay=p_delay,
        p_lost=0.0,
        mean_queue=p_delay * occupancy / (1 - occupancy),
        _states=states,
        _tail_ratio=occupancy,
    )


def mms_loss(rate: float, service: float, servers: int) -> SteadyQueue:
    """M/M/s/s (Erlang B): a call that finds every server busy is lost."""
    states = birth_death_states(_checked_load(rate, service, servers), np.arange(1.0, servers + 1))
    blocked = float(states[-1])
    return SteadyQueue(
        rate,
        service,
        servers,
        None,
        p_delay=blocked,
        p_lost=blocked,
        mean_queue=0.0,
        _states=states,
    )


def mm_infinity(rate: float, service: float) -> SteadyQueue:
    """M/M/infinity: nobody waits, and the number in service is Poisson."""
    load = _checked_load(rate, service, 1)
    states = birth_death_states(load, np.arange(1.0, ample(load)))
    return SteadyQueue(
        rate, service, math.inf, None, p_delay=0.0, p_lost=0.0, mean_queue=0.0, _states=states
    )


def erlang_a(rate: float, service: float, servers: int, patience: float) -> SteadyQueue:
    """M/M/s+M: waiting callers hang up after an exponential time with mean `patience`."""
    load = _checked_load(rate, service, servers)
    calls_in_patience = rate * float(positive("patience", patience))
    backlog = max(0.0, calls_in_patience - servers / service * patience)
    places = backlog + 12 * math.sqrt(calls_in_patience) + 60  # the queue never gets longer
    if places > _MAX_STATES:
        raise InputError("patience is so long that the queue passes the limit. Shorten it.")
    queue_lengths = np.arange(1.0, places)
    departures = np.concatenate(
        [np.arange(1.0, servers + 1), servers + queue_lengths * service / patience]
    )
    states = birth_death_states(load, departures)
    mean_queue = float(states[servers + 1 :] @ queue_lengths)
    p_lost = mean_queue / calls_in_patience if rate else 0.0
    p_delay = min(1.0, float(states[servers:].sum()))
    return SteadyQueue(rate, service, servers, patience, p_delay, p_lost, mean_queue, states)


def cheapest_servers(rate: float, service: float, server_cost: float, waiting_cost: float) -> int:
    """The M/M/s servers with the least cost of staff plus waiting, each per unit of time."""
    load = _checked_load(rate, service, 1)
    positive("server cost", server_cost)
    not_negative("waiting cost", waiting_cost)
    if not load:
        return 0
    servers = np.arange(math.floor(load) + 1, ample(load))
    mean_queue = delay_table(np.array([load]), servers[-1])[0, servers] * load / (servers - load)
    return int(servers[np.argmin(server_cost * servers + waiting_cost * mean_queue)])


def ample(load: float) -> int:
    """A number of servers so large that a call as good as never finds them all busy."""
    return math.ceil(load + 9 * math.sqrt(load) + 20)


def _checked_load(rate: float, service: float, servers: int) -> float:
    """The load in erlangs, once the three arguments have been checked."""
    head_count("servers", servers, least=1)
    load = float(not_negative("rate", rate) * positive("service", service))
    if load > MAX_SERVERS:
        raise InputError(
            f"rate times service is {load:g} erlangs, over the limit of {MAX_SERVERS:,}. "
            "Check their units."
        )
    return load


def birth_death_states(births: Floats | float, deaths: Floats) -> Floats:
    """The steady probabilities of states 0, 1, 2, ... of a birth-death chain.

    It moves from state n to n + 1 at the rate `births[n]`, and back at `deaths[n]`. The ratios are
    multiplied as logs, since their product can overflow.
    """
    with np.errstate(divide="ignore"):
        logs = np.concatenate([[0.0], np.cumsum(np.log(births / deaths))])
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()
