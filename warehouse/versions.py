"""Stores and reads back the results of a queue and week. Nothing is ever overwritten."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from warehouse.connection import Connection, frame
from warehouse.scripts import script
from warehouse.tables import TABLES
from watchbill.plans.names import RECOMMENDED

Tables = Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class StoredPart:
    version_id: int
    queue: str
    week: date
    part: str
    fingerprint: str
    settings: str | None


def current_versions(db: Connection, queue: str, week: date) -> dict[str, StoredPart]:
    """The current version of each part, by the part's name."""
    rows = db.execute(
        "SELECT version_id, queue, week_start, part, fingerprint, settings FROM current_version "
        "WHERE queue = ? AND week_start = ?",
        [queue, week],
    ).fetchall()
    return {row[3]: StoredPart(*row) for row in rows}


def add_version(
    db: Connection,
    run_id: str,
    queue: str,
    week: date,
    part: str,
    fingerprint: str,
    tables: Tables,
    settings: str,
    carried: str | None = None,
) -> None:
    """Store the tables of one part of a queue's week, as that part's newest version.

    The part RECOMMENDED starts a new plan, and keeps the text of the `settings` and the files used.
    Any other part joins the current plan. `carried` is JSON for the next week's plan to start from.
    """
    [(version_id,)] = db.execute("SELECT nextval('next_version_id')").fetchall()
    is_parent = part == RECOMMENDED
    parent = version_id if is_parent else current_versions(db, queue, week)[RECOMMENDED].version_id
    row = [
        version_id,
        parent,
        run_id,
        queue,
        week,
        part,
        fingerprint,
        settings if is_parent else None,
        carried,
    ]
    db.execute("INSERT INTO plan_version VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL, ?)", row)
    for name, rows in tables.items():
        append(db, name, rows.with_columns(version_id=pl.lit(version_id, pl.Int64)))
    if is_parent:
        [files] = db.execute(script("staging/files_used"), {"version_id": version_id}).fetchall()
        db.execute("UPDATE plan_version SET files = ? WHERE version_id = ?", [*files, version_id])


def append(db: Connection, name: str, rows: pl.DataFrame) -> None:
    """Add rows, which must have just the declared columns, to the stored table of this name."""
    if rows.is_empty():
        return
    table = TABLES[name]
    if odd := set(rows.columns) ^ set(table.stored_columns):
        raise ValueError(f"{name} differs from its declaration in {sorted(odd)}")
    # NaN and infinity become null, as BI tools choke on them.
    floats = pl.col(pl.Float64)
    insert(db, table.stored, rows.with_columns(pl.when(floats.is_finite()).then(floats)))


_TYPES = {
    "BOOLEAN": pl.Boolean,
    "INTEGER": pl.Int64,
    "DOUBLE": pl.Float64,
    "VARCHAR": pl.String,
    "DATE": pl.Date,
    "TIMESTAMP": pl.Datetime,
}


def typed_frame(rows: Sequence[Mapping], kinds: Mapping[str, str]) -> pl.DataFrame:
    """The rows' columns that `kinds` names, with those SQL types. A missing value is null."""
    columns = {name: [row.get(name) for row in rows] for name in kinds}
    return pl.DataFrame(columns, {name: _TYPES[kind] for name, kind in kinds.items()}, strict=False)


def united(parts: Iterable[Tables]) -> Tables:
    """Weekly tables from `parts` that each have some of their rows or columns. The rest are null.

    Rows with the same key become one, in which an earlier part's values win.
    """
    by_table: dict[str, list[pl.DataFrame]] = {}
    for part in parts:
        for name, rows in part.items():
            by_table.setdefault(name, []).append(rows)
    return {name: _as_one(name, frames) for name, frames in by_table.items()}


def _as_one(name: str, frames: list[pl.DataFrame]) -> pl.DataFrame:
    table, rows = TABLES[name], pl.concat(frames, how="diagonal_relaxed")
    if len(frames) > 1:
        keys = [key for key in table.key.split(", ") if key in rows.columns]
        known = pl.all().drop_nulls().first()
        rows = rows.group_by(keys, maintain_order=True).agg(known) if keys else rows.select(known)
    # The version and the times in UTC are added on storing.
    declared = [c for c in table.stored_columns if c != "version_id" and not c.endswith("_utc")]
    return rows.select(c if c in rows.columns else pl.lit(None).alias(c) for c in declared)


def insert(db: Connection, table: str, rows: pl.DataFrame) -> None:
    # DuckDB finds the variable by name. A registered view would be held until the commit.
    incoming = rows.to_arrow()  # noqa: F841
    db.execute(f"INSERT INTO {table} BY NAME FROM incoming")


def read_current(db: Connection, name: str, queue: str, week: date) -> pl.DataFrame:
    """The stored rows of the weekly table `name` in the current version of a queue's week."""
    table = TABLES[name]
    return frame(
        db,
        f"SELECT * EXCLUDE (version_id) FROM {table.stored} WHERE version_id IN "
        "(SELECT version_id FROM current_version WHERE queue = ? AND week_start = ?) "
        f"ORDER BY {table.key or 'ALL'}",
        [queue, week],
    )
