"""Opens the files that [staff] names, and gives their rows as text."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from difflib import get_close_matches
from typing import NamedTuple

import polars as pl

from tasks.ingest.reader import FileTable, open_tables, small_tables
from tasks.ingest.reader.nulls import DOUBTFUL_NULLS
from tasks.ingest.timestamps import ORDERS, order_in, parse_days, parse_stamps
from tasks.project import Project
from watchbill.errors import InputError
from watchbill.settings.staff import Staff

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
ID = (
    *("employee id", "staff id", "person id", "employee number", "employee no"),
    *("staff number", "staff no", "payroll number", "id"),
)
_DECISION = {
    "status": (
        *("approval status", "approval", "approved", "decision", "request status"),
        *("leave status", "status", "state"),
    ),
    "cancelled": ("cancelled", "canceled", "rejected", "withdrawn"),
}
_STAFF = {
    "name": NAME,
    "id": ID,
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
# Read only with [crew], a cycle or [stations]. Without those, such a column may mean anything.
_ROLES = {"roles": ("roles", "role", "qualifications", "rank", "grade")}
_TEAM = {"team": ("team", "platoon", "watch", "squad")}
_STATION = {"station": ("station", "home station", "base")}
_LEAVE = {
    "name": NAME,
    "id": ID,
    "from": ("from", "first day", "start", "start date", "date from", "from date"),
    "to": ("to", "last day", "end", "end date", "date to", "until", "to date"),
    **_DECISION,
}
_REQUESTS = {
    "name": NAME,
    "id": ID,
    "day": ("day", "date"),
    "wants": ("wants", "request"),
    "weight": ("weight",),
    **_DECISION,
}
_WORKED = {
    "name": NAME,
    "id": ID,
    "shift_start": ("shift start", "start", "start time", "from"),
    "shift_end": ("shift end", "end", "end time", "finish", "to"),
    "paid_hours": ("paid hours",),
}
_DATES, _TIMES = ("from", "to", "day"), ("shift_start", "shift_end")
_EXAMPLE = "2025-03-31 07:00"
# The manual says that such a column is never read, so there is no need to say it each time.
_KIND_OF_LEAVE = re.compile(r"(?i)((leave|absence)[ _])?(kind|type|reason)( of leave)?")
_NO_END = re.compile(r"\b(9999|4712|2999)\b")  # as personnel systems write it
# Headings on a staff list that are not read, with what each probably means.
_MISTAKEN_FOR = {
    "nights": "max_nights",
    "night limit": "max_nights",
    "availability": "days or hours",
}

Cells = dict[str, str]  # a row's filled cells, by column
Rows = list[tuple[int, Cells]]  # each with its line in the file


class FileKind(NamedTuple):
    """One of the kinds of file that [staff] names."""

    setting: str  # its key under [staff]
    headings: small_tables.Names  # by column, the headings that it may have
    needed: tuple[str, ...]


STAFF_LIST = FileKind("files", _STAFF, ("name", "weekly_hours"))
LEAVE_FILE = FileKind("leave", _LEAVE, ("name", "from", "to"))
REQUEST_FILE = FileKind("requests", _REQUESTS, ("name", "day", "wants"))
WORKED_FILE = FileKind("worked", _WORKED, ("name", "shift_start", "shift_end"))


def staff_list_of(project: Project) -> FileKind:
    """The kind of the project's staff list, with the columns that its settings make use of."""
    headings = dict(STAFF_LIST.headings)
    if any(source.crew for source in project.settings.calls.values()):
        headings |= _ROLES
    if project.settings.staff and project.settings.staff.cycle:
        headings |= _TEAM
    if project.settings.stations:
        headings |= _STATION
    return STAFF_LIST._replace(headings=headings)


class StaffTable(NamedTuple):
    rows: Rows  # with ISO dates and times
    unread: list[str]  # the headings of the other columns


@contextmanager
def open_staff_table(project: Project, file: str, kind: FileKind) -> Iterator[StaffTable]:
    """Gives a staff file's rows. An InputError raised meanwhile names the file.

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
        date_format = (project.settings.staff or Staff()).date_format
        with_iso_dates(rows, _DATES, date_format)
        _write_iso_times(rows, date_format, project)
        unread = [
            heading
            for place, heading in enumerate(table.header)
            if heading and place not in columns.values()
            if not (kind is LEAVE_FILE and _KIND_OF_LEAVE.fullmatch(heading))
        ]
        yield StaffTable(rows, unread)


def with_iso_dates(rows: Rows, columns: Collection[str], date_format: str | None) -> Rows:
    """Rewrites the cells of these columns in place as ISO dates, and gives the rows.

    All are read in one order of day, month and year: that of `date_format`, or else the one that
    fits them all. No message quotes a cell that is no date, as it may be a reason for leave.
    """
    dated = [(line, cells, column) for line, cells in rows for column in columns if column in cells]
    texts = pl.Series([cells[column] for _, cells, column in dated], dtype=pl.String)
    texts = texts.str.replace(r"^(\d{4}-\d\d-\d\d)[T ].*", "$1")  # an offset must not move the day
    orders = [order_in(date_format)] if date_format else ORDERS
    days_by_order = {order: parse_days(texts, order, date_format) for order in orders}
    days = min(days_by_order.values(), key=lambda days: days.count(None))
    if None in days:
        line, _, column = dated[days.index(None)]
        raise InputError(f"line {line}: its {column} is not a date. Write it like 2025-03-31.")
    month_first = days_by_order.get("mdy", days)
    if None not in month_first:
        for (line, cells, column), day, other_day in zip(dated, days, month_first, strict=True):
            if day != other_day:
                raise _order_in_doubt(line, cells[column])
    for (_, cells, column), day in zip(dated, days, strict=True):
        cells[column] = day.isoformat()
    return rows


def _write_iso_times(rows: Rows, date_format: str | None, project: Project) -> None:
    """Rewrites each shift's start and end in place, as an ISO date and time on the wall clock.

    All are read in each order of day and month, and the one that fits most is taken. Raises
    InputError if a cell lacks a date or a time, or if two orders fit all and disagree.
    """
    timed = [(line, cells, column) for line, cells in rows for column in _TIMES if column in cells]
    if not timed:
        return
    texts = pl.Series([cells[column] for _, cells, column in timed])
    for line, cells, column in timed:
        if not re.search(r"\d:\d\d", cells[column]):
            raise InputError(f"line {line}: its {column} has no time. Write it like {_EXAMPLE}.")
    readings = []
    for order in [order_in(date_format)] if date_format else ORDERS:
        stamps = parse_stamps(texts, order, None)
        readings.append(
            [
                local or (utc and project.clocks(utc.replace(tzinfo=UTC))[0])
                for local, utc in stamps.select("local", "utc").rows()
            ]
        )
    times: list[datetime] = min(readings, key=lambda times: times.count(None))
    for number, (line, cells, column) in enumerate(timed):
        if not times[number]:
            raise InputError(f"line {line}: its {column} has no date. Write it like {_EXAMPLE}.")
        if any(None not in other and other[number] != times[number] for other in readings):
            raise _order_in_doubt(line, cells[column])
        cells[column] = times[number].isoformat()


def _order_in_doubt(line: int, text: str) -> InputError:
    return InputError(
        f'line {line}: "{text}" could have the day or the month first, and no row decides. Set '
        'date_format = "%d/%m/%Y" or "%m/%d/%Y" under [staff].'
    )


def _filled(cells: Cells) -> Cells:
    """A row without the cells that stand for no value."""
    return {column: text for column, text in cells.items() if not _is_blank(column, text)}


def _is_blank(column: str, text: str) -> bool:
    """Whether a cell's text stands for no value, as "N/A" or an end in the year 9999 does."""
    if column == "to" and _NO_END.search(text):
        return True
    # "None" under max_nights could be no nights or no limit, and is refused later.
    if column == "name" or (column == "max_nights" and text.lower() == "none"):
        return False
    return text in DOUBTFUL_NULLS


def _choose_table(tables: list[FileTable], kind: FileKind) -> tuple[FileTable, dict[str, int]]:
    """The one table of a file that has the needed columns, and where each known column is in it."""
    fitting, lacking = [], []
    for table in tables:
        columns = small_tables.find_columns(table, kind.headings)
        missing = [column for column in kind.needed if column not in columns]
        if kind.setting != STAFF_LIST.setting and "id" in columns and "name" in missing:
            missing.remove("name")
        if missing:
            lacking.append(missing)
        else:
            fitting.append((table, columns))
    if not fitting:
        missing = min(lacking, key=len)
        raise InputError(f'there is no column "{missing[0]}". It needs {", ".join(kind.needed)}.')
    # A staff list has the columns of leave too: its joiners and leavers are not on holiday.
    if kind is LEAVE_FILE:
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


def _refuse_misspelt(table: FileTable, columns: Mapping[str, int], kind: FileKind) -> None:
    """Raises InputError if a heading that is not read looks like a column that the table lacks.

    A limit under a misspelt heading would be no limit. `columns` has the places of those found.
    """
    # Names of up to four letters are too like other words.
    absent = {
        column.replace("_", " "): column
        for column in kind.headings
        if column not in columns and len(column) > 4 and column not in _DECISION
    }
    for place, heading in enumerate(table.header):
        if place in columns.values():
            continue
        words = " ".join(re.findall(r"[^\W_]+", heading.lower()))
        if near := get_close_matches(words, absent, n=1, cutoff=0.8):
            meant = absent[near[0]]
        elif kind.setting == STAFF_LIST.setting and words in _MISTAKEN_FOR:
            meant = _MISTAKEN_FOR[words]
        else:
            continue
        raise InputError(
            f'its column "{heading}" is not read. Rename it to {meant}, or, if it should be '
            "ignored, to a clearly different name."
        )
