"""Writes the marts to published/: everything is built aside first, then renamed into place."""

import shutil
from collections.abc import Callable
from pathlib import Path

from tasks.publish.calendars import CALENDARS
from tasks.publish.swap import settle, swap
from warehouse.connection import Connection, connect
from warehouse.folder import Folder
from warehouse.scripts import script
from warehouse.tables import TABLES
from warehouse.tables.declaration import Table, quoted

_READABLE_BY = "v1.0.0"  # BI drivers lag DuckDB by a year or more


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
            db.execute(
                f"ATTACH {quoted(str(snapshot))} AS snapshot (STORAGE_VERSION '{_READABLE_BY}')"
            )
            for table in TABLES.values():
                _build(db, table)
                db.execute(
                    f"COPY snapshot.{table.name} TO ? (FORMAT parquet)", [str(aside / table.name)]
                )
            db.execute("DETACH snapshot")
        with connect(snapshot) as db:
            _describe(db)
        # A log left by a tool that opened the old file for writing would be applied to the new.
        Path(f"{folder.snapshot}.wal").unlink(missing_ok=True)
        moves = {aside / name: published / name / f"{name}.parquet" for name in TABLES}
        moves |= documents(snapshot, aside)
        swap({**moves, snapshot: folder.snapshot}, aside)
        for stale in set(published.glob(f"{CALENDARS}/*.ics")) - set(moves.values()):
            stale.unlink()
    finally:
        _remove(aside)


def _remove(aside: Path) -> None:
    settle(aside)
    shutil.rmtree(aside, ignore_errors=True)


def _build(db: Connection, table: Table) -> None:
    target, weekly = f"snapshot.{table.name}", table.storage == "weekly"
    order = ", ".join(filter(None, [f"{table.owner}, week_start" if weekly else "", table.key]))
    query = script(f"marts/{'weekly' if weekly else table.name}")
    if table.owner == "fleet":
        query = f"SELECT * RENAME (queue AS fleet) FROM (\n{query})"
    db.execute(f"CREATE TABLE {target} ({table.definition})")
    db.execute(
        f"INSERT INTO {target} BY NAME FROM (\n{query}) ORDER BY {order}",
        {"stored": table.stored} if weekly else {},
    )


def _describe(db: Connection) -> None:
    statements = []
    for table in TABLES.values():
        statements += table.comments("TABLE", table.name, table.grain)
        if table.storage == "weekly":
            statements.append(f"CREATE VIEW {table.latest} AS {table.latest_query}")
            statements += table.comments("VIEW", table.latest, table.latest_grain)
    db.execute(";".join(["BEGIN", *statements, "COMMIT"]))
