"""What the warehouse holds of a queue's standing schedule, before a week is planned."""

from dataclasses import dataclass
from datetime import date

from tasks.schedule.current_roster import CurrentRoster
from warehouse.connection import Connection
from watchbill.plans.names import RECOMMENDED
from watchbill.standing.state import StandingWeek, Term


@dataclass(frozen=True)
class Request:
    """What the user asks of `watchbill standing`."""

    roster: CurrentRoster | None = None  # to adopt
    restart: bool = False
    options: bool = False


@dataclass(frozen=True)
class SoFar:
    before: StandingWeek | None = None  # the last planned week, unless this one is a first
    term: Term | None = None  # of a first week that is planned again
    adopt: CurrentRoster | None = None
    start: int = 0
    stored: StandingWeek | None = None  # this week's, as it was last planned

    @property
    def inputs(self) -> object:
        """A first week is the same on being planned again, though it then has a term."""
        return self.before.to_json() if self.before else self.start


def so_far(db: Connection, queue: str, week: date, request: Request) -> SoFar:
    rows = db.execute(
        "SELECT week_start, carried, max(carried_start) OVER () FROM ("
        "  SELECT week_start, carried, (carried ->> 'start')::INTEGER AS carried_start"
        "  FROM current_version WHERE queue = $1 AND part = $2"
        ") QUALIFY week_start = $3 OR week_start = max(week_start) FILTER (week_start < $3) OVER ()"
        "  OR row_number() OVER (ORDER BY week_start) = 1",
        [queue, RECOMMENDED, week],
    ).fetchall()
    if request.roster or request.restart:
        return SoFar(adopt=request.roster, start=1 + max((row[2] or 0 for row in rows), default=0))
    states = {day: text and StandingWeek.from_json(text) for day, text, _ in rows}
    stored = states.get(week) or None
    before = states[max(earlier)] if (earlier := [day for day in states if day < week]) else None
    # Backfilling the weeks before it must not replace a schedule that people work. Starting again
    # from one of those weeks does.
    if stored and stored.is_first and not (before and before.start > stored.start):
        return SoFar(term=stored.term, start=stored.start, stored=stored)
    if not before:
        return SoFar(
            term=stored and stored.term, start=stored.start if stored else 0, stored=stored
        )
    return SoFar(before, start=before.start, stored=stored)
