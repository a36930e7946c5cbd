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
    until_delivery = add_distributions(pmf, distribution("lead_demand", lead_demand))
    positive("holding_cost", holding_cost)
    not_negative("order_cost", order_cost)
    exactly_one(shortage_cost=shortage_cost, risk=risk)
    if pmf[1:].sum() < 1e-12:
        raise InputError("There is no demand, so there is nothing to order. Check the demand.")
    if shortage_cost is not None:
        risk = critical_risk(holding_cost=holding_cost, shortage_cost=shortage_cost)
    assert risk is not None
    high = least_stock(until_delivery, probability("risk", risk))
    low = high - 1
    cycle = _OrderCycle(pmf)
    if order_cost and shortage_cost:
        levels = np.arange(high + _MAX_GAP + 1, high - _MAX_GAP - 2, -1)
        costs = mean_cost(until_delivery, levels, holding_cost, shortage_cost)
        low_place, high_place = _cheapest_levels(cycle, costs, _MAX_GAP + 1, order_cost)
        low, high = int(levels[low_place]), int(levels[high_place])
    levels, visits = np.arange(high, low, -1), cycle.visits(high - low)
    costs = mean_cost(until_delivery, levels, holding_cost, shortage_cost or 0.0)
    return PeriodicPolicy(
        reorder_point=low,
        order_up_to=high,
        cost=float((order_cost + visits @ costs) / visits.sum()),
        risk=float(visits @ stockout_risk(until_delivery, levels) / visits.sum()),
        orders=float(1 / visits.sum()),
    )


class _OrderCycle:
    """Where stock stands between two orders, given the distribution of a period's demand."""

    def __init__(self, pmf: Floats) -> None:
        p_demand = pmf[1:].sum()
        self._drops = pmf[:0:-1] / p_demand  # the chances of each demand above 0, largest first
        self._visits = np.full(_MAX_GAP, 1 / p_demand)
        self._known = 1  # how many of those visits have been worked out

    def visits(self, gap: int) -> Floats:
        """The mean periods of a cycle that start 0, 1, ... `gap` - 1 units below the top level.

        Each follows from those before it, by the renewal equation.
        """
        if gap > _MAX_GAP:
            raise InputError(
                f"The best order may be over the limit of {_MAX_GAP:,} units. Check the units of "
                "the costs, count in packs, or use the economic order quantity."
            )
        for below in range(self._known, gap):
            reach = min(below, len(self._drops))
            self._visits[below] = self._drops[-reach:] @ self._visits[below - reach : below]
        self._known = max(self._known, gap)
        return self._visits[:gap]


def _cheapest_levels(
    cycle: _OrderCycle, costs: Floats, cheapest: int, order_cost: float
) -> tuple[int, int]:
    """The cheapest reorder point s and order-up-to level S, by Zheng and Federgruen's search.

    `costs` is the cost of a period that starts at each level, from the highest level down, and is
    least at the place `cheapest`. s and S are returned as places in it, so s has the larger one.
    """

    def cost_per_period(point: int, top: int) -> float:
        visits = cycle.visits(point - top)
        return float((order_cost + visits @ costs[top:point]) / visits.sum())

    point, top = cheapest + 1, cheapest
    while cost_per_period(point, top) > costs[point]:
        point += 1
    best, trial = cost_per_period(point, top), top - 1
    while costs[trial] <= best:
        if cost_per_period(point, trial) < best:
            top = trial
            while point - 1 > top and cost_per_period(point, top) <= costs[point - 1]:
                point -= 1
            best = cost_per_period(point, top)
        trial -= 1
    return point, top
