"""How a fleet's assets have aged and will age, on the clock of its power law."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from tasks.failures.fleet_log import FleetLog
from tasks.failures.windows import (
    KEY,
    asset_windows,
    by_site,
    log_end,
    spread_failures,
    timed_events,
)
from watchbill.errors import InputError
from watchbill.reliability.calendar import YEAR_DAYS
from watchbill.reliability.levels import unwatched
from watchbill.settings.depot import EVERY_SITE
from watchbill.week import Floats, Ints, ratio

_MONTH_DAYS = YEAR_DAYS / 12
_PACE_ERROR = 0.25  # how far an asset's use before its first reading may be from its later use
_PER_DAY = {
    "day": 1,
    "week": 1 / 7,
    "month": 1 / _MONTH_DAYS,
    "year": 1 / YEAR_DAYS,
    "hour": 24,
    "hr": 24,
}
_PERIOD_DAYS, _MOSTLY = [7, 14, *range(28, 32), *range(90, 93), 365, 366], 0.8
# Shares of the readings. Judgements: a few slips are usual, and many mean a wrong column.
_FALLS_DOUBTED, _FALLS_REFUSED, _IDLE_REFUSED = 0.01, 0.2, 0.1


@dataclass(frozen=True)
class Sample:
    """What the fit takes."""

    ages: Floats  # by failure, as are the next two
    window: Ints
    counts: Floats
    starts: Floats  # by window, as are the rest
    ends: Floats
    copies: Floats


@dataclass(frozen=True)
class Stretch:
    """Units over consecutive intervals. A unit is an asset, or on the fleet's clock a site."""

    ages: Floats  # [unit, edge]
    weights: Floats  # [unit, interval]: copies of the asset, or the site's share of the use
    site: Ints
    edges: Floats | None = None  # in time, where all units share them

    @property
    def usage(self) -> Floats:
        return np.diff(self.ages) * self.weights


class Ageing:
    """Times are days from the start of the plan."""

    def __init__(self, log: FleetLog) -> None:
        self.log, self.fleet = log, log.fleet
        events = timed_events(log)
        self.assets = asset_windows(log, events).with_row_index("row")
        self.failures = spread_failures(log, events).join(
            self.assets.select(*KEY, "row"), on=KEY, maintain_order="left"
        )
        self.end = log_end(log, events)
        self.sites: list[str] = self.assets["site"].unique().sort().to_list()
        self.site = self.assets["site"].rank("dense").to_numpy().astype(np.int64) - 1
        self.by_fleet = (self.fleet.clock or ("asset" if self.fleet.files else "fleet")) == "fleet"
        self.dated = log.dated
        self.doubts: set[str] = set()
        self._copies, self._born, self._gone = map(self.column, ("copies", "born", "gone"))
        self._has_ages = bool(self.fleet.files and self.fleet.age)
        earliest = min(self._born.min(), self.column("first").min(), 0)
        self._days = np.arange(np.floor(earliest), log.month_edges[-1] + 1)
        self._measured = None
        if self._has_ages and self.dated:
            self._check_readings(events)
            self._measured = self._recent_pace(events)
        self._pace = self._own_pace()

    def column(self, name: str) -> Floats:
        return self.assets[name].cast(pl.Float64).to_numpy()

    @property
    def unit(self) -> str:
        by_settings = self.fleet.utilisation or self.fleet.usage_per_month
        return self.fleet.age or ("usage" if by_settings else "days")

    @property
    def can_forecast(self) -> bool:
        return self._pace is not None or self.log.usage is not None

    @cached_property
    def sample(self) -> Sample:
        own, counts = self.own_sample, self.failures["count"].to_numpy()
        if not self.by_fleet:
            return own
        if self._has_ages and self.dated and self.can_forecast and len(self.site) > 1:
            times = np.linspace(self.column("first").min(), self.end, 200)
            rows = np.arange(len(self.site))[:, None]
            total = self._copies @ self._age(rows, np.maximum(times, self.column("first")[:, None]))
            ages, span = np.interp(self.failures["t"].to_numpy(), times, total), total[[0, -1]]
        elif self._has_ages:  # the assets are taken to run side by side
            span = np.array([own.copies @ own.starts, own.copies @ own.ends])
            ages = span[0] + _total_below(own.ages, own.starts, own.ends, own.copies)
            ages = ages.clip(max=span[1])
        else:
            ages = self._fleet_age(self.failures["t"].to_numpy())
            span = self._fleet_age(np.array([self.column("first").min(), self.end]))
        return Sample(
            _above_zero(ages), np.zeros(len(ages), np.int64), counts, span[:1], span[1:], np.ones(1)
        )

    @cached_property
    def own_sample(self) -> Sample:
        """On each asset's own clock."""
        rows, counts = (
            self.failures["row"].to_numpy().astype(np.int64),
            self.failures["count"].to_numpy(),
        )
        if self._has_ages:
            ages, (starts, ends) = self.failures["age"].to_numpy(), self._age_windows
        else:
            self._check_use(rows)
            everyone = np.arange(len(self.site))
            ages = _above_zero(self._age(rows, self.failures["t"].to_numpy()))
            starts, ends = (self._age(everyone, self.column(name)) for name in ("first", "last"))
            np.maximum.at(ends, rows, ages)
        return Sample(ages, rows, counts, np.minimum(starts, ends), ends, self._copies)

    def stretch(self, edges: Floats) -> Stretch:
        """Past intervals count only while an asset was watched."""
        rows = np.arange(len(self.site))[:, None]
        since = self.column("first")[:, None] if edges[0] < 0 else -np.inf
        ages = self._age(rows, np.maximum(edges, since))
        own = Stretch(ages, self._copies[:, None] * np.ones(len(edges) - 1), self.site, edges)
        if not self.by_fleet:
            return self._changed(own)
        usage = self.by_site(own.usage, own.site)
        total = self._copies @ ages if self._has_ages else self._fleet_age(edges)
        sites, shares = np.arange(len(self.sites)), ratio(usage, usage.sum(axis=0))
        return self._changed(Stretch(np.tile(total, (len(sites), 1)), shares, sites, edges))

    def _changed(self, stretch: Stretch) -> Stretch:
        """Under a what-if, for a stretch from the plan's start. New assets are like the others."""
        pace, copies = self.log.change.use, self.log.change.assets
        if (pace, copies) == (1, 1) or stretch.edges is None or stretch.edges[0]:
            return stretch
        pace, copies = (pace * copies, 1) if self.by_fleet else (pace, copies)
        ages = stretch.ages[:, :1] + pace * (stretch.ages - stretch.ages[:, :1])
        return replace(stretch, ages=ages, weights=copies * stretch.weights)

    @cached_property
    def gaps(self) -> Floats:
        """In the watching: [gap, its two ends]."""
        return unwatched(self.failures["t"].to_numpy() if self.dated else np.zeros(0))

    @property
    def in_service(self) -> float:
        return float(self._copies @ (self._gone > 0))

    @property
    def is_counted(self) -> bool:
        """Whether the number of assets is known. Without it, each site passes for one asset."""
        return bool(self.fleet.fleet_size or (self.fleet.files and self.fleet.asset))

    @property
    def knows_entry_dates(self) -> bool:
        return self.log.assets is not None and bool(self.log.assets["in_service"].count())

    @cached_property
    def has_period_totals(self) -> bool:
        """Whether each row seems to count the failures of a week or month."""
        if not self.fleet.count or self.fleet.age or not self.dated:
            return False
        steps = self.failures["failed"].unique().sort().diff().dt.total_days().drop_nulls()
        return bool(len(steps) >= 5 and steps.is_in(_PERIOD_DAYS).sum() > _MOSTLY * len(steps))

    def by_site(self, values: Floats, site: Ints) -> Floats:
        totals = np.zeros((len(self.sites), *values.shape[1:]))
        np.add.at(totals, site, values)
        return totals

    def _age(self, rows: Ints, t: Floats) -> Floats:
        t = np.minimum(np.maximum(t, self._born[rows]), self._gone[rows])
        if not self._has_ages:
            own_start = 0.0 if self.by_fleet else self.fleet.start_age
            return own_start + self._run(rows, t) - self._run(rows, self._born[rows])
        aged = self._run(rows, t) - self._run(rows, self.column("last")[rows])
        starts, ends = self._age_windows
        return np.maximum(ends[rows] + aged, starts[rows])

    @cached_property
    def _age_windows(self) -> tuple[Floats, Floats]:
        """Each asset's age when watching it began and ended, where the log has ages."""
        starts, ends = self.column("start_age"), self.column("end_age")
        if self.dated and self.can_forecast:
            rows = np.arange(len(ends))

            def use(since: str, until: str) -> Floats:
                a, z = (np.nan_to_num(self.column(name)) for name in (since, until))
                return self._run(rows, z) - self._run(rows, a)

            # An asset was ageing before its first reading, and went on after its last.
            ends = ends + np.where(self.column("open_ended") > 0, use("seen", "last"), 0)
            dated_entry = self.column("entry_known") > 0
            ends = np.where(np.isnan(ends) & dated_entry, use("born", "last").clip(0), ends)
            read = ~np.isnan(self.column("first_age"))
            back = np.where(read, use("first", "earliest"), use("first", "last"))
            before = np.where(read, self.column("first_age"), ends) - back
            new = (before < _PACE_ERROR * back) | (dated_entry & (use("born", "first") <= 0))
            starts = np.where(np.isnan(starts), np.where(new, 0, before), starts)
        starts, unknown = np.nan_to_num(starts), np.isnan(ends)
        if unknown.any():  # those that never failed are spread over the ages of the others
            self.doubts.add("unfailed_ages_assumed")
            known = np.flatnonzero(ends > 0)
            places = (0.5 + np.arange(unknown.sum()) * (5**0.5 - 1) / 2) % 1  # even, in any run
            like = known[np.argsort(ends[known], kind="stable")][(places * len(known)).astype(int)]
            ends = ends.copy()
            starts[unknown], ends[unknown] = np.maximum(starts[unknown], starts[like]), ends[like]
        return np.minimum(starts, ends), ends

    def _check_readings(self, events: pl.DataFrame) -> None:
        falls = events.sort("t", "age").select(pl.col("age").diff().over(KEY) < 0)["age"]
        if falls.sum() > max(4, _FALLS_REFUSED * falls.count()):
            raise InputError(
                f'"{self.fleet.age}" falls from one failure of an asset to its next '
                f"{falls.sum():,} times, so it is no running total. Set asset to the column that "
                "names each asset, or remove age to fit on the dates."
            )
        if falls.sum() > _FALLS_DOUBTED * falls.count():
            self.doubts.add("ages_fall")

    def _check_use(self, rows: Ints) -> None:
        """Failures in no time at all would make a site's rate endless."""
        if self._site_runs is None:
            return
        site, t = self.site[rows], self.failures["t"].to_numpy()
        idle = self._run(rows, t + 1) == self._run(rows, t - 1)
        bad, every = (np.bincount(site, w, len(self.sites)) for w in (idle, None))
        allowed = np.minimum(every - 1, np.maximum(2, _IDLE_REFUSED * every)).clip(0)
        for n in np.flatnonzero(bad > allowed):
            raise InputError(
                f'{self.fleet.utilisation} gives site "{self.sites[n]}" no use at the time of '
                f"{bad[n]:,.0f} of its {every[n]:,} failures. Give the use that it had then."
            )

    def _run(self, rows: Ints, t: Floats) -> Floats:
        """An asset's use up to time t, from an arbitrary zero."""
        if self._site_runs is None:
            assert self._pace is not None
            return self._pace[rows] * t
        day = np.clip(np.floor(t - self._days[0]).astype(np.int64), 0, len(self._days) - 2)
        before, after = (self._site_runs[self.site[rows], day + n] for n in (0, 1))
        return before + (after - before) * (t - self._days[day])

    def _fleet_age(self, t: Floats) -> Floats:
        daily = np.diff(self._in_service, axis=1)
        pace = 1.0 if self._pace is None else self._pace[0]
        used = daily * (pace if self._site_runs is None else np.diff(self._site_runs, axis=1))
        return self.fleet.start_age + np.interp(
            t, self._days, np.append(0, used.sum(axis=0).cumsum())
        )

    @cached_property
    def _in_service(self) -> Floats:
        """[site, day]: asset-days so far."""
        gone = self._gone.clip(max=self._days[-1])
        born = np.minimum(self._born, gone)
        own = (self.site == n for n in range(len(self.sites)))
        return np.array(
            [_total_below(self._days, born[at], gone[at], self._copies[at]) for at in own]
        )

    @cached_property
    def _site_runs(self) -> Floats | None:
        """[site, day]: one asset's use so far, by the utilisation table."""
        log, table = self.log, self.log.usage
        if table is None:
            return None
        table = table.with_columns(first=log.days("first"), stop=log.days("stop"))
        parts = {
            site or EVERY_SITE: rows
            for (site,), rows in table.partition_by("site", as_dict=True).items()
        }
        assets = np.diff(self._in_service, axis=1).round(9)
        if EVERY_SITE in parts:
            assets = np.tile(assets.sum(axis=0), (len(self.sites), 1))
        middays, pace = self._days[:-1] + 0.5, np.zeros(assets.shape)
        cure = " If it is new, give its assets in fleet_size or in the table of assets."
        for n, rows in enumerate(by_site(parts, self.sites, str(self.fleet.utilisation), cure)):
            needed = (assets[n] > 0) & ((middays > log.ages_day) | (not self._has_ages))
            if rows is None and needed.any():
                raise InputError(
                    f'{self.fleet.utilisation} has no row for site "{self.sites[n]}". Add one.'
                )
            if rows is not None:
                first, stop, usage = (rows[name].to_numpy() for name in ("first", "stop", "usage"))
                at = (np.searchsorted(first, middays) - 1).clip(0)
                pace[n] = ratio((usage / (stop - first))[at], assets[n])
                if self._measured is not None:  # planned use says nothing of the past
                    own = self.site == n
                    read = np.average(self._measured[own], weights=self._copies[own])
                    pace[n, middays < first[0]] = read
                if ((middays < first[at]) | (middays > stop[at]))[needed].any():
                    self.doubts.add("usage_extended")
        return np.pad(pace.cumsum(axis=1), ((0, 0), (1, 0)))

    def _own_pace(self) -> Floats | None:
        """Each asset's use a day, where no table gives it."""
        ones = np.ones(len(self.site))
        if self.fleet.usage_per_month:
            month = self.fleet.month_length.days if self.fleet.month_length else _MONTH_DAYS
            return ones * self.fleet.usage_per_month / month
        if not self._has_ages or self.log.usage is not None:
            return ones
        if self._measured is not None:
            return self._measured
        words = re.findall("[a-z]+", re.sub("([a-z])([A-Z])", r"\1 \2", self.unit).lower())
        units = {word.removesuffix("s") for word in words} & _PER_DAY.keys()
        per_day = _PER_DAY[units.pop()] if len(units) == 1 else 0
        # Hours that a month round the clock would dwarf are thousands of hours, or seldom run.
        if not per_day or (per_day > 1 and np.nanmax(self.column("end_age")) < 24 * _MONTH_DAYS):
            self.doubts.add("usage_unknown")
            return None
        if per_day > 1:
            self.doubts.add("usage_assumed")
        return ones * per_day

    def _recent_pace(self, events: pl.DataFrame) -> Floats | None:
        """From each asset's last reading and one a year or more before, or else the fleet's."""
        t = pl.col("t")
        since = t >= t.filter(t <= t.max() - YEAR_DAYS).max().fill_null(t.min())
        spans = {
            name: pl.col(name).filter(since).max() - pl.col(name).filter(since).min()
            for name in ("age", "t")
        }
        moved = events.group_by(KEY).agg(**spans).filter(t > 0).sort(KEY)
        if moved.is_empty():
            return None
        own = self.assets.join(moved, on=KEY, how="left", maintain_order="left")
        used, days = (own[name].fill_null(0).to_numpy() for name in ("age", "t"))
        return (used + _MONTH_DAYS * used.sum() / days.sum()) / (days + _MONTH_DAYS)


def _total_below(points: Floats, lows: Floats, highs: Floats, copies: Floats) -> Floats:
    """How much of all the intervals together lies below each point."""
    knots = np.concatenate([lows, highs])
    order = np.argsort(knots, kind="stable")
    slopes = np.concatenate([copies, -copies])[order].cumsum()[:-1]
    return np.interp(points, knots[order], np.append(0, (slopes * np.diff(knots[order])).cumsum()))


def _above_zero(ages: Floats) -> Floats:
    """A failure at the very moment of entry has no logarithm."""
    return np.where(ages > 0, ages, ages[ages > 0].min(initial=1.0) / 2)
