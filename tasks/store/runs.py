"""The table of runs."""

from datetime import UTC, datetime

from tasks.project import Project
from tasks.store.fingerprint import VERSION
from tasks.store.unpublished import UnpublishedRun
from warehouse.connection import transaction


def begin_run(project: Project, run_id: str, command: str, earlier: list[UnpublishedRun]) -> None:
    runs = [(own.run_id, own.command, "failed", own.message, own.failed_at) for own in earlier]
    with transaction(project.warehouse) as db:
        # We hold the lock, so a run that never ended was killed.
        db.execute("UPDATE stored_run SET status = 'interrupted' WHERE status = 'running'")
        for *run, at in (*runs, (run_id, command, "running", None, datetime.now(UTC))):
            ended = [None, None] if run[0] == run_id else project.clocks(at)
            db.execute(
                "INSERT INTO stored_run (run_id, command, status, message, started_at, "
                "started_at_utc, finished_at, finished_at_utc, version) "
                "SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9 "
                "WHERE $1 NOT IN (SELECT run_id FROM stored_run WHERE $3 = 'failed')",
                [*run, *project.clocks(at), *ended, VERSION],
            )


def end_run(project: Project, run_id: str, status: str, message: str | None) -> None:
    with transaction(project.warehouse) as db:
        db.execute(
            "UPDATE stored_run SET finished_at = ?, finished_at_utc = ?, status = ?, message = ? "
            "WHERE run_id = ?",
            [*project.clocks(datetime.now(UTC)), status, message, run_id],
        )
