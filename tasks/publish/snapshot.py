"""Writes the marts to published/: what changed is built aside first, then renamed into place."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import duckdb

from tasks.publish.calendars import CALENDARS
from tasks.publish.changes import Changes, changes, current_ids, note_published, published_ids
from tasks.publish.swap import settle, swap, to_disk
from warehouse.connection import Connection, connect
from warehouse.folder import Folder
from warehouse.scripts import script
from warehouse.tables import TABLES
from warehouse.tables.declaration import Table, quoted

_READABLE_BY = "v1.0.0"  # BI drivers lag DuckDB by a year or more
_SMALL_ROWS = 20_000  # such a table is written whole, and so stays in the order of its key
_EXPORT_MEMORY = "128MB"  # or DuckDB would hold on to every block that it had read


def publish_to_folder(
    folder: Folder, documents: Callable[[Path, Path], dict[Path, Path]] = lambda *_: {}
) -> None:
    """`documents` takes the snapshot and a folder, writes files there, and gives their places."""
    # Inside published/, since a rename cannot cross to a folder that is on another disk.
    published, aside = folder.published, folder.published / ".next"
    snapshot = aside / folder.snapshot.name
    _remove(aside)
    aside.mkdir(parents=True)
    try:
        with connect(folder.warehouse) as db:
            ids = current_ids(db)
            names = _updated(db, folder, snapshot, ids) or _built(db, snapshot, ids)
        # A log left by a tool that opened the old file for writing would be applied to the new.
        Path(f"{folder.snapshot}.wal").unlink(missing_ok=True)
        with ThreadPoolExecutor(1) as thread:
            exported = thread.submit(_export, snapshot, names)
            moves = {aside / name: folder.parquet(name) for name in names}
            moves |= documents(snapshot, aside)
            exported.result()
        swap({**moves, snapshot: folder.snapshot}, aside)
        for stale in set(published.glob(f"{CALENDARS}/*.ics")) - set(moves.values()):
            stale.unlink()
    finally:
        _remove(aside)
    with connect(folder.warehouse) as db:
        note_published(db, folder, ids)


def _remove(aside: Path) -> None:
    settle(aside)
    shutil.rmtree(aside, ignore_errors=True)


def _built(db: Connection, snapshot: Path, ids: list[int]) -> list[str]:
    """Gives the tables written."""
    filled = changes(db, [], ids)
    with _attached(db, snapshot):
        db.begin()
        for table in TABLES.values():
            db.execute(f"CREATE TABLE snapshot.{table.name} ({table.definition})")
            if table.storage != "weekly" or table.name in filled:
                _fill(db, table)
        db.commit()
    with connect(snapshot) as own:
        _describe(own)
    return list(TABLES)


def _updated(db: Connection, folder: Folder, snapshot: Path, ids: list[int]) -> list[str]:
    """The same, from a copy of the last snapshot. Empty where that will not do."""
    if (before := published_ids(db, folder)) is None:
        return []
    try:
        shutil.copyfile(folder.snapshot, snapshot)
        with _attached(db, snapshot):
            return _update(db, changes(db, before, ids))
    except (OSError, duckdb.IOException):
        for damaged in snapshot.parent.iterdir():
            damaged.unlink()
        return []


def _update(db: Connection, changed: Changes) -> list[str]:
    tables = [own for own in TABLES.values() if own.storage != "weekly" or own.name in changed]
    weeks: Changes = {}
    db.begin()
    for table in tables:
        target = f"snapshot.{table.name}"
        if table.name in changed and _rows(db, target) > _SMALL_ROWS:
            weeks[table.name] = changed[table.name]
            db.execute(
                f"DELETE FROM {target} WHERE {_among(table.owner)}", _given(weeks[table.name])
            )
        else:
            db.execute(f"DELETE FROM {target}")
    db.commit()
    db.execute("CHECKPOINT snapshot")  # which frees the room of the emptied tables
    db.begin()
    for table in tables:
        _fill(db, table, weeks.get(table.name))
    db.commit()
    return [table.name for table in tables]


@contextmanager
def _attached(db: Connection, snapshot: Path) -> Iterator[None]:
    db.execute(f"ATTACH {quoted(str(snapshot))} AS snapshot (STORAGE_VERSION '{_READABLE_BY}')")
    try:
        yield
        db.execute("CHECKPOINT snapshot")  # unlike detaching, this tells of a full disk
    except BaseException:
        for undoing in ("ROLLBACK", "DETACH snapshot"):
            with suppress(duckdb.Error):
                db.execute(undoing)
        raise
    db.execute("DETACH snapshot")


def _fill(db: Connection, table: Table, weeks: list[tuple[str, date]] | None = None) -> None:
    weekly = table.storage == "weekly"
    order = ", ".join(filter(None, [f"{table.owner}, week_start" if weekly else "", table.key]))
    query = script(f"marts/{'weekly' if weekly else table.name}")
    if weeks:
        query = f"FROM (\n{query}) WHERE {_among('queue')}"
    if table.owner == "fleet":
        query = f"SELECT * RENAME (queue AS fleet) FROM (\n{query})"
    db.execute(
        f"INSERT INTO snapshot.{table.name} BY NAME FROM (\n{query}) ORDER BY {order}",
        ({"stored": table.stored} if weekly else {}) | (_given(weeks) if weeks else {}),
    )


def _among(owner: str) -> str:
    """The first part lets DuckDB skip the other weeks unread."""
    return (
        f"week_start >= $first AND ({owner}, week_start) IN "
        "(SELECT (unnest($queues::VARCHAR[]), unnest($weeks::DATE[])))"
    )


def _given(weeks: list[tuple[str, date]]) -> dict:
    queues, starts = map(list, zip(*weeks, strict=True))
    return {"queues": queues, "weeks": starts, "first": min(starts)}


def _rows(db: Connection, table: str) -> int:
    return int(db.execute(f"SELECT count(*) FROM {table}").fetchall()[0][0])


def _export(snapshot: Path, names: Iterable[str]) -> None:
    with connect(Path(":memory:")) as db:
        db.execute(f"SET threads = 1; SET memory_limit = '{_EXPORT_MEMORY}'")
        db.execute("SET temp_directory = ?", [str(snapshot.parent / "spill")])
        db.execute(f"ATTACH {quoted(str(snapshot))} AS snapshot (READ_ONLY)")
        for name in names:
            copy, file = f"COPY snapshot.{name} TO ? (FORMAT parquet)", snapshot.parent / name
            try:
                db.execute(copy, [str(file)])
            except duckdb.OutOfMemoryException:  # rows with very long texts
                db.execute("RESET memory_limit").execute(copy, [str(file)])
            to_disk(file)


def _describe(db: Connection) -> None:
    statements = []
    for table in TABLES.values():
        statements += table.comments("TABLE", table.name, table.grain)
        if table.storage == "weekly":
            statements.append(f"CREATE VIEW {table.latest} AS {table.latest_query}")
            statements += table.comments("VIEW", table.latest, table.latest_grain)
    db.execute(";".join(["BEGIN", *statements, "COMMIT"]))
