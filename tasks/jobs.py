"""What is left to plan for a queue and week, and the storing of the result."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl

from tasks import clock
from tasks.evaluate import Baseline
from tasks.fingerprint import fingerprint
from tasks.history import History
from tasks.project import Project
from tasks.records import store_parts
from tasks.rosters import Roster
from warehouse.connection import Connection, connect, transaction
from warehouse.versions import Tables, Version, current_versions, read_current
from watchbill.errors import InputError, suggest


@dataclass(frozen=True)
class Job:
    """All that a worker needs."""

    history: History
    parts: dict[str, str]  # fingerprints of those to make: "recommended", "current", "methods"
    roster: Roster | None = None
    baseline: Baseline | None = None  # the stored recommended plan, where that stays

    @property
    def label(self) -> str:
        return f"{self.history.queue}, week of {self.history.week}"


@dataclass
class Planned:
    checks: list[dict]
    parts: dict[str, Tables] = field(default_factory=dict)

    @property
    def failed(self) -> bool:
        return any(check["status"] == "failed" for check in self.checks)


def job_for(project: Project, history: History, rivals: bool = False) -> Job | None:
    """None if all is up to date. With `rivals`, the stored plan stays whatever has changed."""
    with connect(project.warehouse) as db:
        stored = current_versions(db, history.queue, history.week)
        base = stored["recommended"].fingerprint if rivals else _inputs(history)
        if "recommended" in stored and stored["recommended"].fingerprint != base:
            stored = {}
        roster = _roster(db, history.queue)
        wanted = {"recommended": base}
        if roster or "current" in stored:  # a forgotten roster gives way to an empty part
            wanted["current"] = fingerprint(base, roster and roster.to_json())
        if rivals:
            wanted["methods"] = fingerprint(base)
        parts = {
            part: mark
            for part, mark in wanted.items()
            if part not in stored or stored[part].fingerprint != mark
        }
        if not parts:
            return None
        return Job(history, parts, roster, _baseline(db, stored["recommended"]) if stored else None)


def store_plans(project: Project, run_id: str, job: Job, planned: Planned) -> None:
    parts = {part: (mark, planned.parts.get(part, {})) for part, mark in job.parts.items()}
    store_parts(project, run_id, job.history.queue, job.history.week, parts, planned.checks)


def keep_roster(project: Project, queue: str, roster: Roster | None) -> None:
    with transaction(project.warehouse) as db:
        db.execute("DELETE FROM current_roster WHERE queue = ?", [queue])
        if roster:
            db.execute("INSERT INTO current_roster VALUES (?, ?)", [queue, roster.to_json()])


def choose_queue(project: Project, given: str | None) -> str:
    sources = project.settings.calls
    with connect(project.warehouse) as db:
        rows = db.execute(
            "SELECT DISTINCT if(list_contains(?::VARCHAR[], source), queue, source) "
            "FROM counted_call WHERE list_contains(?, source) ORDER BY ALL",
            [[name for name, own in sources.items() if own.split_by], list(sources)],
        )
        queues = [queue for (queue,) in rows.fetchall()]
    if not queues:
        raise InputError("The warehouse holds no calls. Run `watchbill refresh` first.")
    if given is None and len(queues) > 1:
        raise InputError(f"Name a queue with --queue. {suggest('', queues)}")
    if given is not None and given not in queues:
        raise InputError(f'There is no queue "{given}". {suggest(given, queues)}')
    return given or queues[0]


def newest_planned_week(project: Project, queue: str) -> date | None:
    with connect(project.warehouse) as db:
        rows = db.execute("SELECT max(week_start) FROM plan_version WHERE queue = ?", [queue])
        return rows.fetchall()[0][0]


def _inputs(history: History) -> str:
    settings = history.source.model_dump(exclude={"files", "roster"}, exclude_unset=True)
    frames = (history.days, history.calls, history.factors, history.unlearnt_days)
    return fingerprint(settings, history.timezone, *frames)


def _roster(db: Connection, queue: str) -> Roster | None:
    rows = db.execute("SELECT roster FROM current_roster WHERE queue = ?", [queue]).fetchall()
    return Roster.from_json(rows[0][0]) if rows else None


def _baseline(db: Connection, version: Version) -> Baseline:
    slots, summary = (
        read_current(db, name, version.queue, version.week).filter(pl.col("plan") == "recommended")
        for name in ("schedule_slot", "plan_summary")
    )
    slots = slots.join(read_current(db, "slot_need", version.queue, version.week), on="slot_start")
    slots = slots.sort(clock.minute_of_week(pl.col("slot_start")))
    required, on_duty, need = (
        slots.select("required", "on_duty", "need").to_numpy().astype(np.int64).T
    )
    return Baseline(required, on_duty, summary["paid_hours"][0], need)
