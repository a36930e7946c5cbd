"""What more or fewer paid hours would buy."""

from collections.abc import Iterator

import numpy as np

from watchbill.plans.evaluator import Evaluator
from watchbill.plans.loss import REHEAT, Loss
from watchbill.shifts.anneal import Goal, anneal
from watchbill.shifts.floor import Floor
from watchbill.shifts.menu import limits_of, menu_around, to_people, to_schedule
from watchbill.shifts.schedule import Schedule
from watchbill.threads import side_by_side

_STEPS = (-2, -1, 1, 2)
_MOVES = 250_000
_MOST_STEP, _STEP_OF_SPREAD = 0.07, 0.25  # of the cost, and of the load's relative spread: by eye


def nearby_plans(
    model: Evaluator, base: Schedule, loss: Loss, peak_load: float
) -> Iterator[Schedule]:
    """Quickly found plans for budgets around the base plan's, under its rules but for hours.

    A plan is left out if it is further below the minimum on duty than the base plan. `peak_load`,
    in erlangs, sets how far apart the budgets lie.
    """
    menu, limits = menu_around(base), limits_of(base.rules)._replace(hours=np.inf)
    capacity = model.capacity
    # The people needed even with no calls, as far as the base plan has them.
    kept = np.minimum(capacity.people(np.zeros(len(loss.ideal))), base.on_duty)
    # Where the base plan is below min_on_duty, more hours go there first.
    floor = np.maximum(
        kept, Floor(base.rules, capacity.floor, capacity.shrinkage, capacity.is_open).people
    )
    short = (floor - base.on_duty).clip(0).sum()
    # The step between budgets. It is a smaller share of a large queue's cost, as that goes from
    # comfortable to overloaded within a few per cent.
    step = max(
        base.cost * min(_MOST_STEP, _STEP_OF_SPREAD / np.sqrt(peak_load + 1)),
        menu.cost.min(),
    )
    heat = (REHEAT * loss.roughness, loss.roughness / 50)

    def search(steps: int) -> Schedule:
        """The schedule of least loss found for the base plan's cost plus so many steps."""
        goal = Goal(floor, 10 * menu.cost.mean(), loss.table, 0.0, base.cost + steps * step)
        people, _ = anneal(to_people(base, menu), menu, limits, goal, heat, _MOVES)
        return to_schedule(people, menu, base.rules)

    for found in side_by_side(search, _STEPS):
        if found.shifts and (floor - found.on_duty).clip(0).sum() <= short:
            yield found
