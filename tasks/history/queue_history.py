"""One queue's history. It holds no connection or path, so it can be sent to a worker."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from tasks import clock
from tasks.history.closures import Closures
from tasks.history.daily_totals import Remark
from tasks.history.known import Told
from tasks.history.long_history import LongHistory
from tasks.history.places import Places
from tasks.history.scene_times import scene_times
from warehouse.connection import Row
from watchbill.demand.driving import Driving, Trips, fit_driving
from watchbill.demand.expected import MARGIN_WEEKS
from watchbill.demand.forecast import in_bins
from watchbill.demand.shape import BIN_MINUTES, SHAPE_WEEKS
from watchbill.demand.weekdays import by_time_of_day, weekday_factors
from watchbill.plans.vocabulary import Vocabulary, sends_units, vocabulary_for
from watchbill.settings import CallSource
from watchbill.settings.values import minutes
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Flags, Floats, ratio


@dataclass(frozen=True)
class QueueCalls:
    """One queue's calls over some whole weeks, with the status of each day."""

    queue: str
    source: CallSource
    timezone: str
    week: date  # the planned week
    days: pl.DataFrame  # day, status: whole weeks, oldest first
    calls: pl.DataFrame  # also some from before the first day; `minute` counts from its start
    places: Places | None = field(default=None, kw_only=True)  # with [stations]

    @property
    def first_day(self) -> date:
        return self.days["day"][0]

    @cached_property
    def observed(self) -> Flags:
        """Which [week, minute] have data: no unused day, nor an hour that clocks skip or repeat."""
        used = (self.days["status"] == "used").to_numpy().repeat(DAY_MINUTES)
        plain = clock.plain_minutes(self.first_day, len(self.days), self.timezone)
        return (used & plain).reshape(-1, WEEK_MINUTES)

    @cached_property
    def is_used(self) -> Flags:
        """Which rows of `calls` count: those with a call that arrived in an observed minute."""
        minute = self.calls["minute"].to_numpy()
        seen = self.observed.ravel()[minute.clip(0).astype(np.int64)]
        return seen & (minute >= 0) & (self.calls["calls"].to_numpy() > 0)

    @cached_property
    def used_calls(self) -> pl.DataFrame:
        return self.calls.filter(self.is_used)

    @cached_property
    def driving(self) -> Driving | None:
        """The calls' handling and driving times; None with no on_scene column, or too few in it."""
        if not self.source.on_scene:
            return None
        seconds = self.calls.select(
            pl.col("wait_s").fill_null(0),
            pl.col("service_s") * ~pl.col("abandoned"),
            pl.when("is_first").then("drive_s"),  # only the first unit to arrive is judged
        )
        wait, service, drive = seconds.to_numpy().T / 60
        trips = Trips(
            arrival=self.calls["minute"].to_numpy(),
            wait=wait,
            service=service,
            drive=drive,
            rank=self.calls["rank"].to_numpy(),
            sent=self.calls["overflow"].to_numpy(),
            used=self.is_used,
        )
        return fit_driving(trips)

    @cached_property
    def scene_times(self) -> list[Row]:
        """For each class of calls, what the log shows of the time to the scene."""
        return scene_times(self)

    def vocabulary(self, has_groups: bool = False) -> Vocabulary:
        """The words of this queue's kind of service."""
        seconds = self.used_calls.select(pl.col("service_s").mean()).item()
        return vocabulary_for(sends_units(self.source), has_groups, seconds)

    def grid(self, weight: pl.Expr | float = 1.0, calls: pl.DataFrame | None = None) -> Floats:
        """[week, minute] sums of `weight` over the calls that arrived; NaN where not observed."""
        calls = (self.calls if calls is None else calls).filter(pl.col("minute") >= 0)
        return np.where(self.observed, self._by_minute(calls, weight, len(self.observed)), np.nan)

    def _by_minute(self, calls: pl.DataFrame, weight: pl.Expr | float, weeks: int) -> Floats:
        """Sum `weight` over the calls, by the [week, minute] in which they arrived."""
        weights = calls.select(pl.col("calls") * weight).to_series().to_numpy()
        sums = np.bincount(
            calls["minute"].to_numpy().astype(np.int64), weights, weeks * WEEK_MINUTES
        )
        if self.source.interval and weeks:  # a total is spread evenly over its interval
            span = minutes(self.source.interval)
            sums = np.convolve(sums, np.full(span, 1 / span))[: len(sums)]
        return sums.astype(float, copy=False).reshape(weeks, WEEK_MINUTES)

    def from_monday(self, grid: Floats) -> Floats:
        """Turn a week by the minute, which begins on the history's weekday, to begin on Monday."""
        return np.roll(grid, self.first_day.weekday() * DAY_MINUTES, axis=-1)

    def mean_week(self, weight: pl.Expr | float = 1.0, calls: pl.DataFrame | None = None) -> Floats:
        """The sum of `weight` over the calls of each minute from Monday, as a mean over weeks.

        Only the weeks in which that minute was observed count.
        """
        weeks = np.maximum(self.observed.sum(axis=0), 1)
        return self.from_monday(np.nansum(self.grid(weight, calls), axis=0) / weeks)

    @property
    def has_service_times(self) -> bool:
        """Whether the log gives each call's own service time, and not just a mean."""
        return not (self.source.interval or self.source.service_time)

    @cached_property
    def service_minutes(self) -> Floats:
        """The service time of each call used, in minutes.

        Where the log gives only a mean, it is 1,000 evenly spaced quantiles of the exponential
        distribution with that mean.
        """
        times = self.used_calls["service_s"].to_numpy() / 60
        if self.has_service_times:
            return times
        quantiles = -np.log((np.arange(1000) + 0.5) / 1000)
        return (
            quantiles
            / quantiles.mean()
            * np.average(times, weights=self.used_calls["calls"].to_numpy())
        )


@dataclass(frozen=True)
class QueueHistory(QueueCalls):
    """The calls before the planned week, and what else is known of the weeks to come."""

    long: LongHistory
    special: Floats  # [day, hour] from MARGIN_WEEKS before the planned week; NaN where unlearnt
    told: Told  # the adjustments, forecast and headcount under [outlook]
    closures: Closures  # over the same days as `special`
    daily_remarks: tuple[Remark, ...] = ()  # on how the source's daily totals were used
    volume: float = 1.0  # for what-ifs
    sharing: str = ""  # where it stands in for a group: who takes what, and to which standards

    @cached_property
    def factors(self) -> Floats:
        """The factor on calls for holidays and special dates of the week, by minute from Monday."""
        hours = np.nan_to_num(self._planned_days, nan=1.0)
        return self.from_monday(hours.ravel().repeat(60))

    @cached_property
    def arrests(self) -> Floats:
        """The mean arrests in each minute from Monday.

        They follow the time of day, and the weekday too as far as the log shows a difference.
        """
        mean = self.mean_week(pl.col("custody"))
        pooled = by_time_of_day(mean)
        expected, seen = in_bins(pooled * self.observed), in_bins(self.grid(pl.col("custody")))
        factors = weekday_factors(expected, seen).ravel().repeat(BIN_MINUTES)
        profile = pooled * self.from_monday(factors)
        return profile * ratio(mean.sum(), profile.sum())

    @cached_property
    def closed(self) -> frozenset[date]:
        """The days with nobody on duty.

        A row of the user's forecast that has calls, and covers only closed days, opens them.
        """
        closed = set(self.closures.days)
        for first, stop, calls in self.told.forecast:
            period = {first + timedelta(day) for day in range((stop - first).days)}
            if calls and period <= self.closures.days:
                closed -= period
        return frozenset(closed)

    @property
    def unlearnt_days(self) -> int:
        """How many special days of the planned week have no earlier one to be learnt from."""
        # An unlearnt day is NaN in every hour, so its first hour tells.
        return int(np.isnan(self._planned_days[:, 0]).sum())

    @property
    def _planned_days(self) -> Floats:
        """The factors of holidays and special dates in the planned week, by [day, hour]."""
        return self.special[7 * MARGIN_WEEKS : 7 * (MARGIN_WEEKS + 1)]

    def bins(self, weight: pl.Expr | float = 1.0) -> Floats:
        """Sums of `weight` over the calls by [week, day, bin], with 0 for no data.

        Up to SHAPE_WEEKS of the long history come before the history's own weeks.
        """
        long, recent_days = self.long, len(self.days)
        weeks = min(SHAPE_WEEKS, (len(long.hourly) - recent_days) // 7)
        older = long.older.with_columns(pl.col("minute") + weeks * WEEK_MINUTES)
        used = (long.ordinary & ~np.isnan(long.hourly[:, 0]))[
            -recent_days - 7 * weeks : -recent_days
        ]
        before = in_bins(self._by_minute(older, weight, weeks)) * used.reshape(-1, 7, 1)
        return np.concatenate([before, in_bins(self.grid(weight))])

    def scaled(self, volume: float, service_time: float) -> "QueueHistory":
        """The history for a what-if, with so many times the calls, each so many times as long."""
        longer = pl.col("service_s") * service_time
        long = replace(self.long, older=self.long.older.with_columns(longer))
        return replace(self, calls=self.calls.with_columns(longer), long=long, volume=volume)
