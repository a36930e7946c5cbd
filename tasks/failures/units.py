"""Failed units to follow one by one: a log's own, and the futures that are drawn from it."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from tasks.failures.ageing import Ageing
from tasks.failures.fit import Fitted, last_months
from tasks.failures.forecast import step_edges
from tasks.failures.repairs import Repairs, downtime_days, knows_open_repairs
from watchbill.reliability.calendar import YEAR_DAYS
from watchbill.reliability.futures import Bursts, Pace, draw_futures, find_bursts
from watchbill.reliability.levels import watched_share
from watchbill.reliability.played import APART, Units, merge_units
from watchbill.settings import Fleet
from watchbill.week import Flags, Floats, Ints, ratio

# Judgements.
_FEWEST_TO_DRAW, _ENOUGH_TO_DRAW, _MOST_TO_DRAW = 30, 1000, 500_000  # failures
_YEARS_DRAWN, _YEARS_IF_FEW = 3, 10
_FEWEST_TIMES, _SKEWED = 100, 2.5  # downtimes, and their variance over the squared mean
_HANDS_ON = 10  # times the mean: the rest of a longer downtime keeps no repairer
_SAMPLED = 2  # times the variance of the rate
_WARM_UP_DAYS = 90


@dataclass(frozen=True)
class Logged:
    """A log's failures, one entry each, in order of time."""

    t: Floats  # days from the start of the plan
    site: Ints
    downtime: Floats  # an open repair's is drawn; all NaN where the log has none
    is_open: Flags

    def take(self, keep: Flags | Ints) -> "Logged":
        """The failures that a mask or a list of places picks out."""
        return Logged(*(column[keep] for column in vars(self).values()))


def logged_failures(failures: pl.DataFrame, site: Ints, end: float, stale_days: float) -> Logged:
    """An entry for each failure that the rows count, with a drawn downtime where one is missing.

    A repair that has lasted `stale_days` by the log's `end` is not taken to be open.
    """
    t = failures["t"].to_numpy()
    days = downtime_days(failures).copy()
    is_open = failures["repaired"].is_null().to_numpy() & (end - t < stale_days)
    unknown = np.isnan(days)
    if not unknown.all():
        days[unknown] = _draw_downtimes(((end - t) * is_open)[unknown], days[~unknown])
    order = np.argsort(t, kind="stable")
    counts = failures["count"].to_numpy().round().astype(int)[order]
    return Logged(t, site, days, is_open).take(order.repeat(counts))


def _draw_downtimes(so_far: Floats, done: Floats) -> Floats:
    """For repairs that have lasted `so_far`, draw one of the `done` downtimes that are as long.

    One that has outlasted them all takes twice its time so far.
    """
    done = np.sort(done)
    first_longer = np.searchsorted(done, so_far)
    lots = np.random.default_rng(0).random(len(so_far))
    chosen = (first_longer + lots * (len(done) - first_longer)).astype(int).clip(max=len(done) - 1)
    return np.where(first_longer < len(done), done[chosen], 2 * so_far)


def as_units(logged: Logged, fleet: Fleet, repairs: Repairs, repair_factor: float = 1.0) -> Units:
    """The failures as units for the depot, with drawn journeys and work where the log has none.

    `repair_factor` scales logged downtimes, for a what-if.
    """
    size = len(logged.t)
    random = np.random.default_rng([3, size])
    journey = repairs.transit[logged.site]
    if fleet.depot.transit_law != "fixed":
        journey = journey * random.exponential(size=size)
    work, parked = random.exponential(repairs.days, size), np.zeros(size)
    if repairs.from_downtime:
        # A very long downtime keeps a repairer only at first; for the rest the unit is parked.
        work = repair_factor * np.minimum(logged.downtime, _HANDS_ON * repairs.logged_days)
        parked = repair_factor * logged.downtime - work
    return Units(
        futures=1,
        failed=logged.t,
        site=logged.site,
        arrives=logged.t + journey,
        work=work,
        parked=parked,
    )


def futures_of(
    ageing: Ageing, fitted: Fitted, repairs: Repairs, failures: Floats, doubt: Floats
) -> tuple[Units, Bursts] | None:
    """Draw the failed units of many futures from the log, and give the bursts that it shows.

    `failures` is the forecast by [site, month, step], and `doubt` the standard deviation of each
    month's log level. None where failures come singly, so that the formulas hold, or where the log
    cannot tell.
    """
    if not ageing.dated or ageing.has_period_totals or len(ageing.failures) < 3:
        return None
    site = ageing.site[ageing.failures["row"].to_numpy()]
    everything = logged_failures(ageing.failures, site, ageing.end, repairs.stale_days)
    past = _past_pace(ageing, fitted, everything.t)
    log = everything.take(everything.t >= past.edges[0])
    if len(log.t) < _FEWEST_TO_DRAW or not past.so_far[-1] or not failures.any():
        return None
    bursts = find_bursts(past, log.t)
    downtimes = log.downtime
    skewed = len(downtimes) >= _FEWEST_TIMES and downtimes.var() > _SKEWED * downtimes.mean() ** 2
    if not (bursts.are_notable or (skewed and repairs.from_downtime)):
        return None
    coming = _coming_pace(ageing, failures)
    month = np.searchsorted(ageing.log.month_edges[1:], coming.edges[:-1], "right")
    # The sizes of the bursts and the repair times are a sample too, about as rough as the rate.
    doubt = np.sqrt(doubt**2 + _SAMPLED * bursts.dispersion[0] / len(log.t))
    drawn = draw_futures(past, log.t, log.site, coming, bursts, doubt[month])
    new = replace(log.take(drawn.repeats), t=drawn.day + APART * drawn.future, site=drawn.site)
    under_way = _units_under_way(ageing, everything, repairs, drawn.futures)
    to_come = as_units(new, ageing.fleet, repairs, ageing.log.change.repair)
    units = merge_units(drawn.futures, under_way, to_come)
    return _with_backlog(ageing, repairs, units), bursts


def _past_pace(ageing: Ageing, fitted: Fitted, failed: Floats) -> Pace:
    """The failures that the fit expects on each day of the years that futures are drawn from."""
    first = ageing.end - _YEARS_DRAWN * YEAR_DAYS
    if (failed > first).sum() < _ENOUGH_TO_DRAW:
        first = ageing.end - _YEARS_IF_FEW * YEAR_DAYS
    oldest_to_draw = failed[max(0, len(failed) - _MOST_TO_DRAW)]
    first = max(first, ageing.begins, oldest_to_draw - YEAR_DAYS / 12)
    months = last_months(ageing, max(1, int(np.ceil((ageing.end - first) * 12 / YEAR_DAYS - 1e-9))))
    months[0] = first
    expected = ratio(fitted.expected(ageing, months), watched_share(ageing.gaps, months))
    if fitted.recent is not None:  # that level holds only for the last twelve months
        expected[:, :-12] /= fitted.recent[:, None]
    edges = np.append(np.arange(first, ageing.end), ageing.end)
    return Pace(edges, _rebin(expected, months, edges) * watched_share(ageing.gaps, edges))


def _coming_pace(ageing: Ageing, failures: Floats) -> Pace:
    """The forecast `failures`, which are by [site, month, step], by day from the log's end."""
    month_edges = ageing.log.month_edges
    steps = step_edges(month_edges, failures.shape[2])
    by_step = failures.reshape(len(failures), -1)
    lead = min(-ageing.end, _WARM_UP_DAYS)
    if lead > 0:  # the days from the log's end to the plan have the rate of its first step
        before = by_step[:, :1] * lead / steps[1]
        by_step, steps = np.hstack([before, by_step]), np.append(-lead, steps)
    edges = np.unique(np.append(steps[0], np.arange(np.ceil(steps[0]), month_edges[-1] + 1)))
    return Pace(edges, _rebin(by_step, steps, edges))


def _rebin(counts: Floats, edges: Floats, new_edges: Floats) -> Floats:
    """Share each row's counts between `edges` out evenly among the intervals of `new_edges`."""
    so_far = np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0)))
    return np.diff([np.interp(new_edges, edges, row) for row in so_far], axis=1).clip(0)


def _units_under_way(ageing: Ageing, log: Logged, repairs: Repairs, futures: int) -> Units:
    """The log's last and open failures, once in each future. Open ones end differently in each."""
    knows_open = knows_open_repairs(ageing, repairs)
    # Any unit that failed more than `reach` days before the plan is all but sure to be back.
    reach = repairs.shipping.max() + 8 * (repairs.transit.max() + repairs.days)
    recent = np.flatnonzero((log.t > -reach) | (log.is_open & knows_open))
    copies = log.take(np.tile(recent, futures))
    so_far = ageing.end - copies.t
    origin = APART * np.arange(futures).repeat(len(recent))
    copies = replace(copies, t=copies.t + origin)
    if repairs.from_downtime:
        days = np.where(copies.is_open, _draw_downtimes(so_far, log.downtime), copies.downtime)
        copies = replace(copies, downtime=days)
    units = as_units(copies, ageing.fleet, repairs)
    if repairs.from_downtime or not knows_open:
        return units
    # An open repair still has all its work to come, and a closed one is back when the log says.
    back = units.failed + np.nan_to_num(copies.downtime).clip(max=so_far)
    arrives = np.where(copies.is_open, np.maximum(units.arrives, origin + ageing.end), back)
    return replace(units, arrives=arrives, work=units.work * copies.is_open)


def _with_backlog(ageing: Ageing, repairs: Repairs, units: Units) -> Units:
    """The units, with the settings' backlog in place of those at the depot at time 0.

    They are returned as they are if the settings give no backlog.
    """
    backlog = ageing.fleet.depot.backlog
    if backlog is None:
        return units
    # Units that arrived before time 0 stay in the list, but with no work left.
    comes_later = units.arrives >= units.origin
    cleared = replace(units, work=units.work * comes_later, parked=units.parked * comes_later)
    arrives = APART * np.arange(units.futures).repeat(backlog) - 1e-6  # just before each time 0
    random = np.random.default_rng(5)
    stated = Units(
        futures=1,
        failed=arrives - repairs.shipping.max(),
        site=random.choice(units.site, len(arrives)),
        arrives=arrives,
        work=random.exponential(repairs.days, len(arrives)),
        parked=np.zeros(len(arrives)),
    )
    return merge_units(units.futures, cleared, stated)
