"""The weekly refresh."""

from datetime import date

from flows.runtime.run import start_run, watchbill_flow
from flows.runtime.workers import Workers
from flows.steps.fleets import plan_fleets, replay_fleets
from flows.steps.ingest import ingest
from flows.steps.plan import check_dates, plan_coming_weeks, start_early
from flows.steps.publish import publish
from flows.steps.replay import replay_finished_weeks
from flows.steps.roster import build_rosters
from flows.steps.rota import assign_staff
from tasks.rota.cycles import check_cycle
from watchbill.errors import RunResult

__all__ = ["refresh"]


@watchbill_flow
def refresh(
    project: str = ".",
    week: date | None = None,
    workers: int | None = 1,
    dask: str | None = None,
    reread: bool = False,
) -> RunResult:
    """Ingest what is new, plan the week that holds `week`, replay finished weeks, and publish.

    The default is the week after the newest complete week of each source's data, and as
    many more as `weeks_ahead` asks for. Four queues or more are planned by `workers` processes
    (None is one a core), or on the Dask cluster at the address `dask`. With `reread`, a database
    gives all its rows again, and a bucket all its objects.
    """
    with start_run(project, "refresh") as run:
        check_cycle(run.project)
        with Workers(workers, dask) as planners:
            sources = ingest(run, on_new_files=lambda: start_early(run, planners), reread=reread)
            # Gates, curves, targets, schedule, evaluate and outlook: see steps/week.py.
            planned = plan_coming_weeks(run, sources, week, planners)
        build_rosters(run)
        assign_staff(run)
        replay_finished_weeks(run, planned)
        plan_fleets(run, sources, [week])
        replay_fleets(run, sources)
        check_dates(run, from_logs=week is None)
        return publish(run)
