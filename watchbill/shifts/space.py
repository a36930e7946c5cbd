"""Where a local search may put people: a cyclic week, or one week on top of given shifts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.anneal import Anchor, FixedStaff, Goal, anneal
from watchbill.shifts.menu import Limits, Menu, reachable, slots_in_week, to_people, to_schedule
from watchbill.shifts.schedule import Joined, Schedule, Shift, people_short
from watchbill.week import WEEK_MINUTES, Flags, Floats, Ints


@dataclass(frozen=True)
class Space:
    """The options and limits of a local search over a cyclic week.

    Arrays by slot run from Monday 00:00. `people` has a row a person: their option of the menu,
    then the offset of each break.
    """

    menu: Menu
    rules: ShiftRules
    limits: Limits
    anchor: Anchor | None = None

    @property
    def base_cost(self) -> float:
        """The cost of the shifts that the search cannot change: here, there are none."""
        return 0.0

    @cached_property
    def in_reach(self) -> Flags:
        """The slots in which some option of the menu is on duty."""
        return reachable(self.menu, slots_in_week(self.rules))

    def people(self, shifts: Iterable[Shift]) -> Ints:
        """The search's rows for these shifts, without any shift that the menu lacks."""
        return to_people(Schedule(tuple(shifts), self.rules), self.menu)

    def schedule(self, people: Ints) -> Schedule:
        return to_schedule(people, self.menu, self.rules)

    def short(self, people: Ints, required: Ints) -> int:
        """How many are missing from `required`, summed over the slots that a shift can reach."""
        return people_short(required * self.in_reach, self.schedule(people))

    def near(self, people: Ints, move_cost: float = 0.0, max_changes: float = np.inf) -> "Space":
        """This space, with a price in hours and a limit on changes to the shifts of `people`."""
        staff = np.bincount(people[:, 0], minlength=len(self.menu.length))
        return replace(self, anchor=Anchor(staff, move_cost, max_changes))

    def anneal(
        self, people: Ints, goal: Goal, heat: tuple[float, float], moves: int
    ) -> tuple[Ints, Ints]:
        """Anneal from `people` within this space. Gives the best people seen, and the last."""
        return anneal(people, self.menu, self.limits, goal, heat, moves, anchor=self.anchor)


@dataclass(frozen=True, kw_only=True)
class OnTop(Space):
    """A search for extra shifts in one real week, on top of the fixed shifts of `base`.

    A shift that passes the week's end helps the next week, and so time runs for eight days.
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
        """The slots, from Monday, in which an extra shift of this week can be on duty."""
        return np.roll(self._eight_day_reach[: self._slots], self._first_slot)

    def schedule(self, people: Ints) -> Joined:
        """The whole week: the base's shifts and those of `people`."""
        return replace(self.base, shifts=tuple(sorted(self.base.shifts + self.on_top(people))))

    def on_top(self, people: Ints) -> tuple[Shift, ...]:
        """The shifts of `people` alone, without the base's."""
        return super().schedule(people).shifts

    def short(self, people: Ints, required: Ints) -> int:
        """How many are missing, summed over the slots in reach this week and the next morning."""
        # A next week with no shifts of its own, so that only the extras that run into it count.
        running_on = Joined((), self.rules, self.base.first_minute, self.on_top(people))
        morning = self.next_morning + self._from_start(running_on.on_duty)[: self._slots // 7]
        return super().short(people, required) + int((self._next_need - morning).clip(0).sum())

    def anneal(
        self, people: Ints, goal: Goal, heat: tuple[float, float], moves: int
    ) -> tuple[Ints, Ints]:
        """Anneal the people on top, over eight days. Gives the best people seen, and the last."""
        return anneal(
            people,
            self._eight_day_menu,
            self.limits,
            self._eight_day_goal(goal),
            heat,
            moves,
            anchor=self.anchor,
            fixed=self._base_staff(),
        )

    def _eight_day_goal(self, goal: Goal) -> Goal:
        """A week's goal over eight days from its first slot, with a budget net of the base."""
        tables = (self._from_start(goal.loss), self.next_loss * self._left_to_this_week[:, None])
        width = max(table.shape[1] for table in tables)
        padded = [np.pad(table, ((0, 0), (0, width - table.shape[1])), "edge") for table in tables]
        return goal._replace(
            required=np.append(self._from_start(goal.required), self._next_need),
            loss=np.vstack(padded),
            max_cost=goal.max_cost - self.base_cost,
        )

    def _base_staff(self) -> FixedStaff:
        """The people of the base schedule over eight days. It is taken to repeat on the eighth."""
        repeated = replace(self.base, before=self.base.shifts)
        first_day = slice(self._first_slot, self._first_slot + self._slots // 7)
        next_on_shift = repeated.scheduled[first_day]
        starts_by_day = self._from_start(self.base.starting).reshape(7, -1).sum(axis=1)
        return FixedStaff(
            on_duty=np.append(self._from_start(self.base.on_duty), self.next_morning),
            on_shift=np.append(self._from_start(self.base.scheduled), next_on_shift),
            per_day=np.append(starts_by_day, 0),
        )

    @property
    def _slots(self) -> int:
        return slots_in_week(self.rules)

    @property
    def _first_slot(self) -> int:
        """The slot, counted from Monday 00:00, in which the real week begins."""
        return self.base.first_minute * self._slots // WEEK_MINUTES

    def _from_start(self, by_slot: np.ndarray) -> np.ndarray:
        """An array by slot from Monday, turned to begin where the real week does."""
        return np.roll(by_slot, -self._first_slot, axis=0)

    @cached_property
    def _eight_day_menu(self) -> Menu:
        """The menu with its starts counted from the real week's first slot, not from Monday."""
        return self.menu._replace(starts=(self.menu.starts - self._first_slot) % self._slots)

    @cached_property
    def _eight_day_reach(self) -> Flags:
        """The slots of eight days from the week's start in which an extra shift can be on duty."""
        return reachable(self._eight_day_menu, self._slots * 8 // 7)

    @cached_property
    def _left_to_this_week(self) -> Flags:
        """The slots of the eighth day that this week's extras reach before next week's can."""
        before_first_shift = self._eight_day_reach[: self._slots // 7].cumsum() == 0
        return self._eight_day_reach[self._slots :] & before_first_shift

    @property
    def _next_need(self) -> Ints:
        """By slot of the eighth day, the people required where only this week's shifts reach."""
        return self.next_required * self._left_to_this_week
