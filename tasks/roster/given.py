"""Reads a rotating roster, or a list of names, that someone has typed."""

from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from tasks.ingest.reader import open_table, small_tables
from tasks.schedule.current_roster import NAMES, require_one_week, shifts_in
from tasks.schedule.stored_shifts import published_shifts, usual_breaks
from tasks.schedule.week_grid import (
    NOTHING,
    WEEKDAY_HEADINGS,
    Week,
    WeekGrid,
    days_worked,
    read_week_grid,
)
from warehouse.connection import Row
from watchbill.errors import InputError
from watchbill.roster import Breach, check_roster
from watchbill.settings import RosterRules, ShiftRules
from watchbill.settings.values import parse_weekday
from watchbill.shift_labels import CONTINUED
from watchbill.shifts import Shift
from watchbill.week import DAY_MINUTES, WEEKDAYS

_PERSON = ("name", "names", "person", "employee", "agent", "officer")
_COLUMNS = NAMES | {"line": ("line", "week", "row", *_PERSON, "crew")}

_Week = dict[int, Shift]  # by weekday


@dataclass(frozen=True)
class GivenLines:
    """A rotating roster as someone has typed it."""

    lines: list[list[Shift | None]]
    week_starts: str
    states_breaks: bool  # if not, the shifts have been given those of [shifts]
    notes: list[str]  # on how the file was read

    def in_words(self) -> str:
        shifts = [shift for line in self.lines for shift in line if shift]
        hours = sum(shift.length_minutes for shift in shifts) / 60
        return f"Lines: {len(self.lines)}. Shifts: {len(shifts)}, of {hours:g} hours in all."


def read_lines(path: Path, rules: ShiftRules, week_starts: str) -> GivenLines:
    """Reads a grid with a row a line and a column a weekday, or a row for each line and day.

    A row of a grid that is several weeks wide is as many lines, one after the other.
    """
    with open_table(path, small_tables.spellings(_COLUMNS | WEEKDAY_HEADINGS), str(path)) as table:
        places = small_tables.find_columns(table, _COLUMNS)
        states_breaks = "break" in places
        if grid := read_week_grid(table, places):
            weeks = _lines_of_grid(grid, rules, states_breaks)
        elif {"line", "day", "start"} <= places.keys():
            weeks = _lines_of_list(list(small_tables.rows_of(table, places)), rules, states_breaks)
        else:
            raise InputError(
                "Give it a row a line and a column a weekday, or the columns line, weekday, start "
                "and end."
            )
        if not any(weeks):
            raise InputError("It has no shifts.")
    notes = list(grid.notes()) if grid else []
    if grid and grid.weeks > 1:
        notes.append(f"Each row has {grid.weeks} weeks, so the first is lines 1 to {grid.weeks}.")
    # A grid with all seven days starts its lines on its first column, whatever `week_starts` is.
    first = parse_weekday(grid.weekdays[0] if grid and len(grid.weekdays) == 7 else week_starts)
    lines = [[week.get((first + day) % 7) for day in range(7)] for week in weeks]
    return GivenLines(lines, WEEKDAYS[first], states_breaks, notes)


def _lines_of_grid(grid: WeekGrid, rules: ShiftRules, states_breaks: bool) -> list[_Week]:
    """Each line's shifts by weekday, in order of line, from a grid. A row gives a line a week."""
    require_one_week([row.cells for row in grid.rows])
    by_label: dict[str, list[_Week]] = {}
    for row in grid.rows:
        with small_tables.on_line(row.line):
            label = row.cells.get("line", f"row {row.line}")
            if label in by_label:
                raise InputError(f'"{label}" has two rows. Give each line one.')
            by_label[label] = [{} for _ in row.weeks]
            for shifts, week in zip(by_label[label], row.weeks, strict=True):
                for day_cells in _split_by_day(row.cells, week):
                    _add_shifts(shifts, day_cells, rules, states_breaks)
    return [week for label in _in_order(list(by_label)) for week in by_label[label]]


def _lines_of_list(
    rows: list[tuple[int, dict[str, str]]], rules: ShiftRules, states_breaks: bool
) -> list[_Week]:
    """Each line's shifts by weekday, in order of line, from a row for each line and day.

    `rows` pairs each row's number in the file with its cells.
    """
    require_one_week([cells for _, cells in rows])
    by_label: dict[str, _Week] = {}
    for number, cells in rows:
        with small_tables.on_line(number):
            _add_shifts(by_label.setdefault(cells["line"], {}), cells, rules, states_breaks)
    return [by_label[label] for label in _in_order(list(by_label))]


def check_lines(
    typed: GivenLines, rules: RosterRules, planned: list[Row] | None, shifts: ShiftRules
) -> list[Breach]:
    """Every breach of the rules in typed lines.

    With `planned`, which is rows of schedule_shift, the lines must also work exactly those shifts.
    """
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
        # Drop a first line that is a heading, such as "name".
        names = names[1:] if names and names[0].lower() in _PERSON else names
    else:
        with open_table(path, _PERSON, str(path)) as table:
            if not (places := small_tables.find_columns(table, {"name": _PERSON})):
                raise InputError('there is no column "name". Put that heading above the names.')
            names = [cells["name"] for _, cells in small_tables.rows_of(table, places)]
    if not names:
        raise InputError(f"{path} holds no names. Give it one a row.")
    return names


def _split_by_day(cells: dict[str, str], week: Week) -> list[dict[str, str]]:
    """A row of a grid, as a row with a day and a start for each weekday that has a shift."""
    filled = days_worked(week)
    for day, text in filled.items():
        if len(small_tables.split_range(text)) != 2:
            raise InputError(f'"{text}" under {day} is not one shift. Write 07:00-15:00, or "off".')
    return [{**cells, "day": day, "start": text} for day, text in filled.items()]


def _add_shifts(week: _Week, cells: dict[str, str], rules: ShiftRules, states_breaks: bool) -> None:
    """Adds a row's shifts to a line's week, with the usual breaks unless the file has its own."""
    # A row with no times, or with a word such as "off", is a day off.
    if cells.get("start", cells.get("end", "-")).lower() in (*NOTHING, CONTINUED):
        return
    for shift in shifts_in({**cells, "staff": "1"}, rules):
        day = shift.start_minute // DAY_MINUTES
        if day in week:
            raise InputError(f"this is the line's second shift on {WEEKDAYS[day]}. Keep one.")
        usual = usual_breaks(rules, shift.length_minutes)
        week[day] = shift if states_breaks else replace(shift, breaks=usual)


def _in_order(labels: list[str]) -> list[str]:
    """The labels of lines: sorted if all are numbers, which must run from 1, or else as given."""
    if not all(label.isdecimal() for label in labels):
        return labels
    labels = sorted(labels, key=int)
    for wanted, label in enumerate(labels, 1):
        if int(label) != wanted:
            raise InputError(
                f'Line {wanted} is missing. Number the lines from 1, with "off" in an empty one.'
            )
    return labels
