"""Reads the staff list, leave and requests. The kind of leave is never read."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from difflib import get_close_matches
from typing import NamedTuple

import polars as pl

from tasks.ingest.reader import FileTable, open_tables, small_tables
from tasks.ingest.reader.nulls import DOUBTFUL_NULLS
from tasks.ingest.timestamps import ORDERS, order_in, parse_stamps
from tasks.project import Project, match_queue, source_of
from tasks.roster.rules import rules_for
from watchbill.errors import InputError, suggest
from watchbill.rota.people import OFF_WISH, Person, days_from
from watchbill.settings.staff import Staff
from watchbill.week import DAY_MINUTES

NAME = (
    "name",
    "person",
    "employee",
    "full name",
    "employee name",
    "staff name",
    "officer",
    "agent",
)
_STAFF = {
    "name": NAME,
    "weekly_hours": (
        "weekly hours",
        "hours per week",
        "hours a week",
        "contracted hours",
        "contract hours",
    ),
    "queue": ("queue", "queues"),
    "from": ("from", "start date", "joined", "joins"),
    "to": ("to", "end date", "left", "leaves"),
    "days": ("days", "available days"),
    "hours": ("hours", "available hours"),
    "max_nights": ("max nights",),
    "max_weekly_hours": ("max weekly hours",),
}
_LEAVE = {
    "name": NAME,
    "from": ("from", "first day", "start", "start date", "date from"),
    "to": ("to", "last day", "end", "end date", "date to", "until"),
}
_REQUESTS = {
    "name": NAME,
    "day": ("day", "date"),
    "wants": ("wants", "request"),
    "weight": ("weight",),
}
_DATES = ("from", "to", "day")
_USUAL_LEAVE = "leave.csv"
_NO_END = re.compile(r"\b(9999|4712|2999)\b")  # as personnel systems write it
# Headings on a staff list that are not read, with what each probably means.
_MISTAKEN_FOR = {
    "nights": "max_nights",
    "night limit": "max_nights",
    "availability": "days or hours",
}
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_ANY = ("any", "all", "*")
_LONGEST_LEAVE = timedelta(days=3660)
_MAX_PEOPLE, _MAX_DAYS_OF_LEAVE = 5_000, 2_000_000

Cells = dict[str, str]  # a row's filled cells, by column
Rows = list[tuple[int, Cells]]  # each with its line in the file
_People = dict[str, Person]  # by name_key


class _FileKind(NamedTuple):
    """One of the three kinds of file that [staff] names."""

    setting: str  # its key under [staff]
    headings: small_tables.Names  # by column, the headings that it may have
    needed: tuple[str, ...]


_STAFF_LIST = _FileKind("files", _STAFF, ("name", "weekly_hours"))
_LEAVE_FILE = _FileKind("leave", _LEAVE, ("name", "from", "to"))
_REQUEST_FILE = _FileKind("requests", _REQUESTS, ("name", "day", "wants"))


def name_key(name: str) -> str:
    """The form in which names are compared, so that case and spacing do not count."""
    return _tidy_name(name).casefold()


def by_name_key(people: Iterable[Person]) -> _People:
    return {name_key(person.name): person for person in people}


def find_person(name: str, people: Mapping[str, Person]) -> Person:
    """The person with this name, among people by `name_key`. Raises InputError if there is none."""
    if person := people.get(name_key(name)):
        return person
    names = [person.name for person in people.values()]
    cure = suggest(name, names) if _is_near(name, names) else "Add them to it, or correct the name."
    raise InputError(f'"{name}" is not on the staff list. {cure}')


def read_people(project: Project, queues: Collection[str]) -> list[Person]:
    """Everyone on the staff list, with their leave and requests.

    They come in the order of their names, so that sorting a file changes no rota.
    """
    staff = project.settings.staff or Staff()
    people = _read_staff_lists(project, staff.files, queues)
    leave_files = staff.leave
    if "leave" not in staff.model_fields_set and (project.root / _USUAL_LEAVE).exists():
        leave_files = (_USUAL_LEAVE,)
    _add_leave(project, leave_files, people)
    _add_requests(project, staff.requests, people)
    return [people[key] for key in sorted(people)]


def staff_in_words(project: Project, queues: Collection[str]) -> str:
    """Reads the staff files, and counts their people, hours, days of leave and requests."""
    people = read_people(project, queues)
    return (
        f"The staff list has {len(people):,} names and "
        f"{sum(person.weekly_hours for person in people):,g} hours a week. "
        f"Days of leave: {sum(len(person.leave) for person in people):,}. "
        f"Requests: {sum(len(person.requests) for person in people):,}."
    )


def with_iso_dates(rows: Rows, columns: Collection[str], date_format: str | None) -> Rows:
    """Rewrites the cells of these columns in place as ISO dates, and gives the rows.

    All are read in one order of day, month and year: that of `date_format`, or else the one that
    fits them all. No message quotes a cell that is no date, as it may be a reason for leave.
    """
    dated = [(line, cells, column) for line, cells in rows for column in columns if column in cells]
    texts = pl.Series([cells[column] for _, cells, column in dated], dtype=pl.String)
    texts = texts.str.replace(r"^(\d{4}-\d\d-\d\d)[T ].*", "$1")  # an offset must not move the day
    days_by_order = {}
    for order in [order_in(date_format)] if date_format else ORDERS:
        stamps = parse_stamps(texts, order, date_format)
        days_by_order[order] = stamps["local"].fill_null(stamps["utc"]).dt.date().to_list()
    days = min(days_by_order.values(), key=lambda days: days.count(None))
    if None in days:
        line, _, column = dated[days.index(None)]
        raise InputError(f"line {line}: its {column} is not a date. Write it like 2025-03-31.")
    month_first = days_by_order.get("mdy", days)
    if None not in month_first:
        for (line, cells, column), day, other_day in zip(dated, days, month_first, strict=True):
            if day != other_day:
                raise InputError(
                    f'line {line}: "{cells[column]}" could have the day or the month first, and no '
                    'row decides. Set date_format = "%d/%m/%Y" or "%m/%d/%Y" under [staff].'
                )
    for (_, cells, column), day in zip(dated, days, strict=True):
        cells[column] = day.isoformat()
    return rows


def _tidy_name(name: str) -> str:
    """The name with single spaces, and its accents in one Unicode form."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def _is_near(name: str, names: Iterable[str]) -> bool:
    """Whether one of `names` is spelt nearly like `name`, or differs only in leading zeros."""
    name, names = name.casefold(), [other.casefold() for other in names]
    without_zeros = {_LEADING_ZEROS.sub("", other) for other in names}
    return _LEADING_ZEROS.sub("", name) in without_zeros or bool(get_close_matches(name, names, 1))


def _read_staff_lists(project: Project, files: Iterable[str], queues: Collection[str]) -> _People:
    """The people in these files, without leave or requests. A name may be there only once."""
    people: _People = {}
    first_seen: dict[str, str] = {}
    for file in files:
        with _open_rows(project, file, _STAFF_LIST) as rows:
            if not rows:
                raise InputError("it has no rows. Give it one for each person.")
            if len(people) + len(rows) > _MAX_PEOPLE:
                raise InputError(
                    f"it takes the staff list to {len(people) + len(rows):,} people, over the "
                    f"limit of {_MAX_PEOPLE:,}. List only those who work these queues, or give "
                    "each region a project of its own."
                )
            for line, cells in rows:
                with small_tables.on_line(line):
                    person = _read_person(cells, queues)
                    key = name_key(person.name)
                    if key in people:
                        raise InputError(
                            f'"{person.name}" is also on {first_seen[key]}. Keep one row, or tell '
                            "the two people apart."
                        )
                    people[key] = person
                    first_seen[key] = f"line {line} of {file}"
    return people


def _add_leave(project: Project, files: Iterable[str], people: _People) -> None:
    """Adds the leave in these files to the people whom it names."""
    days_of_leave = 0
    for file in files:
        with _open_rows(project, file, _LEAVE_FILE) as rows:
            for line, cells in rows:
                with small_tables.on_line(line):
                    person, days = find_person(cells["name"], people), _read_leave(cells)
                    days_of_leave += len(days)
                    if days_of_leave > _MAX_DAYS_OF_LEAVE:
                        raise InputError(
                            f"the leave up to here is over the limit of {_MAX_DAYS_OF_LEAVE:,} "
                            "days. Check its dates, or leave out past years."
                        )
                    people[name_key(person.name)] = replace(person, leave=person.leave | days)


def _add_requests(project: Project, files: Iterable[str], people: _People) -> None:
    """Adds the requests in these files to the people whom they name."""
    sources = project.settings.calls.values()
    kinds = {kind for source in sources for kind in rules_for(source.roster, {}).kinds}
    wishes = sorted(kinds | {OFF_WISH})
    for file in files:
        with _open_rows(project, file, _REQUEST_FILE) as rows:
            for line, cells in rows:
                with small_tables.on_line(line):
                    person = find_person(cells["name"], people)
                    requests = {**person.requests, **_read_request(cells, wishes)}
                    people[name_key(person.name)] = replace(person, requests=requests)


@contextmanager
def _open_rows(project: Project, file: str, kind: _FileKind) -> Iterator[Rows]:
    """Gives a staff file's rows, with ISO dates. An InputError raised meanwhile names the file.

    A sheet is named like people.xlsx#Leave. Without that, the one with the columns is found.
    """
    path, sheet = project.root / file, None
    if not path.exists() and "#" in file:
        book, _, sheet = file.rpartition("#")
        path = project.root / book
    if not path.is_file():
        raise InputError(
            f'There is no file "{file}". Make it, with the columns {", ".join(kind.needed)}; or '
            f"correct {kind.setting} under [staff]."
        )
    with open_tables(path, small_tables.spellings(kind.headings), file, sheet) as tables:
        table, columns = _choose_table(tables, kind)
        _refuse_misspelt(table, columns, kind)
        rows = [(line, _filled(cells)) for line, cells in small_tables.rows_of(table, columns)]
        staff = project.settings.staff or Staff()
        yield with_iso_dates(rows, _DATES, staff.date_format)


def _filled(cells: Cells) -> Cells:
    return {column: text for column, text in cells.items() if not _is_blank(column, text)}


def _is_blank(column: str, text: str) -> bool:
    """Whether a cell's text stands for no value, as "N/A" or an end in the year 9999 does."""
    if column == "to" and _NO_END.search(text):
        return True
    # "None" under max_nights could be no nights or no limit, and is refused later.
    if column == "name" or (column == "max_nights" and text.lower() == "none"):
        return False
    return text in DOUBTFUL_NULLS


def _choose_table(tables: list[FileTable], kind: _FileKind) -> tuple[FileTable, dict[str, int]]:
    """The one table of a file that has the needed columns, and where each known column is in it."""
    fitting, lacking = [], []
    for table in tables:
        columns = small_tables.find_columns(table, kind.headings)
        if missing := [column for column in kind.needed if column not in columns]:
            lacking.append(missing)
        else:
            fitting.append((table, columns))
    if not fitting:
        missing = min(lacking, key=len)
        raise InputError(f'there is no column "{missing[0]}". It needs {", ".join(kind.needed)}.')
    # A staff list has the columns of leave too: its joiners and leavers are not on holiday.
    if kind is _LEAVE_FILE:
        fitting = [(table, columns) for table, columns in fitting if not _is_staff_list(table)]
        if not fitting:
            raise InputError(
                "it has weekly_hours, and so is a staff list. Put leave in a table of its own."
            )
    if len(fitting) > 1:
        first, second, *_ = (table.sheet for table, _ in fitting)
        raise InputError(
            f'"{first}" and "{second}" in it both have the columns. Name one in {kind.setting} '
            f'under [staff], like "FILE#{first}".'
        )
    return fitting[0]


def _is_staff_list(table: FileTable) -> bool:
    return "weekly_hours" in small_tables.find_columns(table, _STAFF)


def _refuse_misspelt(table: FileTable, columns: Mapping[str, int], kind: _FileKind) -> None:
    """Raises InputError if a heading that is not read looks like a column that the table lacks.

    A limit under a misspelt heading would be no limit. `columns` has the places of those found.
    """
    # Names of up to four letters are too like other words.
    absent = {
        column.replace("_", " "): column
        for column in kind.headings
        if column not in columns and len(column) > 4
    }
    for place, heading in enumerate(table.header):
        if place in columns.values():
            continue
        words = " ".join(re.findall(r"[^\W_]+", heading.lower()))
        if near := get_close_matches(words, absent, n=1, cutoff=0.8):
            meant = absent[near[0]]
        elif kind is _STAFF_LIST and words in _MISTAKEN_FOR:
            meant = _MISTAKEN_FOR[words]
        else:
            continue
        raise InputError(
            f'its column "{heading}" is not read. Rename it to {meant}, or to something unlike it.'
        )


def _read_person(row: Cells, queues: Collection[str]) -> Person:
    """The person in a row of the staff list. A cell that says "any" is as good as empty."""
    cells = {
        column: text for column, text in row.items() if column == "name" or text.lower() not in _ANY
    }
    name = _tidy_name(cells["name"])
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
            f'"{text}" under hours is no range. Write when they can work, like 06:00-22:00.'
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
