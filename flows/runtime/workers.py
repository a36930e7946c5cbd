"""Where queue-weeks are planned: on this machine's cores, or on a Dask cluster."""

import atexit
import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version

import psutil

from watchbill.errors import InputError, WatchbillError

_WAIT_FOR_A_WORKER_S = 60


@dataclass(frozen=True)
class Pool:
    executor: Executor
    size: Callable[[], int]  # how many jobs it can run at once just now
    processes: Callable[[], list[psutil.Process] | None]  # None where they are on a cluster

    def kill(self) -> None:
        """End the workers on this machine. They hold no state, so only their jobs are lost."""
        for worker in self.processes() or ():
            with suppress(psutil.Error):
                worker.kill()


def cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


class Workers(ExitStack):
    """The processes that plan for a flow: at `most` so many (None is one a core), or on Dask.

    The flow enters this once. They start when they are first wanted, and stop when it leaves.
    """

    def __init__(self, most: int | None = 1, dask: str | None = None) -> None:
        super().__init__()
        self.most, self.dask = most or cores(), dask
        self.pool: Pool | None = None

    def start(self, jobs: int) -> Pool:
        """The pool, started now if need be, with no more processes than there are `jobs`."""
        if not self.pool:
            self.pool = self.enter_context(
                _dask_workers(self.dask) if self.dask else _local_workers(min(self.most, jobs))
            )
        return self.pool


@contextmanager
def _local_workers(count: int) -> Iterator[Pool]:
    """A pool of `count` processes on this machine. An error in the block kills them."""
    # A fork would copy the locks that DuckDB's and Prefect's threads hold.
    executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    others = set(multiprocessing.active_children())

    def processes() -> list[psutil.Process]:
        found = []
        for worker in set(multiprocessing.active_children()) - others:
            with suppress(psutil.Error):
                found.append(psutil.Process(worker.pid))
        return found

    pool = Pool(executor, lambda: count, processes)
    try:
        yield pool
    except BaseException:
        # Kill only on an error: a killed worker leaks a semaphore, and Python prints a warning.
        pool.kill()
        raise
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def _dask_workers(address: str) -> Iterator[Pool]:
    """The workers of the Dask scheduler at `address`, once they are known to run this version."""
    try:
        from prefect_dask import PrefectDaskClient
    except ImportError:
        raise InputError(
            'A Dask cluster needs the dask extra. In the checkout, run pip install ".[dask]".'
        ) from None
    try:
        client = PrefectDaskClient(address, timeout=15, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f'No Dask scheduler answers at "{address}". Give its address, like tcp://HOST:8786.'
        ) from None

    def size() -> int:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_A_WORKER_S)
        except TimeoutError:
            raise WatchbillError(
                f"The Dask cluster at {address} has no workers. Start one, and run again: the "
                "weeks that are planned will be skipped."
            ) from None
        return sum(client.nthreads().values())

    with client:
        size()  # waits for a worker, or raises
        ours = version("watchbill")
        if set(client.run(version, "watchbill", on_error="return").values()) != {ours}:
            raise InputError(f"Every Dask worker needs Watchbill {ours}. Install it on them.")
        yield Pool(client.get_executor(pure=False), size, lambda: None)


def _start_worker() -> None:
    """Set up a new worker process. It leaves Ctrl-C to its parent, and ends when that does."""
    gc.set_threshold(200_000)  # as a command does, for its imports
    atexit.register(gc.freeze)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
