"""What the warehouse holds for a roster: the plan, and who worked what in the week before."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from tasks.clock import minute_of_week
from tasks.fingerprint import fingerprint
from tasks.lines.rules import usual_breaks
from tasks.project import Project, source_of
from warehouse.connection import connect
from warehouse.versions import current_versions, read_current
from watchbill.errors import InputError, suggest
from watchbill.settings import RosterRules, ShiftRules
from watchbill.shifts import Shift

PART = "roster"


@dataclass(frozen=True)
class PlannedWeek:
    week: date
    shifts: tuple[Shift, ...]
    shrinkage: float  # that the shifts already allow for
    first_named_week: date
    last_lines: dict[str, list[Shift | None]]  # the week before, by person

    def fingerprint(self, rules: RosterRules) -> str:
        return fingerprint(self, rules.model_dump())


def newest_weeks(project: Project, queue: str | None, day: date | None) -> list[tuple[str, date]]:
    with connect(project.warehouse) as db:
        rows = db.execute("SELECT DISTINCT queue, week_start FROM plan_version").fetchall()
    return choose_weeks(project, rows, queue, day)


def choose_weeks(
    project: Project, rows: list[tuple], queue: str | None, day: date | None
) -> list[tuple[str, date]]:
    """Of the queues and weeks with a plan, each queue's newest, or the one that holds `day`."""
    planned = sorted(row for row in rows if source_of(row[0]) in project.settings.calls)
    if not planned:
        raise InputError("There is no plan of calls to roster. Run `watchbill refresh` first.")
    queues = dict(planned)
    if queue and queue not in queues:
        raise InputError(f'There is no plan for "{queue}". {suggest(queue, queues)}')
    newest = {
        own: week
        for own, week in planned
        if queue in (None, own) and (not day or 0 <= (day - week).days < 7)
    }
    if not newest:
        raise InputError(f"The week of {day} has no plan. Run `watchbill refresh --week {day}`.")
    return list(newest.items())


def load_week(project: Project, queue: str, week: date) -> PlannedWeek:
    with connect(project.warehouse) as db:
        text = current_versions(db, queue, week)["recommended"].settings
        plan = read_current(db, "schedule_shift", queue, week).filter(plan="recommended")
        before = read_current(db, "roster_line", queue, week - timedelta(weeks=1))
        [(first_named,)] = db.execute(
            "SELECT least(min(week_start), $2) FROM stored_roster_line "
            "JOIN current_version USING (version_id) WHERE queue = $1 AND person IS NOT NULL",
            [queue, week],
        ).fetchall()
    source = project.under(text or "").settings.calls[source_of(queue)]  # as it was when planned
    last_lines = {
        str(person): published_shifts(rows, source.shifts)
        for (person,), rows in before.drop_nulls("person").group_by("person", maintain_order=True)
    }
    shifts = tuple(filter(None, published_shifts(plan, source.shifts)))
    return PlannedWeek(week, shifts, source.service.shrinkage, first_named, last_lines)


def published_shifts(rows: pl.DataFrame, rules: ShiftRules) -> list[Shift | None]:
    """Rows of schedule_shift or roster_line. A day off is None."""
    start, end = pl.col("shift_start"), pl.col("shift_end")
    timed = rows.select(
        minute_of_week(start),
        length=(end - start).dt.total_minutes(),
        staff="staff" if "staff" in rows.columns else 1,
    )
    return [
        Shift(minute, length, usual_breaks(rules, length), staff) if length else None
        for minute, length, staff in timed.iter_rows()
    ]
