from itertools import product

import numpy as np
import pytest

from watchbill import InputError
from watchbill.reliability import cheapest_capacity


def least_cost(need, kept, employed):
    """Every run of permanent staff and added shifts. The rest is overtime first."""
    best = np.inf
    for staff in product(range(7), repeat=len(need)):
        hires = np.diff([employed, *staff]).clip(0)
        bound = [
            hires[max(0, n + 1 - kept) : n + 1].sum() + employed * (n < kept)
            for n in range(len(need))
        ]
        if (np.array(staff) < bound).any():
            continue
        total = 0
        for wanted, own in zip(need, staff, strict=True):
            costs = [np.inf]
            for added in range(2):
                overtime = min(left := max(0, wanted - own - added), 0.25 * own)
                if left - overtime <= 1.5:
                    costs.append(10 * own + 13 * overtime + 14 * added + 19 * (left - overtime))
            total += min(costs)
        best = min(best, total)
    return best


@pytest.mark.parametrize(
    ("need", "kept", "employed"),
    [([2, 6, 3, 2], 4, 0), ([5, 2, 6, 1], 2, 1), ([1, 1, 4, 6], 12, 2)],
)
def test_the_mix_is_the_cheapest(need, kept, employed):
    sources = {"overtime": (13, 0.25), "added_shift": (14, 1), "subcontract": (19, 1.5)}
    mix = cheapest_capacity(need, 10, **sources, employed=employed, kept_months=kept)
    assert mix.cost.sum() == pytest.approx(least_cost(need, kept, employed))
    assert (
        mix.permanent + mix.overtime + mix.added_shift + mix.subcontracted >= np.array(need) - 1e-9
    ).all()


def test_limits_that_are_too_tight_and_a_negative_cost_are_named():
    with pytest.raises(InputError, match=r"Month 2 needs the work of 6 repairers.* allow 5\."):
        cheapest_capacity([3, 6], 10, overtime=(13, 0.25), max_permanent=4)
    with pytest.raises(InputError, match="the cost of overtime must be"):
        cheapest_capacity([3], 10, overtime=(-1, 0.25))
