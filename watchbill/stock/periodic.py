"""Periodic review: order up to a level, every period or only when stock is low (s, S)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import not_negative, positive
from watchbill.errors import InputError
from watchbill.stock.arguments import distribution, exactly_one, probability
from watchbill.stock.distributions import add_distributions, least_stock, mean_cost, stockout_risk
from watchbill.stock.single_period import critical_risk
from watchbill.week import Floats

_MAX_GAP = 50_000


@dataclass(frozen=True)
class PeriodicPolicy:
    """At a review, if stock plus orders less backorders is `reorder_point` or less, order."""

    reorder_point: int
    order_up_to: int
    cost: float  # a period; shortages count only if they were given a cost
    risk: float  # share of periods that end with demand unmet
    orders: float  # a period


def periodic_review(
    demand: ArrayLike,
    holding_cost: float,
    *,
    shortage_cost: float | None = None,
    risk: float | None = None,
    order_cost: float = 0.0,
    lead_demand: ArrayLike = (1.0,),
) -> PeriodicPolicy:
    """The cheapest policy for a `shortage_cost`, or the lowest order-up-to level for a `risk`.

    `demand` is the distribution for one period, and `lead_demand` for the delivery time. Unmet
    demand waits. Holding and shortage are charged on each unit at the end of a period. With a
    `risk`, or no `order_cost`, whatever was used is replaced at every review.
    """
    pmf = distribution("demand", demand)
    exposed = add_distributions(pmf, distribution("lead_demand", lead_demand))
    positive("holding_cost", holding_cost)
    not_negative("order_cost", order_cost)
    exactly_one(shortage_cost=shortage_cost, risk=risk)
    if pmf[1:].sum() < 1e-12:
        raise InputError("There is no demand, so there is nothing to order. Check the demand.")
    if shortage_cost is not None:
        risk = critical_risk(holding_cost=holding_cost, shortage_cost=shortage_cost)
    assert risk is not None
    high = least_stock(exposed, probability("risk", risk))
    low, cycle = high - 1, _Cycle(pmf)
    if order_cost and shortage_cost:
        levels = np.arange(high + _MAX_GAP + 1, high - _MAX_GAP - 2, -1)
        costs = mean_cost(exposed, levels, holding_cost, shortage_cost)
        low, high = (int(levels[i]) for i in _search(cycle, costs, _MAX_GAP + 1, order_cost))
    levels, visits = np.arange(high, low, -1), cycle.visits(high - low)
    costs = mean_cost(exposed, levels, holding_cost, shortage_cost or 0.0)
    return PeriodicPolicy(
        low,
        high,
        float((order_cost + visits @ costs) / visits.sum()),
        float(visits @ stockout_risk(exposed, levels) / visits.sum()),
        float(1 / visits.sum()),
    )


class _Cycle:
    """The mean periods between two orders that start 0, 1, 2, ... units below the top level."""

    def __init__(self, pmf: Floats) -> None:
        moves = pmf[1:].sum()
        self._steps = pmf[:0:-1] / moves  # largest first
        self._visits, self._known = np.full(_MAX_GAP, 1 / moves), 1

    def visits(self, gap: int) -> Floats:
        if gap > _MAX_GAP:
            raise InputError(
                f"The best order may be over the limit of {_MAX_GAP:,} units. Check the units of "
                "the costs, count in packs, or use the economic order quantity."
            )
        for below in range(self._known, gap):
            reach = min(below, len(self._steps))
            self._visits[below] = self._steps[-reach:] @ self._visits[below - reach : below]
        self._known = max(self._known, gap)
        return self._visits[:gap]


def _search(cycle: _Cycle, costs: Floats, cheapest: int, order_cost: float) -> tuple[int, int]:
    """Zheng and Federgruen's exact search. Gives s and S as places in `costs`, highest first."""

    def average(low: int, high: int) -> float:
        visits = cycle.visits(low - high)
        return float((order_cost + visits @ costs[high:low]) / visits.sum())

    low, high = cheapest + 1, cheapest
    while average(low, high) > costs[low]:
        low += 1
    best, trial = average(low, high), high - 1
    while costs[trial] <= best:
        if average(low, trial) < best:
            high = trial
            while low - 1 > high and average(low, high) <= costs[low - 1]:
                low -= 1
            best = average(low, high)
        trial -= 1
    return low, high
