"""All that `watchbill today` reads, so that it can work with the warehouse closed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

import polars as pl

from tasks.history import QueueHistory, load_histories
from tasks.history.centre import CentreHistory, load_centre, require_enough_of_all
from tasks.history.enough import require_enough
from tasks.ingest.newest import with_newest_logs
from tasks.project import Project, choose_queue, source_of
from tasks.rota.inputs import RotaInputs, load_inputs
from tasks.rota.stored import StoredRota, load_rota
from tasks.schedule.pending_centre import saved_work_of
from tasks.store.saved_work import SavedWork, read_saved_work
from tasks.today.duties import Staffing, read_staffing
from tasks.today.so_far import CallsSoFar, read_so_far
from warehouse.connection import Connection, connect
from warehouse.versions import read_current
from watchbill.errors import InputError
from watchbill.plans.names import RECOMMENDED


class Planned(NamedTuple):
    """What a queue's plan predicted: its slots of the day, and its rows of plan_service."""

    slots: pl.DataFrame
    service: pl.DataFrame


@dataclass(frozen=True)
class TodayInputs:
    project: Project
    at: datetime
    services: list[QueueHistory | CentreHistory]  # each is judged by itself
    saved: dict[str, SavedWork]
    so_far: dict[str, CallsSoFar]  # by source
    staffing: dict[str, Staffing]  # by queue or group
    planned: dict[str, Planned]  # by queue
    rota: RotaInputs | None  # unless the day is one that the rota can no longer change
    left_out: list[str]  # a sentence on each thing that the answer does not count


def read_today(project: Project, at: datetime, queue: str | None) -> TodayInputs:
    """Read the logs as they now are, up to `at`, and the shifts of that day.

    With a `queue`, only its source is read, or all of its centre.
    """
    sources = list(project.settings.calls)
    if not sources:
        raise InputError("`watchbill today` is about calls. Add a [calls.NAME] section.")
    if queue and project.source_for(queue) in sources:
        sources = project.planned_with(project.source_for(queue))
    week = project.week_of(at.date())
    with with_newest_logs(project, sources) as newest, connect(newest.warehouse) as db:
        services: list[QueueHistory | CentreHistory] = []
        problems = {}
        for name in dict.fromkeys(map(project.source_for, sources)):
            try:
                services += _services(newest, name, week, queue)
            except InputError as error:  # the other sources may still be helped
                problems[name] = error
        if problems and not services:
            raise next(iter(problems.values()))
        saved: dict[str, SavedWork] = {}
        queues: list[str] = []
        for service in services:
            if isinstance(service, CentreHistory):
                saved |= saved_work_of(db, service)
                queues += service.queues
            else:
                saved[service.queue] = read_saved_work(db, service.queue, week)
                queues.append(service.queue)
        stored, rota = _rota(db, newest, at.date())
        so_far = {
            name: read_so_far(db, newest, name, at)
            for name in sources
            if project.source_for(name) not in problems
        }
        left_out = [f"{name} is left out. {error}" for name, error in problems.items()]
        if not queue or project.groups:
            left_out += _new_queues(so_far.values(), queues)
        staffing = read_staffing(db, newest, at.date(), stored)
        if gone := sorted(name for name in staffing if source_of(name) not in project.staffed):
            left_out.append(
                f"That week's rota is still for {', '.join(gone)}, so it is left out, and the "
                "plan is assumed to be worked instead. `watchbill rota --restart` makes it anew."
            )
        return TodayInputs(
            project=project,
            at=at,
            services=services,
            saved=saved,
            so_far=so_far,
            staffing=staffing,
            planned={name: _planned(db, name, week, at.date()) for name in queues},
            rota=rota,
            left_out=left_out,
        )


def _new_queues(so_far: Iterable[CallsSoFar], known: list[str]) -> Iterator[str]:
    """A sentence on each queue that has calls this week, and none before to forecast it from."""
    for of_source in so_far:
        for queue, calls in sorted(of_source.by_queue.items()):
            if queue not in known:
                yield (
                    f"{queue} has no history, so its calls are left out, though they take people's "
                    f"time. It has had {calls.sum():,.0f} this week."
                )


def _services(
    project: Project, source: str, week: date, queue: str | None
) -> list[QueueHistory] | list[CentreHistory]:
    """The source's centre, or else the history of each of its queues, or of the one `queue`."""
    if project.centre_of(source):
        centre = load_centre(project, source, week)
        require_enough_of_all(centre)
        choose_queue(queue or centre.owners[0], centre.owners)  # raises if it is none of them
        return [centre]
    histories = {history.queue: history for history in load_histories(project, source, week)}
    chosen = [histories[choose_queue(queue, histories)]] if queue else list(histories.values())
    for history in chosen:
        require_enough(history)
    return chosen


def _rota(
    db: Connection, project: Project, day: date
) -> tuple[StoredRota | None, RotaInputs | None]:
    """The stored rota if there is one, and what a change to it needs if `day` can be changed."""
    if not project.settings.staff or not db.execute("FROM stored_rota_summary").fetchall():
        return None, None
    inputs = load_inputs(db, project, as_published=True, accept_files=True)
    if inputs.present <= day < inputs.stop:
        return inputs.stored, inputs
    return load_rota(db, day, inputs.membership.renames), None


def _planned(db: Connection, queue: str, week: date, day: date) -> Planned:
    slots = read_current(db, "queue_slot", queue, week)
    if slots.is_empty():
        slots = read_current(db, "schedule_slot", queue, week)
    of_day = slots.filter(pl.col("slot_start").dt.date() == day, plan=RECOMMENDED)
    return Planned(of_day, read_current(db, "plan_service", queue, week).filter(plan=RECOMMENDED))
