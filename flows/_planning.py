"""Hands out the planning jobs, and stores each result as it comes back."""

import logging
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from datetime import date
from functools import partial
from itertools import chain, islice

from flows._run import Run
from flows._stage import stage
from flows._week import plan_week
from flows._workers import Pool, cores, dask_workers, local_workers
from tasks.history import load_histories
from tasks.jobs import Job, Planned, job_for, store_plans
from watchbill.errors import WatchbillError

log = logging.getLogger("watchbill")

_RECOUNT_WORKERS_S = 5


def week_jobs(run: Run, name: str, week: date) -> Iterator[Job]:
    """A job for each of the source's queues whose plan is not up to date."""
    jobs = []
    with run.isolated(f"{name}, week of {week}"):
        for history in stage(load_histories)(run.project, name, week):
            if job := job_for(run.project, history):
                jobs.append(job)
            else:
                log.info("%s, week of %s: unchanged, so skipped", history.queue, week)
                run.weeks.append((history.queue, week))
    yield from jobs


def plan_here(run: Run, jobs: Iterable[Job]) -> None:
    for job in jobs:
        log.info("%s: planning", job.label)
        _store(run, job, partial(plan_week, job, stage))


def plan_in_parallel(run: Run, jobs: Iterable[Job], workers: int | None, dask: str | None) -> None:
    jobs, count = iter(jobs), workers or cores()
    first = list(islice(jobs, count))
    if not first or (not dask and len(first) < 2):
        return plan_here(run, chain(first, jobs))
    try:
        with dask_workers(dask) if dask else local_workers(len(first)) as pool:
            return _hand_out(run, chain(first, jobs), pool)
    except BrokenExecutor:
        raise WatchbillError(
            "A worker process was killed, perhaps for want of memory. Run again with fewer "
            "--workers: the weeks that are planned will be skipped."
        ) from None


def _hand_out(run: Run, jobs: Iterator[Job], pool: Pool) -> None:
    executor, size = pool
    running: dict[Future[Planned], Job] = {}
    while True:
        # Histories are loaded only as workers fall free, so a long range needs no more memory.
        for job in islice(jobs, max(0, 2 * max(size(), 1) - len(running))):
            running[executor.submit(plan_week, job)] = job
        if not running:
            return
        for future in wait(running, _RECOUNT_WORKERS_S, FIRST_COMPLETED).done:
            if isinstance(error := future.exception(), BrokenExecutor):
                raise error
            _store(run, running.pop(future), future.result)


def _store(run: Run, job: Job, result: Callable[[], Planned]) -> None:
    with run.isolated(job.label):
        stage(store_plans)(run.project, run.run_id, job, result())
        run.changed = True
        run.weeks.append((job.history.queue, job.history.week))
        log.info("%s: planned (%d so far)", job.label, len(run.weeks))
