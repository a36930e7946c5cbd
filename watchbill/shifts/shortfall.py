"""Finds which rule leaves a requirement uncovered, and what would do in its place."""

from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np

from watchbill.settings.shifts import ShiftRules
from watchbill.settings.values import minutes
from watchbill.shifts.menu import (
    NO_LIMITS,
    Limits,
    build_menu,
    limits_of,
    reachable,
    to_schedule,
    uses_of,
)
from watchbill.shifts.mip import Effort, LimitName, ShiftProgram
from watchbill.shifts.schedule import Schedule, Solution, open_slots
from watchbill.shifts.solve import solve_cover
from watchbill.week import Flags, Ints, minute_label, stretches_of

_SETTINGS = {
    "on_shift": "max_on_shift",
    "per_day": "max_shifts_per_day",
    "hours": "max_hours",
    "distinct": "max_distinct",
}


class _Excess(NamedTuple):
    """A limit that a full cover goes past."""

    limit: LimitName
    enough: float  # how much of it that cover takes
    bound: float  # no full cover takes less


def explained(solution: Solution) -> Solution:
    """The solution with the causes of its shortfall, or a full cover if the inquiry finds one."""
    rules, short = solution.schedule.rules, solution.shortfall > 0
    if not short.any():
        return solution
    in_reach = reachable(build_menu(rules), len(short))
    causes = _causes_out_of_reach(short, in_reach, rules)
    if not (short & in_reach).any():
        return replace(solution, causes=tuple(causes))

    need, limits = solution.required * in_reach, limits_of(rules)
    names = [name for name in get_args(LimitName) if getattr(limits, name) < np.inf]
    excesses = []
    # Relax one limit at a time. If none is to blame alone, take each with the others lifted.
    for others in (limits, NO_LIMITS) if len(names) > 1 else (limits,):
        for name in names:
            cover, bound = _cover_using_least(name, others, need, rules)
            if cover is None:
                continue
            used = getattr(uses_of(cover), name)
            if used > getattr(limits, name) + 1e-6:
                excesses.append(_Excess(name, used, bound))
            elif others is limits:  # this cover keeps every limit, so there need be no shortfall
                return Solution(cover, solution.required, None, tuple(causes))
        if excesses:
            break
    causes += _excess_sentences(excesses, rules) if excesses else [_no_cover_sentence(names, rules)]
    return replace(solution, causes=tuple(causes))


def _causes_out_of_reach(short: Flags, in_reach: Flags, rules: ShiftRules) -> list[str]:
    """A sentence for the short slots that are closed, and one for those that no shift reaches."""
    is_open = open_slots(rules)
    closed, unreached = short & ~is_open, short & is_open & ~in_reach
    causes = []
    if closed.any():
        causes.append(f"Staff are needed outside `open`: {slots_label(closed, rules)}.")
    if unreached.any():
        causes.append(
            "No shift that `starts`, `lengths` and `breaks` allow is on duty at "
            f"{slots_label(unreached, rules)}. Allow other starts or lengths."
        )
    return causes


def slots_label(slots: Flags, rules: ShiftRules) -> str:
    """The marked slots in words, such as "Mon 00:00 to Mon 06:00 and 3 more stretches"."""
    (first, stop), *others = stretches_of(slots) * minutes(rules.slot)
    label = f"{minute_label(first)} to {minute_label(stop)}"
    if others:
        label += f" and {len(others)} more {'stretches' if len(others) > 1 else 'stretch'}"
    return label


def limits_passed(wish: Schedule, rules: ShiftRules) -> list[str]:
    """A sentence for each limit of `rules` that a schedule made without limits goes past."""
    uses, limits = uses_of(wish), limits_of(rules)
    excesses = [
        _Excess(name, getattr(uses, name), bound=0.0)
        for name in get_args(LimitName)
        if getattr(uses, name) > getattr(limits, name) + 1e-6
    ]
    return _excess_sentences(excesses, rules)


def without_limits(rules: ShiftRules) -> ShiftRules:
    """The same rules with no limit on people, hours or distinct shifts, and no budget to spend."""
    lifted = dict.fromkeys([*_SETTINGS.values(), "headcount"])
    return rules.model_copy(update={**lifted, "use_all_hours": False})


def _cover_using_least(
    name: LimitName, others: Limits, need: Ints, rules: ShiftRules
) -> tuple[Schedule | None, float]:
    """A full cover under `others` that takes as little of the limit `name` as can be found.

    Gives the cover, or None, and a lower bound on what any cover takes.
    """
    # With no other limit, the fewest hours are the cheapest cover at a flat rate of pay.
    if name == "hours" and min(others._replace(hours=np.inf)) == np.inf:
        flat_pay = without_limits(rules).model_copy(update={"pay": ()})
        cheapest = solve_cover(need, flat_pay, branch=False)
        return Schedule(cheapest.schedule.shifts, rules), cheapest.bound or 0.0
    menu = build_menu(rules)
    effort = Effort(50, rules.time_limit.total_seconds())
    people, bound, _ = ShiftProgram(menu, others, need, least=name).solve(effort)
    return None if people is None else to_schedule(people, menu, rules), bound


def _is_set_by_headcount(name: LimitName, rules: ShiftRules) -> bool:
    """Whether the limit in force comes from `headcount`, and not from its own setting."""
    return getattr(rules, _SETTINGS[name]) != getattr(limits_of(rules), name)


def _setting_label(name: LimitName, rules: ShiftRules) -> str:
    """The setting that a limit comes from, as the user wrote it: "max_hours = 400"."""
    key = "headcount" if _is_set_by_headcount(name, rules) else _SETTINGS[name]
    return f"{key} = {getattr(rules, key):g}"


def _no_cover_sentence(names: list[LimitName], rules: ShiftRules) -> str:
    """The cause to give where none of the limits `names` could be shown to be too low."""
    if not names:
        return "No full cover was found in time. Raise time_limit."
    settings = " and ".join(dict.fromkeys(_setting_label(name, rules) for name in names))
    return f"No full cover was found under {settings}. Relax the limits, or raise time_limit."


def _excess_sentences(excesses: list[_Excess], rules: ShiftRules) -> list[str]:
    """A sentence for each setting that is too low.

    Headcount limits both hours and shifts a day, and only the larger need of the two is told.
    """
    people_needed = {
        name: enough / rules.weekly_hours if name == "hours" else enough
        for name, enough, _ in excesses
        if _is_set_by_headcount(name, rules)
    }
    all_but_largest = sorted(people_needed, key=people_needed.__getitem__)[:-1]
    return [
        _excess_sentence(excess, rules)
        for excess in excesses
        if excess.limit not in all_but_largest
    ]


def _excess_sentence(excess: _Excess, rules: ShiftRules) -> str:
    """Say that a setting is too low: so many "are needed" if that is proven, or else "would do"."""
    name, enough, bound = excess
    setting = _setting_label(name, rules)
    least = bound if name == "hours" else np.ceil(bound - 1e-6)  # the other limits are whole
    verb = "are needed" if enough <= least + 1e-4 else "would do"
    if name == "hours" and _is_set_by_headcount(name, rules):
        people = np.ceil(enough / rules.weekly_hours)
        return f"{setting} is too few: {people:g} {verb}, for {enough:g} paid hours."
    return f"{setting} is too few: {enough:g} {verb}."
