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
    """Lots by product under a shared limit. Costs are of ordering and storage, a unit of time."""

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
    rate, ordering, holding, room = _by_product(
        demand=demand, order_cost=order_cost, holding_cost=holding_cost, size=size
    )
    room = room / (2 if on_average else 1)
    most = float(positive("limit", limit))

    def lots(rent: float) -> Floats:
        """The economic order quantities if each unit of the limit cost `rent` (Lagrange)."""
        return np.sqrt(2 * rate * ordering / (holding + 2 * rent * room))

    shadow_price = 0.0
    if room @ lots(0) > most:
        from scipy.optimize import brentq  # slow to import

        # With free storage the limit would be met at this price, so the answer is below it.
        too_high = (np.sqrt(rate * ordering * room).sum() / most) ** 2
        shadow_price = brentq(
            lambda rent: room @ lots(rent) / most - 1, 0, 2 * too_high, xtol=1e-300, maxiter=500
        )
    quantity = lots(shadow_price)
    return LimitedOrders(
        quantity=quantity,
        unlimited_quantity=lots(0),
        cost=rate * ordering / quantity + holding * quantity / 2,
        used=room * quantity,
        shadow_price=float(shadow_price),
    )


def _by_product(**arguments: ArrayLike) -> Sequence[Floats]:
    """Check that the arguments are above zero, and give each a value for every product."""
    try:
        columns = [np.atleast_1d(positive(name, value)) for name, value in arguments.items()]
        return np.broadcast_arrays(*columns)
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"{', '.join(arguments)} each need one value, or one for each product."
        ) from None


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
    kinds = ("all_units", "incremental")
    if discount not in kinds:
        raise InputError(f'There is no discount "{discount}". {suggest(discount, kinds)}')
    rate, ordering = float(positive("demand", demand)), float(positive("order_cost", order_cost))
    if not not_negative("holding_cost", holding_cost) + not_negative("holding_rate", holding_rate):
        raise InputError(
            "With free storage no order is too large. Give holding_cost or holding_rate."
        )
    breaks = _price_breaks(prices)
    orders = []  # the best at each price
    surcharge = 0.0  # what the dearer units of a lot cost beyond this price, paid once an order
    last_price = breaks[0][1]
    for (least, price), (most, _) in pairwise([*breaks, (np.inf, 0.0)]):
        if discount == "incremental":
            surcharge += (last_price - price) * least
        last_price = price
        best = np.sqrt(2 * rate * (ordering + surcharge) / (holding_cost + holding_rate * price))
        quantity = float(np.clip(best, least, most))
        paid = price + surcharge / quantity
        cost = rate * ordering / quantity + (holding_cost + holding_rate * paid) * quantity / 2
        purchase_cost = rate * paid
        orders.append(
            DiscountedOrder(
                quantity=quantity,
                price=paid,
                orders=rate / quantity,
                cost=cost,
                purchase_cost=purchase_cost,
                total_cost=cost + purchase_cost,
            )
        )
    return min(reversed(orders), key=lambda order: order.total_cost)  # the lower price wins a tie


def _price_breaks(prices: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Check pairs of a least quantity and its price: quantities must rise, and prices must not."""
    if np.ndim(prices) != 2 or np.shape(prices)[1] != 2:
        raise InputError("prices needs pairs of a least quantity and a price, such as (100, 9.5).")
    breaks = [
        (float(not_negative("a quantity", least)), float(positive("a price", price)))
        for least, price in prices
    ]
    for (least, price), (next_least, next_price) in pairwise(breaks):
        if next_least <= least or next_price > price:
            raise InputError(
                "Give the prices by rising quantity, and none above the one before it."
            )
    return breaks
