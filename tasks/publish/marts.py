"""Reads what the documents show."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache
from pathlib import Path

import polars as pl

from tasks.project import source_of
from warehouse.connection import Connection, Row, frame, read_snapshot
from warehouse.scripts import script
from warehouse.tables import TABLES
from watchbill.plans.names import RECOMMENDED, STANDING

_TRACK_RECORD_WEEKS = 52
_QUERIES = ("observed", "yardsticks")  # each is run once, for all queues
_CHARTED_ONLY = "demand_curve"  # long, and wanted of only the first few queues


@dataclass(frozen=True)
class ShownWeek:
    """One queue's or fleet's tables for one week, and its track record up to then."""

    name: str
    start: date
    read: Callable[[str], pl.DataFrame]

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.read(table)

    def plan(self, table: str, plan: str = RECOMMENDED) -> pl.DataFrame:
        return self.read(table).filter(plan=plan)

    def summary(self, plan: str = RECOMMENDED) -> Row:
        """Empty where there is no such plan."""
        return next(self.plan("plan_summary", plan).iter_rows(named=True), {})

    def crews(self) -> list[Row]:
        """The recommended shifts, split into groups that take the same breaks."""
        standing, others = self._crews(STANDING), self._crews(RECOMMENDED, less=STANDING)
        rows = [
            {"start": start, "end": end, "staff": people, "breaks": breaks, "is_extra": is_extra}
            for crews, is_extra in ((standing, False), (others, bool(standing)))
            for (start, end, breaks), people in crews.items()
        ]
        return sorted(rows, key=lambda row: (row["start"], row["end"], row["is_extra"]))

    def _crews(self, plan: str, less: str = "") -> Counter[tuple]:
        def staff(table: str, *keys: str) -> Counter[tuple]:
            own, other = (
                Counter({row[:-1]: row[-1] for row in rows.select(*keys, "staff").rows()})
                for rows in (self.plan(table, plan), self.plan(table, less))
            )
            return own - other

        shift, taken = ("shift_start", "shift_end"), defaultdict(list)
        breaks = staff("schedule_break", *shift, "break_start", "break_end", "paid")
        for (start, end, *one), people in sorted(breaks.items()):
            taken[start, end].append((*one, people))
        return Counter(
            {
                (start, end, own): people
                for (start, end), count in staff("schedule_shift", *shift).items()
                for own, people in _dealt(taken[start, end], count, start).items()
            }
        )


@dataclass(frozen=True)
class Marts:
    queues: list[ShownWeek]
    fleets: list[ShownWeek]
    problems: list[Row]  # current warnings and failures, the newest of each kind
    checks: int
    run: Row
    rota: dict[str, list[Row]] = field(default_factory=dict)  # empty where there is none


@contextmanager
def read_marts(
    snapshot: Path, sources: Collection[str], weeks: Mapping[str, date]
) -> Iterator[Marts]:
    """A table is read when it is first asked for, which must be inside the block."""
    with read_snapshot(snapshot) as db:
        known = db.execute(
            "SELECT queue, kind, latest_week FROM dim_queue ORDER BY queue"
        ).fetchall()
        shown = [
            (name, kind, weeks.get(name, latest))
            for name, kind, latest in known
            if name in sources or source_of(name) in sources
        ]
        keys = [[name for name, _, _ in shown], [week for _, _, week in shown]]
        of_all = cache(lambda table: _split(db, table, keys))
        queried = cache(lambda name: frame(db, script(f"queries/{name}"), keys))

        def shown_week(name: str, kind: str, week: date) -> ShownWeek:
            records = cache(
                lambda: (_track_record if kind == "calls" else _fleet_summary)(db, name, week)
            )

            def read(table: str) -> pl.DataFrame:
                if table in _QUERIES:
                    return queried(table).filter(queue=name)
                if table not in TABLES:
                    return records()[table]
                alone = table == _CHARTED_ONLY
                parts, blank = _split(db, table, [[name], [week]]) if alone else of_all(table)
                return parts.get(name, blank)

            return ShownWeek(name, week, read)

        found: dict[str, list[ShownWeek]] = {"calls": [], "failures": []}
        for name, kind, week in shown:
            found[kind].append(shown_week(name, kind, week))
        checks = frame(
            db, script("queries/report_checks"), [*keys, [source_of(s) for s in sources]]
        )
        [run] = frame(db, script("queries/last_runs"), [1]).to_dicts()
        problems = checks.filter(pl.col("status") != "passed").to_dicts()
        yield Marts(found["calls"], found["failures"], problems, int(checks["times"].sum()), run)


def break_label(breaks: tuple[tuple[datetime, datetime, bool], ...]) -> str:
    """In the form that `watchbill compare` reads."""
    return "; ".join(f"{a:%H:%M}-{z:%H:%M}{'' if paid else ' unpaid'}" for a, z, paid in breaks)


def _split(
    db: Connection, name: str, keys: list[list]
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    table = TABLES[name]
    among = f"({table.owner}, week_start) IN (SELECT (unnest($1::VARCHAR[]), unnest($2::DATE[])))"
    query = f"FROM {name} WHERE list_contains($2::DATE[], week_start) AND {among}"
    rows = frame(db, f"{query} ORDER BY {table.key or 'ALL'}", keys)
    parts = rows.partition_by(table.owner, as_dict=True)
    return {str(owner): part for (owner,), part in parts.items()}, rows.clear()


def _track_record(db: Connection, name: str, week: date) -> dict[str, pl.DataFrame]:
    recent = f"queue = $1 AND week_start <= $2 AND week_start > $2 - {7 * _TRACK_RECORD_WEEKS}"
    before = "queue = $1 AND week_start = $2 - 7 AND plan = $3"
    return {
        "track_record": frame(
            db, f"FROM backtest WHERE {recent} AND calls > 0 ORDER BY week_start", [name, week]
        ),
        "observed_record": frame(
            db,
            f"FROM observed_service WHERE {recent} AND priority IS NULL AND timed_calls > 0 "
            "ORDER BY week_start",
            [name, week],
        ),
        "outlook_record": frame(db, script("queries/outlook_record"), [name, week]),
        "week_before": frame(db, f"FROM plan_summary WHERE {before}", [name, week, RECOMMENDED]),
    }


def _fleet_summary(db: Connection, name: str, week: date) -> dict[str, pl.DataFrame]:
    first_months = "WHERE fleet = $1 AND week_start <= $2 AND month = 1 ORDER BY week_start"
    return {
        "summary": frame(db, script("queries/fleet_summary"), [[name], [week]]),
        "record": frame(db, script("queries/fleet_record"), [[name], [week]]),
        "depot_record": frame(db, f"FROM depot_backtest {first_months}", [name, week]),
        "spares_record": frame(db, f"FROM spares_backtest {first_months}", [name, week]),
    }


def _dealt(breaks: list[tuple], staff: int, start: datetime) -> Counter[tuple]:
    """Each break, in time order, goes to whoever has worked longest without one."""
    people: list[list[tuple]] = [[] for _ in range(staff)]
    for *taken, count in breaks:
        people.sort(key=lambda own: (len(own), own[-1][1] if own else start))
        for own in people[:count]:
            own.append(tuple(taken))
    return Counter(sorted(map(tuple, people)))
