"""Judges published rows of rota_shift against the "eu" preset, with none of the product's code."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
Leave = Mapping[str, Iterable[tuple[date, date]]]


def eu_breaches(rows: Iterable[dict], zone: str, leave: Leave) -> list[str]:
    """A row has person, shift_start and shift_end, on the wall clock."""
    by_person = defaultdict(list)
    for row in rows:
        by_person[row["person"]].append((row["shift_start"], row["shift_end"]))
    found = []
    for person, shifts in by_person.items():
        for first, last in leave.get(person, ()):
            begins, ends = (datetime.combine(day, time()) for day in (first, last + DAY))
            found += [f"{person}: leave, {a}" for a, z in shifts if a < ends and z > begins]
        real = [
            tuple(at.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC) for at in shift)
            for shift in sorted(shifts)
        ]
        found += [f"{person}: {what}" for what in _breaches(real)]
    return found


def _breaches(shifts: list) -> Iterator[str]:
    yield from (f"too long, {start}" for start, end in shifts if end - start > 13 * HOUR)
    back = shifts[0][0]
    for (_, end), (start, next_end) in pairwise(shifts):
        if start - end < 11 * HOUR:
            yield f"daily rest, {start}"
        back = start if start - end >= 35 * HOUR else back
        if next_end + 35 * HOUR > back + 7 * DAY:
            yield f"weekly rest, {start}"
    for start, _ in shifts:
        period = (z - a for a, z in shifts if start <= a < start + 119 * DAY)
        if sum(period, timedelta()) > 17 * 48 * HOUR:
            yield f"48 hours, {start}"


def moved(before: Iterable[dict], after: Iterable[dict], stop: datetime) -> set[tuple]:
    """Shifts before `stop` that somebody lost, or gained other than as an extra one."""
    old, new = (
        {
            (r["person"], r["shift_start"], r["shift_end"]): r
            for r in rows
            if r["shift_start"] < stop
        }
        for rows in (before, after)
    )
    return old.keys() - new.keys() | {
        key for key in new.keys() - old.keys() if not new[key]["is_extra"]
    }
