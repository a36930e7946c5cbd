"""Spares for repairable parts, and ordering policies for parts that are used up.

A distribution is an array of the probabilities of 0, 1, 2, ... units. Rates, times and costs per
unit of time may be in any unit, as long as it is the same one.
"""

from watchbill.stock.budget import BudgetCurve, RepairableItem, SparesBudget, spend_on_spares
from watchbill.stock.distributions import add_distributions, count_distribution
from watchbill.stock.eoq import EconomicOrder, economic_order
from watchbill.stock.lots import (
    DiscountedOrder,
    LimitedOrders,
    discounted_order,
    orders_under_limit,
)
from watchbill.stock.metric import SparesCurve, split_spares
from watchbill.stock.periodic import PeriodicPolicy, periodic_review
from watchbill.stock.reorder import ReorderPolicy, reorder_point
from watchbill.stock.single_period import (
    PeriodStock,
    implied_shortage_cost,
    newsvendor,
    newsvendor_normal,
    random_demand_stock,
)
from watchbill.stock.spares import SpareLevel, spare_level, spares_needed

__all__ = [
    "BudgetCurve",
    "DiscountedOrder",
    "EconomicOrder",
    "LimitedOrders",
    "PeriodStock",
    "PeriodicPolicy",
    "ReorderPolicy",
    "RepairableItem",
    "SpareLevel",
    "SparesBudget",
    "SparesCurve",
    "add_distributions",
    "count_distribution",
    "discounted_order",
    "economic_order",
    "implied_shortage_cost",
    "newsvendor",
    "newsvendor_normal",
    "orders_under_limit",
    "periodic_review",
    "random_demand_stock",
    "reorder_point",
    "spare_level",
    "spares_needed",
    "spend_on_spares",
    "split_spares",
]
