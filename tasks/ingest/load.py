"""Loads one file in one transaction: its rows are stored only if its gates let them through."""

import hashlib
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from expectations.gate import Verdict
from tasks.ingest.exports import exports_of
from tasks.ingest.files import LogFile, find_files
from tasks.ingest.insert import store_file
from tasks.ingest.inventory import take_inventory
from tasks.ingest.looked_at import keep_notes
from tasks.ingest.mapping import reading_of
from tasks.ingest.sites import is_correction
from tasks.project import Project
from warehouse.connection import Connection, connect, transaction


class Loaded(NamedTuple):
    counts: Counter[str]
    verdicts: list[Verdict]
    is_new: bool = True  # False for a look-back that had just the rows that were stored


def changed_files(project: Project, name: str, files: list[LogFile]) -> list[LogFile]:
    """The files that are new, or whose name, bytes or mapping changed. Corrections come last.

    It also saves the survey's cache, and brings the list of exports up to date.
    """
    keep_notes(project, name, files)
    digest = cache(_digest)
    with transaction(project.warehouse) as db:
        take_inventory(db, project, name, files, digest)
        return unread_files(db, project, name, files, digest)


def unread_files(
    db: Connection,
    project: Project,
    name: str,
    files: list[LogFile],
    digest: Callable[[LogFile], str] | None = None,
) -> list[LogFile]:
    """The files that are not stored as they now are. `digest` may know their SHA-256 already."""
    digest = digest or _digest
    known = {export.path: export for export in exports_of(db, name) if export.is_latest}
    return [
        file
        for file in sorted(files, key=lambda file: is_correction(file.name))
        if not (old := known.get(file.name))
        or (old.reading, old.sha256) != (_reading(project, name, file), digest(file))
        or file.is_reread
    ]


def load_file(project: Project, name: str, file: LogFile, run_id: str) -> Loaded:
    origin = (_digest(file), _reading(project, name, file), run_id)
    with connect(project.warehouse) as db:
        db.begin()
        stored = store_file(db, project, name, file, partial(find_files, project, name), origin)
        if stored.is_new and not stored.refused:
            db.commit()
    return Loaded(stored.counts, stored.verdicts, stored.is_new)


def _digest(file: LogFile) -> str:
    with file.path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _reading(project: Project, name: str, file: LogFile) -> str:
    """A fingerprint of how the file is read. When it changes, the file is loaded again."""
    reading = reading_of(project, name, file.order)
    # A proven order is added as plain text, so it can settle later files when this one is gone.
    return f"{reading} {file.order}" if file.proven else reading
