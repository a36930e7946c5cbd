"""Keeps two cores at work on one file: each stage makes its next batch while the last is used."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import polars as pl

Batch = TypeVar("Batch")

_BATCH_ROWS = 500_000


@contextmanager
def ahead(batches: Iterator[Batch]) -> Iterator[Iterator[Batch]]:
    """The same batches, made on another thread. On leaving, that thread has stopped."""

    def in_order() -> Iterator[Batch]:
        coming = thread.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = thread.submit(next, batches, None)
            yield batch

    with ThreadPoolExecutor(1) as thread:
        yield in_order()


def gathered(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Fewer and larger batches, as each costs a validation."""
    held: list[pl.DataFrame] = []
    for batch in batches:
        held.append(batch)
        if sum(map(len, held)) >= _BATCH_ROWS:
            yield pl.concat(held, rechunk=True)
            held = []
    if sum(map(len, held)):
        yield pl.concat(held, rechunk=True)
