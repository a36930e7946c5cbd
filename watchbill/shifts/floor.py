"""Where limits leave a shortfall, puts `min_on_duty` before the rest of the requirement."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from watchbill.demand.targets import whole_staff
from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.anneal import Annealing, Goal, anneal, total_loss
from watchbill.shifts.cover import cover_requirement
from watchbill.shifts.menu import (
    Menu,
    build_menu,
    limits_of,
    menu_around,
    reachable,
    slots_in_week,
    to_people,
    to_schedule,
)
from watchbill.shifts.mip import Effort, ShiftProgram
from watchbill.shifts.patterns import choose_pattern
from watchbill.shifts.schedule import Schedule, Solution, open_slots, people_short
from watchbill.week import Flags, Floats, Ints

_MOVES = 1_000_000
# In units of one person missing from one slot of the requirement.
_SHIFT = 0.1  # the dearest shift, so that cover comes before cost
_SPREAD = 0.2  # the second person missed hurts more
_STEEP = 1e3  # a person below the floor, to the linear program: more than any shift can give
_ROAM = Annealing(penalty=3.0, hot=0.4, cold=0.03)  # the penalty is for a person below the floor
_MEND = Annealing(penalty=30.0, hot=0.05, cold=0.001)


@dataclass(frozen=True)
class Floor:
    """The fewest people on duty while open: `min_on_duty`, raised for shrinkage."""

    rules: ShiftRules
    min_on_duty: int
    shrinkage: float
    is_open: Flags | None = None  # by slot, where the week has closed days beside the rules' own

    @cached_property
    def people(self) -> Ints:
        """The floor in each slot; 0 where no shift reaches, as that has a cause of its own."""
        in_reach = reachable(build_menu(self.rules), slots_in_week(self.rules))
        least = self.min_on_duty / (1 - self.shrinkage)
        is_open = open_slots(self.rules) if self.is_open is None else self.is_open
        return whole_staff(least * (is_open & in_reach))

    def first(self, solution: Solution) -> Solution:
        """Put the floor first: where limits leave the solution below it, search for a better one.

        Better is the least short of the floor, then of the rest of the requirement, then cheapest.
        """
        has_limits = min(limits_of(self.rules)) < np.inf
        if not has_limits or not people_short(self.people, solution.schedule):
            return solution
        need, menu = solution.required, build_menu(self.rules)
        loss = self._loss(need)
        price = float(menu.cost.max()) / _SHIFT  # of one person missing from one slot, in hours
        candidates = [solution.schedule, *self._from_relaxation(menu, price * loss, price)]
        if all(people_short(self.people, schedule) for schedule in candidates):
            # With little to spare, only a search for the floor alone finds its cover.
            bare = self._cover_of_floor.schedule
            around = menu_around(bare)
            candidates.append(bare)
            candidates += self._polish(to_people(bare, around), around, price * loss, price)

        def rank(schedule: Schedule) -> tuple[int, float]:
            objective = price * total_loss(loss, schedule.on_duty) + schedule.cost
            return people_short(self.people, schedule), objective

        best = min(candidates, key=rank)
        causes = solution.causes if people_short(need, best) else ()
        if people_short(self.people, best):
            causes += (
                f"Even min_on_duty = {self.min_on_duty} is not kept in every slot, though it comes "
                f"first. For that alone: {' '.join(self._cover_of_floor.causes)}",
            )
        return Solution(best, need, None, causes)

    @cached_property
    def _cover_of_floor(self) -> Solution:
        return cover_requirement(self.people, self.rules)

    def _loss(self, need: Ints) -> Floats:
        """The harm of falling short of `need`, by [slot, on duty], in people missing.

        It grows faster than the shortfall, so that a floor that cannot be kept is thinned evenly.
        """
        on_duty = np.arange(need.max() + 1)
        missing = (need[:, None] - on_duty).clip(0)
        below = (self.people[:, None] - on_duty).clip(0)
        return missing + _SPREAD * missing**2 / need[:, None].clip(1) + below * (below - 1) / 2

    def _from_relaxation(self, menu: Menu, loss: Floats, price: float) -> list[Schedule]:
        """Schedules annealed from the linear program that covers the floor and minimises `loss`.

        `price` is that of one person missing from one slot, in hours.
        """
        limits, penalty = limits_of(self.rules), _STEEP * price
        if limits.distinct < len(set(menu.pattern)):  # max_distinct rules out some patterns
            menu, _ = choose_pattern(menu, self.rules, self.people, loss, penalty)
        other_limits = limits._replace(distinct=np.inf)
        program = ShiftProgram(menu, other_limits, self.people, loss=loss, penalty=penalty)
        effort = Effort(1, self.rules.time_limit.total_seconds())
        people = program.solve(effort, relaxed=True).people
        return [] if people is None else self._polish(people, menu, loss, price)

    def _polish(self, people: Ints, menu: Menu, loss: Floats, price: float) -> list[Schedule]:
        """Three schedules, each from a cold search that fills gaps in the floor.

        They start from `people`, and from the best and the last state of a hot search. `price` is
        that of one person missing from one slot, in hours.
        """

        def search(start: Ints, stage: Annealing, moves: int) -> tuple[Ints, Ints]:
            goal = Goal(self.people, price * stage.penalty, loss)
            return anneal(start, menu, limits_of(self.rules), goal, stage.heat(price), moves)

        schedules = []
        for start in (people, *search(people, _ROAM, _MOVES)):
            mended, _ = search(start, _MEND, _MOVES // 4)
            schedules.append(to_schedule(mended, menu, self.rules))
        return schedules
