"""Reads today's roster: a row a shift, or a grid of shifts by weekday."""

import json
import logging
import re
from contextlib import suppress
from dataclasses import astuple, dataclass
from datetime import date
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from tasks.ingest.reader import open_table, small_tables
from tasks.schedule.week_grid import (
    LONG_LENGTH,
    NOTHING,
    WEEKDAY_HEADINGS,
    Week,
    days_worked,
    read_week_grid,
)
from watchbill.errors import InputError
from watchbill.settings import ShiftRules
from watchbill.settings.shifts import MAX_SHIFT_MINUTES
from watchbill.settings.values import minutes, parse_duration
from watchbill.shift_labels import CONTINUED, SECOND_DAY, end_label
from watchbill.shifts import Break, Shift
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, clock_label

SHIFT_SHEET, EXTRA = "Shifts", "extra"

log = logging.getLogger("watchbill")

_START = ("start", "shift start", "start time", "starts", "from", "begin", "on", "time", "shift")
_STAFF = ("staff", "people", "count", "number", "headcount", "agents", "crews", "units", "officers")
NAMES = {
    "day": ("weekday", "day", "days", "date", "day of week"),
    "start": _START,
    "end": ("end", "shift end", "end time", "ends", "to", "finish", "finish time", "until", "off"),
    "length": ("length", "hours", "duration", "shift length"),
    "staff": _STAFF,
    "break": ("breaks", "break", "break start", "meal", "meal start", "meal break", "lunch"),
    "break end": ("break end", "meal end"),
    "break length": ("break length", "break minutes", "meal length"),
    "plan": ("plan",),
    "queue": ("queue",),
}
_PERSON = {"person": ("name", "person", "employee", "agent", "officer", "crew", "line")}


@dataclass(frozen=True)
class CurrentRoster:
    shifts: tuple[Shift, ...]
    states_breaks: bool  # if not, they are placed by the rules of [shifts]

    def to_json(self) -> str:
        return json.dumps(astuple(self))

    @classmethod
    def from_json(cls, text: str) -> "CurrentRoster":
        rows, states_breaks = json.loads(text)
        shifts = (
            Shift(start, length, tuple(map(Break._make, breaks)), staff)
            for start, length, breaks, staff in rows
        )
        return cls(tuple(shifts), states_breaks)


def read_roster(
    path: Path, rules: ShiftRules, queue: str = "", without_extras: bool = False
) -> CurrentRoster:
    """Read a week of shifts from a file. Where it names several queues, only `queue` counts.

    `without_extras` leaves out the rows whose kind is "extra".
    """
    names = NAMES | _PERSON | {"kind": ("kind",)}
    headings = small_tables.spellings(names | WEEKDAY_HEADINGS)
    shifts: list[Shift] = []
    with open_table(path, headings, str(path), _our_sheet(path)) as table:
        places = small_tables.find_columns(table, names)
        grid = read_week_grid(table, places)
        if grid and grid.weeks > 1:
            raise InputError(
                f"It has {grid.weeks} weeks side by side. Keep the columns of one. If it is a "
                "rotating roster, put each week in a row of its own."
            )
        if not grid and "start" not in places:
            raise InputError(
                'there is no column "start". Use weekday, start, end and staff, or a column for '
                "each weekday."
            )
        if not grid and not {"staff", "person"} & places.keys():
            raise InputError(
                'there is no column "staff". Add one, or a column "name" if each row is one person.'
            )
        rows: list[tuple[int, dict[str, str], Week | None]]
        if grid:
            rows = [(line, cells, week) for line, cells, [week] in grid.rows]
        else:
            rows = [(line, cells, None) for line, cells in small_tables.rows_of(table, places)]
        if of_queue := [row for row in rows if row[1].get("queue", queue) == queue]:
            rows = of_queue
        if without_extras:
            rows = [row for row in rows if row[1].get("kind", "").lower() != EXTRA]
        for line, cells, week in rows:
            with small_tables.on_line(line):
                for day_cells in _by_day(cells, week, "staff" in places):
                    shifts += shifts_in(day_cells, rules)
        require_one_week([cells for _, cells, _ in rows])
        if not shifts:
            raise InputError("It has no shifts.")
    for note in grid.notes() if grid else ():
        log.info("%s: %s", path.name, note)
    return CurrentRoster(tuple(sorted(shifts)), "break" in places)


def _our_sheet(path: Path) -> str | None:
    """The name of the sheet of shifts, if the file is a workbook that has one; or else None.

    Our published workbook has other sheets that could be mistaken for it.
    """
    # A file that is unreadable, or no workbook, is left to the caller's own reader.
    with suppress(OSError, CalamineError), path.open("rb") as file:
        if SHIFT_SHEET in CalamineWorkbook.from_filelike(file).sheet_names:
            return SHIFT_SHEET
    return None


def _by_day(cells: dict[str, str], week: Week | None, counted: bool) -> list[dict[str, str]]:
    """Turn a file's row into rows of one shift each. `week` has its days, if it is a grid's.

    A grid's cell holds either how many work the row's shift, or one person's hours. `counted` is
    whether the file has a column for the number of staff.
    """
    if week is None:
        if cells.get("start", "").lower() in (*NOTHING, CONTINUED):
            return []
        return [cells if counted else {**cells, "staff": "1"}]
    filled = days_worked(week)
    for day, text in filled.items():
        if "start" not in cells and len(small_tables.split_range(text)) == 1:
            raise InputError(f'"{text}" under {day} is not a shift. Write 07:00-15:00, or "off".')
    return [
        {"staff": "1", **cells, "day": day}
        | ({"start": text} if len(small_tables.split_range(text)) > 1 else {"staff": text})
        for day, text in filled.items()
    ]


def shifts_in(cells: dict[str, str], rules: ShiftRules) -> list[Shift]:
    """The shift that a row's cells describe, once for each day that the row names."""
    # `last` holds the end if the start cell is a range, such as 07:00-15:00, and is else empty.
    first, *last = small_tables.split_range(cells["start"])
    start = small_tables.read_time(first)
    if last:
        length = _stated_minutes(first, last[0])
    elif "end" in cells or "length" not in cells:
        length = _stated_minutes(first, cells["end"])
        length = _with_length_column(start, length, cells.get("length", ""), rules)
    else:
        length = _length(cells["length"], bare_unit=60)
    if not 0 < length <= MAX_SHIFT_MINUTES:
        raise InputError("a shift must end after it starts, and last at most 48 hours.")
    staff = small_tables.read_number(cells["staff"], "number of people")
    if staff % 1:
        raise InputError(f'"{cells["staff"]}" is no whole number of people.')
    breaks = _breaks(cells, start, length, rules)
    days = small_tables.read_days(first if small_tables.date_in(first) else cells["day"])
    return [
        Shift((day * DAY_MINUTES + start) % WEEK_MINUTES, length, breaks, int(staff))
        for day in (days if staff else ())
    ]


def _stated_minutes(start: str, end: str) -> int:
    """A shift's length, where its end may state it, as "07:00 48h" does."""
    stated = re.search(f"(?i){LONG_LENGTH}$", end)
    if not stated:
        return _minutes_between(start, end)
    length = _length(stated["length"].replace(" ", ""), bare_unit=60)
    begins, ends = small_tables.read_time(start), small_tables.read_time(end[: stated.start()])
    if (begins + length - ends) % DAY_MINUTES:
        raise InputError(
            f"a shift of {stated['length']} from {clock_label(begins)} ends at "
            f"{clock_label(begins + length)}, not {clock_label(ends)}. Correct one of them."
        )
    return length


def _with_length_column(start: int, length: int, text: str, rules: ShiftRules) -> int:
    """A shift's minutes: `length` by its start and end, or a day more if the cell `text` says so.

    Such a column may instead total several people's hours, so it decides only for one of `lengths`.
    """
    longer = length + DAY_MINUTES
    try:
        if longer > MAX_SHIFT_MINUTES or _length(text, bare_unit=60) != longer:
            return length
    except InputError:  # the column is not needed, and may hold anything
        return length
    if longer not in map(minutes, rules.lengths):
        raise InputError(
            f'its end gives {length / 60:g} hours, and its length "{text}". For the longer shift, '
            f'write the end as "{end_label(start, longer)}". Otherwise delete that column.'
        )
    return longer


def _minutes_between(start: str, end: str) -> int:
    """A shift's length. An end before the start is on the next day, unless it has a later date."""
    apart = small_tables.read_time(end) - small_tables.read_time(start)
    length = apart % DAY_MINUTES or DAY_MINUTES
    _refuse_bare_hours(start, end, length)
    if (first_day := small_tables.date_in(start)) and (last_day := small_tables.date_in(end)):
        return max(length, (last_day - first_day).days * DAY_MINUTES + apart)
    return length


def _refuse_bare_hours(start: str, end: str, length: int) -> None:
    """Raise for hours like 9-5, 7-7, 2-10pm or 2-10, which nobody means by the 24-hour clock.

    `length` is the minutes that the shift would last by that clock.
    """
    hour, clock = r"[1-9]|1[0-2]", r"[1-9]([:.]\d\d)?"
    if length == DAY_MINUTES:  # 7-7
        doubtful = re.fullmatch(hour, start) or re.fullmatch(hour, end)
    elif length > 12 * 60:  # 9-5 or 2-10pm
        half_stated = re.search(r"m\.?$", end.lower()) and re.fullmatch(f"{hour}|{clock}", start)
        doubtful = half_stated or re.fullmatch(f"{hour}|{clock}", end)
    else:
        doubtful = re.fullmatch("[1-4]", start) and re.fullmatch(hour, end)  # 2-10
    if doubtful:
        raise InputError(
            f"{start} to {end} would last {length / 60:g} hours from "
            f"{clock_label(small_tables.read_time(start))}. Add am or pm to both, or write the "
            "24-hour clock with two digits, like 17:00 or 05:00."
        )


def _length(text: str, bare_unit: int) -> int:
    """The minutes in a length like "8:30" or "45 min". A bare number counts `bare_unit` minutes."""
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        return round(small_tables.read_number(text, "length") * bare_unit)
    if ":" in text:
        return small_tables.read_time(text)
    # Shorten the units first: "hours" and "hrs" to "h", "minutes" and "mins" to "min".
    return minutes(parse_duration(re.sub(r"(?<=[hn])(ours?|rs?|utes?|s)\b", "", text.lower())))


def _breaks(cells: dict[str, str], start: int, length: int, rules: ShiftRules) -> tuple[Break, ...]:
    """The breaks that a row lists, for a shift of `length` minutes from `start` after midnight."""
    found = []
    for text in filter(None, map(str.strip, re.split("[;,]", cells.get("break", "").lower()))):
        if text in NOTHING:
            continue
        if re.fullmatch(r"\d\d?", text):
            raise InputError(f'the break "{text}" needs a time of day, like 12:00-12:30.')
        hours = text.removesuffix(SECOND_DAY).removesuffix("unpaid")
        first, *last = small_tables.split_range(hours.strip().upper().replace("TO", "-"))
        begins = small_tables.read_time(first)
        if end := (last[0] if last else cells.get("break end")):
            away = (small_tables.read_time(end) - begins) % DAY_MINUTES
        elif "break length" in cells:
            away = _length(cells["break length"], bare_unit=1)
        elif rules.breaks:
            away = minutes(max(rule.length for rule in rules.breaks))  # only a start is given
        else:
            raise InputError(f'the break "{text}" has no end. Write it like 12:00-12:30.')
        # A break as long as an unpaid one of the rules is taken to be unpaid too, unless the row
        # itself says which are.
        unpaid = "unpaid" not in cells["break"].lower() and any(
            not rule.paid and minutes(rule.length) == away for rule in rules.breaks
        )
        offset = (begins - start) % DAY_MINUTES + (DAY_MINUTES if SECOND_DAY in text else 0)
        found.append(Break(offset, away, not (unpaid or "unpaid" in text)))
    free_from = 0
    for taken in sorted(found):
        back = taken.offset_minutes + taken.length_minutes
        if taken.offset_minutes < free_from or back > length:
            cure = "Correct it."
            if length > DAY_MINUTES:
                cure += f' Write one in the second 24 hours like "12:00-12:30{SECOND_DAY}".'
            raise InputError(f"a break lies outside its shift, or overlaps another. {cure}")
        free_from = back
    return tuple(sorted(found))


def require_one_week(rows: list[dict[str, str]]) -> None:
    """Raise if the rows are of several weeks, plans or queues, which would pile onto one week."""
    for column in ("plan", "queue"):
        if len({row.get(column) for row in rows}) > 1:
            raise InputError(f"It holds more than one {column}. Keep the rows of one.")
    dates: list[date] = sorted(
        filter(
            None,
            (small_tables.date_in(row.get(key, "")) for row in rows for key in ("day", "start")),
        )
    )
    if dates and (dates[-1] - dates[0]).days > 6:
        raise InputError(f"It runs from {dates[0]} to {dates[-1]}. Keep the rows of one week.")
