"""The tests of a reading of failures."""

import polars as pl

from tasks.setup.columns import is_bunched, share
from tasks.setup.objections.objection import FEW_ROWS, Objection
from tasks.setup.reading import LogReading

_TIME = ("failed", "age")
_ASSET = ("site", "asset")
_NAME_THE_TIME = "Name the time of each failure with --set failed=COLUMN, or --set age=COLUMN."
_NAME_THE_ROWS = """Say which rows are failures, as in --set where='{ Status = ["Failed"] }'."""


def rows_can_be_read(reading: LogReading) -> Objection | None:
    unusable = share(reading.judged["reason"].is_not_null())
    if reading.events.is_empty():
        return Objection("no row is a failure", _TIME, is_certain=True, cure=_NAME_THE_TIME)
    if unusable > reading.source.quality.max_set_aside_share:
        return Objection(f"{unusable:.0%} of the rows cannot be used", ("where_not", *_TIME))
    return None


def failures_spread_over_time(reading: LogReading) -> Objection | None:
    """Objects to failures that all come at one moment, as the times of a job's load do."""
    failed, column = reading.events["failed"].drop_nulls(), reading.column("failed")
    if not column or len(failed) < FEW_ROWS:
        return None
    is_one_moment = failed.dt.date().n_unique() == 1 and is_bunched(failed.dt.epoch("s"))
    if not is_one_moment:
        return None
    says = "all the failures come at the same moment"
    return Objection(says, _TIME, is_certain=True, cure=_NAME_THE_TIME)


def assets_do_not_all_fail_as_the_log_ends(reading: LogReading) -> Objection | None:
    """Rows that share the very last time or age are assets that still worked then."""
    when = _when(reading)
    at_the_end = int((when == when.max()).sum()) if len(when) else 0
    if at_the_end < max(5, 0.1 * len(when), 5 * len(when) / max(when.n_unique(), 1)):
        return None
    says = f"{at_the_end / len(when):.0%} of the failures come at the log's very last moment"
    cure = (
        """Mark the rows of assets that still worked, as in --set window_end='{ Event = [""] }'."""
    )
    return Objection(says, ("window_end",), is_certain=True, cure=cure)


def failures_do_not_keep_a_timetable(reading: LogReading) -> Objection | None:
    """Rows at even steps are a sensor's readings, or planned work."""
    rows = reading.events.select(*_ASSET, when=_when(reading)).unique().sort("when")
    steps = rows.select(pl.col("when").diff().over(_ASSET)).to_series().drop_nulls()
    if len(steps) < FEW_ROWS or reading.fleet.window_end:
        return None
    column = reading.column("failed")
    # With bare dates, an asset that fails on most days also has even steps.
    is_daily = (
        column is not None and column.kind == "date" and len(rows) < 0.9 * len(reading.events)
    )
    if is_daily or share(steps == steps.mode().min()) < 0.8:
        return None
    says = "an asset's rows come at even steps, like readings or planned work and unlike failures"
    return Objection(says, ("where", "all_clear"), is_certain=True, cure=_NAME_THE_ROWS)


def nothing_follows_the_end_of_watching(reading: LogReading) -> Objection | None:
    when = pl.col("failed" if reading.fleet.failed else "age")
    rows = reading.rows.with_columns(is_followed=when < when.max().over(_ASSET))
    if share(rows.filter(pl.col("kind") == "end")["is_followed"]) <= 0.5:
        return None
    says = "an asset's rows go on after the one that is taken as the end of watching it"
    return Objection(says, ("window_end",), is_certain=True, cure=_NAME_THE_ROWS)


def an_asset_works_on_most_days(reading: LogReading) -> Objection | None:
    """A machine that stops every day stops for changeovers and shortages too."""
    failures, totals = reading.events, reading.totals
    if not (reading.fleet.asset and totals.first and totals.last) or len(failures) < FEW_ROWS:
        return None
    a_day = totals.events / totals.groups / max((totals.last - totals.first).days, 7)
    if a_day < 1:
        return None
    says = f"each asset fails {a_day:.1f} times a day, as if some rows were stops of other kinds"
    return Objection(says, ("where",), size=a_day)


def a_repair_follows_its_failure(reading: LogReading) -> Objection | None:
    early = share(reading.rows["downtime_s"] < 0)
    if early <= 0.05:
        return None
    says = f"{early:.0%} of the repairs come before their failure"
    return Objection(says, ("repaired", "failed"), early > 0.3, _NAME_THE_TIME)


def an_asset_fails_once_at_a_time(reading: LogReading) -> Objection | None:
    """A failure may have a row for each part, each fitter or each day that it stayed open."""
    column, events = reading.column("failed"), reading.events
    if not column or column.kind != "stamp" or not reading.fleet.asset or len(events) < FEW_ROWS:
        return None
    repeats = 1 - events.n_unique([*_ASSET, "failed"]) / len(events)
    if repeats <= 0.1:  # now and then two parts do fail together
        return None
    says = f"{repeats:.0%} of the failures repeat another of the same asset at the same moment"
    return Objection(says, ("id",))


def an_asset_grows_older(reading: LogReading) -> Objection | None:
    """Times between failures go up and down. A log in no order at all may do so too."""
    rows = reading.rows
    if reading.fleet.failed or len(rows) < FEW_ROWS:
        return None
    steps = rows.select(pl.col("age").diff().over(_ASSET)).to_series().drop_nulls()
    rising = share((steps > 0).filter(steps != 0))
    is_by_asset = rows["asset"].rle().len() == rows["asset"].n_unique()
    if len(steps) < FEW_ROWS or not is_by_asset or not 0.3 < rising < 0.7:
        return None
    says = "an asset's age goes up and down from row to row, as a time between failures does"
    cure = "Add such times up to a total age, or name the age with --set age=COLUMN."
    return Objection(says, ("age",), is_certain=True, cure=cure)


TESTS = (
    rows_can_be_read,
    failures_spread_over_time,
    assets_do_not_all_fail_as_the_log_ends,
    failures_do_not_keep_a_timetable,
    nothing_follows_the_end_of_watching,
    an_asset_works_on_most_days,
    a_repair_follows_its_failure,
    an_asset_fails_once_at_a_time,
    an_asset_grows_older,
)


def _when(reading: LogReading) -> pl.Series:
    """Each failure's time in seconds, or its age if the log has no dates."""
    events = reading.events
    return events["failed"].dt.epoch("s") if reading.fleet.failed else events["age"]
