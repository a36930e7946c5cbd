"""Which finished weeks want a backtest. Each is judged under the settings of its plan."""

from collections.abc import Iterator
from datetime import date, timedelta

from tasks.evaluate.replay import JUDGED_TABLES, replay_week
from tasks.history import last_complete_week, load_histories, load_outcomes
from tasks.project import Project
from tasks.schedule.pending import PendingWeek, pending_week
from tasks.store.fingerprint import fingerprint
from warehouse.connection import connect, transaction
from warehouse.versions import add_version, current_versions, read_current
from watchbill.plans.names import BACKTEST, PLAN_PARTS, RECOMMENDED

_STILL_CORRECTED = timedelta(weeks=2)  # the next export often closes calls that were open
_OF_SOURCE = "split_part(queue, '/', 1) = ?"


def finished_weeks(project: Project, name: str, recheck_all: bool) -> list[date]:
    """The planned weeks of the source `name` that its log now covers, oldest first.

    Unless `recheck_all`, a week before the last two is left out if the last thing stored for it was
    its backtest.
    """
    last = last_complete_week(project, name)
    since = date.min if recheck_all else last - _STILL_CORRECTED
    with connect(project.warehouse) as db:
        rows = db.execute(
            f"SELECT DISTINCT week_start FROM current_version WHERE {_OF_SOURCE} "
            "AND week_start <= ? AND list_contains(?, part) "
            "GROUP BY queue, week_start "
            "HAVING week_start > ? OR arg_max(part, version_id) <> ? ORDER BY week_start",
            [name, last, [*PLAN_PARTS, BACKTEST], since, BACKTEST],
        )
        return [week for (week,) in rows.fetchall()]


def pending_rivals(project: Project, name: str, week: date) -> list[PendingWeek]:
    """The source's queues that lack the other methods' plans for `week`, or today's roster.

    Their histories leave out [outlook], as the user's forecast may since have been rewritten.
    """
    return [
        pending
        for as_planned, queues in _as_planned(project, name, week)
        for history in load_histories(as_planned.without_outlook(), name, week)
        if history.queue in queues and (pending := pending_week(project, history, rivals=True))
    ]


def backtest_week(project: Project, run_id: str, name: str, week: date) -> bool:
    """Replay a finished week for each queue whose plans or calls changed. True if any had."""
    changed = False
    for as_planned, queues in _as_planned(project, name, week):
        outcomes = load_outcomes(as_planned, name, week)
        for queue in queues:
            outcome = outcomes.get(queue)
            with transaction(project.warehouse) as db:
                stored = current_versions(db, queue, week)
                last = stored.get(BACKTEST)
                plans = sorted(stored[part].version_id for part in PLAN_PARTS if part in stored)
                inputs = fingerprint(plans, outcome and (outcome.days, outcome.calls))
                if last and last.fingerprint == inputs:
                    continue
                tables = {}  # stays empty if the log misses the week, or it would look perfect
                # `observed` is by [week, minute], and its last week is the one to replay.
                if outcome and outcome.observed[-1].any():
                    published = {
                        table: read_current(db, table, queue, week) for table in JUDGED_TABLES
                    }
                    tables = dict(replay_week(outcome, published))
                add_version(db, run_id, queue, week, BACKTEST, inputs, tables, as_planned.text)
                changed = True
    return changed


def _as_planned(project: Project, name: str, week: date) -> Iterator[tuple[Project, list[str]]]:
    """The project under each version of the settings that planned `week`, with those queues."""
    with connect(project.warehouse) as db:
        rows = db.execute(
            f"SELECT settings, list(queue ORDER BY queue) FROM current_version WHERE {_OF_SOURCE} "
            "AND week_start = ? AND part = ? GROUP BY settings ORDER BY settings",
            [name, week, RECOMMENDED],
        ).fetchall()
    return ((project.under(text), queues) for text, queues in rows)
