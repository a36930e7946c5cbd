"""Units and their seats: who may sit where, and which people make up which unit."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import combinations, count, product

from watchbill.rota.people import Line, Person, Post
from watchbill.settings.crew import SPARE, Crew

REMEMBERED = timedelta(weeks=8)  # of who rode with whom
_SAME_STATION = 1000  # counts as so many shifts together

Crews = Mapping[str, Crew]  # by queue, for the queues that have one
_Riders = dict[str, Post]  # by name: the people on one shift, with their posts


def seats_of(crew: Crew | None) -> tuple[str, ...]:
    """The seats of one unit. A unit of one person has a single seat with no name."""
    return tuple(crew.seats) if crew and crew.seats else ("",)


def unit_posts(post: Post, crews: Crews) -> list[Post]:
    """The posts that are filled together with this one: all its unit's seats, or else itself."""
    seats = seats_of(crews.get(post.queue))
    return [post.in_seat(seat) for seat in seats] if post.seat in seats else [post]


def in_whole_units(places: Counter[Post], crews: Crews) -> Counter[Post]:
    """The places, with more added until all the seats of each shift have the same number."""
    whole = Counter[Post]()
    for post, people in places.items():
        whole |= Counter(dict.fromkeys(unit_posts(post, crews), people))
    return whole


def usual_seat(person: Person, queue: str, crew: Crew) -> str | None:
    """The most senior seat that the person may fill, if any. Cover counts as the most senior."""
    seats = (*crew.cover, *seats_of(crew))
    return next((seat for seat in seats if person.may_sit(queue, seat)), None)


def is_junior_seat(person: Person, queue: str, seat: str, crew: Crew) -> bool:
    """Whether the seat is one for which the person is more senior than it needs."""
    usual = usual_seat(person, queue, crew)
    return usual is not None and seat != SPARE and _roles(crew, seat) != _roles(crew, usual)


def _roles(crew: Crew, seat: str) -> set[str]:
    """The roles that may fill a seat. The seat of a cover role has that role's name."""
    return set(crew.seats.get(seat, [seat]))


def cover_given(people: Sequence[Person], queue: str, crew: Crew | None) -> dict[str, int]:
    """By role, how much of the crew's cover these people can give."""
    return {
        role: min(wanted, sum(person.may_sit(queue, role) for person in people))
        for role, wanted in (crew.cover if crew else {}).items()
    }


def most_units(people: Sequence[Person], queue: str, crew: Crew | None) -> int:
    """The most whole units that these people can make, once they have given what cover they can.

    By Hall's theorem, they can all be seated if every set of seats has enough people who may fill
    at least one of them.
    """
    seats, cover, most = seats_of(crew), cover_given(people, queue, crew), len(people)
    for unit_seats, roles in product(_subsets(seats), _subsets(list(cover))):
        if unit_seats:
            chosen = (*unit_seats, *roles)
            able = sum(any(person.may_sit(queue, seat) for seat in chosen) for person in people)
            most = min(most, (able - sum(cover[role] for role in roles)) // len(unit_seats))
    return max(most, 0)


def _subsets(items: Sequence[str]) -> Iterator[tuple[str, ...]]:
    for size in range(len(items) + 1):
        yield from combinations(items, size)


def riders_by_shift(lines: Mapping[str, Line], crews: Crews) -> dict[tuple, _Riders]:
    """For each shift whose units have seats, the people in those seats, in order of time."""
    shifts: dict[tuple, _Riders] = defaultdict(dict)
    for name, line in sorted(lines.items()):
        for post in line.values():
            if post.queue in crews and post.seat in crews[post.queue].seats:
                shifts[post.shift][name] = post
    return dict(sorted(shifts.items()))


def shifts_together(lines: Mapping[str, Line], crews: Crews) -> Counter[frozenset[str]]:
    """For each two people, how many shifts they share in different seats.

    A shift on which they are known to have been in different units does not count.
    """
    together = Counter[frozenset[str]]()
    for riders in riders_by_shift(lines, crews).values():
        for (one, post), (other, others_post) in combinations(riders.items(), 2):
            if post.seat != others_post.seat and post.unit == others_post.unit:
                together[frozenset((one, other))] += 1
    return together


def with_units(
    lines: Mapping[str, Line],
    before: Mapping[str, Line],
    crews: Crews,
    homes: Mapping[str, str | None] | None = None,
) -> dict[str, Line]:
    """The lines with a unit's number on each seat, and those who make no whole unit as spare.

    Whoever is on the same shift as in the lines `before` keeps their unit if it can go out. The
    rest are put with those of their own station, by `homes`, and then with those whom they ride
    with most. No two units of one day have the same number.
    """
    numbered = {name: dict(line) for name, line in lines.items()}
    for name, line in numbered.items():
        for day, post in line.items():
            old = before.get(name, {}).get(day)
            has_unit = post.queue in crews and post.seat in crews[post.queue].seats
            is_kept = has_unit and old and old.shift == post.shift
            line[day] = replace(post, unit=old.unit if old and is_kept else None)
    past = {name: before.get(name, {}) | line for name, line in numbered.items()}
    together = shifts_together(past, crews)
    shifts = riders_by_shift(numbered, crews)
    for one, other in combinations([name for name, home in (homes or {}).items() if home], 2):
        if homes and homes[one] == homes[other]:
            together[frozenset((one, other))] += _SAME_STATION
    owners: dict[date, dict[int, tuple]] = defaultdict(dict)  # each day's numbers, and their shifts
    for shift, riders in shifts.items():
        for post in riders.values():
            if post.unit is not None:
                owners[post.day].setdefault(post.unit, shift)
    for shift, riders in shifts.items():
        first = next(iter(riders.values()))
        of_the_day, seats = owners[first.day], seats_of(crews[first.queue])
        for name, post in riders.items():
            numbered[name][post.day] = post.in_seat(SPARE)
        unused = (number for number in count(1) if number not in of_the_day)
        for old_number, names in _make_up_units(riders, seats, together):
            number = old_number if old_number and of_the_day[old_number] == shift else next(unused)
            of_the_day[number] = shift
            for name in names:
                numbered[name][first.day] = replace(riders[name], unit=number)
    return numbered


def _make_up_units(
    riders: _Riders, seats: Sequence[str], together: Counter[frozenset[str]]
) -> list[tuple[int | None, list[str]]]:
    """Groups one shift's people into whole units, each with the number that it had, if any."""
    in_seat = Counter(post.seat for post in riders.values())
    units = min(in_seat[seat] for seat in seats)
    known: dict[int, dict[str, str]] = defaultdict(dict)  # by number, each seat's person
    for name, post in riders.items():
        if post.unit is not None:
            known[post.unit].setdefault(post.seat, name)
    fullest = sorted(known, key=lambda number: (-len(known[number]), number))[:units]
    numbers: list[int | None] = [*fullest, *[None] * (units - len(fullest))]
    members = [known[number] if number else {} for number in numbers]
    for seat in seats:
        seated = {unit.get(seat) for unit in members}
        free = [name for name, post in riders.items() if post.seat == seat and name not in seated]
        # Each free person with each unit that lacks this seat, the most familiar first.
        pairs = [(name, unit) for unit in members if seat not in unit for name in free]
        pairs.sort(key=lambda pair: -_familiarity(pair[0], pair[1].values(), together))
        for name, unit in pairs:
            if seat not in unit and name not in seated:
                unit[seat] = name
                seated.add(name)
    return [(number, list(unit.values())) for number, unit in zip(numbers, members, strict=True)]


def _familiarity(name: str, others: Iterable[str], together: Counter[frozenset[str]]) -> int:
    return sum(together[frozenset((name, other))] for other in others)
