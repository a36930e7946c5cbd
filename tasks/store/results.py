"""What a stage hands on to be stored: parts of a week's plan, and the checks made on them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any

import polars as pl

from expectations.gate import Verdict
from tasks.clock import with_utc
from tasks.project import Project, source_of
from tasks.store.saved_work import SavedResult, store_saved_work
from warehouse.connection import Connection, connect, transaction
from warehouse.versions import Tables, add_version, append, current_versions
from watchbill.errors import FailedCheck, GateFailed
from watchbill.plans.names import RECOMMENDED

_MOST_SHOWN = 3
_GROUPS_REPLACED = """
SELECT DISTINCT queue FROM stored_group_queue JOIN current_version USING (version_id)
WHERE week_start = $1 AND list_contains($2, takes) AND NOT list_contains($2, queue)
"""
# The other queues of the sources in $3, if their newest plan up to $1 lacks the settings in $4.
_PLANNED_OTHERWISE = """
SELECT queue, settings FROM (
    FROM plan_version
    WHERE version_id = parent_id AND week_start <= $1 AND NOT list_contains($2, queue)
        AND list_contains($3, split_part(queue, '/', 1))
    QUALIFY row_number() OVER (PARTITION BY queue ORDER BY week_start DESC, version_id DESC) = 1
)
WHERE fingerprint <> '' AND settings <> $4 ORDER BY queue
"""


@dataclass(frozen=True)
class Check(Verdict):
    """A row of data_quality: a gate's verdict, and what it was about."""

    queue: str
    stage: str
    week_start: date | None = None
    file: str | None = None
    plan: str | None = None


Checks = tuple[Check, ...]


@dataclass(frozen=True)
class VersionPart:
    """Tables that are stored together for a queue and week, with the digest of their inputs."""

    name: str  # one of watchbill.plans.names
    fingerprint: str
    tables: Tables
    carried: str | None = None  # for the next week's plan


@dataclass(frozen=True)
class Results:
    parts: tuple[VersionPart, ...] = ()
    checks: Checks = ()
    saved: Mapping[str, SavedResult] = field(default_factory=dict)  # by step

    @property
    def failed(self) -> bool:
        return any(check.status == "failed" for check in self.checks)


def checks_of(
    verdicts: Iterable[Verdict], queue: str, stage: str, week: date | None = None, **about: str
) -> Checks:
    """The gates' verdicts as rows of data_quality. `about` may name a `file` or a `plan`."""
    place: dict[str, Any] = {"queue": queue, "stage": stage, "week_start": week, **about}
    return tuple(Check(**vars(verdict) | place) for verdict in verdicts)


def store_checks(project: Project, run_id: str, checks: Checks) -> None:
    if checks:
        with transaction(project.warehouse) as db:
            _append_checks(db, run_id, checks)


def store_results(project: Project, run_id: str, owner: str, week: date, results: Results) -> None:
    """Store a week's results for `owner`, a queue or fleet, as `store_together` does."""
    store_together(project, run_id, week, {owner: results})


def store_together(
    project: Project, run_id: str, week: date, by_owner: Mapping[str, Results]
) -> None:
    """Store a week's results for some queues and groups, in one transaction.

    The checks and the saved work are always stored. If a check failed, no part is, and GateFailed
    is raised.
    """
    checks = tuple(check for results in by_owner.values() for check in results.checks)
    parts = [(owner, part) for owner, results in by_owner.items() for part in results.parts]
    if any(results.failed for results in by_owner.values()):
        parts = []
    with transaction(project.warehouse) as db:
        _append_checks(db, run_id, checks)
        for owner, results in by_owner.items():
            store_saved_work(db, owner, week, results.saved)
        # A group or queue that is gone gets an empty plan, or it would count beside the new ones.
        planned = [owner for owner, part in parts if part.name == RECOMMENDED]
        if planned:
            gone = db.execute(_GROUPS_REPLACED, [week, planned]).fetchall()
            parts += [(group, VersionPart(RECOMMENDED, "", {})) for (group,) in gone]
            for queue, settings in _queues_replaced(db, project, week, planned):
                add_version(db, run_id, queue, week, RECOMMENDED, "", {}, settings)
        for owner, part in parts:
            timed = {name: with_utc(rows, project.timezone) for name, rows in part.tables.items()}
            add_version(
                db,
                run_id,
                owner,
                week,
                part.name,
                part.fingerprint,
                timed,
                project.text,
                part.carried,
            )
    stop_at_failure(checks)


def _queues_replaced(
    db: Connection, project: Project, week: date, planned: list[str]
) -> list[tuple[str, str]]:
    """The queues that a change of split_by or of a filter has removed, beside those now `planned`.

    Each comes with the text of the settings that last made it.
    """
    sources = project.settings.calls
    names = sorted({source_of(queue) for queue in planned} & set(sources))
    if not names:
        return []

    @cache
    def is_read_otherwise(name: str, settings: str) -> bool:
        before, now = project.under(settings).settings.calls.get(name), sources[name]
        keys = ("split_by", "where", "where_not")
        return bool(before) and any(getattr(before, key) != getattr(now, key) for key in keys)

    def is_logged(queue: str) -> bool:
        if not sources[source_of(queue)].split_by:
            return queue in sources
        has_calls = "FROM counted_call WHERE queue = ? AND queue <> source LIMIT 1"
        return bool(db.execute(has_calls, [queue]).fetchall())

    others = db.execute(_PLANNED_OTHERWISE, [week, planned, names, project.text]).fetchall()
    return [
        (queue, settings)
        for queue, settings in others
        if is_read_otherwise(source_of(queue), settings) and not is_logged(queue)
    ]


def stored_fingerprint(project: Project, owner: str, week: date, part: str) -> str:
    """The fingerprint of a queue's or fleet's stored part for a week, or "" if it has none."""
    with connect(project.warehouse) as db:
        stored = current_versions(db, owner, week).get(part)
    return stored.fingerprint if stored else ""


def stop_at_failure(checks: Checks, outcome: str = "No new plan was published.") -> None:
    """Raises if any check failed, with the messages of the first few, and then the `outcome`."""
    failed = [check for check in checks if check.status == "failed"]
    if not failed:
        return
    shown = failed[:_MOST_SHOWN]
    sentences = [": ".join(filter(None, [check.file, check.message])) for check in shown]
    if len(failed) > len(shown):
        sentences.append(f"See data_quality for {len(failed) - len(shown)} more.")
    raise GateFailed(
        " ".join([*sentences, outcome]).strip(),
        checks=[FailedCheck(c.check_name, c.file, c.checked, c.unexpected) for c in shown],
    )


def _append_checks(db: Connection, run_id: str, checks: Checks) -> None:
    rows = [vars(check) | {"run_id": run_id} for check in checks]
    append(db, "data_quality", pl.DataFrame(rows, infer_schema_length=None))
