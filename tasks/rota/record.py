"""The record of the rota: who made each edition, when and why, and what it changed."""

import getpass
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple
from uuid import uuid4

from tasks.project import Project
from warehouse.connection import Connection, Row, frame
from warehouse.scripts import script
from watchbill.errors import InputError

# Why a day changed. These words are all that is ever kept of a reason.
LEAVE, STAFF_LIST, NEW_PLAN = "leave", "staff list", "new plan"
ABSENCE, SWAP, EDIT, FILL, RESTART, UNDO = "absence", "swap", "edit", "fill", "restart", "undo"
BY_HAND = (ABSENCE, SWAP, EDIT, FILL, RESTART, UNDO)

_SUMMED = """
SELECT * EXCLUDE (staff), sum(staff)::INTEGER AS staff FROM ({})
GROUP BY ALL HAVING sum(staff) <> 0
"""


class Origin(NamedTuple):
    """Who makes an edition, when and why."""

    run_id: str
    made_at: datetime
    made_at_utc: datetime
    made_by: str
    reason: str

    @classmethod
    def now(
        cls, project: Project, reason: str, made_by: str | None = None, run_id: str | None = None
    ) -> "Origin":
        """By default it is made by this computer's user, in a run of its own."""
        local, utc = project.clocks(datetime.now(UTC))
        return cls(run_id or str(uuid4()), local, utc, made_by or _user(), reason)


@contextmanager
def recording(db: Connection, origin: Origin) -> Iterator[None]:
    """Adds to the record the edition that the block stores.

    It compares the rota before and after the block, and writes the difference to rota_log: `staff`
    is positive for what was added, and negative for what was removed.
    """
    facts, editions = script("staging/rota_facts"), script("staging/rota_editions")
    not_on_record = (
        f"INSERT INTO rota_edition BY NAME FROM ({editions}) ANTI JOIN rota_edition USING (edition)"
    )
    db.execute(not_on_record)  # the last edition of an earlier format
    db.execute(f"CREATE OR REPLACE TEMP TABLE facts_before AS {facts}")
    yield
    difference = f"{facts} UNION ALL BY NAME SELECT * REPLACE (-staff AS staff) FROM facts_before"
    db.execute(
        "INSERT INTO rota_log BY NAME SELECT edition, difference.* "
        f"FROM ({_SUMMED.format(difference)}) AS difference, stored_rota_summary"
    )
    db.execute(
        "INSERT INTO rota_edition BY NAME SELECT * EXCLUDE (note), ? AS made_at, ? AS made_at_utc, "
        "? AS made_by, ? AS reason FROM stored_rota_summary",
        [origin.made_at, origin.made_at_utc, origin.made_by, origin.reason],
    )
    db.execute("DROP TABLE facts_before")


def editions_on_record(db: Connection) -> list[Row]:
    """Each edition's summary, with who made it, when and why. The oldest comes first."""
    return frame(db, f"FROM ({script('staging/rota_editions')}) ORDER BY edition").to_dicts()


def last_day_before_record(db: Connection) -> date:
    """The last day of the rota as Watchbill 0.2.0 left it, which kept no record; or `date.min`."""
    query = f"SELECT max(last_day) FROM ({script('staging/rota_editions')}) WHERE reason IS NULL"
    [(last_day,)] = db.execute(query).fetchall()
    return last_day or date.min


def last_change_by_hand(db: Connection) -> tuple[Row, list[Row]] | None:
    """The last edition that a person made and that changed anything, with its rows of rota_log."""
    editions = frame(
        db,
        "FROM rota_edition SEMI JOIN (FROM rota_log WHERE kind <> 'leave') USING (edition) "
        "WHERE list_contains(?, reason) ORDER BY edition DESC LIMIT 1",
        [list(BY_HAND)],
    )
    if editions.is_empty():
        return None
    [edition] = editions.to_dicts()
    changes = frame(db, "FROM rota_log WHERE edition = ?", [edition["edition"]])
    return edition, changes.to_dicts()


def past_rota(db: Connection, when: datetime | int, day: date | None) -> dict[str, list[Row]]:
    """The rota as it stood at a time on the wall clock, or in the edition of that number.

    It has the tables that `read_rota` gives, as far as the record holds them: for the weeks that
    were then to come, or for the week that holds `day`.
    """
    summary = _edition_at(editions_on_record(db), when)
    first, last = summary["first_day"], summary["last_day"]
    if day:
        first = day - timedelta((day - first).days % 7)
        last = first + timedelta(6)
    # The rota as it stands, less what every later edition added and with what it took away.
    undone = (
        f"{script('staging/rota_facts')} UNION ALL BY NAME SELECT * EXCLUDE (edition) "
        "REPLACE (-staff AS staff) FROM rota_log WHERE edition > ?"
    )
    facts = frame(
        db,
        f"FROM ({_SUMMED.format(undone)}) WHERE day BETWEEN ? AND ? ORDER BY shift_start, person",
        [summary["edition"], first, last],
    )
    shifts, leave = facts.filter(kind="shift").to_dicts(), facts.filter(kind="leave").to_dicts()
    hours = Counter[tuple[str, date]]()
    for row in shifts + leave:
        week = row["day"] - timedelta((row["day"] - first).days % 7)
        hours[row["person"], week] += row["paid_hours"] or 0
    return {
        "rota_summary": [summary | {"note": None}],
        "rota_shift": shifts,
        "rota_leave": leave,
        "rota_open_shift": facts.filter(kind="open").to_dicts(),
        "rota_week": [
            {"person": name, "week_start": week, "paid_hours": paid}
            for (name, week), paid in hours.items()
        ],
    }


def _edition_at(editions: list[Row], when: datetime | int) -> Row:
    """The edition of this number, or the last that was made by this time."""
    if not editions:
        raise InputError("There is no rota yet. Run `watchbill refresh`.")
    if isinstance(when, int):
        found = [edition for edition in editions if edition["edition"] == when]
    else:
        found = [edition for edition in editions if edition["made_at"] <= when]
    if not found:
        oldest, newest = editions[0], editions[-1]
        raise InputError(
            f"The record runs from edition {oldest['edition']}, made on "
            f"{oldest['made_at']:%Y-%m-%d at %H:%M}, to edition {newest['edition']}. To see who "
            "worked in an earlier week, give only --week."
        )
    return found[-1]


def _user() -> str:
    """The name under which this computer's user is logged in."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # as in a container whose user has no name
        return "unknown"
