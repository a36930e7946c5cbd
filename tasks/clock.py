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
_MICROSECONDS_PER_S = 1_000_000
_DAY_S = 86_400
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_utc(local: pl.Series, zone: str, second_pass: bool = False) -> pl.Series:
    """Wall-clock times as UTC. In the hour that the clocks repeat, `second_pass` is the later."""

    def change_on_the_wall(change_utc: Ints, offset_before: Ints, offset_after: Ints) -> Ints:
        """The wall-clock time from which each change's new offset applies."""
        if second_pass:
            return change_utc + offset_after
        return change_utc + np.maximum(offset_before, offset_after)

    return _shift_by_offset(local, zone, change_on_the_wall, sign=-1)


def to_local(utc: pl.Series, zone: str) -> pl.Series:
    """UTC times as the wall clock in `zone` shows them."""
    return _shift_by_offset(utc, zone, lambda change_utc, _before, _after: change_utc, sign=1)


def resolve(stamps: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Gives each time on the wall clock (`local`) and in UTC (`first` and `second`).

    `stamps` has the column `local`, and `utc` for the times that stated their offset. The two
    readings in UTC differ only where a change of the clocks leaves a local time in doubt.
    """
    local, utc = pl.col("local"), pl.col("utc")
    if stamps["utc"].null_count() < len(stamps):
        stamps = stamps.with_columns(local=local.fill_null(to_local(stamps["utc"], zone)))
    # Offsets change only on a quarter hour, so a few thousand look-ups serve a million rows.
    stamps = stamps.with_columns(quarter=local.dt.truncate("15m"))
    quarter = stamps["quarter"].unique()
    offsets = quarter.to_frame().with_columns(
        first=to_utc(quarter, zone) - quarter,
        second=to_utc(quarter, zone, second_pass=True) - quarter,
    )
    return stamps.join(offsets, on="quarter", how="left", maintain_order="left").select(
        local,
        first=utc.fill_null(local + pl.col("first")),
        second=utc.fill_null(local + pl.col("second")),
    )


def elapsed_s(start: pl.DataFrame, end: pl.DataFrame) -> pl.Series:
    """The seconds from each start to its end, both as `resolve` gives them.

    Where a time has two readings in UTC, it takes the shortest span that is not negative. The
    result is negative only if no reading puts the two in order.
    """

    def span_s(start_reading: str, end_reading: str) -> pl.Expr:
        return pl.lit((end[end_reading] - start[start_reading]).dt.total_microseconds() / 1e6)

    by_first_readings = span_s("first", "first")
    spans = [by_first_readings, span_s("first", "second"), span_s("second", "first")]
    shortest = pl.min_horizontal(
        pl.when(span >= 0).then(span).alias(str(number)) for number, span in enumerate(spans)
    )
    # A start in the skipped hour can come out after its end; the wall clock then decides.
    skipped = pl.lit((start["first"] == start["second"]) & (start["local"] <= end["local"]))
    by_wall_clock = pl.when(skipped).then(span_s("local", "local"))
    return pl.select(pl.coalesce(shortest, by_wall_clock, by_first_readings)).to_series()


def plain_minutes(first_day: date, days: int, zone: str) -> Flags:
    """For each wall-clock minute of these days, whether it is neither skipped nor repeated."""
    start = datetime.combine(first_day, time())
    local = pl.datetime_range(start, start + timedelta(days), "15m", closed="left", eager=True)
    utc = to_utc(local, zone)
    once = (utc == to_utc(local, zone, second_pass=True)) & (to_local(utc, zone) == local)
    return once.to_numpy().repeat(15)


def week_times(
    week: date, minutes: Ints | list[int], later: Ints | list[int] | int = 0
) -> pl.Series:
    """The local time of each of `minutes` from Monday 00:00, within the seven days from `week`.

    `later` minutes are then added, and may pass the end of that week.
    """
    into_week = (np.asarray(minutes, np.int64) - week.weekday() * DAY_MINUTES) % WEEK_MINUTES
    offsets = (into_week + np.asarray(later, np.int64)).astype("timedelta64[m]")
    return pl.Series(np.datetime64(week, "us") + offsets)


def slot_starts(week: date, slot_minutes: int) -> pl.Series:
    """The local start of each slot of a week, in the order of a weekly array: Monday first."""
    return week_times(week, np.arange(0, WEEK_MINUTES, slot_minutes))


def minute_of_week(local: pl.Expr) -> pl.Expr:
    """Minutes since Monday 00:00 on the wall clock."""
    day = local.dt.weekday().cast(pl.Int64) - 1
    hour = local.dt.hour().cast(pl.Int64)
    return day * DAY_MINUTES + hour * 60 + local.dt.minute()


def with_utc(frame: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Adds a column NAME_utc for every column NAME of local timestamps."""
    times = frame.select(pl.col(pl.Datetime)).get_columns()
    return frame.with_columns(to_utc(local, zone).alias(f"{local.name}_utc") for local in times)


def _shift_by_offset(
    times: pl.Series, zone: str, change_times: Callable[[Ints, Ints, Ints], Ints], sign: int
) -> pl.Series:
    """Adds (`sign` 1) or takes off (-1) the zone's offset from UTC that is in force at each time.

    `change_times` takes the UTC time of each change of the clocks, and the offsets before and after
    it, all in microseconds. It gives the time of each change on the clock that `times` are on.

    This takes a whole column and no expression. An expression would need a Python callback, and
    one that calls Polars from Polars' own threads can deadlock.
    """
    stamps = times.cast(_STAMP)
    if not stamps.count():
        return stamps
    ticks = stamps.cast(pl.Int64)
    years = stamps.drop_nulls().dt.year().to_numpy()
    periods = []  # each is its start in Unix time, and its offset, in seconds
    for year in range(years.min() - 1, years.max() + 2):
        periods += _offset_periods(zone, year)
    starts_utc, offsets = _MICROSECONDS_PER_S * np.array(periods).T
    changes = change_times(starts_utc[1:], offsets[:-1], offsets[1:])
    period = np.searchsorted(changes, ticks.fill_null(0).to_numpy(), side="right")
    return (ticks + pl.Series(sign * offsets[period])).cast(_STAMP)


@cache
def _offset_periods(zone: str, year: int) -> list[tuple[int, int]]:
    """A year's periods of one offset each: their start in Unix time, and seconds ahead of UTC."""

    def offset_s(unix_s: int) -> int:
        moment = (_UNIX_EPOCH + timedelta(seconds=unix_s)).astimezone(zone_rules(zone))
        return int((moment.utcoffset() or timedelta()).total_seconds())

    year_start = int(datetime(year, 1, 1, tzinfo=UTC).timestamp())
    year_stop = int(datetime(year + 1, 1, 1, tzinfo=UTC).timestamp())
    offset = offset_s(year_start)
    periods = [(year_start, offset)]
    for day_start in range(year_start, year_stop, _DAY_S):
        if offset_s(day_start + _DAY_S) != offset:
            offset = offset_s(day_start + _DAY_S)
            # Bisect for the first second of the day that has the new offset.
            seconds = range(day_start, day_start + _DAY_S + 1)
            into_day = bisect_left(seconds, True, key=lambda second: offset_s(second) == offset)
            periods.append((day_start + into_day, offset))
    return periods
