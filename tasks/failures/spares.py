"""Spare units by site and month, and their best split with the depot."""

import numpy as np
import polars as pl
from scipy.stats import binom

from tasks.failures.ageing import Ageing
from tasks.failures.depot import DepotPlan, site_days
from watchbill.errors import InputError
from watchbill.stock import (
    add_distributions,
    count_distribution,
    spare_level,
    spares_needed,
    split_spares,
)
from watchbill.week import Floats, ratio

_CURVE_DOWN_TO = 1e-4  # backorders


def spares_tables(ageing: Ageing, plan: DepotPlan) -> dict[str, pl.DataFrame]:
    rules, sites, months = ageing.fleet.spares, ageing.sites, ageing.log.months()
    given = ageing.fleet.depot.transit if rules.shipping is None else rules.shipping
    shipping = site_days(given, sites, "shipping")
    target = {"fill_rate": rules.fill_rate} if rules.fill_rate else {"risk": rules.risk}
    levels, curves = [], []
    for n, days in enumerate(np.diff(ageing.log.month_edges)):
        rates = plan.failures[:, n] / days
        travelling = count_distribution(plan.transit.in_transit[:, n].sum())
        away = add_distributions(travelling, plan.depot.distribution[n])
        try:
            curve = split_spares(rates, shipping, depot_pipeline=away, method=rules.method)
        except InputError:
            raise InputError(
                f"Month {n + 1} has {rates.sum() * days:,.0f} failures, and too many units away to "
                "plan spares for. Check the units of use, transit and repair_time, or split the "
                "fleet."
            ) from None
        best = curve.first_meeting(**target)
        alone = [
            spares_needed(
                add_distributions(count_distribution(own), _share_of(away, share)), **target
            )
            for own, share in zip(rates * shipping, ratio(rates, rates.sum()), strict=True)
        ]
        held = spare_level(away, int(curve.depot[best]))
        columns = {
            "site": [*sites, "depot"],
            "is_depot": [False] * len(sites) + [True],
            "spares": np.append(curve.sites[best], held.stock),
            "risk": np.append(curve.site_risk[best], held.risk),
            "fill_rate": np.append(curve.site_fill_rate[best], held.fill_rate).clip(0, 1),
            "backorders": np.append(curve.site_backorders[best], held.backorders),
            "spares_alone": [*(level.stock for level in alone), None],
        }
        levels.append(pl.DataFrame({"month": n + 1, **columns}))
        shown = max(best + 1, int(np.count_nonzero(curve.backorders > _CURVE_DOWN_TO)))
        points = {
            "spares": np.arange(len(curve.depot)),
            "at_depot": curve.depot,
            "backorders": curve.backorders,
            "worst_risk": curve.site_risk.max(axis=1),
        }
        curves.append(pl.DataFrame({"month": n + 1, **points}).head(shown))
    tables = {"spares": levels, "spares_curve": curves}
    return {name: pl.concat(parts).join(months, on="month") for name, parts in tables.items()}


def _share_of(pmf: Floats, share: float) -> Floats:
    """How many of the units are one site's, if each is with this chance."""
    if not share:
        return np.ones(1)
    totals = np.flatnonzero(pmf > 1e-14)
    return binom.pmf(np.arange(totals[-1] + 1)[:, None], totals, share) @ pmf[totals]
