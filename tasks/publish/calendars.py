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
    *("BEGIN:VTIMEZONE", "TZID:UTC", "BEGIN:STANDARD", "DTSTART:19700101T000000"),
    *("TZOFFSETFROM:+0000", "TZOFFSETTO:+0000", "END:STANDARD", "END:VTIMEZONE"),
)
_SHIFTS = f"""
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
    """Writes into `folder` a file for each person, and an empty one for each who has left.

    An app that subscribes to a file keeps its last copy when the file is gone.
    """
    with read_snapshot(snapshot) as db:
        people = db.execute(_SHIFTS).fetchall() if has_rota else []
    stems = {name: _stem(name) for name, _, _ in people}
    uses = Counter(stem.casefold() for stem in stems.values())
    files = []
    for name, shifts, made in people:
        stem = stems[name]
        if stem != name or uses[stem.casefold()] > 1 or _WINDOWS_DEVICE.fullmatch(stem):
            stem = f"{stem}-{_digest(name)[:8]}"
        events = _events(name, shifts or [], made)
        files.append(_write(folder / f"{stem}.ics", f"Rota: {name}", events))
    for earlier in sorted(published.glob(f"{CALENDARS}/*.ics")):
        # Asking the disk also finds a name that differs only in case, where that is one file.
        if not (folder / earlier.name).exists():
            files.append(_write(folder / earlier.name, "Rota", []))
    return files


def _write(file: Path, title: str, events: Iterable[str]) -> Path:
    lines = [
        *("BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//Watchbill//Rota//EN"),
        f"X-WR-CALNAME:{_text(title)}",
        *(list(events) or _NO_EVENTS),
        "END:VCALENDAR",
    ]
    file.write_bytes("".join(map(_folded, lines)).encode())
    return file


def _events(name: str, shifts: list[Row], made: datetime) -> Iterator[str]:
    for shift in shifts:
        # A person has one shift a day at most, so a shift that moves keeps its id.
        yield from ("BEGIN:VEVENT", f"UID:{_digest(name)[:24]}-{shift['day']:%Y%m%d}@watchbill")
        yield f"SEQUENCE:{shift['edition']}"
        for key, at in (
            ("DTSTAMP", made),
            ("DTSTART", shift["shift_start_utc"]),
            ("DTEND", shift["shift_end_utc"]),
        ):
            yield f"{key}:{at:%Y%m%dT%H%M%SZ}"
        yield f"SUMMARY:{'Extra shift' if shift['is_extra'] else 'Shift'}: {_text(shift['queue'])}"
        yield "END:VEVENT"


def _stem(name: str) -> str:
    plain = re.sub(r"[^\w' -]+", "_", name).strip(" -")
    return plain.encode()[:_NAME_BYTES].decode(errors="ignore")


def _digest(name: str) -> str:
    return hashlib.sha256(name.casefold().encode()).hexdigest()


def _text(value: str) -> str:
    return re.sub(r"[\\;,]", r"\\\g<0>", "".join(c if c.isprintable() else " " for c in value))


def _folded(line: str) -> str:
    parts = []
    while line:
        parts.append(line.encode()[:_LINE_BYTES].decode(errors="ignore"))
        line = line[len(parts[-1]) :]
    return "\r\n ".join(parts) + "\r\n"
