"""Spares for repairable parts, and ordering policies for parts that are used up.

A distribution is an array of the probabilities of 0, 1, 2, ... units. Rates, times and costs per
unit of time may be in any unit, as long as it is the same one.
"""

from watchbill.stock.distributions import add_distributions, count_distribution
from watchbill.stock.eoq import EconomicOrder, economic_order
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
    "EconomicOrder",
    "PeriodStock",
    "PeriodicPolicy",
    "ReorderPolicy",
    "SpareLevel",
    "SparesCurve",
    "add_distributions",
    "count_distribution",
    "economic_order",
    "implied_shortage_cost",
    "newsvendor",
    "newsvendor_normal",
    "periodic_review",
    "random_demand_stock",
    "reorder_point",
    "spare_level",
    "spares_needed",
    "split_spares",
]
