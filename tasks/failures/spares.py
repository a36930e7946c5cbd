"""Spare units by site and month, and their best split with the depot."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl
from scipy.stats import binom

from tasks.failures.ageing import Ageing
from tasks.failures.depot import DepotPlan
from watchbill.errors import InputError
from watchbill.reliability.depot import LEVEL_WEIGHTS
from watchbill.reliability.depot_month import Month, mixed
from watchbill.reliability.played import APART, PlayedWork
from watchbill.settings.depot import Spares, by_month
from watchbill.stock import (
    SparesCurve,
    add_distributions,
    count_distribution,
    spare_level,
    spares_needed,
    split_spares,
)
from watchbill.stock.metric import MAX_SPARES, Pipelines
from watchbill.stock.played import MonthOfReturns, Returns
from watchbill.week import Floats, Ints, ratio

_CURVE_DOWN_TO = 1e-4  # backorders


@dataclass(frozen=True)
class _Choices:
    """One month's."""

    curve: SparesCurve
    away: Floats  # the distribution of the units that are not back at the depot
    found_away: Floats  # the same as a failure finds it, less its own unit
    alone: list[int]  # by site: its spares if the depot held none


def spares_tables(
    ageing: Ageing, plan: DepotPlan, as_given: bool = True
) -> dict[str, pl.DataFrame]:
    """Without `as_given`, the spares are chosen for the target even where a stock is given."""
    rules, sites, months = ageing.fleet.spares, ageing.sites, ageing.log.months()
    rules = rules if as_given else rules.model_copy(update={"stock": None})
    most_idle = _assets_by_site(ageing)
    stocks = by_month(rules.stock or (0,), len(months))
    levels, curves = [], []
    for n, own in enumerate(_choices(rules, plan, stocks)):
        curve = own.curve
        best = stocks[n] if rules.stock else curve.first_meeting(**target_of(rules))
        held = spare_level(own.away, int(curve.depot[best]))
        met = own.found_away[: held.stock].sum() if len(own.away) > 1 else 1.0
        # The depot owes a unit for each idle asset, and for each empty place on a site's shelf.
        most_owed = most_idle.sum() + curve.sites[best].sum()
        columns = {
            "site": [*sites, "depot"],
            "is_depot": [False] * len(sites) + [True],
            "spares": np.append(curve.sites[best], held.stock),
            "risk": np.append(curve.site_risk[best], held.risk),
            "fill_rate": np.append(curve.site_fill_rate[best], met).clip(0, 1),
            "backorders": np.append(
                curve.site_backorders[best].clip(max=most_idle),
                min(held.backorders, most_owed),
            ),
            "spares_alone": [*own.alone, None],
        }
        levels.append(pl.DataFrame({"month": n + 1, **columns}))
        shown = max(best + 1, int(np.count_nonzero(curve.backorders > _CURVE_DOWN_TO)))
        points = {
            "spares": np.arange(len(curve.depot)),
            "at_depot": curve.depot,
            "backorders": curve.backorders.clip(max=most_idle.sum()),
            "worst_risk": curve.site_risk.max(axis=1),
        }
        curves.append(pl.DataFrame({"month": n + 1, **points}).head(shown))
    tables = {"spares": levels, "spares_curve": curves}
    return {name: pl.concat(parts).join(months, on="month") for name, parts in tables.items()}


def _assets_by_site(ageing: Ageing) -> Floats:
    """The most failures that can wait for a spare. Infinite where the assets are not counted."""
    if not ageing.is_counted:
        return np.full(len(ageing.sites), np.inf)
    return ageing.by_site(ageing.column("copies"), ageing.site) * ageing.log.change.assets


def target_of(rules: Spares) -> dict[str, float]:
    return {"fill_rate": rules.fill_rate} if rules.fill_rate else {"risk": rules.risk}


def curve_to_target(
    rules: Spares, month: MonthOfReturns, at_least: int = 0
) -> tuple[SparesCurve, Pipelines]:
    """The month's curve, as far as it takes to meet the target at every site."""
    tail = (1 - rules.fill_rate if rules.fill_rate else rules.risk) / 10
    while True:
        # A site with a few failures in one burst can need more than the fleet's tail shows.
        curve, no_depot = month.curve(tail, at_least)
        if meets_target(rules, curve) or len(curve.depot) > MAX_SPARES:
            return curve, no_depot
        at_least = 2 * len(curve.depot)


def meets_target(rules: Spares, curve: SparesCurve) -> bool:
    if rules.fill_rate:
        return bool((curve.site_fill_rate.min(axis=1) >= rules.fill_rate).any())
    return bool((curve.site_risk.max(axis=1) <= rules.risk).any())


def played_months(
    workload: PlayedWork, months: list[Month], shipping: Floats
) -> Iterator[tuple[Returns, Floats, Ints]]:
    """For each month: the returns, the moments to count at, and the places of its failures."""
    units, back = workload.units, workload.back(months)
    failed, shelved = units.failed - units.origin, back - units.origin
    future = (units.origin // APART).astype(np.int64)
    for start, stop in pairwise(np.append(0, workload.lengths.cumsum())):
        # The requests that are unmet are the newest, and so no older than the oldest unit away.
        own, oldest = np.flatnonzero(failed < stop), np.full(units.futures, start - shipping.max())
        away = own[shelved[own] >= oldest[0]]
        np.minimum.at(oldest, future[away], failed[away])
        own = own[failed[own] >= oldest[future[own]]]
        returns = Returns(units.failed[own], units.site[own], np.sort(back[own]), shipping)
        yield returns, units.moments(start, stop), np.flatnonzero(failed[own] >= start)


def _choices(rules: Spares, plan: DepotPlan, stocks: list[int]) -> Iterator[_Choices]:
    workload = plan.work.workload
    if isinstance(workload, PlayedWork):
        each = played_months(workload, plan.months, plan.work.repairs.shipping)
        for own, stock in zip(each, stocks, strict=True):
            yield _counted(rules, MonthOfReturns(*own), stock)
    else:
        yield from (_by_formula(rules, plan, month, stock) for month, stock in enumerate(stocks))


def _counted(rules: Spares, month: MonthOfReturns, stock: int) -> _Choices:
    curve, no_depot = curve_to_target(rules, month, stock)
    gives = no_depot.fill if rules.fill_rate else no_depot.pmf.cumsum(axis=1)
    alone = (gives < (rules.fill_rate or 1 - rules.risk)).sum(axis=1).tolist()
    away, found = (np.bincount(own, minlength=1) for own in (month.away(), month.found_away() - 1))
    return _Choices(curve, away / away.sum(), ratio(found, found.sum()), alone)


def _by_formula(rules: Spares, plan: DepotPlan, n: int, stock: int) -> _Choices:
    work, month = plan.work, plan.months[n]
    rates = work.failures[:, n] / work.workload.lengths[n] * month.running
    shipping, on_road = work.repairs.shipping, work.transit.in_transit[:, n].sum() * month.running
    if month.levels:
        levels = zip(on_road * work.workload.levels(n), month.levels, strict=True)
        parts = [add_distributions(count_distribution(at), own.average) for at, own in levels]
        away = mixed(parts, LEVEL_WEIGHTS)
    else:
        away = add_distributions(count_distribution(on_road), month.average)
    split = partial(split_spares, rates, shipping, depot_pipeline=away, method=rules.method)
    try:
        if stock >= len((curve := split()).depot):
            curve = split(max_spares=stock)
    except InputError:
        raise InputError(
            f"Month {n + 1} has {work.failures[:, n].sum():,.0f} failures, and too many units away "
            "to plan spares for. Check the units of use, transit and repair_time, or split the "
            "fleet."
        ) from None
    pipelines = (
        add_distributions(count_distribution(own), _share_of(away, share))
        for own, share in zip(rates * shipping, ratio(rates, rates.sum()), strict=True)
    )
    alone = [spares_needed(own, **target_of(rules)).stock for own in pipelines]
    return _Choices(curve, away, away, alone)


def _share_of(pmf: Floats, share: float) -> Floats:
    """How many of the units are one site's, if each is with this chance."""
    if not share:
        return np.ones(1)
    totals = np.flatnonzero(pmf > 1e-14)
    return binom.pmf(np.arange(totals[-1] + 1)[:, None], totals, share) @ pmf[totals]
