"""How long a fleet's repairs and journeys take, and which repairs are open. Times are in days."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from tasks.failures.ageing import Ageing
from tasks.failures.windows import value_by_site
from watchbill.errors import InputError
from watchbill.reliability.calendar import YEAR_DAYS
from watchbill.settings import Fleet
from watchbill.settings.depot import EVERY_SITE
from watchbill.week import Floats

DAY = timedelta(1)
_LEAST_IN_TIME = 0.05  # a judgement: no slow repair stands for more than 20


@dataclass(frozen=True)
class Repairs:
    """How many days a fleet's repairs and journeys take."""

    days: float  # the mean of one repair, on the calendar
    transit: Floats  # by site, as is the next
    shipping: Floats
    logged_days: float  # the log's mean downtime; 0 if it has none
    from_downtime: bool  # that downtime is all that is known of the repair time
    stale_days: float  # a repair that is open for longer was never closed

    @property
    def log_follows_units(self) -> bool:
        """Whether the log's downtime is long enough to be that of the unit sent for repair.

        If it is shorter than the journey to the depot, it times only the swap for a spare.
        """
        return self.logged_days >= self.transit.mean()

    @property
    def log_times_repairs(self) -> bool:
        """Whether the log has downtimes, and they include the repair."""
        return bool(self.logged_days and self.log_follows_units)


def find_repairs(ageing: Ageing) -> Repairs | None:
    """A fleet's repair and journey times, from its settings or else its log. None if unknown."""
    rules, change = ageing.fleet.depot, ageing.log.change
    downtimes = _weighted_downtimes(ageing)
    logged = 0.0
    if downtimes["days"].sum():
        logged = float(np.average(downtimes["days"], weights=downtimes["weight"]))
    # Working time becomes calendar days: the depot works only so many of a week's 168 hours.
    days = rules.repair_time / DAY * 168 / rules.hours_per_week if rules.repair_time else logged
    if not days:
        ageing.doubts.add("repair_time_unknown")
        return None
    if not rules.repair_time:
        ageing.doubts.add("downtime_as_repair_time")
    transit, shipping = journeys(ageing.fleet, ageing.sites)
    stale = stale_after(downtime_days(ageing.failures), days + transit.max())
    return Repairs(
        days=days * change.repair,
        transit=transit * change.transit,
        shipping=shipping * change.transit,
        logged_days=logged,
        from_downtime=not rules.repair_time,
        stale_days=stale,
    )


def journeys(fleet: Fleet, sites: list[str]) -> tuple[Floats, Floats]:
    """Each site's mean days to the depot, and back from it."""
    there = fleet.depot.transit
    back = there if fleet.spares.shipping is None else fleet.spares.shipping
    return _site_days(there, sites, "transit"), _site_days(back, sites, "shipping")


def _site_days(times: dict[str, timedelta], sites: list[str], setting: str) -> Floats:
    """Each site's time in days, from the table of times that is called `setting`."""
    of_sites = value_by_site(times or {EVERY_SITE: timedelta(0)}, sites, setting)
    if None in of_sites:
        raise InputError(
            f'{setting} has no time for site "{sites[of_sites.index(None)]}". '
            'Add it, or "*" for the rest.'
        )
    return np.array([time / DAY for time in of_sites])


def downtime_days(failures: pl.DataFrame) -> Floats:
    """The days from each failure to its repair. NaN if that is open, or ends before it began."""
    # A repair dated the day of its failure, with no time, is not before it.
    same_day = pl.col("repaired") == pl.col("failed").dt.truncate("1d")
    days = (pl.col("repaired") - pl.col("failed")).dt.total_seconds() / 86_400
    downtime = pl.when(same_day).then(0.0).when(days >= 0).then(days)
    return failures.select(downtime).to_series().to_numpy()


def stale_after(downtimes: Floats, usual: float) -> float:
    """The days after which an open repair is taken never to have been closed.

    That is far beyond the log's `downtimes`, or if it has none, beyond the `usual` days.
    """
    if np.isnan(downtimes).all():
        return max(30, 15 * usual)
    slow, slowest = np.nanquantile(downtimes, [0.99, 0.9999])
    return float(max(30, 3 * slow, slowest))


def _weighted_downtimes(ageing: Ageing) -> pl.DataFrame:
    """The `days` of the repairs that have ended, each with a `weight` for their mean.

    They are the last year's, unless those are few, or too slow for a year to show.
    """
    days = pl.Series(downtime_days(ageing.failures), nan_to_null=True)
    done = ageing.failures.select("t", "count", days=days).drop_nulls("days")
    since = ageing.end - YEAR_DAYS
    recent = done.filter(pl.col("t") > since)
    if len(recent) >= 30 and np.quantile(recent["days"], 0.9) < YEAR_DAYS / 6:
        done = recent
    else:
        since = -np.inf
    if done.is_empty():
        return done
    # Slow repairs of late failures are still open, so each that has ended stands for several.
    # `in_time` is the share of failures early enough for a repair that long to have ended.
    failed = ageing.failures.filter(pl.col("t") > since)["t"].sort().to_numpy()
    latest = max(ageing.end, (done["t"] + done["days"]).to_numpy().max())
    in_time = np.searchsorted(failed, latest - done["days"].to_numpy(), "right") / len(failed)
    return done.with_columns(weight=done["count"] / in_time.clip(_LEAST_IN_TIME))


def open_at_start(ageing: Ageing, repairs: Repairs, rates: Floats) -> tuple[Floats, int]:
    """At the plan's start: the units on the road, by site, and the number at the depot.

    That number is the settings' backlog, else the log's open repairs, else the usual number in
    repair. `rates` is each site's failures a day.
    """
    rules = ageing.fleet.depot
    # A fleet that is already running has its usual number away; a new one starts empty.
    if not (ageing.fleet.has_log or ageing.fleet.start_age or ageing.log.ages_day):
        rates = np.zeros(len(rates))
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
    has_ends = bool(ageing.fleet.repaired or (ageing.fleet.all_clear and ageing.fleet.failed))
    return has_ends and (repairs.log_follows_units or not repairs.logged_days)
