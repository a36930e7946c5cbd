"""Writes each person's shifts as a calendar file, by RFC 5545."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

from warehouse.connection import Row, read_snapshot

CALENDARS = "calendars"
_PAST_DAYS = 91
_LINE_BYTES = 74  # and one for the space that continues a line
_NAME_BYTES = 100
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)")
# A calendar must hold at least one component, and a time zone is one that shows nothing.
_NO_EVENTS = (
    "BEGIN:VTIMEZONE",
    "TZID:UTC",
    "BEGIN:STANDARD",
    "DTSTART:19700101T000000",
    "TZOFFSETFROM:+0000",
    "TZOFFSETTO:+0000",
    "END:STANDARD",
    "END:VTIMEZONE",
)
_UTC_FORMAT = "%Y%m%dT%H%M%SZ"
_SHIFTS_BY_PERSON = f"""
SELECT person, list(shift ORDER BY day) FILTER (day IS NOT NULL), any_value(run.started_at_utc)
FROM rota_person
CROSS JOIN rota_summary AS rota
JOIN run USING (run_id)
LEFT JOIN (
    FROM rota_shift WHERE day >= (SELECT first_day - {_PAST_DAYS} FROM rota_summary)
) AS shift USING (person)
GROUP BY person
"""


def write_calendars(snapshot: Path, folder: Path, published: Path, has_rota: bool) -> list[Path]:
    """Writes into `folder` a calendar for each person on the rota, and gives the files.

    Someone who has left, but has a calendar under `published`, gets an empty one: an app that
    subscribes to a file keeps its last copy when the file is gone.
    """
    with read_snapshot(snapshot) as db:
        people = db.execute(_SHIFTS_BY_PERSON).fetchall() if has_rota else []
    file_names = _file_names([person for person, _, _ in people])
    files = []
    for person, shifts, made_utc in people:
        events = _event_lines(person, shifts or [], made_utc)
        files.append(_write_calendar(folder / file_names[person], f"Rota: {person}", events))
    for earlier in sorted(published.glob(f"{CALENDARS}/*.ics")):
        # Asking the disk also finds a name that differs only in case, where that is one file.
        if not (folder / earlier.name).exists():
            files.append(_write_calendar(folder / earlier.name, "Rota", []))
    return files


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
            names[person] = f"{stem}-{_digest(person)[:8]}.ics"
        else:
            names[person] = f"{stem}.ics"
    return names


def _write_calendar(file: Path, title: str, event_lines: Iterable[str]) -> Path:
    lines = [
        "BEGIN:VCALENDAR",
        "VERSION:2.0",
        "PRODID:-//Watchbill//Rota//EN",
        f"X-WR-CALNAME:{_escaped(title)}",
        *(list(event_lines) or _NO_EVENTS),
        "END:VCALENDAR",
    ]
    file.write_bytes("".join(map(_folded_line, lines)).encode())
    return file


def _event_lines(person: str, shifts: list[Row], made_utc: datetime) -> Iterator[str]:
    """The calendar's lines for a person's rows of rota_shift, on a rota made at `made_utc`."""
    for shift in shifts:
        title = "Extra shift" if shift["is_extra"] else "Shift"
        yield "BEGIN:VEVENT"
        # A person has one shift a day at most, so a shift that moves keeps its id.
        yield f"UID:{_digest(person)[:24]}-{shift['day']:%Y%m%d}@watchbill"
        yield f"SEQUENCE:{shift['edition']}"
        yield f"DTSTAMP:{made_utc:{_UTC_FORMAT}}"
        yield f"DTSTART:{shift['shift_start_utc']:{_UTC_FORMAT}}"
        yield f"DTEND:{shift['shift_end_utc']:{_UTC_FORMAT}}"
        yield f"SUMMARY:{title}: {_escaped(shift['queue'])}"
        yield "END:VEVENT"


def _safe_stem(name: str) -> str:
    """The name with "_" for characters that a file's name may not have, and cut to fit one."""
    safe = re.sub(r"[^\w' -]+", "_", name).strip(" -")
    return _cut_to_bytes(safe, _NAME_BYTES)


def _digest(name: str) -> str:
    return hashlib.sha256(name.casefold().encode()).hexdigest()


def _escaped(text: str) -> str:
    """Text as a calendar holds it: printable, with each backslash, semicolon and comma escaped."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return re.sub(r"[\\;,]", r"\\\g<0>", printable)


def _folded_line(line: str) -> str:
    """A calendar's line with its ending. A long one goes on in lines that begin with a space."""
    parts = []
    while line:
        part = _cut_to_bytes(line, _LINE_BYTES)
        parts.append(part)
        line = line.removeprefix(part)
    return "\r\n ".join(parts) + "\r\n"


def _cut_to_bytes(text: str, most_bytes: int) -> str:
    """As many whole characters from the start of the text as fit in so many bytes of UTF-8."""
    return text.encode()[:most_bytes].decode(errors="ignore")
