"""Where a local search may put people: a cyclic week, or one week on top of given shifts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.anneal import Anchor, Given, Goal, anneal
from watchbill.shifts.menu import Limits, Menu, reachable, slots_in_week, to_people, to_schedule
from watchbill.shifts.schedule import Joined, Schedule, Shift
from watchbill.week import WEEK_MINUTES, Flags, Floats, Ints


@dataclass(frozen=True)
class Space:
    """Arrays by slot run from Monday 00:00."""

    menu: Menu
    rules: ShiftRules
    limits: Limits
    anchor: Anchor | None = None

    @property
    def base_cost(self) -> float:
        return 0.0

    @cached_property
    def in_reach(self) -> Flags:
        return reachable(self.menu, slots_in_week(self.rules))

    def people(self, shifts: Iterable[Shift]) -> Ints:
        """Of those that are among the options."""
        return to_people(Schedule(tuple(shifts), self.rules), self.menu)

    def schedule(self, people: Ints) -> Schedule:
        return to_schedule(people, self.menu, self.rules)

    def short(self, people: Ints, required: Ints) -> int:
        return int((required * self.in_reach - self.schedule(people).on_duty).clip(0).sum())

    def near(self, people: Ints, move_cost: float = 0.0, max_changes: float = np.inf) -> "Space":
        staff = np.bincount(people[:, 0], minlength=len(self.menu.length))
        return replace(self, anchor=Anchor(staff, move_cost, max_changes))

    def anneal(
        self, people: Ints, goal: Goal, heat: tuple[float, float], moves: int
    ) -> tuple[Ints, Ints]:
        return anneal(people, self.menu, self.limits, goal, heat, moves, anchor=self.anchor)


@dataclass(frozen=True, kw_only=True)
class OnTop(Space):
    """A shift that passes the week's end helps the next week, and so time runs for eight days.

    `limits.hours` is for the people on top alone.
    """

    base: Joined
    next_morning: Ints  # by slot of the eighth day: who is on duty without those on top
    next_required: Ints
    next_loss: Floats  # [slot, on duty]

    @property
    def base_cost(self) -> float:
        return self.base.cost

    @cached_property
    def in_reach(self) -> Flags:
        return np.roll(self._reach[: self._slots], self._first)

    def schedule(self, people: Ints) -> Joined:
        return replace(self.base, shifts=tuple(sorted(self.base.shifts + self.on_top(people))))

    def on_top(self, people: Ints) -> tuple[Shift, ...]:
        return super().schedule(people).shifts

    def short(self, people: Ints, required: Ints) -> int:
        running_on = Joined((), self.rules, self.base.first_minute, self.on_top(people))
        morning = self.next_morning + self._from_start(running_on.on_duty)[: self._slots // 7]
        return super().short(people, required) + int((self._next_need - morning).clip(0).sum())

    def anneal(
        self, people: Ints, goal: Goal, heat: tuple[float, float], moves: int
    ) -> tuple[Ints, Ints]:
        width = max(goal.loss.shape[1], self.next_loss.shape[1])
        rows = (self._from_start(goal.loss), self.next_loss * self._ours[:, None])
        goal = goal._replace(
            required=np.append(self._from_start(goal.required), self._next_need),
            loss=np.vstack(
                [np.pad(own, ((0, 0), (0, width - own.shape[1])), "edge") for own in rows]
            ),
            max_cost=goal.max_cost - self.base_cost,
        )
        on_shift = self._from_start(self.base.scheduled)
        given = Given(
            np.append(self._from_start(self.base.on_duty), self.next_morning),
            np.append(
                on_shift, replace(self.base, before=self.base.shifts).scheduled[self._morning]
            ),
            np.append(self._from_start(self.base.starting).reshape(7, -1).sum(axis=1), 0),
        )
        return anneal(people, self._line, self.limits, goal, heat, moves, 0, self.anchor, given)

    @property
    def _slots(self) -> int:
        return slots_in_week(self.rules)

    @property
    def _first(self) -> int:
        return self.base.first_minute * self._slots // WEEK_MINUTES

    @property
    def _morning(self) -> slice:
        return slice(self._first, self._first + self._slots // 7)

    def _from_start(self, by_slot: np.ndarray) -> np.ndarray:
        return np.roll(by_slot, -self._first, axis=0)

    @cached_property
    def _line(self) -> Menu:
        return self.menu._replace(starts=(self.menu.starts - self._first) % self._slots)

    @cached_property
    def _reach(self) -> Flags:
        return reachable(self._line, self._slots * 8 // 7)

    @cached_property
    def _ours(self) -> Flags:
        """The slots of the eighth day that the next week's own shifts will come too late for."""
        return self._reach[self._slots :] & (self._reach[: self._slots // 7].cumsum() == 0)

    @property
    def _next_need(self) -> Ints:
        return self.next_required * self._ours
