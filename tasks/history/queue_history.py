"""One queue's history. It holds no connection or path, so it can be sent to a worker."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from tasks import clock
from watchbill.settings import CallSource
from watchbill.settings.values import minutes
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Flags, Floats


@dataclass(frozen=True)
class QueueHistory:
    queue: str
    source: CallSource
    timezone: str
    week: date  # the planned week
    days: pl.DataFrame  # day, status: whole weeks, oldest first
    calls: pl.DataFrame  # also some from before the first day; `minute` counts from its start
    factors: Floats  # on the planned week's calls, by minute from Monday
    unlearnt_days: int = 0
    volume: float = 1.0  # for what-ifs

    @property
    def first_day(self) -> date:
        return self.days["day"][0]

    @cached_property
    def observed(self) -> Flags:
        """[week, minute]: leaves out unused days, and the hour that the clocks skip or repeat."""
        used = (self.days["status"] == "used").to_numpy().repeat(DAY_MINUTES)
        plain = clock.plain_minutes(self.first_day, len(self.days), self.timezone)
        return (used & plain).reshape(-1, WEEK_MINUTES)

    @cached_property
    def used_calls(self) -> pl.DataFrame:
        minute = self.calls["minute"].to_numpy()
        seen = self.observed.ravel()[minute.clip(0).astype(np.int64)]
        return self.calls.filter(pl.Series(seen & (minute >= 0)) & (pl.col("calls") > 0))

    def grid(self, weight: pl.Expr | float = 1.0, calls: pl.DataFrame | None = None) -> Floats:
        """[week, minute] sums of `weight` over the calls that arrived; NaN where not observed."""
        calls = (self.calls if calls is None else calls).filter(pl.col("minute") >= 0)
        weights = calls.select(pl.col("calls") * weight).to_series().to_numpy()
        sums = np.bincount(calls["minute"].to_numpy().astype(np.int64), weights, self.observed.size)
        if self.source.interval:  # a total is spread evenly over its interval
            span = minutes(self.source.interval)
            sums = np.convolve(sums, np.full(span, 1 / span))[: len(sums)]
        return np.where(self.observed, sums.reshape(self.observed.shape), np.nan)

    def from_monday(self, grid: Floats) -> Floats:
        return np.roll(grid, self.first_day.weekday() * DAY_MINUTES, axis=-1)

    def mean_week(self, weight: pl.Expr | float = 1.0, calls: pl.DataFrame | None = None) -> Floats:
        """The mean of `grid` over the weeks, by minute from Monday."""
        weeks = np.maximum(self.observed.sum(axis=0), 1)
        return self.from_monday(np.nansum(self.grid(weight, calls), axis=0) / weeks)

    @cached_property
    def service_minutes(self) -> Floats:
        """The service times of the calls used; exponential where the log gives only a mean."""
        times = self.used_calls["service_s"].to_numpy() / 60
        if not self.source.interval:
            return times
        shape = -np.log((np.arange(1000) + 0.5) / 1000)
        return shape / shape.mean() * np.average(times, weights=self.used_calls["calls"].to_numpy())
