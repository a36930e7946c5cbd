"""The one headcount: how paid hours become people to employ."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from watchbill.demand import whole_staff
from watchbill.errors import InputError, WatchbillError
from watchbill.plans.roles import RoleNeed, seats_of
from watchbill.roster.build import build_roster
from watchbill.roster.lines import line_hours, people_a_line
from watchbill.settings import CallSource, RosterRules, ShiftRules
from watchbill.settings.crew import Crew
from watchbill.shifts import Schedule, Shift
from watchbill.shifts.while_open import shifts_while_open
from watchbill.week import Floats, Ints


@dataclass(frozen=True)
class Employment:
    """All that stands between a plan's paid hours and the people to employ."""

    weekly_hours: float  # of a full-time contract
    hours_a_line: float = math.inf  # that the rules let one person work, by the lines of work
    shrinkage: float = 0.0  # the leave and sickness that the plan's hours hold already
    abstraction: float = 0.0
    crew: Crew | None = None
    cover_hours: float = 0.0  # paid in a week, to keep one person on duty whenever it is open
    cover_lines: Mapping[str, int] = field(default_factory=dict)  # by role

    @property
    def hours_each(self) -> float:
        """The paid hours of a person's week at work."""
        return min(self.weekly_hours, self.hours_a_line)

    @property
    def away(self) -> float:
        """The share of people on leave, sick or in training. Both settings mean this one share."""
        return max(self.shrinkage, self.abstraction)

    @property
    def seats(self) -> int:
        return len(seats_of(self.crew)) if self.crew else 1

    def cover_at_work(self) -> dict[str, float]:
        """The people that each role under cover takes, if nobody is away."""
        return {
            role: max(self.cover_lines.get(role, 0), count * self.cover_hours / self.weekly_hours)
            for role, count in (self.crew.cover if self.crew else {}).items()
        }

    def by_role(self, paid_hours: ArrayLike) -> RoleNeed | None:
        """The people to employ of each role, for each of the weeks' hours. None without [crew]."""
        cover = {role: people / (1 - self.away) for role, people in self.cover_at_work().items()}
        return RoleNeed(self.crew, self._for_a_seat(paid_hours), cover) if self.crew else None

    def people(self, paid_hours: ArrayLike) -> Ints:
        """The people to employ, for each of the weeks' hours. Under [crew] those are a seat's."""
        need = self.by_role(paid_hours)
        return need.total if need else whole_staff(self._for_a_seat(paid_hours))

    def _for_a_seat(self, paid_hours: ArrayLike) -> Floats:
        at_work = np.atleast_1d(np.asarray(paid_hours, float)) / self.hours_each
        return at_work * people_a_line(self.abstraction, self.shrinkage)


def employment_of(source: CallSource, hours_a_line: float | None, week_starts: str) -> Employment:
    """A source's terms, given the mean paid hours of its lines of work, if it has any."""
    shifts, rules, crew = source.shifts, source.roster, source.crew
    terms = Employment(
        shifts.weekly_hours,
        shrinkage=source.service.shrinkage,
        abstraction=rules.abstraction if rules else 0.0,
        crew=crew,
        cover_hours=_cover_hours(shifts) if crew and crew.cover else 0.0,
    )
    if not (rules and hours_a_line):
        return terms
    if "weekly_hours" not in shifts.model_fields_set:  # then [roster] alone says what a week is
        contract = rules.mean_weekly_hours or max(hours_a_line, shifts.weekly_hours)
        terms = replace(terms, weekly_hours=float(contract))
    if crew:
        with suppress(WatchbillError):  # the roster itself reports that, and hours then decide
            terms = replace(terms, cover_lines=cover_lines(crew, shifts, rules, week_starts))
    return replace(terms, hours_a_line=hours_a_line)


def hours_a_line(shifts: Iterable[Shift], rules: RosterRules, week_starts: str) -> float | None:
    """The mean paid hours of the fewest lines that work these shifts. None if there are no such."""
    with suppress(WatchbillError):  # the roster itself reports that
        lines, hours = _fewest_lines(tuple(shifts), _for_counting(rules), week_starts)
        return hours / lines if lines else None
    return None


def cover_lines(
    crew: Crew, shifts: ShiftRules, rules: RosterRules, week_starts: str
) -> dict[str, int]:
    """For each role under cover, the fewest lines that keep so many on duty whenever open."""
    # They take their break on call, so their shifts show none.
    counting, lines = _for_counting(rules.model_copy(update={"break_after": None})), {}
    for role, count in crew.cover.items():
        theirs = tuple(replace(one, staff=count * one.staff) for one in shifts_while_open(shifts))
        try:
            lines[role], _ = _fewest_lines(theirs, counting, week_starts)
        except InputError as error:
            raise InputError(f"The shifts of {role}, under cover in [crew]: {error}") from None
    return lines


def _cover_hours(shifts: ShiftRules) -> float:
    return Schedule(shifts_while_open(shifts), shifts).paid_hours


@dataclass(frozen=True)
class _CountingRules:
    """Rules under which only the number of lines is wanted, in a form that can key a cache."""

    text: str
    rules: RosterRules = field(compare=False)


def _for_counting(rules: RosterRules) -> _CountingRules:
    rules = rules.model_copy(update={"headcount": None, "prefer": (), "names": ()})
    return _CountingRules(repr(rules), rules)


@lru_cache(32)  # a standing schedule has the same shifts week after week
def _fewest_lines(
    shifts: tuple[Shift, ...], counting: _CountingRules, week_starts: str
) -> tuple[int, float]:
    """The fewest lines that work the shifts, and their paid hours in all."""
    lines = build_roster(shifts, counting.rules, week_starts).lines
    return len(lines), sum(map(line_hours, lines))
