"""How long a fleet's repairs and journeys take, and which repairs are open. Times are in days."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from tasks.failures.ageing import Ageing
from tasks.failures.windows import by_site
from watchbill.errors import InputError
from watchbill.reliability.calendar import YEAR_DAYS
from watchbill.settings import Fleet
from watchbill.settings.depot import EVERY_SITE
from watchbill.week import Floats

DAY = timedelta(1)
_LEAST_IN_TIME = 0.05  # a judgement: no slow repair stands for more than 20


@dataclass(frozen=True)
class Repairs:
    days: float  # the mean of one repair, on the calendar
    transit: Floats  # by site, as is the next
    shipping: Floats
    logged_days: float  # the log's mean downtime; 0 if it has none
    stands_in: bool  # whether that is all that is known of the repair time
    stale_days: float  # a repair that is open for longer was never closed

    @property
    def log_follows_units(self) -> bool:
        """False where assets are back before a unit could reach the depot, as with a swap."""
        return self.logged_days >= self.transit.mean()


def find_repairs(ageing: Ageing) -> Repairs | None:
    """None where no repair time is known."""
    rules, change, downtimes = ageing.fleet.depot, ageing.log.change, _downtimes(ageing)
    logged = 0.0
    if downtimes["days"].sum():
        logged = float(np.average(downtimes["days"], weights=downtimes["weight"]))
    days = rules.repair_time / DAY * 168 / rules.hours_per_week if rules.repair_time else logged
    if not days:
        ageing.doubts.add("repair_time_unknown")
        return None
    if not rules.repair_time:
        ageing.doubts.add("downtime_as_repair_time")
    transit, shipping = journeys(ageing.fleet, ageing.sites)
    stale = stale_after(downtime_days(ageing.failures), days + transit.max())
    there, back = transit * change.transit, shipping * change.transit
    return Repairs(days * change.repair, there, back, logged, not rules.repair_time, stale)


def journeys(fleet: Fleet, sites: list[str]) -> tuple[Floats, Floats]:
    """To the depot, and back."""
    there = fleet.depot.transit
    back = there if fleet.spares.shipping is None else fleet.spares.shipping
    return _site_days(there, sites, "transit"), _site_days(back, sites, "shipping")


def _site_days(times: dict[str, timedelta], sites: list[str], setting: str) -> Floats:
    found = by_site(times or {EVERY_SITE: timedelta(0)}, sites, setting)
    if None in found:
        raise InputError(
            f'{setting} has no time for site "{sites[found.index(None)]}". '
            'Add it, or "*" for the rest.'
        )
    return np.array([time / DAY for time in found])


def downtime_days(failures: pl.DataFrame) -> Floats:
    """NaN for a repair that is open, or that ends before its failure."""
    # A repair dated the day of its failure, with no time, is not before it.
    same_day = pl.col("repaired") == pl.col("failed").dt.truncate("1d")
    days = (pl.col("repaired") - pl.col("failed")).dt.total_seconds() / 86_400
    found = pl.when(same_day).then(0.0).when(days >= 0).then(days)
    return failures.select(found).to_series().to_numpy()


def stale_after(downtimes: Floats, usual: float) -> float:
    if np.isnan(downtimes).all():
        return max(30, 15 * usual)
    slow, slowest = np.nanquantile(downtimes, [0.99, 0.9999])
    return float(max(30, 3 * slow, slowest))


def _downtimes(ageing: Ageing) -> pl.DataFrame:
    """Of the last year's failures, or of all where those are few."""
    days = pl.Series(downtime_days(ageing.failures), nan_to_null=True)
    done = ageing.failures.select("t", "count", days=days).drop_nulls("days")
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


def open_at_start(ageing: Ageing, repairs: Repairs, rates: Floats) -> tuple[Floats, int]:
    """Units on their way from each site, and units at the depot."""
    rules = ageing.fleet.depot
    # A fleet that is already running has its usual number away; a new one starts empty.
    rates = rates * bool(ageing.fleet.files or ageing.fleet.start_age or ageing.log.ages_day)
    usual = rates * repairs.transit
    if rules.backlog is not None:
        return usual, rules.backlog
    if not knows_open_repairs(ageing, repairs):
        if in_repair := round(rates.sum() * repairs.days):
            ageing.doubts.add("backlog_assumed")
        return usual, in_repair
    still_open = ageing.failures.filter(pl.col("repaired").is_null())
    live = still_open.filter(pl.col("t") > ageing.end - repairs.stale_days)
    if len(live) < len(still_open):
        ageing.doubts.add("never_closed")
    site = ageing.site[live["row"].to_numpy()]
    on_road = np.minimum(usual, np.bincount(site, live["count"].to_numpy(), len(usual)))
    return on_road, round(live["count"].sum() - on_road.sum())


def knows_open_repairs(ageing: Ageing, repairs: Repairs) -> bool:
    """Whether the log shows which units are still away."""
    has_ends = bool(ageing.fleet.repaired or ageing.fleet.all_clear)
    return has_ends and (repairs.log_follows_units or not repairs.logged_days)
