"""Reads the staff list, leave and requests. The kind of leave is never read."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from difflib import get_close_matches

import polars as pl

from tasks.history.own_forecast import match_queue
from tasks.ingest.reader import FileTable, open_tables, small_tables
from tasks.ingest.reader.nulls import DOUBTFUL_NULLS
from tasks.ingest.timestamps import ORDERS, order_in, parse_stamps
from tasks.project import Project, source_of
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
_NEARLY = {"nights": "max_nights", "night limit": "max_nights", "availability": "days or hours"}
_ANY = ("any", "all", "*")
_LONGEST_LEAVE = timedelta(days=3660)
_MAX_PEOPLE, _MAX_DAYS_OF_LEAVE = 5_000, 2_000_000

Cells = dict[str, str]
Rows = list[tuple[int, Cells]]


def name_key(name: str) -> str:
    """Names match whatever their case and spacing."""
    return " ".join(unicodedata.normalize("NFC", name).split()).casefold()


def read_people(project: Project, queues: Collection[str]) -> list[Person]:
    """In the order of their names, so that sorting a file changes no rota."""
    staff = project.settings.staff or Staff()
    people: dict[str, Person] = {}
    first_seen: dict[str, str] = {}
    for file in staff.files:
        with _rows(project, file, "files", _STAFF, ("name", "weekly_hours")) as rows:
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
                    person = _person(cells, queues)
                    if (key := name_key(person.name)) in people:
                        raise InputError(
                            f'"{person.name}" is also on {first_seen[key]}. Keep one row, or tell '
                            "the two people apart."
                        )
                    people[key], first_seen[key] = person, f"line {line} of {file}"

    def named(cells: Cells) -> Person:
        return people.get(name_key(cells["name"])) or find_person(cells["name"], people.values())

    days_of_leave = 0
    usual = [_USUAL_LEAVE] * ("leave" not in staff.model_fields_set)
    for file in staff.leave or [own for own in usual if (project.root / own).exists()]:
        with _rows(project, file, "leave", _LEAVE, ("name", "from", "to")) as rows:
            for line, cells in rows:
                with small_tables.on_line(line):
                    person, days = named(cells), _leave(cells)
                    if (days_of_leave := days_of_leave + len(days)) > _MAX_DAYS_OF_LEAVE:
                        raise InputError(
                            f"the leave up to here is over the limit of {_MAX_DAYS_OF_LEAVE:,} "
                            "days. Check its dates, or leave out past years."
                        )
                    people[name_key(person.name)] = replace(person, leave=person.leave | days)
    sources = project.settings.calls.values()
    kinds = {kind for own in sources for kind in rules_for(own.roster, {}).kinds} | {OFF_WISH}
    for file in staff.requests:
        with _rows(project, file, "requests", _REQUESTS, ("name", "day", "wants")) as rows:
            for line, cells in rows:
                with small_tables.on_line(line):
                    person = named(cells)
                    requests = {**person.requests, **_request(cells, sorted(kinds))}
                    people[name_key(person.name)] = replace(person, requests=requests)
    return [people[key] for key in sorted(people)]


def staff_in_words(project: Project, queues: Collection[str]) -> str:
    people = read_people(project, queues)
    return (
        f"The staff list has {len(people):,} names and "
        f"{sum(own.weekly_hours for own in people):,g} hours a week. "
        f"Days of leave: {sum(len(own.leave) for own in people):,}. Requests: "
        f"{sum(len(own.requests) for own in people):,}."
    )


def find_person(name: str, people: Collection[Person]) -> Person:
    wanted = name_key(name)
    if person := next((own for own in people if name_key(own.name) == wanted), None):
        return person
    hint = suggest(name, [own.name for own in people])
    cure = hint if hint.startswith("Did") else "Add them to it, or correct the name."
    raise InputError(f'"{name}" is not on the staff list. {cure}')


def with_iso_dates(rows: Rows, keys: Collection[str], date_format: str | None) -> Rows:
    """No message quotes a cell that is no date, as it may be a reason for leave."""
    places = [(line, cells, key) for line, cells in rows for key in keys if key in cells]
    texts = pl.Series([cells[key] for _, cells, key in places], dtype=pl.String)
    texts = texts.str.replace(r"^(\d{4}-\d\d-\d\d)[T ].*", "$1")  # an offset must not move the day
    readings = {}
    for order in [order_in(date_format)] if date_format else ORDERS:
        stamps = parse_stamps(texts, order, date_format)
        readings[order] = stamps["local"].fill_null(stamps["utc"]).dt.date().to_list()
    best = min(readings.values(), key=lambda days: days.count(None))
    if None in best:
        line, _, key = places[best.index(None)]
        raise InputError(f"line {line}: its {key} is not a date. Write it like 2025-03-31.")
    other = readings.get("mdy", best)
    if None not in other and other != best:
        line, cells, key = next(at for at, a, b in zip(places, best, other, strict=True) if a != b)
        raise InputError(
            f'line {line}: "{cells[key]}" could have the day or the month first, and no row '
            'decides. Set date_format = "%d/%m/%Y" or "%m/%d/%Y" under [staff].'
        )
    for (_, cells, key), day in zip(places, best, strict=True):
        cells[key] = day.isoformat()
    return rows


@contextmanager
def _rows(
    project: Project, file: str, key: str, names: small_tables.Names, needed: tuple[str, ...]
) -> Iterator[Rows]:
    """A sheet is named like people.xlsx#Leave. Without that, the one with the columns is found."""
    path, sheet = project.root / file, None
    if not path.exists() and "#" in file:
        book, _, sheet = file.rpartition("#")
        path = project.root / book
    if not path.is_file():
        raise InputError(
            f'There is no file "{file}". Make it, with the columns {", ".join(needed)}; or correct '
            f"{key} under [staff]."
        )
    with open_tables(path, small_tables.spellings(names), file, sheet) as tables:
        table = _choose(tables, names, needed, key)
        places = small_tables.find_columns(table, names)
        _refuse_misspelt(table, names, places.values())
        rows = [
            (line, {k: v for k, v in cells.items() if not _is_blank(k, v)})
            for line, cells in small_tables.rows_of(table, places)
        ]
        staff = project.settings.staff or Staff()
        yield with_iso_dates(rows, _DATES, staff.date_format)


def _is_blank(key: str, text: str) -> bool:
    if key == "to" and _NO_END.search(text):
        return True
    # "None" under max_nights could be no nights or no limit, and is refused later.
    return (
        key != "name" and text in DOUBTFUL_NULLS and (key, text.lower()) != ("max_nights", "none")
    )


def _refuse_misspelt(table: FileTable, names: small_tables.Names, used: Collection[int]) -> None:
    """A limit under a heading that is not known would be no limit."""
    absent = {
        key.replace("_", " "): key
        for key in names
        if key not in small_tables.find_columns(table, names)
    }
    for title in (own for n, own in enumerate(table.header) if n not in used):
        plain = " ".join(re.findall(r"[^\W_]+", title.lower()))
        near = get_close_matches(plain, [own for own in absent if len(own) > 4], 1, 0.8)
        if meant := absent[near[0]] if near else _NEARLY.get(plain) if "days" in names else None:
            raise InputError(
                f'its column "{title}" is not read. Rename it to {meant}, or to something unlike '
                "it."
            )


def _choose(
    tables: list[FileTable], names: small_tables.Names, needed: tuple[str, ...], key: str
) -> FileTable:
    def lacks(table: FileTable) -> list[str]:
        return [own for own in needed if own not in small_tables.find_columns(table, names)]

    if not (fitting := [table for table in tables if not lacks(table)]):
        absent = min(map(lacks, tables), key=len)[0]
        raise InputError(f'there is no column "{absent}". It needs {", ".join(needed)}.')
    # A staff list has the columns of leave too: its joiners and leavers are not on holiday.
    if key == "leave":
        fitting = [
            own for own in fitting if "weekly_hours" not in small_tables.find_columns(own, _STAFF)
        ]
        if not fitting:
            raise InputError(
                "it has weekly_hours, and so is a staff list. Put leave in a table of its own."
            )
    if len(fitting) > 1:
        raise InputError(
            f'"{fitting[0].sheet}" and "{fitting[1].sheet}" in it both have the columns. Name one '
            f'in {key} under [staff], like "FILE#{fitting[0].sheet}".'
        )
    return fitting[0]


def _person(cells: Cells, queues: Collection[str]) -> Person:
    given = {key: text for key, text in cells.items() if key == "name" or text.lower() not in _ANY}
    name = " ".join(unicodedata.normalize("NFC", given["name"]).split())
    first, last = (
        date.fromisoformat(given[key]) if key in given else end
        for key, end in (("from", date.min), ("to", date.max))
    )
    if last < first:
        raise InputError(f"they leave on {last}, before they join on {first}. Correct from or to.")
    nights = (
        small_tables.read_number(given["max_nights"], "max_nights")
        if "max_nights" in given
        else None
    )
    return Person(
        name,
        _hours(given["weekly_hours"], "weekly_hours"),
        _queues(given["queue"], queues) if "queue" in given else None,
        first,
        last,
        frozenset(small_tables.read_days(given.get("days", "daily"))),
        tuple(map(_window, re.split(r"\s*[;,]\s*", given["hours"]))) if "hours" in given else (),
        None if nights is None else int(nights),
        max(_hours(given["max_weekly_hours"], "max_weekly_hours"), 1e-6)
        if "max_weekly_hours" in given
        else None,
    )


def _hours(text: str, column: str) -> float:
    if clock := re.fullmatch(r"(\d{1,3})[:h]([0-5]\d)(?::00)?", text):
        hours = int(clock[1]) + int(clock[2]) / 60
    else:
        hours = small_tables.read_number(re.sub(r"(?i)\s*h(ours?|rs?)?$", "", text), column)
    if hours > 168 or 0 < hours <= 1:
        raise InputError(f"its {column} is {hours:g}. Give the hours in one week, such as 37.5.")
    return hours


def _queues(text: str, queues: Collection[str]) -> frozenset[str]:
    """A source's name stands for all the queues that it is split into."""

    def named(part: str) -> list[str]:
        whole = [own for own in queues if source_of(own).casefold() == part.casefold()]
        return whole or [match_queue(part, queues)]

    try:
        return frozenset(named(text))
    except InputError:
        return frozenset(
            own for part in re.split(r"\s*[;,|]\s*", text) if part for own in named(part)
        )


def _window(text: str) -> tuple[int, int]:
    if len(ends := small_tables.split_range(text)) != 2:
        raise InputError(
            f'"{text}" under hours is no range. Write when they can work, like 06:00-22:00.'
        )
    first, last = map(small_tables.read_time, ends)
    if last < first <= DAY_MINUTES // 2 and re.fullmatch(r"[1-9]([:.]\d\d)?", ends[1]):
        raise InputError(
            f'"{text}" under hours could end by day or by night. Write it like 09:00-17:00.'
        )
    return first % DAY_MINUTES, (last - first) % DAY_MINUTES or DAY_MINUTES


def _leave(cells: Cells) -> set[date]:
    first, last = date.fromisoformat(cells["from"]), date.fromisoformat(cells["to"])
    if last < first:
        raise InputError(
            f"the leave ends on {last}, before it starts on {first}. Correct from or to."
        )
    return set(days_from(first, min(last, first + _LONGEST_LEAVE) + timedelta(1)))


def _request(cells: Cells, kinds: list[str]) -> dict[tuple[date, str], float]:
    wish = next((kind for kind in kinds if kind.casefold() == cells["wants"].casefold()), None)
    if not wish:
        raise InputError(
            f'"{cells["wants"]}" is neither off nor a kind of shift. '
            f"{suggest(cells['wants'], kinds)}"
        )
    weight = small_tables.read_number(cells.get("weight", "1"), "weight")
    return {(date.fromisoformat(cells["day"]), wish): weight} if weight else {}
