"""The totals of a reading, by which a user can tell it from another."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from tasks.setup.columns import spoken

TOLERANCE = 0.02  # a total that moves by no more than this share is the same total
_SAME_TIME_OF_DAY = 15  # minutes


@dataclass(frozen=True)
class Totals:
    """What a reading makes of a log. None stands for what the log does not show."""

    kind: str
    events: float  # calls or failures
    groups: int  # queues or assets
    first: datetime | None
    last: datetime | None
    hung_up: float = 0
    busy_hours: float | None = None
    busy_from: int = 0  # the minutes of the day between which four calls in five come
    busy_until: int = 0
    mean_down_s: float | None = None
    greatest_age: float | None = None

    def agrees_with(self, other: "Totals") -> bool:
        amounts = ("events", "groups", "busy_hours", "mean_down_s", "greatest_age")
        return (
            self.kind == other.kind
            and all(_are_close(getattr(self, name), getattr(other, name)) for name in amounts)
            and abs(self.hung_up - other.hung_up) <= TOLERANCE * self.events
            and self._has_the_days_of(other)
            and self.has_the_hours_of(other)
        )

    def has_the_hours_of(self, other: "Totals") -> bool:
        """Whether the busy part of the day begins and ends at about the same times."""
        shifts = (self.busy_from - other.busy_from, self.busy_until - other.busy_until)
        return max(map(abs, shifts)) <= _SAME_TIME_OF_DAY

    def _has_the_days_of(self, other: "Totals") -> bool:
        if not (self.first and self.last and other.first and other.last):
            return self.first == other.first
        slack = max(TOLERANCE * (self.last - self.first), timedelta(hours=12))
        return max(abs(self.first - other.first), abs(self.last - other.last)) <= slack

    def in_words(self, with_hours: bool = False) -> str:
        said = [f"{self.events:,.0f} {self.kind}"]
        if self.hung_up:
            said.append(f"{self.hung_up:,.0f} hung up")
        if self.busy_hours is not None:
            each = spoken(3600 * self.busy_hours / max(self.events - self.hung_up, 1))
            said.append(f"{self.busy_hours:,.1f} busy hours ({each} a call)")
        if self.groups > 1:
            said.append(f"{self.groups:,} {'queues' if self.kind == 'calls' else 'assets'}")
        if self.mean_down_s is not None:
            said.append(f"down for {spoken(self.mean_down_s)} on average")
        if self.greatest_age is not None:
            said.append(f"ages up to {self.greatest_age:,g}")
        if self.first and self.last:
            said.append(f"{self.first:%Y-%m-%d} to {self.last:%Y-%m-%d}")
        if with_hours and self.kind == "calls":
            said.append(f"most from {_clock(self.busy_from)} to {_clock(self.busy_until)}")
        return ", ".join(said)


def totals_of_calls(calls: pl.DataFrame, is_timed: bool) -> Totals:
    arrived, count = pl.col("arrived"), pl.col("calls")
    minute = (arrived - arrived.dt.truncate("1d")).dt.total_minutes()
    so_far = count.cum_sum() / count.sum()
    found: dict[str, Any] = (
        calls.sort(minute)
        .select(
            events=count.sum(),
            groups=pl.col("queue").n_unique(),
            first=arrived.min(),
            last=arrived.max(),
            hung_up=pl.col("abandoned").sum(),
            busy_hours=(pl.col("service_s") * count).sum() / 3600 if is_timed else None,
            busy_from=minute.filter(so_far >= 0.1).min().fill_null(0),
            busy_until=minute.filter(so_far >= 0.9).min().fill_null(0),
        )
        .row(0, named=True)
    )
    return Totals("calls", **found)


def totals_of_failures(failures: pl.DataFrame) -> Totals:
    down_s = (pl.col("repaired") - pl.col("failed")).dt.total_seconds()
    found: dict[str, Any] = failures.select(
        events=pl.col("count").sum(),
        groups=pl.struct("site", "asset").n_unique(),
        first=pl.col("failed").min(),
        last=pl.col("failed").max(),
        mean_down_s=down_s.filter(down_s >= 0).mean(),
        greatest_age=pl.col("age").max(),
    ).row(0, named=True)
    return Totals("failures", **found)


def _are_close(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return abs(one - other) <= TOLERANCE * max(abs(one), abs(other))


def _clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
