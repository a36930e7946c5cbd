"""Remembers what the staff files said, so that one that is lost or cut short cancels nothing."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta

import polars as pl

from tasks.project import Project
from tasks.rota.members import load_members, match_members
from tasks.rota.staff_files import USUAL_LEAVE, FileContent, StaffFiles
from tasks.rota.staff_tables import LEAVE_FILE, REQUEST_FILE, STAFF_LIST, WORKED_FILE
from warehouse.connection import Connection, connect, open_for_question
from warehouse.migrate import is_older
from warehouse.scripts import script
from warehouse.versions import insert
from watchbill.errors import FileError
from watchbill.settings.staff import Staff

_WORKED_COUNTS_FOR = timedelta(weeks=52)  # the longest reference period
# Judgements: one row less is an ordinary change, but not a quarter of a file, or half of what it
# said of the days to come.
_FEWEST_LOST_ROWS, _MOST_ROWS_LEFT, _MOST_LOST = 2, 0.75, 0.5
_LOST_IN_WORDS = {
    STAFF_LIST.setting: "People who would leave the rota",
    LEAVE_FILE.setting: "Days of leave that would be cancelled",
    REQUEST_FILE.setting: "Requests that would be dropped",
    WORKED_FILE.setting: "Past shifts that would no longer count",
}

_Entries = set[tuple[str, date]]


class FileShrank(FileError):
    """A staff file that the last edition read is gone, empty or much shorter."""


def load_contents(
    db: Connection, project: Project, renames: Mapping[str, str]
) -> list[FileContent]:
    """What each staff file said when the last edition was made, under today's names."""
    staff = project.settings.staff or Staff()
    usual_files = {"staff_list": staff.files[0], "leave": (*staff.leave, USUAL_LEAVE)[0]}
    contents: dict[tuple[str, str], FileContent] = {}
    entries = db.execute(script("staging/rota_file_entries"), usual_files).fetchall()
    for setting, file, rows, name, day in entries:
        content = contents.setdefault((setting, file), FileContent(setting, file, rows))
        content.entries.add((renames.get(name, name), day))
    return list(contents.values())


def store_contents(db: Connection, contents: Iterable[FileContent], present: date) -> None:
    """Writes what the files say of the days that still matter, in place of what they said."""
    db.execute("DELETE FROM rota_file_entry")
    rows = [
        (content.setting, content.file, content.rows, name, day)
        for content in contents
        for name, day in _still_of_use(content, present)
    ]
    if rows:
        columns = ["setting", "file", "file_rows", "person", "day"]
        insert(db, "rota_file_entry", pl.DataFrame(rows, columns, orient="row"))


def lost_entries(before: FileContent, staff: StaffFiles, present: date) -> _Entries:
    """The names and days that a file had `before`, that still matter, and that are now gone.

    A row may have moved to another file of its kind. A leaver's rows are missed only on the staff
    list, and not again under leave, requests or worked.
    """
    listed = {person.name for person in staff.people}
    entries = _still_of_use(before, present)
    if before.setting == STAFF_LIST.setting:
        return {(name, day) for name, day in entries if name not in listed}
    for content in staff.contents:
        if content.setting == before.setting:
            entries -= content.entries
    return {(name, day) for name, day in entries if name in listed}


def require_files_whole(earlier: Sequence[FileContent], staff: StaffFiles, present: date) -> None:
    """Raises FileShrank if a staff file has lost much of what it said in `earlier`.

    A loss that bears on no day from `present` on, such as leave that is over, does not count.
    """
    rows_now = {(content.setting, content.file): content.rows for content in staff.contents}
    for before in earlier:
        lost = lost_entries(before, staff, present)
        rows = rows_now.get((before.setting, before.file))
        if not lost:
            continue
        loses_half = len(lost) >= _MOST_LOST * len(_still_of_use(before, present))
        cure = "Put its rows back"
        if rows is None:
            problem = "it is gone"
            cure = f"Put it back, or give its new name in {before.setting} under [staff]"
        elif rows == 0:
            problem = "it is empty"
        elif before.rows - rows >= _FEWEST_LOST_ROWS and (
            loses_half or rows <= _MOST_ROWS_LEFT * before.rows
        ):
            problem = f"it has {rows:,} of the {before.rows:,} rows that it had"
        elif before.setting == STAFF_LIST.setting and loses_half and len(lost) >= _FEWEST_LOST_ROWS:
            problem = "half or more of its names are gone"  # as when an export writes "Lee, Ann"
            cure = "Put the names back. To change a name, first give the person an id, and refresh"
        else:
            continue
        raise FileShrank(
            f"{before.file} was read for the last rota, and now {problem}. "
            f"{_LOST_IN_WORDS[before.setting]}: {len(lost):,}. So the rota stays as it was. "
            f"{cure}. If the change is meant, run `watchbill rota --accept-files`.",
            file=before.file,
            problem=problem,
        )


def check_against_last_rota(project: Project, staff: StaffFiles) -> None:
    """Raises InputError if the next edition would refuse these files. It writes nothing."""
    if not project.warehouse.exists():
        return
    with open_for_question(project.warehouse), connect(project.warehouse) as db:
        if is_older(project.warehouse):
            return
        for first_day, last_day in db.execute(
            "SELECT first_day, last_day FROM stored_rota_summary"
        ).fetchall():
            renames = match_members(staff.people, load_members(db)).renames
            today = project.today()
            present = today if first_day <= today <= last_day else first_day
            require_files_whole(load_contents(db, project, renames), staff, present)


def _still_of_use(content: FileContent, present: date) -> _Entries:
    """A file's names and days that bear on the rota from `present` on. A past shift does too."""
    first = present - _WORKED_COUNTS_FOR if content.setting == WORKED_FILE.setting else present
    return {(name, day) for name, day in content.entries if day >= first}
