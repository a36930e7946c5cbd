"""The rota as the warehouse holds it. An edition replaces the days to come, and keeps the past."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import polars as pl

from tasks.rota.file_memory import store_contents
from tasks.rota.members import Membership, store_members
from tasks.rota.queue_names import under_new_name
from tasks.rota.record import Origin, recording
from tasks.rota.staff_files import FileContent
from warehouse.connection import Connection, Row, frame
from warehouse.tables import TABLES
from warehouse.versions import append, insert
from watchbill.rota.breaks import Breaks, CrewBreak
from watchbill.rota.instance import Lines, filled_places
from watchbill.rota.people import Line, Post
from watchbill.settings.values import minutes

_REMEMBERED = timedelta(weeks=56)  # the longest reference period, and a repair before the rota
_REWRITTEN = timedelta(weeks=2)  # an edition writes no day this far before those it was asked for
_BY_DAY = ("rota_shift", "rota_break", "rota_open_shift", "rota_leave")

# Opens the warehouse for a block. A run may be waiting its turn, so the block should only read.
Reader = Callable[[], AbstractContextManager[Connection]]
Days = dict[str, set[date]]  # by name


@dataclass(frozen=True)
class StoredRota:
    """The last edition of the rota, with the year or so before it."""

    summary: Row = field(default_factory=dict)  # empty before the first edition
    lines: Lines = field(default_factory=dict)
    editions: dict[tuple[str, date], int] = field(default_factory=dict)  # that gave each shift
    open: Counter[Post] = field(default_factory=Counter)  # places with nobody
    breaks: dict[tuple[str, date], Breaks] = field(default_factory=dict)
    contracts: dict[str, float] = field(default_factory=dict)  # the last known hours a week
    leave: Days = field(default_factory=dict)  # absences included
    filed_leave: Days = field(default_factory=dict)  # that came from a file
    weeks: Days = field(default_factory=dict)  # that they were on the rota for, by first day
    pins: Days = field(default_factory=dict)  # days edited or swapped, which stay as they are
    absences: Days = field(default_factory=dict)  # reported with `rota --absent`
    fingerprint: str = ""  # of the inputs that it was made from

    @property
    def all_weeks(self) -> set[date]:
        """The first day of each week in which anyone was on the rota."""
        return set().union(*self.weeks.values())

    @property
    def places(self) -> Counter[Post]:
        """Every published place, filled or open."""
        return filled_places(self.lines) + self.open

    def line_of(self, name: str) -> Line:
        """The person's shifts; empty if they have none."""
        return self.lines.get(name, {})

    def with_sources_renamed(self, renames: dict[str, str]) -> "StoredRota":
        """The same rota, with each of these sources' queues under its new name."""

        def renamed(post: Post) -> Post:
            return replace(post, queue=under_new_name(post.queue, renames))

        lines = {
            name: {day: renamed(post) for day, post in line.items()}
            for name, line in self.lines.items()
        }
        return replace(self, lines=lines, open=Counter(map(renamed, self.open.elements())))

    def until(self, stop: date) -> "StoredRota":
        """The same rota, as if nothing had been published from the day `stop` on."""

        def earlier_days(by_name: Days) -> Days:
            return {name: {day for day in days if day < stop} for name, days in by_name.items()}

        def earlier_shifts(line: Line) -> Line:
            return {day: post for day, post in line.items() if day < stop}

        return replace(
            self,
            lines={name: earlier_shifts(line) for name, line in self.lines.items()},
            open=Counter({post: count for post, count in self.open.items() if post.day < stop}),
            weeks=earlier_days(self.weeks),
            pins=earlier_days(self.pins),
        )


@dataclass(frozen=True)
class Edition:
    """One making or change of the rota: its rows, and which stored rows they replace."""

    first: date  # the first day that it replaces
    first_week: date  # the first week whose totals it replaces, for everyone
    first_weeks: Mapping[str, date]  # by name, where that is earlier for them
    tables: Mapping[str, Sequence[Row]]  # the published ones
    pins: Days
    absences: Days
    fingerprint: str  # of the inputs that it follows; empty if the next refresh must look at them
    origin: Origin
    membership: Membership
    contents: Sequence[FileContent]  # of the staff files
    present: date
    cycle_units: Counter[tuple]  # by shift, from a week before the present on

    @property
    def summary(self) -> Row:
        return self.tables["rota_summary"][0]

    @property
    def changes(self) -> Sequence[Row]:
        return self.tables["rota_change"]


def load_rota(db: Connection, since: date, renames: Mapping[str, str]) -> StoredRota:
    """Reads the stored rota, from a year before `since` or its own first day, whichever is earlier.

    `renames` has today's name for anyone who is stored under another.
    """
    summary = next(frame(db, "FROM stored_rota_summary").iter_rows(named=True), {})
    first = min(since, summary.get("first_day", date.max)) - _REMEMBERED

    def rows_of(table: str, day_column: str = "day", since: date = first) -> list[Row]:
        query = f"FROM {table} WHERE {day_column} >= ? ORDER BY {day_column}, COLUMNS(*)"
        rows = frame(db, query, [since]).to_dicts()
        for row in rows:
            if row.get("person") in renames:
                row["person"] = renames[row["person"]]
        return rows

    def days_of(rows: list[Row], day_column: str = "day") -> Days:
        by_name = defaultdict(set)
        for row in rows:
            by_name[row["person"]].add(row[day_column])
        return dict(by_name)

    lines: Lines = {}
    editions = {}
    for row in rows_of("stored_rota_shift"):
        lines.setdefault(row["person"], {})[row["day"]] = post_of(row)
        editions[row["person"], row["day"]] = row["edition"]
    breaks: dict[tuple[str, date], Breaks] = defaultdict(tuple)
    for row in rows_of("stored_rota_break", since=first + _REMEMBERED - _REWRITTEN):
        pause = CrewBreak(row["break_start"], row["break_end"], row["paid"])
        breaks[row["person"], row["day"]] += (pause,)
    weeks = rows_of("stored_rota_week", "week_start")
    leave = days_of(rows_of("stored_rota_leave"))
    absences = days_of(rows_of("rota_absence", since=date.min))
    [(fingerprint,)] = db.execute(
        "SELECT coalesce(max(fingerprint), '') FROM rota_inputs"
    ).fetchall()
    return StoredRota(
        summary=summary,
        lines=lines,
        editions=editions,
        open=Counter({post_of(row): row["staff"] for row in rows_of("stored_rota_open_shift")}),
        breaks=dict(breaks),
        contracts={row["person"]: row["weekly_hours"] for row in weeks},
        leave=leave,
        filed_leave={name: days - absences.get(name, set()) for name, days in leave.items()},
        weeks=days_of(weeks, "week_start"),
        pins=days_of(rows_of("rota_pin", since=date.min)),
        absences=absences,
        fingerprint=fingerprint,
    )


def store_edition(db: Connection, edition: Edition) -> None:
    """Writes an edition in place of the stored days and weeks that it covers, and records it."""
    store_members(db, edition.membership)
    store_contents(db, edition.contents, edition.present)
    with recording(db, edition.origin):
        _delete_replaced_rows(db, edition)
        _insert_rows(db, edition)


def _insert_rows(db: Connection, edition: Edition) -> None:
    """Writes an edition's tables, pinned days, absences and the fingerprint of its inputs."""
    for name, rows in edition.tables.items():
        if rows:
            columns = list(TABLES[name].stored_columns)
            append(db, name, pl.DataFrame(rows, infer_schema_length=None).select(columns))
    for table, by_name in (("rota_pin", edition.pins), ("rota_absence", edition.absences)):
        if rows := [{"person": name, "day": day} for name, days in by_name.items() for day in days]:
            insert(db, table, pl.DataFrame(rows))
    for (start, end, queue), units in edition.cycle_units.items():
        db.execute("INSERT INTO rota_cycle_shift VALUES (?, ?, ?, ?)", [queue, start, end, units])
    insert(db, "rota_inputs", pl.DataFrame([{"fingerprint": edition.fingerprint}]))


def _delete_replaced_rows(db: Connection, edition: Edition) -> None:
    """Deletes the stored days and weeks that the edition covers, and the tables it has whole."""
    for table in _BY_DAY:
        db.execute(f"DELETE FROM stored_{table} WHERE day >= ?", [edition.first])
    week_before = edition.present - timedelta(weeks=1)
    db.execute("DELETE FROM rota_cycle_shift WHERE shift_start >= ?", [week_before])
    db.execute("DELETE FROM stored_rota_week WHERE week_start >= ?", [edition.first_week])
    for name, week in edition.first_weeks.items():
        db.execute(
            "DELETE FROM stored_rota_week WHERE person = ? AND week_start >= ?",
            [name, week],
        )
    for table in ("stored_rota_summary", "rota_pin", "rota_absence", "rota_inputs"):
        db.execute(f"DELETE FROM {table}")


def post_row(post: Post) -> Row:
    """The columns that describe a post in rota_shift and rota_open_shift."""
    return {
        "queue": post.queue,
        "day": post.day,
        "shift_start": post.start,
        "shift_start_utc": post.start_utc,
        "shift_end": post.end,
        "shift_end_utc": post.end_utc,
        "is_extra": post.is_extra,
        "paid_hours": post.paid / 60,
        "break_minutes": post.break_minutes,
        "seat": post.seat or None,
    }


def post_of(row: Row) -> Post:
    """The post that a row of rota_shift or rota_open_shift describes."""
    length = minutes(row["shift_end_utc"] - row["shift_start_utc"])
    return Post(
        start=row["shift_start"],
        end=row["shift_end"],
        queue=row["queue"],
        is_extra=row["is_extra"],
        start_utc=row["shift_start_utc"],
        end_utc=row["shift_end_utc"],
        break_minutes=row["break_minutes"],
        unpaid_minutes=length - round(60 * row["paid_hours"]),
        seat=row["seat"] or "",
        unit=row.get("unit"),
        station=row.get("station"),
    )
