"""Finds which rule leaves a requirement uncovered, and what would do in its place."""

from dataclasses import replace
from typing import get_args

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
from watchbill.week import Flags, Ints, minute_label

_SETTINGS = {
    "on_shift": "max_on_shift",
    "per_day": "max_shifts_per_day",
    "hours": "max_hours",
    "distinct": "max_distinct",
}


def explained(solution: Solution) -> Solution:
    """The solution with its causes, or a full cover if the inquiry comes upon one."""
    rules, short = solution.schedule.rules, solution.shortfall > 0
    if not short.any():
        return solution
    menu, limits = build_menu(rules), limits_of(rules)
    in_reach, is_open = reachable(menu, len(short)), open_slots(rules)
    causes = []
    if (closed := short & ~is_open).any():
        causes.append(f"Staff are needed outside `open`: {slots_label(closed, rules)}.")
    if (unreached := short & is_open & ~in_reach).any():
        causes.append(
            "No shift that `starts`, `lengths` and `breaks` allow is on duty at "
            f"{slots_label(unreached, rules)}. Allow other starts or lengths."
        )
    if not (short & in_reach).any():
        return replace(solution, causes=tuple(causes))

    need = solution.required * in_reach
    names = [name for name in get_args(LimitName) if getattr(limits, name) < np.inf]
    blocking: list[tuple[LimitName, float, float]] = []
    for others in (limits, NO_LIMITS)[: len(names)]:
        for name in names:
            cover, bound = _least(name, others, need, rules)
            if cover is None:
                continue
            if _use(name, cover) > getattr(limits, name) + 1e-6:
                blocking.append((name, _use(name, cover), bound))
            elif others is limits:
                return Solution(cover, solution.required, None, tuple(causes))
        if blocking:
            break
    causes += _sentences(blocking, rules)
    if not blocking:
        settings = " and ".join(dict.fromkeys(_setting(name, rules) for name in names))
        causes.append(
            f"No full cover was found under {settings}. Relax the limits, or raise time_limit."
            if names
            else "No full cover was found in time. Raise time_limit."
        )
    return replace(solution, causes=tuple(causes))


def slots_label(slots: Flags, rules: ShiftRules) -> str:
    """Such as "Mon 00:00 to Mon 06:00 and 3 more stretches"."""
    edges = np.flatnonzero(np.diff(slots, prepend=False, append=False)) * minutes(rules.slot)
    more = len(edges) // 2 - 1
    rest = f" and {more} more stretch{'es' if more > 1 else ''}" if more else ""
    return f"{minute_label(edges[0])} to {minute_label(edges[1])}{rest}"


def limits_passed(wish: Schedule, rules: ShiftRules) -> list[str]:
    """A sentence for each limit of `rules` that a schedule made without limits goes past."""
    limits = limits_of(rules)
    uses = [(name, _use(name, wish), 0.0) for name in get_args(LimitName)]
    return _sentences([use for use in uses if use[1] > getattr(limits, use[0]) + 1e-6], rules)


def without_limits(rules: ShiftRules) -> ShiftRules:
    lifted = dict.fromkeys([*_SETTINGS.values(), "headcount"])
    return rules.model_copy(update={**lifted, "use_all_hours": False})


def _least(
    name: LimitName, others: Limits, need: Ints, rules: ShiftRules
) -> tuple[Schedule | None, float]:
    """A full cover that uses as little of one limit as can be found, and a bound on that."""
    if name == "hours" and min(others._replace(hours=np.inf)) == np.inf:
        plain = without_limits(rules).model_copy(update={"pay": ()})
        found = solve_cover(need, plain, branch=False)
        return Schedule(found.schedule.shifts, rules), found.bound or 0.0
    menu = build_menu(rules)
    effort = Effort(50, rules.time_limit.total_seconds())
    people, bound, _ = ShiftProgram(menu, others, need, least=name).solve(effort)
    return None if people is None else to_schedule(people, menu, rules), bound


def _use(name: LimitName, schedule: Schedule) -> float:
    return getattr(uses_of(schedule), name)


def _setting(name: LimitName, rules: ShiftRules) -> str:
    key = _SETTINGS[name]
    if getattr(rules, key) != getattr(limits_of(rules), name):
        key = "headcount"
    return f"{key} = {getattr(rules, key):g}"


def _sentences(blocking: list[tuple[LimitName, float, float]], rules: ShiftRules) -> list[str]:
    """Headcount limits both hours and shifts a day, and only the larger need of the two will do."""
    heads = {
        name: enough / rules.weekly_hours if name == "hours" else enough
        for name, enough, _ in blocking
        if _setting(name, rules).startswith("headcount")
    }
    lesser = sorted(heads, key=heads.__getitem__)[:-1]
    return [_sentence(*block, rules) for block in blocking if block[0] not in lesser]


def _sentence(name: LimitName, enough: float, bound: float, rules: ShiftRules) -> str:
    setting = _setting(name, rules)
    least = bound if name == "hours" else np.ceil(bound - 1e-6)  # the other limits are whole
    verb = "are needed" if enough <= least + 1e-4 else "would do"
    if name == "hours" and setting.startswith("headcount"):
        people = np.ceil(enough / rules.weekly_hours)
        return f"{setting} is too few: {people:g} {verb}, for {enough:g} paid hours."
    return f"{setting} is too few: {enough:g} {verb}."
