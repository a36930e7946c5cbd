"""Loads one file in one transaction: its rows are stored only if its gates let them through."""

import hashlib
from collections import Counter
from functools import partial
from typing import NamedTuple

from expectations.gate import Verdict
from tasks.fingerprint import fingerprint
from tasks.ingest.files import COLUMN_SETTINGS, LogFile, find_files, is_named
from tasks.ingest.store import store_file
from tasks.project import Project
from warehouse.connection import connect, transaction
from watchbill.settings.calls import Reading

_READ_BY = {
    *COLUMN_SETTINGS,
    *Reading.model_fields,
    *("date_format", "time_format", "duration_unit", "max_duration", "interval", "subtract_waited"),
}


class Loaded(NamedTuple):
    counts: Counter[str]
    verdicts: list[Verdict]


def changed_files(project: Project, name: str, files: list[LogFile]) -> list[LogFile]:
    """Those that are new, or whose bytes or mapping changed. Also notes which files still count."""
    with transaction(project.warehouse) as db:
        rows = db.execute("SELECT path, sha256, reading FROM log_file WHERE source = ?", [name])
        known = {path: (digest, reading) for path, digest, reading in rows.fetchall()}
        # A deleted export keeps its history; a file that the settings no longer name does not.
        present = {file.name for file in files}
        in_use = [path for path in known if path in present or is_named(project, name, path)]
        db.execute(
            "UPDATE log_file SET in_use = list_contains(?::VARCHAR[], path) WHERE source = ?",
            [in_use, name],
        )
    return [f for f in files if f.name not in known or known[f.name] != _identity(project, name, f)]


def load_file(project: Project, name: str, file: LogFile, run_id: str) -> Loaded:
    origin = (*_identity(project, name, file), run_id)
    with connect(project.warehouse) as db:
        db.begin()
        stored = store_file(db, project, name, file, partial(find_files, project, name), origin)
        if not stored.refused:
            db.commit()
    return Loaded(stored.counts, stored.verdicts)


def _identity(project: Project, name: str, file: LogFile) -> tuple[str, str]:
    mapping = project.sources[name].model_dump(include=_READ_BY, exclude_unset=True)
    with file.path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    reading = fingerprint(mapping, project.timezone, file.order)
    # In clear, the order can settle later files when this one is gone.
    return digest, f"{reading} {file.order}" if file.proven else reading
