"""One solve of the covering problem: the MIP for a start and a bound, then a local search."""

import math

import numpy as np

from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.anneal import Annealing, Goal, anneal
from watchbill.shifts.menu import (
    Menu,
    build_menu,
    limits_of,
    reachable,
    to_people,
    to_schedule,
)
from watchbill.shifts.mip import Effort, ShiftProgram
from watchbill.shifts.patterns import choose_pattern, has_few_options, useful_options
from watchbill.shifts.schedule import Schedule, Solution, people_short
from watchbill.week import Ints

_MOVES = 1_500_000
_NODES = 600
_PARTS_OF_AN_HOUR = 12_000  # whole minutes, at rates in steps of 0.005, cost whole parts
_QUICK_OPTIONS = 50  # with so few that meet any need, branching is quick
_WORTH_BRANCHING = 0.02  # a wider gap comes from a weak bound, which branching does not close
# With this many ways to place breaks, HiGHS takes minutes to match a rounded and polished LP.
_MANY_BREAKS, _NEAR_ENOUGH = 5000, 0.005


# Judgements. Each result is checked against the MIP's bound, so a poor one shows as a gap.
_SPREAD = 0.01  # hours: a tie-break, since the second person missed from a slot hurts more
# In shares of the mean cost of a shift. The second keeps the shape of a nearly right start.
_ROAM = Annealing(penalty=0.55, hot=0.18, cold=0.03)
_SETTLE = Annealing(penalty=0.2, hot=0.035, cold=0.01)


def solve_cover(
    required: Ints, rules: ShiftRules, branch: bool, start: Schedule | None = None
) -> Solution:
    """The cheapest cover of `required` that is found, with any shortfall left unexplained.

    `branch` spends longer on a proof. `start` is a schedule that the search may improve on.
    """
    menu = build_menu(rules)
    need = required * reachable(menu, len(required))
    if not need.any():
        return Solution(Schedule((), rules), required, 0.0)
    search = _CoverSearch(required, need, rules, menu)
    if nearly_optimal := search.round_relaxation():
        return nearly_optimal
    search.solve_root(start)
    if branch and search.is_worth_branching():
        search.branch()
    return search.best(search.bound)


class _CoverSearch:
    """The schedules found so far for one covering problem, and the steps that find more."""

    def __init__(self, required: Ints, need: Ints, rules: ShiftRules, whole_menu: Menu) -> None:
        """`need` is the part of `required` that some shift of `whole_menu` can reach."""
        self._required, self._need, self._rules = required, need, rules
        self._whole_menu = self._menu = whole_menu
        self.bound = -np.inf  # on the cost, with the whole menu
        self._menu_bound = -np.inf  # on the cost, with the chosen patterns
        limits = limits_of(rules)
        self._narrowed = limits.distinct < len(set(whole_menu.pattern))
        if self._narrowed:
            self._menu, self.bound = choose_pattern(whole_menu, rules, need)
        self._limits = limits._replace(distinct=np.inf)  # the menu keeps to that one
        self._program = ShiftProgram(self._menu, self._limits, need)
        self._effort = Effort(1, rules.time_limit.total_seconds())
        self._schedules: list[Schedule] = []  # of equally good ones, the first wins

    def best(self, bound: float) -> Solution:
        """The schedule that is least short, then cheapest. Only a full cover gets the bound."""
        schedule = min(
            self._schedules, key=lambda other: (people_short(self._need, other), other.cost)
        )
        if people_short(self._need, schedule) or not math.isfinite(bound):
            return Solution(schedule, self._required, None)
        return Solution(schedule, self._required, round_up(bound, self._whole_menu))

    def round_relaxation(self) -> Solution | None:
        """The LP's solution, rounded and annealed, if its cost is near the bound; or else None.

        It is tried only with many breaks to place and the whole menu. Its schedules are kept as
        candidates either way.
        """
        if self._program.break_choices <= _MANY_BREAKS or self._narrowed:
            return None
        relaxed = self._program.solve(self._effort, relaxed=True)
        if relaxed.people is None:
            return None
        self._schedules += self._polished(relaxed.people, _SETTLE)
        solution = self.best(relaxed.bound)
        return solution if solution.gap is not None and solution.gap <= _NEAR_ENOUGH else None

    def solve_root(self, start: Schedule | None) -> None:
        """Solve the MIP without branching. If that leaves a gap, anneal from the best so far."""
        outcome = self._program.solve(self._effort)
        self._menu_bound = outcome.bound
        if not self._narrowed:
            self.bound = outcome.bound
        if outcome.people is not None:
            self._schedules.append(to_schedule(outcome.people, self._menu, self._rules))
        if self._schedules and self.best(outcome.bound).gap == 0:
            return
        # Under max_distinct, `start` may use patterns that this menu lacks.
        if start and not self._rules.max_distinct:
            self._schedules.append(start)
        best = self.best(self.bound).schedule if self._schedules else Schedule((), self._rules)
        self._schedules = self._polished(to_people(best, self._menu), _ROAM) + self._schedules

    def is_worth_branching(self) -> bool:
        """Whether a gap or a shortfall is left that branching may well close."""
        on_whole_menu = not self._narrowed or has_few_options(self._whole_menu, self._need)
        gap = self.best(self.bound if on_whole_menu else self._menu_bound).gap
        if gap is None:  # a shortfall, or no bound yet
            return True
        return gap != 0 and (
            gap < _WORTH_BRANCHING or useful_options(self._menu, self._need) <= _QUICK_OPTIONS
        )

    def branch(self) -> None:
        """Branch and bound from the best schedule, over all patterns if the options are few."""
        menu, program = self._menu, self._program
        if self._narrowed and has_few_options(self._whole_menu, self._need):
            menu = self._whole_menu
            program = ShiftProgram(menu, limits_of(self._rules), self._need)
        people = to_people(self.best(self.bound).schedule, menu)
        outcome = program.solve(self._effort._replace(nodes=_NODES), people)
        if menu is self._whole_menu:
            self.bound = max(self.bound, outcome.bound)
        if outcome.people is not None:
            self._schedules.append(to_schedule(outcome.people, menu, self._rules))

    def _polished(self, people: Ints, stage: Annealing) -> list[Schedule]:
        """Anneal from `people`. Gives the best schedule seen and the last, with gaps filled."""
        menu, limits, need = self._menu, self._limits, self._need
        shift_cost = float(menu.cost.mean())
        missing = np.maximum(need[:, None] - np.arange(need.max() + 1), 0)
        spread = _SPREAD * missing**2 / np.maximum(need[:, None], 1)
        goal = Goal(need, stage.penalty * shift_cost, spread)
        # The roaming search may end a little short; a steep penalty then mends that.
        strict = goal._replace(penalty=10 * menu.cost.max())
        low_heat = (_ROAM.cold * shift_cost, 0.001)
        schedules = []
        for end in anneal(people, menu, limits, goal, stage.heat(shift_cost), _MOVES):
            mended, _ = anneal(end, menu, limits, strict, low_heat, _MOVES // 10)
            schedules.append(to_schedule(mended, menu, self._rules))
        return schedules


def round_up(bound: float, menu: Menu) -> float:
    """Raise a lower bound on the cost to the next cost that a schedule could have.

    A cost is a sum of the menu's costs and refunds, so a multiple of their greatest common divisor.
    """
    parts = np.concatenate([menu.cost, menu.refund.ravel()]) * _PARTS_OF_AN_HOUR
    if np.abs(parts - parts.round()).max() > 1e-4:  # the costs have no common divisor to go by
        return round(bound, 6)
    divisor = np.gcd.reduce(parts.round().astype(np.int64)) / _PARTS_OF_AN_HOUR
    return round(float(math.ceil(bound / divisor - 1e-4) * divisor), 6)
