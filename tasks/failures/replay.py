"""Replays the failures of a plan's finished months against its repairers and spares."""

from dataclasses import replace

import numpy as np
import polars as pl

from tasks.failures.repairs import Repairs, downtime_days, journeys, stale_after
from tasks.failures.spares import curve_to_target, meets_target, played_months, target_of
from tasks.failures.units import follow, logged_failures
from warehouse.versions import Tables
from watchbill.reliability.depot import read_workload, summarise
from watchbill.reliability.levels import unwatched, watched_share
from watchbill.reliability.played import PlayedWork, Units
from watchbill.settings import Fleet
from watchbill.settings.values import fold
from watchbill.stock.metric import MAX_SPARES
from watchbill.stock.played import MonthOfReturns
from watchbill.week import Floats, Ints

JUDGED_TABLES = ("depot_month", "spares", "failure_forecast")
_LEAST_WATCHED = 0.5  # of a month


def replay_months(
    fleet: Fleet, failures: pl.DataFrame, end: float, edges: Floats, published: Tables
) -> Tables:
    """A site that the plan did not know holds no spares, and is as far off as the furthest."""
    planned, spares = published["depot_month"], published["spares"]
    known = spares.filter(~pl.col("is_depot"))["site"].unique().sort().to_list()
    names = {fold(site): site for site in known}
    for site in (logged := failures["site"].unique().sort()):
        names.setdefault(fold(site), site)
    sites, days = list(names.values()), planned["repair_days"][0]
    places = {site: sites.index(names[fold(site)]) for site in logged}
    transit, shipping = (
        np.append(own, [own.max()] * (len(sites) - len(known))) for own in journeys(fleet, known)
    )
    site_of = failures["site"].replace_strict(places, return_dtype=pl.Int64).to_numpy()
    units, timed = _real_units(fleet, failures, site_of, end, days, transit, shipping)
    blank = read_workload(np.zeros(len(planned)), np.diff(edges), days, 0)
    workload, gaps = PlayedWork(**vars(blank), units=units), unwatched(units.failed)
    months = workload.run(planned["repairers"].to_numpy())
    depot = summarise(workload, months, np.ones(len(months), bool))

    by_site, totals = [], []
    for n, (returns, moments, own) in enumerate(played_months(workload, months, shipping)):
        if watched_share(gaps, edges[n : n + 2])[0] < _LEAST_WATCHED:
            continue
        seen = ~((moments[:, None] > gaps[:, 0]) & (moments[:, None] < gaps[:, 1])).any(axis=1)
        month, held = MonthOfReturns(returns, moments[seen], own), spares.filter(month=n + 1)
        came = np.bincount(returns.site[own], minlength=len(sites))
        by_site.append(_delivered(month, held, sites, came).with_columns(month=n + 1))
        curve, _ = curve_to_target(fleet.spares, month)
        hindsight = np.nan
        if meets_target(fleet.spares, curve):
            hindsight = curve.first_meeting(**target_of(fleet.spares))
        totals.append(
            {
                "month": n + 1,
                "spares": held["spares"].sum(),
                "hindsight_spares": float(hindsight),
                "failures": len(own),
                "actual_waiting": depot.waiting[n],
                "actual_in_depot": depot.waiting[n] + depot.in_repair[n],
                "actual_turnaround_days": depot.turnaround[n] if len(own) else np.nan,
                "real_repair_times": timed,
            }
        )
    return _with_promises(published, pl.concat(by_site), pl.DataFrame(totals)) if totals else {}


def _real_units(
    fleet: Fleet,
    failures: pl.DataFrame,
    site: Ints,
    end: float,
    days: float,
    transit: Floats,
    shipping: Floats,
) -> tuple[Units, bool]:
    """And whether the log has their repair times."""
    downtimes = downtime_days(failures)
    mean = float(np.nanmean(downtimes)) if np.nansum(downtimes) else 0.0
    stands_in, stale = bool(mean and not fleet.depot.repair_time), stale_after(downtimes, days)
    logged = logged_failures(failures, site, end, stale)
    units = follow(logged, fleet, Repairs(days, transit, shipping, mean, stands_in, stale))
    if mean and not stands_in:
        # Downtime holds the waits of its own day, so a unit is back at the later of the two.
        back = logged.t + (logged.downtime - shipping[logged.site]).clip(0)
        units = replace(units, work=logged.downtime * min(days / mean, 1), not_before=back)
    return units, bool(mean)


def _delivered(
    month: MonthOfReturns, held: pl.DataFrame, sites: list[str], came: Ints
) -> pl.DataFrame:
    stock = dict(held.filter(~pl.col("is_depot")).select("site", "spares").rows())
    at_sites = np.array([stock.get(name, 0) for name in sites])
    owed = next(month.pipelines(held.filter("is_depot")["spares"][0], MAX_SPARES))
    beyond = (np.arange(owed.pmf.shape[1]) - at_sites[:, None]).clip(0)
    met = owed.fill[np.arange(len(sites)), at_sites.clip(max=owed.pmf.shape[1] - 1)]
    return pl.DataFrame(
        {
            "site": sites,
            "spares": at_sites,
            "failures": came,
            "actual_risk": (owed.pmf * (beyond > 0)).sum(axis=1),
            "actual_fill_rate": np.where(came > 0, met, np.nan),
            "actual_backorders": (owed.pmf * beyond).sum(axis=1),
        }
    )


def _with_promises(published: Tables, by_site: pl.DataFrame, totals: pl.DataFrame) -> Tables:
    promised = {f"predicted_{name}": name for name in ("risk", "fill_rate", "backorders")}
    for more in (
        published["spares"].filter(~pl.col("is_depot")).select("site", "month", **promised),
        published["failure_forecast"].select("site", "month", forecast_failures="failures"),
    ):
        by_site = by_site.join(more, on=["site", "month"], how="left")
    months = published["depot_month"].select(
        *("month", "month_start", "repairers"),
        forecast_failures="failures",
        predicted_waiting="waiting",
        predicted_in_depot=pl.col("waiting") + pl.col("in_repair"),
        predicted_turnaround_days="turnaround_days",
    )
    return {
        "spares_backtest": by_site.join(months.select("month", "month_start"), on="month"),
        "depot_backtest": totals.join(months, on="month"),
    }
