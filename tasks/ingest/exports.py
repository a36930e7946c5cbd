"""The warehouse's list of exports. An export is what one file held at one time."""

import json
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from tasks.ingest.mapping import SourceMapping
from warehouse.connection import Connection

_MOST_NAMED = 3
_ROW_TABLES = (
    *("logged_call", "logged_failure", "unusable_row", "filtered_row", "superseded_row"),
    "blank_count",
)


@dataclass(frozen=True)
class Export:
    """A row of log_file."""

    file_id: int
    path: str
    sha256: str
    reading: str
    in_use: bool
    run_id: str
    rows_read: int
    rows_kept: int
    last_arrival: datetime | None
    zone_rules: str | None
    is_latest: bool
    is_whole: bool
    received: int
    former_paths: list[str]
    mapping: SourceMapping | None  # None where format 1 left no trace of it


def exports_of(db: Connection, name: str) -> list[Export]:
    """The source's exports, in the order in which they were read."""
    columns = ", ".join(field.name for field in fields(Export))
    rows = db.execute(f"SELECT {columns} FROM log_file WHERE source = ? ORDER BY file_id", [name])
    return [Export(*values, json.loads(mapping or "null")) for *values, mapping in rows.fetchall()]  # type: ignore[call-arg]


def some_paths(exports: list[Export]) -> str:
    paths = sorted({export.path for export in exports})
    named = ", ".join(paths[:_MOST_NAMED])
    if len(paths) > _MOST_NAMED:
        return f"{named} and {len(paths) - _MOST_NAMED} more"
    return named


def update_export(db: Connection, file_id: int, **values: Any) -> None:
    if "mapping" in values:
        values["mapping"] = json.dumps(values["mapping"], sort_keys=True)
    assigned = ", ".join(f"{column} = ?" for column in values)
    db.execute(f"UPDATE log_file SET {assigned} WHERE file_id = ?", [*values.values(), file_id])


def delete_export(db: Connection, file_id: int) -> None:
    for table in (*_ROW_TABLES, "log_file"):
        db.execute(f"DELETE FROM {table} WHERE file_id = ?", [file_id])


def recount(db: Connection, file_id: int) -> None:
    """Updates the totals of an export that lost rows, or drops it if no event is left."""
    [(rows, events, last)] = db.execute(
        "SELECT count(*), count(*) FILTER (kind NOT IN ('start', 'end')), max(moment) "
        "FROM export_row WHERE file_id = ?",
        [file_id],
    ).fetchall()
    if events:
        update_export(db, file_id, rows_kept=rows, last_arrival=last, is_whole=False)
    else:
        delete_export(db, file_id)
