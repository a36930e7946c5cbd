"""Takes a leaver's name out of the warehouse, and keeps their shifts and totals under a number.

Their row of rota_member is the last to go. So an erasure that was stopped can be run again.
"""

import re
import shutil
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from uuid import uuid4

from tasks.project import Project
from tasks.rota.edits import EditedRota
from tasks.rota.inputs import load_inputs
from tasks.rota.members import Member, rename_people
from tasks.rota.names import id_key, name_key
from tasks.rota.record import Origin
from tasks.rota.stored import Edition, Reader
from warehouse.connection import Connection, connect, let_go, transaction
from warehouse.tables.declaration import quoted
from watchbill.errors import InputError, suggest

_APOSTROPHE = "['\N{RIGHT SINGLE QUOTATION MARK}]"


@dataclass(frozen=True)
class Leaver:
    """Someone to erase."""

    member: Member
    names: set[str]  # that they have had, and that nobody else on the rota has
    stand_in: str  # such as "Former staff 3"


def find_leavers(
    read: Reader, project: Project, asked: Sequence[str], origin: Origin
) -> tuple[list[Leaver], Edition]:
    """The leavers with these names or ids, and an edition without them, which is not stored."""
    with read() as db:
        inputs = load_inputs(db, project, as_published=True)
    members = inputs.membership.members
    taken = {name_key(member.person) for member in members}
    stand_ins = (name for n in count(1) if name_key(name := f"Former staff {n}") not in taken)
    leavers = []
    for member in dict.fromkeys(_find_leaver(text, members) for text in asked):
        others = {name_key(other.name) for other in members if other is not member}
        names = {name for name in _names_of(member) if name_key(name) not in others}
        _refuse_name_in_settings(project, names)
        stand_in = member.person if member.is_erased else next(stand_ins)
        leavers.append(Leaver(member, names - {stand_in}, stand_in))
    edition = EditedRota(inputs, []).edition(origin)
    # Its notes could tell of a leaver's new name. The next refresh writes them again.
    if any(leaver.member.person in inputs.membership.renames.values() for leaver in leavers):
        tables = {**edition.tables, "rota_summary": [edition.summary | {"note": None}]}
        edition = replace(edition, tables=tables, fingerprint="")
    return leavers, edition


def _names_of(member: Member) -> set[str]:
    """Every name that the member has had, on the rota or on the staff list."""
    return {member.person, member.name, *member.former_names}


def _find_leaver(text: str, members: Sequence[Member]) -> Member:
    """The one member with this name, or else this id, who must be off the staff list."""
    found = [member for member in members if name_key(text) in map(name_key, _names_of(member))]
    if not found and (wanted := id_key(text)):
        found = [member for member in members if id_key(member.staff_id or "") == wanted]
    if not found:
        leavers = [member.person for member in members if not member.is_listed]
        cure = suggest(text, leavers, otherwise="They may have been erased already.")
        raise InputError(f'The rota knows nobody called "{text}". {cure}')
    if len(found) > 1:
        found = [member for member in found if name_key(member.person) == name_key(text)] or found
    if len(found) > 1:
        choices = " or ".join(f'"{member.person}"' for member in found)
        raise InputError(f'More than one person has had the name "{text}". Write {choices}.')
    if found[0].is_listed:
        raise InputError(
            f'"{found[0].person}" is still on the staff list, so the next refresh would bring the '
            "name back. First delete their rows from every file under [staff]."
        )
    return found[0]


def _refuse_name_in_settings(project: Project, names: Collection[str]) -> None:
    """Raises InputError if [roster] lists one of these names, as it would be published again."""
    keys = set(map(name_key, names))
    for source in project.settings.calls.values():
        for name in source.roster.names if source.roster else ():
            if name_key(name) in keys:
                raise InputError(
                    f'"{name}" is still in names under [roster]. First delete it there.'
                )


def replace_names(project: Project, leavers: Sequence[Leaver]) -> None:
    """Puts each leaver's stand-in wherever their name is, but in their row of rota_member."""
    with transaction(project.warehouse) as db:
        rename_people(db, {leaver.member.person: leaver.stand_in for leaver in leavers})
        for leaver in leavers:
            db.execute(
                "UPDATE rota_member SET is_erased = true WHERE person = ?", [leaver.stand_in]
            )
            for name in sorted(leaver.names, key=len, reverse=True):
                _replace_name(db, name, leaver.stand_in)


def _replace_name(db: Connection, name: str, stand_in: str) -> None:
    """Puts `stand_in` for `name` in lines of work, authors of changes, messages and settings.

    It is found in any case and spacing, and with a straight or a curly apostrophe.
    """
    spelt = r"\s+".join(map(re.escape, name.split()))
    spelt = re.sub(_APOSTROPHE, _APOSTROPHE, spelt)
    whole_value = rf"^\s*{spelt}\s*$"
    in_quotes = rf"""(?<=["']){spelt}(?=["'])"""
    # A name that is a number could also be part of a date.
    among_words = rf"(?<!\w){spelt}(?!\w)" if any(map(str.isalpha, name)) else in_quotes
    for table, column, pattern in (
        ("stored_roster_line", "person", whole_value),
        ("stored_rota_change", "made_by", whole_value),
        ("rota_edition", "made_by", whole_value),
        ("stored_run", "message", among_words),
        ("stored_roster_summary", "note", among_words),
        ("plan_version", "settings", in_quotes),
    ):
        for (text,) in db.execute(f"SELECT DISTINCT {column} FROM {table}").fetchall():
            replaced, times = re.subn(pattern, stand_in, text or "", flags=re.IGNORECASE)
            if times:
                db.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", [replaced, text])


def forget_members(project: Project) -> None:
    """Writes the warehouse anew, without the names and ids of the members who are being erased.

    Deleting a row would leave its bytes in the file's free space.
    """
    let_go(project.warehouse)
    new_file = project.warehouse.with_name("rewritten.duckdb")
    for leftover in (new_file, Path(f"{new_file}.wal")):
        leftover.unlink(missing_ok=True)
    with connect(Path(":memory:")) as db:
        db.execute("SET temp_directory = ?", [f"{new_file}.tmp"])
        db.execute(f"ATTACH {quoted(str(project.warehouse))} AS earlier (READ_ONLY)")
        db.execute(f"ATTACH {quoted(str(new_file))} AS rewritten")
        db.execute("COPY FROM DATABASE earlier TO rewritten (SCHEMA)")
        tables = "SELECT table_name FROM duckdb_tables() WHERE database_name = 'earlier'"
        for (table,) in db.execute(tables).fetchall():
            kept = "NOT is_erased" if table == "rota_member" else "true"
            db.execute(f"INSERT INTO rewritten.{table} FROM earlier.{table} WHERE {kept}")
        # Each erased member stays under their stand-in, with no id and a random calendar id.
        db.execute(
            "INSERT INTO rewritten.rota_member SELECT person, person, NULL, "
            "left(sha256(person || ?), 24), [], false, false FROM earlier.rota_member "
            "WHERE is_erased",
            [str(uuid4())],
        )
        db.execute("CHECKPOINT rewritten")
    shutil.copymode(project.warehouse, new_file)
    new_file.replace(project.warehouse)


def prefect_recorded_name(project: Project, leavers: Sequence[Leaver]) -> bool:
    """Whether Prefect's own record holds a leaver's name, as an error's text may."""
    names = [f'"{name}'.encode() for leaver in leavers for name in leaver.names]
    files = [*project.data.glob("prefect/prefect.db*"), *project.data.glob("prefect/*.log")]
    contents = (file.read_bytes() for file in files)
    return any(name in content for content in contents for name in names)
