"""How a fleet's assets have aged and will age, on the clock of its power law."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from tasks.failures.record import FleetLog
from tasks.failures.windows import KEY, asset_windows, by_site, log_end, timed_events
from watchbill._week import Floats, Ints, ratio
from watchbill.errors import InputError

YEAR_DAYS = 365.25
_MONTH_DAYS = YEAR_DAYS / 12
_PER_DAY = {
    "day": 1,
    "week": 1 / 7,
    "month": 1 / _MONTH_DAYS,
    "year": 1 / YEAR_DAYS,
    "hour": 24,
    "hr": 24,
}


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

    @property
    def usage(self) -> Floats:
        return np.diff(self.ages) * self.weights


class Ageing:
    """Times are days from the start of the plan."""

    def __init__(self, log: FleetLog) -> None:
        self.log, self.fleet = log, log.fleet
        events = timed_events(log)
        self.assets = asset_windows(log, events).with_row_index("row")
        self.failures = events.filter(pl.col("count") > 0).join(
            self.assets.select(*KEY, "row"), on=KEY, maintain_order="left"
        )
        self.end = log_end(log, events)
        self.sites: list[str] = self.assets["site"].unique().sort().to_list()
        self.site = self.assets["site"].rank("dense").to_numpy().astype(np.int64) - 1
        self.by_fleet = (self.fleet.clock or ("asset" if self.fleet.files else "fleet")) == "fleet"
        self.dated = bool(self.fleet.files and self.fleet.failed)
        self.doubts: set[str] = set()
        self._copies, self._born, self._gone = map(self.column, ("copies", "born", "gone"))
        self._has_ages = bool(self.fleet.files and self.fleet.age)
        earliest = min(self._born.min(), self.column("first").min(), 0)
        self._days = np.arange(np.floor(earliest), log.month_edges[-1] + 1)
        self._pace = self._own_pace(events)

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
        if self._has_ages:  # the assets are taken to run side by side
            ages = _total_below(own.ages, own.starts, own.ends, own.copies)
            span = np.array([0, own.copies @ (own.ends - own.starts)])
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
            ages, starts, ends = (
                self.failures["age"].to_numpy(),
                self.column("start_age"),
                self._end_ages,
            )
        else:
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
        own = Stretch(ages, self._copies[:, None] * np.ones(len(edges) - 1), self.site)
        if not self.by_fleet:
            return own
        usage = self.by_site(own.usage, own.site)
        if self._has_ages:
            total = self._copies @ (ages - self.column("start_age")[:, None]).clip(0)
        else:
            total = self._fleet_age(edges)
        sites = np.arange(len(self.sites))
        return Stretch(np.tile(total, (len(sites), 1)), ratio(usage, usage.sum(axis=0)), sites)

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
        return np.maximum(self._end_ages[rows] + aged, self.column("start_age")[rows])

    @cached_property
    def _end_ages(self) -> Floats:
        ends = self.column("end_age")
        if not (self.dated and self.can_forecast):
            return ends
        # An asset went on ageing between its last failure and the end of the log.
        rows, last = np.arange(len(ends)), self.column("last")
        seen = np.where(self.column("open_ended") > 0, self.column("seen"), last)
        return ends + self._run(rows, last) - self._run(rows, seen)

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
        pace = self._pace[0] if self._pace is not None and self._site_runs is None else None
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
            site or "*": rows for (site,), rows in table.partition_by("site", as_dict=True).items()
        }
        assets = np.diff(self._in_service, axis=1).round(9)
        if "*" in parts:
            assets = np.tile(assets.sum(axis=0), (len(self.sites), 1))
        middays, pace = self._days[:-1] + 0.5, np.zeros(assets.shape)
        for n, rows in enumerate(by_site(parts, self.sites, str(self.fleet.utilisation))):
            needed = (assets[n] > 0) & ((middays > 0) | (not self._has_ages))
            if rows is None and needed.any():
                raise InputError(
                    f'{self.fleet.utilisation} has no row for site "{self.sites[n]}". Add one.'
                )
            if rows is not None:
                first, stop, usage = (rows[name].to_numpy() for name in ("first", "stop", "usage"))
                at = (np.searchsorted(first, middays) - 1).clip(0)
                pace[n] = ratio((usage / (stop - first))[at], assets[n])
                if ((middays < first[at]) | (middays > stop[at]))[needed].any():
                    self.doubts.add("usage_extended")
        return np.pad(pace.cumsum(axis=1), ((0, 0), (1, 0)))

    def _own_pace(self, events: pl.DataFrame) -> Floats | None:
        """Each asset's use a day, where no table gives it."""
        ones = np.ones(len(self.site))
        if self.fleet.usage_per_month:
            month = self.fleet.month_length.days if self.fleet.month_length else _MONTH_DAYS
            return ones * self.fleet.usage_per_month / month
        if not self._has_ages or self.log.usage is not None:
            return ones
        if self.dated and (measured := self._recent_pace(events)) is not None:
            return measured
        words = re.findall("[a-z]+", re.sub("([a-z])([A-Z])", r"\1 \2", self.unit).lower())
        units = {word.removesuffix("s") for word in words} & _PER_DAY.keys()
        per_day = _PER_DAY[units.pop()] if len(units) == 1 else 0
        # Hours that a month round the clock would dwarf are thousands of hours, or seldom run.
        if not per_day or (per_day > 1 and self.column("end_age").max() < per_day * _MONTH_DAYS):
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
