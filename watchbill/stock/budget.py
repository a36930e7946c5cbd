"""Spares of many repairable items under one budget, for the highest availability (Sherbrooke).

An asset is available while it lacks no item. With backorders spread evenly over the fleet, the log
of availability is a sum over the items, so each has a curve of its own, and they compete by price.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import head_count, not_negative
from watchbill.errors import InputError
from watchbill.stock.metric import SparesCurve, split_spares
from watchbill.week import Floats, Ints

_LEAST_AVAILABLE = 1e-3  # of one item's places: below it the loss goes on in a straight line
_MOST_STATES = 20_000  # of the search between two points of the curve


@dataclass(frozen=True)
class RepairableItem:
    """A kind of unit that fails at `rates`, by site, and is repaired as in `split_spares`."""

    name: str
    price: float
    rates: ArrayLike
    shipping_time: ArrayLike
    depot_time: float
    local_share: ArrayLike = 0.0
    local_time: ArrayLike = 0.0
    per_asset: int = 1  # how many of it one asset has


@dataclass(frozen=True)
class BudgetCurve:
    """The best availability for each cost on it. Point 0 has no spares."""

    cost: Floats
    availability: Floats
    item: Ints  # whose stock each point raises; -1 at the first
    spares: Ints  # that item's stock from then on


@dataclass(frozen=True)
class SparesBudget:
    """The spares to buy for each item, at the depot and at each site, and what they achieve."""

    cost: float
    availability: float
    depot: Ints
    sites: list[Ints]
    backorders: Floats
    curve: BudgetCurve


def spend_on_spares(
    items: Sequence[RepairableItem],
    assets: int,
    budget: float,
    *,
    method: Literal["exact", "metric"] = "exact",
) -> SparesBudget:
    """The spares that keep the most of a fleet of `assets` available, for at most `budget`."""
    fleet, money = float(not_negative("assets", assets)), float(not_negative("budget", budget))
    if fleet < 1 or fleet % 1 or not items:
        raise InputError("Give a whole number of assets, 1 or more, and at least one item.")
    splits = [_spares_curve(item, method) for item in items]
    prices = np.array([item.price for item in items], float)
    if money < prices.min():
        raise InputError(
            f"A budget of {money:,.10g} buys nothing: the cheapest item, "
            f'"{items[int(prices.argmin())].name}", costs {prices.min():,.10g}. Raise it.'
        )
    losses = [
        _loss(split, fleet, item.per_asset) for split, item in zip(splits, items, strict=True)
    ]
    curve, slopes = _marginal_analysis(losses, prices)
    stock = _best_stock(money, losses, prices, curve, slopes)
    total_loss = sum(loss[spares] for loss, spares in zip(losses, stock, strict=True))
    chosen = list(zip(splits, stock, strict=True))
    return SparesBudget(
        cost=float(stock @ prices),
        availability=float(np.exp(-total_loss)),
        depot=np.array([split.depot[spares] for split, spares in chosen]),
        sites=[split.sites[spares] for split, spares in chosen],
        backorders=np.array([split.backorders[spares] for split, spares in chosen]),
        curve=curve,
    )


def _spares_curve(item: RepairableItem, method: Literal["exact", "metric"]) -> SparesCurve:
    """The best split of each stock of one item. An error names the item."""
    try:
        if item.price is None or not 0 < item.price < np.inf:
            raise InputError("It needs a price above zero, or any number of it could be bought.")
        head_count("per_asset", item.per_asset, least=1)
        return split_spares(
            item.rates,
            item.shipping_time,
            depot_time=item.depot_time,
            local_share=item.local_share,
            local_time=item.local_time,
            method=method,
        )
    except InputError as error:
        raise InputError(f'Item "{item.name}": {error}') from None


def _loss(curve: SparesCurve, assets: float, per_asset: int) -> Floats:
    """Minus the log of the share of assets that lack none of the item, by its stock."""
    filled = 1 - curve.backorders / (assets * per_asset)
    # The log has no value at zero, so near there the loss goes on along its tangent.
    below = (_LEAST_AVAILABLE - filled).clip(0) / _LEAST_AVAILABLE
    return per_asset * (below - np.log(filled.clip(_LEAST_AVAILABLE)))


class _Purchase(NamedTuple):
    """One step of the budget curve, which raises one item's stock."""

    slope: float  # gain over cost
    item: int
    spares: int  # the item's stock after it
    cost: float
    gain: float  # in the log of availability


def _marginal_analysis(losses: list[Floats], prices: Floats) -> tuple[BudgetCurve, Floats]:
    """The curve from always buying what gains the most for its price, and each point's slope.

    `losses` has, for each item, what it takes from the log of availability at each stock.
    """
    purchases = []
    for item, (loss, price) in enumerate(zip(losses, prices, strict=True)):
        stock = 0
        while stock + 1 < len(loss):
            # A depot's spare may pay only with the next one, so a purchase may be of several.
            gains_each = (loss[stock] - loss[stock + 1 :]) / np.arange(1, len(loss) - stock)
            gain = gains_each.max()
            if gain < 1e-12:
                break
            count = int(gains_each.argmax()) + 1
            stock += count
            purchases.append(_Purchase(gain / price, item, stock, count * price, count * gain))
    purchases.sort(key=lambda purchase: -purchase.slope)
    nothing = _Purchase(slope=np.inf, item=-1, spares=0, cost=0, gain=0)
    slopes, items, spares, costs, gains = np.array([nothing, *purchases]).T
    availability = np.exp(gains.cumsum() - sum(loss[0] for loss in losses)).clip(max=1)
    curve = BudgetCurve(
        costs.cumsum(), availability, items.astype(np.int64), spares.astype(np.int64)
    )
    return curve, slopes


def _best_stock(
    budget: float, losses: list[Floats], prices: Floats, curve: BudgetCurve, slopes: Floats
) -> Ints:
    """Each item's stock: the curve's last point inside the budget, with the rest well spent."""
    budget *= 1 + 1e-12  # so that rounding cannot put an exact fit over it
    affordable = int(np.searchsorted(curve.cost, budget, "right"))
    stock = np.zeros(len(prices), int)
    np.maximum.at(stock, curve.item[1:affordable], curve.spares[1:affordable])
    if affordable == len(curve.cost):
        return stock
    slope, money_left = slopes[affordable], budget - curve.cost[affordable - 1]
    options = _options_near(stock, losses, prices, slope, money_left)
    for item, spares in _best_options(options, slope, money_left).items():
        stock[item] = spares
    return stock


class _Options(NamedTuple):
    """The stocks that one item might have, measured from its stock on the budget curve."""

    item: int
    stocks: Ints
    extra_cost: Floats
    regret: Floats  # the added loss plus the worth of the extra cost; 0 for the curve's own stock

    @property
    def least_regret(self) -> float:
        """The least regret of any stock but the curve's own, which is the smallest of all."""
        return np.partition(self.regret, 1)[1]


def _options_near(
    stock: Ints, losses: list[Floats], prices: Floats, slope: float, money_left: float
) -> list[_Options]:
    """The stocks that could be part of a better purchase than `stock`, for items that have any.

    Money is worth `slope`, the gain for money of the curve's next step. In those terms no other
    stock of an item is better than its present one, and the amount by which it is worse is its
    regret. A better purchase must have less regret than the money left over is worth.
    """
    options = []
    for item, (loss, price) in enumerate(zip(losses, prices, strict=True)):
        extra_cost = (np.arange(len(loss)) - stock[item]) * price
        regret = (loss - loss[stock[item]] + slope * extra_cost).clip(0)
        near = np.flatnonzero(regret < slope * money_left + 1e-15)
        if len(near) > 1:
            options.append(_Options(item, near, extra_cost[near], regret[near]))
    return options


def _best_options(options: list[_Options], slope: float, money_left: float) -> dict[int, int]:
    """A stock for each item searched, with the least loss for at most `money_left` more.

    This is a knapsack by dynamic programming, an item at a time. A state is one choice for the
    items so far. Its waste is its regret plus the worth, at `slope`, of the money that it leaves.
    """
    spent, regret = np.zeros(1), np.zeros(1)  # by state
    least_waste = slope * money_left
    trail = []
    for option in sorted(options, key=lambda option: (option.least_regret, option.item)):
        if option.least_regret > least_waste:
            break
        spent = np.add.outer(spent, option.extra_cost).ravel()
        regret = np.add.outer(regret, option.regret).ravel()
        waste = np.where(spent <= money_left, regret + slope * (money_left - spent), np.inf)
        least_waste = min(least_waste, waste.min())
        # A state goes on only if it may yet be the best, and every cheaper one has more loss.
        alive = np.flatnonzero(regret <= least_waste + 1e-15)
        alive = alive[np.lexsort((regret[alive], spent[alive]))]
        loss = (regret - slope * spent)[alive]
        alive = alive[loss < np.minimum.accumulate(np.append(np.inf, loss[:-1]))]
        if len(alive) > _MOST_STATES:
            promising = alive[np.argsort(regret[alive])[:_MOST_STATES]]
            alive = np.union1d(promising, alive[waste[alive].argmin()])
        trail.append((option, alive))
        spent, regret = spent[alive], regret[alive]
    # Take the best state that is affordable, and trace its choices back through the items.
    state = int(np.where(spent <= money_left, regret - slope * spent, np.inf).argmin())
    stocks = {}
    for option, alive in reversed(trail):
        state, choice = divmod(int(alive[state]), len(option.stocks))
        stocks[option.item] = option.stocks[choice]
    return stocks
