"""Spares for one location that sends each failed unit off and gets one back.

Its pipeline is the number of units away: in transit, waiting or in repair.
"""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from watchbill.stock.arguments import distribution, exactly_one, probability, whole
from watchbill.stock.distributions import least_stock, mean_left, mean_short, stockout_risk


@dataclass(frozen=True)
class SpareLevel:
    """What a number of spares delivers."""

    stock: int
    risk: float  # share of the time that some failure is waiting for a spare
    fill_rate: float  # share of failures met from the shelf, if they come one at a time
    backorders: float  # mean failures waiting for a spare
    on_hand: float  # mean spares on the shelf


def spare_level(pipeline: ArrayLike, stock: int) -> SpareLevel:
    """Judge `stock` spares against the distribution of the pipeline."""
    pmf, stock = distribution("pipeline", pipeline), whole("stock", stock)
    return SpareLevel(
        stock=stock,
        risk=float(stockout_risk(pmf, stock)),
        fill_rate=1 - float(stockout_risk(pmf, stock - 1)) if len(pmf) > 1 else 1.0,
        backorders=float(mean_short(pmf, stock)),
        on_hand=float(mean_left(pmf, stock)),
    )


def spares_needed(
    pipeline: ArrayLike, *, risk: float | None = None, fill_rate: float | None = None
) -> SpareLevel:
    """The fewest spares with at most this stock-out `risk`, or at least this `fill_rate`."""
    pmf = distribution("pipeline", pipeline)
    exactly_one(risk=risk, fill_rate=fill_rate)
    if risk is not None:
        return spare_level(pmf, least_stock(pmf, probability("risk", risk)))
    assert fill_rate is not None
    stock = least_stock(pmf, 1 - probability("fill_rate", fill_rate))
    if len(pmf) > 1:  # a failure needs one spare more than those away, unless none ever is
        stock += 1
    return spare_level(pmf, stock)
