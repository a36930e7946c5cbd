"""Judges the published plans, and their rivals, by the calls that then came."""

from collections.abc import Iterator

from flows._ingest import ingest
from flows._planning import plan_in_parallel
from flows._replays import replay_finished
from flows._run import Run, recorded_run, watchbill_flow
from flows._stage import stage
from tasks.jobs import Job
from tasks.project import load_project
from tasks.replays import finished_weeks, rival_jobs
from watchbill.errors import RunResult

__all__ = ["backtest"]


@watchbill_flow
def backtest(project: str = ".", workers: int | None = None, dask: str | None = None) -> RunResult:
    """Replay every finished week against its plan, each method's plan and today's roster."""
    with recorded_run(load_project(project), "backtest") as run:
        sources = ingest(run)
        plan_in_parallel(run, _jobs(run, sources), workers, dask)
        replay_finished(run, sources, recheck_all=True)
    return run.result


def _jobs(run: Run, sources: list[str]) -> Iterator[Job]:
    for name in filter(run.project.settings.calls.get, sources):
        for week in finished_weeks(run.project, name, recheck_all=True):
            jobs = []
            with run.isolated(f"{name}, week of {week}"):
                jobs = stage(rival_jobs)(run.project, name, week)
            yield from jobs
