"""Plans around the stations that always have just so many units."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from watchbill.plans.capacity import Capacity
from watchbill.plans.cover import cover_schedule
from watchbill.plans.evaluator import Assessment, Evaluator
from watchbill.plans.loss import priced_loss
from watchbill.plans.place_breaks import with_breaks
from watchbill.plans.standard import Measure
from watchbill.plans.whole_week import strain_of
from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.menu import limits_of
from watchbill.shifts.schedule import Posting, Schedule, Solution
from watchbill.shifts.shortfall import without_limits
from watchbill.stations.model import StationModel
from watchbill.week import Floats, Ints

_FULL = "The stations hold only {:g} units. Raise units or max_units in their file."


@dataclass(frozen=True)
class BesideFixed:
    """The evaluator of the other units, while the `fixed` ones are on duty in each slot."""

    model: StationModel
    fixed: Ints

    @property
    def measures(self) -> tuple[Measure, ...]:
        return self.model.measures

    @property
    def capacity(self) -> Capacity:
        whole = self.model.capacity
        floor = max(0, whole.floor - int(self.fixed[whole.is_open].min()))
        return replace(whole, reserve=0 * whole.reserve, floor=floor)

    def calls_under(self, measure: Measure) -> Floats:
        return self.model.calls_under(measure)

    def steady_table(self, measure: Measure) -> Floats:
        table = self.model.steady_table(measure)
        columns = self.model.capacity.units(self.fixed)[:, None] + np.arange(table.shape[1])
        return np.take_along_axis(table, columns.clip(max=table.shape[1] - 1), axis=1)

    def assess(self, on_duty: Ints) -> Assessment:
        return self.model.assess(on_duty + self.fixed)


def within_stations(
    model: StationModel, rules: ShiftRules, solve: Callable[[Evaluator, ShiftRules], Solution]
) -> Solution:
    """The plan that `solve` makes, with no more units on shift than the stations may hold.

    Fixed units work shifts that follow one another without a gap, and the search adds the rest.
    """
    stations = model.coverage.geography.stations
    fixed, room = int(model.coverage.fixed.sum()), model.coverage.most_units
    at_once = min(room, rules.max_on_shift or np.inf) - fixed
    limits: dict = {"max_on_shift": max(1, int(at_once)) if at_once < np.inf else None}
    if not fixed:
        found = solve(model, rules.model_copy(update=limits))
        return _blaming_room(replace(found, schedule=Schedule(found.schedule.shifts, rules)), room)

    round_the_clock, nobody = cover_schedule(rules).shifts, np.zeros(len(model.periods), np.int64)
    loss = priced_loss(model, nobody, without_limits(rules)).table
    staffed = [replace(shift, staff=shift.staff * fixed) for shift in round_the_clock]
    core = with_breaks(staffed, rules, nobody + fixed, loss)
    postings = tuple(
        Posting(shift.start_minute, shift.length_minutes, one.name, shift.staff * one.units)
        for shift in round_the_clock
        for one in stations
        if one.units
    )
    if at_once < 1:
        is_short = strain_of(model, model.assess(core.on_duty)) > 1
        causes = (_FULL.format(room),) if is_short and fixed == room else ()
        return Solution(core, core.on_duty, None, causes, postings=postings)
    rest = solve(
        BesideFixed(model, core.on_duty), rules.model_copy(update=limits | _left(rules, core))
    )
    shifts = tuple(sorted(core.shifts + rest.schedule.shifts))
    required = rest.required + core.on_duty
    found = Solution(Schedule(shifts, rules), required, None, rest.causes, postings=postings)
    return _blaming_room(found, room)


def with_room_of_stations(model: StationModel, standing: Schedule) -> ShiftRules:
    """The `standing` schedule's rules, under which extra shifts cannot overfill the stations."""
    room = max(model.coverage.most_units, standing.scheduled.max())
    if room >= (standing.rules.max_on_shift or np.inf):
        return standing.rules
    return standing.rules.model_copy(update={"max_on_shift": int(room)})


def _blaming_room(plan: Solution, room: float) -> Solution:
    """The plan, with the stations named as a cause if it falls short while they are full.

    The search knows their room as max_on_shift, which the user may never have set.
    """
    if not (plan.shortfall.any() and plan.schedule.scheduled.max() >= room):
        return plan
    others = plan.causes if min(limits_of(plan.schedule.rules)) < np.inf else ()
    return replace(plan, causes=(_FULL.format(room), *others))


def _left(rules: ShiftRules, core: Schedule) -> dict:
    """What the rules' limits leave for the other units, as settings."""
    left: dict = {}
    hours = min(rules.max_hours or np.inf, (rules.headcount or np.inf) * rules.weekly_hours)
    if hours < np.inf:
        left |= {"max_hours": max(hours - core.paid_hours, 0.01), "headcount": None}
    if rules.max_shifts_per_day:
        left["max_shifts_per_day"] = max(1, rules.max_shifts_per_day - core.most_shifts_in_a_day)
    if rules.max_distinct:
        left["max_distinct"] = max(1, rules.max_distinct - core.distinct_shifts)
    return left
