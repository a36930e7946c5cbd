"""Removes all that came from a log file from the warehouse."""

from pathlib import Path
from typing import NamedTuple

from tasks.ingest.exports import delete_export
from tasks.project import Project
from warehouse.connection import connect, transaction
from warehouse.migrate import is_older, migrate
from watchbill.errors import InputError, suggest
from watchbill.settings.origin import is_object


class _Logged(NamedTuple):
    file_id: int
    path: str
    in_use: bool
    former_paths: list[str]
    sha256: str


def find_loaded(project: Project, file: str) -> tuple[list[int], list[str]]:
    """The ids of a file's exports, and the paths of its copies and of its new names.

    Raises InputError if the warehouse does not know the file, or the next run would read it again.
    """
    rows = []
    if project.warehouse.exists():
        if is_older(project.warehouse):
            migrate(project.warehouse)
        with connect(project.warehouse, read_only=True) as db:
            query = "SELECT file_id, path, in_use, former_paths, sha256 FROM log_file"
            rows = [_Logged(*row) for row in db.execute(query).fetchall()]
    meant = {(project.root / file).resolve(), Path(file).resolve()}

    def is_meant(path: str) -> bool:
        return (project.root / path).resolve() in meant

    found = [row for row in rows if is_meant(row.path)]
    contents, others = {row.sha256 for row in found}, [row for row in rows if row not in found]
    renamed = sorted(
        {
            row.path
            for row in others
            if any(map(is_meant, row.former_paths)) or row.sha256 in contents
        }
    )
    if not found and not renamed:
        hint = suggest(file, [row.path for row in rows]) if rows else "It holds none."
        raise InputError(f'The warehouse has no file "{file}". {hint}')
    if any(row.in_use and _exists(project, row.path) for row in found):
        raise InputError(f"{file} would be read again by the next run. Move or delete it first.")
    return [row.file_id for row in found], renamed


def _exists(project: Project, path: str) -> bool:
    if not is_object(path):
        return (project.root / path).exists()
    from tasks.ingest.remote.buckets import object_exists  # slow to load

    return object_exists(project, path)


def forget_file(project: Project, file: str) -> None:
    ids, _ = find_loaded(project, file)
    with transaction(project.warehouse) as db:
        for file_id in ids:
            delete_export(db, file_id)
        # Rows that gave way to this file's count again, once the next run has looked at them.
        db.execute(
            "UPDATE log_file SET newness = NULL "
            "WHERE NOT counted OR file_id IN (SELECT file_id FROM superseded_row)"
        )
