"""All that a fleet's plan may know: only what happened before its week."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from tasks.failures.assets import read_assets
from tasks.failures.utilisation import add_months, read_usage
from tasks.project import Project
from tasks.store.fingerprint import fingerprint
from warehouse.connection import connect, frame
from warehouse.scripts import script
from watchbill.errors import InputError
from watchbill.reliability.feed_start import feed_start
from watchbill.settings import Fleet
from watchbill.settings.origin import ORIGIN_KEYS
from watchbill.week import Floats

_MAX_SITES = 500
_MICROSECONDS_A_DAY = 8.64e10
_EVER = date(2200, 1, 1)
_MAX_SPAN = timedelta(days=36_525)
_ENOUGH_TO_TELL = 30
_USUAL_GAPS = 0.9999  # the longest, but for the few outages of a very long log
_STRAY_GAP = timedelta(days=5 * 365)


class FleetChange(NamedTuple):
    """A what-if: factors that hold from the plan's start."""

    use: float = 1.0
    assets: float = 1.0
    repair: float = 1.0
    transit: float = 1.0
    is_asked: bool = False  # an overload is then an answer, and no fault in the settings


@dataclass(frozen=True)
class FleetLog:
    """A fleet's settings, log and given tables, as they were known before one week."""

    name: str
    fleet: Fleet
    week: date
    start: date  # of the plan; times are counted in days from it
    events: pl.DataFrame
    assets: pl.DataFrame | None = None
    usage: pl.DataFrame | None = None
    has_bare_dates: bool = False  # no row of the log has a time of day
    has_strays: bool = False  # rows with a date far from the rest were left out
    early_rows: int = 0  # left out, as they began before the log's feed did
    change: FleetChange = field(default_factory=FleetChange)

    @property
    def dated(self) -> bool:
        return bool(self.fleet.has_log and self.fleet.failed)

    @property
    def ages_day(self) -> int:
        """The day, from the plan's start, on which the ages in a log without dates hold.

        That is the `start` in the fleet's settings if this plan is later, and otherwise 0.
        """
        if self.dated or not self.fleet.start:
            return 0
        return min(0, (self.fleet.start - self.start).days)

    def after_months(self, months: int) -> date:
        """The date so many of the fleet's months after the start of the plan."""
        length = self.fleet.month_length
        return self.start + months * length if length else add_months(self.start, months)

    @property
    def month_edges(self) -> Floats:
        """The days from the plan's start to each month's start, and to the last one's end."""
        edges = [self.after_months(months) for months in range(self.fleet.months + 1)]
        return np.array([(edge - self.start).days for edge in edges], float)

    def months(self) -> pl.DataFrame:
        """A row for each month of the plan, with its number from 1 and its first day."""
        numbers = list(range(1, self.fleet.months + 1))
        starts = [self.after_months(number - 1) for number in numbers]
        return pl.DataFrame({"month": numbers, "month_start": starts})

    def days(self, column: str) -> pl.Expr:
        """A column of dates as days from the start of the plan."""
        since = pl.col(column).cast(pl.Datetime("us")) - datetime.combine(self.start, time())
        return since.dt.total_microseconds() / _MICROSECONDS_A_DAY

    @property
    def fingerprint(self) -> str:
        settings = self.fleet.model_dump(exclude=set(ORIGIN_KEYS), exclude_unset=True)
        return fingerprint(settings, self.start, self.events, self.assets, self.usage)

    def as_at(self, day: date) -> "FleetLog":
        """The log as it stood at the start of an earlier day."""
        events = self.events.filter(pl.col("failed") < day)
        events = events.with_columns(_repaired_before(day))
        earlier = replace(self, start=day, events=events, has_bare_dates=_are_bare_dates(events))
        return earlier.without_todays_ages()

    def without_todays_ages(self) -> "FleetLog":
        """Drop the ages given beside the log: they hold at its end, and not on an earlier day."""
        fleet, assets = self.fleet, self.assets
        if isinstance(fleet.observed_to, float):
            fleet = fleet.model_copy(update={"observed_to": None})
        if assets is not None:
            assets = assets.with_columns(age=pl.lit(None, pl.Float64))
        return replace(self, fleet=fleet, assets=assets)


def fleet_week(project: Project, name: str) -> date:
    """The first day of the week to plan: that of the fleet's `start`, if one is set.

    Otherwise it is the week after the log's end, or for a log without dates, this week.
    """
    fleet = project.settings.failures[name]
    if fleet.start or not (fleet.has_log and fleet.failed):
        return project.week_of(fleet.start or project.today())
    last = fleet.observed_to
    if not isinstance(last, date):
        events = _read_events(project, name, _EVER)
        last = events.filter(~pl.col("stray"))["failed"].dt.date().sort()[-1]
    return project.week_of(last) + timedelta(weeks=1)


def load_fleet(project: Project, name: str, week: date) -> FleetLog:
    """Read all that was known of a fleet before this week, without stray or early rows."""
    fleet = project.settings.failures[name]
    start = fleet.start if fleet.start and project.week_of(fleet.start) == week else week
    stop = start
    if isinstance(fleet.observed_to, date):
        stop = min(start, fleet.observed_to + timedelta(1))
    events = _read_events(project, name, stop).with_columns(_repaired_before(start))
    log = FleetLog(name, fleet, week, start, events.filter(~pl.col("stray")))
    strays = bool(events["stray"].any()) or _only_strays_from(project, name, stop)
    assets = usage = None
    if fleet.assets:
        assets = read_assets(project.root / fleet.assets, fleet, fleet.assets)
    if fleet.utilisation:
        # Numbered periods keep their dates when a later week is planned.
        numbered_from = replace(log, start=fleet.start or start).after_months
        usage = read_usage(
            project.root / fleet.utilisation, fleet, fleet.utilisation, numbered_from
        )
    watched = _since_the_feed_began(log) if log.dated else log.events
    log = replace(
        log,
        events=watched,
        assets=assets,
        usage=usage,
        has_bare_dates=_are_bare_dates(watched),
        has_strays=strays,
        early_rows=len(log.events) - len(watched),
    )
    if log.dated and fleet.age:
        later = _read_events(project, name, _EVER).filter(
            ~pl.col("stray"), pl.col("failed") >= stop
        )
        # The log goes on past this week, so the ages given beside it were not yet reached.
        if len(later):
            return log.without_todays_ages()
    return log


def _since_the_feed_began(log: FleetLog) -> pl.DataFrame:
    """The log's rows, less the failures from before the whole feed, or their own site's, began."""
    if (log.events["kind"] == "start").any():  # the log says when it began to watch
        return log.events
    events = log.events.with_columns(day=log.days("failed"), back=log.days("repaired"))
    is_failure = pl.col("kind") == "failure"

    def start_of(rows: pl.DataFrame) -> float:
        """The day on which the feed of these rows began; minus infinity if none is too early."""
        failures = rows.filter(is_failure).sort("day")
        start = feed_start(failures["day"].to_numpy(), failures["back"].to_numpy())
        return -np.inf if start is None else start

    of_all = start_of(events)
    by_site = events.partition_by("site", as_dict=True)
    starts = {site: max(of_all, start_of(rows)) for (site,), rows in by_site.items()}
    start = pl.col("site").replace_strict(starts, return_dtype=pl.Float64)
    return events.filter(~is_failure | (pl.col("day") >= start)).drop("day", "back")


def _only_strays_from(project: Project, name: str, stop: date) -> bool:
    """Whether the log has rows from `stop` on, and every one of them is a stray date."""
    try:
        later = _read_events(project, name, _EVER).filter(pl.col("failed") >= stop)
    except InputError:  # a fault in later rows does not concern this week
        return False
    return bool(len(later) and later["stray"].all())


def _are_bare_dates(events: pl.DataFrame) -> bool:
    """Whether the rows have dates, and none of them a time of day."""
    failed = events["failed"].drop_nulls()
    return bool(len(failed)) and (failed == failed.dt.truncate("1d")).all()


def _repaired_before(day: date) -> pl.Expr:
    """The column `repaired` as it stood on this day: null for a repair that ended later."""
    return pl.when(pl.col("repaired") < day).then("repaired").alias("repaired")


def _read_events(project: Project, name: str, stop: date) -> pl.DataFrame:
    """A fleet's stored rows from before `stop`, with a column that marks the strays."""
    fleet, section = project.settings.failures[name], project.section(name)
    with connect(project.warehouse) as db:
        events = frame(db, script("staging/failures"), {"source": name, "stop": stop})
    events = events.with_columns(stray=False)
    if not fleet.has_log:
        return events.clear()
    if events.is_empty() and stop == _EVER:
        raise InputError(f"The logs of {section} hold no usable failures. Run `watchbill check`.")
    if events.is_empty():
        raise InputError(
            f"The logs of {section} hold no failures before {stop}. Check where, or plan a later "
            "week."
        )
    if events["site"].n_unique() > _MAX_SITES:
        raise InputError(f"site under {section} gives over {_MAX_SITES} sites. Check its column.")
    if fleet.failed:
        events = _mark_strays(events)
        _refuse_long_gap(events.filter(~pl.col("stray"))["failed"].sort(), section)
    return events


def _mark_strays(events: pl.DataFrame) -> pl.DataFrame:
    """Set `stray` on the failures that a long gap cuts off from the rest of the log.

    Those are the first few before such a gap, or all that follow one later in the log. A slip in a
    year, or one late entry, would add years in which nothing seems to fail.
    """
    dates = events["failed"].sort()
    if len(dates) < _ENOUGH_TO_TELL:
        return events
    gaps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")  # gap n follows row n
    few = max(1, len(dates) // 500)
    longest_usual = np.quantile(gaps[few:-few], _USUAL_GAPS, method="higher")
    long_gaps = np.flatnonzero(gaps > max(30, 5 * longest_usual))
    # A young fleet that wears out fails rarely at first, so a gap there must be over two years.
    at_start = long_gaps[(long_gaps < few) & (gaps[long_gaps] > 730)]
    at_end = long_gaps[long_gaps >= few]
    first, last = max(at_start + 1, default=0), min(at_end, default=-1)
    inside = pl.col("failed").is_between(dates[int(first)], dates[int(last)])
    return events.with_columns(stray=~inside & (pl.col("kind") == "failure"))


def _refuse_long_gap(dates: pl.Series, section: str) -> None:
    """Refuse sorted dates with a gap of years that is far longer than their median one."""
    gaps = dates.unique().sort().diff().drop_nulls().sort()
    limit = max(_STRAY_GAP, 20 * gaps[len(gaps) // 2]) if len(gaps) > 4 else _MAX_SPAN
    after = dates.filter(dates.diff() > limit)
    if len(after):
        before = dates.filter(dates < after[0])[-1]
        raise InputError(
            f"The logs of {section} have no row between {before:%Y-%m-%d} and {after[0]:%Y-%m-%d}, "
            "so a year is probably mistyped. Correct or remove the rows on one side of that gap."
        )
