"""A week of shifts, and what follows from it by counting."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from watchbill.settings.shifts import ShiftRules
from watchbill.settings.values import minutes, minutes_open, period_minutes
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Flags, Floats, Ints, by_slot

_Counted = Literal["on_shift", "on_duty", "paid"]


class Break(NamedTuple):
    """A break within a shift, in which its people take no calls."""

    offset_minutes: int  # from the start of the shift
    length_minutes: int
    paid: bool = True


@dataclass(frozen=True, order=True)
class Shift:
    """People who start together, work equally long and take the same breaks."""

    start_minute: int  # 0 is Monday 00:00
    length_minutes: int
    breaks: tuple[Break, ...] = ()
    staff: int = 1


class Posting(NamedTuple):
    """Some of a shift's units, and the station at which they wait."""

    start_minute: int
    length_minutes: int
    station: str
    units: int


@dataclass(frozen=True)
class Schedule:
    """A cyclic week: a shift that passes Sunday midnight covers Monday morning."""

    shifts: tuple[Shift, ...]
    rules: ShiftRules

    @property
    def staff_shifts(self) -> int:
        """The week's shifts, counted once for each person who works them."""
        return sum(shift.staff for shift in self.shifts)

    @property
    def distinct_shifts(self) -> int:
        """How many different pairs of time of day and length the shifts have."""
        patterns = {
            (shift.start_minute % DAY_MINUTES, shift.length_minutes) for shift in self.shifts
        }
        return len(patterns)

    @property
    def starting(self) -> Ints:
        """People who start in each slot."""
        counts = np.zeros(WEEK_MINUTES, np.int64)
        for shift in self.shifts:
            counts[shift.start_minute] += shift.staff
        return self._by_slot(counts).sum(axis=1)

    @property
    def scheduled(self) -> Ints:
        """People on shift throughout each slot."""
        return self._by_slot(self._people("on_shift")).min(axis=1)

    @property
    def on_duty(self) -> Ints:
        """People on shift and not on a break, throughout each slot."""
        return self._by_slot(self._people("on_duty")).min(axis=1)

    @property
    def paid_hours(self) -> float:
        return float(self._paid().sum() / 60)

    @property
    def cost(self) -> float:
        """Paid hours, each weighted by its rate of pay."""
        return round(float(self._paid() @ pay_rates(self.rules) / 60), 6)

    @property
    def most_shifts_in_a_day(self) -> int:
        """People's shifts that start on the day with the most."""
        return int(self.starting.reshape(7, -1).sum(axis=1).max())

    def by_weekday(self) -> tuple[Floats, Floats]:
        """The paid hours, and their cost, that fall on each day from Monday."""
        hours = self._paid() / 60
        return (
            by_slot(hours, DAY_MINUTES).sum(axis=1),
            by_slot(hours * pay_rates(self.rules), DAY_MINUTES).sum(axis=1),
        )

    def _by_slot(self, per_minute: Ints) -> Ints:
        return by_slot(per_minute, minutes(self.rules.slot))

    def _people(self, counted: _Counted) -> Ints:
        """People on shift, on duty or paid in each minute, with Sunday night wrapped to Monday."""
        return _by_minute(self.shifts, counted).sum(axis=0)

    def _paid(self) -> Ints:
        """People paid in each minute. This week pays for the whole of its shifts, and no others."""
        return _by_minute(self.shifts, "paid").sum(axis=0)


@dataclass(frozen=True)
class Joined(Schedule):
    """One real week, whose first morning is worked by the night shifts of the week before."""

    first_minute: int = 0  # where the week begins
    before: tuple[Shift, ...] = ()  # the shifts of the week before

    def _people(self, counted: _Counted) -> Ints:
        """People in each minute from Monday: of this week's shifts, and last week's that run on."""
        this_week, _ = _by_minute(self.shifts, counted, self.first_minute)
        _, carried_over = _by_minute(self.before, counted, self.first_minute)
        return np.roll(this_week + carried_over, self.first_minute)


def _by_minute(shifts: Iterable[Shift], counted: _Counted, first_minute: int = 0) -> Ints:
    """People by [week, minute]: in the week from `first_minute`, and running on into the next.

    Breaks are taken off as `counted` says: none for "on_shift", all for "on_duty", and the unpaid
    ones for "paid".
    """
    people = np.zeros(2 * WEEK_MINUTES, np.int64)
    for shift in shifts:
        start = (shift.start_minute - first_minute) % WEEK_MINUTES
        people[start : start + shift.length_minutes] += shift.staff
        for offset, length, paid in shift.breaks:
            if counted == "on_duty" or (counted == "paid" and not paid):
                people[start + offset : start + offset + length] -= shift.staff
    return people.reshape(2, -1)


def people_short(required: Ints, schedule: Schedule) -> int:
    """How many fewer are on duty than required, summed over the slots."""
    return int((required - schedule.on_duty).clip(0).sum())


def staff_by_shift(shifts: Iterable[Shift]) -> Counter[tuple[int, int]]:
    """The people on each pair of start minute and length, whatever their breaks."""
    staff: Counter[tuple[int, int]] = Counter()
    for shift in shifts:
        staff[shift.start_minute, shift.length_minutes] += shift.staff
    return staff


@dataclass(frozen=True)
class Solution:
    """A schedule, with what is known about how good it is."""

    schedule: Schedule
    required: Ints
    bound: float | None  # no schedule that does as well can cost less
    causes: tuple[str, ...] = ()  # which limits leave a shortfall
    proven: bool = True  # false where the bound rests on an approximation of the queue
    postings: tuple[Posting, ...] = ()  # with stations, as far as they are decided

    @property
    def shortfall(self) -> Ints:
        """People missing in each slot."""
        return np.maximum(self.required - self.schedule.on_duty, 0)

    @property
    def shortfall_hours(self) -> float:
        return float(self.shortfall.sum() * minutes(self.schedule.rules.slot) / 60)

    @property
    def gap(self) -> float | None:
        """Share of the cost that a better schedule might still save."""
        if self.bound is None:
            return None
        cost = self.schedule.cost
        return round(max(0.0, 1 - self.bound / cost), 6) if cost else 0.0

    @property
    def status(self) -> Literal["optimal", "feasible", "shortfall"]:
        """Optimal only where the cost equals a proven bound."""
        if self.shortfall.any():
            return "shortfall"
        return "optimal" if self.proven and self.gap == 0 else "feasible"


def pay_rates(rules: ShiftRules) -> Floats:
    """The rate of pay in each minute of the week."""
    rates = np.zeros(WEEK_MINUTES)
    for pay in rules.pay:
        rates = np.maximum(rates, pay.rate * period_minutes(pay))
    return np.where(rates > 0, rates, 1.0)


def open_minutes(rules: ShiftRules) -> Flags:
    """Which minutes of the week lie in the opening hours. With none set, all do."""
    return minutes_open(rules.open)


def open_slots(rules: ShiftRules) -> Flags:
    return open_minutes(rules)[:: minutes(rules.slot)]
