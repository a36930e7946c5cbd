"""Runs a stage's plain function as a Prefect task."""

from collections.abc import Callable
from functools import cache
from typing import Any, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from watchbill.errors import PassingError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def stage(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        # Unquoted, Prefect would walk every frame and setting in search of its own futures.
        return _task(function)(*map(quote, args), **{k: quote(v) for k, v in kwargs.items()})

    return call


@cache
def _task(function: Callable) -> Task:
    return task(
        cache_policy=NO_CACHE,  # our fingerprints decide what to skip
        persist_result=False,
        retries=2,
        retry_delay_seconds=[1, 4],
        retry_condition_fn=_may_pass,
    )(function)


def _may_pass(task: Any, run: Any, state: Any) -> bool:
    return isinstance(state.data, PassingError)
