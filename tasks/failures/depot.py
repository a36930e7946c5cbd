"""Follows the failed units to the depot, and chooses its repairers."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from tasks.failures.ageing import YEAR_DAYS, Ageing
from tasks.failures.windows import by_site
from watchbill.errors import InputError
from watchbill.reliability import DepotMonths, Transit, run_depot, staff_depot, transit_to_depot
from watchbill.settings.depot import EVERY_SITE
from watchbill.stock import count_distribution
from watchbill.stock.distributions import least_stock
from watchbill.week import Floats

_DAY = timedelta(1)
_LONG_QUEUE = 10
_SHOWN = 1e-6  # of a distribution's tail
_LEAST_IN_TIME = 0.05  # a judgement: no slow repair stands for more than 20


@dataclass(frozen=True)
class DepotPlan:
    failures: Floats  # [site, month]
    transit: Transit
    depot: DepotMonths
    repair_days: float
    backlog: int


def site_days(times: dict[str, timedelta], sites: list[str], setting: str) -> Floats:
    found = by_site(times or {EVERY_SITE: timedelta(0)}, sites, setting)
    if None in found:
        raise InputError(
            f'{setting} has no time for site "{sites[found.index(None)]}". '
            'Add it, or "*" for the rest.'
        )
    return np.array([time / _DAY for time in found])


def plan_depot(ageing: Ageing, failures: Floats) -> DepotPlan | None:
    """`failures` is [site, month, step]. None where no repair time is known."""
    rules, lengths = ageing.fleet.depot, np.diff(ageing.log.month_edges)
    downtimes = _downtimes(ageing)
    if rules.repair_time:
        repair_days = rules.repair_time / _DAY * 168 / rules.hours_per_week
    elif downtimes["days"].sum():
        ageing.doubts.add("downtime_as_repair_time")
        repair_days = float(np.average(downtimes["days"], weights=downtimes["weight"]))
    else:
        ageing.doubts.add("repair_time_unknown")
        return None
    transit_days = site_days(rules.transit, ageing.sites, "transit")
    fixed = rules.transit_law == "fixed"
    rates = failures[:, 0, 0] * failures.shape[2] / lengths[0]
    under_way, backlog = _open_at_start(ageing, downtimes, transit_days, repair_days, rates)
    transit = transit_to_depot(
        failures,
        lengths,
        transit_days,
        shape=np.inf if fixed else 1.0,
        under_way=under_way,
        method=rules.transit_method,
    )
    work = (transit.depot_arrivals, lengths, repair_days)
    if rules.repairers:
        counts = [rules.repairers[min(n, len(rules.repairers) - 1)] for n in range(len(lengths))]
        depot = run_depot(*work, counts, backlog=backlog)
        if not depot.keeps_up and depot.offered_utilisation.mean() >= 1:
            load = float((depot.offered_utilisation * depot.repairers).mean())
            raise InputError(
                f"The depot can never keep up: on average the work needs {load:,.1f} repairers. "
                "Raise repairers, or remove it to have them chosen."
            )
    else:
        band = (rules.utilisation[0], rules.utilisation[-1])
        if rules.turnaround and rules.turnaround / _DAY <= repair_days:
            raise InputError(
                "No number of repairers meets turnaround: one repair alone takes "
                f"{repair_days:.3g} days. Set a longer turnaround."
            )
        depot = staff_depot(
            *work,
            utilisation=None if rules.turnaround else band,
            turnaround=rules.turnaround / _DAY if rules.turnaround else None,
            backlog=backlog,
            max_repairers=rules.max_repairers,
        )
    if (depot.overloaded | ~depot.on_target).any():
        ageing.doubts.add("depot_off_target")
    if not rules.turnaround and (depot.waiting > np.maximum(_LONG_QUEUE, depot.repairers)).any():
        ageing.doubts.add("long_queue")
    return DepotPlan(failures.sum(axis=2), transit, depot, repair_days, backlog)


def depot_tables(ageing: Ageing, plan: DepotPlan) -> dict[str, pl.DataFrame]:
    depot, months = plan.depot, ageing.log.months()
    in_transit = plan.transit.in_transit.sum(axis=0)
    by_month = months.with_columns(
        failures=plan.failures.sum(axis=0),
        arrivals=depot.arrivals,
        repairers=depot.repairers,
        in_transit=in_transit,
        waiting=depot.waiting,
        in_repair=depot.in_repair,
        in_depot_p90=np.array([least_stock(pmf, 0.1) for pmf in depot.distribution]),
        in_depot_at_end=depot.in_depot_at_end,
        utilisation=depot.utilisation,
        offered_utilisation=depot.offered_utilisation,
        repair_days=plan.repair_days,
        turnaround_days=depot.turnaround,
        backlog_at_start=plan.backlog,
        on_target=depot.on_target & ~depot.overloaded,
    )
    laws = []
    for n, (pmf, repairers) in enumerate(zip(depot.distribution, depot.repairers, strict=True)):
        units = np.arange(len(pmf))
        parts = {
            "p_in_transit": count_distribution(in_transit[n]),
            "p_waiting": np.bincount((units - repairers).clip(0), pmf),
            "p_in_repair": np.bincount(units.clip(max=repairers), pmf),
            "p_in_depot": pmf,
        }
        size = 1 + max(least_stock(part, _SHOWN) for part in parts.values())
        padded = {name: np.pad(part, (0, size))[:size] for name, part in parts.items()}
        laws.append(pl.DataFrame({"month": n + 1, "units": np.arange(size), **padded}))
    return {"depot_month": by_month, "depot_distribution": pl.concat(laws).join(months, on="month")}


def _downtimes(ageing: Ageing) -> pl.DataFrame:
    """Of the last year's failures, or of all where those are few."""
    # A repair dated the day of its failure, with no time, is not before it.
    same_day = pl.col("repaired") == pl.col("failed").dt.truncate("1d")
    days = (pl.col("repaired") - pl.col("failed")).dt.total_seconds() / 86_400
    done = ageing.failures.select("t", "count", days=pl.when(same_day).then(0.0).otherwise(days))
    done = done.filter(pl.col("days") >= 0)
    recent = done.filter(pl.col("t") > ageing.end - YEAR_DAYS)
    quick = len(recent) >= 30 and np.quantile(recent["days"], 0.9) < YEAR_DAYS / 6
    done, since = (recent, ageing.end - YEAR_DAYS) if quick else (done, -np.inf)
    if done.is_empty():
        return done
    # Slow repairs of late failures are still open, so each that has ended stands for several.
    failed = ageing.failures.filter(pl.col("t") > since)["t"].sort().to_numpy()
    latest = max(ageing.end, (done["t"] + done["days"]).to_numpy().max())
    in_time = np.searchsorted(failed, latest - done["days"].to_numpy(), "right") / len(failed)
    return done.with_columns(weight=done["count"] / in_time.clip(_LEAST_IN_TIME))


def _open_at_start(
    ageing: Ageing, downtimes: pl.DataFrame, transit_days: Floats, repair_days: float, rates: Floats
) -> tuple[Floats, int]:
    """Units on their way from each site, and units at the depot."""
    rules = ageing.fleet.depot
    # A fleet that is already running has its usual number away; a new one starts empty.
    rates = rates * bool(ageing.fleet.files or ageing.fleet.start_age or ageing.log.ages_day)
    usual = rates * transit_days
    if rules.backlog is not None:
        return usual, rules.backlog
    if not (ageing.fleet.repaired or ageing.fleet.all_clear):
        if in_repair := round(rates.sum() * repair_days):
            ageing.doubts.add("backlog_assumed")
        return usual, in_repair
    still_open = ageing.failures.filter(pl.col("repaired").is_null())
    slowest = 5 * (repair_days + transit_days.max())
    if len(downtimes):
        slowest = np.quantile(downtimes["days"].to_numpy(), 0.99)
    live = still_open.filter(pl.col("t") > ageing.end - max(30, 3 * slowest))
    if len(live) < len(still_open):
        ageing.doubts.add("never_closed")
    site = ageing.site[live["row"].to_numpy()]
    on_road = np.minimum(usual, np.bincount(site, live["count"].to_numpy(), len(usual)))
    return on_road, round(live["count"].sum() - on_road.sum())
