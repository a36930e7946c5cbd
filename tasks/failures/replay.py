"""Replays the failures of a plan's finished months against its repairers and spares."""

from dataclasses import replace

import numpy as np
import polars as pl

from tasks.failures.repairs import Repairs, downtime_days, journeys, stale_after
from tasks.failures.spares import curve_to_target, meets_target, played_months, target_of
from tasks.failures.units import as_units, logged_failures
from warehouse.versions import Tables
from watchbill.reliability.depot import read_workload, summarise
from watchbill.reliability.levels import unwatched_gaps, watched_share
from watchbill.reliability.played import PlayedWork, Units
from watchbill.settings import Fleet
from watchbill.settings.depot import Spares
from watchbill.settings.values import fold
from watchbill.stock.metric import MAX_SPARES
from watchbill.stock.played import MonthOfReturns
from watchbill.week import Floats, Ints

JUDGED_TABLES = ("depot_month", "spares", "failure_forecast")
_LEAST_WATCHED = 0.5  # of a month


def replay_months(
    fleet: Fleet, failures: pl.DataFrame, end: float, edges: Floats, published: Tables
) -> Tables:
    """Run the real failures through the `published` plan's months, and set the two side by side.

    `edges` are those of the finished months, and `end` is the log's, in days from the plan's start.
    A site that the plan did not know holds no spares, and is as far off as the furthest.
    """
    planned, spares = published["depot_month"], published["spares"]
    planned_sites = spares.filter(~pl.col("is_depot"))["site"].unique().sort().to_list()
    sites, site_of_failure = _match_sites(planned_sites, failures["site"])
    transit, shipping = (
        np.pad(days, (0, len(sites) - len(planned_sites)), constant_values=days.max())
        for days in journeys(fleet, planned_sites)
    )
    repairs = _real_repairs(fleet, failures, planned["repair_days"][0], transit, shipping)
    units = _real_units(fleet, failures, site_of_failure, end, repairs)
    # Only the months' lengths and the repair time matter here: `units` brings the arrivals.
    no_arrivals = read_workload(np.zeros(len(planned)), np.diff(edges), repairs.days, backlog=0)
    workload = PlayedWork(**vars(no_arrivals), units=units)
    months = workload.run(planned["repairers"].to_numpy())
    depot = summarise(workload, months, np.ones(len(months), bool))

    gaps = unwatched_gaps(units.failed)
    by_site, totals = [], []
    for index, (returns, moments, in_month) in enumerate(played_months(workload, months, shipping)):
        if watched_share(gaps, edges[index : index + 2])[0] < _LEAST_WATCHED:
            continue
        in_gap = ((moments[:, None] > gaps[:, 0]) & (moments[:, None] < gaps[:, 1])).any(axis=1)
        month = MonthOfReturns(returns, moments[~in_gap], in_month)
        held = spares.filter(month=index + 1)
        site_failures = np.bincount(returns.site[in_month], minlength=len(sites))
        by_site.append(_delivered(month, held, sites, site_failures).with_columns(month=index + 1))
        totals.append(
            {
                "month": index + 1,
                "spares": held["spares"].sum(),
                "hindsight_spares": _spares_in_hindsight(fleet.spares, month),
                "failures": len(in_month),
                "actual_waiting": depot.waiting[index],
                "actual_in_depot": depot.waiting[index] + depot.in_repair[index],
                "actual_turnaround_days": depot.turnaround[index] if len(in_month) else np.nan,
                "real_repair_times": repairs.from_downtime or repairs.log_times_repairs,
            }
        )
    if not totals:
        return {}
    return _with_predictions(published, pl.concat(by_site), pl.DataFrame(totals))


def _match_sites(planned: list[str], logged: pl.Series) -> tuple[list[str], Ints]:
    """The planned sites followed by any new ones, and each logged name's place in that list."""
    names = {fold(site): site for site in planned}
    distinct = logged.unique().sort()
    for site in distinct:
        names.setdefault(fold(site), site)
    sites = list(names.values())
    places = {site: sites.index(names[fold(site)]) for site in distinct}
    return sites, logged.replace_strict(places, return_dtype=pl.Int64).to_numpy()


def _real_repairs(
    fleet: Fleet, failures: pl.DataFrame, repair_days: float, transit: Floats, shipping: Floats
) -> Repairs:
    """A plan's repair and journey times, with what the real failures show of their downtime."""
    downtimes = downtime_days(failures)
    mean = float(np.nanmean(downtimes)) if np.nansum(downtimes) else 0.0
    return Repairs(
        days=repair_days,
        transit=transit,
        shipping=shipping,
        logged_days=mean,
        from_downtime=bool(mean and not fleet.depot.repair_time),
        stale_days=stale_after(downtimes, repair_days),
    )


def _real_units(
    fleet: Fleet, failures: pl.DataFrame, site: Ints, end: float, repairs: Repairs
) -> Units:
    """The failures that really came, as units for the depot, with their downtimes if logged."""
    logged = logged_failures(failures, site, end, repairs.stale_days)
    units = as_units(logged, fleet, repairs)
    if repairs.from_downtime or not repairs.log_times_repairs:
        return units
    # Logged downtime includes the waits that really happened. So a unit is back at the later of
    # its logged return and the end of its replayed repair.
    back = logged.t + (logged.downtime - repairs.shipping[logged.site]).clip(0)
    hands_on_share = min(repairs.days / repairs.logged_days, 1)
    return replace(units, work=logged.downtime * hands_on_share, not_before=back)


def _spares_in_hindsight(rules: Spares, month: MonthOfReturns) -> float:
    """The fewest spares that would have met the target in this month; NaN if no number would."""
    curve, _ = curve_to_target(rules, month)
    return float(curve.first_meeting(**target_of(rules))) if meets_target(rules, curve) else np.nan


def _delivered(
    month: MonthOfReturns, held: pl.DataFrame, sites: list[str], failures: Ints
) -> pl.DataFrame:
    """The service that the spares `held` gave each site in a month, beside its `failures`."""
    stock = dict(held.filter(~pl.col("is_depot")).select("site", "spares").rows())
    at_sites = np.array([stock.get(name, 0) for name in sites])
    # What each site is owed with the depot's own stock, which is the first that is yielded.
    owed = next(month.pipelines(held.filter("is_depot")["spares"][0], MAX_SPARES))
    backorders = (np.arange(owed.pmf.shape[1]) - at_sites[:, None]).clip(0)
    fill_rate = owed.fill[np.arange(len(sites)), at_sites.clip(max=owed.pmf.shape[1] - 1)]
    return pl.DataFrame(
        {
            "site": sites,
            "spares": at_sites,
            "failures": failures,
            "actual_risk": (owed.pmf * (backorders > 0)).sum(axis=1),
            "actual_fill_rate": np.where(failures > 0, fill_rate, np.nan),
            "actual_backorders": (owed.pmf * backorders).sum(axis=1),
        }
    )


def _with_predictions(published: Tables, by_site: pl.DataFrame, totals: pl.DataFrame) -> Tables:
    """The two backtest tables: what was replayed, beside what the plan had predicted."""
    predicted = {f"predicted_{name}": name for name in ("risk", "fill_rate", "backorders")}
    for predictions in (
        published["spares"].filter(~pl.col("is_depot")).select("site", "month", **predicted),
        published["failure_forecast"].select("site", "month", forecast_failures="failures"),
    ):
        by_site = by_site.join(predictions, on=["site", "month"], how="left")
    months = published["depot_month"].select(
        "month",
        "month_start",
        "repairers",
        forecast_failures="failures",
        predicted_waiting="waiting",
        predicted_in_depot=pl.col("waiting") + pl.col("in_repair"),
        predicted_turnaround_days="turnaround_days",
    )
    return {
        "spares_backtest": by_site.join(months.select("month", "month_start"), on="month"),
        "depot_backtest": totals.join(months, on="month"),
    }
