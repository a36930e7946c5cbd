"""What the warehouse holds for a roster: the plan, and who worked what in the week before."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from tasks.clock import week_times
from tasks.history.extent import logged_queues
from tasks.history.known import read_headcounts
from tasks.project import Project, choose_weeks
from tasks.schedule.stored_shifts import published_shifts
from tasks.store.fingerprint import fingerprint
from warehouse.connection import Connection, connect
from warehouse.versions import current_versions, read_current
from watchbill.plans.names import RECOMMENDED
from watchbill.settings import RosterRules, ShiftRules
from watchbill.settings.crew import Crew
from watchbill.shifts import Shift


@dataclass(frozen=True)
class CrewToCount:
    """What it takes to count the people behind lines of work by role."""

    crew: Crew
    shifts: ShiftRules  # which the cover roles work too
    in_post: dict[str, float] | None  # by role, if headcount under [outlook] gives that


@dataclass(frozen=True)
class WeekToRoster:
    """All that a week's roster is built from, other than the rules."""

    week: date
    shifts: tuple[Shift, ...]
    shrinkage: float  # that the shifts already allow for
    first_named_week: date  # of the queue's first roster with names, or else this one
    last_lines: dict[str, list[Shift | None]]  # the week before, by person
    crew: CrewToCount | None = None

    def fingerprint(self, rules: RosterRules) -> str:
        return fingerprint(self, rules.model_dump())


def newest_weeks(project: Project, queue: str | None, day: date | None) -> list[tuple[str, date]]:
    """Each queue, or the one named, with its planned week that holds `day`, or else its newest."""
    with connect(project.warehouse) as db:
        rows = db.execute("SELECT DISTINCT queue, week_start FROM plan_version").fetchall()
    return list(choose_weeks(rows, project.staffed, queue, day).items())


def load_week(project: Project, queue: str, week: date) -> WeekToRoster:
    """Reads the shifts of a queue's planned week, and the lines that people had the week before."""
    with connect(project.warehouse) as db:
        settings_text = current_versions(db, queue, week)[RECOMMENDED].settings
        plan = _every_weeks_shifts(db, queue, week)
        before = read_current(db, "roster_line", queue, week - timedelta(weeks=1))
        [(first_named,)] = db.execute(
            "SELECT least(min(week_start), $2) FROM stored_roster_line "
            "JOIN current_version USING (version_id) WHERE queue = $1 AND person IS NOT NULL",
            [queue, week],
        ).fetchall()
        # A change of [crew] makes no new plan, so it is read from today's settings.
        crew = project.settings.calls[project.source_for(queue)].crew
        queues = logged_queues(db, project) if crew else []
    as_planned = project.under(settings_text or "")  # the settings that the plan was made with
    source = as_planned.settings.calls[as_planned.source_for(queue)]
    last_lines = {
        str(person): published_shifts(rows, source.shifts)
        for (person,), rows in before.drop_nulls("person").group_by("person", maintain_order=True)
    }
    shifts = tuple(filter(None, published_shifts(plan, source.shifts)))
    to_count = None
    if crew:
        in_post = read_headcounts(project, project.source_for(queue), queues).get(queue)
        to_count = CrewToCount(crew, source.shifts, in_post if isinstance(in_post, dict) else None)
    return WeekToRoster(week, shifts, source.service.shrinkage, first_named, last_lines, to_count)


def _every_weeks_shifts(db: Connection, queue: str, week: date) -> pl.DataFrame:
    """The shifts to roster: the standing schedule's if there is one, or else the plan's.

    Lines are for the shifts that come every week, so extra shifts and closed days change none.
    """
    standing = read_current(db, "standing_shift", queue, week).filter(pl.col("staff") > 0)
    if standing.is_empty():
        return read_current(db, "schedule_shift", queue, week).filter(plan=RECOMMENDED)
    starts, lengths = standing["minute_of_week"].to_list(), standing["length_minutes"].to_list()
    times = {
        "shift_start": week_times(week, starts),
        "shift_end": week_times(week, starts, lengths),
    }
    return standing.select("staff", **times).sort("shift_start", "shift_end")
