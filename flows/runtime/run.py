"""One run: it holds the write lock, and gathers its failures until it publishes."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec

import duckdb

from flows.runtime.alerts import log, logs_to_prefect
from flows.runtime.failure import Failure, NothingPublished, Subject, failures_in_words
from flows.runtime.guard import guarded
from flows.runtime.stage import SUBJECT, stage
from flows.runtime.watch import watched_run
from tasks.project import Project, load_project
from tasks.store.runs import begin_run, end_run
from tasks.store.unpublished import clear_unpublished, unpublished_runs
from warehouse.connection import kept_open, write_lock
from warehouse.migrate import migrate
from watchbill.errors import RunResult, WatchbillError, describe

if TYPE_CHECKING:  # the rota command has a Run too, and cannot wait for Prefect to load
    from prefect import Flow

Parameters = ParamSpec("Parameters")


def watchbill_flow(function: Callable[Parameters, RunResult]) -> "Flow[Parameters, RunResult]":
    """A decorator that makes a Prefect flow, whose failure is told to `status` and the webhook."""
    from prefect import flow
    from prefect.runtime import deployment, flow_run

    def folder() -> Path:
        return Path(flow_run.parameters.get("project", ".")).resolve()

    def name() -> str:
        days = [str(day) for day in flow_run.parameters.values() if isinstance(day, date)]
        when = " to ".join(days) or f"{datetime.now():%Y-%m-%d %H:%M}"
        return f"{function.__name__} {folder().name} {when}"

    @wraps(function)
    def watched(*args: Parameters.args, **kwargs: Parameters.kwargs) -> RunResult:
        # The watchdog may kill the process, so it guards a deployment's run, which has one to
        # itself, and never a caller's own Python.
        guard = guarded() if deployment.id else nullcontext()
        with guard, logs_to_prefect(), watched_run(function.__name__, folder(), str(flow_run.id)):
            return function(*args, **kwargs)

    return flow(flow_run_name=name, persist_result=False)(watched)


@dataclass
class Run:
    """What a flow has done so far: the weeks that it planned, and the parts that failed."""

    project: Project
    run_id: str
    command: str
    changed: bool = False
    is_published: bool = False
    weeks: list[tuple[str, date]] = field(default_factory=list)  # planned, or found up to date
    failures: list[Failure] = field(default_factory=list)

    @property
    def result(self) -> RunResult:
        status = "completed" if self.changed else "unchanged"
        if self.failures:
            status = "failed"
        return RunResult(self.run_id, status, tuple(sorted(set(self.weeks))))

    @property
    def message(self) -> str:
        return failures_in_words(self.failures)

    def of_calls(self, sources: Iterable[str]) -> list[str]:
        """Those of `sources` that are logs of calls, and not fleets."""
        return [name for name in sources if name in self.project.settings.calls]

    @contextmanager
    def isolated(self, name: str = "", work: str = "", week: date | None = None) -> Iterator[None]:
        """Add an error in the block to `failures`, and let the run's other work go on.

        Ctrl-C is not caught. The arguments say what the block works on, as the fields of a Subject
        do.
        """
        subject = Subject(name or self.command, work, week)
        token = SUBJECT.set(subject.label if name else "")
        try:
            yield
        except Exception as error:
            if _is_interrupt(error):
                raise KeyboardInterrupt from None
            log.info("%s: failed", subject.label)
            log.debug("The failure's traceback:", exc_info=True)
            self.failures.append(Failure(subject, error))
        finally:
            SUBJECT.reset(token)

    @contextmanager
    def looking_back(self, name: str, work: str, week: date | None = None) -> Iterator[None]:
        """As `isolated`, for judging a past plan: a failure only warns, except in a backtest."""
        before = len(self.failures)
        with self.isolated(name, work, week):
            yield
        if len(self.failures) > before and self.command != "backtest":
            failure = self.failures.pop()
            log.warning(
                "%s is left out of the track record. New plans are not affected. %s",
                failure.subject.label,
                describe(failure.error),
            )


@contextmanager
def start_run(folder: str, command: str) -> Iterator[Run]:
    """Lock and migrate the project's warehouse, and record a run of `command` there.

    The block must end with `publish`. If it raises before that, the run is recorded as failed or
    interrupted.
    """
    from prefect.runtime import flow_run

    project = load_project(folder)
    run = Run(project, str(flow_run.id), command)
    with write_lock(project.warehouse), kept_open(project.warehouse):
        stage(migrate)(project.warehouse)
        earlier = unpublished_runs(project.root)
        begin_run(project, run.run_id, command, earlier)
        try:
            yield run
        except BaseException as error:
            if run.is_published:
                raise
            stopped = not isinstance(error, Exception) or _is_interrupt(error)
            status = "interrupted" if stopped else "failed"
            with suppress(Exception):  # a failure to record it must not hide the error itself
                end_run(project, run.run_id, status, describe(error))
            if stopped and isinstance(error, Exception):
                raise KeyboardInterrupt from None
            if stopped or isinstance(error, WatchbillError):
                raise
            raise NothingPublished(error) from error
        finally:
            if run.is_published:  # the published table of runs now shows the earlier failures
                clear_unpublished(project.root, earlier)


def _is_interrupt(error: BaseException | None) -> bool:
    """Whether Ctrl-C caused the error. DuckDB and Polars turn it into errors of their own."""
    while error and not isinstance(error, KeyboardInterrupt | duckdb.InterruptException):
        if type(error) is RuntimeError and str(error) == "Query interrupted":  # DuckDB's other way
            return True
        error = error.__cause__ or error.__context__
    return error is not None
