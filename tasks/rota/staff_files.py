"""Reads the staff list, leave, requests and past shifts. The kind of leave is never read."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

from tasks.ingest.reader import small_tables
from tasks.ingest.station_file import read_stations, station_called
from tasks.project import Project, match_queue, source_of
from tasks.roster.rules import rules_for
from tasks.roster.words import first_few
from tasks.rota.local_posts import LocalPost
from tasks.rota.names import Directory, id_key, name_key, name_with_id, tidy_name
from tasks.rota.roles import read_team, require_every_seat, with_roles
from tasks.rota.staff_tables import (
    LEAVE_FILE,
    REQUEST_FILE,
    WORKED_FILE,
    Cells,
    FileKind,
    Rows,
    open_staff_table,
    staff_list_of,
)
from tasks.rota.worked import add_to_line, read_worked_shift, with_worked
from watchbill.errors import InputError, suggest
from watchbill.rota.people import OFF_WISH, Person, days_from
from watchbill.settings.staff import Staff
from watchbill.stations.places import Station
from watchbill.week import DAY_MINUTES

USUAL_LEAVE = "leave.csv"
_ANY = ("any", "all", "*")
_LONGEST_LEAVE = timedelta(days=3660)
_MAX_PEOPLE, _MAX_DAYS_OF_LEAVE = 5_000, 2_000_000
_YES = re.compile(r"(?i)y(es)?|true|1|x")
_NO = re.compile(r"(?i)no?|false|0")
_GRANTED = re.compile(
    r"(?i)(auto.?)?approved|accepted|authori[sz]ed|granted|confirmed|booked|taken|completed|ok"
)
_REFUSED = re.compile(
    r"(?i)(not |un)(approved|granted|authori[sz]ed)"
    r"|(rejected|declined|denied|refused|disapproved|cancell?ed|withdrawn|revoked|deleted)\b.*"
)


@dataclass
class FileContent:
    """What a staff file said, as far as is needed to notice that it has lost rows."""

    setting: str  # its key under [staff]
    file: str
    rows: int
    # The names and days that it speaks of. On the staff list, the day is the person's last.
    entries: set[tuple[str, date]] = field(default_factory=set)


@dataclass(frozen=True)
class StaffFiles:
    """All that the files of [staff] say."""

    people: list[Person]  # in the order of their names, so that sorting a file changes no rota
    contents: list[FileContent]
    notes: list[str]  # on each file, column or row that is not used

    def in_words(self) -> str:
        """Counts the people, hours, days of leave and requests, and any shifts already worked."""
        text = (
            f"The staff list has {len(self.people):,} names and "
            f"{sum(person.weekly_hours for person in self.people):,g} hours a week. "
            f"Days of leave: {sum(len(person.leave) for person in self.people):,}. "
            f"Requests: {sum(len(person.requests) for person in self.people):,}."
        )
        if worked := sum(len(person.worked) for person in self.people):
            text += f" Shifts worked before the rota: {worked:,}."
        return text


def read_staff(project: Project, queues: Collection[str]) -> StaffFiles:
    """Everyone on the staff list, with their leave, requests and shifts before the rota."""
    staff = project.settings.staff or Staff()
    leave_files = staff.leave
    if "leave" not in staff.model_fields_set and (project.root / USUAL_LEAVE).exists():
        leave_files = (USUAL_LEAVE,)
    reading = _StaffReading(project)
    reading.read_staff_lists(staff.files, queues)
    _require_crews_and_teams(reading, queues)
    reading.add_leave(leave_files)
    reading.add_requests(staff.requests)
    reading.add_worked(staff.worked)
    people = sorted(reading.people.values(), key=lambda person: name_key(person.name))
    return StaffFiles(people, reading.contents, [*reading.notes, *_files_left_out(reading)])


class _StaffReading:
    """The people, contents and notes of the staff files that have been read so far."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.people: dict[str, Person] = {}  # by name
        self.contents: list[FileContent] = []
        self.notes: list[str] = []

    def read_staff_lists(self, files: Iterable[str], queues: Collection[str]) -> None:
        """Reads the people, of whom two may share a name only if each has an id."""
        listed: list[tuple[Person, FileContent]] = []
        first_seen: dict[tuple[str, str], tuple[Person, str]] = {}
        for file in files:
            with self._open(file, staff_list_of(self.project)) as (rows, content):
                if not rows:
                    raise InputError("it has no rows. Give it one for each person.")
                if len(listed) + len(rows) > _MAX_PEOPLE:
                    raise InputError(
                        f"it takes the staff list to {len(listed) + len(rows):,} people, over the "
                        f"limit of {_MAX_PEOPLE:,}. List only those who work these queues, or give "
                        "each region a project of its own."
                    )
                for line, cells in rows:
                    with small_tables.on_line(line):
                        person = self._in_crew_and_team(_read_person(cells, queues), cells, queues)
                        _refuse_repeat(person, f"line {line} of {file}", first_seen)
                        listed.append((person, content))
        uses = Counter(name_key(person.name) for person, _ in listed)
        for person, content in listed:
            if person.staff_id and uses[name_key(person.name)] > 1:
                person = replace(person, name=name_with_id(person.name, person.staff_id))
            self.people[person.name] = person
            content.entries.add((person.name, person.last_day))
        if len({name_key(name) for name in self.people}) < len(listed):
            raise InputError(
                "One name on the staff list is the same as another person's name with their id "
                "in brackets. Change one of the two."
            )

    @cached_property
    def _stations(self) -> tuple[Station, ...]:
        return read_stations(self.project)[0]

    def _in_crew_and_team(self, person: Person, cells: Cells, queues: Collection[str]) -> Person:
        """The person with the seats that their row's roles allow, and with its station and team."""
        project, staff = self.project, self.project.settings.staff
        person, note = with_roles(project, person, cells.get("roles", ""), queues)
        if note and note not in self.notes:
            self.notes.append(note)
        if "station" in cells:
            person = replace(person, station=station_called(cells["station"], self._stations).name)
        if not (staff and staff.cycle and "team" in cells):
            return person
        from tasks.rota.cycles import require_member_can_work  # slow to load

        person = replace(person, team=read_team(staff.cycle.teams, cells["team"]))
        served = [queue for queue in queues if person.serves(queue)]
        if len(served) > 1:
            raise InputError(
                f"a team's member works in one queue. Under queue, give one of {', '.join(served)}."
            )
        for queue in served:
            require_member_can_work(project, staff.cycle, person, queue)
        return person

    def add_leave(self, files: Iterable[str]) -> None:
        """Adds to each person the days of leave in these files, unless it was refused."""
        days_of_leave = 0
        for file in files:
            with self._open(file, LEAVE_FILE) as (rows, content):
                for line, cells, name in self._named(file, self._not_refused(file, rows)):
                    with small_tables.on_line(line):
                        person, days = self.people[name], _read_leave(cells)
                        days_of_leave += len(days)
                        if days_of_leave > _MAX_DAYS_OF_LEAVE:
                            raise InputError(
                                f"the leave up to here is over the limit of {_MAX_DAYS_OF_LEAVE:,} "
                                "days. Check its dates, or leave out past years."
                            )
                    self.people[name] = replace(person, leave=person.leave | days)
                    content.entries.update((name, day) for day in days)

    def add_requests(self, files: Iterable[str]) -> None:
        """Adds to each person their requests in these files, for days off or kinds of shift."""
        sources = self.project.settings.calls.values()
        kinds = {kind for source in sources for kind in rules_for(source.roster, {}).kinds}
        wishes = sorted(kinds | {OFF_WISH})
        for file in files:
            with self._open(file, REQUEST_FILE) as (rows, content):
                for line, cells, name in self._named(file, self._not_refused(file, rows)):
                    with small_tables.on_line(line):
                        person, request = self.people[name], _read_request(cells, wishes)
                    self.people[name] = replace(person, requests={**person.requests, **request})
                    content.entries.update((name, day) for day, _ in request)

    def add_worked(self, files: Iterable[str]) -> None:
        """Adds to each person the shifts that these files say they worked before the rota."""
        lines: dict[str, list[LocalPost]] = {}
        for file in files:
            with self._open(file, WORKED_FILE) as (rows, content):
                for line, cells, name in self._named(file, rows):
                    with small_tables.on_line(line):
                        shift = read_worked_shift(self.project, self.people[name], cells)
                        add_to_line(lines.setdefault(name, []), shift)
                    content.entries.add((name, shift.start.date()))
        self.people = with_worked(self.project, self.people, lines)

    @contextmanager
    def _open(self, file: str, kind: FileKind) -> Iterator[tuple[Rows, FileContent]]:
        """Gives a file's rows, and its content to fill in. An InputError meanwhile names it."""
        with open_staff_table(self.project, file, kind) as table:
            if table.unread:
                self.notes.append(f"{file}: these columns are not read: {', '.join(table.unread)}.")
            self.contents.append(FileContent(kind.setting, file, len(table.rows)))
            yield table.rows, self.contents[-1]

    def _not_refused(self, file: str, rows: Rows) -> Rows:
        """The rows that were neither rejected nor cancelled. One that is undecided counts."""
        kept, undecided = [], []
        for line, cells in rows:
            status = cells.get("status", "")
            is_cancelled = not _NO.fullmatch(cells.get("cancelled", "no"))  # it may hold a date
            if is_cancelled or _NO.fullmatch(status) or _REFUSED.fullmatch(status):
                continue
            kept.append((line, cells))
            if status and not (_GRANTED.fullmatch(status) or _YES.fullmatch(status)):
                undecided.append(str(line))
        if refused := len(rows) - len(kept):
            self.notes.append(f"{file}: rows left out as rejected or cancelled: {refused:,}.")
        if undecided:  # its words are not quoted, as they may tell why someone is away
            self.notes.append(
                f"{file}: a row whose status is not approved, rejected or cancelled counts as "
                f"approved. See line {first_few(undecided, ', ')}."
            )
        return kept

    def _named(self, file: str, rows: Rows) -> Iterator[tuple[int, Cells, str]]:
        """Each row, with the name of the person whom its id or its name means."""
        directory = Directory(self.people.values())
        has_staff_ids = _ids_are_the_staff_lists(rows, directory)
        if not has_staff_ids and any("id" in cells for _, cells in rows):
            self.notes.append(f"{file}: its ids are not the staff list's, so they are not read.")
        for line, cells in rows:
            with small_tables.on_line(line):
                if has_staff_ids and "id" in cells:
                    person = _person_with_id(cells, directory)
                else:
                    person = directory.find(cells["name"])
            yield line, cells, person.name


def _require_crews_and_teams(reading: _StaffReading, queues: Collection[str]) -> None:
    """Raises InputError if a seat or the cycle has nobody, or the cycle breaks a rule."""
    project, people = reading.project, reading.people.values()
    require_every_seat(project, people, queues)
    if not (cycle := (project.settings.staff or Staff()).cycle):
        return
    from tasks.rota.cycles import require_lawful_cycle  # slow to load

    members = [person for person in people if person.team]
    if not members:
        raise InputError(
            "[staff] has a cycle, but nobody is in a team. Give the staff list a column team, with "
            f"one of {', '.join(cycle.teams)} for each member."
        )
    if empty := [team for team in cycle.teams if all(person.team != team for person in members)]:
        reading.notes.append(f"These teams of the cycle have no members: {', '.join(empty)}.")
    served = {
        project.source_for(queue) for queue in queues for person in members if person.serves(queue)
    }
    require_lawful_cycle(project, cycle, served)


def _files_left_out(reading: _StaffReading) -> Iterator[str]:
    """A note for each file that is named like a staff file, where no such file is read."""
    for setting in ("leave", "requests", "worked"):
        if not any(content.setting == setting for content in reading.contents):
            for path in sorted(reading.project.root.iterdir()):
                if re.fullmatch(rf"(?i){setting}\.(csv|xlsx?|ods)", path.name):
                    line = f'{setting} = "{path.name}"'
                    yield f"{path.name} is not read. To use it, put {line} under [staff]."


def _refuse_repeat(
    person: Person, place: str, first_seen: dict[tuple[str, str], tuple[Person, str]]
) -> None:
    """Raises InputError if an earlier row has this id, or this name without both having an id."""
    if person.staff_id:
        earlier, where = first_seen.setdefault(("id", id_key(person.staff_id)), (person, place))
        if earlier is not person:
            raise InputError(f'the id "{person.staff_id}" is also on {where}. Give each their own.')
    earlier, where = first_seen.setdefault(("name", name_key(person.name)), (person, place))
    if earlier is not person and not (earlier.staff_id and person.staff_id):
        raise InputError(
            f'"{person.name}" is also on {where}. Keep one row, or if they are two people, give '
            "each an id."
        )


def _ids_are_the_staff_lists(rows: Rows, directory: Directory) -> bool:
    """Whether a file's ids are people's, as a personnel system may number the requests instead.

    They are taken to be, unless most rows with both have an id that is not the named person's.
    """
    agreeing = differing = 0
    for _, cells in rows:
        if "id" in cells and (person := directory.named(cells.get("name", ""))):
            if person is directory.with_id(cells["id"]):
                agreeing += 1
            else:
                differing += 1
    return agreeing >= differing


def _person_with_id(cells: Cells, directory: Directory) -> Person:
    """The person with a row's id. Its name may be one that they no longer have."""
    person, named = directory.with_id(cells["id"]), directory.named(cells.get("name", ""))
    if named and person is not named:
        raise InputError(f'"{named.name}" does not have the id "{cells["id"]}". Correct either.')
    if not person:
        raise InputError(f'nobody on the staff list has the id "{cells["id"]}". Correct it.')
    return person


def _read_person(row: Cells, queues: Collection[str]) -> Person:
    """The person in a row of the staff list. A cell that says "any" is as good as empty."""
    cells = {
        column: text for column, text in row.items() if column == "name" or text.lower() not in _ANY
    }
    name = tidy_name(cells["name"])
    first_day = date.fromisoformat(cells["from"]) if "from" in cells else date.min
    last_day = date.fromisoformat(cells["to"]) if "to" in cells else date.max
    if last_day < first_day:
        raise InputError(
            f"they leave on {last_day}, before they join on {first_day}. Correct from or to."
        )
    max_nights = None
    if "max_nights" in cells:
        max_nights = int(small_tables.read_number(cells["max_nights"], "max_nights"))
    windows = re.split(r"\s*[;,]\s*", cells["hours"]) if "hours" in cells else []
    return Person(
        name=name,
        weekly_hours=_read_hours(cells["weekly_hours"], "weekly_hours"),
        queues=_read_queues(cells["queue"], queues) if "queue" in cells else None,
        first_day=first_day,
        last_day=last_day,
        weekdays=frozenset(small_tables.read_days(cells.get("days", "daily"))),
        hours=tuple(map(_read_window, windows)),
        max_nights=max_nights,
        max_weekly_hours=_read_max_weekly_hours(cells),
        staff_id=tidy_name(cells["id"]) if "id" in cells else None,
    )


def _read_max_weekly_hours(cells: Cells) -> float | None:
    """A person's limit on hours, if any. A limit of 0 is kept just above it, as 0 means none."""
    if "max_weekly_hours" not in cells:
        return None
    return max(_read_hours(cells["max_weekly_hours"], "max_weekly_hours"), 1e-6)


def _read_hours(text: str, column: str) -> float:
    """Hours a week, from "37.5", "37:30" or "37.5 hours". One or less is taken for a slip."""
    if clock := re.fullmatch(r"(?P<hours>\d{1,3})[:h](?P<minutes>[0-5]\d)(?::00)?", text):
        hours = int(clock["hours"]) + int(clock["minutes"]) / 60
    else:
        hours = small_tables.read_number(re.sub(r"(?i)\s*h(ours?|rs?)?$", "", text), column)
    if hours > 168 or 0 < hours <= 1:
        raise InputError(f"its {column} is {hours:g}. Give the hours in one week, such as 37.5.")
    return hours


def _read_queues(text: str, queues: Collection[str]) -> frozenset[str]:
    """The queues that a cell names. A source's name stands for all the queues it is split into."""

    def named_by(name: str) -> list[str]:
        of_source = [queue for queue in queues if source_of(queue).casefold() == name.casefold()]
        return of_source or [match_queue(name, queues)]

    try:  # one queue's name may itself hold a separator
        return frozenset(named_by(text))
    except InputError:
        names = [name for name in re.split(r"\s*[;,|]\s*", text) if name]
        return frozenset(queue for name in names for queue in named_by(name))


def _read_window(text: str) -> tuple[int, int]:
    """The start and the length, in minutes, of a range of hours such as "06:00-22:00"."""
    ends = small_tables.split_range(text)
    if len(ends) != 2:
        raise InputError(
            f'"{text}" under hours is not a range of hours. Write when they can work, like '
            "06:00-22:00."
        )
    first, last = map(small_tables.read_time, ends)
    if last < first <= DAY_MINUTES // 2 and re.fullmatch(r"[1-9]([:.]\d\d)?", ends[1]):
        raise InputError(
            f'"{text}" under hours could end by day or by night. Write it like 09:00-17:00.'
        )
    return first % DAY_MINUTES, (last - first) % DAY_MINUTES or DAY_MINUTES


def _read_leave(cells: Cells) -> set[date]:
    """The days of one spell of leave, both ends included, and up to ten years of them."""
    first, last = date.fromisoformat(cells["from"]), date.fromisoformat(cells["to"])
    if last < first:
        raise InputError(
            f"the leave ends on {last}, before it starts on {first}. Correct from or to."
        )
    return set(days_from(first, min(last, first + _LONGEST_LEAVE) + timedelta(1)))


def _read_request(cells: Cells, wishes: list[str]) -> dict[tuple[date, str], float]:
    """A row's day and wish, which is one of `wishes`, with its weight. Empty if that is 0."""
    wish = next((wish for wish in wishes if wish.casefold() == cells["wants"].casefold()), None)
    if not wish:
        raise InputError(
            f'"{cells["wants"]}" is neither off nor a kind of shift. '
            f"{suggest(cells['wants'], wishes)}"
        )
    weight = small_tables.read_number(cells.get("weight", "1"), "weight")
    return {(date.fromisoformat(cells["day"]), wish): weight} if weight else {}
