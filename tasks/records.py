"""Writes down each run, check and result."""

from collections.abc import Mapping
from datetime import UTC, date, datetime

import polars as pl

from tasks.clock import with_utc
from tasks.fingerprint import VERSION
from tasks.project import Project
from tasks.unpublished import UnpublishedRun
from warehouse.connection import Connection, connect, transaction
from warehouse.versions import Tables, add_version, append, current_versions
from watchbill.errors import WatchbillError

_MOST_SHOWN = 3


def begin_run(project: Project, run_id: str, command: str, earlier: list[UnpublishedRun]) -> None:
    with transaction(project.warehouse) as db:
        for run in earlier:
            db.execute(
                "INSERT INTO stored_run (run_id, command, started_at, started_at_utc, finished_at, "
                "finished_at_utc, status, message, version) "
                "SELECT $1, $2, $3, $4, $3, $4, 'failed', $5, $6 "
                "WHERE $1 NOT IN (SELECT run_id FROM stored_run)",
                [run.run_id, run.command, *project.clocks(run.failed_at), run.message, VERSION],
            )
        # We hold the lock, so a run that never ended was killed.
        db.execute("UPDATE stored_run SET status = 'interrupted' WHERE status = 'running'")
        db.execute(
            "INSERT INTO stored_run (run_id, command, started_at, started_at_utc, status, version) "
            "VALUES (?, ?, ?, ?, 'running', ?)",
            [run_id, command, *_now(project), VERSION],
        )


def end_run(project: Project, run_id: str, status: str, message: str | None) -> None:
    with transaction(project.warehouse) as db:
        db.execute(
            "UPDATE stored_run SET finished_at = ?, finished_at_utc = ?, status = ?, message = ? "
            "WHERE run_id = ?",
            [*_now(project), status, message, run_id],
        )


def record_checks(project: Project, run_id: str, checks: list[dict]) -> None:
    with transaction(project.warehouse) as db:
        append_checks(db, run_id, checks)


def append_checks(db: Connection, run_id: str, checks: list[dict]) -> None:
    rows = pl.DataFrame(checks, infer_schema_length=None)
    append(db, "data_quality", rows.with_columns(run_id=pl.lit(run_id)) if checks else rows)


def stored_mark(project: Project, owner: str, week: date, part: str) -> str | None:
    with connect(project.warehouse) as db:
        stored = current_versions(db, owner, week).get(part)
    return stored.fingerprint if stored else None


def store_parts(
    project: Project,
    run_id: str,
    owner: str,
    week: date,
    parts: Mapping[str, tuple[str, Tables]],
    checks: list[dict],
) -> None:
    """The checks are always stored; each part's fingerprint and tables only if none failed."""
    with transaction(project.warehouse) as db:
        append_checks(db, run_id, checks)
        failed = any(check["status"] == "failed" for check in checks)
        for part, (mark, tables) in {} if failed else parts.items():
            timed = {name: with_utc(rows, project.timezone) for name, rows in tables.items()}
            add_version(db, run_id, owner, week, part, mark, timed, project.text)
    stop_at_failure(checks)


def stop_at_failure(checks: list[dict]) -> None:
    failed = [check for check in checks if check["status"] == "failed"]
    said = [": ".join(filter(None, [check["file"], check["message"]])) for check in failed]
    if said:
        more = f" See data_quality for {len(said) - _MOST_SHOWN} more." * (len(said) > _MOST_SHOWN)
        raise WatchbillError(f"{' '.join(said[:_MOST_SHOWN])}{more} No new plan was published.")


def _now(project: Project) -> list[datetime]:
    return project.clocks(datetime.now(UTC))
