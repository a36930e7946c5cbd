"""Looks a year ahead, whether or not the settings ask for that every week."""

from datetime import date

from flows.runtime.run import start_run, watchbill_flow
from flows.steps.ingest import ingest
from flows.steps.plan import plan_coming_weeks
from flows.steps.publish import publish
from flows.steps.replay import replay_finished_weeks
from flows.steps.roster import build_rosters
from watchbill.errors import RunResult

__all__ = ["outlook"]


@watchbill_flow
def outlook(project: str = ".", week: date | None = None) -> RunResult:
    """Plan the week that holds `week`, and publish the outlook from it, made from earlier data.

    The default is the week after the newest complete week of each source's data.
    """
    with start_run(project, "outlook") as run:
        run.project = run.project.with_outlook()
        sources = ingest(run)
        replay_finished_weeks(run, plan_coming_weeks(run, sources, week))
        build_rosters(run)
        return publish(run)
