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
    goal = Goal(need, penalty=1e3, loss=np.zeros((len(need), 1)))
    return wander(base, goal, count, heat=1e-3)


def wander(
    base: Schedule,
    goal: Goal,
    count: int,
    heat: float,
    holds: Callable[[Schedule], bool] = lambda _: True,
) -> list[Schedule]:
    """Up to `count` other schedules that cost as much as `base`, cover the goal and pass `holds`.

    They are the stops of a random walk: short runs of annealing from the temperature `heat`.
    """
    menu, limits = menu_around(base), limits_of(base.rules)
    people = to_people(base, menu)
    seen = {_staffing_key(base)}
    alternatives = []
    goal = goal._replace(max_cost=base.cost)
    for seed in range(1, _TRIES_EACH * count + 1):
        _, last = anneal(people, menu, limits, goal, (heat, 1e-3), _MOVES, seed)
        solution = verified(Solution(to_schedule(last, menu, base.rules), goal.required, None))
        schedule = solution.schedule
        if schedule.cost == base.cost and not solution.shortfall.any() and holds(schedule):
            people = last
            if _staffing_key(schedule) not in seen:
                seen.add(_staffing_key(schedule))
                alternatives.append(schedule)
        if len(alternatives) == count:
            break
    return alternatives


def _staffing_key(schedule: Schedule) -> tuple[bytes, bytes]:
    """A key that is equal for schedules with as many starting, and on shift, in every slot."""
    return schedule.starting.tobytes(), schedule.scheduled.tobytes()
