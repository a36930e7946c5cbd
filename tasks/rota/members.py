"""Everyone who has been on the rota, so that they are known again under another name."""

import hashlib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import count

import polars as pl

from tasks.rota.names import id_key, name_key, name_with_id, plain_name
from warehouse.connection import Connection, frame
from warehouse.scripts import script
from warehouse.versions import insert
from watchbill.errors import InputError
from watchbill.rota.people import Person, calendar_id_of

_TABLES_WITH_A_PERSON = (
    *("stored_rota_shift", "stored_rota_break", "stored_rota_leave", "stored_rota_week"),
    *("stored_rota_change", "rota_pin", "rota_absence", "rota_log", "rota_file_entry"),
    "rota_member",
)


@dataclass(frozen=True)
class Member:
    """A row of rota_member: someone who is on the staff list, or once was."""

    person: str  # what the rota's tables call them
    name: str  # as the staff list last had it
    staff_id: str | None
    calendar_id: str  # in the ids of their calendar's events, and so never changed
    former_names: tuple[str, ...] = ()
    is_listed: bool = True
    is_erased: bool = False


@dataclass(frozen=True)
class Membership:
    """Today's staff list, matched with those who were on the rota before."""

    members: list[Member]
    renames: dict[str, str]  # from each stored name that changes, to the new one
    joiners: int
    leavers: int


def load_members(db: Connection) -> list[Member]:
    """Everyone whom the rota knows. A rota from before ids has only the names in its tables."""
    members = []
    for row in frame(db, script("staging/rota_members")).to_dicts():
        row["calendar_id"] = row["calendar_id"] or calendar_id_of(row["person"])
        row["former_names"] = tuple(row["former_names"])
        members.append(Member(**row))
    return members


def match_members(people: Sequence[Person], known: Sequence[Member]) -> Membership:
    """Finds each listed person among the known members: by their id, or else by their name."""
    by_id = {id_key(member.staff_id): member for member in known if member.staff_id}
    matches = {
        person.name: by_id[id_key(person.staff_id)]
        for person in people
        if person.staff_id and id_key(person.staff_id) in by_id
    }
    _refuse_moved_ids(people, known, matches)
    unmatched = sorted(set(known) - set(matches.values()), key=lambda member: member.person)
    for person in people:
        if person.name not in matches and (member := _match_by_name(person, unmatched)):
            matches[person.name] = member
            unmatched.remove(member)

    calendar_ids = {member.calendar_id for member in known}
    members = [_as_listed(person, matches.get(person.name), calendar_ids) for person in people]
    renames = {member.person: name for name, member in matches.items()}
    names_in_use = {name_key(person.name) for person in people}
    spelt_as = {name_key(member.person): name for name, member in matches.items()}
    for member in unmatched:
        if not member.staff_id and name_key(member.person) in spelt_as:
            renames[member.person] = spelt_as[name_key(member.person)]  # only its case differs
            continue
        renames[member.person] = _free_name(member, names_in_use)
        names_in_use.add(name_key(renames[member.person]))
        members.append(replace(member, person=renames[member.person], is_listed=False))
    return Membership(
        members,
        renames={old: new for old, new in renames.items() if old != new},
        joiners=len(people) - sum(member.is_listed for member in matches.values()),
        leavers=sum(member.is_listed for member in unmatched),
    )


def _refuse_moved_ids(
    people: Sequence[Person], known: Sequence[Member], matches: Mapping[str, Member]
) -> None:
    """Raises InputError if an id has passed to a colleague, as it does if ids number the rows."""
    listed = {name_key(member.name): member for member in known if member.is_listed}
    # Members whose id still goes with their name. To take such a name is only to share it.
    still_named = {
        matches[person.name]
        for person in people
        if person.name in matches
        and name_key(matches[person.name].name) == name_key(plain_name(person))
    }
    for person in people:
        member, namesake = matches.get(person.name), listed.get(name_key(plain_name(person)))
        if member and namesake and not {member, namesake} & still_named:
            raise InputError(
                f'On the staff list, "{person.name}" has the id "{person.staff_id}", which was '
                f'that of "{member.person}", and so would get their shifts. Give each person the '
                "id that they had."
            )


def _match_by_name(person: Person, unmatched: Iterable[Member]) -> Member | None:
    """The member who has the person's name, unless their ids show them to be someone else."""
    key = name_key(plain_name(person))
    shares_name = plain_name(person) != person.name  # with someone else on today's list
    namesakes = [
        member
        for member in unmatched
        if key in (name_key(member.name), name_key(member.person))
        # A new id for someone on the list is a correction. After they left, it is someone new.
        if member.is_listed or not (member.staff_id and person.staff_id)
    ]
    listed = [member for member in namesakes if member.is_listed]
    if (listed and shares_name) or len(listed) > 1:
        raise InputError(
            f'Nothing shows which "{plain_name(person)}" is the one already on the rota. Give them '
            "the id that they had. If they had none, list them alone with their id, run "
            "`watchbill refresh`, and then add the other."
        )
    return None if shares_name else next(iter(listed or namesakes), None)


def _as_listed(person: Person, member: Member | None, calendar_ids: set[str]) -> Member:
    """The member for someone on today's list. A new one's calendar id joins `calendar_ids`."""
    name = plain_name(person)
    if member:
        former_names = tuple(sorted({*member.former_names, member.name, member.person} - {name}))
        return Member(person.name, name, person.staff_id, member.calendar_id, former_names)
    calendar_id = calendar_id_of(person.name)
    while calendar_id in calendar_ids:  # someone else once had this name
        calendar_id = hashlib.sha256(calendar_id.encode()).hexdigest()[: len(calendar_id)]
    calendar_ids.add(calendar_id)
    return Member(person.name, name, person.staff_id, calendar_id)


def _free_name(member: Member, names_in_use: Collection[str]) -> str:
    """What to call a leaver: as before, unless someone on the staff list now has that name."""
    name, numbers = member.person, count(1)
    if name_key(name) in names_in_use and member.staff_id:
        name = name_with_id(member.name, member.staff_id)
    while name_key(name) in names_in_use:
        name = name_with_id(member.name, f"earlier {next(numbers)}")
    return name


def store_members(db: Connection, membership: Membership) -> None:
    """Gives people their new names in every stored row, and writes who is now a member."""
    rename_people(db, membership.renames)
    db.execute("DELETE FROM rota_member")
    rows = [
        asdict(member) | {"former_names": list(member.former_names)}
        for member in membership.members
    ]
    types = pl.Schema({"staff_id": pl.String(), "former_names": pl.List(pl.String)})
    insert(db, "rota_member", pl.DataFrame(rows, schema_overrides=types))


def rename_people(db: Connection, renames: Mapping[str, str]) -> None:
    """Replaces each of these names in all the rota's tables. Nothing else in a row changes."""
    if not renames:
        return
    names = {"old": list(renames), "new": list(renames.values())}
    for table in _TABLES_WITH_A_PERSON:
        db.execute(
            f"UPDATE {table} SET person = $new[list_position($old, person)] "
            "WHERE list_contains($old, person)",
            names,
        )
    # An open shift lists those who could cover it, with "; " between their names.
    in_a_list = re.compile(f"(?:^|(?<=; ))(?:{'|'.join(map(re.escape, renames))})(?=; |$)")
    rows = db.execute(
        "SELECT rowid, could_cover FROM stored_rota_open_shift WHERE could_cover IS NOT NULL"
    ).fetchall()
    for row, before in rows:
        after = in_a_list.sub(lambda found: renames[found[0]], before)
        if after != before:
            db.execute(
                "UPDATE stored_rota_open_shift SET could_cover = ? WHERE rowid = ?", [after, row]
            )
