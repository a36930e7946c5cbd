"""The cheapest mix of permanent repairers and short-term capacity (Jung, Rhee and Park).

All is counted in repairers: one is the work of one permanent repairer for the month.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from watchbill.arguments import head_count, not_negative, positive
from watchbill.errors import InputError
from watchbill.reliability.arguments import one_each
from watchbill.week import Floats, Ints


@dataclass(frozen=True)
class CapacityMix:
    """Repairers' worth of work from each source, and the cost of it all, by month."""

    permanent: Ints
    overtime: Floats
    added_shift: Ints
    subcontracted: Floats
    cost: Floats


def cheapest_capacity(
    needed: ArrayLike,
    permanent_cost: ArrayLike,
    *,
    overtime: tuple[ArrayLike, float] = (0, 0),
    added_shift: tuple[ArrayLike, int] = (0, 0),
    subcontract: tuple[ArrayLike, ArrayLike] = (0, 0),
    employed: int = 0,
    kept_months: int = 12,
    max_permanent: int | None = None,
) -> CapacityMix:
    """Cover the repairers `needed` in each month. Costs are of one repairer's work for a month.

    Each source is a cost and a limit. The limit of `overtime` is a share of the permanent
    repairers. Those `employed` now, and each one who is hired, stay at least `kept_months`.
    """
    import highspy

    from watchbill.highs import run_highs

    need = np.atleast_1d(not_negative("needed", needed))

    def monthly(name: str, value: ArrayLike) -> Floats:
        return one_each(name, not_negative(name, value), len(need), "months")

    given = {"overtime": overtime, "added_shift": added_shift, "subcontract": subcontract}
    costs = [monthly("permanent_cost", positive("permanent_cost", permanent_cost))]
    costs += [monthly(f"the cost of {name}", own[0]) for name, own in given.items()]
    share, shift, outside = (monthly(f"the limit of {name}", own[1]) for name, own in given.items())
    kept, now = (
        int(head_count("kept_months", kept_months, 1)),
        int(head_count("employed", employed)),
    )
    most = np.inf if max_permanent is None else int(head_count("max_permanent", max_permanent, now))
    reach = most * (1 + share) + np.floor(shift) + outside
    for month in np.flatnonzero(need > reach + 1e-9)[:1]:
        raise InputError(
            f"Month {month + 1} needs the work of {need[month]:g} repairers, and the limits allow "
            f"{reach[month]:.3g}. Allow more repairers, overtime, added shifts or subcontracting."
        )
    program = highspy.Highs()
    program.silent()
    program.setOptionValue("mip_rel_gap", 0.0)
    rows, hires, last = [], [], now
    for month, wanted in enumerate(need):
        staff = program.addIntegral(now * (month < kept), most, costs[0][month])
        extra = program.addVariable(0, np.inf, costs[1][month] + 1e-9)  # none that is not needed
        added = program.addIntegral(0, shift[month], costs[2][month] + 1e-9)
        sent = program.addVariable(0, outside[month], costs[3][month] + 1e-9)
        hires.append(program.addVariable())
        program.addConstr(staff + extra + added + sent >= wanted)
        program.addConstr(extra <= share[month] * staff)
        program.addConstr(hires[-1] >= staff - last)
        program.addConstr(staff >= sum(hires[-kept:]) + now * (month < kept))
        rows.append((staff, extra, added, sent))
        last = staff
    run_highs(program)
    amounts = np.array([program.vals(list(row)) for row in rows]).T.round(9).clip(0)
    people, extra_work, on_shift, sent_out = amounts
    whole = (own.round().astype(np.int64) for own in (people, on_shift))
    return CapacityMix(
        next(whole), extra_work, next(whole), sent_out, (amounts * costs).sum(axis=0)
    )
