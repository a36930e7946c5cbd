"""Writes each person's shifts as a calendar file, by RFC 5545."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from warehouse.connection import Row, read_snapshot

CALENDARS = "calendars"
_PAST_DAYS = 91
_LINE_BYTES = 74  # and one for the space that continues a line
_NAME_BYTES = 100
_WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)")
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


def write_calendars(snapshot: Path, folder: Path) -> list[Path]:
    with read_snapshot(snapshot) as db:
        people = db.execute(_SHIFTS).fetchall()
    stems = {name: _stem(name) for name, _, _ in people}
    uses = Counter(stem.casefold() for stem in stems.values())
    files = []
    for name, shifts, made in people:
        stem = stems[name]
        if stem != name or uses[stem.casefold()] > 1 or _WINDOWS_DEVICE.fullmatch(stem):
            stem = f"{stem}-{_digest(name)[:8]}"
        text = "".join(map(_folded, _lines(name, shifts or [], made)))
        files.append(file := folder / f"{stem}.ics")
        file.write_bytes(text.encode())
    return files


def _lines(name: str, shifts: list[Row], made: datetime) -> Iterator[str]:
    yield from ("BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//Watchbill//Rota//EN")
    yield f"X-WR-CALNAME:{_text(f'Rota: {name}')}"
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
    yield "END:VCALENDAR"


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
