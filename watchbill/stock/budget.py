"""Spares of many repairable items under one budget, for the highest availability (Sherbrooke).

An asset is available while it lacks no item. With backorders spread evenly over the fleet, the log
of availability is a sum over the items, so each has a curve of its own, and they compete by price.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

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
    """Its `rates` are by site. The times and `local_share` are those of `split_spares`."""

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
    """What to buy: by item, and in `sites` by site too."""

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
    splits = [_splits(item, method) for item in items]
    prices = np.array([item.price for item in items], float)
    if money < prices.min():
        raise InputError(
            f"A budget of {money:,.10g} buys nothing: the cheapest item, "
            f'"{items[int(prices.argmin())].name}", costs {prices.min():,.10g}. Raise it.'
        )
    losses = [_loss(own, fleet, item.per_asset) for own, item in zip(splits, items, strict=True)]
    curve, slopes = _by_margins(losses, prices)
    stock = _within(money, losses, prices, curve, slopes)
    chosen = list(zip(splits, stock, strict=True))
    return SparesBudget(
        float(stock @ prices),
        float(np.exp(-sum(loss[n] for loss, n in zip(losses, stock, strict=True)))),
        np.array([own.depot[n] for own, n in chosen]),
        [own.sites[n] for own, n in chosen],
        np.array([own.backorders[n] for own, n in chosen]),
        curve,
    )


def _splits(item: RepairableItem, method: Literal["exact", "metric"]) -> SparesCurve:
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
    below = (_LEAST_AVAILABLE - filled).clip(0) / _LEAST_AVAILABLE
    return per_asset * (below - np.log(filled.clip(_LEAST_AVAILABLE)))


def _by_margins(losses: list[Floats], prices: Floats) -> tuple[BudgetCurve, Floats]:
    """Always buy what gains the most for its price. Also gives that gain at each point."""
    steps = []
    for item, (loss, price) in enumerate(zip(losses, prices, strict=True)):
        at = 0
        # A depot's spare may pay only with the next one, so a step may be of several.
        while len(gains := (loss[at] - loss[at + 1 :]) / np.arange(1, len(loss) - at)):
            if gains.max() < 1e-12:
                break
            stride = int(gains.argmax()) + 1
            at += stride
            steps.append((gains.max() / price, item, at, stride * price, stride * gains.max()))
    steps.sort(key=lambda step: -step[0])
    slopes, item, spares, cost, gain = np.array([(np.inf, -1, 0, 0, 0), *steps]).T
    availability = np.exp(gain.cumsum() - sum(loss[0] for loss in losses)).clip(max=1)
    whole = (own.astype(np.int64) for own in (item, spares))
    return BudgetCurve(cost.cumsum(), availability, *whole), slopes


def _within(
    budget: float, losses: list[Floats], prices: Floats, curve: BudgetCurve, slopes: Floats
) -> Ints:
    """From the curve's last point inside the budget, the best use of what is left over."""
    budget *= 1 + 1e-12
    inside, stock = int(np.searchsorted(curve.cost, budget, "right")), np.zeros(len(prices), int)
    np.maximum.at(stock, curve.item[1:inside], curve.spares[1:inside])
    if inside == len(curve.cost):
        return stock
    # At the next step's gain for money, no other stock of an item is better than its own. A better
    # purchase than this one must give up less, in those terms, than the money left over is worth.
    worth, left = slopes[inside], budget - curve.cost[inside - 1]
    choices = []
    for item, (loss, price) in enumerate(zip(losses, prices, strict=True)):
        cost = (np.arange(len(loss)) - stock[item]) * price
        given_up = (loss - loss[stock[item]] + worth * cost).clip(0)
        if len(near := np.flatnonzero(given_up < worth * left + 1e-15)) > 1:
            choices.append(
                (np.partition(given_up[near], 1)[1], item, near, cost[near], given_up[near])
            )
    spent, lost, best, trail = np.zeros(1), np.zeros(1), worth * left, []
    for least, item, near, cost, given_up in sorted(choices, key=lambda own: own[:2]):
        if least > best:
            break
        spent, lost = (np.add.outer(*own).ravel() for own in ((spent, cost), (lost, given_up)))
        best = min(best, (lost + worth * (left - spent))[spent <= left].min())
        order = np.flatnonzero(lost <= best + 1e-15)
        order = order[np.lexsort((lost[order], spent[order]))]
        loss = (lost - worth * spent)[order]
        order = order[loss < np.minimum.accumulate(np.append(np.inf, loss[:-1]))]
        if len(order) > _MOST_STATES:
            short = np.where(spent <= left, lost + worth * (left - spent), np.inf)[order]
            order = np.union1d(order[np.argsort(lost[order])[:_MOST_STATES]], order[short.argmin()])
        trail.append((item, near, order))
        spent, lost = spent[order], lost[order]
    state = int(np.where(spent <= left, lost - worth * spent, np.inf).argmin())
    for item, near, order in reversed(trail):
        state, choice = divmod(int(order[state]), len(near))
        stock[item] = near[choice]
    return stock
