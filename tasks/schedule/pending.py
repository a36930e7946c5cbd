"""What is left to plan for a queue and week."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from tasks import clock
from tasks.history import QueueHistory
from tasks.history.extent import logged_queues
from tasks.history.load import weeks_planned_for
from tasks.project import Project, choose_group, choose_queue
from tasks.schedule.current_roster import CurrentRoster, read_roster
from tasks.schedule.standing_record import Request, StandingRecord, read_standing_record
from tasks.schedule.stored_shifts import published_shifts
from tasks.store.fingerprint import fingerprint
from tasks.store.saved_work import SavedWork, read_saved_work
from warehouse.connection import Connection, connect, transaction
from warehouse.versions import current_versions, read_current
from watchbill.demand.expected import MARGIN_WEEKS
from watchbill.plans.names import CURRENT, METHODS, OPTIONS, OUTLOOK, RECOMMENDED
from watchbill.settings.origin import ORIGIN_KEYS
from watchbill.shifts import Shift, Solution
from watchbill.week import Ints


@dataclass(frozen=True)
class Baseline:
    """What other plans are set against: the recommended one."""

    required: Ints
    on_duty: Ints
    paid_hours: float
    need: Ints  # what today's roster is measured against
    shifts: tuple[Shift, ...] = ()

    @classmethod
    def of(cls, plan: Solution, need: Ints) -> "Baseline":
        return cls(
            plan.required,
            plan.schedule.on_duty,
            plan.schedule.paid_hours,
            need,
            plan.schedule.shifts,
        )


@dataclass(frozen=True)
class PendingWeek:
    """A queue's week that wants planning, with all that a worker needs to plan it."""

    history: QueueHistory
    wanted: Mapping[str, str]  # the fingerprint of each part to make
    current_roster: CurrentRoster | None = None
    baseline: Baseline | None = None  # the stored recommended plan, where that stays
    standing: StandingRecord = field(default_factory=StandingRecord)
    saved: SavedWork = field(default_factory=SavedWork)

    @property
    def keeps_plan(self) -> bool:
        """Whether the stored recommended plan stays, so that only other parts are to be made."""
        return self.baseline is not None

    @property
    def name(self) -> str:
        return self.history.queue

    @property
    def week(self) -> date:
        return self.history.week


def pending_week(
    project: Project, history: QueueHistory, rivals: bool = False, request: Request | None = None
) -> PendingWeek | None:
    """The parts of a week's plan that are missing or out of date; None if there are none.

    With `rivals`, the stored plan stays whatever has changed, and the methods' plans are wanted.
    """
    queue, week, request = history.queue, history.week, request or Request()
    with connect(project.warehouse) as db:
        versions = current_versions(db, queue, week)
        stored = {part: version.fingerprint for part, version in versions.items()}
        standing = StandingRecord()
        if history.source.standing and not rivals:
            standing = read_standing_record(db, queue, week, request)
        plan_inputs = stored[RECOMMENDED] if rivals else plan_fingerprint(history, standing)
        roster = stored_roster(db, queue)
        more: dict[str, object] = {}
        if rivals:
            more[METHODS] = None
        elif history.source.outlook:
            more[OUTLOOK] = outlook_inputs(history)
        if request.options:
            more[OPTIONS] = None
        if not (wanted := parts_wanted(stored, plan_inputs, roster and roster.to_json(), more)):
            return None
        baseline = None if RECOMMENDED in wanted else stored_baseline(db, history)
        saved = read_saved_work(db, queue, week)
    return PendingWeek(history, wanted, roster, baseline, standing, saved)


def parts_wanted(
    stored: Mapping[str, str], plan_inputs: str, roster: object, more: Mapping[str, object]
) -> dict[str, str]:
    """The fingerprint of each part that is not `stored` with just that one.

    The parts are the plan, today's `roster` if there is one, and `more`, each with its own inputs.
    """
    if stored.get(RECOMMENDED) != plan_inputs:
        stored = {}  # a new recommended plan outdates every other part
    parts = {RECOMMENDED: plan_inputs}
    if roster or CURRENT in stored:  # a forgotten roster gives way to an empty part
        parts[CURRENT] = fingerprint(plan_inputs, roster)
    parts |= {part: fingerprint(plan_inputs, inputs) for part, inputs in more.items()}
    return {part: inputs for part, inputs in parts.items() if stored.get(part) != inputs}


def outlook_inputs(history: QueueHistory) -> object:
    """What an outlook depends on, besides its week's plan."""
    source = history.source
    return source.outlook, source.crew, source.roster, source.money, history.told, history.special


def stored_roster(db: Connection, queue: str) -> CurrentRoster | None:
    """Today's roster of a queue or group, if the user has given one."""
    rows = db.execute("SELECT roster FROM current_roster WHERE queue = ?", [queue]).fetchall()
    return CurrentRoster.from_json(rows[0][0]) if rows else None


def keep_current_roster(project: Project, queue: str, file: str | None) -> None:
    """Store today's roster from `file`, to set beside each plan. With no file, forget it."""
    rules = project.settings.calls[project.source_for(queue)].shifts
    roster = None if file is None else read_roster(Path(file), rules, queue)
    with transaction(project.warehouse) as db:
        db.execute("DELETE FROM current_roster WHERE queue = ?", [queue])
        if roster:
            db.execute("INSERT INTO current_roster VALUES (?, ?)", [queue, roster.to_json()])


def logged_queue(project: Project, given: str | None) -> str:
    """The queue that the user means by `given`, out of those that have calls; or the group."""
    if project.groups:
        return choose_group(project, given)
    with connect(project.warehouse) as db:
        return choose_queue(given, logged_queues(db, project))


def newest_planned_week(project: Project, queue: str) -> date | None:
    with connect(project.warehouse) as db:
        rows = db.execute("SELECT max(week_start) FROM plan_version WHERE queue = ?", [queue])
        return rows.fetchall()[0][0]


def plan_fingerprint(history: QueueHistory, standing: StandingRecord) -> str:
    """A digest of all that the recommended plan depends on, by which it is kept or replaced."""
    source, told = history.source, history.told
    no_bearing = {*ORIGIN_KEYS, "agent", "crew", "roster", "outlook", "money"}
    settings = source.model_dump(exclude=no_bearing, exclude_unset=True)
    weeks = weeks_planned_for(source)
    stop = history.week + timedelta(weeks=weeks)
    given = [
        (first, end, calls)
        for first, end, calls in told.forecast
        if first < stop and end > history.week
    ]
    changes = [
        (change.first, change.last, change.factor)
        for change in told.adjustments
        if change.first < stop
    ]
    # `history.special` has MARGIN_WEEKS either side of the weeks planned for. They count only with
    # a user's forecast, whose figure for a month is shared out over days beyond those weeks.
    days_trimmed = 0 if given else 7 * MARGIN_WEEKS
    special = history.special[days_trimmed : 7 * (2 * MARGIN_WEEKS + weeks) - days_trimmed]
    logs = (history.days, history.calls, vars(history.long), *filter(None, [history.places]))
    return fingerprint(settings, history.timezone, *logs, special, changes, given, standing.inputs)


def stored_baseline(db: Connection, history: QueueHistory) -> Baseline:
    """The stored recommended plan of the history's week, by slot from Monday."""
    slots, summary, need, shifts = (
        read_current(db, name, history.queue, history.week)
        for name in ("schedule_slot", "plan_summary", "slot_need", "schedule_shift")
    )
    slots = slots.filter(plan=RECOMMENDED).join(need, on="slot_start")
    slots = slots.sort(clock.minute_of_week(pl.col("slot_start")))
    required, on_duty, needed = (
        slots.select("required", "on_duty", "need").to_numpy().astype(np.int64).T
    )
    hours = summary.filter(plan=RECOMMENDED)["paid_hours"][0]
    worked = published_shifts(shifts.filter(plan=RECOMMENDED), history.source.shifts)
    return Baseline(required, on_duty, hours, needed, tuple(filter(None, worked)))
