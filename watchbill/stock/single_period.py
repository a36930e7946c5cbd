"""The stock to start one period with, when its demand is random (after Kaufmann).

The newsvendor pays once for each unit left or short at the end. In the other model stock runs down
evenly through the period, and storage and shortage are paid for as long as they last.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from watchbill.arguments import not_negative, positive
from watchbill.errors import InputError, suggest
from watchbill.stock.arguments import SMALLEST_RISK, distribution, whole
from watchbill.stock.distributions import least_stock, mean_cost, stockout_risk, sum_above
from watchbill.week import Floats


@dataclass(frozen=True)
class PeriodStock:
    """The cheapest stock, and its expected cost for the period."""

    stock: float  # whole, unless demand is normal
    cost: float
    risk: float  # demand exceeds the stock
    costs: Floats  # of each stock from 0 to the largest demand; empty if demand is normal


def newsvendor(demand: ArrayLike, overage_cost: float, underage_cost: float) -> PeriodStock:
    """The cheapest stock for one period, when each unit left over or short is paid for once.

    `demand` is a distribution.
    """
    pmf = distribution("demand", demand)
    stock = least_stock(pmf, critical_risk(overage_cost=overage_cost, underage_cost=underage_cost))
    costs = mean_cost(pmf, np.arange(len(pmf)), overage_cost, underage_cost)
    return PeriodStock(stock, float(costs[stock]), float(stockout_risk(pmf, stock)), costs)


def newsvendor_normal(
    mean: float, deviation: float, overage_cost: float, underage_cost: float
) -> PeriodStock:
    """The newsvendor with normal demand of this mean and standard deviation.

    Where that law falls below zero, there is no demand.
    """
    not_negative("mean", mean)
    positive("deviation", deviation)

    def short_of(stock: float) -> float:
        """The mean demand beyond this stock: the normal loss function."""
        z = (stock - mean) / deviation
        return deviation * math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - (stock - mean) * ndtr(-z)

    best_risk = critical_risk(overage_cost=overage_cost, underage_cost=underage_cost)
    stock = max(0.0, mean - deviation * float(ndtri(best_risk)))
    risk = float(ndtr((mean - stock) / deviation))
    short = max(0.0, float(short_of(stock)))
    left = max(0.0, stock - float(short_of(0)) + short)
    cost = overage_cost * left + underage_cost * short
    return PeriodStock(stock, cost, risk, np.zeros(0))


def random_demand_stock(
    demand: ArrayLike, holding_cost: float, shortage_cost: float
) -> PeriodStock:
    """The cheapest stock for one period, through which it runs down evenly.

    `demand` is a distribution. The costs are for a unit stored, and a unit short, for the whole
    period.
    """
    pmf = distribution("demand", demand)
    risk = critical_risk(holding_cost=holding_cost, shortage_cost=shortage_cost)
    removed = _shortage_removed(pmf)
    short = np.cumsum(removed[::-1])[::-1]
    held = np.append(0.0, np.cumsum(1 - removed[:-1]))
    costs = holding_cost * held + shortage_cost * short
    stock = int(np.argmax(removed <= risk * (1 + 1e-9)))
    return PeriodStock(stock, float(costs[stock]), float(stockout_risk(pmf, stock)), costs)


def implied_shortage_cost(
    demand: ArrayLike,
    stock: int,
    holding_cost: float,
    *,
    model: Literal["random_demand", "newsvendor"] = "random_demand",
) -> tuple[float, float]:
    """The lowest and highest shortage cost at which `stock` is the cheapest choice.

    The highest is infinite for a stock that covers all demand. For the newsvendor, `holding_cost`
    is the overage cost.
    """
    pmf, stock = distribution("demand", demand), whole("stock", stock)
    positive("holding_cost", holding_cost)
    models = {"random_demand": _shortage_removed, "newsvendor": sum_above}
    if model not in models:
        raise InputError(f'There is no model "{model}". {suggest(model, models)}')
    if stock >= len(pmf):
        raise InputError(
            f"Demand as good as never exceeds {len(pmf) - 1}, so no shortage cost justifies a "
            f"stock of {stock}. Check the stock and the period that the demand covers."
        )
    # Entry n is the shortage that unit n removes. The stock's last unit must pay, and the next not.
    removed = np.append(1.0, models[model](pmf)).clip(0, 1).tolist()

    def break_even(unit: int) -> float:
        return holding_cost * (1 - removed[unit]) / removed[unit] if removed[unit] else math.inf

    return break_even(stock), break_even(stock + 1)


def critical_risk(**costs: float) -> float:
    """The chance of being needed above which one more unit of stock pays: left / (left + short).

    Give two keywords, in this order: the cost of a unit left over, and that of a unit short. Their
    names are used only in errors.
    """
    left, short = (float(positive(name, cost)) for name, cost in costs.items())
    if not SMALLEST_RISK <= left / (left + short) <= 1 - SMALLEST_RISK:
        raise InputError(f"{' and '.join(costs)} are too far apart in size. Check their units.")
    return left / (left + short)


def _shortage_removed(pmf: Floats) -> Floats:
    """For each stock s, the mean shortage over the period that one more unit would remove.

    Demand n runs down evenly, so that is the sum over n > s of pmf[n] (1 - (s + 0.5) / n).
    """
    units = np.arange(len(pmf))
    return (sum_above(pmf) - (units + 0.5) * sum_above(pmf / np.maximum(units, 1))).clip(0)
