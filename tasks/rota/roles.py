"""Reads the roles and the teams of the staff list, and checks them against the settings."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date

from tasks.project import Project, source_of, wages_of
from watchbill.errors import InputError
from watchbill.rota.people import Person
from watchbill.settings.crew import Crew, roles_of
from watchbill.settings.values import fold


def crews_of(project: Project, queues: Iterable[str]) -> dict[str, Crew]:
    """The [crew] of each of these queues that has one."""
    sources = {queue: project.settings.calls.get(project.source_for(queue)) for queue in queues}
    return {queue: source.crew for queue, source in sources.items() if source and source.crew}


def with_roles(
    project: Project, person: Person, text: str, queues: Collection[str]
) -> tuple[Person, str | None]:
    """The person with the seats that the roles in a cell allow, and a note if they allow none.

    Raises InputError for an unknown role, or for no seat at all, where the person needs one.
    """
    crews = crews_of(project, project.staffed)
    known = {fold(role): role for crew in crews.values() for role in roles_of(crew)}
    roles = {fold(role): role for role in re.split(r"\s*[;,|]\s*", text) if role}
    seats = frozenset(
        (source, seat)
        for source, crew in crews.items()
        for seat, allowed in (crew.seats | {role: (role,) for role in crew.cover}).items()
        if roles.keys() & map(fold, allowed)
    )
    held, choices = tuple(known[key] for key in roles if key in known), ", ".join(known.values())
    all_wages = filter(None, (wages_of(project, name) for name in crews))
    hourly = max((wages.of_role(role) for wages in all_wages for role in held), default=0.0)
    person = replace(person, seats=seats, roles=held, hourly=hourly)
    sources = {source_of(queue) for queue in queues if person.serves(queue)}
    needs_a_seat = all(source in crews and crews[source].seats for source in sources)
    if unknown := [role for key, role in roles.items() if key not in known]:
        if needs_a_seat:
            raise InputError(
                f'"{unknown[0]}" is not a role of [crew], which has {choices}. Correct it, or add '
                "it there."
            )
        return person, f'The role "{unknown[0]}" makes no difference, as [crew] has only {choices}.'
    if sources and needs_a_seat and not any(source in sources for source, _ in seats):
        if person.last_day < date.max:  # nobody keeps a leaver's row up to date
            return person, "A leaver who has no role is given no shift."
        raise InputError(
            f'"{person.name}" has no role that fills a seat. Under roles, give one or more of '
            f"{choices}."
        )
    return person, None


def require_every_seat(project: Project, people: Collection[Person], queues: Iterable[str]) -> None:
    """Raises InputError if a queue has a seat, or a cover role, that nobody may fill."""
    for queue, crew in crews_of(project, queues).items():
        for seat in (*crew.seats, *crew.cover):
            if not any(person.serves(queue) and person.may_sit(queue, seat) for person in people):
                roles = " or ".join(crew.seats.get(seat, [seat]))
                raise InputError(
                    f'Nobody on the staff list may fill "{seat}" in {queue}. Write {roles} under '
                    "roles for those who may, or change [crew]."
                )


def read_team(teams: Collection[str], text: str) -> str:
    """The team of the cycle that a cell names."""
    for team in teams:
        if fold(team) == fold(text):
            return team
    raise InputError(
        f'"{text}" is not a team of the cycle under [staff], which has {", ".join(teams)}. '
        "Correct it, or leave the cell empty for relief."
    )
