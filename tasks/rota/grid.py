"""Reads an edited grid of people by days, checks it, and takes it as the next edition."""

import logging
import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from pathlib import Path

from tasks.ingest.reader import FileTable, open_tables, small_tables
from tasks.project import Project, match_queue, source_of
from tasks.roster.stored import usual_breaks
from tasks.rota.inputs import RotaInputs, load_inputs
from tasks.rota.posts import LocalPost, dated_posts
from tasks.rota.staff_files import NAME, Cells, Rows, by_name_key, find_person, with_iso_dates
from tasks.rota.stored import Edition, Reader
from tasks.rota.tables import edition_of
from tasks.schedule.week_grid import HOURS, NOTHING, WEEKDAY_HEADINGS, is_leave, read_week_grid
from watchbill.errors import InputError
from watchbill.rota.check import Checker, Fault
from watchbill.rota.instance import Lines, open_places
from watchbill.rota.people import AWAY_WORD, EXTRA_MARK, OFF_WISH, Person, Post, days_from
from watchbill.week import DAY_MINUTES, WEEKDAYS

_COLUMNS = {"name": NAME, "week": ("week of",), "edition": ("edition",)}
_CELL = re.compile(rf"(?is){HOURS}\s*(?:{re.escape(EXTRA_MARK)})?\s*(?P<queue>.*)")

log = logging.getLogger("watchbill")

_Edits = dict[tuple[str, date], Post | None]  # by name and day; None is a day off


@dataclass(frozen=True)
class EditedRota:
    """The rota as a grid would leave it."""

    inputs: RotaInputs
    lines: Lines  # from the present on
    faults: list[Fault]  # that the edits bring

    def edition(self, run_id: str) -> Edition:
        return edition_of(self.inputs, self.lines, run_id)


def read_grid(read: Reader, project: Project, path: Path) -> EditedRota:
    """Applies an edited Rota sheet to the published rota. What it leaves out stays as it is."""
    with read() as db:
        inputs = load_inputs(db, project, as_published=True)
    people = by_name_key(inputs.people)
    edits: _Edits = {}
    line_of_week: dict[tuple[str, date], int] = {}
    with open_tables(
        path, small_tables.spellings(_COLUMNS | WEEKDAY_HEADINGS), str(path)
    ) as tables:
        for line, cells in with_iso_dates(_grid_rows(tables), ["week"], inputs.staff.date_format):
            with small_tables.on_line(line):
                person = find_person(cells["name"], people)
                _require_current_edition(inputs, cells)
                week = _read_week(inputs, cells)
                first_line = line_of_week.setdefault((person.name, week), line)
                if first_line != line:
                    raise InputError(
                        f'"{person.name}" has this week on line {first_line} too. Keep one.'
                    )
                edits |= _edits_in_row(inputs, person, week, cells)
    return _apply_edits(inputs, edits)


def _grid_rows(tables: list[FileTable]) -> Rows:
    """The rows of the first table that is a rota's grid. One with a column "line" is a roster's."""
    for table in tables:
        columns = small_tables.find_columns(table, _COLUMNS)
        if not {"name", "week"} <= columns.keys() or table.find("line") is not None:
            continue
        grid = read_week_grid(table, columns)
        if grid and grid.weeks > 1:
            raise InputError(f"it has {grid.weeks} weeks side by side. Give each a row of its own.")
        if grid and len(grid.weekdays) == len(WEEKDAYS):
            if unread := [heading for heading in grid.unread if heading != "Hours"]:
                log.warning("These columns of the grid are not read: %s.", ", ".join(unread))
            return [(line, cells | week) for line, cells, [week] in grid.rows]
    raise InputError(
        'it has no grid with the columns "Week of", "Name" and the seven weekdays. Edit the Rota '
        "sheet of plan.xlsx, and save it under another name."
    )


def _require_current_edition(inputs: RotaInputs, cells: Cells) -> None:
    current = inputs.stored.summary["edition"]
    if "edition" in cells and small_tables.read_number(cells["edition"], "edition") != current:
        raise InputError(
            f"it is from edition {cells['edition']} of the rota, which is now at {current}, so it "
            "would undo later changes. Edit the new plan.xlsx; or to insist, delete the column "
            "Edition."
        )


def _read_week(inputs: RotaInputs, cells: Cells) -> date:
    """The first day of a row's week, which must be one of the rota's or the one before them."""
    week = date.fromisoformat(cells["week"])
    editable_weeks = days_from(inputs.first_day - timedelta(weeks=1), inputs.stop)[::7]
    if week not in editable_weeks or not any(
        week in weeks for weeks in inputs.stored.weeks.values()
    ):
        raise InputError(
            f"{week} does not begin a week of the rota, which runs from {inputs.first_day} to "
            f"{inputs.stop - timedelta(1)}. Correct or delete the row."
        )
    return week


def _edits_in_row(inputs: RotaInputs, person: Person, week: date, cells: Cells) -> _Edits:
    """The days of a person's week on which the grid differs from the published rota."""
    edits: _Edits = {}
    for day in days_from(week, week + timedelta(7)):
        weekday = WEEKDAYS[day.weekday()]
        published = inputs.stored.line_of(person.name).get(day)
        text = cells.get(weekday, OFF_WISH)
        if is_leave(text) and published and not person.is_away(day):
            raise InputError(
                f"{weekday} says {AWAY_WORD}. Put leave in its file, or use --absent; or write off."
            )
        if text.lower() in NOTHING or is_leave(text):
            if published:
                edits[person.name, day] = None
        else:
            shift = _read_shift(inputs, person, day, text)
            if not published or shift != published.shift:
                edits[person.name, day] = _extra_post(inputs, *shift)
    return edits


def _read_shift(
    inputs: RotaInputs, person: Person, day: date, text: str
) -> tuple[datetime, datetime, str]:
    """The start, end and queue in a cell. The queue may be left out if only one can be meant."""
    cell = _CELL.fullmatch(text)
    if not cell:
        raise InputError(
            f"the cell under {WEEKDAYS[day.weekday()]} is no shift. Write it like 07:00-15:00, or "
            "off."
        )
    start_minute = small_tables.read_time(cell["start"]) % DAY_MINUTES
    length = (small_tables.read_time(cell["end"]) - start_minute) % DAY_MINUTES or DAY_MINUTES
    start = datetime.combine(day, time()) + timedelta(minutes=start_minute)
    end = start + timedelta(minutes=length)
    if cell["queue"]:
        return start, end, match_queue(cell["queue"], inputs.queues)
    queues = [queue for queue in inputs.queues if person.serves(queue)] or inputs.queues
    if len(queues) > 1:
        raise InputError(f'"{text}" names no queue. Write it like "{text} {queues[0]}".')
    return start, end, queues[0]


def _extra_post(inputs: RotaInputs, start: datetime, end: datetime, queue: str) -> Post:
    """An extra post at these hours, with the breaks of a known one like it, or else of [shifts]."""
    for post in inputs.published + inputs.wanted:
        if post.shift == (start, end, queue):
            return replace(post, is_extra=True)
    settings = inputs.project.settings
    source = settings.calls.get(source_of(queue)) or settings
    breaks = usual_breaks(source.shifts, (end - start) // timedelta(minutes=1))
    local_post = LocalPost(
        start,
        end,
        queue,
        is_extra=True,
        break_minutes=sum(pause.length_minutes for pause in breaks),
        unpaid_minutes=sum(pause.length_minutes for pause in breaks if not pause.paid),
    )
    [post] = dated_posts([local_post], inputs.project.timezone)
    return post


def _apply_edits(inputs: RotaInputs, edits: _Edits) -> EditedRota:
    """The rota with the edits made and pinned, and the faults that it did not have before."""
    before = replace(inputs, earliest=min((day for _, day in edits), default=date.max))
    lines, still_open = _edited_lines(before, edits)
    pins = {name: set(days) for name, days in before.stored.pins.items()}
    for name, day in edits:
        pins.setdefault(name, set()).add(day)
    edited = replace(before.stored, lines=lines, pins=pins, open=still_open)
    after = replace(before, stored=edited, replaced=before.stored, earliest=before.first)
    return EditedRota(after, _coming_lines(after), sorted(_faults(after) - _faults(before)))


def _edited_lines(inputs: RotaInputs, edits: _Edits) -> tuple[Lines, Counter[Post]]:
    """Everyone's shifts after the edits, and the places that are then open.

    An edited shift fills a standing place if one is free at its hours, and is otherwise extra.
    """
    lines = {name: dict(line) for name, line in inputs.stored.lines.items()}
    for name, day in edits:
        lines.setdefault(name, {}).pop(day, None)
    free = open_places(inputs.published, lines)
    published_shifts = {post.shift for post in inputs.published}
    for (name, day), extra in sorted(edits.items()):
        if not extra:
            continue
        standing = replace(extra, is_extra=False)
        place = standing if free[standing] > 0 else extra
        old_post = inputs.stored.line_of(name).get(day)
        if old_post and extra.shift not in published_shifts:
            # Their own shift with other hours, such as overtime, still fills its place.
            place = extra.most_alike([old_post]) or place
        lines[name][day] = extra if place.is_extra else standing
        free -= Counter([place])
    return lines, free


def _coming_lines(inputs: RotaInputs) -> Lines:
    """Each listed person's shifts from the present on."""
    lines = {}
    for person in inputs.people:
        line = inputs.lines.get(person.name, {})
        lines[person.name] = {day: post for day, post in line.items() if day >= inputs.present}
    return lines


def _faults(inputs: RotaInputs) -> set[Fault]:
    """Every rule that anyone's coming shifts break."""
    lines = _coming_lines(inputs)
    return {
        fault
        for instance in inputs.instances()
        for person in instance.people
        for fault in Checker(instance, person).faults(lines[person.name])
    }
