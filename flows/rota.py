"""Changes the rota between refreshes. It starts no Prefect, since a supervisor is waiting."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from uuid import uuid4

from tasks.project import Project
from tasks.publish.documents import write_documents
from tasks.publish.postgres import connection_string, publish_to_postgres
from tasks.publish.snapshot import publish_to_folder
from tasks.rota.extend import redo_rota, shown_weeks, store
from tasks.rota.grid import EditedRota, read_grid
from tasks.rota.repair import Absence, Repair, repair_rota
from tasks.rota.stored import Edition
from tasks.store.runs import begin_run, end_run
from warehouse.connection import kept_open, write_lock
from warehouse.migrate import migrate
from watchbill.errors import InputError, describe


def repair(project: Project, absence: Absence, keep: bool) -> Repair:
    with _locked(project) as run_id:
        repaired = repair_rota(project, absence, run_id)
        if keep:
            _publish(project, run_id, repaired.edition)
    return repaired


def take_grid(project: Project, path: Path, keep: bool) -> tuple[EditedRota, Edition]:
    """A grid that breaks a rule, or changes nothing, is never kept."""
    with _locked(project) as run_id:
        edited = read_grid(project, path)
        edition = edited.edition(run_id)
        if keep and not edited.faults and edition.tables["rota_change"]:
            _publish(project, run_id, edition)
    return edited, edition


def redo(project: Project, week: date | None, restart: bool, fill: bool, keep: bool) -> Edition:
    with _locked(project) as run_id:
        edition = redo_rota(project, run_id, week, restart, fill)
        if keep:
            _publish(project, run_id, edition)
    return edition


@contextmanager
def _locked(project: Project) -> Iterator[str]:
    """Yields the id of a run, which is recorded only if it changes the rota."""
    if not project.warehouse.exists():
        raise InputError("There is no rota yet. Run `watchbill refresh`.")
    if project.settings.publish.postgres_schema:
        connection_string()
    with write_lock(project.warehouse), kept_open(project.warehouse):
        migrate(project.warehouse)
        yield str(uuid4())


def _publish(project: Project, run_id: str, edition: Edition) -> None:
    begin_run(project, run_id, "rota", [])
    try:
        store(project, edition)
        end_run(project, run_id, "completed", None)
        publish_to_folder(
            project, partial(write_documents, project=project, weeks=shown_weeks(project))
        )
        if schema := project.settings.publish.postgres_schema:
            publish_to_postgres(project.snapshot, schema)
    except Exception as error:
        end_run(project, run_id, "failed", describe(error))
        raise
