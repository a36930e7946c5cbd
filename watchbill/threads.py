"""Runs kernels side by side where the caller has cores to spare. The results are the same."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_CORES: ContextVar[int] = ContextVar("cores", default=1)


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    """Let `side_by_side` use `count` cores inside this block, or more if an outer block allows."""
    token = _CORES.set(max(count, _CORES.get()))
    try:
        yield
    finally:
        _CORES.reset(token)


def side_by_side(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply `function` to each item, in threads if `using_cores` allows. The order is kept."""
    cores = _CORES.get()
    if cores == 1:
        return list(map(function, items))
    # One thread more than the cores, so that a last item need not run alone after the rest.
    with ThreadPoolExecutor(cores + 1) as threads:
        return list(threads.map(function, items))
