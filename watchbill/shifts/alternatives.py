"""Other schedules of the same cost that cover just as well."""

from collections.abc import Callable

import numpy as np

from watchbill.shifts.anneal import Goal, anneal
from watchbill.shifts.menu import limits_of, menu_around, to_people, to_schedule
from watchbill.shifts.schedule import Schedule, Solution
from watchbill.shifts.verify import verified

_TRIES_EACH = 12
_MOVES = 150_000


def alternative_schedules(solution: Solution, count: int) -> list[Schedule]:
    """Up to `count` schedules that differ from the solution, and each other, in who starts when."""
    base = solution.schedule
    need = np.minimum(solution.required, base.on_duty)
    return wander(base, Goal(need, 1e3, np.zeros((len(need), 1))), count, heat=1e-3)


def wander(
    base: Schedule,
    goal: Goal,
    count: int,
    heat: float,
    holds: Callable[[Schedule], bool] = lambda _: True,
) -> list[Schedule]:
    """Walk away from `base` at a low temperature, and keep the stops that cost the same."""
    menu, limits = menu_around(base), limits_of(base.rules)
    people, seen, found = to_people(base, menu), {_staffing(base)}, []
    goal = goal._replace(max_cost=base.cost)
    for seed in range(1, _TRIES_EACH * count + 1):
        _, last = anneal(people, menu, limits, goal, (heat, 1e-3), _MOVES, seed)
        other = verified(Solution(to_schedule(last, menu, base.rules), goal.required, None))
        schedule = other.schedule
        if schedule.cost == base.cost and not other.shortfall.any() and holds(schedule):
            people = last
            if _staffing(schedule) not in seen:
                seen.add(_staffing(schedule))
                found.append(schedule)
        if len(found) == count:
            break
    return found


def _staffing(schedule: Schedule) -> tuple[bytes, bytes]:
    return schedule.starting.tobytes(), schedule.scheduled.tobytes()
