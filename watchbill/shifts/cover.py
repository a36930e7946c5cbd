"""The cheapest shifts that cover a requirement, or the best that the limits allow."""

from numpy.typing import ArrayLike

from watchbill.arguments import head_count
from watchbill.errors import InputError
from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.menu import slots_in_week
from watchbill.shifts.schedule import Solution
from watchbill.shifts.shortfall import explained
from watchbill.shifts.solve import solve_cover
from watchbill.shifts.verify import verified


def cover_requirement(required: ArrayLike, rules: ShiftRules | None = None) -> Solution:
    """Least-cost shifts and breaks for `required`: people on duty in each slot from Monday 00:00.

    If the rules allow no full cover, the result has the least shortfall found and names the cause.
    """
    rules = rules or ShiftRules()
    wanted = head_count("required", required)
    if wanted.shape != (slots_in_week(rules),):
        raise InputError(
            f"required needs a number for each of the week's {slots_in_week(rules)} slots."
        )
    return verified(explained(solve_cover(wanted, rules, branch=True)))
