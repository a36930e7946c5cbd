"""Plans past weeks as they would have been planned at the time."""

from datetime import date

from flows.runtime.run import start_run, watchbill_flow
from flows.runtime.workers import Workers
from flows.steps.fleets import dated_fleets, plan_fleets, replay_fleets
from flows.steps.ingest import ingest
from flows.steps.plan import in_rounds, plan_in_parallel
from flows.steps.publish import publish
from flows.steps.replay import replay_finished_weeks
from tasks.project import load_project
from watchbill.errors import RunResult

__all__ = ["backfill"]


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
    weeks = load_project(project).weeks_between(first, last)
    with start_run(project, "backfill") as run:
        sources = ingest(run)
        with run.isolated():
            with Workers(workers, dask) as planners:
                plan_in_parallel(run, in_rounds(run, sources, weeks), planners)
            replay_finished_weeks(run, sources)
            plan_fleets(run, dated_fleets(run, sources), weeks)
            replay_fleets(run, sources)
        return publish(run, show_newest=True)
