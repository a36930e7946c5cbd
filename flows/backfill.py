"""Plans past weeks as they would have been planned at the time."""

import logging
from datetime import date

from flows._fleet import refresh_fleet
from flows._ingest import ingest
from flows._planning import plan_in_parallel, week_jobs
from flows._replays import replay_finished
from flows._run import recorded_run, watchbill_flow
from tasks.project import load_project
from watchbill.errors import RunResult

__all__ = ["backfill"]

log = logging.getLogger("watchbill")


@watchbill_flow
def backfill(
    first: date,
    last: date,
    project: str = ".",
    workers: int | None = None,
    dask: str | None = None,
) -> RunResult:
    """Plan every week from the one that holds `first` to the one that holds `last`.

    Each uses only the calls before it. `workers` defaults to this machine's cores; `dask` is the
    address of a Dask scheduler to use instead.
    """
    folder = load_project(project)
    weeks = folder.weeks_between(first, last)
    with recorded_run(folder, "backfill") as run:
        sound = ingest(run)
        sources = [name for name in sound if name in folder.settings.calls]
        log.info("Weeks to plan: %d, from %s to %s", len(weeks), weeks[0], weeks[-1])
        jobs = (job for week in weeks for name in sources for job in week_jobs(run, name, week))
        plan_in_parallel(run, jobs, workers, dask)
        replay_finished(run, sources)
        for name, fleet in folder.settings.failures.items():
            if not (fleet.files and fleet.failed):
                log.warning("%s has no dates to tell what was known when, and is left out.", name)
            elif name in sound:
                for week in weeks:
                    refresh_fleet(run, name, week)
    return run.result
