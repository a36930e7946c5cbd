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
    log_end,
    spread_failures,
    timed_events,
    value_by_site,
)
from watchbill.errors import InputError
from watchbill.reliability.calendar import YEAR_DAYS
from watchbill.reliability.levels import unwatched_gaps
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
_PERIOD_DAYS = [7, 14, *range(28, 32), *range(90, 93), 365, 366]  # from a week to a year
_MOSTLY = 0.8
# Shares of the readings. Judgements: a few slips are usual, and many mean a wrong column.
_FALLS_DOUBTED, _FALLS_REFUSED, _IDLE_REFUSED = 0.01, 0.2, 0.1


@dataclass(frozen=True)
class Sample:
    """The ages of failures, and the windows of age in which they were watched for, to fit."""

    ages: Floats  # by failure, as are the next two
    window: Ints  # the number of the window that it lies in
    counts: Floats
    starts: Floats  # by window, as are the rest
    ends: Floats
    copies: Floats  # how many assets were watched over just that window


@dataclass(frozen=True)
class Stretch:
    """Units over consecutive intervals. A unit is an asset, or on the fleet's clock a site."""

    ages: Floats  # [unit, edge]
    weights: Floats  # [unit, interval]: copies of the asset, or the site's share of the use
    site: Ints
    edges: Floats | None = None  # in time, where all units share them

    @property
    def usage(self) -> Floats:
        """The age that all the copies of a unit put on, by [unit, interval]."""
        return np.diff(self.ages) * self.weights


class Ageing:
    """A fleet's assets and failures, with the age of each asset at any time.

    Times are days from the start of the plan. `assets` is as from `asset_windows`, and a row is a
    place in it. `site` gives each row's place in `sites`. With `by_fleet`, the power law runs on
    the whole fleet's use, and not on each asset's age. `doubts` gathers the names of warnings.
    """

    def __init__(self, log: FleetLog) -> None:
        self.log, self.fleet = log, log.fleet
        events = timed_events(log)
        self.assets = asset_windows(log, events).with_row_index("row")
        self.failures = spread_failures(log, events).join(
            self.assets.select(*KEY, "row"), on=KEY, maintain_order="left"
        )
        self.begins: float = self.column("first").min()  # when the watching did
        self.end = log_end(log, events)
        self.sites: list[str] = self.assets["site"].unique().sort().to_list()
        self.site = self.assets["site"].rank("dense").to_numpy().astype(np.int64) - 1
        self.by_fleet = (
            self.fleet.clock or ("asset" if self.fleet.has_log else "fleet")
        ) == "fleet"
        self.dated = log.dated
        self.doubts: set[str] = set()
        self._copies = self.column("copies")
        self._born, self._gone = self.column("born"), self.column("gone")
        self._has_ages = bool(self.fleet.has_log and self.fleet.age)
        earliest = min(self._born.min(), self.begins, 0)
        self._days = np.arange(np.floor(earliest), log.month_edges[-1] + 1)
        self._measured_pace = None
        if self._has_ages and self.dated:
            self._check_readings(events)
            self._measured_pace = self._measured_daily_use(events)
        self._pace = self._daily_use()

    def column(self, name: str) -> Floats:
        """A column of the table of assets, as numbers."""
        return self.assets[name].cast(pl.Float64).to_numpy()

    @property
    def unit(self) -> str:
        """The name of the unit in which age is counted."""
        by_settings = self.fleet.utilisation or self.fleet.usage_per_month
        return self.fleet.age or ("usage" if by_settings else "days")

    @property
    def can_forecast(self) -> bool:
        """Whether it is known how fast the assets age."""
        return self._pace is not None or self.log.usage is not None

    @cached_property
    def sample(self) -> Sample:
        """The failures to fit, by each asset's own age, or by the summed use of the whole fleet.

        The fleet is then one system: all its failures lie in one window of watching, which counts
        once.
        """
        by_asset = self.asset_sample
        if not self.by_fleet:
            return by_asset
        ages, span = self._on_fleet_clock(by_asset)
        return Sample(
            ages=_above_zero(ages),
            window=np.zeros(len(ages), np.int64),
            counts=by_asset.counts,
            starts=span[:1],
            ends=span[1:],
            copies=np.ones(1),
        )

    def _on_fleet_clock(self, by_asset: Sample) -> tuple[Floats, Floats]:
        """The whole fleet's use at each failure, and at the two ends of the watching."""
        failed = self.failures["t"].to_numpy()
        if not self._has_ages:
            return self._fleet_age(failed), self._fleet_age(np.array([self.begins, self.end]))
        if self.dated and self.can_forecast and len(self.site) > 1:
            times = np.linspace(self.begins, self.end, 200)
            rows = np.arange(len(self.site))[:, None]
            # The sum of all the assets' ages, on a grid of times to interpolate in.
            total = self._copies @ self._age(rows, np.maximum(times, self.column("first")[:, None]))
            return np.interp(failed, times, total), total[[0, -1]]
        # With no dates to go by, the assets are taken to run side by side.
        first, last = by_asset.copies @ by_asset.starts, by_asset.copies @ by_asset.ends
        ages = first + _total_below(by_asset.ages, by_asset.starts, by_asset.ends, by_asset.copies)
        return ages.clip(max=last), np.array([first, last])

    @cached_property
    def asset_sample(self) -> Sample:
        """The failures by the age of their own asset, with a window for each row of assets."""
        rows = self.failures["row"].to_numpy().astype(np.int64)
        if self._has_ages:
            ages = self.failures["age"].to_numpy()
            starts, ends = self._age_windows
        else:
            self._check_use(rows)
            every_row = np.arange(len(self.site))
            ages = _above_zero(self._age(rows, self.failures["t"].to_numpy()))
            starts = self._age(every_row, self.column("first"))
            ends = self._age(every_row, self.column("last"))
            np.maximum.at(ends, rows, ages)
        counts = self.failures["count"].to_numpy()
        return Sample(ages, rows, counts, np.minimum(starts, ends), ends, self._copies)

    def stretch(self, edges: Floats) -> Stretch:
        """The fleet's ages at the times `edges`, with any what-if. Times below 0 are the past.

        In a stretch that begins in the past, an asset does not age until it is first watched.
        """
        rows = np.arange(len(self.site))[:, None]
        since = self.column("first")[:, None] if edges[0] < 0 else -np.inf
        ages = self._age(rows, np.maximum(edges, since))
        by_asset = Stretch(ages, self._copies[:, None] * np.ones(len(edges) - 1), self.site, edges)
        if not self.by_fleet:
            return self._under_whatif(by_asset)
        usage = self.by_site(by_asset.usage, by_asset.site)
        fleet_ages = self._copies @ ages if self._has_ages else self._fleet_age(edges)
        of_sites = Stretch(
            ages=np.tile(fleet_ages, (len(self.sites), 1)),
            weights=ratio(usage, usage.sum(axis=0)),
            site=np.arange(len(self.sites)),
            edges=edges,
        )
        return self._under_whatif(of_sites)

    def _under_whatif(self, stretch: Stretch) -> Stretch:
        """The stretch under a what-if's factors on use and assets. New assets are like the others.

        A stretch that does not begin on day 0, the start of the plan, is returned as it is.
        """
        pace, copies = self.log.change.use, self.log.change.assets
        if (pace, copies) == (1, 1) or stretch.edges is None or stretch.edges[0]:
            return stretch
        if self.by_fleet:  # more assets only make the fleet's clock run faster
            pace, copies = pace * copies, 1
        ages = stretch.ages[:, :1] + pace * (stretch.ages - stretch.ages[:, :1])
        return replace(stretch, ages=ages, weights=copies * stretch.weights)

    @cached_property
    def gaps(self) -> Floats:
        """The times when the log seems not to have been kept, by [gap, its two ends]."""
        return unwatched_gaps(self.failures["t"].to_numpy() if self.dated else np.zeros(0))

    @property
    def in_service(self) -> float:
        """The number of assets that have not been retired by the start of the plan."""
        return float(self._copies @ (self._gone > 0))

    @property
    def knows_size(self) -> bool:
        """Whether the number of assets is known. Without it, each site passes for one asset."""
        return bool(self.fleet.fleet_size or (self.fleet.has_log and self.fleet.asset))

    @property
    def knows_entry_dates(self) -> bool:
        return self.log.assets is not None and bool(self.log.assets["in_service"].count())

    @cached_property
    def has_period_totals(self) -> bool:
        """Whether each row seems to count the failures of a week or month."""
        if not self.fleet.count or self.fleet.age or not self.dated:
            return False
        # The days between one date in the log and the next.
        steps = self.failures["failed"].unique().sort().diff().dt.total_days().drop_nulls()
        return bool(len(steps) >= 5 and steps.is_in(_PERIOD_DAYS).sum() > _MOSTLY * len(steps))

    def by_site(self, values: Floats, site: Ints) -> Floats:
        """Sum the rows of `values` by the `site` of each."""
        totals = np.zeros((len(self.sites), *values.shape[1:]))
        np.add.at(totals, site, values)
        return totals

    def _age(self, rows: Ints, t: Floats) -> Floats:
        """The ages of the assets in `rows` at times `t`. They age only while in service."""
        t = np.minimum(np.maximum(t, self._born[rows]), self._gone[rows])
        if not self._has_ages:
            age_at_entry = 0.0 if self.by_fleet else self.fleet.start_age
            return age_at_entry + self._use_until(rows, t) - self._use_until(rows, self._born[rows])
        # The log gives the age on the last day watched, so count on, or back, from that day.
        aged = self._use_until(rows, t) - self._use_until(rows, self.column("last")[rows])
        starts, ends = self._age_windows
        return np.maximum(ends[rows] + aged, starts[rows])

    @cached_property
    def _age_windows(self) -> tuple[Floats, Floats]:
        """Each asset's age when watching it began and ended, where the log has ages."""
        starts, ends = self.column("start_age"), self.column("end_age")
        if self.dated and self.can_forecast:
            starts, ends = self._ages_from_dates(starts, ends)
        starts = np.nan_to_num(starts)
        if np.isnan(ends).any():
            self.doubts.add("unfailed_ages_assumed")
            starts, ends = _with_borrowed_ages(starts, ends)
        return np.minimum(starts, ends), ends

    def _ages_from_dates(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """Fill in the ages at which watching each asset began and ended, from its dates and use.

        An asset was ageing before its first reading, and went on after its last. NaN is unknown.
        """
        rows = np.arange(len(ends))

        def use_between(since: str, until: str) -> Floats:
            earlier, later = np.nan_to_num(self.column(since)), np.nan_to_num(self.column(until))
            return self._use_until(rows, later) - self._use_until(rows, earlier)

        knows_entry = self.column("entry_known") > 0
        ends = ends + np.where(self.column("open_ended") > 0, use_between("seen", "last"), 0)
        ends = np.where(np.isnan(ends) & knows_entry, use_between("born", "last").clip(0), ends)
        # Count back from the first reading, or from the last age of an asset that has none.
        has_reading = ~np.isnan(self.column("first_age"))
        used = np.where(has_reading, use_between("first", "earliest"), use_between("first", "last"))
        at_start = np.where(has_reading, self.column("first_age"), ends) - used
        watched_from_entry = knows_entry & (use_between("born", "first") <= 0)
        # An age at the start that is within the error of counting back is taken to be 0.
        was_new = (at_start < _PACE_ERROR * used) | watched_from_entry
        return np.where(np.isnan(starts), np.where(was_new, 0, at_start), starts), ends

    def _check_readings(self, events: pl.DataFrame) -> None:
        """Refuse a column of ages that falls too often within an asset, and warn of a few falls."""
        falls = events.sort("t", "age").select(pl.col("age").diff().over(KEY) < 0)["age"]
        if falls.sum() > max(4, _FALLS_REFUSED * falls.count()):
            raise InputError(
                f'"{self.fleet.age}" falls from one failure of an asset to its next '
                f"{falls.sum():,} times, so it cannot be a running total. Set asset to the column "
                "that names each asset, or remove age to fit on the dates."
            )
        if falls.sum() > _FALLS_DOUBTED * falls.count():
            self.doubts.add("ages_fall")

    def _check_use(self, rows: Ints) -> None:
        """Refuse a site that often fails while the utilisation table gives it no use.

        Its failures per unit of use would be infinite. `rows` has the asset of each failure.
        """
        if self._use_by_site is None:
            return
        site, t = self.site[rows], self.failures["t"].to_numpy()
        # By failure: whether there was no use from a day before it to a day after.
        idle = self._use_until(rows, t + 1) == self._use_until(rows, t - 1)
        while_idle = np.bincount(site, idle, len(self.sites))
        in_all = np.bincount(site, minlength=len(self.sites))
        allowed = np.minimum(in_all - 1, np.maximum(2, _IDLE_REFUSED * in_all)).clip(0)
        for name, count, total, most in zip(self.sites, while_idle, in_all, allowed, strict=True):
            if count > most:
                raise InputError(
                    f'{self.fleet.utilisation} gives site "{name}" no use at the time of '
                    f"{count:,.0f} of its {total:,} failures. Give the use that it had then."
                )

    def _use_until(self, rows: Ints, t: Floats) -> Floats:
        """The use of the assets in `rows` up to times `t`, from an arbitrary zero."""
        if self._use_by_site is None:
            assert self._pace is not None
            return self._pace[rows] * t
        day = np.clip(np.floor(t - self._days[0]).astype(np.int64), 0, len(self._days) - 2)
        site = self.site[rows]
        before, after = self._use_by_site[site, day], self._use_by_site[site, day + 1]
        return before + (after - before) * (t - self._days[day])

    def _fleet_age(self, t: Floats) -> Floats:
        """The use of all the assets together by times `t`, where the log has no ages."""
        assets = np.diff(self._asset_days, axis=1)  # by [site, day]
        if self._use_by_site is not None:
            daily_use = assets * np.diff(self._use_by_site, axis=1)
        else:
            daily_use = assets * (1.0 if self._pace is None else self._pace[0])
        so_far = np.append(0, daily_use.sum(axis=0).cumsum())
        return self.fleet.start_age + np.interp(t, self._days, so_far)

    @cached_property
    def _asset_days(self) -> Floats:
        """The days that assets have spent in service so far, by [site, day]."""
        gone = self._gone.clip(max=self._days[-1])
        born = np.minimum(self._born, gone)
        totals = []
        for site in range(len(self.sites)):
            here = self.site == site
            totals.append(_total_below(self._days, born[here], gone[here], self._copies[here]))
        return np.array(totals)

    @cached_property
    def _use_by_site(self) -> Floats | None:
        """One asset's use so far by [site, day], from the utilisation table if there is one."""
        log, table = self.log, self.log.usage
        if table is None:
            return None
        table = table.with_columns(first=log.days("first"), stop=log.days("stop"))
        listed = {
            name or EVERY_SITE: periods
            for (name,), periods in table.partition_by("site", as_dict=True).items()
        }
        assets = np.diff(self._asset_days, axis=1).round(9)  # by [site, day]
        # Use that is listed for the whole fleet is shared among the assets of all sites.
        if EVERY_SITE in listed:
            assets = np.tile(assets.sum(axis=0), (len(self.sites), 1))
        cure = " If it is new, give its assets in fleet_size or in the table of assets."
        periods_by_site = value_by_site(listed, self.sites, str(self.fleet.utilisation), cure)
        daily_use = np.array(
            [
                self._daily_use_at(site, periods, assets[site])
                for site, periods in enumerate(periods_by_site)
            ]
        )
        return np.pad(daily_use.cumsum(axis=1), ((0, 0), (1, 0)))

    def _daily_use_at(self, site: int, periods: pl.DataFrame | None, assets: Floats) -> Floats:
        """One asset's use on each day at a site, whose `assets` that day share its listed use.

        `periods` are the site's rows of the utilisation table. A day outside them is like the
        period before it, or else the first.
        """
        middays = self._days[:-1] + 0.5
        needed = assets > 0
        if self._has_ages:
            needed &= middays > self.log.ages_day
        if periods is None:
            if needed.any():
                raise InputError(
                    f'{self.fleet.utilisation} has no row for site "{self.sites[site]}". Add one.'
                )
            return np.zeros(len(assets))
        first, stop, usage = (periods[name].to_numpy() for name in ("first", "stop", "usage"))
        period = (np.searchsorted(first, middays) - 1).clip(0)
        use = ratio((usage / (stop - first))[period], assets)
        if self._measured_pace is not None:  # planned use says nothing of the past
            here = self.site == site
            use[middays < first[0]] = np.average(
                self._measured_pace[here], weights=self._copies[here]
            )
        if ((middays < first[period]) | (middays > stop[period]))[needed].any():
            self.doubts.add("usage_extended")
        return use

    def _daily_use(self) -> Floats | None:
        """Each asset's use a day, where no table gives it. None if nothing says.

        It comes from usage_per_month, else the log's readings, else the name of the age column.
        It is 1 where age is counted in days, and an unused 1 where there is a table.
        """
        ones = np.ones(len(self.site))
        if self.fleet.usage_per_month:
            month = self.fleet.month_length.days if self.fleet.month_length else _MONTH_DAYS
            return ones * self.fleet.usage_per_month / month
        if not self._has_ages or self.log.usage is not None:
            return ones
        if self._measured_pace is not None:
            return self._measured_pace
        per_day = _units_per_day(self.unit)
        # A column of hours that never reaches a month's worth may be in thousands of hours, or of
        # assets that seldom run, so 24 a day cannot be assumed.
        if not per_day or (per_day > 1 and np.nanmax(self.column("end_age")) < 24 * _MONTH_DAYS):
            self.doubts.add("usage_unknown")
            return None
        if per_day > 1:  # hours: the assets are assumed to run round the clock
            self.doubts.add("usage_assumed")
        return ones * per_day

    def _measured_daily_use(self, events: pl.DataFrame) -> Floats | None:
        """Each asset's use a day, between its last reading and one a year or more before.

        A month at the fleet's mean is added to each, for the assets with few readings or none.
        None if no asset was read at two times.
        """
        t = pl.col("t")
        is_recent = t >= t.filter(t <= t.max() - YEAR_DAYS).max().fill_null(t.min())

        def recent_range(column: pl.Expr) -> pl.Expr:
            return column.filter(is_recent).max() - column.filter(is_recent).min()

        spans = events.group_by(KEY).agg(used=recent_range(pl.col("age")), days=recent_range(t))
        spans = spans.filter(pl.col("days") > 0).sort(KEY)
        if spans.is_empty():
            return None
        by_asset = self.assets.join(spans, on=KEY, how="left", maintain_order="left")
        used, days = (by_asset[name].fill_null(0).to_numpy() for name in ("used", "days"))
        return (used + _MONTH_DAYS * used.sum() / days.sum()) / (days + _MONTH_DAYS)


def _with_borrowed_ages(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Give each asset whose last age is NaN another's window, spread evenly over their ages."""
    unknown, known = np.isnan(ends), np.flatnonzero(ends > 0)
    # Steps of the golden ratio spread any run of neighbours evenly, such as those of one site.
    quantiles = (0.5 + np.arange(unknown.sum()) * (5**0.5 - 1) / 2) % 1
    youngest_first = known[np.argsort(ends[known], kind="stable")]
    lenders = youngest_first[(quantiles * len(known)).astype(int)]
    starts, ends = starts.copy(), ends.copy()
    starts[unknown] = np.maximum(starts[unknown], starts[lenders])
    ends[unknown] = ends[lenders]
    return starts, ends


def _units_per_day(column: str) -> float:
    """How many of the units of time that a column is named for make a day; 0 if that is unclear."""
    words = re.findall("[a-z]+", re.sub("([a-z])([A-Z])", r"\1 \2", column).lower())
    units = {word.removesuffix("s") for word in words} & _PER_DAY.keys()
    return _PER_DAY[units.pop()] if len(units) == 1 else 0


def _total_below(points: Floats, lows: Floats, highs: Floats, copies: Floats) -> Floats:
    """How much of all the intervals together, each with its `copies`, lies below each point."""
    knots = np.concatenate([lows, highs])
    order = np.argsort(knots, kind="stable")
    slopes = np.concatenate([copies, -copies])[order].cumsum()[:-1]
    return np.interp(points, knots[order], np.append(0, (slopes * np.diff(knots[order])).cumsum()))


def _above_zero(ages: Floats) -> Floats:
    """Move ages of zero, which have no logarithm, to half the least age or half a unit."""
    return np.where(ages > 0, ages, ages[ages > 0].min(initial=1.0) / 2)
