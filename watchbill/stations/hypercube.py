"""Larson's hypercube model: which station answers a call, if the nearest free unit goes.

Calls come at random, and each unit is busy or free. With few units, the chance of every state is
solved exactly. With more, each station's workload is found by iteration, as if stations were busy
independently, with Larson's correction for the fact that they are not. Calls that find no unit free
wait in one queue, and go to the unit that comes free first.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import gammaln

from watchbill.week import Floats, Ints

_MOST_STATES = 64  # for the exact model
_CHOICES = 24  # staffed stations that a call may go to, in the approximate one
_MOST_BUSY = 0.98  # of the time; beyond it nearly every call waits, wherever the units are
_ROUNDS, _SETTLED = 60, 2e-4


@dataclass(frozen=True)
class Dispatch:
    """Who answers the calls that find a unit free."""

    stations: Ints  # [point, choice], nearest first
    shares: Floats  # the same; each row sums to 1
    workloads: Floats  # by station, the share of its time that one unit is busy
    p_wait: float

    def mean_of(self, table: Floats) -> Floats:
        """By point, the mean of a table by [point, station] over who answers.

        The table may have more axes in front.
        """
        points = np.arange(len(self.stations))[:, None]
        return (table[..., points, self.stations] * self.shares).sum(axis=-1)


def dispatch(
    order: Ints,
    call_shares: Floats,
    units: Ints,
    load: float,
    passed_over: Floats | None = None,
    away: float = 0.0,
    exact: bool | None = None,
) -> Dispatch:
    """The steady state with `units` by station, of which there must be some, and `load` erlangs.

    `order` has each point's stations from the nearest on, and `call_shares` its share of the calls.
    `passed_over` is the chance by [point, station] that a station does not go though it could, and
    `away` the chance that a unit is off the road, as on a break. `exact` forces either model.
    """
    is_staffed = units > 0
    staffed = np.flatnonzero(is_staffed)
    if exact is None:
        exact = np.prod(units[staffed] + 1.0) <= _MOST_STATES
    stations = order[is_staffed[order]].reshape(len(order), -1)[:, : None if exact else _CHOICES]
    goes = np.ones(stations.shape)
    if passed_over is not None:
        goes -= np.take_along_axis(passed_over, stations, axis=1)
    total = int(units.sum())
    load = min(max(load, 1e-9), _MOST_BUSY * total * (1 - away))
    among_staffed = (np.cumsum(is_staffed) - 1)[stations]
    busy = _chances_of_busy(total, load)
    solve = _solve_exactly if exact else _solve_approximately
    shares = solve(among_staffed, goes, call_shares, units[staffed], load, away)
    at_once = np.bincount(stations.ravel(), (call_shares[:, None] * shares).ravel(), len(units))
    workloads = load * ((1 - busy[-1]) * at_once / units.clip(1) + busy[-1] / total) * is_staffed
    return Dispatch(stations, shares, workloads, float(busy[-1]))


def _chances_of_busy(units: int, load: float) -> Floats:
    """The chance that 0, 1, ... all units are busy, with a queue of any length (Erlang C)."""
    count = np.arange(units + 1)
    logs = count * np.log(load) - gammaln(count + 1)
    logs[-1] -= np.log(1 - load / units)
    chances = np.exp(logs - logs.max())
    return chances / chances.sum()


def _first_able(able: Floats) -> Floats:
    """The chance that each choice on the last axis goes, given each one's chance of being able."""
    passed = np.cumprod(1 - able, axis=-1)
    passed[..., 1:] = passed[..., :-1]
    passed[..., 0] = 1
    return able * passed


def _normalised(shares: Floats) -> Floats:
    """A call that every station would pass over still gets one of them."""
    return shares / shares.sum(axis=-1, keepdims=True).clip(1e-300)


def _solve_exactly(
    choices: Ints, goes: Floats, call_shares: Floats, units: Ints, load: float, away: float
) -> Floats:
    """The shares by [point, choice], from the balance of every state.

    A state is the number busy at each station. Time is in mean service times.
    """
    states = np.array(list(product(*(range(count + 1) for count in units))))
    strides = np.r_[np.cumprod(units[:0:-1] + 1)[::-1], 1]
    has_one_free = 1 - away ** (units - states).astype(float)
    shares = _normalised(_first_able(has_one_free[:, choices] * goes))  # [state, point, choice]
    rates = np.zeros((len(states), len(states)))
    for station, stride in enumerate(strides):
        sent = load * (shares * (choices == station)).sum(axis=2) @ call_shares
        free = np.flatnonzero(states[:, station] < units[station])
        rates[free, free + stride] = sent[free]
        rates[free + stride, free] = states[free + stride, station]
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[-1] = 1  # the chances sum to 1, in place of one equation that the others imply
    chances = np.linalg.solve(balance, np.eye(len(states))[-1])
    # The queue only lengthens the stay in the last state, in which no call finds a unit.
    return _normalised(np.tensordot(chances[:-1], shares[:-1], axes=1))


def _solve_approximately(
    choices: Ints, goes: Floats, call_shares: Floats, units: Ints, load: float, away: float
) -> Floats:
    """The shares by [point, choice], by iterating on each station's workload.

    A station by itself is a loss system, which gives the chance that all its units are busy.
    """
    total = int(units.sum())
    busy = _chances_of_busy(total, load)
    usually_goes = (1 - away) * float(call_shares @ goes[:, :3].mean(axis=1))
    correction = _corrections(units[choices], busy, 1 - usually_goes)
    workloads = np.full(len(units), load / total)
    offered = workloads * units
    for _ in range(_ROUNDS):
        full, offered = _chance_all_are_out(units, workloads, offered, away)
        shares = _normalised(_first_able((1 - full)[choices] * goes) * correction)
        at_once = np.bincount(choices.ravel(), (call_shares[:, None] * shares).ravel(), len(units))
        carried = load * ((1 - busy[-1]) * at_once / units + busy[-1] / total)
        # A busier station gets fewer calls, so a step in its odds of being busy settles quickly.
        free = (1 - workloads).clip(1e-3)
        settled = carried / (carried + free)
        change, workloads = np.abs(settled - workloads).max(), settled
        if change < _SETTLED:
            break
    return shares


def _chance_all_are_out(
    units: Ints, workloads: Floats, offered: Floats, away: float
) -> tuple[Floats, Floats]:
    """By station, the chance that each unit is busy or away, and the load that it is offered.

    The offered load is the one at which Erlang's loss system carries the workload. The `offered`
    that is given is a first guess.
    """
    if units.max() == 1:
        return workloads + away * (1 - workloads), offered
    count = np.arange(units.max() + 1)[:, None]
    log_factorials = np.where(count <= units, gammaln(count + 1), np.inf)
    for _ in range(4):  # Newton's method on the log of the offered load
        logs = count * np.log(offered) - log_factorials
        chances = np.exp(logs - logs.max(axis=0))
        chances /= chances.sum(axis=0)
        mean = (count * chances).sum(axis=0)
        variance = np.maximum(((count - mean) ** 2 * chances).sum(axis=0), 1e-12)
        step = (workloads * units - mean) / variance
        offered = offered * np.exp(step.clip(-1.5, 1.5))
        if np.abs(step).max() < _SETTLED:
            break
    return (chances * away ** (units - count).clip(0).astype(float)).sum(axis=0), offered


def _corrections(units: Ints, busy: Floats, idle_but_out: float) -> Floats:
    """Larson's factors by [point, choice], given the `units` of each choice.

    Where all units are alike, it is the true chance that the nearer stations are full and this one
    is not, over that chance if stations were independent. `idle_but_out` is the chance that a free
    unit does not go, which tells nothing of the others.
    """
    total = len(busy) - 1
    upto = np.cumsum(units, axis=1)
    named, count = np.arange(upto.max() + 1)[:, None], np.arange(total + 1)
    ways = gammaln(count + 1) - gammaln((count - named).clip(0) + 1)
    ways += gammaln(total - named + 1) - gammaln(total + 1)
    all_busy = np.where(count >= named, np.exp(ways), 0) @ busy  # that so many named units are
    some = named.T
    ways = gammaln(named + 1) - gammaln(some + 1) - gammaln((named - some).clip(0) + 1)
    of_some = np.exp(ways) * (1 - idle_but_out) ** some * idle_but_out ** (named - some).clip(0)
    all_busy = np.where(some <= named, of_some, 0) @ all_busy
    independent = _first_able(1 - all_busy[units])
    return (all_busy[upto - units] - all_busy[upto]).clip(0) / independent.clip(1e-300)
