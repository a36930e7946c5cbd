import numpy as np
import pytest

from watchbill.settings import ShiftRules
from watchbill.shifts import Break, Schedule, Shift, Solution

RULES = ShiftRules(slot="1h", breaks=[], pay={"days": "Sun", "rate": 2})
NIGHT = Schedule((Shift(166 * 60, 360, (Break(60, 60, False), Break(200, 20)), staff=2),), RULES)


def test_counts_and_pay_of_a_shift_over_the_weeks_end():
    def from_sunday_21(counts):
        return np.roll(counts, 3)[:8].tolist()

    assert from_sunday_21(NIGHT.starting) == [0, 2, 0, 0, 0, 0, 0, 0]
    assert from_sunday_21(NIGHT.scheduled) == [0, 2, 2, 2, 2, 2, 2, 0]
    assert from_sunday_21(NIGHT.on_duty) == [0, 2, 0, 2, 0, 2, 2, 0]
    assert (NIGHT.paid_hours, NIGHT.cost) == (10, 12)


@pytest.mark.parametrize(
    ("needed", "bound", "proven", "status", "gap"),
    [
        (2, 12, True, "optimal", 0),
        (2, 9, True, "feasible", 0.25),
        (2, None, True, "feasible", None),
        (2, 12, False, "feasible", 0),
        (3, 12, True, "shortfall", 0),
    ],
)
def test_optimal_needs_full_cover_at_a_proven_bound(needed, bound, proven, status, gap):
    solution = Solution(NIGHT, needed * (np.arange(168) == 0), bound, proven=proven)
    assert (solution.status, solution.gap) == (status, gap)
