"""Judges the published plans, and their rivals, by the calls and failures that then came."""

from flows.runtime.run import start_run, watchbill_flow
from flows.runtime.workers import Workers
from flows.steps.fleets import replay_fleets
from flows.steps.ingest import ingest
from flows.steps.plan import plan_in_parallel
from flows.steps.publish import publish
from flows.steps.replay import replay_finished_weeks, weeks_wanting_rivals
from watchbill.errors import RunResult

__all__ = ["backtest"]


@watchbill_flow
def backtest(project: str = ".", workers: int | None = None, dask: str | None = None) -> RunResult:
    """Replay every finished week against its plan, each method's plan and today's roster.

    A fleet's plans are replayed for their finished months.
    """
    with start_run(project, "backtest") as run:
        sources = ingest(run)
        with run.isolated():
            with Workers(workers, dask) as planners:
                plan_in_parallel(run, [weeks_wanting_rivals(run, sources)], planners)
            replay_finished_weeks(run, sources, recheck_all=True)
            replay_fleets(run, sources)
        return publish(run, show_newest=True)
