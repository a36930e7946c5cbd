"""Runs a stage's plain function as a Prefect task, named for the queue and week in hand.

A worker may be unable to reach Prefect's server. It does not import Prefect, and only times its
stages. The coordinator shows them when the week comes back.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from traceback import format_tb
from typing import TYPE_CHECKING, Any, NamedTuple, ParamSpec, TypeVar
from uuid import uuid4

from flows.runtime import progress
from watchbill.errors import PassingError

if TYPE_CHECKING:
    from prefect import Task

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Span(NamedTuple):
    """One stage that a worker ran."""

    name: str
    start: datetime
    end: datetime
    failed: bool


SUBJECT: ContextVar[str] = ContextVar("subject", default="")  # such as "desk, week of 2025-03-31"
_SPANS: ContextVar[list[_Span] | None] = ContextVar("spans", default=None)


@dataclass(frozen=True)
class Timed:
    """What came of a worker's job, and when each of its stages ran."""

    outcome: Any  # or the error
    spans: list[_Span]


def stage(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The function as a Prefect task. Under `timed`, it is only called and its times noted."""

    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if (spans := _SPANS.get()) is None:
            from prefect.utilities.annotations import quote

            progress.begin_in(function.__module__, SUBJECT.get())
            # Unquoted, Prefect would walk every frame and setting in search of its own futures.
            return _task(function)(*map(quote, args), **{k: quote(v) for k, v in kwargs.items()})
        start, failed = datetime.now(UTC), True
        try:
            result, failed = function(*args, **kwargs), False
        finally:
            spans.append(_Span(function.__name__, start, datetime.now(UTC), failed))
        return result

    return call


@contextmanager
def without_prefect() -> Iterator[list[_Span]]:
    """In the block, a stage is a plain call. Yields a list that gathers each stage's times."""
    spans: list[_Span] = []
    token = _SPANS.set(spans)
    try:
        yield spans
    finally:
        _SPANS.reset(token)


def timed(function: Callable, *args: Any) -> Timed:
    """Call a function of stages with no Prefect. An error is returned as the outcome."""
    with without_prefect() as spans:
        try:
            return Timed(function(*args), spans)
        except Exception as error:
            error.add_note("".join(format_tb(error.__traceback__)))  # pickling drops the traceback
            return Timed(error, spans)


def shown_in_prefect(future: Future[Timed]) -> Any:
    """Report a worker's stages as tasks of this flow run. Give its result, or raise its error."""
    from prefect import states
    from prefect.client.schemas import TaskRun
    from prefect.runtime import flow_run
    from prefect.utilities.engine import emit_task_run_state_change_event

    done = future.result()
    for name, start, end, failed in done.spans:
        times: dict[str, Any] = {
            "start_time": start,
            "end_time": end,
            "total_run_time": end - start,
        }
        run = TaskRun(name=_named(name), task_key=name, dynamic_key=str(uuid4()), **times)
        run.flow_run_id, run.run_count, run.expected_start_time = flow_run.id, 1, run.start_time
        state: Any = (states.Failed if failed else states.Completed)(timestamp=end)
        emit_task_run_state_change_event(run, None, state)
    if isinstance(done.outcome, Exception):
        raise done.outcome
    return done.outcome


def _named(name: str) -> str:
    """A stage's name for Prefect's UI, followed by the queue and week in hand, if any."""
    return ": ".join(filter(None, [name, SUBJECT.get()]))


@cache
def _task(function: Callable) -> "Task":
    """The Prefect task of a function. It is tried again only after a PassingError."""
    from prefect import task
    from prefect.cache_policies import NO_CACHE

    return task(
        task_run_name=lambda: _named(function.__name__),
        cache_policy=NO_CACHE,  # our fingerprints decide what to skip
        persist_result=False,
        retries=2,
        retry_delay_seconds=[1, 4],
        retry_condition_fn=lambda task, run, state: isinstance(state.data, PassingError),
    )(function)
