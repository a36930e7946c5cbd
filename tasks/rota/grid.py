"""Reads an edited grid of people by days, checks it, and takes it as the next edition."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from pathlib import Path

from tasks.history.own_forecast import match_queue
from tasks.ingest.reader import open_tables, small_tables
from tasks.project import Project, source_of
from tasks.roster.rules import usual_breaks
from tasks.rota.posts import dated_posts
from tasks.rota.situation import Situation, load_situation
from tasks.rota.staff_files import NAME, find_person, with_iso_dates
from tasks.rota.stored import Edition
from tasks.rota.tables import edition_of
from tasks.schedule.current_roster import GRID, NOTHING
from warehouse.connection import connect
from watchbill.errors import InputError
from watchbill.rota.brief import Lines, open_places
from watchbill.rota.check import Checker, Fault
from watchbill.rota.people import AWAY_WORD, EXTRA_MARK, Person, Post, days_from
from watchbill.settings.staff import Staff
from watchbill.week import DAY_MINUTES, WEEKDAYS

_COLUMNS = {"name": NAME, "week": ("week of",), "edition": ("edition",), **GRID}
_NEEDED = ("name", "week", *WEEKDAYS)
_TIME = r"\d[\d:.h]*(?:\s*[ap]\.?m\b\.?)?"
_CELL = re.compile(
    rf"(?i)({_TIME})\s*(?:-|\u2013|\u2014|to)\s*({_TIME})\s*(?:{re.escape(EXTRA_MARK)})?\s*(.*)",
    re.DOTALL,
)

_Edits = dict[tuple[str, date], Post | None]


@dataclass(frozen=True)
class EditedRota:
    situation: Situation
    lines: Lines
    faults: list[Fault]  # that the edits bring

    def edition(self, run_id: str) -> Edition:
        return edition_of(self.situation, self.lines, run_id)


def read_grid(project: Project, path: Path) -> EditedRota:
    """People and weeks that the grid leaves out stay as they are."""
    with connect(project.warehouse) as db:
        situation = load_situation(db, project, as_published=True)
    with open_tables(path, small_tables.spellings(_COLUMNS), str(path)) as tables:
        columns = [small_tables.find_columns(table, _COLUMNS) for table in tables]
        fitting = [n for n, own in enumerate(columns) if own.keys() >= set(_NEEDED)]
        if not (fitting := [n for n in fitting if tables[n].find("line") is None]):
            raise InputError(
                'it has no grid with the columns "Week of", "Name" and the seven weekdays. Edit '
                "the "
                "Rota sheet of plan.xlsx, and save it under another name."
            )
        rows = list(small_tables.rows_of(tables[fitting[0]], columns[fitting[0]]))
        rows = with_iso_dates(rows, ["week"], (project.settings.staff or Staff()).date_format)
        edits: _Edits = {}
        seen: dict[tuple[str, date], int] = {}
        for line, cells in rows:
            with small_tables.on_line(line):
                person = find_person(cells["name"], situation.people)
                week = _week(situation, cells)
                if seen.setdefault((person.name, week), line) != line:
                    raise InputError(
                        f'"{person.name}" has this week on line {seen[person.name, week]} too. '
                        "Keep one."
                    )
                edits |= _edits(situation, person, week, cells)
    return _applied(situation, edits)


def _week(situation: Situation, cells: dict[str, str]) -> date:
    current = situation.stored.summary["edition"]
    if "edition" in cells and small_tables.read_number(cells["edition"], "edition") != current:
        raise InputError(
            f"it is from edition {cells['edition']} of the rota, which is now at {current}, so it "
            "would "
            "undo later changes. Edit the new plan.xlsx; or to insist, delete the column Edition."
        )
    week = date.fromisoformat(cells["week"])
    weeks = days_from(situation.first_day - timedelta(weeks=1), situation.stop)[::7]
    if week not in weeks or not any(week in own for own in situation.stored.weeks.values()):
        raise InputError(
            f"{week} does not begin a week of the rota, which runs from {situation.first_day} to "
            f"{situation.stop - timedelta(1)}. Correct or delete the row."
        )
    return week


def _edits(situation: Situation, person: Person, week: date, cells: dict[str, str]) -> _Edits:
    found: _Edits = {}
    for day in days_from(week, week + timedelta(7)):
        weekday, had = WEEKDAYS[day.weekday()], situation.stored.lines.get(person.name, {}).get(day)
        text = cells.get(weekday, NOTHING[0])
        if text.lower() == AWAY_WORD and had and not person.is_away(day):
            raise InputError(
                f"{weekday} says {AWAY_WORD}. Put leave in its file, or use --absent; or write off."
            )
        shift = (
            None if text.lower() in (*NOTHING, AWAY_WORD) else _shift(situation, person, day, text)
        )
        if shift != (had and had.shift):
            found[person.name, day] = shift and _post(situation, *shift)
    return found


def _shift(
    situation: Situation, person: Person, day: date, text: str
) -> tuple[datetime, datetime, str]:
    if not (cell := _CELL.fullmatch(text)):
        raise InputError(
            f"the cell under {WEEKDAYS[day.weekday()]} is no shift. Write it like 07:00-15:00, or "
            "off."
        )
    first, last = small_tables.read_time(cell[1]) % DAY_MINUTES, small_tables.read_time(cell[2])
    start = datetime.combine(day, time()) + timedelta(minutes=first)
    end = start + timedelta(minutes=(last - first) % DAY_MINUTES or DAY_MINUTES)
    queues = situation.queues
    if cell[3]:
        return start, end, match_queue(cell[3], queues)
    if len(own := [queue for queue in queues if person.serves(queue)] or queues) > 1:
        raise InputError(f'"{text}" names no queue. Write it like "{text} {own[0]}".')
    return start, end, own[0]


def _post(situation: Situation, start: datetime, end: datetime, queue: str) -> Post:
    """As an extra shift. `_applied` gives it a standing place if one is free."""
    if alike := [
        post for post in situation.published + situation.wanted if post.shift == (start, end, queue)
    ]:
        return replace(alike[0], is_extra=True)
    source = situation.project.settings.calls.get(source_of(queue)) or situation.project.settings
    breaks = usual_breaks(source.shifts, (end - start) // timedelta(minutes=1))
    lengths = [sum(n for _, n, paid in breaks if not (paid and unpaid)) for unpaid in (False, True)]
    return dated_posts(
        [(start, end, queue, True, lengths[0], lengths[1])], situation.project.timezone
    )[0]


def _applied(situation: Situation, edits: _Edits) -> EditedRota:
    situation = replace(situation, earliest=min((day for _, day in edits), default=date.max))
    stored = situation.stored
    whole = {name: dict(line) for name, line in stored.lines.items()}
    pins = {name: set(own) for name, own in stored.pins.items()}
    for name, day in edits:
        whole.setdefault(name, {}).pop(day, None)
        pins.setdefault(name, set()).add(day)
    free, usual = (
        open_places(situation.published, whole),
        {own.shift for own in situation.published},
    )
    for (name, day), post in sorted(edits.items()):
        had = stored.lines.get(name, {}).get(day)
        if not post:
            continue
        standing = replace(post, is_extra=False)
        # Their own shift with other hours, such as overtime, still fills its place.
        longer = post.most_alike([had]) if had and post.shift not in usual else None
        place = longer or (standing if free[standing] > 0 else post)
        whole[name][day] = post if place.is_extra else standing
        free -= Counter([place])
    edited = replace(stored, lines=whole, pins=pins, open=free)
    after = replace(situation, stored=edited, replaced=stored, earliest=situation.first)
    return EditedRota(after, _coming(after), sorted(_faults(after) - _faults(situation)))


def _coming(situation: Situation) -> Lines:
    return {
        person.name: {
            day: post
            for day, post in situation.lines.get(person.name, {}).items()
            if day >= situation.present
        }
        for person in situation.people
    }


def _faults(situation: Situation) -> set[Fault]:
    lines = _coming(situation)
    return {
        own
        for brief in situation.briefs()
        for person in brief.people
        for own in Checker(brief, person).faults(lines[person.name])
    }
