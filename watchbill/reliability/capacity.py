"""The cheapest mix of permanent repairers and short-term capacity (Jung, Rhee and Park).

All is counted in repairers: one is the work of one permanent repairer for the month.
"""

from dataclasses import dataclass
from typing import NamedTuple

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


class _ByMonth(NamedTuple):
    """A figure for each source of short-term capacity, by month."""

    overtime: Floats
    added_shift: Floats
    subcontract: Floats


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
    need = np.atleast_1d(not_negative("needed", needed))

    def monthly(name: str, value: ArrayLike) -> Floats:
        return one_each(name, not_negative(name, value), len(need), "months")

    wages = monthly("permanent_cost", positive("permanent_cost", permanent_cost))
    sources = {"overtime": overtime, "added_shift": added_shift, "subcontract": subcontract}
    costs = _ByMonth(*(monthly(f"the cost of {name}", cost) for name, (cost, _) in sources.items()))
    limits = _ByMonth(
        *(monthly(f"the limit of {name}", most) for name, (_, most) in sources.items())
    )
    kept_months = int(head_count("kept_months", kept_months, least=1))
    employed = int(head_count("employed", employed))
    most_permanent = np.inf
    if max_permanent is not None:
        most_permanent = int(head_count("max_permanent", max_permanent, least=employed))
    _check_within_limits(need, most_permanent, limits)
    amounts = _solve_mix(need, wages, costs, limits, employed, kept_months, most_permanent)
    permanent, on_overtime, on_added_shift, subcontracted = amounts
    return CapacityMix(
        permanent=permanent.round().astype(np.int64),
        overtime=on_overtime,
        added_shift=on_added_shift.round().astype(np.int64),
        subcontracted=subcontracted,
        cost=(amounts * [wages, *costs]).sum(axis=0),
    )


def _check_within_limits(need: Floats, most_permanent: float, limits: _ByMonth) -> None:
    """Refuse a month that needs more repairers than all the sources together can give."""
    most = (
        most_permanent * (1 + limits.overtime) + np.floor(limits.added_shift) + limits.subcontract
    )
    short_months = np.flatnonzero(need > most + 1e-9)
    if len(short_months):
        month = short_months[0]
        raise InputError(
            f"Month {month + 1} needs the work of {need[month]:g} repairers, and the limits allow "
            f"{most[month]:.3g}. Allow more repairers, overtime, added shifts or subcontracting."
        )


def _solve_mix(
    need: Floats,
    wages: Floats,
    costs: _ByMonth,
    limits: _ByMonth,
    employed: int,
    kept_months: int,
    most_permanent: float,
) -> Floats:
    """The cheapest repairers' worth of work by [source, month], from an integer program.

    The sources are permanent staff, overtime, the added shift and subcontracting. Together they
    cover each month's `need`. Those `employed` at first, and each hire, stay for `kept_months`.
    """
    import highspy

    from watchbill.highs import run_highs

    program = highspy.Highs()
    program.silent()
    program.setOptionValue("mip_rel_gap", 0.0)
    variables, hires = [], []
    staff_before = employed
    for month, wanted in enumerate(need):
        must_stay = employed if month < kept_months else 0
        staff = program.addIntegral(must_stay, most_permanent, wages[month])
        # The 1e-9 keeps a source that costs nothing from being used where it is not needed.
        overtime = program.addVariable(0, np.inf, costs.overtime[month] + 1e-9)
        added = program.addIntegral(0, limits.added_shift[month], costs.added_shift[month] + 1e-9)
        sent = program.addVariable(0, limits.subcontract[month], costs.subcontract[month] + 1e-9)
        hires.append(program.addVariable())
        program.addConstr(staff + overtime + added + sent >= wanted)
        program.addConstr(overtime <= limits.overtime[month] * staff)
        program.addConstr(hires[-1] >= staff - staff_before)
        program.addConstr(staff >= sum(hires[-kept_months:]) + must_stay)
        variables.append([staff, overtime, added, sent])
        staff_before = staff
    run_highs(program)
    return np.array([program.vals(of_month) for of_month in variables]).T.round(9).clip(0)
