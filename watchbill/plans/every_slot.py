"""Kolesar's loop: cover a target, evaluate the plan, raise the target where it misses, repeat."""

import numpy as np

from watchbill.plans.evaluator import Assessment, Evaluator
from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.schedule import Solution
from watchbill.shifts.shortfall import explained
from watchbill.shifts.solve import solve_cover
from watchbill.week import Flags, Ints

_ROUNDS_ON_THE_PLAN = 3
_MAX_RAISES = 200
# Standard deviations of the load for each e-fold miss: short, so as not to overshoot.
_STRIDE = 0.25


def hold_every_slot(model: Evaluator, target: Ints, rules: ShiftRules) -> Solution:
    """The cheapest shifts found that cover `target` people and meet every limit in each slot."""
    required, start = target, None
    for _ in range(_ROUNDS_ON_THE_PLAN):
        solution = solve_cover(required, rules, branch=False, start=start)
        start = solution.schedule
        # Staff that the rules cannot supply count as present, or the loop would never end.
        staffed = np.maximum(start.on_duty, required)
        missed = slots_missed(model, staffed)
        if not missed.any():
            return explained(solution)
        required = np.where(missed, raise_until_met(model, staffed), required)
    # Each solve may move a surplus that a later slot relied on. So last, raise the requirement
    # until it meets the limits with no surplus: then any cover of it does.
    required = raise_until_met(model, required)
    return explained(solve_cover(required, rules, branch=False, start=start))


def slots_missed(model: Evaluator, people: Ints) -> Flags:
    """The slots that are over some limit of the standard, with `people` on duty."""
    return _missed(model, model.assess(people))


def raise_until_met(model: Evaluator, people: Ints) -> Ints:
    """`people` by slot, with more added where a slot is over a limit, until none is."""
    capacity = model.capacity
    for _ in range(_MAX_RAISES):
        assessment = model.assess(people)
        if not (missed := _missed(model, assessment)).any():
            break
        # A slot far over its limit takes bigger strides, or a large queue would need many rounds.
        times_limit = np.max(
            [assessment.avoidable(m) / m.limit for m in model.measures if m.limit], axis=0
        )
        units = capacity.units(people)
        stride = np.maximum(1, _STRIDE * np.sqrt(units) * np.log(times_limit.clip(1, 10))).astype(
            int
        )
        people = np.where(missed, np.maximum(people, capacity.people(units + stride)), people)
    return people


def _missed(model: Evaluator, assessment: Assessment) -> Flags:
    """The slots in which any of the model's measures is over its limit."""
    return np.any([assessment.missed(measure) for measure in model.measures], axis=0)
