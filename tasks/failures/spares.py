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
from watchbill.reliability.depot_month import Month, mixture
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
    """What each number of spares would give in one month."""

    curve: SparesCurve
    away: Floats  # the distribution of the units that are not back at the depot
    away_at_failures: Floats  # that distribution as a failure finds it, without its own unit
    alone: list[int]  # by site: its spares if the depot held none


def spares_tables(
    ageing: Ageing, plan: DepotPlan, as_given: bool = True
) -> dict[str, pl.DataFrame]:
    """The tables of each month's spares by site, and of its backorders against the total stock.

    The total is the stock in the settings, if there is one and `as_given` is true. Otherwise it is
    the fewest that meet the target.
    """
    rules = ageing.fleet.spares
    if not as_given:
        rules = rules.model_copy(update={"stock": None})
    months = ageing.log.months()
    most_idle = _assets_by_site(ageing)
    stocks = by_month(rules.stock or (0,), len(months))
    by_site, curves = [], []
    for index, choices in enumerate(_monthly_choices(rules, plan, stocks)):
        total = stocks[index] if rules.stock else choices.curve.first_meeting(**target_of(rules))
        by_site.append(_split_rows(index + 1, choices, total, ageing.sites, most_idle))
        curves.append(_curve_rows(index + 1, choices.curve, total, most_idle))
    return {
        "spares": pl.concat(by_site).join(months, on="month"),
        "spares_curve": pl.concat(curves).join(months, on="month"),
    }


def _split_rows(
    month: int, choices: _Choices, total: int, sites: list[str], most_idle: Floats
) -> pl.DataFrame:
    """A row for each site and for the depot, under the best split of `total` spares.

    `most_idle` is the most failures that can wait at each site.
    """
    curve = choices.curve
    depot = spare_level(choices.away, int(curve.depot[total]))
    # `away` has the chances of 0, 1, 2, ... units, so a single entry means always 0.
    is_ever_away = len(choices.away) > 1
    depot_fill_rate = choices.away_at_failures[: depot.stock].sum() if is_ever_away else 1.0
    # The depot owes a unit for each idle asset, and for each empty place on a site's shelf.
    most_owed = most_idle.sum() + curve.sites[total].sum()
    site_backorders = curve.site_backorders[total].clip(max=most_idle)
    return pl.DataFrame(
        {
            "month": month,
            "site": [*sites, "depot"],
            "is_depot": [False] * len(sites) + [True],
            "spares": np.append(curve.sites[total], depot.stock),
            "risk": np.append(curve.site_risk[total], depot.risk),
            "fill_rate": np.append(curve.site_fill_rate[total], depot_fill_rate).clip(0, 1),
            "backorders": np.append(site_backorders, min(depot.backorders, most_owed)),
            "spares_alone": [*choices.alone, None],
        }
    )


def _curve_rows(month: int, curve: SparesCurve, total: int, most_idle: Floats) -> pl.DataFrame:
    """A row for each stock, up to the `total` that is held and until backorders are negligible."""
    shown = max(total + 1, int(np.count_nonzero(curve.backorders > _CURVE_DOWN_TO)))
    points = {
        "month": month,
        "spares": np.arange(len(curve.depot)),
        "at_depot": curve.depot,
        "backorders": curve.backorders.clip(max=most_idle.sum()),
        "worst_risk": curve.site_risk.max(axis=1),
    }
    return pl.DataFrame(points).head(shown)


def _assets_by_site(ageing: Ageing) -> Floats:
    """Each site's assets, and so the most failures that can wait there. Infinite if unknown."""
    if not ageing.knows_size:
        return np.full(len(ageing.sites), np.inf)
    return ageing.by_site(ageing.column("copies"), ageing.site) * ageing.log.change.assets


def target_of(rules: Spares) -> dict[str, float]:
    """The target for the spares, as the keyword that `first_meeting` and `spares_needed` take."""
    return {"fill_rate": rules.fill_rate} if rules.fill_rate else {"risk": rules.risk}


def curve_to_target(
    rules: Spares, month: MonthOfReturns, at_least: int = 0
) -> tuple[SparesCurve, Pipelines]:
    """The month's spares curve, and what each site is owed if the depot holds no stock.

    The curve covers `at_least` spares, and is lengthened until it meets the target or MAX_SPARES.
    """
    # First try a curve up to a stock that runs out a tenth as often as the target allows.
    tail = (1 - rules.fill_rate if rules.fill_rate else rules.risk) / 10
    while True:
        # A site with a few failures in one burst can need more than the fleet's tail shows.
        curve, no_depot = month.curve(tail, at_least)
        if meets_target(rules, curve) or len(curve.depot) > MAX_SPARES:
            return curve, no_depot
        at_least = 2 * len(curve.depot)


def meets_target(rules: Spares, curve: SparesCurve) -> bool:
    """Whether any stock on the curve meets the target at every site."""
    if rules.fill_rate:
        return bool((curve.site_fill_rate.min(axis=1) >= rules.fill_rate).any())
    return bool((curve.site_risk.max(axis=1) <= rules.risk).any())


def played_months(
    workload: PlayedWork, months: list[Month], shipping: Floats
) -> Iterator[tuple[Returns, Floats, Ints]]:
    """For each month: its returns, the moments to count at, and which failures are its own.

    The failures are given as places in the returns, which also hold earlier ones that matter.
    """
    units, back = workload.units, workload.back(months)
    failed_day, back_day = units.failed - units.origin, back - units.origin
    future = (units.origin // APART).astype(np.int64)
    for start, stop in pairwise(np.append(0, workload.lengths.cumsum())):
        # The requests that are unmet are the newest, and so no older than the oldest unit away.
        since = start - shipping.max()
        so_far = np.flatnonzero(failed_day < stop)
        away = so_far[back_day[so_far] >= since]
        oldest = np.full(units.futures, since)
        np.minimum.at(oldest, future[away], failed_day[away])
        recent = so_far[failed_day[so_far] >= oldest[future[so_far]]]
        returns = Returns(units.failed[recent], units.site[recent], np.sort(back[recent]), shipping)
        yield returns, units.moments(start, stop), np.flatnonzero(failed_day[recent] >= start)


def _monthly_choices(rules: Spares, plan: DepotPlan, stocks: list[int]) -> Iterator[_Choices]:
    """Each month's choices of spares, whose curve goes at least as far as its entry of `stocks`."""
    workload = plan.work.workload
    if isinstance(workload, PlayedWork):
        played = played_months(workload, plan.months, plan.work.repairs.shipping)
        for (returns, moments, failures), stock in zip(played, stocks, strict=True):
            yield _choices_by_counting(rules, MonthOfReturns(returns, moments, failures), stock)
    else:
        for index, stock in enumerate(stocks):
            yield _choices_by_formula(rules, plan, index, stock)


def _choices_by_counting(rules: Spares, month: MonthOfReturns, stock: int) -> _Choices:
    """The choices of spares, up to `stock` at least, in a month whose units were played."""
    curve, no_depot = curve_to_target(rules, month, stock)
    if rules.fill_rate:
        is_too_few = no_depot.fill < rules.fill_rate
    else:
        is_too_few = no_depot.pmf.cumsum(axis=1) < 1 - rules.risk
    over_time = np.bincount(month.away(), minlength=1)
    # Less 1, to leave out the unit that has just failed.
    at_failures = np.bincount(month.away_at_failures() - 1, minlength=1)
    return _Choices(
        curve,
        away=over_time / over_time.sum(),
        away_at_failures=ratio(at_failures, at_failures.sum()),
        alone=is_too_few.sum(axis=1).tolist(),
    )


def _choices_by_formula(rules: Spares, plan: DepotPlan, index: int, stock: int) -> _Choices:
    """The choices of spares, up to `stock` at least, in month `index` of Poisson failures."""
    work = plan.work
    rates = work.failures[:, index] / work.workload.lengths[index] * plan.months[index].running
    shipping = work.repairs.shipping
    away = _units_away(plan, index)
    split = partial(split_spares, rates, shipping, depot_pipeline=away, method=rules.method)
    try:
        curve = split()
        if stock >= len(curve.depot):
            curve = split(max_spares=stock)
    except InputError:
        raise InputError(
            f"Month {index + 1} has {work.failures[:, index].sum():,.0f} failures, and too many "
            "units away to plan spares for. Check the units of use, transit and repair_time, or "
            "split the fleet."
        ) from None
    alone = []
    for being_shipped, share in zip(rates * shipping, ratio(rates, rates.sum()), strict=True):
        pipeline = add_distributions(count_distribution(being_shipped), _share_of(away, share))
        alone.append(spares_needed(pipeline, **target_of(rules)).stock)
    # Poisson failures find the depot as it is on average.
    return _Choices(curve, away, away_at_failures=away, alone=alone)


def _units_away(plan: DepotPlan, index: int) -> Floats:
    """The distribution of the units on their way to the depot or in it, in month `index`."""
    month = plan.months[index]
    on_road = plan.work.transit.in_transit[:, index].sum() * month.running
    # `levels` has the month at a low, middle and high rate, and is empty if the rate is sure.
    if not month.levels:
        return add_distributions(count_distribution(on_road), month.average)
    parts = [
        add_distributions(count_distribution(on_road * level), at_level.average)
        for level, at_level in zip(plan.work.workload.levels(index), month.levels, strict=True)
    ]
    return mixture(parts, LEVEL_WEIGHTS)


def _share_of(pmf: Floats, share: float) -> Floats:
    """Thin the count `pmf` binomially: each unit belongs to the site with probability `share`."""
    if not share:
        return np.ones(1)
    totals = np.flatnonzero(pmf > 1e-14)
    return binom.pmf(np.arange(totals[-1] + 1)[:, None], totals, share) @ pmf[totals]
