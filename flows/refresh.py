"""The weekly refresh."""

from datetime import date, timedelta

from flows._fleet import refresh_fleet
from flows._ingest import ingest
from flows._planning import plan_here, week_jobs
from flows._replays import replay_finished
from flows._run import Run, recorded_run, watchbill_flow
from flows._stage import stage
from flows.roster import refresh_rosters
from tasks.history import default_week
from tasks.project import load_project
from tasks.timing import check_timing
from watchbill.errors import RunResult

__all__ = ["refresh"]


@watchbill_flow
def refresh(project: str = ".", week: date | None = None) -> RunResult:
    """Ingest what is new, plan the week that holds `week`, replay finished weeks, and publish.

    The default is the week after the newest complete week of each source's data, and as
    many more as `weeks_ahead` asks for.
    """
    with recorded_run(load_project(project), "refresh") as run:
        for name in ingest(run):
            is_fleet = name in run.project.settings.failures
            (refresh_fleet if is_fleet else refresh_source)(run, name, week)
        stage(check_timing)(run.project, run.run_id, list(run.result.weeks), week is None)
    return run.result


def refresh_source(run: Run, name: str, day: date | None) -> None:
    failures = len(run.failures)
    with run.isolated(name):
        week = run.project.week_of(day) if day else default_week(run.project, name)
        for ahead in range(1 if day else run.project.settings.refresh.weeks_ahead):
            plan_here(run, week_jobs(run, name, week + timedelta(weeks=ahead)))
    if len(run.failures) == failures:  # data that is unfit to plan from is unfit to judge by
        replay_finished(run, [name])
    refresh_rosters(run, name)
