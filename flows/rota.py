"""Changes the rota between refreshes. It starts no Prefect, since a supervisor is waiting."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from uuid import uuid4

from tasks.project import Project
from tasks.publish.postgres import connection_string
from tasks.rota.extend import redo_rota
from tasks.rota.grid import EditedRota, read_grid
from tasks.rota.repair import Absence, Repair, repair_rota
from tasks.rota.stored import Edition, Reader
from tasks.store.question import reading_warehouse
from warehouse.connection import Connection, connect, kept_open, let_go, write_lock
from warehouse.migrate import migrate
from watchbill.errors import InputError


def repair(project: Project, absence: Absence, keep: bool) -> Repair:
    with _turn(project, keep) as read:
        repaired = repair_rota(read, project, absence, run_id := str(uuid4()))
        if keep:
            _publish(project, run_id, repaired.edition)
    return repaired


def take_grid(project: Project, path: Path, keep: bool) -> tuple[EditedRota, Edition]:
    """A grid that breaks a rule, or changes nothing, is never kept."""
    with _turn(project, keep) as read:
        edited = read_grid(read, project, path)
        edition = edited.edition(run_id := str(uuid4()))
        if keep and not edited.faults and edition.tables["rota_change"]:
            _publish(project, run_id, edition)
    return edited, edition


def redo(project: Project, week: date | None, restart: bool, fill: bool, keep: bool) -> Edition:
    with _turn(project, keep) as read:
        edition = redo_rota(read, project, run_id := str(uuid4()), week, restart, fill)
        if keep:
            _publish(project, run_id, edition)
    return edition


def _publish(project: Project, run_id: str, edition: Edition) -> None:
    from flows.steps.rota import publish_edition  # slow to load, and a question has no use for it

    publish_edition(project, run_id, edition)


@contextmanager
def _turn(project: Project, keep: bool) -> Iterator[Reader]:
    """Gives the way to read the warehouse. Only a change that is to be kept takes the lock."""
    if not project.warehouse.exists():
        raise InputError("There is no rota yet. Run `watchbill refresh`.")
    if not keep:
        yield partial(_read_as_question, project)
        return
    if project.settings.publish.postgres_schema:
        connection_string()
    with write_lock(project.warehouse), kept_open(project.warehouse):
        migrate(project.warehouse)
        yield partial(_read_and_let_go, project)


@contextmanager
def _read_as_question(project: Project) -> Iterator[Connection]:
    with reading_warehouse(project), connect(project.warehouse) as db:
        yield db


@contextmanager
def _read_and_let_go(project: Project) -> Iterator[Connection]:
    """Closes the file after the block, so that a question need not wait for the search."""
    with connect(project.warehouse) as db:
        yield db
    let_go(project.warehouse)
