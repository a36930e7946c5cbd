"""The shifts that want people: those of each week's own plan, or else of the standing schedule."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import polars as pl

from tasks.clock import week_times, with_utc
from tasks.project import Project, source_of
from warehouse.connection import Connection
from warehouse.versions import read_current
from watchbill.plans.names import RECOMMENDED, STANDING
from watchbill.rota.people import Post
from watchbill.settings.values import minutes
from watchbill.shifts.closed import worked_in
from watchbill.standing.state import StandingWeek

_DORMANT = timedelta(weeks=4)  # a queue of split_by that has had no plan for this long is gone


@dataclass(frozen=True)
class Pause:
    """A break that `staff` of a shift's people take."""

    shift: tuple[datetime, datetime]
    start: datetime
    end: datetime
    paid: bool
    staff: int


@dataclass(frozen=True)
class WeekOfPosts:
    queue: str
    week: date
    posts: Counter[Post]
    pauses: list[Pause]


def planned_queues(db: Connection, project: Project) -> dict[str, date]:
    """Those of today's settings, each with its newest planned week."""
    rows = db.execute("SELECT queue, max(week_start) FROM plan_version GROUP BY queue").fetchall()
    return {
        queue: week for queue, week in sorted(rows) if source_of(queue) in project.settings.calls
    }


def weeks_of_posts(
    db: Connection, project: Project, weeks: Sequence[date]
) -> Iterator[WeekOfPosts]:
    """Without a standing schedule, a week that has no plan has none."""
    queues = planned_queues(db, project)
    for queue, newest in queues.items():
        siblings = max(week for own, week in queues.items() if source_of(own) == source_of(queue))
        if newest < min(siblings, weeks[0]) - _DORMANT:
            continue
        plans = db.execute(
            "SELECT week_start, carried FROM current_version WHERE queue = $1 AND part = $2 "
            "AND week_start <= $3 QUALIFY week_start >= $4 "
            "OR week_start = max(week_start) FILTER (week_start < $4) OVER () ORDER BY week_start",
            [queue, RECOMMENDED, weeks[-1], weeks[0]],
        ).fetchall()
        state, own_plans = None, dict(plans)
        for week in sorted({*weeks, *own_plans}):
            later = StandingWeek.from_json(text) if (text := own_plans.get(week)) else None
            # A plan from before the schedule was started again is out of date.
            is_planned = week in own_plans and not (later and state and later.start < state.start)
            state = later if is_planned else state
            if week in weeks and is_planned:
                yield _planned(db, queue, week, project.timezone)
            elif week in weeks and state and project.settings.calls[source_of(queue)].standing:
                yield _standing(state, queue, week, project.timezone)


def dated_posts(
    rows: Iterable[tuple[datetime, datetime, str, bool, int, int]], zone: str
) -> list[Post]:
    """A row has the fields of a Post, less the times in UTC."""
    if not (rows := list(rows)):
        return []
    times = pl.DataFrame([row[:2] for row in rows], ["start", "end"], orient="row")
    in_utc = with_utc(times, zone).select("start_utc", "end_utc").rows()
    return [Post(*row[:4], *utc, *row[4:]) for row, utc in zip(rows, in_utc, strict=True)]  # type: ignore[call-arg]


def _planned(db: Connection, queue: str, week: date, zone: str) -> WeekOfPosts:
    shifts = read_current(db, "schedule_shift", queue, week)
    whole, base = (
        Counter(
            {
                (a, z): n
                for a, z, n in shifts.filter(plan=plan)
                .select("shift_start", "shift_end", "staff")
                .rows()
            }
        )
        for plan in (RECOMMENDED, STANDING if STANDING in shifts["plan"] else RECOMMENDED)
    )
    pauses = [
        Pause(
            (row["shift_start"], row["shift_end"]),
            row["break_start"],
            row["break_end"],
            row["paid"],
            row["staff"],
        )
        for row in read_current(db, "schedule_break", queue, week)
        .filter(plan=RECOMMENDED)
        .to_dicts()
    ]
    return _week(queue, week, base, whole - base, pauses, zone)


def _standing(state: StandingWeek, queue: str, week: date, zone: str) -> WeekOfPosts:
    term = state.review.term if state.review and state.review.term.since <= week else state.term
    base: Counter[tuple[datetime, datetime]] = Counter()
    pauses = []
    shifts = worked_in(week, term.shifts, state.closed)
    starts = week_times(week, [shift.start_minute for shift in shifts])
    for shift, start in zip(shifts, starts, strict=True):
        times = start, start + timedelta(minutes=shift.length_minutes)
        base[times] += shift.staff
        for offset, length, paid in shift.breaks:
            begins = start + timedelta(minutes=offset)
            pauses.append(
                Pause(times, begins, begins + timedelta(minutes=length), paid, shift.staff)
            )
    return _week(queue, week, base, Counter(), pauses, zone)


def _week(
    queue: str,
    week: date,
    base: Counter[tuple[datetime, datetime]],
    extras: Counter[tuple[datetime, datetime]],
    pauses: list[Pause],
    zone: str,
) -> WeekOfPosts:
    rows, staff = [], []
    for is_extra, shifts in enumerate((base, extras)):
        for times, count in shifts.items():
            own = [(minutes(p.end - p.start) * p.staff, p.paid) for p in pauses if p.shift == times]
            people = base[times] + extras[times]
            unpaid = sum(length for length, paid in own if not paid) // people
            rows.append((*times, queue, bool(is_extra), sum(n for n, _ in own) // people, unpaid))
            staff.append(count)
    posts = Counter(dict(zip(dated_posts(rows, zone), staff, strict=True)))
    return WeekOfPosts(queue, week, posts, pauses)
