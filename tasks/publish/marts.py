"""Reads from the snapshot the tables that the report and the workbook show."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache, partial
from pathlib import Path

import polars as pl

from tasks.project import source_of
from warehouse.connection import Connection, Row, frame, read_snapshot
from warehouse.scripts import script
from warehouse.tables import TABLES
from watchbill.plans.names import RECOMMENDED, STANDING
from watchbill.rota.breaks import Breaks, CrewBreak, share_breaks
from watchbill.settings.crew import Crew
from watchbill.settings.values import minutes
from watchbill.shift_labels import breaks_label

_TRACK_RECORD_WEEKS = 52
_SHARED_QUERIES = ("observed", "yardsticks")  # each is run once, for all queues
_CHARTED_ONLY = "demand_curve"  # long, and wanted of only the first few queues


@dataclass(frozen=True)
class ShownWeek:
    """One queue's or fleet's tables for one week, and its track record up to then.

    `week["spares"]` gives its rows of that table. `start` is the week's first day.
    """

    name: str
    start: date
    read: Callable[[str], pl.DataFrame]
    crew: Crew | None = None  # as the settings are now, since no plan depends on it
    sends_units: bool = False  # by those settings too

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.read(table)

    @property
    def has_calls(self) -> bool:
        """Whether it is a queue, and not just a group of [skills] or a fleet."""
        return not self.read("forecast").is_empty()

    @property
    def has_shifts(self) -> bool:
        """Whether it has people of its own, which a queue that groups take has not."""
        return not self.read("schedule_slot").is_empty()

    def plan(self, table: str, plan: str = RECOMMENDED) -> pl.DataFrame:
        """The table's rows that belong to one plan."""
        return self.read(table).filter(plan=plan)

    def summary(self, plan: str = RECOMMENDED) -> Row:
        """The plan's row of plan_summary, or an empty row where there is no such plan."""
        return next(self.plan("plan_summary", plan).iter_rows(named=True), {})

    def crews(self) -> list[Row]:
        """The recommended shifts, split into groups that take the same breaks.

        With a standing schedule, those who work on top of it are groups apart, marked `is_extra`.
        A group's `breaks` are in words.
        """
        standing = self._count_crews(STANDING)
        others = self._count_crews(RECOMMENDED, without=STANDING)
        rows = [
            {
                "start": start,
                "end": end,
                "staff": people,
                "breaks": _breaks_in_words(start, breaks),
                "is_extra": is_extra,
            }
            for crews, is_extra in ((standing, False), (others, bool(standing)))
            for (start, end, breaks), people in crews.items()
        ]
        return sorted(rows, key=lambda row: (row["start"], row["end"], row["is_extra"]))

    def _count_crews(self, plan: str, without: str | None = None) -> Counter[tuple]:
        """A plan's people by (shift start, shift end, breaks), less those of the plan `without`."""
        shift_columns = ["shift_start", "shift_end"]
        break_columns = [*shift_columns, "break_start", "break_end", "paid"]
        on_shift = _staff_by(self.plan("schedule_shift", plan), shift_columns)
        on_break = _staff_by(self.plan("schedule_break", plan), break_columns)
        if without:
            on_shift -= _staff_by(self.plan("schedule_shift", without), shift_columns)
            on_break -= _staff_by(self.plan("schedule_break", without), break_columns)
        breaks_by_shift = defaultdict(list)
        for (start, end, break_start, break_end, paid), people in sorted(on_break.items()):
            breaks_by_shift[start, end].append((CrewBreak(break_start, break_end, paid), people))
        crews: Counter[tuple] = Counter()
        for (start, end), staff in on_shift.items():
            for breaks, people in share_breaks(breaks_by_shift[start, end], staff, start).items():
                crews[start, end, breaks] = people
        return crews


@dataclass(frozen=True)
class Marts:
    """All that the report and the workbook show."""

    queues: list[ShownWeek]
    fleets: list[ShownWeek]
    problems: list[Row]  # current warnings and failures, the newest of each kind
    checks: int  # how many current checks there are, passed or not
    run: Row  # the last run
    rota: dict[str, list[Row]] = field(default_factory=dict)  # empty where there is none


@contextmanager
def read_marts(
    snapshot: Path, sources: Collection[str], weeks: Mapping[str, date]
) -> Iterator[Marts]:
    """Opens the snapshot for the queues and fleets of `sources`.

    Each shows its week in `weeks`, or else its newest. A table is read when it is first asked for,
    which must be inside the block.
    """
    with read_snapshot(snapshot) as db:
        planned = db.execute(
            "SELECT queue, kind, latest_week FROM dim_queue ORDER BY kind <> 'group', queue"
        ).fetchall()
        kinds, starts = {}, {}
        for name, kind, latest_week in planned:
            if name in sources or source_of(name) in sources:
                kinds[name] = kind
                starts[name] = weeks.get(name, latest_week)
        reader = _WeekReader(db, starts, kinds)
        shown = [
            ShownWeek(name, start, partial(reader.read, name)) for name, start in starts.items()
        ]
        checks = frame(
            db,
            script("queries/report_checks"),
            [list(starts), list(starts.values()), [source_of(name) for name in sources]],
        )
        [last_run] = frame(db, script("queries/last_runs"), [1]).to_dicts()
        yield Marts(
            # A group or queue that is gone has an empty plan.
            queues=[week for week in shown if kinds[week.name] != "failures" and week.summary()],
            fleets=[week for week in shown if kinds[week.name] == "failures"],
            problems=checks.filter(pl.col("status") != "passed").to_dicts(),
            checks=int(checks["times"].sum()),
            run=last_run,
        )


class _WeekReader:
    """Reads tables for the shown queues and fleets, with one query for them all where it can.

    `starts` gives each one's week, and `kinds` says what it is, as dim_queue does.
    """

    def __init__(self, db: Connection, starts: dict[str, date], kinds: dict[str, str]) -> None:
        self._db = db
        self._starts = starts
        self._kinds = kinds
        self._table_by_owner = cache(lambda table: _rows_by_owner(db, table, starts))
        names_and_weeks = [list(starts), list(starts.values())]
        self._query = cache(lambda query: frame(db, script(f"queries/{query}"), names_and_weeks))
        self._records = cache(self._read_records)

    def read(self, name: str, table: str) -> pl.DataFrame:
        """The rows of the queue or fleet `name` in a published table, a query or a track record."""
        if table in _SHARED_QUERIES:
            return self._query(table).filter(queue=name)
        if table not in TABLES:
            return self._records(name)[table]
        if table == _CHARTED_ONLY:
            by_owner, empty = _rows_by_owner(self._db, table, {name: self._starts[name]})
        else:
            by_owner, empty = self._table_by_owner(table)
        return by_owner.get(name, empty)

    def _read_records(self, name: str) -> dict[str, pl.DataFrame]:
        """The track record of the queue or fleet `name` up to its shown week, as named tables."""
        read = _fleet_records if self._kinds[name] == "failures" else _queue_records
        return read(self._db, name, self._starts[name])


def _rows_by_owner(
    db: Connection, name: str, starts: Mapping[str, date]
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """The rows of the weekly table `name` for each queue or fleet in `starts`, in its week there.

    Also gives an empty frame with the same columns, to stand in for those that have no rows.
    """
    table = TABLES[name]
    query = (
        f"FROM {name} WHERE list_contains($2::DATE[], week_start) "
        f"AND ({table.owner}, week_start) IN (SELECT (unnest($1::VARCHAR[]), unnest($2::DATE[]))) "
        f"ORDER BY {table.key or 'ALL'}"
    )
    rows = frame(db, query, [list(starts), list(starts.values())])
    parts = rows.partition_by(table.owner, as_dict=True)
    return {str(owner): part for (owner,), part in parts.items()}, rows.clear()


def _queue_records(db: Connection, queue: str, week: date) -> dict[str, pl.DataFrame]:
    """How a queue's plans and outlooks did up to `week`, and its plan for the week before."""
    recent = f"queue = $1 AND week_start <= $2 AND week_start > $2 - {7 * _TRACK_RECORD_WEEKS}"
    before = "queue = $1 AND week_start = $2 - 7 AND plan = $3"
    return {
        "track_record": frame(
            db, f"FROM backtest WHERE {recent} AND calls > 0 ORDER BY week_start", [queue, week]
        ),
        "observed_record": frame(
            db,
            f"FROM observed_service WHERE {recent} AND priority IS NULL AND timed_calls > 0 "
            "ORDER BY week_start",
            [queue, week],
        ),
        "forecast_record": frame(
            db,
            f"FROM backtest_forecast WHERE {recent} AND calls > 0 "
            "AND forecast_slot_error IS NOT NULL ORDER BY week_start",
            [queue, week],
        ),
        "outlook_record": frame(db, script("queries/outlook_record"), [queue, week]),
        "week_before": frame(db, f"FROM plan_summary WHERE {before}", [queue, week, RECOMMENDED]),
    }


def _fleet_records(db: Connection, fleet: str, week: date) -> dict[str, pl.DataFrame]:
    """A fleet's summary for `week`, and how the first month of each plan up to then turned out."""

    def rows(query: str) -> pl.DataFrame:
        return frame(db, script(f"queries/{query}"), [[fleet], [week]])

    return {
        "fleet_summary": rows("fleet_summary"),
        "fleet_record": rows("fleet_record"),
        "fleet_months": rows("fleet_months").sort("week_start"),
        "fleet_sites": rows("fleet_sites"),
    }


def _breaks_in_words(start: datetime, breaks: Breaks) -> str:
    """The breaks of a shift that begins at `start`, as `watchbill compare` reads them."""
    timed = [(minutes(first - start), minutes(end - first), paid) for first, end, paid in breaks]
    return breaks_label(60 * start.hour + start.minute, timed)


def _staff_by(rows: pl.DataFrame, columns: list[str]) -> Counter[tuple]:
    """Each row's `staff`, under the tuple of its values in `columns`."""
    return Counter({tuple(key): staff for *key, staff in rows.select(*columns, "staff").rows()})
