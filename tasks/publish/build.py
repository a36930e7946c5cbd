"""Makes the snapshot, from a copy of the last where it can, and its tables as Parquet."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from functools import partial
from pathlib import Path
from threading import get_ident
from typing import TypeVar

import duckdb

from tasks.publish.changes import Changes, changes, published_ids
from tasks.publish.swap import to_disk
from warehouse.connection import Connection, connect
from warehouse.folder import Folder
from warehouse.scripts import script
from warehouse.tables import TABLES
from warehouse.tables.declaration import Table, quoted

Result = TypeVar("Result")

_READABLE_BY = "v1.0.0"  # BI drivers lag DuckDB by a year or more
_SMALL_ROWS = 20_000  # such a table is written whole, and so stays in the order of its key
_BUILD_MEMORY, _EXPORT_MEMORY = "320MB", "128MB"


def make_snapshot(db: Connection, folder: Folder, snapshot: Path, ids: list[int]) -> list[str]:
    """From the current versions, `ids`. Gives the tables that it wrote."""
    return _frugally(db, _BUILD_MEMORY, partial(_made, db, folder, snapshot, ids))


def _frugally(db: Connection, memory: str, work: Callable[[], Result]) -> Result:
    """Left alone, DuckDB holds every block that it has read, and sorts whole tables in memory."""
    try:
        db.execute(f"SET threads = 1; SET memory_limit = '{memory}'")
        return work()
    except duckdb.OutOfMemoryException:  # rows with very long texts
        db.execute("RESET memory_limit")
        return work()
    finally:
        with suppress(duckdb.Error):
            db.execute("RESET threads; RESET memory_limit")


def _made(db: Connection, folder: Folder, snapshot: Path, ids: list[int]) -> list[str]:
    if (before := published_ids(db, folder)) is not None:
        with suppress(OSError, duckdb.IOException):  # the last snapshot is damaged, or held
            _clear(snapshot.parent)
            shutil.copyfile(folder.snapshot, snapshot)
            with _attached(db, snapshot):
                return _update(db, changes(db, before, ids))
    _clear(snapshot.parent)
    return _built(db, snapshot, ids)


def _clear(aside: Path) -> None:
    for begun in aside.iterdir():
        begun.unlink()


def _built(db: Connection, snapshot: Path, ids: list[int]) -> list[str]:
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


def export_tables(snapshot: Path, names: Iterable[str]) -> None:
    """Beside the snapshot, each under its bare name."""
    with connect(Path(":memory:")) as db:
        db.execute("SET temp_directory = ?", [str(snapshot.parent / f"spill{get_ident()}")])
        db.execute(f"ATTACH {quoted(str(snapshot))} AS snapshot (READ_ONLY)")
        for name in names:
            copy, file = f"COPY snapshot.{name} TO ? (FORMAT parquet)", snapshot.parent / name
            _frugally(db, _EXPORT_MEMORY, partial(db.execute, copy, [str(file)]))
            to_disk(file)


def _describe(db: Connection) -> None:
    statements = []
    for table in TABLES.values():
        statements += table.comments("TABLE", table.name, table.grain)
        if table.storage == "weekly":
            statements.append(f"CREATE VIEW {table.latest} AS {table.latest_query}")
            statements += table.comments("VIEW", table.latest, table.latest_grain)
    db.execute(";".join(["BEGIN", *statements, "COMMIT"]))
