"""Order quantities under a shared limit, and under a price that falls with the quantity."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import not_negative, positive
from watchbill.errors import InputError, suggest
from watchbill.week import Floats


@dataclass(frozen=True)
class LimitedOrders:
    """By product, unless marked. Costs are of ordering and storage, for a unit of time."""

    quantity: Floats
    unlimited_quantity: Floats
    cost: Floats
    used: Floats  # of the limit
    shadow_price: float  # what one more unit of the limit would save; 0 if it does not bind


def orders_under_limit(
    demand: ArrayLike,
    order_cost: ArrayLike,
    holding_cost: ArrayLike,
    size: ArrayLike,
    limit: float,
    *,
    on_average: bool = False,
) -> LimitedOrders:
    """The cheapest lots of several products that share a `limit` of money or space.

    `size` is what one unit takes of it: its price, or its room. The limit holds when every lot has
    just come in, or with `on_average` for the mean stock, which is half of that.
    """
    given = {"demand": demand, "order_cost": order_cost, "holding_cost": holding_cost, "size": size}
    try:
        columns = np.broadcast_arrays(*(np.atleast_1d(positive(*own)) for own in given.items()))
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{', '.join(given)} each need one value, or one for each product."
        ) from None
    rate, ordering, holding, room = columns
    room, most = room / (2 if on_average else 1), float(positive("limit", limit))

    def lots(price: float) -> Floats:
        return np.sqrt(2 * rate * ordering / (holding + 2 * price * room))

    price = 0.0
    if room @ lots(0) > most:
        from scipy.optimize import brentq  # slow to import

        # With free storage the limit would be met at this price, so the answer is below it.
        above = (np.sqrt(rate * ordering * room).sum() / most) ** 2
        price = brentq(
            lambda own: room @ lots(own) / most - 1, 0, 2 * above, xtol=1e-300, maxiter=500
        )
    found = lots(price)
    cost = rate * ordering / found + holding * found / 2
    return LimitedOrders(found, lots(0), cost, room * found, float(price))


@dataclass(frozen=True)
class DiscountedOrder:
    """The cheapest lot, with its costs for a unit of time."""

    quantity: float
    price: float  # of a unit, on average over the lot
    orders: float
    cost: float  # of ordering and storage
    purchase_cost: float
    total_cost: float


def discounted_order(
    demand: float,
    order_cost: float,
    prices: Sequence[tuple[float, float]],
    *,
    holding_cost: float = 0.0,
    holding_rate: float = 0.0,
    discount: Literal["all_units", "incremental"] = "all_units",
) -> DiscountedOrder:
    """The cheapest lot when the price falls with the quantity.

    `prices` are pairs of a least quantity and the price from there on. It is the price of the whole
    lot, or with "incremental" only of the units beyond that quantity. No smaller lot than the first
    can be bought. Storage costs `holding_cost` plus `holding_rate` times the price paid.
    """
    if discount not in (kinds := ("all_units", "incremental")):
        raise InputError(f'There is no discount "{discount}". {suggest(discount, kinds)}')
    rate, ordering = float(positive("demand", demand)), float(positive("order_cost", order_cost))
    if not not_negative("holding_cost", holding_cost) + not_negative("holding_rate", holding_rate):
        raise InputError(
            "With free storage no order is too large. Give holding_cost or holding_rate."
        )
    if np.ndim(prices) != 2 or np.shape(prices)[1] != 2:
        raise InputError("prices needs pairs of a least quantity and a price, such as (100, 9.5).")
    steps = [
        (float(not_negative("a quantity", n)), float(positive("a price", p))) for n, p in prices
    ]
    if any(b[0] <= a[0] or b[1] > a[1] for a, b in pairwise(steps)):
        raise InputError("Give the prices by rising quantity, and none above the one before it.")
    found, surcharge, before = [], 0.0, steps[0][1]
    for (least, price), (most, _) in pairwise([*steps, (np.inf, 0.0)]):
        # What the dearer units cost beyond this price is paid once an order.
        surcharge += (before - price) * least * (discount == "incremental")
        best = np.sqrt(2 * rate * (ordering + surcharge) / (holding_cost + holding_rate * price))
        quantity, before = float(np.clip(best, least, most)), price
        paid = price + surcharge / quantity
        cost = rate * ordering / quantity + (holding_cost + holding_rate * paid) * quantity / 2
        bought = rate * paid
        found.append(DiscountedOrder(quantity, paid, rate / quantity, cost, bought, cost + bought))
    return min(reversed(found), key=lambda order: order.total_cost)
