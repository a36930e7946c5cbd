"""Where limits leave a shortfall, puts `min_on_duty` before the rest of the requirement."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from watchbill.demand.targets import whole_staff
from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.anneal import Goal, anneal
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
from watchbill.shifts.schedule import Schedule, Solution, open_slots
from watchbill.week import Flags, Floats, Ints

_MOVES = 1_000_000
# In units of one person missing from one slot of the requirement.
_SHIFT = 0.1  # the dearest shift, so that cover comes before cost
_SPREAD = 0.2  # the second person missed hurts more
_STEEP = 1e3  # a person below the floor, to the linear program: more than any shift can give
_ROAM = (3.0, 0.4, 0.03)  # the penalty below the floor, then the first and last heat
_MEND = (30.0, 0.05, 0.001)


@dataclass(frozen=True)
class Floor:
    rules: ShiftRules
    min_on_duty: int
    shrinkage: float
    is_open: Flags | None = None  # by slot, where the week has closed days beside the rules' own

    @cached_property
    def people(self) -> Ints:
        """By slot. Those that no shift reaches have a cause of their own, and are left out."""
        in_reach = reachable(build_menu(self.rules), slots_in_week(self.rules))
        least = self.min_on_duty / (1 - self.shrinkage)
        is_open = open_slots(self.rules) if self.is_open is None else self.is_open
        return whole_staff(least * (is_open & in_reach))

    def first(self, solution: Solution) -> Solution:
        """The solution if it keeps the floor; or else the most of the floor, then of the rest."""
        if min(limits_of(self.rules)) == np.inf or not _short(self.people, solution.schedule):
            return solution
        need, menu = solution.required, build_menu(self.rules)
        loss, unit = self._loss(need), float(menu.cost.max()) / _SHIFT
        found = [solution.schedule, *self._afresh(menu, unit * loss, unit)]
        if all(_short(self.people, schedule) for schedule in found):
            # With little to spare, only a search for the floor alone finds its cover.
            bare = self._bare.schedule
            around = menu_around(bare)
            found += [bare, *self._polish(to_people(bare, around), around, unit * loss, unit)]

        def rank(schedule: Schedule) -> tuple[int, float]:
            lost = loss[np.arange(len(need)), schedule.on_duty.clip(max=loss.shape[1] - 1)].sum()
            return _short(self.people, schedule), unit * lost + schedule.cost

        best = min(found, key=rank)
        causes = solution.causes if _short(need, best) else ()
        if _short(self.people, best):
            causes += (
                f"Even min_on_duty = {self.min_on_duty} is not kept in every slot, though it comes "
                f"first. For that alone: {' '.join(self._bare.causes)}",
            )
        return Solution(best, need, None, causes)

    @cached_property
    def _bare(self) -> Solution:
        return cover_requirement(self.people, self.rules)

    def _loss(self, need: Ints) -> Floats:
        """By slot and number on duty. A floor that cannot be kept is thinned evenly."""
        on_duty = np.arange(need.max() + 1)
        missing, below = ((least[:, None] - on_duty).clip(0) for least in (need, self.people))
        return missing + _SPREAD * missing**2 / need[:, None].clip(1) + below * (below - 1) / 2

    def _afresh(self, menu: Menu, loss: Floats, unit: float) -> list[Schedule]:
        limits, effort = limits_of(self.rules), Effort(1, self.rules.time_limit.total_seconds())
        if limits.distinct < len(set(menu.pattern)):
            menu, _ = choose_pattern(menu, self.rules, self.people, loss, _STEEP * unit)
        free = limits._replace(distinct=np.inf)
        program = ShiftProgram(menu, free, self.people, loss=loss, penalty=_STEEP * unit)
        people = program.solve(effort, relaxed=True).people
        return [] if people is None else self._polish(people, menu, loss, unit)

    def _polish(self, people: Ints, menu: Menu, loss: Floats, unit: float) -> list[Schedule]:
        def search(start: Ints, stage: tuple[float, ...], moves: int) -> tuple[Ints, Ints]:
            penalty, hot, cold = (unit * share for share in stage)
            goal = Goal(self.people, penalty, loss)
            return anneal(start, menu, limits_of(self.rules), goal, (hot, cold), moves)

        ends = (people, *search(people, _ROAM, _MOVES))
        return [to_schedule(search(end, _MEND, _MOVES // 4)[0], menu, self.rules) for end in ends]


def _short(least: Ints, schedule: Schedule) -> int:
    return int((least - schedule.on_duty).clip(0).sum())
