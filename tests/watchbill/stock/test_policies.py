"""Published values: Kaufmann; Snyder and Shen; Zheng and Federgruen."""

import math

import numpy as np
import pytest
from scipy import stats

from watchbill import InputError
from watchbill.stock import (
    count_distribution,
    economic_order,
    implied_shortage_cost,
    newsvendor,
    newsvendor_normal,
    periodic_review,
    random_demand_stock,
    reorder_point,
)

CRANE_PARTS = [0.1, 0.2, 0.2, 0.3, 0.1, 0.1]


def test_kaufmanns_lot_size():
    order = economic_order(120_000, 30_000, 0.35, span=360)
    assert order.quantity == pytest.approx(7559.3, abs=0.05)
    assert order.cycle == pytest.approx(22.68, abs=0.005)
    assert order.cost == pytest.approx(952_470, abs=0.5)


@pytest.mark.parametrize("storage", [{"holding_cost": 5}, {"holding_rate": 0.25}])
def test_storage_as_a_cost_or_a_share_of_the_price(storage):
    order = economic_order(1200, 15, price=20, **storage)
    assert (order.quantity, order.cost) == pytest.approx((84.9, 424.3), abs=0.05)
    assert order.cycle == pytest.approx(0.0707, abs=5e-5)
    assert order.purchase_cost == 24_000


def test_lot_size_with_backorders():
    order = economic_order(1300, 8, 0.225, shortage_cost=5)
    assert (order.quantity, order.cost) == pytest.approx((310.812555, 66.921364), abs=5e-7)
    waiting = (0.225 * order.max_stock**2 + 5 * order.max_backorders**2) / (2 * order.quantity)
    assert 8 * order.orders + waiting == pytest.approx(order.cost)


def test_kaufmanns_crane_parts():
    best = random_demand_stock(CRANE_PARTS, 100, 2000)
    assert best.costs == pytest.approx([2400, 1077.25, 479, 290.25, 301, 380])
    assert (best.stock, best.cost, best.risk) == pytest.approx((3, 290.25, 0.2))


def test_normal_newsvendor():
    best = newsvendor_normal(50, 8, 0.18, 0.70)
    assert (best.stock, best.cost) == pytest.approx((56.603956, 1.997605), abs=5e-7)
    assert newsvendor_normal(1, 8, 10, 1).stock == 0


def test_newsvendor_on_paper():
    best = newsvendor(CRANE_PARTS, 1, 3)
    assert best.costs == pytest.approx([7.2, 4.6, 2.8, 1.8, 2.0, 2.6])
    assert (best.stock, best.cost) == pytest.approx((3, 1.8))


@pytest.mark.parametrize(
    ("model", "choose"), [("random_demand", random_demand_stock), ("newsvendor", newsvendor)]
)
def test_the_implied_shortage_costs_are_where_the_best_stock_changes(model, choose):
    for stock in range(1, 5):
        low, high = implied_shortage_cost(CRANE_PARTS, stock, 100, model=model)
        costs = (low * 0.999, low * 1.001, high * 0.999, high * 1.001)
        chosen = [choose(CRANE_PARTS, 100, cost).stock for cost in costs]
        assert chosen == [stock - 1, stock, stock, stock + 1]
    assert implied_shortage_cost(CRANE_PARTS, 0, 100, model=model)[0] == 0
    assert implied_shortage_cost(CRANE_PARTS, 5, 100, model=model)[1] == math.inf


@pytest.mark.parametrize(
    ("mean", "low", "high", "cost"),
    [(10, 6, 40, 35.022), (21, 15, 65, 50.406), (64, 55, 74, 78.402)],
)
def test_zheng_and_federgruens_policies(mean, low, high, cost):
    policy = periodic_review(count_distribution(mean), 1, shortage_cost=9, order_cost=64)
    assert (policy.reorder_point, policy.order_up_to) == (low, high)
    assert policy.cost == pytest.approx(cost, abs=5e-4)


def test_free_orders_make_each_period_a_newsvendor():
    policy = periodic_review(CRANE_PARTS, 1, shortage_cost=3)
    assert (policy.reorder_point, policy.order_up_to) == (2, 3)
    assert (policy.cost, policy.risk, policy.orders) == pytest.approx((1.8, 0.2, 0.9))


def test_the_level_for_a_risk_covers_the_period_and_the_lead_time():
    policy = periodic_review(count_distribution(6), 1, risk=0.05, lead_demand=count_distribution(9))
    assert policy.order_up_to == stats.poisson.ppf(0.95, 15)


def test_periodic_review_with_a_lead_time_against_a_simulated_store():
    policy = periodic_review(
        count_distribution(4), 1, shortage_cost=9, order_cost=30, lead_demand=count_distribution(8)
    )
    stock, coming, periods = policy.order_up_to, [0, 0], []
    for demand in np.random.default_rng(1).poisson(4, 100_000).tolist():
        position = stock + sum(coming)
        order = policy.order_up_to - position if position <= policy.reorder_point else 0
        coming.append(order)
        stock += coming.pop(0) - demand
        periods.append((30 * (order > 0) + max(stock, -9 * stock), stock < 0, order > 0))
    expected = (policy.cost, policy.risk, policy.orders)
    assert np.mean(periods, axis=0) == pytest.approx(expected, rel=0.03)


def test_published_reorder_point():
    policy = reorder_point(1.5, 2, 100, 20, shortage_cost=150)
    assert (policy.reorder_point, policy.quantity) == (3, 5)
    assert policy.cost == pytest.approx(107.923581, abs=5e-7)
    assert policy.fill_rate == pytest.approx(stats.poisson.cdf(np.arange(3, 8), 3).mean())


@pytest.mark.parametrize(("order", "shortage"), [(0, 9), (1, 30), (40, 0.5), (40, 9)])
def test_no_reorder_policy_is_cheaper(order, shortage):
    units = np.arange(300)
    net = np.arange(-60, 100)[:, None] - units
    costs = np.maximum(net, -shortage * net) @ stats.nbinom.pmf(units, 6, 1 / 3)
    least = min(
        (4 * order + costs[first : first + size].sum()) / size
        for first in range(90)
        for size in range(1, 70)
    )
    policy = reorder_point(4, 3, order, 1, shortage_cost=shortage, dispersion=3)
    assert policy.cost == pytest.approx(least)


def test_two_bins_for_a_risk():
    policy = reorder_point(1200, 0.02, 15, 5, risk=0.01)
    assert (policy.reorder_point, policy.quantity) == (stats.poisson.ppf(0.99, 24), 85)
    assert policy.risk == pytest.approx(stats.poisson.sf(policy.reorder_point, 24))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: economic_order(0, 1, 1), "demand must be"),
        (lambda: economic_order(1, 1), "free storage"),
        (lambda: economic_order(1, 1, 1, holding_rate=0.2), "give the price"),
        (lambda: economic_order(1e300, 1e300, 1), "units"),
        (lambda: newsvendor(CRANE_PARTS, 0, 1), "overage_cost"),
        (lambda: newsvendor_normal(5, 1, 1e-20, 1), "too far apart"),
        (lambda: implied_shortage_cost(CRANE_PARTS, 6, 1), "never exceeds 5"),
        (lambda: periodic_review([1.0], 1, risk=0.1), "no demand"),
        (lambda: periodic_review(CRANE_PARTS, 1), "exactly one"),
        (lambda: reorder_point(1, 1, 1, 1, risk=0.1, dispersion=0.5), "1 or more"),
        (lambda: reorder_point(1, 1, 1e20, 1, shortage_cost=1), "limit"),
    ],
)
def test_nonsense_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
