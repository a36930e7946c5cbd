"""What a publication may keep of the last one.

A note says which versions the published files hold. It counts only while those files are untouched
and the warehouse is the one that they came from; otherwise all is built anew.
"""

import json
from collections import defaultdict
from contextlib import suppress
from datetime import date
from pathlib import Path

from tasks.store.fingerprint import fingerprint
from warehouse.connection import Connection
from warehouse.folder import Folder
from warehouse.tables import TABLES

Changes = dict[str, list[tuple[str, date]]]  # by weekly table: queues and weeks

_WEEKLY = [table for table in TABLES.values() if table.storage == "weekly"]


def current_ids(db: Connection) -> list[int]:
    return [own for (own,) in db.execute("SELECT version_id FROM current_version").fetchall()]


def published_ids(db: Connection, folder: Folder) -> list[int] | None:
    """None where nothing can be kept."""
    with suppress(OSError, TypeError, ValueError):
        ids, seal = json.loads(_note(folder).read_text("utf-8"))
        if seal == _seal(db, folder, ids):
            return list(ids)
    return None


def note_published(db: Connection, folder: Folder, ids: list[int]) -> None:
    with suppress(OSError):
        _note(folder).parent.mkdir(exist_ok=True)
        _note(folder).write_text(json.dumps([ids, _seal(db, folder, ids)]), "utf-8")


def keep_nothing(folder: Folder) -> None:
    _note(folder).unlink(missing_ok=True)


def changes(db: Connection, before: list[int], now: list[int]) -> Changes:
    """Where a table has rows of a version that has come or gone."""
    ids, found = list(set(before) ^ set(now)), defaultdict(list)
    each = " UNION ALL ".join(
        f"SELECT DISTINCT '{table.name}' AS name, version_id FROM {table.stored} "
        "WHERE version_id >= $1"
        for table in _WEEKLY
    )
    query = (
        f"SELECT DISTINCT name, queue, week_start FROM ({each}) JOIN plan_version "
        "USING (version_id) WHERE version_id IN (SELECT unnest($2::BIGINT[]))"
    )
    for name, queue, week in db.execute(query, [min(ids), ids]).fetchall() if ids else ():
        found[name].append((queue, week))
    return dict(found)


def _seal(db: Connection, folder: Folder, ids: list[int]) -> str:
    files = [folder.snapshot, *map(folder.parquet, TABLES)]
    states = [(own.st_size, own.st_mtime_ns) for own in map(Path.stat, files)]
    # A warehouse restored from a backup gives the same numbers to the versions of other runs.
    origin = db.execute(
        "SELECT version_id, run_id, (SELECT version FROM format_version) FROM plan_version "
        "WHERE version_id IN (SELECT unnest(?::BIGINT[])) ORDER BY ALL",
        [ids],
    ).fetchall()
    return fingerprint(list(TABLES.values()), states, origin)


def _note(folder: Folder) -> Path:
    return folder.data / "cache" / "published.json"
