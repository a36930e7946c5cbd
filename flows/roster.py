"""Builds lines of work for published plans."""

import logging
from datetime import date
from typing import Any

from flows._run import Run, recorded_run, watchbill_flow
from flows._stage import stage
from tasks.lines.rules import rules_for
from tasks.lines.stored import PART, load_week, newest_weeks
from tasks.lines.tables import build_lines, no_lines
from tasks.project import load_project, source_of
from tasks.records import store_parts, stored_mark
from warehouse.versions import Tables
from watchbill.errors import RunResult, WatchbillError
from watchbill.settings import RosterRules

__all__ = ["roster"]

log = logging.getLogger("watchbill")

_FROM_SETTINGS = "settings:"  # marks a roster that must go when [roster] does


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
    with recorded_run(load_project(project), "roster") as run:
        for own, planned in newest_weeks(run.project, queue, week):
            section = run.project.settings.calls[source_of(own)].roster
            with run.isolated(f"{own}, roster for {planned}"):
                _roster_week(run, own, planned, rules_for(section, changes or {}))
                run.weeks.append((own, planned))
    return run.result


def refresh_rosters(run: Run, name: str) -> None:
    """Bring the rosters of the source's weeks in this run up to date with [roster]."""
    rules = run.project.settings.calls[name].roster
    for queue, week in sorted(own for own in set(run.weeks) if source_of(own[0]) == name):
        with run.isolated(f"{queue}, roster for {week}"):
            if rules:
                _roster_week(run, queue, week, rules)
            elif (stored_mark(run.project, queue, week, PART) or "").startswith(_FROM_SETTINGS):
                _store(run, queue, week, "", {})


def _roster_week(run: Run, queue: str, week: date, rules: RosterRules) -> None:
    planned = load_week(run.project, queue, week)
    origin = _FROM_SETTINGS if run.project.settings.calls[source_of(queue)].roster else ""
    mark = origin + planned.fingerprint(rules)
    if stored_mark(run.project, queue, week, PART) == mark:
        log.info("%s, roster for %s: unchanged, so skipped", queue, week)
        return
    log.info("%s, roster for %s: building", queue, week)
    try:
        tables = stage(build_lines)(planned, rules)
    except WatchbillError as error:
        if rules == run.project.settings.calls[source_of(queue)].roster:
            # An older roster must not pass for one that keeps the rules now in the settings.
            _store(run, queue, week, origin, no_lines(str(error)))
        raise
    _store(run, queue, week, mark, tables)


def _store(run: Run, queue: str, week: date, mark: str, tables: Tables) -> None:
    stage(store_parts)(run.project, run.run_id, queue, week, {PART: (mark, tables)}, [])
    run.changed = True
