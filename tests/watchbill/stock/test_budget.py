"""Many items under one budget, against brute force."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import binom, poisson

from watchbill import InputError
from watchbill.stock import RepairableItem, spend_on_spares

ASSETS, MOST, UNITS = 12, 9, np.arange(60)


def backorders(item, depot, sites):
    """A site is owed a Poisson number on the road, and its binomial share of the depot's debts."""
    rates = np.array(item.rates)
    debts = np.bincount(
        (UNITS - depot).clip(0), poisson.pmf(UNITS, rates.sum() * item.depot_time), 60
    )
    total = 0
    for rate, stock in zip(rates, sites, strict=True):
        share = binom.pmf(UNITS[:, None], UNITS, rate / rates.sum()) @ debts
        owed = np.convolve(share, poisson.pmf(UNITS, rate * item.shipping_time))[:60]
        total += owed @ (UNITS - stock).clip(0)
    return total


@pytest.mark.parametrize("seed", range(3))
def test_the_purchase_and_the_curve_are_the_best_that_brute_force_finds(seed):
    random = np.random.default_rng(seed)
    items = [
        RepairableItem(
            name, int(random.integers(4, 14)), random.uniform(1, 9, 2), 0.04, 0.12, per_asset=n
        )
        for name, n in (("pump", 1), ("valve", 2), ("seal", 1))
    ]
    shares = []
    for item in items:
        least = np.full(MOST + 1, np.inf)
        for depot, *sites in filter(lambda own: sum(own) <= MOST, product(range(6), repeat=3)):
            total = depot + sum(sites)
            least[total] = min(least[total], backorders(item, depot, sites))
        shares.append((1 - least / ASSETS / item.per_asset) ** item.per_asset)
    stocks = np.array(list(product(range(MOST + 1), repeat=3)))
    costs = stocks @ [item.price for item in items]
    available = np.prod([own[stocks[:, n]] for n, own in enumerate(shares)], axis=0)
    most = MOST * min(item.price for item in items)
    for budget in range(14, most + 1, 3):
        found = spend_on_spares(items, ASSETS, budget)
        assert found.cost <= budget
        assert found.availability == pytest.approx(available[costs <= budget].max(), abs=1e-9)
        own = [backorders(*split) for split in zip(items, found.depot, found.sites, strict=True)]
        assert found.backorders == pytest.approx(own, abs=1e-9)
    curve = found.curve
    inside = curve.cost <= most
    best = [available[costs <= cost].max() for cost in curve.cost[inside]]
    assert len(best) > 3 and curve.availability[inside] == pytest.approx(best, abs=1e-9)


def test_more_backorders_than_assets_still_get_spares_first():
    found = spend_on_spares([RepairableItem("pump", 1, [100], 0.1, 0.3)], 5, 45)
    assert found.cost == 45 and found.curve.availability[0] == 0 < 0.8 < found.availability < 1


@pytest.mark.parametrize(
    ("price", "budget", "said"),
    [
        (0, 10, '"pump": It needs a price above zero'),
        (None, 10, "needs a price"),
        (-3, 10, "needs a price"),
        (50, 10, 'buys nothing: the cheapest item, "pump", costs 50'),
        (5, -1, "budget must be a number, zero or more"),
    ],
)
def test_what_cannot_be_bought_says_why(price, budget, said):
    with pytest.raises(InputError, match=said):
        spend_on_spares([RepairableItem("pump", price, [2], 0.1, 0.1)], 5, budget)
