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
from watchbill.week import Floats

_MAX_SITES = 500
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
    name: str
    fleet: Fleet
    week: date
    start: date  # of the plan; times are counted in days from it
    events: pl.DataFrame
    assets: pl.DataFrame | None = None
    usage: pl.DataFrame | None = None
    has_strays: bool = False
    early_rows: int = 0  # left out, as they began before the log's feed did
    change: FleetChange = field(default_factory=FleetChange)

    @property
    def dated(self) -> bool:
        return bool(self.fleet.files and self.fleet.failed)

    @property
    def ages_day(self) -> int:
        """When the ages of a fleet without dates hold: at its own start, if this plan is later."""
        if self.dated or not self.fleet.start:
            return 0
        return min(0, (self.fleet.start - self.start).days)

    def after_months(self, months: int) -> date:
        length = self.fleet.month_length
        return self.start + months * length if length else add_months(self.start, months)

    @property
    def month_edges(self) -> Floats:
        months = range(self.fleet.months + 1)
        return np.array([(self.after_months(n) - self.start).days for n in months], float)

    def months(self) -> pl.DataFrame:
        months = range(self.fleet.months)
        starts = [self.after_months(n) for n in months]
        return pl.DataFrame({"month": [n + 1 for n in months], "month_start": starts})

    def days(self, column: str) -> pl.Expr:
        since = pl.col(column).cast(pl.Datetime("us")) - datetime.combine(self.start, time())
        return since.dt.total_microseconds() / 8.64e10

    @property
    def fingerprint(self) -> str:
        settings = self.fleet.model_dump(exclude={"files"}, exclude_unset=True)
        return fingerprint(settings, self.start, self.events, self.assets, self.usage)

    def as_at(self, day: date) -> "FleetLog":
        """The log as it stood at the start of an earlier day."""
        events = self.events.filter(pl.col("failed") < day)
        earlier = replace(self, start=day, events=events.with_columns(_still_open(day)))
        return earlier.without_todays_ages()

    def without_todays_ages(self) -> "FleetLog":
        """Ages given beside the log are those at its end, which an earlier day had not reached."""
        fleet, assets = self.fleet, self.assets
        if isinstance(fleet.observed_to, float):
            fleet = fleet.model_copy(update={"observed_to": None})
        if assets is not None:
            assets = assets.with_columns(age=pl.lit(None, pl.Float64))
        return replace(self, fleet=fleet, assets=assets)


def fleet_week(project: Project, name: str) -> date:
    """The week after the log's end; for a log without dates, this week."""
    fleet = project.settings.failures[name]
    if fleet.start or not (fleet.files and fleet.failed):
        return project.week_of(fleet.start or project.today())
    last = fleet.observed_to
    if not isinstance(last, date):
        events = _events(project, name, _EVER)
        last = events.filter(~pl.col("stray"))["failed"].dt.date().sort()[-1]
    return project.week_of(last) + timedelta(weeks=1)


def load_fleet(project: Project, name: str, week: date) -> FleetLog:
    fleet = project.settings.failures[name]
    start = fleet.start if fleet.start and project.week_of(fleet.start) == week else week
    stop = start
    if isinstance(fleet.observed_to, date):
        stop = min(start, fleet.observed_to + timedelta(1))
    events = _events(project, name, stop).with_columns(_still_open(start))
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
    early_rows = len(log.events) - len(watched)
    log = replace(
        log, events=watched, assets=assets, usage=usage, has_strays=strays, early_rows=early_rows
    )
    if log.dated and fleet.age:
        later = _events(project, name, _EVER).filter(~pl.col("stray"), pl.col("failed") >= stop)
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
        failures = rows.filter(is_failure).sort("day")
        start = feed_start(failures["day"].to_numpy(), failures["back"].to_numpy())
        return -np.inf if start is None else start

    of_all, by_site = start_of(events), events.partition_by("site", as_dict=True)
    starts = {site: max(of_all, start_of(rows)) for (site,), rows in by_site.items()}
    start = pl.col("site").replace_strict(starts, return_dtype=pl.Float64)
    return events.filter(~is_failure | (pl.col("day") >= start)).drop("day", "back")


def _only_strays_from(project: Project, name: str, stop: date) -> bool:
    """Whether it is leaving strays out that makes the log end before `stop`."""
    try:
        later = _events(project, name, _EVER).filter(pl.col("failed") >= stop)
    except InputError:  # a fault in later rows does not concern this week
        return False
    return bool(len(later) and later["stray"].all())


def _still_open(day: date) -> pl.Expr:
    """A repair that ended later was still open then."""
    return pl.when(pl.col("repaired") < day).then("repaired").alias("repaired")


def _events(project: Project, name: str, stop: date) -> pl.DataFrame:
    fleet, section = project.settings.failures[name], project.section(name)
    with connect(project.warehouse) as db:
        events = frame(db, script("staging/failures"), {"source": name, "stop": stop})
    events = events.with_columns(stray=False)
    if not fleet.files:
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
    return _without_strays(events, section) if fleet.failed else events


def _without_strays(events: pl.DataFrame, section: str) -> pl.DataFrame:
    """A slip in a year, or one late entry, would add years in which nothing seems to fail."""
    days = events["failed"].sort()
    gaps, few = np.diff(days.to_numpy()) / np.timedelta64(1, "D"), max(1, len(days) // 500)
    if len(days) >= _ENOUGH_TO_TELL:
        longest = np.quantile(gaps[few:-few], _USUAL_GAPS, method="higher")
        odd = np.flatnonzero(gaps > max(30, 5 * longest))
        odd = odd[(odd >= few) | (gaps[odd] > 730)]  # a young fleet that wears starts slowly
        first, last = max(odd[odd < few] + 1, default=0), min(odd[odd >= few], default=-1)
        inside = pl.col("failed").is_between(days[int(first)], days[int(last)])
        events = events.with_columns(stray=~inside & (pl.col("kind") == "failure"))
        days = events.filter(~pl.col("stray"))["failed"].sort()
    steps = days.unique().sort().diff().drop_nulls().sort()
    limit = max(_STRAY_GAP, 20 * steps[len(steps) // 2]) if len(steps) > 4 else _MAX_SPAN
    if len(after := days.filter(days.diff() > limit)):
        before = days.filter(days < after[0])[-1]
        raise InputError(
            f"The logs of {section} have no row between {before:%Y-%m-%d} and {after[0]:%Y-%m-%d}, "
            "so a year is probably mistyped. Correct or remove the rows on one side of that gap."
        )
    return events
