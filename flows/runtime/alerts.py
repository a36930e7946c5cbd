"""Tells others about a run: Prefect's UI through logs and artifacts, and a webhook on failure."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flows.runtime.alert_text import alert_text
from flows.runtime.webhook import tell_of_failure
from tasks.project import Project
from tasks.publish.read import query
from tasks.store.unpublished import note_unpublished
from watchbill.errors import RunFailed, RunResult, describe

_MOST_ROWS = 500  # of an artifact

log = logging.getLogger("watchbill")


def report_failure(
    command: str, folder: Path, error: BaseException, run_id: str | None = None
) -> None:
    """Note a failed run for `status`, and alert the webhook.

    An error passes through both its flow and its command, but is reported only once.
    """
    if getattr(error, "is_reported", False):
        return
    error.is_reported = True  # type: ignore[attr-defined]
    if not isinstance(error, RunFailed):  # a RunFailed is already in the published table of runs
        note_unpublished(folder, command, describe(error), run_id)
    result = error.result if isinstance(error, RunFailed) else None
    tell_of_failure(folder, command, alert_text(error), result.run_id if result else None)


@contextmanager
def logs_to_prefect() -> Iterator[None]:
    """In the block, Watchbill's messages also go to the flow run's log in Prefect."""
    from prefect.logging import get_run_logger

    run_logger = get_run_logger()

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            run_logger.log(record.levelno, "%s", record.getMessage())

    handler = Forward(logging.INFO)
    log.addHandler(handler)
    if not log.level:  # no command has set it up, so Prefect's handlers are the only ones
        log.setLevel(logging.INFO)
        log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)


def attach_artifacts(project: Project, result: RunResult) -> None:
    """Show a run's plans and checks as tables in Prefect's UI, and log its warnings there."""
    from prefect.artifacts import create_table_artifact
    from prefect.logging import get_run_logger

    checks = query(project.root, "quality_artifact", *result.columns, result.run_id)
    for row in checks:
        if row["status"] == "warning":
            get_run_logger().warning("%s: %s", row["queue"], row["message"])
    for key, rows in (
        ("plan-summary", query(project.root, "plan_artifact", *result.columns)),
        ("fleet-summary", query(project.root, "fleet_summary", *result.columns)),
        ("data-quality", checks),
    ):
        if rows:
            create_table_artifact(json.loads(json.dumps(rows[:_MOST_ROWS], default=str)), key)
