"""Tells others about a run: Prefect's UI through logs and artifacts, and a webhook on failure."""

import ipaddress
import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from flows.runtime.redact import without_values
from tasks.project import Project, load_project
from tasks.publish.read import query
from tasks.store.unpublished import note_unpublished
from watchbill.errors import RunFailed, RunResult, describe

WEBHOOK_VARIABLE = "WATCHBILL_WEBHOOK_URL"
_MOST_ROWS = 500  # of an artifact

log = logging.getLogger("watchbill")


def report_failure(command: str, folder: Path, error: Exception, run_id: str | None = None) -> None:
    if not isinstance(error, RunFailed):  # that one is in the published table of runs
        note_unpublished(folder, command, describe(error), run_id)
    _call_webhook(command, folder, error)


def _call_webhook(command: str, folder: Path, error: BaseException) -> None:
    """The address is often a secret itself, so no message repeats it."""
    if not (url := os.environ.get(WEBHOOK_VARIABLE)):
        return
    import httpx

    project, message = folder.resolve().name, _fit_to_send(describe(error), folder)
    result = getattr(error, "result", None)
    body = {
        "text": f"Watchbill {command} failed in {project}: {message}",
        "status": "failed",
        "project": project,
        "command": command,
        "run_id": result and result.run_id,
        "message": message,
    }
    logging.getLogger("httpx").setLevel(logging.WARNING)
    try:
        httpx.post(url, json=body, timeout=15, trust_env=not _is_local(url)).raise_for_status()
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as problem:
        log.warning("The webhook failed (%s). Check %s.", type(problem).__name__, WEBHOOK_VARIABLE)


@contextmanager
def logs_to_prefect() -> Iterator[None]:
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


def _fit_to_send(message: str, folder: Path) -> str:
    text, split = "", []
    with suppress(Exception):  # the settings may be what is wrong
        project = load_project(folder)
        text, split = project.text, [n for n, own in project.settings.calls.items() if own.split_by]
    plain = without_values(message, text, split)
    return plain if plain == message else f"{plain} `watchbill status` shows what is left out here."


def _is_local(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
