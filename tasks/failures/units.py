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
from watchbill.reliability.played import APART, Units, together
from watchbill.settings import Fleet
from watchbill.week import Flags, Floats, Ints, ratio

# Judgements.
_FEWEST_TO_DRAW, _ENOUGH_TO_DRAW, _MOST_TO_DRAW = 30, 1000, 500_000  # failures
_YEARS_DRAWN = (3, 10)  # the second where the first has too few
_FEWEST_TIMES, _SKEWED = 100, 2.5  # downtimes, and their variance over the squared mean
_HANDS_ON = 10  # times the mean: the rest of a longer downtime keeps no repairer
_SAMPLED = 2  # times the variance of the rate
_WARM_UP_DAYS = 90


@dataclass(frozen=True)
class Logged:
    """One entry a failure, in order of time."""

    t: Floats
    site: Ints
    downtime: Floats  # an open repair's is drawn; all NaN where the log has none
    is_open: Flags

    def take(self, keep: Flags | Ints) -> "Logged":
        return Logged(*(own[keep] for own in vars(self).values()))


def logged_failures(failures: pl.DataFrame, site: Ints, end: float, stale_days: float) -> Logged:
    t, days = failures["t"].to_numpy(), downtime_days(failures).copy()
    is_open = failures["repaired"].is_null().to_numpy() & (end - t < stale_days)
    if not (unknown := np.isnan(days)).all():
        days[unknown] = _longer_than(((end - t) * is_open)[unknown], days[~unknown])
    order = np.argsort(t, kind="stable")
    counts = failures["count"].to_numpy().round().astype(int)[order]
    return Logged(t, site, days, is_open).take(order.repeat(counts))


def _longer_than(so_far: Floats, done: Floats) -> Floats:
    """An open repair will take as long as one of those that took longer than it has so far."""
    done = np.sort(done)
    longer, lots = np.searchsorted(done, so_far), np.random.default_rng(0).random(len(so_far))
    like = done[(longer + lots * (len(done) - longer)).astype(int).clip(max=len(done) - 1)]
    return np.where(longer < len(done), like, 2 * so_far)


def follow(logged: Logged, fleet: Fleet, repairs: Repairs, faster: float = 1.0) -> Units:
    """What the log does not show is drawn."""
    random, size = np.random.default_rng([3, len(logged.t)]), len(logged.t)
    journey = repairs.transit[logged.site]
    journey = journey * (1 if fleet.depot.transit_law == "fixed" else random.exponential(size=size))
    work, parked = random.exponential(repairs.days, size), np.zeros(size)
    if repairs.stands_in:
        work = faster * np.minimum(logged.downtime, _HANDS_ON * repairs.logged_days)
        parked = faster * logged.downtime - work
    return Units(1, logged.t, logged.site, logged.t + journey, work, parked)


def futures_of(
    ageing: Ageing, fitted: Fitted, repairs: Repairs, failures: Floats, doubt: Floats
) -> tuple[Units, Bursts] | None:
    """None where failures come singly, so that the formulas hold, or where there is no telling."""
    if not ageing.dated or ageing.has_period_totals or len(ageing.failures) < 3:
        return None
    site = ageing.site[ageing.failures["row"].to_numpy()]
    everything = logged_failures(ageing.failures, site, ageing.end, repairs.stale_days)
    past = _past(ageing, fitted, everything.t)
    log = everything.take(everything.t >= past.edges[0])
    if len(log.t) < _FEWEST_TO_DRAW or not past.so_far[-1] or not failures.any():
        return None
    bursts, times = find_bursts(past, log.t), log.downtime
    skewed = len(times) >= _FEWEST_TIMES and times.var() > _SKEWED * times.mean() ** 2
    if not (bursts.found or (skewed and repairs.stands_in)):
        return None
    coming = _coming(ageing, failures)
    month = np.searchsorted(ageing.log.month_edges[1:], coming.edges[:-1], "right")
    # The sizes of the bursts and the repair times are a sample too, about as rough as the rate.
    doubt = np.sqrt(doubt**2 + _SAMPLED * bursts.dispersion[0] / len(log.t))
    drawn = draw_futures(past, log.t, log.site, coming, bursts, doubt[month])
    new = replace(log.take(drawn.like), t=drawn.t + APART * drawn.future, site=drawn.site)
    under_way = _under_way(ageing, everything, repairs, drawn.futures)
    units = together(
        drawn.futures, under_way, follow(new, ageing.fleet, repairs, ageing.log.change.repair)
    )
    return _with_backlog(ageing, repairs, units), bursts


def _past(ageing: Ageing, fitted: Fitted, t: Floats) -> Pace:
    """By the day."""
    lately = (t > ageing.end - _YEARS_DRAWN[0] * YEAR_DAYS).sum()
    first = ageing.end - _YEARS_DRAWN[int(lately < _ENOUGH_TO_DRAW)] * YEAR_DAYS
    first = max(first, ageing.column("first").min(), t[-_MOST_TO_DRAW:][0] - YEAR_DAYS / 12)
    months = last_months(ageing, max(1, int(np.ceil((ageing.end - first) * 12 / YEAR_DAYS - 1e-9))))
    months[0] = first
    expected = ratio(fitted.expected(ageing, months), watched_share(ageing.gaps, months))
    if fitted.recent is not None:
        expected[:, :-12] /= fitted.recent[:, None]
    edges = np.append(np.arange(first, ageing.end), ageing.end)
    return Pace(edges, _spread(expected, months, edges) * watched_share(ageing.gaps, edges))


def _coming(ageing: Ageing, failures: Floats) -> Pace:
    """By the day, from the log's end. `failures` is by [site, month, step]."""
    ends = ageing.log.month_edges
    fine = step_edges(ends, failures.shape[2])
    by_step, lead = failures.reshape(len(failures), -1), min(-ageing.end, _WARM_UP_DAYS)
    if lead > 0:
        before = by_step[:, :1] * lead / fine[1]
        by_step, fine = np.hstack([before, by_step]), np.append(-lead, fine)
    edges = np.unique(np.append(fine[0], np.arange(np.ceil(fine[0]), ends[-1] + 1)))
    return Pace(edges, _spread(by_step, fine, edges))


def _spread(counts: Floats, edges: Floats, finer: Floats) -> Floats:
    so_far = np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0)))
    return np.diff([np.interp(finer, edges, own) for own in so_far], axis=1).clip(0)


def _under_way(ageing: Ageing, log: Logged, repairs: Repairs, futures: int) -> Units:
    """In each future, the log's own last failures. Those that are open end in their own ways."""
    told = knows_open_repairs(ageing, repairs)
    reach = repairs.shipping.max() + 8 * (repairs.transit.max() + repairs.days)
    own = np.flatnonzero((log.t > -reach) | (log.is_open & told))
    each, origin = log.take(np.tile(own, futures)), APART * np.arange(futures).repeat(len(own))
    so_far, each = ageing.end - each.t, replace(each, t=each.t + origin)
    if repairs.stands_in:
        days = np.where(each.is_open, _longer_than(so_far, log.downtime), each.downtime)
        each = replace(each, downtime=days)
    units = follow(each, ageing.fleet, repairs)
    if repairs.stands_in or not told:
        return units
    # An open repair still has all its work to come, and a closed one is back when the log says.
    back = units.failed + np.nan_to_num(each.downtime).clip(max=so_far)
    arrives = np.where(each.is_open, np.maximum(units.arrives, origin + ageing.end), back)
    return replace(units, arrives=arrives, work=units.work * each.is_open)


def _with_backlog(ageing: Ageing, repairs: Repairs, units: Units) -> Units:
    """A backlog that is stated takes the place of what the log has at the depot."""
    if (count := ageing.fleet.depot.backlog) is None:
        return units
    later, random = units.arrives >= units.origin, np.random.default_rng(5)
    cleared = replace(units, work=units.work * later, parked=units.parked * later)
    start = APART * np.arange(units.futures).repeat(count) - 1e-6
    site, work = random.choice(units.site, len(start)), random.exponential(repairs.days, len(start))
    stated = Units(1, start - repairs.shipping.max(), site, start, work, 0 * work)
    return together(units.futures, cleared, stated)
