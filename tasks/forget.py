"""Removes a log file's rows from the warehouse."""

from pathlib import Path

from tasks.ingest.store import delete_rows
from tasks.project import Project
from warehouse.connection import connect, transaction
from watchbill.errors import InputError, suggest


def find_loaded(project: Project, file: str) -> list[int]:
    """The file's ids, one for each source that read it."""
    rows = []
    if project.warehouse.exists():
        with connect(project.warehouse, read_only=True) as db:
            rows = db.execute("SELECT file_id, path, in_use FROM log_file").fetchall()
    meant = {(project.root / file).resolve(), Path(file).resolve()}
    found = [row for row in rows if (project.root / row[1]).resolve() in meant]
    if not found:
        hint = suggest(file, [path for _, path, _ in rows]) if rows else "It holds none."
        raise InputError(f'The warehouse has no file "{file}". {hint}')
    if any(in_use and (project.root / path).exists() for _, path, in_use in found):
        raise InputError(f"{file} would be read again by the next run. Move or delete it first.")
    return [file_id for file_id, _, _ in found]


def forget_file(project: Project, file: str) -> None:
    ids = find_loaded(project, file)
    with transaction(project.warehouse) as db:
        for file_id in ids:
            delete_rows(db, file_id)
            db.execute("DELETE FROM log_file WHERE file_id = ?", [file_id])
