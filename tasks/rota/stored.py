"""The rota as the warehouse holds it. An edition replaces the days to come, and keeps the past."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import polars as pl

from tasks.rota.staff_files import name_key
from warehouse.connection import Connection, Row, frame
from warehouse.tables import TABLES
from warehouse.versions import append, insert
from watchbill.rota.brief import Lines
from watchbill.rota.people import Person, Post
from watchbill.settings.values import minutes

_REMEMBERED = timedelta(weeks=56)  # the longest reference period, and a repair before the rota
_BY_DAY = ("rota_shift", "rota_open_shift", "rota_leave")

Days = dict[str, set[date]]  # by name


@dataclass(frozen=True)
class StoredRota:
    summary: Row = field(default_factory=dict)  # empty before the first edition
    lines: Lines = field(default_factory=dict)
    editions: dict[tuple[str, date], int] = field(default_factory=dict)  # that gave each shift
    open: Counter[Post] = field(default_factory=Counter)
    leave: Days = field(default_factory=dict)
    weeks: Days = field(default_factory=dict)
    pins: Days = field(default_factory=dict)
    absences: Days = field(default_factory=dict)
    fingerprint: str = ""

    def until(self, stop: date) -> "StoredRota":
        """As if nothing had been published from that day on."""

        def earlier(days: Days) -> Days:
            return {name: {day for day in own if day < stop} for name, own in days.items()}

        return replace(
            self,
            lines={
                name: {d: post for d, post in own.items() if d < stop}
                for name, own in self.lines.items()
            },
            open=Counter({post: n for post, n in self.open.items() if post.day < stop}),
            weeks=earlier(self.weeks),
            pins=earlier(self.pins),
        )


@dataclass(frozen=True)
class Edition:
    first: date  # the first day that it replaces
    first_weeks: Mapping[str, date]  # by person, where it is before `first_week`
    first_week: date
    tables: Mapping[str, Sequence[Row]]
    kept: StoredRota  # for its pins, absences and fingerprint


def load_rota(db: Connection, people: Sequence[Person], since: date) -> StoredRota:
    """Names are spelt as on today's staff list."""
    spelling = {name_key(person.name): person.name for person in people}
    summary = next(frame(db, "FROM stored_rota_summary").iter_rows(named=True), {})
    first = min(since, summary.get("first_day", date.max)) - _REMEMBERED

    def rows(table: str, day: str = "day") -> list[Row]:
        found = frame(db, f"FROM {table} WHERE {day} >= ? ORDER BY ALL", [first]).to_dicts()
        for row in found:
            if "person" in row:
                row["person"] = spelling.get(name_key(row["person"]), row["person"])
        return found

    def days(table: str, day: str = "day") -> Days:
        found = defaultdict(set)
        for row in rows(table, day):
            found[row["person"]].add(row[day])
        return dict(found)

    lines: Lines = {}
    editions = {}
    for row in rows("stored_rota_shift"):
        lines.setdefault(row["person"], {})[row["day"]] = _post(row)
        editions[row["person"], row["day"]] = row["edition"]
    [(fingerprint,)] = db.execute(
        "SELECT coalesce(max(fingerprint), '') FROM rota_inputs"
    ).fetchall()
    return StoredRota(
        summary,
        lines,
        editions,
        Counter({_post(row): row["staff"] for row in rows("stored_rota_open_shift")}),
        days("stored_rota_leave"),
        days("stored_rota_week", "week_start"),
        days("rota_pin"),
        days("rota_absence"),
        fingerprint,
    )


def store_edition(db: Connection, edition: Edition) -> None:
    for name in _BY_DAY:
        db.execute(f"DELETE FROM stored_{name} WHERE day >= ?", [edition.first])
    db.execute("DELETE FROM stored_rota_week WHERE week_start >= ?", [edition.first_week])
    for name, week in edition.first_weeks.items():
        db.execute(
            "DELETE FROM stored_rota_week WHERE lower(person) = lower(?) AND week_start >= ?",
            [name, week],
        )
    for table in ("stored_rota_summary", "rota_pin", "rota_absence", "rota_inputs"):
        db.execute(f"DELETE FROM {table}")
    for name, own in edition.tables.items():
        if own:
            append(
                db,
                name,
                pl.DataFrame(own, infer_schema_length=None).select(
                    list(TABLES[name].stored_columns)
                ),
            )
    kept = edition.kept
    pins, absences = (
        [{"person": name, "day": day} for name, own in days.items() for day in own]
        for days in (kept.pins, kept.absences)
    )
    inputs = [{"fingerprint": kept.fingerprint}]
    for table, private in (("rota_pin", pins), ("rota_absence", absences), ("rota_inputs", inputs)):
        if private:
            insert(db, table, pl.DataFrame(private))


def post_row(post: Post) -> Row:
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


def _post(row: Row) -> Post:
    start, end = row["shift_start_utc"], row["shift_end_utc"]
    unpaid = minutes(end - start) - round(60 * row["paid_hours"])
    times = row["shift_start"], row["shift_end"]
    return Post(*times, row["queue"], row["is_extra"], start, end, row["break_minutes"], unpaid)
