"""The rota as the warehouse holds it. An edition replaces the days to come, and keeps the past."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import polars as pl

from tasks.rota.staff_files import by_name_key, name_key
from warehouse.connection import Connection, Row, frame
from warehouse.tables import TABLES
from warehouse.versions import append, insert
from watchbill.rota.instance import Lines
from watchbill.rota.people import Line, Person, Post
from watchbill.settings.values import minutes

_REMEMBERED = timedelta(weeks=56)  # the longest reference period, and a repair before the rota
_BY_DAY = ("rota_shift", "rota_open_shift", "rota_leave")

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
    leave: Days = field(default_factory=dict)
    weeks: Days = field(
        default_factory=dict
    )  # the first day of each that they were on the rota for
    pins: Days = field(default_factory=dict)  # days edited in the grid, which stay as they are
    absences: Days = field(default_factory=dict)  # reported with `rota --absent`
    fingerprint: str = ""  # of the inputs that it was made from

    @property
    def all_weeks(self) -> set[date]:
        """The first day of each week in which anyone was on the rota."""
        return set().union(*self.weeks.values())

    def line_of(self, name: str) -> Line:
        """The person's shifts; empty if they have none."""
        return self.lines.get(name, {})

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
    fingerprint: str


def load_rota(db: Connection, people: Sequence[Person], since: date) -> StoredRota:
    """Reads the stored rota, from a year before `since` or its own first day, whichever is earlier.

    Names are spelt as on today's staff list.
    """
    listed = by_name_key(people)
    summary = next(frame(db, "FROM stored_rota_summary").iter_rows(named=True), {})
    first = min(since, summary.get("first_day", date.max)) - _REMEMBERED

    def rows_of(table: str, day_column: str = "day") -> list[Row]:
        rows = frame(db, f"FROM {table} WHERE {day_column} >= ? ORDER BY ALL", [first]).to_dicts()
        for row in rows:
            if "person" in row and (person := listed.get(name_key(row["person"]))):
                row["person"] = person.name
        return rows

    def days_of(table: str, day_column: str = "day") -> Days:
        by_name = defaultdict(set)
        for row in rows_of(table, day_column):
            by_name[row["person"]].add(row[day_column])
        return dict(by_name)

    lines: Lines = {}
    editions = {}
    for row in rows_of("stored_rota_shift"):
        lines.setdefault(row["person"], {})[row["day"]] = _post_of(row)
        editions[row["person"], row["day"]] = row["edition"]
    [(fingerprint,)] = db.execute(
        "SELECT coalesce(max(fingerprint), '') FROM rota_inputs"
    ).fetchall()
    return StoredRota(
        summary=summary,
        lines=lines,
        editions=editions,
        open=Counter({_post_of(row): row["staff"] for row in rows_of("stored_rota_open_shift")}),
        leave=days_of("stored_rota_leave"),
        weeks=days_of("stored_rota_week", "week_start"),
        pins=days_of("rota_pin"),
        absences=days_of("rota_absence"),
        fingerprint=fingerprint,
    )


def store_edition(db: Connection, edition: Edition) -> None:
    """Writes an edition in place of the stored days and weeks that it covers."""
    _delete_replaced_rows(db, edition)
    for name, rows in edition.tables.items():
        if rows:
            columns = list(TABLES[name].stored_columns)
            append(db, name, pl.DataFrame(rows, infer_schema_length=None).select(columns))
    for table, by_name in (("rota_pin", edition.pins), ("rota_absence", edition.absences)):
        if rows := [{"person": name, "day": day} for name, days in by_name.items() for day in days]:
            insert(db, table, pl.DataFrame(rows))
    insert(db, "rota_inputs", pl.DataFrame([{"fingerprint": edition.fingerprint}]))


def _delete_replaced_rows(db: Connection, edition: Edition) -> None:
    for table in _BY_DAY:
        db.execute(f"DELETE FROM stored_{table} WHERE day >= ?", [edition.first])
    db.execute("DELETE FROM stored_rota_week WHERE week_start >= ?", [edition.first_week])
    for name, week in edition.first_weeks.items():
        db.execute(
            "DELETE FROM stored_rota_week WHERE lower(person) = lower(?) AND week_start >= ?",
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
    }


def _post_of(row: Row) -> Post:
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
    )
