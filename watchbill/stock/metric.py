"""The best split of spares between a depot and its sites (Sherbrooke's METRIC problem).

With the depot's stock fixed, each site's backorders are convex in its own stock, so handing out
spares by largest gain is exact. Over the depot's stock they are not, so every level is tried.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from watchbill.arguments import not_negative
from watchbill.errors import InputError, suggest
from watchbill.stock.arguments import distribution, exactly_one, probability, whole
from watchbill.stock.distributions import count_distribution, least_stock, mean_short
from watchbill.week import Floats, Ints, ratio

MAX_SPARES = 10_000
_AMPLE_RISK = 1e-6


@dataclass(frozen=True)
class SparesCurve:
    """Row n is the split of n spares that leaves the fewest backorders at the sites."""

    backorders: Floats  # mean failures waiting for a spare, all sites together
    depot: Ints
    sites: Ints  # [spares, site]
    site_backorders: Floats  # [spares, site]
    site_risk: Floats  # [spares, site]: share of the time that a failure is waiting
    site_fill_rate: Floats  # [spares, site]: share of failures met at once

    def first_meeting(
        self,
        *,
        risk: float | None = None,
        fill_rate: float | None = None,
        backorders: float | None = None,
    ) -> int:
        """The first row with this `risk` or `fill_rate` at every site, or `backorders` in all."""
        exactly_one(risk=risk, fill_rate=fill_rate, backorders=backorders)
        if risk is not None:
            met = self.site_risk.max(axis=1) <= probability("risk", risk)
        elif fill_rate is not None:
            met = self.site_fill_rate.min(axis=1) >= probability("fill_rate", fill_rate)
        else:
            assert backorders is not None
            met = self.backorders <= not_negative("backorders", backorders)
        if not met.any():
            raise InputError(f"No split of up to {len(met) - 1} spares meets that target. Ease it.")
        return int(np.argmax(met))


class Pipelines(NamedTuple):
    """The units that each site is owed, for one stock at the depot."""

    depot: int
    means: Floats
    pmf: Floats  # [site, units]
    fill: Floats  # [site, its stock]: the share of its failures met at once


def split_spares(
    rates: ArrayLike,
    shipping_time: ArrayLike,
    *,
    depot_time: float | None = None,
    depot_pipeline: ArrayLike | None = None,
    local_share: ArrayLike = 0.0,
    local_time: ArrayLike = 0.0,
    max_spares: int | None = None,
    method: Literal["exact", "metric"] = "exact",
) -> SparesCurve:
    """Least backorders for each total stock, up to `max_spares` or until they are negligible.

    Sites fail at `rates` and repair `local_share` of the units themselves, in `local_time`. For
    the rest, the depot sends a spare, first come first served, which takes `shipping_time`. A
    failed unit is on the depot's shelf after `depot_time`; or give `depot_pipeline`, the
    distribution of the units on their way to the depot, waiting there or in repair.

    "metric" takes each site's pipeline as Poisson, as textbooks do. That understates backorders,
    most of all behind a congested depot. "exact" shares the depot's backorders out binomially.
    """
    if method not in ("exact", "metric"):
        raise InputError(f'There is no method "{method}". {suggest(method, ("exact", "metric"))}')
    own, sent = _site_flows(rates, shipping_time, local_share, local_time)
    exactly_one(depot_time=depot_time, depot_pipeline=depot_pipeline)
    if depot_time is not None:
        depot_pipeline = count_distribution(sent.sum() * not_negative("depot_time", depot_time))
    assert depot_pipeline is not None
    depot = distribution("depot_pipeline", depot_pipeline)
    if not sent.any():
        depot = np.ones(1)  # whatever the depot holds, no site is waiting for it
    shares = ratio(sent, sent.sum())
    if max_spares is None:
        max_spares = least_stock(depot, _AMPLE_RISK) + sum(
            least_stock(count_distribution(mean), _AMPLE_RISK) + 1 for mean in own
        )
    if whole("max_spares", max_spares) > MAX_SPARES:
        raise InputError(
            f"A curve of {max_spares:,} spares is over the limit of {MAX_SPARES:,}. "
            "Check the units of the rates and times, or set a lower max_spares."
        )
    levels = _site_pipelines(depot, own, shares, int(max_spares), method == "exact")
    return best_splits(levels, len(own), int(max_spares))


def _site_flows(
    rates: ArrayLike, shipping_time: ArrayLike, local_share: ArrayLike, local_time: ArrayLike
) -> tuple[Floats, Floats]:
    """Each site's mean pipeline when the depot is never short, and its rate to the depot."""
    rate = np.atleast_1d(not_negative("rates", rates))
    if rate.ndim != 1 or not rate.size:
        raise InputError("rates needs one failure rate for each site.")
    given = {"shipping_time": shipping_time, "local_share": local_share, "local_time": local_time}
    for name, value in given.items():
        if np.shape(value) not in ((), rate.shape):
            raise InputError(f"{name} needs one value, or one for each of the {len(rate)} sites.")
    shipping, share, repair = (not_negative(name, value) for name, value in given.items())
    if (share > 1).any():
        raise InputError("local_share must be from 0 to 1: write 20 % as 0.2.")
    return rate * (share * repair + (1 - share) * shipping), rate * (1 - share)


def best_splits(levels: Iterable[Pipelines], count: int, most: int) -> SparesCurve:
    """For `count` sites. The levels come with the depot's stock falling from `most`."""
    sites = np.arange(count)
    least, at_depot = np.full(most + 1, np.inf), np.zeros(most + 1, np.int64)
    at_sites = np.zeros((most + 1, count), np.int64)
    short, risk, fill_rate = np.zeros((3, *at_sites.shape))
    for stock, means, pmf, fill in levels:
        gains = (1 - pmf.cumsum(axis=1)).clip(0, 1)  # of one more spare: P(pipeline > stock)
        order = np.argsort(-gains[:, :-1], axis=None, kind="stable")[: most - stock]
        takers = np.append(-1, order // (gains.shape[1] - 1))
        left = means[:, None] - (gains.cumsum(axis=1) - gains)
        totals = (means.sum() - np.append(0, gains[:, :-1].ravel()[order].cumsum())).clip(0)
        better = np.flatnonzero(totals <= least[stock : stock + len(totals)])
        rows, split = stock + better, (takers[:, None] == sites).cumsum(axis=0)[better]
        least[rows], at_depot[rows], at_sites[rows] = totals[better], stock, split
        short[rows], risk[rows] = left[sites, split].clip(0), gains[sites, split]
        fill_rate[rows] = fill[sites, split]
    return SparesCurve(least, at_depot, at_sites, short, risk, fill_rate)


def _site_pipelines(
    depot: Floats, own: Floats, shares: Floats, most: int, exact: bool
) -> Iterator[Pipelines]:
    """For each depot stock from `most` down."""
    worst = (own + shares * len(depot)).max()
    units = np.arange(min(most, int(worst + 9 * np.sqrt(worst)) + 20) + 2)
    owed, covered = mean_short(depot, np.arange(most + 1)), depot.cumsum()
    alone, share = _poisson(own, units), shares[:, None]
    waiting = np.zeros_like(alone)  # the part of each distribution in which the depot is short
    for stock in range(max(most, len(depot) - 1), -1, -1):
        if exact and stock + 1 < len(depot):
            # One spare fewer is one backorder more, and it is a site's with that site's share.
            before = waiting + depot[stock + 1] * alone
            waiting = before * (1 - share)
            waiting[:, 1:] += before[:, :-1] * share
        if stock <= most:
            means, enough = own + shares * owed[stock], covered[min(stock, len(depot) - 1)]
            pmf = waiting + enough * alone if exact else _poisson(means, units)
            fill = (pmf.cumsum(axis=1) - pmf).clip(0, 1)
            # Where shipping takes no time, the depot's shelf is as good as the site's own.
            on_shelf = covered[min(stock, len(depot)) - 1] if stock else 0.0
            fill[:, 0] = (own == 0) * np.where(shares > 0, on_shelf, 1.0)
            yield Pipelines(stock, means, pmf, fill)


def _poisson(means: Floats, units: Ints) -> Floats:
    return np.exp(xlogy(units, means[:, None]) - means[:, None] - gammaln(units + 1))
