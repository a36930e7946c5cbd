"""Writes down each run and each check."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import polars as pl

from tasks.fingerprint import VERSION
from tasks.project import Project
from warehouse.connection import Connection, transaction
from warehouse.versions import append
from watchbill.errors import WatchbillError

_MOST_SHOWN = 3


def begin_run(project: Project, run_id: str, command: str) -> None:
    with transaction(project.warehouse) as db:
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


def stop_at_failure(checks: list[dict]) -> None:
    failed = [check for check in checks if check["status"] == "failed"]
    said = [": ".join(filter(None, [check["file"], check["message"]])) for check in failed]
    if said:
        more = f" See data_quality for {len(said) - _MOST_SHOWN} more." * (len(said) > _MOST_SHOWN)
        raise WatchbillError(f"{' '.join(said[:_MOST_SHOWN])}{more} No new plan was published.")


def _now(project: Project) -> list[datetime]:
    now = datetime.now(UTC)
    return [now.astimezone(zone).replace(tzinfo=None) for zone in (ZoneInfo(project.timezone), UTC)]
