"""Keeps two cores at work on one file: each stage makes its next batch while the last is used."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

import polars as pl

Batch = TypeVar("Batch")

_BATCH_ROWS = 500_000


@contextmanager
def ahead(batches: Iterator[Batch], by: int = 1) -> Iterator[Iterator[Batch]]:
    """Iterates over `batches` while another thread, stopped on leaving, makes the next `by`."""
    # A generator ends at its first error, where a map would go on to the next batch.
    make_next = partial(next, (batch for batch in batches), None)

    def in_order() -> Iterator[Batch]:
        coming = deque(thread.submit(make_next) for _ in range(by))
        while (batch := coming.popleft().result()) is not None:
            coming.append(thread.submit(make_next))
            yield batch

    thread = ThreadPoolExecutor(1)
    try:
        yield in_order()
    finally:
        thread.shutdown(cancel_futures=True)


def gathered(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Joins batches until each has `_BATCH_ROWS` rows, as every batch costs a validation."""
    held: list[pl.DataFrame] = []
    for batch in batches:
        held.append(batch)
        if sum(map(len, held)) >= _BATCH_ROWS:
            yield pl.concat(held, rechunk=True)
            held = []
    if sum(map(len, held)):
        yield pl.concat(held, rechunk=True)
