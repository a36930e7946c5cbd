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
    base_means, to_depot = _site_flows(rates, shipping_time, local_share, local_time)
    exactly_one(depot_time=depot_time, depot_pipeline=depot_pipeline)
    if depot_time is not None:
        depot_pipeline = count_distribution(to_depot.sum() * not_negative("depot_time", depot_time))
    assert depot_pipeline is not None
    depot = distribution("depot_pipeline", depot_pipeline)
    if not to_depot.any():
        depot = np.ones(1)  # whatever the depot holds, no site is waiting for it
    shares = ratio(to_depot, to_depot.sum())
    if max_spares is None:
        max_spares = least_stock(depot, _AMPLE_RISK) + sum(
            least_stock(count_distribution(mean), _AMPLE_RISK) + 1 for mean in base_means
        )
    if whole("max_spares", max_spares) > MAX_SPARES:
        raise InputError(
            f"A curve of {max_spares:,} spares is over the limit of {MAX_SPARES:,}. "
            "Check the units of the rates and times, or set a lower max_spares."
        )
    levels = _site_pipelines(depot, base_means, shares, int(max_spares), exact=method == "exact")
    return best_splits(levels, len(base_means), int(max_spares))


def _site_flows(
    rates: ArrayLike, shipping_time: ArrayLike, local_share: ArrayLike, local_time: ArrayLike
) -> tuple[Floats, Floats]:
    """Each site's mean pipeline when the depot is never short, and its rate to the depot."""
    rate = np.atleast_1d(not_negative("rates", rates))
    if rate.ndim != 1 or not rate.size:
        raise InputError("rates needs one failure rate for each site.")
    by_site = {"shipping_time": shipping_time, "local_share": local_share, "local_time": local_time}
    for name, value in by_site.items():
        if np.shape(value) not in ((), rate.shape):
            raise InputError(f"{name} needs one value, or one for each of the {len(rate)} sites.")
    shipping, share, repair = (not_negative(name, value) for name, value in by_site.items())
    if (share > 1).any():
        raise InputError("local_share must be from 0 to 1: write 20 % as 0.2.")
    return rate * (share * repair + (1 - share) * shipping), rate * (1 - share)


def best_splits(levels: Iterable[Pipelines], site_count: int, most: int) -> SparesCurve:
    """The split with the fewest backorders for each total stock from 0 to `most`.

    `levels` has the sites' pipelines for each stock at the depot, falling from `most`. At each, the
    other spares go one by one to the site where they remove the most backorders.
    """
    sites, shape = np.arange(site_count), (most + 1, site_count)
    best = SparesCurve(
        backorders=np.full(most + 1, np.inf),
        depot=np.zeros(most + 1, np.int64),
        sites=np.zeros(shape, np.int64),
        site_backorders=np.zeros(shape),
        site_risk=np.zeros(shape),
        site_fill_rate=np.zeros(shape),
    )
    for at_depot, means, pmf, fill in levels:
        # By [site, its stock]. One more spare removes P(pipeline > stock) backorders.
        risk = (1 - pmf.cumsum(axis=1)).clip(0, 1)
        backorders = means[:, None] - (risk.cumsum(axis=1) - risk)
        gains = risk[:, :-1]
        order = np.argsort(-gains, axis=None, kind="stable")[: most - at_depot]
        # By the number of spares handed out, from 0: who took the last, and the backorders left.
        takers = np.append(-1, order // gains.shape[1])
        totals = (means.sum() - np.append(0, gains.ravel()[order].cumsum())).clip(0)
        better = np.flatnonzero(totals <= best.backorders[at_depot : at_depot + len(totals)])
        split = (takers[:, None] == sites).cumsum(axis=0)[better]
        rows = at_depot + better
        best.backorders[rows] = totals[better]
        best.depot[rows] = at_depot
        best.sites[rows] = split
        best.site_backorders[rows] = backorders[sites, split].clip(0)
        best.site_risk[rows] = risk[sites, split]
        best.site_fill_rate[rows] = fill[sites, split]
    return best


def _site_pipelines(
    depot: Floats, base_means: Floats, shares: Floats, most: int, exact: bool
) -> Iterator[Pipelines]:
    """The units that each site is owed, for each stock at the depot from `most` down to 0.

    A site is owed a Poisson number with its mean in `base_means`, plus its share of the depot's
    backorders. `depot` is the distribution of the depot's own pipeline. If `exact`, the backorders
    are shared out binomially; otherwise each site's sum is taken to be Poisson.
    """
    # The tables stop some nine standard deviations above the largest mean that a site can have.
    worst = (base_means + shares * len(depot)).max()
    units = np.arange(min(most, int(worst + 9 * np.sqrt(worst)) + 20) + 2)
    depot_backorders = mean_short(depot, np.arange(most + 1))
    depot_cdf = depot.cumsum()
    base_pmf, share = _poisson(base_means, units), shares[:, None]
    while_short = np.zeros_like(base_pmf)  # the part of each pmf in which the depot is short
    for stock in range(max(most, len(depot) - 1), -1, -1):
        if exact and stock + 1 < len(depot):
            # One spare fewer is one backorder more, and it is a site's with that site's share.
            before = while_short + depot[stock + 1] * base_pmf
            while_short = before * (1 - share)
            while_short[:, 1:] += before[:, :-1] * share
        if stock <= most:
            means = base_means + shares * depot_backorders[stock]
            p_depot_copes = depot_cdf[min(stock, len(depot) - 1)]
            pmf = while_short + p_depot_copes * base_pmf if exact else _poisson(means, units)
            fill = (pmf.cumsum(axis=1) - pmf).clip(0, 1)
            # A site with no stock meets a failure at once only if shipping takes no time and the
            # depot has a spare on its shelf.
            on_shelf = depot_cdf[min(stock, len(depot)) - 1] if stock else 0.0
            fill[:, 0] = (base_means == 0) * np.where(shares > 0, on_shelf, 1.0)
            yield Pipelines(stock, means, pmf, fill)


def _poisson(means: Floats, units: Ints) -> Floats:
    """Poisson probabilities, by [mean, units]."""
    return np.exp(xlogy(units, means[:, None]) - means[:, None] - gammaln(units + 1))
