"""Which finished weeks want a backtest. Each is judged under the settings of its plan."""

from collections.abc import Iterator
from datetime import date, timedelta

from tasks.backtest import NEEDS, replay_week
from tasks.fingerprint import fingerprint
from tasks.history import last_complete_week, load_histories, load_outcomes
from tasks.jobs import Job, job_for
from tasks.project import Project
from warehouse.connection import connect, transaction
from warehouse.versions import add_version, current_versions, read_current

_STILL_CORRECTED = timedelta(weeks=2)  # the next export often closes calls that were open
_OF_SOURCE = "split_part(queue, '/', 1) = ?"


def finished_weeks(project: Project, name: str, recheck_all: bool) -> list[date]:
    """Planned weeks that the log covers: all, or only the recent and those not yet replayed."""
    last = last_complete_week(project, name)
    with connect(project.warehouse) as db:
        rows = db.execute(
            f"SELECT DISTINCT week_start FROM current_version WHERE {_OF_SOURCE} "
            "AND week_start <= ? AND part <> 'roster' GROUP BY queue, week_start "
            "HAVING week_start > ? OR arg_max(part, version_id) <> 'backtest' ORDER BY week_start",
            [name, last, date.min if recheck_all else last - _STILL_CORRECTED],
        )
        return [week for (week,) in rows.fetchall()]


def rival_jobs(project: Project, name: str, week: date) -> list[Job]:
    """Jobs for the methods' plans and today's roster, where those are wanting."""
    jobs = [
        job_for(project, history, rivals=True)
        for then, queues in _as_planned(project, name, week)
        for history in load_histories(then, name, week)
        if history.queue in queues
    ]
    return [job for job in jobs if job]


def backtest_week(project: Project, run_id: str, name: str, week: date) -> bool:
    """Whether anything had changed, and so was replayed."""
    changed = False
    for then, queues in _as_planned(project, name, week):
        outcomes = load_outcomes(then, name, week)
        for queue in queues:
            outcome = outcomes.get(queue)
            with transaction(project.warehouse) as db:
                stored = current_versions(db, queue, week)
                last = stored.pop("backtest", None)
                stored.pop("roster", None)  # who works a shift does not change the service
                plans = sorted(version.version_id for version in stored.values())
                mark = fingerprint(plans, outcome and (outcome.days, outcome.calls))
                if last and last.fingerprint == mark:
                    continue
                tables = {}  # a week that the log misses has no result, which is not a perfect one
                if outcome and outcome.observed[-1].any():
                    published = {table: read_current(db, table, queue, week) for table in NEEDS}
                    tables = dict(replay_week(outcome, published))
                add_version(db, run_id, queue, week, "backtest", mark, tables, then.text)
                changed = True
    return changed


def _as_planned(project: Project, name: str, week: date) -> Iterator[tuple[Project, list[str]]]:
    with connect(project.warehouse) as db:
        rows = db.execute(
            f"SELECT settings, list(queue ORDER BY queue) FROM current_version WHERE {_OF_SOURCE} "
            "AND week_start = ? AND part = 'recommended' GROUP BY settings ORDER BY settings",
            [name, week],
        ).fetchall()
    return ((project.under(text), queues) for text, queues in rows)
