"""Random mixes of rules, against a program that lists every shift with every placing of breaks."""

from itertools import pairwise, product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from watchbill.settings import ShiftRules
from watchbill.shifts import cover_requirement


def least_cost(required, starts, lengths, breaks, rates, limits):
    """None if no schedule covers the requirement. Every shift starts on Sunday; times are hours."""
    duty, present, paid, kinds = [], [], [], []
    windows = [range(first, last + 1) for _, first, last, _ in breaks]
    for start, length, *offsets in product(starts, lengths, *windows):
        taken = [range(at, at + rule[0]) for at, rule in zip(offsets, breaks, strict=True)]
        if any(a.stop > b.start for a, b in pairwise(taken)):
            continue
        rows = np.tile(np.arange(168) < length, (3, 1))
        for hours, (*_, is_paid) in zip(taken, breaks, strict=True):
            rows[0, hours], rows[2, hours] = False, is_paid
        for column, row in zip((duty, present, paid), rows, strict=True):
            column.append(np.roll(row, 144 + start).astype(float))
        kinds.append([pair == (start, length) for pair in product(starts, lengths)])
    duty, present, paid, kinds = (np.array(c, float).T for c in (duty, present, paid, kinds))

    def rule(staff, low=-np.inf, high=np.inf, used=0):
        staff = np.atleast_2d(staff)
        return LinearConstraint(
            np.hstack([staff, used + np.zeros((len(staff), len(kinds)))]), low, high
        )

    found = milp(
        np.append(rates @ paid, np.zeros(len(kinds))),
        integrality=1,
        constraints=[
            rule(duty, low=required),
            rule(present, high=limits.get("max_on_shift", np.inf)),
            rule(paid.sum(axis=0), high=limits.get("max_hours", np.inf)),
            rule(kinds.sum(axis=0), high=limits.get("max_shifts_per_day", np.inf)),
            rule(kinds, high=0, used=-30 * np.eye(len(kinds))),
            rule(0 * duty[0], high=limits.get("max_distinct", np.inf), used=1),
        ],
        options={"mip_rel_gap": 0},
    )
    return found.fun


@pytest.mark.parametrize("seed", range(12))
def test_cost_bound_and_status_are_true(seed):
    rng = np.random.default_rng(seed)
    starts = [14, *sorted(rng.choice(range(15, 22), 2, replace=False).tolist()), 22]
    lengths = rng.choice([7, 8, 9], 2, replace=False).tolist()
    breaks = [  # length, earliest, latest, paid
        (int(rng.integers(1, 3)), first, first + int(rng.integers(1, 3)), bool(rng.integers(2)))
        for first in (1, 3)[: rng.integers(3)]
    ]
    choices = {"max_on_shift": 6, "max_shifts_per_day": 8, "max_distinct": 3, "max_hours": 60}
    limits = {
        name: most - int(rng.integers(2)) for name, most in choices.items() if rng.random() < 0.35
    }
    required = np.roll(np.append(rng.integers(0, 4, 14), np.zeros(154, int)), 158)
    rules = ShiftRules(
        slot="1h",
        starts={"Sun": [f"{hour}:00" for hour in starts]},
        lengths=[f"{hours}h" for hours in lengths],
        breaks=[
            {"length": f"{n}h", "earliest": f"{a}h", "latest": f"{b}h", "paid": paid}
            for n, a, b, paid in breaks
        ],
        pay={"hours": "20:00-02:00", "rate": 1.25},
        **limits,
    )
    rates = np.where((np.arange(168) - 20) % 24 < 6, 1.25, 1)
    least = least_cost(required, starts, lengths, breaks, rates, limits)
    found = cover_requirement(required, rules)
    if least is None:
        assert found.status == "shortfall"
        assert found.causes
        assert "in time" not in " ".join(found.causes)
    else:
        assert found.status == "optimal"
        assert found.schedule.cost == found.bound == pytest.approx(least)
