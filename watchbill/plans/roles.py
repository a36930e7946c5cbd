"""People by role: how many a crew's seats and cover take, and which roles are short."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from watchbill.demand import whole_staff
from watchbill.settings.crew import Crew, roles_of
from watchbill.week import Ints

ANYONE = "staff"  # the role that a unit's one person is counted under, where there are no seats

ByRole = dict[str, Ints]  # whole people, by week


def seats_of(crew: Crew) -> list[tuple[str, ...]]:
    """The roles that may fill each seat, the usual one first. With no seats, any role is a unit."""
    return list(crew.seats.values()) or [(ANYONE, *crew.cover)]


def counted_roles(crew: Crew) -> list[str]:
    """Every role that people are counted under, in the order of the settings."""
    return list(dict.fromkeys([*(seat[0] for seat in seats_of(crew)), *roles_of(crew)]))


class RoleNeed:
    """The whole people of each role that a crew takes, by week.

    `a_seat` is the people that one seat takes, by week, and `cover` the people that each role under
    cover takes. Neither is rounded: a role's seats and cover share their fractions of a person. A
    seat is counted under its usual role.
    """

    def __init__(self, crew: Crew, a_seat: ArrayLike, cover: Mapping[str, float]) -> None:
        a_seat = np.atleast_1d(np.asarray(a_seat, float))
        roles = counted_roles(crew)
        exact = {role: np.full(len(a_seat), cover.get(role, 0.0)) for role in roles}
        self._cover = {role: whole_staff(people) for role, people in exact.items()}
        # Each seat's roles with its people. The seat that fewest roles may fill is filled first.
        self._seats: list[tuple[tuple[str, ...], Ints]] = []
        for seat in sorted(seats_of(crew), key=len):
            before = whole_staff(exact[seat[0]])
            exact[seat[0]] += a_seat
            self._seats.append((seat, whole_staff(exact[seat[0]]) - before))
        self.people: ByRole = {role: whole_staff(people) for role, people in exact.items()}
        # A role is the more senior, the more seats of other roles it may fill.
        self.senior_first = sorted(
            roles, key=lambda role: -sum(role in seat[1:] for seat, _ in self._seats)
        )

    @property
    def total(self) -> Ints:
        return total_of(self.people)

    def short(self, in_post: ByRole) -> ByRole:
        """The people that each role lacks, when those `in_post` fill as many seats as they can.

        Each role meets its own need first. Those left over then fill other roles' seats that allow
        them, the senior roles' first, which may free someone there for a seat further down.
        """
        free = {role: (in_post[role] - cover).clip(0) for role, cover in self._cover.items()}
        short = {role: (cover - in_post[role]).clip(0) for role, cover in self._cover.items()}
        left, filled = dict(free), []
        for (usual, *_), people in self._seats:
            filled.append(np.minimum(people, left[usual]))
            left[usual] = left[usual] - filled[-1]
        for role in self.senior_first:
            for number, (seat, people) in enumerate(self._seats):
                if seat[0] == role:
                    room = np.min(list(self._room(number, free, filled)), axis=0)
                    filled[number] = np.minimum(people, filled[number] + room)
                    short[role] += people - filled[number]
        return short

    def _room(self, seat: int, free: ByRole, filled: list[Ints]) -> Iterator[Ints]:
        """For each set of seats that has `seat`: the people who may fill any, less those who do.

        By Hall's theorem, the least of these is how many more the seat can get.
        """
        others = [number for number in range(len(self._seats)) if number != seat]
        for count in range(len(others) + 1):
            for more in combinations(others, count):
                roles = {role for number in (seat, *more) for role in self._seats[number][0]}
                able = np.sum([free[role] for role in roles], axis=0)
                yield able - np.sum([filled[number] for number in (seat, *more)], axis=0)

    def binding(self, in_post: ByRole | None = None) -> str:
        """The role that runs short first, and among those most; or else that has least to spare.

        With nobody known to be `in_post`, it is the role with the most people whom no other role
        may replace, and among those the one with the most people.
        """
        needed = [role for role, people in self.people.items() if people.any()] or [*self.people]
        if in_post is None:
            return max(needed, key=lambda role: (self.sole(role).max(), self.people[role].max()))
        short = self.short(in_post)
        for week in np.flatnonzero(total_of(short))[:1]:
            return max(needed, key=lambda role: short[role][week])
        return min(needed, key=lambda role: self._spare(role, in_post))

    def _spare(self, role: str, in_post: ByRole) -> int:
        """How many of a role could leave before a seat is empty, in the week that allows fewest."""
        nobody = np.zeros_like(in_post[role])
        missed = total_of(self.short(in_post | {role: nobody}))
        # If others could replace them all, every person to spare would have to leave first.
        spare = np.where(missed, in_post[role] - missed, total_of(in_post) - self.total + 1)
        return int(spare.min())

    def sole(self, role: str) -> Ints:
        """The people of a role in whose place no other role may work."""
        return sum((people for seat, people in self._seats if seat == (role,)), self._cover[role])


def total_of(by_role: ByRole) -> Ints:
    """The people of all roles together, by week."""
    return np.sum(list(by_role.values()), axis=0)
