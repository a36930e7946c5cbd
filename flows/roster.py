"""Builds lines of work for published plans."""

from datetime import date
from typing import Any

from flows.runtime.run import start_run, watchbill_flow
from flows.steps.publish import publish
from flows.steps.roster import roster_week
from tasks.roster.rules import rules_for
from tasks.roster.stored import newest_weeks
from tasks.store.results import stored_fingerprint
from watchbill.errors import RunResult
from watchbill.plans.names import RECOMMENDED

__all__ = ["roster"]


@watchbill_flow
def roster(
    project: str = ".",
    queue: str | None = None,
    week: date | None = None,
    changes: dict[str, Any] | None = None,
) -> RunResult:
    """Publish a rotating roster for the newest plan of each queue, or of the one named.

    `changes` replaces keys of [roster], such as {"headcount": 20}. Without that section the rules
    are the EU preset's.
    """
    with start_run(project, "roster") as run:
        with run.isolated():
            for name, its_week in newest_weeks(run.project, queue, week):
                if not stored_fingerprint(run.project, name, its_week, RECOMMENDED):
                    continue  # a queue that is gone has an empty plan
                section = run.project.settings.calls[run.project.source_for(name)].roster
                with run.isolated(name, "roster for", its_week):
                    roster_week(run, name, its_week, rules_for(section, changes or {}))
                    run.weeks.append((name, its_week))
        return publish(run)
