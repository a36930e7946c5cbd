"""Continuous review, or the two-bin system: order a fixed quantity at a reorder point (r, Q)."""

import math
from dataclasses import dataclass

import numpy as np

from watchbill.arguments import not_negative, positive
from watchbill.errors import InputError
from watchbill.stock.arguments import exactly_one, probability
from watchbill.stock.distributions import count_distribution, least_stock, mean_cost, stockout_risk
from watchbill.stock.single_period import critical_risk
from watchbill.week import Floats

_MAX_QUANTITY = 2_000_000


@dataclass(frozen=True)
class ReorderPolicy:
    """Order `quantity` when stock plus orders less backorders falls to `reorder_point`."""

    reorder_point: int
    quantity: int
    safety_stock: float  # the reorder point less the mean demand in the lead time
    cost: float  # a unit of time; shortages count only if they were given a cost
    risk: float  # share of orders that come too late for some demand
    fill_rate: float  # share of demand met from the shelf


def reorder_point(
    rate: float,
    lead_time: float,
    order_cost: float,
    holding_cost: float,
    *,
    shortage_cost: float | None = None,
    risk: float | None = None,
    dispersion: float = 1.0,
) -> ReorderPolicy:
    """The cheapest policy for a `shortage_cost`, or the lowest reorder point for a `risk`.

    Demand comes a unit at a time at `rate`, and waits if unmet. Holding and shortage are per unit
    and unit of time. With a `risk` the quantity is the best whole economic order quantity.
    `dispersion` is the variance of demand in the lead time over its mean; 1 is Poisson.
    """
    mean = float(positive("rate", rate) * not_negative("lead_time", lead_time))
    ordering = rate * float(not_negative("order_cost", order_cost))
    positive("holding_cost", holding_cost)
    if not 1 <= dispersion < math.inf:
        raise InputError("dispersion must be a number, 1 or more.")
    exactly_one(shortage_cost=shortage_cost, risk=risk)
    pmf = count_distribution(mean, mean * dispersion)
    if shortage_cost is not None:
        point, quantity = _cheapest_policy(pmf, ordering, holding_cost, shortage_cost)
    else:
        assert risk is not None
        point = least_stock(pmf, probability("risk", risk))
        # Q + 1 beats Q while Q (Q + 1) is below the square of the economic order quantity.
        quantity = max(1, _whole_quantity(math.sqrt(2 * ordering / holding_cost + 0.25) - 0.5))
    levels = np.arange(point + 1, point + quantity + 1)  # each is held for as long as any other
    costs = mean_cost(pmf, levels, holding_cost, shortage_cost or 0.0)
    return ReorderPolicy(
        reorder_point=point,
        quantity=quantity,
        safety_stock=point - mean,
        cost=float(ordering / quantity + costs.mean()),
        risk=float(stockout_risk(pmf, point)),
        fill_rate=float(1 - stockout_risk(pmf, levels - 1).mean()),
    )


def _cheapest_policy(
    pmf: Floats, ordering: float, holding: float, shortage: float
) -> tuple[int, int]:
    """The reorder point and quantity Q with the least cost, for lead-time demand `pmf`.

    `ordering` is the order cost times the rate of demand. A policy spends equal time at Q levels
    of stock. Cost is convex in the level, so the best Q are the Q cheapest, and are neighbours.
    """
    centre = least_stock(pmf, critical_risk(holding_cost=holding, shortage_cost=shortage))
    reach = _whole_quantity(math.sqrt(2 * ordering * (1 / holding + 1 / shortage))) + 2
    while True:
        levels = np.arange(centre - reach, centre + reach + 1)
        costs = mean_cost(pmf, levels, holding, shortage)
        cheapest = np.lexsort((abs(levels - centre), costs))[:reach]
        cost_by_quantity = (ordering + costs[cheapest].cumsum()) / np.arange(1, reach + 1)
        quantity = int(np.argmin(cost_by_quantity)) + 1
        if quantity < reach:
            return int(levels[cheapest[:quantity]].min()) - 1, quantity
        reach *= 2


def _whole_quantity(quantity: float) -> int:
    """Round an order quantity up, and refuse one that is too large to compute with."""
    if not quantity <= _MAX_QUANTITY:
        raise InputError(
            f"The best order is over the limit of {_MAX_QUANTITY:,} units. Check the units of the "
            "costs, count in packs, or use the economic order quantity."
        )
    return math.ceil(quantity)
