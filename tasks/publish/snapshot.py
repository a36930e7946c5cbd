"""Writes the marts to published/: what changed is built aside first, then renamed into place."""

import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path

from tasks.budget.tables import offer_budget
from tasks.publish.build import export_tables, make_snapshot
from tasks.publish.changes import current_ids, note_published
from tasks.publish.swap import settle, swap
from warehouse.connection import connect
from warehouse.folder import Folder


def publish_to_folder(
    folder: Folder, documents: Callable[[Path, Path], dict[Path, Path]] = lambda *_: {}
) -> None:
    """Bring the snapshot, the Parquet files and the documents in published/ up to date, as one.

    `documents` takes the new snapshot and a folder, writes files there, and gives their places.
    """
    # Inside published/, since a rename cannot cross to a folder that is on another disk.
    aside = folder.published / ".next"
    snapshot = aside / folder.snapshot.name
    _remove(aside)
    aside.mkdir(parents=True)
    try:
        with connect(folder.warehouse) as db:
            ids = current_ids(db)
            offer_budget(db, folder)
            names = make_snapshot(db, folder, snapshot, ids)
        # A tool that opened the old snapshot for writing may have left a write-ahead log, which
        # DuckDB would apply to the new one.
        Path(f"{folder.snapshot}.wal").unlink(missing_ok=True)
        moves = {aside / name: folder.parquet(name) for name in names}
        waiting = iter(names)  # both threads take their next table from it
        with ThreadPoolExecutor(1) as thread:
            exported = thread.submit(export_tables, snapshot, waiting)
            moves |= documents(snapshot, aside)
            # Help with the tables that the other thread has not come to. Opening the snapshot once
            # more takes as long as a dozen small tables, so only if there are any.
            if name := next(waiting, None):
                export_tables(snapshot, chain([name], waiting))
            exported.result()
        swap({**moves, snapshot: folder.snapshot}, aside)
    finally:
        _remove(aside)
    with connect(folder.warehouse) as db:
        note_published(db, folder, ids)


def _remove(aside: Path) -> None:
    """Delete the folder `aside`, once no published file is a link into it."""
    settle(aside)
    shutil.rmtree(aside, ignore_errors=True)
