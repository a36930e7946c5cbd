"""Writes each person's shifts and breaks as a calendar file."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from tasks.publish.rota_words import breaks_by_shift
from tasks.store.fingerprint import fingerprint
from warehouse.connection import Row, frame, read_snapshot
from watchbill.errors import printable
from watchbill.rota.people import calendar_id_of

if TYPE_CHECKING:  # a project with no rota need not load it
    from icalendar import Event

CALENDARS = "calendars"
_NAME_BYTES = 100
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)")
_CALENDAR_ID = re.compile(rb"^UID:([0-9a-f]{24})[-@]", re.MULTILINE)
_RECENT = "WHERE day >= (SELECT first_day - 91 FROM rota_summary)"
_PEOPLE = """
SELECT person, calendar_id, run.started_at_utc
FROM rota_person CROSS JOIN rota_summary JOIN run USING (run_id)
ORDER BY person
"""


def write_calendars(snapshot: Path, folder: Path, published: Path, has_rota: bool) -> list[Path]:
    """Writes into `folder` a calendar for each person on the rota, and gives the files.

    An app that subscribes to a file keeps its last copy when the file is gone. So each file under
    `published` is written again: empty for a leaver, and in full for someone whose name changed.
    """
    with read_snapshot(snapshot) as db:
        people = db.execute(_PEOPLE).fetchall() if has_rota else []
        recent = frame(db, f"FROM rota_shift {_RECENT} ORDER BY day")
        pauses = frame(db, f"FROM rota_break {_RECENT}").to_dicts()
    shifts = recent.partition_by("person", as_dict=True)
    breaks = breaks_by_shift(recent.to_dicts(), pauses)
    file_names = _file_names([person for person, _, _ in people])
    texts, by_id = {}, {}
    for person, stored_id, made_utc in people:
        calendar_id = stored_id or calendar_id_of(person)
        rows = shifts[person,].to_dicts() if (person,) in shifts else []
        rows = [row | {"breaks": breaks.get((person, row["day"]))} for row in rows]
        earlier = published / CALENDARS / file_names[person]
        text = _persons_calendar(person, calendar_id, rows, made_utc, earlier)
        by_id[calendar_id] = texts[file_names[person]] = text
    files = []
    for name, text in texts.items():
        (folder / name).write_bytes(text)
        files.append(folder / name)
    for earlier in sorted(published.glob(f"{CALENDARS}/*.ics")):
        # Asking the disk also finds a name that differs only in case, where that is one file.
        if not (file := folder / earlier.name).exists():
            calendar_id = _calendar_id_in(earlier)
            file.write_bytes(by_id.get(calendar_id) or _calendar("Rota", calendar_id, []))
            files.append(file)
    return files


def _persons_calendar(
    person: str, calendar_id: str, shifts: list[Row], made_utc: datetime, earlier: Path
) -> bytes:
    """The text of a person's calendar, with an event for each of `shifts`.

    It holds a digest of them. If the `earlier` file is whole and has the same, that is used again.
    """
    digest = fingerprint(person, calendar_id, shifts)[:32]
    text = earlier.read_bytes() if earlier.is_file() else b""
    if digest.encode() in text and text.endswith(b"END:VCALENDAR\r\n"):
        return text
    events = [_event(shift, calendar_id, made_utc) for shift in shifts]
    return _calendar(f"Rota: {person}", calendar_id, events, digest)


def remove_calendars(published: Path, calendar_id: str, names: Collection[str]) -> None:
    """Deletes the calendars of the person who has this id, and has had these names."""
    theirs = {
        f"{_safe_stem(name)}{end}".casefold() for name in names for end in ("", _suffix(name))
    }
    for file in published.glob(f"{CALENDARS}/*.ics"):
        found_id = _calendar_id_in(file)
        if found_id == calendar_id or (not found_id and file.stem.casefold() in theirs):
            file.unlink()


def _calendar_id_in(file: Path) -> str:
    """Whose calendar a file is. Empty if it does not say."""
    found = _CALENDAR_ID.search(file.read_bytes()) if file.exists() else None
    return found[1].decode() if found else ""


def _file_names(people: list[str]) -> dict[str, str]:
    """The name of each person's calendar file.

    It has a digest added where the person's name had to be altered, would clash with another's,
    or is one that Windows reserves.
    """
    stems = {person: _safe_stem(person) for person in people}
    uses = Counter(stem.casefold() for stem in stems.values())
    names = {}
    for person, stem in stems.items():
        if stem != person or uses[stem.casefold()] > 1 or _WINDOWS_DEVICE.fullmatch(stem):
            names[person] = f"{stem}{_suffix(person)}.ics"
        else:
            names[person] = f"{stem}.ics"
    return names


def _calendar(title: str, calendar_id: str, events: Iterable["Event"], digest: str = "") -> bytes:
    """An iCalendar file of these events, which says whose it is and the digest of its shifts."""
    from icalendar import Calendar, Timezone, TimezoneStandard

    calendar = Calendar(version="2.0", prodid="-//Watchbill//Rota//EN")
    calendar.add("x-wr-calname", printable(title))
    if calendar_id:
        calendar.add("uid", f"{calendar_id}@watchbill")
    if digest:
        calendar.add("x-watchbill-digest", digest)
    for event in events:
        calendar.add_component(event)
    if not calendar.subcomponents:
        # A calendar must hold at least one component, and a time zone is one that shows nothing.
        zone, all_year = Timezone(tzid="UTC"), TimezoneStandard()
        all_year.add("dtstart", datetime(1970, 1, 1))
        all_year.add("tzoffsetfrom", timedelta())
        all_year.add("tzoffsetto", timedelta())
        zone.add_component(all_year)
        calendar.add_component(zone)
    return calendar.to_ical()


def _event(shift: Row, calendar_id: str, made_utc: datetime) -> "Event":
    """The event for a row of rota_shift with its breaks, on a rota that was made at `made_utc`."""
    from icalendar import Event

    event = Event()
    # A person has one shift a day at most, so a shift that moves keeps its id.
    event.add("uid", f"{calendar_id}-{shift['day']:%Y%m%d}@watchbill")
    event.add("sequence", shift["edition"])
    event.add("dtstamp", made_utc.replace(tzinfo=UTC))
    event.add("dtstart", shift["shift_start_utc"].replace(tzinfo=UTC))
    event.add("dtend", shift["shift_end_utc"].replace(tzinfo=UTC))
    title = "Extra shift" if shift["is_extra"] else "Shift"
    unit = f"unit {shift['unit']}" if shift["unit"] else None
    team = f"team {shift['team']}" if shift["team"] else None
    where = ", ".join(filter(None, [shift["queue"], unit, shift["seat"], team]))
    event.add("summary", f"{title}: {printable(where)}")
    if shift["station"]:
        event.add("location", printable(shift["station"]))
    if shift["breaks"]:
        event.add("description", f"Breaks: {shift['breaks']}")
    return event


def _safe_stem(name: str) -> str:
    """The name with "_" for characters that a file's name may not have, and cut to fit one."""
    safe = re.sub(r"[^\w' -]+", "_", name).strip(" -")
    return safe.encode()[:_NAME_BYTES].decode(errors="ignore")


def _suffix(name: str) -> str:
    """A short digest of a name, to tell its file from one with the same stem."""
    return f"-{calendar_id_of(name)[:8]}"
