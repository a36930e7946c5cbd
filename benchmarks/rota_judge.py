"""Judges published rows of rota_shift against the "eu" preset, with none of the product's code."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
Leave = Mapping[str, Iterable[tuple[date, date]]]


def eu_breaches(rows: Iterable[dict], zone: str, leave: Leave) -> list[str]:
    """Each shift that falls in leave or breaks a rule, in words.

    A row has person, shift_start and shift_end, on the wall clock of `zone`.
    """
    by_person = defaultdict(list)
    for row in rows:
        by_person[row["person"]].append((row["shift_start"], row["shift_end"]))
    found = []
    for person, shifts in by_person.items():
        for first, last in leave.get(person, ()):
            begins, ends = (datetime.combine(day, time()) for day in (first, last + DAY))
            on_leave = [start for start, end in shifts if start < ends and end > begins]
            found += [f"{person}: leave, {start}" for start in on_leave]
        real = [
            tuple(at.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC) for at in shift)
            for shift in sorted(shifts)
        ]
        found += [f"{person}: {what}" for what in _breaches(real)]
    return found


def _breaches(shifts: list) -> Iterator[str]:
    """The rules that one person's shifts break. Each is a start and an end in UTC, in order."""
    yield from (f"too long, {start}" for start, end in shifts if end - start > 13 * HOUR)
    after_weekly_rest = shifts[0][0]
    for (_, end), (start, next_end) in pairwise(shifts):
        if start - end < 11 * HOUR:
            yield f"daily rest, {start}"
        if start - end >= 35 * HOUR:
            after_weekly_rest = start
        if next_end + 35 * HOUR > after_weekly_rest + 7 * DAY:
            yield f"weekly rest, {start}"
    for first, _ in shifts:
        lengths = (end - start for start, end in shifts if first <= start < first + 17 * 7 * DAY)
        if sum(lengths, timedelta()) > 17 * 48 * HOUR:
            yield f"48 hours, {first}"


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
