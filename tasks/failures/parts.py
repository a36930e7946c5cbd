"""Ordering policies for the parts that repairs use up. Rates and costs are by the year."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from tasks.failures.fit import Fitted
from watchbill import stock
from watchbill.errors import InputError
from watchbill.reliability.calendar import YEAR_DAYS
from watchbill.settings.depot import Part
from watchbill.week import Floats

_YEAR = timedelta(YEAR_DAYS)
_AMOUNTS = ("reorder_point", "order_quantity", "order_up_to")


@dataclass(frozen=True)
class _Demand:
    """A part's demand: its mean in a year, and its variance over its mean."""

    rate: float
    dispersion: float

    def over(self, years: float) -> Floats:
        """The distribution of the demand in so many years."""
        return stock.count_distribution(self.rate * years, self.rate * years * self.dispersion)


def stock_table(parts: tuple[Part, ...], forecast: pl.DataFrame, fitted: Fitted) -> pl.DataFrame:
    """A row for each part, with its ordering policy for the first year of the forecast."""
    first_year = forecast.filter(pl.col("month") <= 12)
    by_site = first_year.group_by("site").agg(pl.col("failures", "days").sum()).sort("site")
    failures = by_site["failures"].to_numpy()
    if not failures.any():
        return pl.DataFrame()
    rate = failures.sum() / by_site["days"][0] * YEAR_DAYS
    dispersion = float(np.average(fitted.dispersion, weights=failures))
    rows = []
    for part in parts:
        # Over one part a failure, demand is counted in kits of that many. Under one, only that
        # share of the failures needs the part, which also thins their bursts.
        kit, share = max(1.0, part.per_failure), min(1.0, part.per_failure)
        demand = _Demand(rate * share, max(1.0, 1 + share * (dispersion - 1)))
        try:
            policy = _policy(part, demand, kit)
        except InputError as error:
            raise InputError(f'parts, "{part.name}": {error}') from None
        amounts = {name: policy[name] * kit if name in policy else None for name in _AMOUNTS}
        row = {
            "part": part.name,
            "policy": part.policy,
            "demand_per_year": rate * part.per_failure,
            "risk": None,
        }
        rows.append({**row, **policy, **amounts})
    return pl.DataFrame(rows, infer_schema_length=None)


def _policy(part: Part, demand: _Demand, kit: float) -> dict[str, float]:
    """The figures of a part's policy, by column. Demand and amounts are in kits of `kit` parts."""
    holding = kit * (part.holding_cost + part.price * part.holding_rate)
    shortage = kit * part.shortage_cost if part.shortage_cost else None
    risk = None if shortage else part.risk
    lead, review = part.lead_time / _YEAR, part.review / _YEAR
    if part.policy == "eoq":
        order = stock.economic_order(demand.rate, part.order_cost, holding, shortage_cost=shortage)
        point = demand.rate * lead - order.max_backorders
        return {
            "reorder_point": point,
            "order_quantity": order.quantity,
            "cost_per_year": order.cost,
        }
    if part.policy == "reorder_point":
        bins = stock.reorder_point(
            demand.rate,
            lead,
            part.order_cost,
            holding,
            shortage_cost=shortage,
            risk=risk,
            dispersion=demand.dispersion,
        )
        amounts = {"reorder_point": bins.reorder_point, "order_quantity": bins.quantity}
        return {**amounts, "risk": bins.risk, "cost_per_year": bins.cost}
    if part.policy == "periodic":
        cycle = stock.periodic_review(
            demand.over(review),
            holding * review,
            shortage_cost=shortage * review if shortage else None,
            risk=risk,
            order_cost=part.order_cost,
            lead_demand=demand.over(lead),
        )
        amounts = {"reorder_point": cycle.reorder_point, "order_up_to": cycle.order_up_to}
        return {**amounts, "risk": cycle.risk, "cost_per_year": cycle.cost / review}
    # The single-period policies remain, for which the settings require a shortage cost.
    assert shortage
    model = stock.newsvendor if part.policy == "newsvendor" else stock.random_demand_stock
    once = model(demand.over(review), holding * review, shortage * review)
    cost = (once.cost + part.order_cost) / review
    return {"order_up_to": once.stock, "risk": once.risk, "cost_per_year": cost}
