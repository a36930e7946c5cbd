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

QueueWeeks = list[tuple[str, date]]  # each is a queue or fleet, and the first day of a week
Changes = dict[str, QueueWeeks]  # by the name of a weekly table

_WEEKLY_TABLES = [table for table in TABLES.values() if table.storage == "weekly"]


def current_ids(db: Connection) -> list[int]:
    """The ids of the warehouse's current versions, which are the ones to publish."""
    rows = db.execute("SELECT version_id FROM current_version").fetchall()
    return [version_id for (version_id,) in rows]


def published_ids(db: Connection, folder: Folder) -> list[int] | None:
    """The ids of the versions that the published files hold, or None if that is not certain."""
    with suppress(OSError, TypeError, ValueError):  # the note or a file is missing or damaged
        ids, noted_fingerprint = json.loads(_note_path(folder).read_text("utf-8"))
        if noted_fingerprint == _published_fingerprint(db, folder, ids):
            return list(ids)
    return None


def note_published(db: Connection, folder: Folder, ids: list[int]) -> None:
    """Notes that the published files hold the versions `ids`, so that the next run can keep them.

    If the note cannot be written, the next run only takes longer.
    """
    note = _note_path(folder)
    with suppress(OSError):
        note.parent.mkdir(exist_ok=True)
        note.write_text(json.dumps([ids, _published_fingerprint(db, folder, ids)]), "utf-8")


def keep_nothing(folder: Folder) -> None:
    """Makes the next publication build every table anew, by deleting the note of the last."""
    _note_path(folder).unlink(missing_ok=True)


def changed_weeks(db: Connection, old_ids: list[int], new_ids: list[int]) -> Changes:
    """For each weekly table, the weeks where it has rows of a version in only one of the lists."""
    changed_ids = list(set(old_ids) ^ set(new_ids))
    if not changed_ids:
        return {}
    versions_by_table = " UNION ALL ".join(
        f"SELECT DISTINCT '{table.name}' AS name, version_id FROM {table.stored} "
        "WHERE version_id >= $1"
        for table in _WEEKLY_TABLES
    )
    query = (
        f"SELECT DISTINCT name, queue, week_start FROM ({versions_by_table}) JOIN plan_version "
        "USING (version_id) WHERE version_id IN (SELECT unnest($2::BIGINT[]))"
    )
    weeks = defaultdict(list)
    for name, queue, week in db.execute(query, [min(changed_ids), changed_ids]).fetchall():
        weeks[name].append((queue, week))
    return dict(weeks)


def _published_fingerprint(db: Connection, folder: Folder, ids: list[int]) -> str:
    """A digest of the declared tables, the published files, and the runs behind versions `ids`."""
    files = [folder.snapshot, *map(folder.parquet, TABLES)]
    sizes_and_times = [(stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, files)]
    # A warehouse restored from a backup gives the same numbers to the versions of other runs.
    origin = db.execute(
        "SELECT version_id, run_id, (SELECT version FROM format_version) FROM plan_version "
        "WHERE version_id IN (SELECT unnest(?::BIGINT[])) ORDER BY ALL",
        [ids],
    ).fetchall()
    return fingerprint(list(TABLES.values()), sizes_and_times, origin)


def _note_path(folder: Folder) -> Path:
    """The file that notes which versions were last published."""
    return folder.data / "cache" / "published.json"
