"""The one place where wall-clock times meet UTC.

A time in the hour that the clocks repeat is its first pass, unless it is one end of an interval:
then the passes are those that give the shortest interval that is not negative. A time in the hour
that they skip is read as if the clock had not yet been put forward.
"""

from bisect import bisect_left
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from functools import cache

import numpy as np
import polars as pl

from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Flags, Ints
from watchbill.zones import zone_rules

_STAMP = pl.Datetime("us")
_SECOND, _DAY_S = 1_000_000, 86_400


def to_utc(local: pl.Series, zone: str, second_pass: bool = False) -> pl.Series:
    def change_on_the_wall(at: Ints, before: Ints, after: Ints) -> Ints:
        return at + (after if second_pass else np.maximum(before, after))

    return _shifted(local, zone, change_on_the_wall, -1)


def to_local(utc: pl.Series, zone: str) -> pl.Series:
    return _shifted(utc, zone, lambda at, before, after: at, 1)


def resolve(stamps: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Add the `first` and `second` readings in UTC to `local` and `utc` (null if unstated)."""
    local, utc = pl.col("local"), pl.col("utc")
    if stamps["utc"].null_count() < len(stamps):
        stamps = stamps.with_columns(local=local.fill_null(to_local(stamps["utc"], zone)))
    # Offsets change only on a quarter hour, so a few thousand look-ups serve a million rows.
    stamps = stamps.with_columns(quarter=local.dt.truncate("15m"))
    quarter = stamps["quarter"].unique()
    offsets = quarter.to_frame().with_columns(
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
    local = pl.datetime_range(start, start + timedelta(days), "15m", closed="left", eager=True)
    first = to_utc(local, zone)
    once = (first == to_utc(local, zone, True)) & (to_local(first, zone) == local)
    return once.to_numpy().repeat(15)


def week_times(
    week: date, minutes: Ints | list[int], later: Ints | list[int] | int = 0
) -> pl.Series:
    """Local times in the planned week for minutes from Monday 00:00, plus `later` minutes."""
    into_week = (np.asarray(minutes, np.int64) - week.weekday() * DAY_MINUTES) % WEEK_MINUTES
    offsets = (into_week + np.asarray(later, np.int64)).astype("timedelta64[m]")
    return pl.Series(np.datetime64(week, "us") + offsets)


def slot_starts(week: date, slot_minutes: int) -> pl.Series:
    """In the order of a weekly array, which begins on Monday."""
    return week_times(week, np.arange(0, WEEK_MINUTES, slot_minutes))


def minute_of_week(local: pl.Expr) -> pl.Expr:
    day, hour = local.dt.weekday().cast(pl.Int64) - 1, local.dt.hour().cast(pl.Int64)
    return day * DAY_MINUTES + hour * 60 + local.dt.minute()


def with_utc(frame: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Give every timestamp column its `_utc` twin."""
    times = frame.select(pl.col(pl.Datetime)).get_columns()
    return frame.with_columns(to_utc(local, zone).alias(f"{local.name}_utc") for local in times)


def _shifted(
    times: pl.Series, zone: str, edges: Callable[[Ints, Ints, Ints], Ints], sign: int
) -> pl.Series:
    """Add or take off the offset in force. `edges` says when each change shows in `times`.

    It takes a whole column and no expression. An expression would need a Python callback, and one
    that calls Polars from Polars' own threads can deadlock.
    """
    stamps = times.cast(_STAMP)
    if not stamps.count():
        return stamps
    ticks, years = stamps.cast(pl.Int64), stamps.drop_nulls().dt.year().to_numpy()
    span = range(years.min() - 1, years.max() + 2)
    at, offsets = _SECOND * np.array([row for year in span for row in _offsets(zone, year)]).T
    begun = np.searchsorted(
        edges(at[1:], offsets[:-1], offsets[1:]), ticks.fill_null(0).to_numpy(), side="right"
    )
    return (ticks + pl.Series(sign * offsets[begun])).cast(_STAMP)


@cache
def _offsets(zone: str, year: int) -> list[tuple[int, int]]:
    """From the year's start and each change in it: the Unix time, and seconds ahead of UTC."""

    def ahead(at: int) -> int:
        moment = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(0, at)).astimezone(zone_rules(zone))
        return int((moment.utcoffset() or timedelta()).total_seconds())

    first, stop = (int(datetime(y, 1, 1, tzinfo=UTC).timestamp()) for y in (year, year + 1))
    found = [(first, ahead(first))]
    for day in range(first, stop, _DAY_S):
        if (offset := ahead(day + _DAY_S)) != found[-1][1]:
            seconds = range(day, day + _DAY_S + 1)
            found.append(
                (day + bisect_left(seconds, True, key=lambda at: ahead(at) == offset), offset)
            )
    return found
