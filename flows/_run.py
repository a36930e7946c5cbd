"""One run: it holds the write lock, gathers failures, and always ends by publishing."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date

from prefect.runtime import flow_run

from flows._stage import stage
from tasks.project import Project
from tasks.records import begin_run, end_run
from warehouse.connection import write_lock
from warehouse.migrate import migrate
from warehouse.publish import publish
from watchbill.errors import InputError, RunFailed, RunResult, WatchbillError, describe

log = logging.getLogger("watchbill")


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

    @contextmanager
    def isolated(self, label: str) -> Iterator[None]:
        """A failure in the block fails the run, but only after the other queues and weeks."""
        try:
            yield
        except Exception as error:
            log.info("%s: failed", label)
            log.debug("The failure's traceback:", exc_info=True)
            self.failures.append((label, error))


@contextmanager
def recorded_run(project: Project, command: str) -> Iterator[Run]:
    run = Run(project, str(flow_run.id))
    with write_lock(project.warehouse):
        stage(migrate)(project.warehouse)
        begin_run(project, run.run_id, command)
        try:
            with run.isolated(command):
                yield run
            message = "\n".join(f"{label}: {describe(error)}" for label, error in run.failures)
            end_run(project, run.run_id, run.result.status, message or None)
            # Also after a failure: its plans were never stored, and its checks must be seen.
            stage(publish)(project.warehouse, project.published)
        except BaseException as error:
            status = "failed" if isinstance(error, Exception) else "interrupted"
            with suppress(Exception):
                end_run(project, run.run_id, status, describe(error))
            if isinstance(error, Exception) and not isinstance(error, WatchbillError):
                raise WatchbillError(f"Nothing was published. {describe(error)}") from error
            raise
    if run.failures:
        bad_input = all(isinstance(error, InputError) for _, error in run.failures)
        raise RunFailed(message, run.result, bad_input)
