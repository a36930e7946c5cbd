"""The table of runs."""

from datetime import UTC, datetime

from tasks.project import Project
from tasks.store.fingerprint import VERSION
from tasks.store.unpublished import UnpublishedRun
from warehouse.connection import transaction


def begin_run(project: Project, run_id: str, command: str, earlier: list[UnpublishedRun]) -> None:
    """Record that a run has begun, after the `earlier` ones that failed and could not say so."""
    with transaction(project.warehouse) as db:
        # We hold the lock, so a run that never ended was killed.
        db.execute("UPDATE stored_run SET status = 'interrupted' WHERE status = 'running'")
        for run in earlier:
            failed_at = project.clocks(run.failed_at)
            db.execute(
                "INSERT INTO stored_run (run_id, command, status, message, started_at, "
                "started_at_utc, finished_at, finished_at_utc, version) "
                "SELECT $1, $2, 'failed', $3, $4, $5, $4, $5, $6 "
                "WHERE $1 NOT IN (SELECT run_id FROM stored_run)",
                [run.run_id, run.command, run.message, *failed_at, VERSION],
            )
        db.execute(
            "INSERT INTO stored_run (run_id, command, status, started_at, started_at_utc, version) "
            "VALUES (?, ?, 'running', ?, ?, ?)",
            [run_id, command, *project.clocks(datetime.now(UTC)), VERSION],
        )


def end_run(project: Project, run_id: str, status: str, message: str | None) -> None:
    with transaction(project.warehouse) as db:
        db.execute(
            "UPDATE stored_run SET finished_at = ?, finished_at_utc = ?, status = ?, message = ? "
            "WHERE run_id = ?",
            [*project.clocks(datetime.now(UTC)), status, message, run_id],
        )
