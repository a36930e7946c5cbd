"""Reads a rotating roster, or a list of names, that someone has typed."""

from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from tasks.ingest.reader import open_table, small_tables
from tasks.roster.stored import published_shifts, usual_breaks
from tasks.schedule.current_roster import (
    GRID,
    NAMES,
    NOTHING,
    days_worked,
    require_one_week,
    shifts_in,
)
from warehouse.connection import Row
from watchbill.errors import InputError
from watchbill.roster import Breach, check_roster
from watchbill.settings import RosterRules, ShiftRules
from watchbill.settings.values import parse_weekday
from watchbill.shifts import Shift
from watchbill.week import DAY_MINUTES, WEEKDAYS

_PERSON = ("name", "names", "person", "employee", "agent", "officer")
_COLUMNS = NAMES | GRID | {"line": ("line", "week", "row", *_PERSON, "crew")}

_Week = dict[int, Shift]  # by weekday


@dataclass(frozen=True)
class GivenLines:
    """A rotating roster as someone has typed it."""

    lines: list[list[Shift | None]]
    week_starts: str
    states_breaks: bool  # if not, the shifts have been given those of [shifts]


def read_lines(path: Path, rules: ShiftRules, week_starts: str) -> GivenLines:
    """Reads a grid with a row a line and a column a weekday, or a row for each line and day."""
    with open_table(path, small_tables.spellings(_COLUMNS), str(path)) as table:
        places = small_tables.find_columns(table, _COLUMNS)
        grid = sorted((day for day in WEEKDAYS if day in places), key=places.__getitem__)
        if not grid and not {"line", "day", "start"} <= places.keys():
            raise InputError(
                "Give it a row a line and a column a weekday, or the columns line, weekday, start "
                "and end."
            )
        rows = list(small_tables.rows_of(table, places))
        require_one_week([cells for _, cells in rows])
        weeks: dict[str, _Week] = {}
        for number, cells in rows:
            with small_tables.on_line(number):
                label = cells.get("line", f"row {number}") if grid else cells["line"]
                if grid and label in weeks:
                    raise InputError(f'"{label}" has two rows. Give each line one.')
                week = weeks.setdefault(label, {})
                for day_cells in _split_by_day(cells, grid) if grid else [cells]:
                    _add_shifts(week, day_cells, rules, "break" in places)
        if not any(weeks.values()):
            raise InputError("It has no shifts.")
        in_order = _in_order(weeks)
    # The columns of a whole week show which day follows the end of a line.
    first = parse_weekday(grid[0] if len(grid) == 7 else week_starts)
    lines = [[week.get((first + day) % 7) for day in range(7)] for week in in_order]
    return GivenLines(lines, WEEKDAYS[first], "break" in places)


def check_lines(
    typed: GivenLines, rules: RosterRules, planned: list[Row] | None, shifts: ShiftRules
) -> list[Breach]:
    """Every breach in typed lines. With `planned`, rows of schedule_shift, they must work those."""
    if planned is None:
        return check_roster(typed.lines, rules, week_starts=typed.week_starts)
    to_work = published_shifts(pl.DataFrame(planned), shifts) if planned else []
    return check_roster(typed.lines, rules, filter(None, to_work), typed.week_starts)


def read_names(path: Path) -> list[str]:
    """Reads the names in the column "name" of a table, or in a text file with a name a line."""
    if path.suffix.lower() == ".txt" and path.is_file():
        try:
            names = list(filter(None, map(str.strip, path.read_text("utf-8-sig").splitlines())))
        except UnicodeDecodeError:
            raise InputError(f"{path} is not UTF-8 text. Save it as that.") from None
        names = names[1:] if names and names[0].lower() in _PERSON else names
    else:
        with open_table(path, _PERSON, str(path)) as table:
            if not (places := small_tables.find_columns(table, {"name": _PERSON})):
                raise InputError('there is no column "name". Put that heading above the names.')
            names = [cells["name"] for _, cells in small_tables.rows_of(table, places)]
    if not names:
        raise InputError(f"{path} holds no names. Give it one a row.")
    return names


def _split_by_day(cells: dict[str, str], weekdays: list[str]) -> list[dict[str, str]]:
    """A row of a grid, as a row with a day and a start for each weekday that has a shift."""
    filled = days_worked(cells, weekdays)
    for day, text in filled.items():
        if len(small_tables.split_range(text)) != 2:
            raise InputError(f'"{text}" under {day} is not one shift. Write 07:00-15:00, or "off".')
    return [{**cells, "day": day, "start": text} for day, text in filled.items()]


def _add_shifts(week: _Week, cells: dict[str, str], rules: ShiftRules, states_breaks: bool) -> None:
    """Adds a row's shifts to a line's week, with the usual breaks unless the file has its own."""
    if cells.get("start", cells.get("end", "-")).lower() in NOTHING:
        return
    for shift in shifts_in({**cells, "staff": "1"}, rules):
        day = shift.start_minute // DAY_MINUTES
        if day in week:
            raise InputError(f"this is the line's second shift on {WEEKDAYS[day]}. Keep one.")
        usual = usual_breaks(rules, shift.length_minutes)
        week[day] = shift if states_breaks else replace(shift, breaks=usual)


def _in_order(weeks: dict[str, _Week]) -> list[_Week]:
    """The lines in the order of their labels if all are numbers, and otherwise as they came."""
    if not all(label.isdecimal() for label in weeks):
        return list(weeks.values())
    labels = sorted(weeks, key=int)
    for wanted, label in enumerate(labels, 1):
        if int(label) != wanted:
            raise InputError(
                f'Line {wanted} is missing. Number the lines from 1, with "off" in an empty one.'
            )
    return [weeks[label] for label in labels]
