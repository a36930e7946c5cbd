"""The weekly refresh."""

from datetime import date

from prefect import flow

from flows._fleet import refresh_fleet
from flows._ingest import ingest
from flows._planning import plan_here, week_jobs
from flows._replays import replay_finished
from flows._run import Run, recorded_run
from tasks.history import default_week
from tasks.project import load_project
from watchbill.errors import RunResult

__all__ = ["refresh"]


@flow(persist_result=False)
def refresh(project: str = ".", week: date | None = None) -> RunResult:
    """Ingest what is new, plan the week that holds `week`, replay finished weeks, and publish.

    The default is the week after the newest complete week of each source's data.
    """
    with recorded_run(load_project(project), "refresh") as run:
        for name in ingest(run):
            is_fleet = name in run.project.settings.failures
            (refresh_fleet if is_fleet else refresh_source)(run, name, week)
    return run.result


def refresh_source(run: Run, name: str, day: date | None) -> None:
    failures = len(run.failures)
    with run.isolated(name):
        week = run.project.week_of(day) if day else default_week(run.project, name)
        plan_here(run, week_jobs(run, name, week))
    if len(run.failures) == failures:  # data that is unfit to plan from is unfit to judge by
        replay_finished(run, [name])
