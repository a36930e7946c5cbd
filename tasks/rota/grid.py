"""Reads an edited grid of people by days, checks it, and takes it as the next edition."""

import logging
import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path

from tasks.ingest.reader import FileTable, open_tables, small_tables
from tasks.project import Project, match_queue
from tasks.rota.changes import is_same_shift
from tasks.rota.edits import EditedRota, Edits, apply_edits, editable_days
from tasks.rota.inputs import RotaInputs, load_inputs
from tasks.rota.local_posts import LocalPost, dated_posts, shift_rules_of, with_usual_breaks
from tasks.rota.names import Directory
from tasks.rota.staff_tables import NAME, Cells, Rows, with_iso_dates
from tasks.rota.stored import Reader
from tasks.schedule.week_grid import HOURS, NOTHING, WEEKDAY_HEADINGS, is_leave, read_week_grid
from watchbill.errors import InputError
from watchbill.rota.people import (
    AWAY_WORD,
    EXTRA_MARK,
    OFF_WISH,
    Person,
    Post,
    days_from,
    seat_label,
)
from watchbill.settings.crew import SPARE, Crew
from watchbill.settings.staff import LONGEST_SHIFT
from watchbill.settings.values import fold, minutes, parse_duration
from watchbill.shift_labels import CONTINUED
from watchbill.week import DAY_MINUTES, WEEKDAYS

_COLUMNS = {"name": NAME, "week": ("week of",), "edition": ("edition",)}
_CELL = re.compile(
    rf"(?is){HOURS}(?:\s+(?P<length>\d\dh(?:\d\d?m)?)\b)?\s*(?:{re.escape(EXTRA_MARK)})?\s*(?P<queue>.*)"
)
_WITH_SEAT = re.compile(r"(?s)(?P<shift>.*?)\s*\(\s*(?P<seat>[^()]+?)\s*\)")

log = logging.getLogger("watchbill")


def read_grid(read: Reader, project: Project, path: Path) -> EditedRota:
    """Applies an edited Rota sheet to the published rota. What it leaves out stays as it is."""
    with read() as db:
        inputs = load_inputs(db, project, as_published=True)
    people = Directory(inputs.people)
    edits: Edits = {}
    line_of_week: dict[tuple[str, date], int] = {}
    with open_tables(
        path, small_tables.spellings(_COLUMNS | WEEKDAY_HEADINGS), str(path)
    ) as tables:
        for line, cells in with_iso_dates(_grid_rows(tables), ["week"], inputs.staff.date_format):
            with small_tables.on_line(line):
                person = people.find(cells["name"])
                _require_current_edition(inputs, cells)
                week = _read_week(inputs, cells)
                first_line = line_of_week.setdefault((person.name, week), line)
                if first_line != line:
                    raise InputError(
                        f'"{person.name}" has this week on line {first_line} too. Keep one.'
                    )
                edits |= _edits_in_row(inputs, person, week, cells)
    return apply_edits(inputs, edits)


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
            if unread := [heading for heading in grid.unread if heading not in ("Hours", "Team")]:
                log.warning("These columns of the grid are not read: %s.", ", ".join(unread))
            return [(line, cells | week) for line, cells, [week] in grid.rows]
    raise InputError(
        'it has no grid with the columns "Week of", "Name" and the seven weekdays. Edit the Rota '
        "sheet of plan.xlsx, and save it under another name."
    )


def _require_current_edition(inputs: RotaInputs, cells: Cells) -> None:
    """Raises InputError if a row of the grid says that it is from an earlier edition."""
    current = inputs.stored.summary["edition"]
    if "edition" in cells and small_tables.read_number(cells["edition"], "edition") != current:
        raise InputError(
            f"it is from edition {cells['edition']} of the rota, which is now at {current}, so it "
            "would undo later changes. Edit the new plan.xlsx; or, to adopt this sheet anyway, "
            "delete its column Edition."
        )


def _read_week(inputs: RotaInputs, cells: Cells) -> date:
    """The first day of a row's week, which must be one of the rota's or the one before them."""
    week = date.fromisoformat(cells["week"])
    if week not in editable_days(inputs) or week != inputs.project.week_of(week):
        raise InputError(
            f"{week} does not begin a week of the rota, which runs from {inputs.first_day} to "
            f"{inputs.stop - timedelta(1)}. Correct or delete the row."
        )
    return week


def _edits_in_row(inputs: RotaInputs, person: Person, week: date, cells: Cells) -> Edits:
    """The days of a person's week on which the grid differs from the published rota."""
    edits: Edits = {}
    for day in days_from(week, week + timedelta(7)):
        weekday = WEEKDAYS[day.weekday()]
        published = inputs.stored.line_of(person.name).get(day)
        text = cells.get(weekday, OFF_WISH)
        if is_leave(text) and published and not person.is_away(day):
            raise InputError(
                f"{weekday} says {AWAY_WORD}. Put leave in the leave file, or report sickness "
                'with --absent. For a day off, write "off".'
            )
        if text.lower() in (*NOTHING, CONTINUED) or is_leave(text):
            if published:
                edits[person.name, day] = None
        else:
            post = _read_post(inputs, person, day, text)
            if not is_same_shift(post, published):
                edits[person.name, day] = post
    return edits


def read_cell(inputs: RotaInputs, person: Person, day: date, text: str) -> Post | None:
    """The shift that a cell of the grid would give a person on a day; None for a day off."""
    return (
        None if text.strip().lower() in NOTHING else _read_post(inputs, person, day, text.strip())
    )


def _read_post(inputs: RotaInputs, person: Person, day: date, text: str) -> Post:
    """The shift in a cell such as "07:00-19:00 (lead 2)", as an extra post.

    Without a seat or a unit, the person keeps the one that they had. A station is passed over, as
    the rota gives those itself.
    """
    had = inputs.stored.line_of(person.name).get(day)
    text, station = _split_station(text, inputs.known_stations)
    cell = _WITH_SEAT.fullmatch(text)
    # A queue's own name may end in brackets.
    if cell and any(text.casefold().endswith(queue.casefold()) for queue in inputs.queues):
        cell = None
    shift = _read_shift(inputs, person, day, cell["shift"] if cell else text)
    post = post_given(inputs, person.name, *shift)
    crew = inputs.crews.get(post.queue)
    if had and had.shift == shift and (not cell or cell["seat"] == seat_label(had.seat, had.unit)):
        if station and had.station and station != had.station:
            log.warning(
                "%s, %s: the station stays %s, as an edit cannot change it. To send someone to "
                "a station, put it under station in the staff list.",
                person.name,
                day,
                had.station,
            )
        return had
    if cell:
        return _in_named_seat(post, crew, cell["seat"])
    if had and had.queue == post.queue:
        return replace(post, seat=had.seat, unit=had.unit)
    if not (crew and crew.seats):
        return post
    seats = [seat for seat in (*crew.seats, *crew.cover) if person.may_sit(post.queue, seat)]
    if len(seats) > 1:
        raise InputError(f'"{text}" names no seat. Write it like "{text} ({seats[0]})".')
    return post.in_seat(next(iter([*seats, *crew.seats])))


def _split_station(text: str, stations: Iterable[str]) -> tuple[str, str | None]:
    """A cell without its last words, such as "at Croydon", and the station that they name."""
    for station in sorted(stations, key=len, reverse=True):
        if found := re.fullmatch(rf"(?is)(.*?)\s+at\s+{re.escape(station)}", text):
            return found[1], station
    return text, None


def _in_named_seat(post: Post, crew: Crew | None, text: str) -> Post:
    """The post in the seat that `text` names, and in its unit if it has one, as "lead 2" does."""
    if not crew:
        raise InputError(f'"({text})" names a seat, but {post.queue} has no [crew]. Remove it.')
    seats = [*crew.seats, *crew.cover, SPARE]
    name, _, number = text.rpartition(" ")
    for seat in seats:
        if fold(seat) == fold(text):
            return post.in_seat(seat)
        if (
            fold(seat) == fold(name)
            and seat in crew.seats
            and re.fullmatch(r"[1-9]\d{0,3}", number)
        ):
            return replace(post, seat=seat, unit=int(number))
    raise InputError(f'"{text}" is no seat. Write one of {", ".join(seats)}.')


def _read_shift(
    inputs: RotaInputs, person: Person, day: date, text: str
) -> tuple[datetime, datetime, str]:
    """The start, end and queue in a cell. The queue may be left out if only one can be meant."""
    cell = _CELL.fullmatch(text)
    if not cell:
        raise InputError(
            f"the cell under {WEEKDAYS[day.weekday()]} is not a shift. Write it like 07:00-15:00, "
            "or off."
        )
    start_minute = small_tables.read_time(cell["start"]) % DAY_MINUTES
    length = (small_tables.read_time(cell["end"]) - start_minute) % DAY_MINUTES or DAY_MINUTES
    if cell["length"]:
        stated = parse_duration(cell["length"])
        if (minutes(stated) - length) % DAY_MINUTES or not timedelta() < stated <= LONGEST_SHIFT:
            raise InputError(
                f'"{text}" cannot last {cell["length"]}. Correct its end or its length.'
            )
        length = minutes(stated)
    start = datetime.combine(day, time()) + timedelta(minutes=start_minute)
    end = start + timedelta(minutes=length)
    if cell["queue"]:
        return start, end, match_queue(cell["queue"], inputs.queues)
    queues = [queue for queue in inputs.queues if person.serves(queue)] or inputs.queues
    if len(queues) > 1:
        raise InputError(f'"{text}" names no queue. Write it like "{text} {queues[0]}".')
    return start, end, queues[0]


def post_given(inputs: RotaInputs, name: str, start: datetime, end: datetime, queue: str) -> Post:
    """An extra post at these hours, with the breaks of a known one like it, or else of [shifts].

    Someone whose own shift only ends at another time keeps its breaks, if they all lie within it.
    """
    had = inputs.stored.line_of(name).get(start.date())
    breaks = inputs.stored.breaks.get((name, start.date()), ())
    if had and (had.start, had.queue) == (start, queue) and breaks and breaks[-1].end < end:
        own = LocalPost(start, end, queue, True, had.break_minutes, had.unpaid_minutes)
        usual = with_usual_breaks(inputs.project, start, end, queue)
        if end - start not in shift_rules_of(inputs.project, queue).lengths or usual == own:
            return dated_posts([own], inputs.project.timezone)[0]
    for post in inputs.published + inputs.wanted:
        if post.shift == (start, end, queue):
            return replace(post.in_seat(""), is_extra=True)
    local_post = with_usual_breaks(inputs.project, start, end, queue)
    [post] = dated_posts([local_post], inputs.project.timezone)
    return post
