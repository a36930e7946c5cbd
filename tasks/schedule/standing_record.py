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
class StandingRecord:
    """Where a week's standing schedule comes from. If empty, a new one is designed."""

    before: StandingWeek | None = None  # the last planned week, unless this one is a first
    term: Term | None = None  # of a first week that is planned again
    adopt: CurrentRoster | None = None
    start: int = 0  # counts the user's fresh starts
    stored: StandingWeek | None = None  # this week's, as it was last planned

    @property
    def term_in_force(self) -> Term | None:
        """The schedule carried over, or a first week's own if it is planned again; or else None."""
        return self.before.term if self.before else self.term

    @property
    def inputs(self) -> object:
        """The record's part in the fingerprint of the week's plan.

        It leaves out `term`, so that a first week counts as unchanged once it has been planned.
        """
        return self.before.to_json() if self.before else self.start


def read_standing_record(
    db: Connection, queue: str, week: date, request: Request
) -> StandingRecord:
    """What the queue's standing schedule for `week` follows from, given the user's request."""
    if request.roster or request.restart:
        [(last_start,)] = db.execute(
            "SELECT max((carried ->> 'start')::INTEGER) FROM current_version "
            "WHERE queue = ? AND part = ?",
            [queue, RECOMMENDED],
        ).fetchall()
        return StandingRecord(adopt=request.roster, start=1 + (last_start or 0))

    stored = _newest_state(db, queue, week, week)
    before = _newest_state(db, queue, date.min, week - date.resolution)
    # A week that began a schedule keeps it, even once earlier weeks are backfilled, unless the user
    # has since restarted from one of those. `start` counts the restarts.
    restarted_earlier = before and stored and before.start > stored.start
    if stored and (not before or (stored.is_first and not restarted_earlier)):
        return StandingRecord(term=stored.term, start=stored.start, stored=stored)
    if before:
        return StandingRecord(before, start=before.start, stored=stored)
    return StandingRecord()


def _newest_state(db: Connection, queue: str, first: date, last: date) -> StandingWeek | None:
    """The standing schedule of the newest planned week from `first` to `last`, if it had one."""
    rows = db.execute(
        "SELECT carried FROM current_version WHERE queue = ? AND part = ? "
        "AND week_start BETWEEN ? AND ? ORDER BY week_start DESC LIMIT 1",
        [queue, RECOMMENDED, first, last],
    ).fetchall()
    carried = rows[0][0] if rows else None
    return StandingWeek.from_json(carried) if carried else None
