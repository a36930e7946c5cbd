"""Sets today's roster beside the recommended plan."""

from datetime import date
from pathlib import Path

from flows._ingest import ingest
from flows._run import recorded_run, watchbill_flow
from flows._stage import stage
from flows.refresh import refresh_source
from tasks.jobs import choose_queue, keep_roster, newest_planned_week
from tasks.project import load_project, source_of
from tasks.rosters import read_roster
from watchbill.errors import RunResult

__all__ = ["compare"]


@watchbill_flow
def compare(
    roster: str | None, project: str = ".", queue: str | None = None, week: date | None = None
) -> RunResult:
    """Publish the roster in this file as plan `current`, now and in later runs. None forgets it.

    The default week is the newest that has a plan.
    """
    with recorded_run(load_project(project), "compare") as run:
        sound = ingest(run)
        queue = choose_queue(run.project, queue)
        name = source_of(queue)
        rules = run.project.settings.calls[name].shifts
        given = None if roster is None else stage(read_roster)(Path(roster), rules, queue)
        stage(keep_roster)(run.project, queue, given)
        if name in sound:
            refresh_source(run, name, week or newest_planned_week(run.project, queue))
        run.weeks = [planned for planned in run.weeks if planned[0] == queue]
    return run.result
