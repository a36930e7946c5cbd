"""The shifts that want people: those of each week's own plan, or else of the standing schedule."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cache, cached_property

from tasks.clock import week_times
from tasks.project import Project, source_of
from tasks.rota.local_posts import LocalPost, dated_posts
from warehouse.connection import Connection
from warehouse.versions import read_current
from watchbill.plans.names import RECOMMENDED, STANDING
from watchbill.rota.breaks import Breaks, CrewBreak, share_breaks
from watchbill.rota.people import Post
from watchbill.settings import CallSource
from watchbill.settings.values import minutes
from watchbill.shifts.closed import worked_in
from watchbill.standing.state import StandingWeek

_DORMANT = timedelta(weeks=4)  # a queue of split_by that has had no plan for this long is gone

_Times = tuple[datetime, datetime]  # a shift's start and end, on the wall clock


@dataclass(frozen=True)
class DatedBreak:
    """A break that `staff` of a shift's people take."""

    shift: _Times
    start: datetime
    end: datetime
    paid: bool
    staff: int


@dataclass(frozen=True)
class WeekOfPosts:
    """How many units each shift of a queue's week needs, and when they take their breaks."""

    queue: str
    week: date
    posts: Counter[Post]
    breaks: list[DatedBreak]
    # With [stations]: by shift, a station for each of its units, the most needed first.
    stations: Mapping[_Times, tuple[str, ...]] = field(default_factory=dict)

    @cached_property
    def turns(self) -> dict[_Times, list[Breaks]]:
        """By a shift's start and end, the breaks of each of its units.

        Different breaks come first, so that a shift with too few units does not rest them together.
        """
        taken = defaultdict(list)
        for pause in sorted(self.breaks, key=lambda pause: (pause.start, pause.end)):
            taken[pause.shift].append((CrewBreak(pause.start, pause.end, pause.paid), pause.staff))
        staff = Counter((post.start, post.end) for post in self.posts.elements())
        turns = {}
        for times, units in staff.items():
            shared = share_breaks(taken[times], units, times[0])
            turns[times] = [
                breaks for turn in range(units) for breaks, count in shared.items() if count > turn
            ]
        return turns


def planned_queues(db: Connection, project: Project) -> dict[str, date]:
    """Each queue or group that has a plan and that the settings still make, with its newest week.

    A queue is gone when its source is, or when that source is now split in another way.
    """
    rows = db.execute(
        "SELECT queue, max(week_start), arg_max(settings, version_id) FROM plan_version "
        "GROUP BY queue ORDER BY queue"
    ).fetchall()
    if project.groups:
        return {name: week for name, week, _ in rows if name in project.groups}
    sources = project.settings.calls

    @cache
    def sources_under(settings_text: str | None) -> Mapping[str, CallSource]:
        if not settings_text or settings_text == project.text:
            return sources
        return project.under(settings_text).settings.calls

    newest_plans = {}
    for queue, week, settings_text in rows:
        if source := sources.get(source_of(queue)):
            as_planned = sources_under(settings_text).get(source_of(queue))
            if as_planned and as_planned.split_by == source.split_by:
                newest_plans[queue] = week
    return newest_plans


def weeks_of_posts(
    db: Connection, project: Project, weeks: Sequence[date]
) -> Iterator[WeekOfPosts]:
    """The posts of every queue that is still in use, in each of `weeks` for which it has any."""
    newest_plans = planned_queues(db, project)
    for queue, newest in newest_plans.items():
        newest_of_source = max(
            week
            for other, week in newest_plans.items()
            if project.source_for(other) == project.source_for(queue)
        )
        if newest >= min(newest_of_source, weeks[0]) - _DORMANT:
            yield from _weeks_of_queue(db, project, queue, weeks)


def _weeks_of_queue(
    db: Connection, project: Project, queue: str, weeks: Sequence[date]
) -> Iterator[WeekOfPosts]:
    """A queue's posts in each week: from its own plan, or else from the last standing schedule."""
    # The plans of these weeks and the last one before them, each with its standing schedule.
    rows = db.execute(
        "SELECT week_start, carried FROM current_version WHERE queue = $1 AND part = $2 "
        "AND week_start <= $3 QUALIFY week_start >= $4 "
        "OR week_start = max(week_start) FILTER (week_start < $4) OVER () ORDER BY week_start",
        [queue, RECOMMENDED, weeks[-1], weeks[0]],
    ).fetchall()
    plans = {week: StandingWeek.from_json(carried) if carried else None for week, carried in rows}
    standing = None
    for week in sorted({*weeks, *plans}):
        carried = plans.get(week)
        # A plan from before the schedule was started again is out of date.
        is_out_of_date = carried and standing and carried.start < standing.start
        if week in plans and not is_out_of_date:
            standing = carried
            if week in weeks:
                yield _planned_week(db, queue, week, project.timezone)
        elif (
            week in weeks
            and standing
            and project.settings.calls[project.source_for(queue)].standing
        ):
            yield _standing_week(standing, queue, week, project.timezone)


def _planned_week(db: Connection, queue: str, week: date, zone: str) -> WeekOfPosts:
    """The posts of a week's recommended plan. Those beyond its standing schedule are extra."""
    shifts = read_current(db, "schedule_shift", queue, week)

    def staff_of(plan: str) -> Counter[_Times]:
        rows = shifts.filter(plan=plan).select("shift_start", "shift_end", "staff").rows()
        return Counter({(start, end): staff for start, end, staff in rows})

    usual = staff_of(STANDING if STANDING in shifts["plan"] else RECOMMENDED)
    break_rows = read_current(db, "schedule_break", queue, week).filter(plan=RECOMMENDED)
    breaks = [
        DatedBreak(
            shift=(row["shift_start"], row["shift_end"]),
            start=row["break_start"],
            end=row["break_end"],
            paid=row["paid"],
            staff=row["staff"],
        )
        for row in break_rows.to_dicts()
    ]
    posts = _posts(queue, usual, staff_of(RECOMMENDED) - usual, breaks, zone)
    placed = read_current(db, "station_shift", queue, week).filter(plan=RECOMMENDED).sort("place")
    stations = _by_need(placed.select("shift_start", "shift_end", "station", "units").rows())
    return WeekOfPosts(queue, week, posts, breaks, stations)


def _by_need(
    postings: Iterable[tuple[datetime, datetime, str, int]],
) -> dict[_Times, tuple[str, ...]]:
    """By shift, a station for each unit. A station's second unit follows all the first ones."""
    places: dict[_Times, list[tuple[int, str]]] = defaultdict(list)
    for start, end, station, units in postings:
        places[start, end] += [(nth, station) for nth in range(units)]
    return {
        times: tuple(station for _, station in sorted(of_shift, key=lambda place: place[0]))
        for times, of_shift in places.items()
    }


def _standing_week(standing: StandingWeek, queue: str, week: date, zone: str) -> WeekOfPosts:
    """The posts of the standing schedule that will be in force in a week that has no plan yet."""
    review = standing.review
    term = review.term if review and review.term.since <= week else standing.term
    staff: Counter[_Times] = Counter()
    breaks = []
    shifts = worked_in(week, term.shifts, standing.closed)
    starts = week_times(week, [shift.start_minute for shift in shifts])
    for shift, start in zip(shifts, starts, strict=True):
        times = start, start + timedelta(minutes=shift.length_minutes)
        staff[times] += shift.staff
        for offset, length, paid in shift.breaks:
            begins = start + timedelta(minutes=offset)
            ends = begins + timedelta(minutes=length)
            breaks.append(DatedBreak(times, begins, ends, paid, shift.staff))
    starts = week_times(week, [posting.start_minute for posting in term.postings])
    stations = _by_need(
        (start, start + timedelta(minutes=one.length_minutes), one.station, one.units)
        for one, start in zip(term.postings, starts, strict=True)
    )
    return WeekOfPosts(queue, week, _posts(queue, staff, Counter(), breaks, zone), breaks, stations)


def _posts(
    queue: str, usual: Counter[_Times], extra: Counter[_Times], breaks: list[DatedBreak], zone: str
) -> Counter[Post]:
    """Posts for the people on the usual and the extra shifts, each with its shift's mean breaks."""
    posts, counts = [], []
    for is_extra, shifts in ((False, usual), (True, extra)):
        for times, count in shifts.items():
            people = usual[times] + extra[times]
            taken = [pause for pause in breaks if pause.shift == times]
            break_minutes = _person_minutes(taken) // people
            unpaid_minutes = _person_minutes(pause for pause in taken if not pause.paid) // people
            posts.append(LocalPost(*times, queue, is_extra, break_minutes, unpaid_minutes))
            counts.append(count)
    return Counter(dict(zip(dated_posts(posts, zone), counts, strict=True)))


def _person_minutes(breaks: Iterable[DatedBreak]) -> int:
    """The minutes of these breaks, summed over everyone who takes them."""
    return sum(minutes(pause.end - pause.start) * pause.staff for pause in breaks)
