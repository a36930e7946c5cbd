"""Adopts a standing schedule, starts again, or weighs the alternatives to the one in force."""

from datetime import date

from flows.runtime.run import start_run, watchbill_flow
from flows.steps.ingest import ingest
from flows.steps.plan import plan_on_request
from flows.steps.publish import publish
from flows.steps.roster import build_rosters
from flows.steps.rota import assign_staff
from tasks.schedule.requests import read_request
from watchbill.errors import RunResult

__all__ = ["standing"]


@watchbill_flow
def standing(
    project: str = ".",
    roster: str | None = None,
    restart: bool = False,
    options: bool = False,
    queue: str | None = None,
    week: date | None = None,
) -> RunResult:
    """From the week that holds `week`, work the `roster` file, or with `restart` a new schedule.

    `options`, or a roster, also publishes the changes that gain the most, and the price of few
    start times. The default week is the first that the last refresh planned.
    """
    with start_run(project, "standing") as run:
        sources = ingest(run)
        with run.isolated():
            requests = read_request(run.project, roster, restart, options, queue, week)
            plan_on_request(run, sources, requests)
            build_rosters(run)
            assign_staff(run)
        return publish(run)
