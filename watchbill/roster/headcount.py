"""The one headcount: how paid hours become people to employ."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from watchbill.demand import whole_staff
from watchbill.errors import InputError, WatchbillError
from watchbill.plans.cover import cover_schedule
from watchbill.plans.roles import RoleNeed, seats_of
from watchbill.roster.build import build_roster, for_counting
from watchbill.roster.lines import Roster, people_a_line
from watchbill.settings import CallSource, RosterRules, ShiftRules
from watchbill.settings.crew import Crew
from watchbill.shifts import Shift
from watchbill.week import Floats, Ints

_PART_TIME = 30  # hours a week; a line with fewer is part-time


@dataclass(frozen=True)
class Employment:
    """All that stands between a plan's paid hours and the people to employ."""

    weekly_hours: float = 40  # of a full-time contract
    hours_a_line: float = math.inf  # that the rules let one person work, by the lines of work
    shrinkage: float = 0.0  # the leave and sickness that the plan's hours hold already
    abstraction: float = 0.0
    crew: Crew | None = None
    cover_hours: float = 0.0  # paid in a week, to keep one person on duty whenever it is open
    cover_lines: Mapping[str, int] = field(default_factory=dict)  # by role
    is_by_busiest_day: bool = False  # that day decides `hours_a_line`, and not lines of work

    def with_busiest_day(self, paid_hours: float, shifts_on_it: int) -> "Employment":
        """These terms, for a week of `paid_hours` whose busiest day has so many shifts.

        A person starts one shift a day. Lines of work allow for that already.
        """
        if self.hours_a_line < math.inf or paid_hours >= self.weekly_hours * shifts_on_it:
            return self
        return replace(self, hours_a_line=paid_hours / shifts_on_it, is_by_busiest_day=True)

    @property
    def hours_each(self) -> float:
        """The paid hours of a person's week at work."""
        return min(self.weekly_hours, self.hours_a_line)

    @property
    def is_part_time(self) -> bool:
        """Whether the rules keep a line of work below full time, as short shifts do."""
        return self.hours_a_line < min(_PART_TIME, self.weekly_hours)

    def posts_filled_by(self, contract_hours: float) -> float:
        """How many of the people to employ someone on this contract stands for."""
        return min(contract_hours, self.hours_a_line) / self.hours_each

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

    def at_work(self, paid_hours: ArrayLike) -> Floats:
        """The people that a seat takes for each of the weeks' hours, before any abstraction."""
        return np.atleast_1d(np.asarray(paid_hours, float)) / self.hours_each

    def by_role(self, at_work: ArrayLike) -> RoleNeed | None:
        """The people to employ by role, if each seat has so many `at_work`. None without [crew]."""
        cover = {role: people / (1 - self.away) for role, people in self.cover_at_work().items()}
        return RoleNeed(self.crew, self._with_leave(at_work), cover) if self.crew else None

    def people(self, paid_hours: ArrayLike) -> Ints:
        """The people to employ, for each of the weeks' hours. Under [crew] those are a seat's."""
        at_work = self.at_work(paid_hours)
        need = self.by_role(at_work)
        return need.total if need else whole_staff(self._with_leave(at_work))

    def _with_leave(self, at_work: ArrayLike) -> Floats:
        return np.asarray(at_work, float) * people_a_line(self.abstraction, self.shrinkage)


def employment_of(source: CallSource, hours_a_line: float | None, week_starts: str) -> Employment:
    """A source's terms, given the mean paid hours of its lines of work, if it has any."""
    shifts, rules, crew = source.shifts, source.roster, source.crew
    terms = Employment(
        shifts.weekly_hours,
        shrinkage=source.service.shrinkage,
        abstraction=rules.abstraction if rules else 0.0,
        crew=crew,
        cover_hours=cover_schedule(shifts).paid_hours if crew and crew.cover else 0.0,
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
        return _fewest_lines(shifts, rules, week_starts).mean_weekly_hours or None
    return None


def cover_lines(
    crew: Crew, shifts: ShiftRules, rules: RosterRules, week_starts: str
) -> dict[str, int]:
    """For each role under cover, the fewest lines that keep so many on duty whenever open."""
    # They take their break on call, so their shifts show none.
    counting, lines = rules.model_copy(update={"break_after": None}), {}
    for role, count in crew.cover.items():
        theirs = [replace(one, staff=count * one.staff) for one in cover_schedule(shifts).shifts]
        try:
            lines[role] = len(_fewest_lines(theirs, counting, week_starts).lines)
        except InputError as error:
            raise InputError(f"The shifts of {role}, under cover in [crew]: {error}") from None
    return lines


def _fewest_lines(shifts: Iterable[Shift], rules: RosterRules, week_starts: str) -> Roster:
    return build_roster(shifts, for_counting(rules), week_starts)
