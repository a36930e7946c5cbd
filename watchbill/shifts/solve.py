"""One solve of the covering problem: the MIP for a start and a bound, then a local search."""

import math
from typing import NamedTuple

import numpy as np

from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.anneal import Goal, anneal
from watchbill.shifts.menu import (
    Limits,
    Menu,
    build_menu,
    limits_of,
    reachable,
    to_people,
    to_schedule,
)
from watchbill.shifts.mip import Effort, ShiftProgram
from watchbill.shifts.patterns import choose_pattern, is_few, useful_options
from watchbill.shifts.schedule import Schedule, Solution
from watchbill.week import Ints

_MOVES = 1_500_000
_NODES = 600
_QUICK_OPTIONS = 50  # with so few that meet any need, branching is quick
_WORTH_BRANCHING = 0.02  # a wider gap comes from a weak bound, which branching does not close
# With this many ways to place breaks, HiGHS takes minutes to match a rounded and polished LP.
_MANY_BREAKS, _NEAR_ENOUGH = 5000, 0.005


class _Annealing(NamedTuple):
    """All in shares of the mean cost of a shift."""

    penalty: float
    hot: float
    cold: float


# Judgements. Each result is checked against the MIP's bound, so a poor one shows as a gap.
_SPREAD = 0.01  # hours: a tie-break, since the second person missed from a slot hurts more
_ROAM = _Annealing(0.55, 0.18, 0.03)
_SETTLE = _Annealing(0.2, 0.035, 0.01)  # keeps the shape of a start that is nearly right


def solve_cover(
    required: Ints, rules: ShiftRules, branch: bool, start: Schedule | None = None
) -> Solution:
    """One solve, with a shortfall left unexplained. `branch` spends longer on a proof."""
    menu, limits = build_menu(rules), limits_of(rules)
    need = required * reachable(menu, len(required))
    effort = Effort(1, rules.time_limit.total_seconds())
    if not need.any():
        return Solution(Schedule((), rules), required, 0.0)
    whole_menu, bound = menu, None
    if limits.distinct < len(set(menu.pattern)):
        menu, bound = choose_pattern(menu, rules, need)
    free = limits._replace(distinct=np.inf)
    program = ShiftProgram(menu, free, need)
    found: list[Schedule] = []

    def best(proven: float) -> Solution:
        schedule = min(found, key=lambda s: (np.maximum(need - s.on_duty, 0).sum(), s.cost))
        covers = (schedule.on_duty >= need).all() and math.isfinite(proven)
        return Solution(schedule, required, round_up(proven, whole_menu) if covers else None)

    if program.break_choices > _MANY_BREAKS and bound is None:
        relaxed = program.solve(effort, relaxed=True)
        if relaxed.people is not None:
            ends = _polish(relaxed.people, menu, free, need, _SETTLE)
            found += [to_schedule(end, menu, rules) for end in ends]
            if (gap := best(relaxed.bound).gap) is not None and gap <= _NEAR_ENOUGH:
                return best(relaxed.bound)
    outcome = program.solve(effort)
    bound = outcome.bound if bound is None else bound
    found += [] if outcome.people is None else [to_schedule(outcome.people, menu, rules)]
    if not found or best(outcome.bound).gap != 0:
        found += [start] if start and not rules.max_distinct else []
        people = to_people(best(bound).schedule if found else Schedule((), rules), menu)
        ends = _polish(people, menu, free, need, _ROAM)
        found[:0] = [to_schedule(end, menu, rules) for end in ends]
    gap = best(bound if menu is whole_menu or is_few(whole_menu, need) else outcome.bound).gap
    if (
        branch
        and gap != 0
        and (gap is None or gap < _WORTH_BRANCHING or useful_options(menu, need) <= _QUICK_OPTIONS)
    ):
        if menu is not whole_menu and is_few(whole_menu, need):
            menu, program = whole_menu, ShiftProgram(whole_menu, limits, need)
        people = to_people(best(bound).schedule, menu)
        outcome = program.solve(effort._replace(nodes=_NODES), people)
        bound = max(bound, outcome.bound) if menu is whole_menu else bound
        found += [] if outcome.people is None else [to_schedule(outcome.people, menu, rules)]
    return best(bound)


def _polish(people: Ints, menu: Menu, limits: Limits, need: Ints, search: _Annealing) -> list[Ints]:
    shift = float(menu.cost.mean())
    missing = np.maximum(need[:, None] - np.arange(need.max() + 1), 0)
    spread = _SPREAD * missing**2 / np.maximum(need[:, None], 1)
    goal = Goal(need, search.penalty * shift, spread)
    heat = search.hot * shift, search.cold * shift
    best, last = anneal(people, menu, limits, goal, heat, _MOVES)
    # The roaming search may end a little short; a steep penalty then mends that.
    strict, cold = goal._replace(penalty=10 * menu.cost.max()), (_ROAM.cold * shift, 0.001)
    return [anneal(end, menu, limits, strict, cold, _MOVES // 10)[0] for end in (best, last)]


def round_up(bound: float, menu: Menu) -> float:
    """A cost is a sum of shift costs, so it is a multiple of their greatest common divisor."""
    parts = np.concatenate([menu.cost, menu.refund.ravel()]) * 12_000
    if np.abs(parts - parts.round()).max() > 1e-4:
        return round(bound, 6)
    unit = np.gcd.reduce(parts.round().astype(np.int64)) / 12_000
    return round(float(math.ceil(bound / unit - 1e-4) * unit), 6)
