"""The one place where wall-clock times meet UTC.

A time in the hour that the clocks repeat is its first pass, unless it is one end of an interval:
then the passes are those that give the shortest interval that is not negative. A time in the hour
that they skip is read as if the clock had not yet been put forward.
"""

from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

from watchbill._week import DAY_MINUTES, WEEK_MINUTES, Flags, Ints

_BEFORE_A_GAP = pl.duration(hours=3)


def to_utc(local: pl.Expr, zone: str, second_pass: bool = False) -> pl.Expr:
    before = _exact(local - _BEFORE_A_GAP, zone, False) + _BEFORE_A_GAP
    return _exact(local, zone, second_pass).fill_null(before)


def to_local(utc: pl.Expr, zone: str) -> pl.Expr:
    return utc.dt.replace_time_zone("UTC").dt.convert_time_zone(zone).dt.replace_time_zone(None)


def resolve(stamps: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Add the `first` and `second` readings in UTC to `local` and `utc` (null if unstated)."""
    local, utc = pl.col("local"), pl.col("utc")
    if stamps["utc"].null_count() < len(stamps):
        stamps = stamps.with_columns(local=local.fill_null(to_local(utc, zone)))
    # Offsets change only on a quarter hour, so a few thousand look-ups serve a million rows.
    quarter = pl.col("quarter")
    stamps = stamps.with_columns(quarter=local.dt.truncate("15m"))
    offsets = stamps.select(quarter.unique()).with_columns(
        first=to_utc(quarter, zone) - quarter, second=to_utc(quarter, zone, True) - quarter
    )
    return stamps.join(offsets, on="quarter", how="left", maintain_order="left").select(
        local, *(utc.fill_null(local + pl.col(name)).alias(name) for name in ("first", "second"))
    )


def elapsed_s(start: pl.DataFrame, end: pl.DataFrame) -> pl.Series:
    """Seconds between two resolved columns; negative only if no reading puts them in order."""
    spans = [
        pl.lit((end[last] - start[first]).dt.total_microseconds() / 1e6)
        for first, last in (
            ("first",) * 2,
            ("first", "second"),
            ("second", "first"),
            ("local",) * 2,
        )
    ]
    in_order = [pl.when(span >= 0).then(span) for span in spans]
    shortest = pl.min_horizontal(span.alias(str(n)) for n, span in enumerate(in_order[:3]))
    # A start in the skipped hour can come out after its end; the wall clock then decides.
    skipped = pl.lit((start["first"] == start["second"]) & (start["local"] <= end["local"]))
    return pl.select(pl.coalesce(shortest, pl.when(skipped).then(spans[3]), spans[0])).to_series()


def plain_minutes(first_day: date, days: int, zone: str) -> Flags:
    """For each wall-clock minute, whether it happens exactly once."""
    start = datetime.combine(first_day, time())
    local = pl.datetime_range(start, start + timedelta(days), "15m", closed="left")
    once = pl.select(_exact(local, zone, False) == _exact(local, zone, True)).to_series()
    return once.fill_null(False).to_numpy().repeat(15)


def week_times(
    week: date, minutes: Ints | list[int], later: Ints | list[int] | int = 0
) -> pl.Series:
    """Local times in the planned week for minutes from Monday 00:00, plus `later` minutes."""
    into_week = (np.asarray(minutes, np.int64) - week.weekday() * DAY_MINUTES) % WEEK_MINUTES
    offsets = (into_week + np.asarray(later, np.int64)).astype("timedelta64[m]")
    return pl.Series(np.datetime64(week, "us") + offsets)


def minute_of_week(local: pl.Expr) -> pl.Expr:
    day, hour = local.dt.weekday().cast(pl.Int64) - 1, local.dt.hour().cast(pl.Int64)
    return day * DAY_MINUTES + hour * 60 + local.dt.minute()


def with_utc(frame: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Give every timestamp column its `_utc` twin."""
    return frame.with_columns(to_utc(pl.col(pl.Datetime), zone).name.suffix("_utc"))


def _exact(local: pl.Expr, zone: str, second_pass: bool) -> pl.Expr:
    zoned = local.dt.replace_time_zone(
        zone, ambiguous="latest" if second_pass else "earliest", non_existent="null"
    )
    return zoned.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
