"""One run: it holds the write lock, gathers failures, and always ends by publishing."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import partial, wraps
from pathlib import Path
from typing import ParamSpec

import duckdb
from prefect import Flow, flow
from prefect.runtime import flow_run

from flows._notify import attach_artifacts, logs_to_prefect, report_failure
from flows._stage import stage
from tasks.project import Project
from tasks.records import begin_run, end_run
from tasks.report import write_documents
from tasks.unpublished import clear_unpublished, unpublished_runs
from warehouse.connection import write_lock
from warehouse.migrate import migrate
from warehouse.postgres import publish_to_postgres
from warehouse.publish import publish
from watchbill.errors import InputError, RunFailed, RunResult, WatchbillError, describe

log = logging.getLogger("watchbill")

Parameters = ParamSpec("Parameters")


def watchbill_flow(function: Callable[Parameters, RunResult]) -> Flow[Parameters, RunResult]:
    """A flow with a readable name, whose failure is told to `status` and the webhook."""

    def folder() -> Path:
        return Path(flow_run.parameters.get("project", ".")).resolve()

    def name() -> str:
        days = [str(day) for day in flow_run.parameters.values() if isinstance(day, date)]
        when = " to ".join(days) or f"{datetime.now():%Y-%m-%d %H:%M}"
        return f"{function.__name__} {folder().name} {when}"

    @wraps(function)
    def watched(*args: Parameters.args, **kwargs: Parameters.kwargs) -> RunResult:
        with logs_to_prefect():
            try:
                return function(*args, **kwargs)
            except Exception as error:
                report_failure(function.__name__, folder(), error, str(flow_run.id))
                raise

    return flow(flow_run_name=name, persist_result=False)(watched)


@dataclass
class Run:
    project: Project
    run_id: str
    changed: bool = False
    weeks: list[tuple[str, date]] = field(default_factory=list)  # planned, or found up to date
    failures: list[tuple[str, Exception]] = field(default_factory=list)

    @property
    def result(self) -> RunResult:
        status = "failed" if self.failures else "completed" if self.changed else "unchanged"
        return RunResult(self.run_id, status, tuple(sorted(set(self.weeks))))

    @property
    def message(self) -> str:
        return "\n".join(f"{label}: {describe(error)}" for label, error in self.failures)

    @contextmanager
    def isolated(self, label: str) -> Iterator[None]:
        """A failure in the block fails the run, but only after the other queues and weeks."""
        try:
            yield
        except Exception as error:
            if _is_interrupt(error):
                raise KeyboardInterrupt from None
            log.info("%s: failed", label)
            log.debug("The failure's traceback:", exc_info=True)
            self.failures.append((label, error))


@contextmanager
def recorded_run(project: Project, command: str) -> Iterator[Run]:
    run = Run(project, str(flow_run.id))
    with write_lock(project.warehouse):
        stage(migrate)(project.warehouse)
        earlier = unpublished_runs(project.root)
        begin_run(project, run.run_id, command, earlier)
        try:
            with run.isolated(command):
                yield run
            _publish(run, command)
            clear_unpublished(project.root, earlier)
        except BaseException as error:
            stopped = not isinstance(error, Exception) or _is_interrupt(error)
            with suppress(Exception):
                end_run(
                    project, run.run_id, "interrupted" if stopped else "failed", describe(error)
                )
            if stopped or isinstance(error, WatchbillError):
                raise
            raise WatchbillError(f"Nothing new was published. {describe(error)}") from error
    try:
        attach_artifacts(project.snapshot, run.result)
    except Exception as error:  # the plans are out, whatever Prefect's server does now
        log.warning("Prefect did not take the run's artifacts. %s", describe(error))
    if run.failures:
        bad_input = all(isinstance(error, InputError) for _, error in run.failures)
        raise RunFailed(run.message, run.result, bad_input)


def _publish(run: Run, command: str) -> None:
    """Also after a failure: its plans were never stored, and its checks must be seen."""
    project, failures = run.project, len(run.failures)
    # The first week that this run was about; after a run over many, the newest that there is.
    shown = {} if command in ("backfill", "backtest") else dict(sorted(run.weeks, reverse=True))
    documents = partial(
        write_documents, title=project.root.name, sources=project.sources, weeks=shown
    )

    def to_folder() -> None:
        end_run(project, run.run_id, run.result.status, run.message or None)
        stage(publish)(project.warehouse, project.published, documents)

    to_folder()
    if schema := project.settings.publish.postgres_schema:
        with run.isolated("PostgreSQL"):
            stage(publish_to_postgres)(project.snapshot, schema)
    if len(run.failures) > failures:
        to_folder()


def _is_interrupt(error: BaseException | None) -> bool:
    """DuckDB and Polars turn Ctrl-C into errors of their own."""
    while error and not isinstance(error, KeyboardInterrupt | duckdb.InterruptException):
        error = error.__cause__ or error.__context__
    return error is not None
