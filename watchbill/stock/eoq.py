"""The economic order quantity, for demand that is known and even."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from watchbill.arguments import not_negative, positive
from watchbill.errors import InputError


@dataclass(frozen=True)
class EconomicOrder:
    """The cheapest lot size for even demand. Counts and costs are for the whole span."""

    quantity: float
    cycle: float  # time between orders
    orders: float
    max_stock: float
    max_backorders: float
    cost: float  # of ordering, storage and shortage
    purchase_cost: float  # of the parts themselves, which no policy changes


def economic_order(
    demand: float,
    order_cost: float,
    holding_cost: float = 0.0,
    *,
    span: float = 1.0,
    shortage_cost: float | None = None,
    price: float = 0.0,
    holding_rate: float = 0.0,
) -> EconomicOrder:
    """The cheapest lot size for `demand` units over a time `span`.

    Storing a unit for a unit of time costs `holding_cost` plus `holding_rate` times its `price`.
    With a `shortage_cost`, also per unit and unit of time, demand may wait for the next lot.
    """
    rate = positive("demand", demand) / positive("span", span)
    positive("order_cost", order_cost)
    tied_up = not_negative("holding_rate", holding_rate) * not_negative("price", price)
    holding = not_negative("holding_cost", holding_cost) + tied_up
    if holding_rate and not price:
        raise InputError("holding_rate is a share of the price, so give the price too.")
    if not holding:
        raise InputError(
            "With free storage no order is too large. Give holding_cost, or price and holding_rate."
        )
    in_stock = 1.0  # share of each cycle
    if shortage_cost is not None:
        in_stock = float(positive("shortage_cost", shortage_cost) / (shortage_cost + holding))
    with np.errstate(all="ignore"):
        quantity = np.sqrt(2 * rate * order_cost / (holding * in_stock))
        order = EconomicOrder(
            quantity=float(quantity),
            cycle=float(quantity / rate),
            orders=float(demand / quantity),
            max_stock=float(quantity * in_stock),
            max_backorders=float(quantity * (1 - in_stock)),
            cost=float(quantity * holding * in_stock * span),
            purchase_cost=float(price * demand),
        )
    if not all(map(math.isfinite, astuple(order))):
        raise InputError("The demand and costs are too far apart in size. Check their units.")
    return order
