"""Who does the depot's work: permanent repairers, overtime, an added shift or a subcontractor."""

import numpy as np
import polars as pl

from tasks.failures.ageing import Ageing
from watchbill.reliability import CapacityMix, DepotMonths, cheapest_capacity
from watchbill.settings.depot import Depot
from watchbill.week import Floats, ratio


def mix_of(rules: Depot, depot: DepotMonths, days: Floats) -> CapacityMix | None:
    """The cheapest way to staff months of so many `days`. None where no costs are given."""
    if not rules.cost:
        return None
    hours, repairs = _per_repairer(rules, depot, days)
    # Each source becomes (cost, limit) in a repairer's months of work; (0, 0) rules it out.
    overtime, shift, sent = rules.overtime, rules.added_shift, rules.subcontract
    return cheapest_capacity(
        depot.repairers,
        rules.cost,
        overtime=(overtime.cost * hours, overtime.limit / rules.hours_per_week)
        if overtime
        else (0, 0),
        added_shift=(shift.cost, shift.limit) if shift else (0, 0),
        subcontract=(sent.cost * repairs, ratio(np.array(sent.limit), repairs)) if sent else (0, 0),
        employed=rules.employed or 0,
        kept_months=rules.kept_months,
        max_permanent=rules.max_repairers,
    )


def capacity_table(ageing: Ageing, depot: DepotMonths, mix: CapacityMix) -> pl.DataFrame:
    """A row for each month, with the mix of capacity in people, hours and repairs."""
    rules = ageing.fleet.depot
    hours, repairs = _per_repairer(rules, depot, np.diff(ageing.log.month_edges))
    return ageing.log.months().with_columns(
        permanent=mix.permanent,
        hired=np.diff(mix.permanent, prepend=rules.employed or 0),
        overtime_hours=(mix.overtime * hours).round(1),
        added_shift=mix.added_shift,
        subcontracted=(mix.subcontracted * repairs).round(1),
        cost=mix.cost.round(2),
    )


def _per_repairer(rules: Depot, depot: DepotMonths, days: Floats) -> tuple[Floats, Floats]:
    """One repairer's hours, and number of repairs, in each month of so many `days`."""
    return rules.hours_per_week * days / 7, depot.arrivals / depot.repairers
