"""Removes all that came from a log file from the warehouse."""

from pathlib import Path

from tasks.ingest.exports import delete_export
from tasks.project import Project
from warehouse.connection import connect, transaction
from warehouse.migrate import is_older, migrate
from watchbill.errors import InputError, suggest


def find_loaded(project: Project, file: str) -> tuple[list[int], list[str]]:
    """The ids of the file's exports, and its copies and new names."""
    rows = []
    if project.warehouse.exists():
        if is_older(project.warehouse):
            migrate(project.warehouse)
        with connect(project.warehouse, read_only=True) as db:
            rows = db.execute(
                "SELECT file_id, path, in_use, former_paths, sha256 FROM log_file"
            ).fetchall()
    meant = {(project.root / file).resolve(), Path(file).resolve()}

    def is_meant(path: str) -> bool:
        return (project.root / path).resolve() in meant

    found = [row for row in rows if is_meant(row[1])]
    contents, others = {row[4] for row in found}, [row for row in rows if row not in found]
    renamed = sorted({row[1] for row in others if any(map(is_meant, row[3])) or row[4] in contents})
    if not found and not renamed:
        hint = suggest(file, [row[1] for row in rows]) if rows else "It holds none."
        raise InputError(f'The warehouse has no file "{file}". {hint}')
    if any(in_use and (project.root / path).exists() for _, path, in_use, *_ in found):
        raise InputError(f"{file} would be read again by the next run. Move or delete it first.")
    return [row[0] for row in found], renamed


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
