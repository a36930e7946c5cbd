from dataclasses import astuple
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from watchbill import InputError, stock

PRICES = [(0, 10), (300, 9.8), (1500, 9.4)]


@pytest.mark.parametrize("on_average", [False, True])
def test_lots_under_a_limit_are_a_general_optimisers(on_average):
    demand, ordering, holding, size = np.array(
        [[1850, 1150, 800], [100, 150, 50], [12, 88, 21], [50, 350, 85.0]]
    )
    found = stock.orders_under_limit(demand, ordering, holding, size, 12_000, on_average=on_average)
    room = {"type": "ineq", "fun": lambda lots: 12 - lots @ size / 1000 / (1 + on_average)}
    best = minimize(
        lambda lots: (demand * ordering / lots + holding * lots / 2).sum() / 1000,
        [20.0] * 3,
        constraints=room,
        bounds=[(1, None)] * 3,
        tol=1e-12,
    )
    assert found.quantity == pytest.approx(best.x, rel=1e-3) and found.used.sum() == pytest.approx(
        12_000
    )
    more = stock.orders_under_limit(demand, ordering, holding, size, 12_001, on_average=on_average)
    assert found.cost.sum() - more.cost.sum() == pytest.approx(found.shadow_price, rel=1e-3)


def test_a_limit_that_does_not_bind_gives_the_economic_order():
    found = stock.orders_under_limit(1200, 15, 5, 1, 1e6)
    assert (found.quantity[0], found.shadow_price) == pytest.approx((84.9, 0), abs=0.05)


@pytest.mark.parametrize("demand", [200, 2000, 30_000])
@pytest.mark.parametrize("kind", ["all_units", "incremental"])
def test_a_discounted_order_is_the_cheapest_of_all_quantities(demand, kind):
    lots = np.arange(1, 20_000)
    price = np.select([lots >= 1500, lots >= 300], [9.4, 9.8], 10.0)
    if kind == "incremental":
        price = np.select([lots > 1500, lots > 300], [9.4, 9.8], 10.0).cumsum() / lots
    costs = demand * price + demand * 60 / lots + (0.3 + 0.2 * price) * lots / 2
    found = stock.discounted_order(
        demand, 60, PRICES, holding_cost=0.3, holding_rate=0.2, discount=kind
    )
    assert found.quantity == pytest.approx(lots[costs.argmin()], abs=1)
    assert found.total_cost == pytest.approx(costs.min(), rel=1e-6)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: stock.discounted_order(9, -1, PRICES, holding_cost=1), "order_cost must be"),
        (lambda: stock.discounted_order(9, 1, [(0, 5), (9, 6)], holding_cost=1), "none above"),
        (lambda: stock.discounted_order(9, 1, [(0, 0)], holding_cost=1), "a price must be"),
        (lambda: stock.discounted_order(9, 1, PRICES), "free storage"),
        (lambda: stock.orders_under_limit([1, 2], [1, 2, 3], 1, 1, 5), "one for each product"),
        (lambda: stock.orders_under_limit(1, 1, -1, 1, 5), "holding_cost must be"),
        (lambda: stock.orders_under_limit(1, 1, 1, 1, 0), "limit must be"),
    ],
)
def test_nonsense_is_named(call, said):
    with pytest.raises(InputError, match=said):
        call()


def test_normal_demand_below_zero_is_no_demand():
    found = stock.newsvendor_normal(1, 2, 1, 1)
    assert (found.stock, found.cost) == pytest.approx((1, 1.20018), abs=1e-5)
    none = stock.newsvendor_normal(1, 20, 9, 1)
    demand = np.random.default_rng(0).normal(1, 20, 1_000_000).clip(0)
    assert (none.stock, none.cost) == pytest.approx((0, demand.mean()), rel=5e-3)


@pytest.mark.parametrize(("mean", "spread"), list(product([1e-6, 0.3, 400], [1, 60])))
def test_no_formula_gives_a_negative_stock_or_cost_at_the_edges(mean, spread):
    law = stock.count_distribution(mean, mean * spread)
    for held, short in product([1e-3, 1, 1e3], repeat=2):
        for once in (
            stock.newsvendor(law, held, short),
            stock.random_demand_stock(law, held, short),
            stock.newsvendor_normal(mean, 10 * spread, held, short),
        ):
            assert once.stock >= 0 and 0 <= once.cost < np.inf and 0 <= once.risk <= 1
        bins = stock.reorder_point(mean, 1, 0.1, held, shortage_cost=short, dispersion=spread)
        # A reorder point below zero is an order that waits for backorders. It always clears them.
        assert bins.reorder_point + bins.quantity >= 0 and bins.cost >= 0
        assert 0 <= bins.fill_rate <= 1 and 0 <= bins.risk <= 1
        cycle = stock.periodic_review(law, held, shortage_cost=short)
        assert cycle.order_up_to >= 0 and cycle.cost >= 0 and 0 <= cycle.risk <= 1 + 1e-12
        assert min(astuple(stock.economic_order(mean, 1, held, shortage_cost=short))) >= 0
    assert min(astuple(stock.spares_needed(law, risk=0.999))) >= 0


def test_with_no_shipping_time_the_depots_shelf_meets_a_failure_at_once():
    curve = stock.split_spares([2.0, 1.0], 0, depot_time=1, max_spares=4)
    assert (curve.depot[4], *curve.site_fill_rate[4]) == pytest.approx((4, 0.647232, 0.647232))
