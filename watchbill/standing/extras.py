"""The fewest extra shifts that a week needs on top of the standing schedule."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from watchbill.plans.loss import misses_table
from watchbill.shifts.menu import NO_LIMITS, Menu, limits_of
from watchbill.shifts.schedule import Joined, Schedule, Shift, Solution
from watchbill.shifts.shortfall import limits_passed, slots_label
from watchbill.shifts.space import OnTop
from watchbill.shifts.verify import verified
from watchbill.standing.need import Need
from watchbill.standing.options import Pattern, menu_of

# Of a shift's cost: a judgement. A move that gains less is not worth upsetting someone's week.
MOVE_COST = 0.3


@dataclass(frozen=True)
class Extras:
    shifts: tuple[Shift, ...]
    plan: Solution  # with the standing schedule
    hours_wanted: float  # of extra shifts, to meet the standard under no limit
    holds: bool


def add_extras(
    base: Joined,
    patterns: Collection[Pattern],
    need: Need,
    next_week: tuple[Need, Schedule],
    last_extras: Collection[Shift],
    most_share: float,
) -> Extras:
    """`next_week` is its need and standing schedule, as the last night's extras run into it."""
    rules = base.rules
    menu = menu_of(patterns, rules)
    space = _on_top(base, menu, need, *next_week)
    alone = need.search(space).judge(space.people(()))
    if alone.holds or not len(menu.length):
        return Extras((), _explained(alone.solution, space), 0.0, alone.holds)

    start = space.people(last_extras)
    near = space.near(start, MOVE_COST * float(menu.cost.mean()))
    found = wanted = need.meet(near, start)
    hours_wanted, causes = wanted.schedule.paid_hours - base.paid_hours, []
    most = base.paid_hours * most_share / (1 - most_share)
    if hours_wanted > most + 1e-6:
        causes.append(
            f"max_extra_share = {most_share:g} is too little: the week needs {hours_wanted:g} "
            f"extra hours, or {hours_wanted / wanted.schedule.paid_hours:.1%} of its paid hours."
        )
    causes += limits_passed(wanted.schedule, rules.model_copy(update={"max_distinct": None}))
    if causes:
        limits = limits_of(rules)
        limits = limits._replace(hours=min(most, limits.hours - base.paid_hours), distinct=np.inf)
        found = need.meet(replace(near, limits=limits), start[:0] if most < 1e-6 else start)
        hours_wanted = found.schedule.paid_hours - base.paid_hours if found.holds else hours_wanted
    shifts = space.on_top(found.people)
    verified(Solution(Schedule(shifts, rules), need.required, None))
    plan = replace(found.solution, causes=() if found.holds else tuple(causes))
    return Extras(shifts, _explained(plan, space), hours_wanted, found.holds)


def _on_top(
    base: Joined, menu: Menu, need: Need, next_need: Need, next_standing: Schedule
) -> OnTop:
    slots = len(need.required)
    morning = (
        np.arange(slots // 7) + base.first_minute // need.model.capacity.slot_minutes
    ) % slots
    then = replace(base, shifts=next_standing.shifts, before=base.shifts)
    loss = np.zeros((slots, 1))
    if need.worst_slot is not None and (binding := need.loss.measure):
        loss = need.loss.price * misses_table(next_need.model, binding, next_need.required)
    return OnTop(
        menu,
        base.rules,
        NO_LIMITS,
        base=base,
        next_morning=then.on_duty[morning],
        next_required=next_need.required[morning],
        next_loss=loss[morning],
    )


def _explained(plan: Solution, space: OnTop) -> Solution:
    if not (beyond := (plan.shortfall > 0) & ~space.in_reach).any():
        return plan
    cause = (
        "No extra shift of this week, at the standing schedule's start times, is on duty at "
        f"{slots_label(beyond, space.rules)}, where more people are needed."
    )
    return replace(plan, causes=(*plan.causes, cause))
