"""What it would take to fill a rota's open shifts: more people, or overtime."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import median

from warehouse.connection import Row
from watchbill.rota.crews import Crews
from watchbill.settings.crew import SPARE

_USUAL_CONTRACT = 40  # hours a week, where nobody has one


def cure_in_words(
    open_shifts: Sequence[Row], shifts: Iterable[Row], weeks: Sequence[Row], crews: Crews
) -> str:
    """Says what would fill these rows of rota_open_shift. The text holds no person's name.

    `shifts` and `weeks` are the rows of rota_shift and rota_week for the same weeks.
    """
    hours = f"{hours_to_fill(open_shifts, shifts):,.0f} hours"
    people = more_people(open_shifts, weeks, crews)
    if not people:
        return f"Your own people could lawfully fill every shift, with {hours} on days off."
    more = "1 more person" if people.total() == 1 else f"{people.total()} more people"
    if any(people.keys()):
        roles = (f"{role or 'any role'} {number}" for role, number in people.most_common())
        more += f" ({', '.join(roles)})"
    return f"To fill every shift takes about {more}, as yours cannot work all {hours}."


def hours_to_fill(open_shifts: Iterable[Row], shifts: Iterable[Row]) -> float:
    """The paid hours that filling the open shifts would add to the rota's `shifts`."""
    # Whoever is spare is at work already, and takes a seat once their unit is whole.
    spare = sum(row["paid_hours"] for row in shifts if row["seat"] == SPARE)
    return max(sum(row["staff"] * row["paid_hours"] for row in open_shifts) - spare, 0.0)


def usual_contract(weeks: Iterable[Row], otherwise: float = _USUAL_CONTRACT) -> float:
    """The median weekly hours of those who have a contract, in rows of rota_week."""
    return median([row["weekly_hours"] for row in weeks if row["weekly_hours"]] or [otherwise])


def more_people(open_shifts: Sequence[Row], weeks: Sequence[Row], crews: Crews) -> Counter[str]:
    """By role, how many people on the usual contract would take what the staff list cannot.

    It is never fewer than are lacking on one day, as a person starts one shift a day.
    """
    hours_each = usual_contract(weeks) * len({row["week_start"] for row in weeks} or [None])
    hours, by_day = Counter[str](), Counter[tuple]()
    for row in open_shifts:
        crew, seat = crews.get(row["queue"]), row["seat"] or ""
        role = crew.seats[seat][0] if crew and seat in crew.seats else seat
        hours[role] += (row["beyond_staff"] or 0) * row["paid_hours"]
        by_day[role, row["day"]] += row["beyond_staff"] or 0
    people = Counter({role: math.ceil(total / hours_each - 1e-9) for role, total in hours.items()})
    for (role, _), lacking in by_day.items():
        people[role] = max(people[role], lacking)
    return +people
