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
    """A week's extra shifts, and the plan that they make with the standing schedule."""

    shifts: tuple[Shift, ...]
    plan: Solution  # with the standing schedule
    hours_wanted: float  # of extra shifts, to meet the standard under no limit
    holds: bool  # whether the plan meets the standard


def add_extras(
    base: Joined,
    patterns: Collection[Pattern],
    need: Need,
    next_week: tuple[Need, Schedule],
    last_extras: Collection[Shift],
    most_share: float,
) -> Extras:
    """The fewest shifts of `patterns` to add to `base` so that the week meets its need.

    They may be at most `most_share` of the paid hours, and stay near last week's, `last_extras`.
    `next_week` is the next need and standing schedule, as the last night's extras run into it.
    """
    rules = base.rules
    menu = menu_of(patterns, rules)
    space = _on_top(base, menu, need, *next_week)
    alone = need.search(space).judge(space.people(()))
    if alone.holds or not len(menu.length):
        return Extras((), _explained(alone.solution, space), 0.0, alone.holds)

    start = space.people(last_extras)
    near = space.near(start, MOVE_COST * float(menu.cost.mean()))
    found = wanted = need.meet(near, start)
    hours_wanted = wanted.schedule.paid_hours - base.paid_hours
    causes = []
    # The share is of the base's and the extras' hours together.
    most_hours = base.paid_hours * most_share / (1 - most_share)
    if hours_wanted > most_hours + 1e-6:
        causes.append(
            f"max_extra_share = {most_share:g} is too little: the week needs {hours_wanted:g} "
            f"extra hours, or {hours_wanted / wanted.schedule.paid_hours:.1%} of its paid hours."
        )
    # Extras use only the standing schedule's patterns, so max_distinct does not apply.
    causes += limits_passed(wanted.schedule, rules.model_copy(update={"max_distinct": None}))
    if causes:  # search again, within the limits
        limits = limits_of(rules)
        hours_left = min(most_hours, limits.hours - base.paid_hours)
        limits = limits._replace(hours=hours_left, distinct=np.inf)
        if most_hours < 1e-6:
            start = start[:0]  # nobody
        found = need.meet(replace(near, limits=limits), start)
        if found.holds:
            hours_wanted = found.schedule.paid_hours - base.paid_hours
    shifts = space.on_top(found.people)
    # This raises if an extra shift breaks a rule.
    verified(Solution(Schedule(shifts, rules), need.required, None))
    plan = replace(found.solution, causes=() if found.holds else tuple(causes))
    return Extras(shifts, _explained(plan, space), hours_wanted, found.holds)


def _on_top(
    base: Joined, menu: Menu, need: Need, next_need: Need, next_standing: Schedule
) -> OnTop:
    """The search space of extras on `base`, with what they are worth on next week's first day."""
    slots = len(need.required)
    first_slot = base.first_minute // need.model.capacity.slot_minutes
    first_day = (np.arange(slots // 7) + first_slot) % slots
    next_base = replace(base, shifts=next_standing.shifts, before=base.shifts)
    loss = np.zeros((slots, 1))
    # Price next week's misses as this week's are. Where cover is all that is asked, they are free.
    if need.worst_slot is not None and (binding := need.loss.measure):
        loss = need.loss.price * misses_table(next_need.model, binding, next_need.required)
    return OnTop(
        menu,
        base.rules,
        NO_LIMITS,
        base=base,
        next_morning=next_base.on_duty[first_day],
        next_required=next_need.required[first_day],
        next_loss=loss[first_day],
    )


def _explained(plan: Solution, space: OnTop) -> Solution:
    """The plan, with one more cause if it is short in slots that no extra shift can reach."""
    if not (beyond := (plan.shortfall > 0) & ~space.in_reach).any():
        return plan
    cause = (
        "No extra shift of this week, at the standing schedule's start times, is on duty at "
        f"{slots_label(beyond, space.rules)}, where more people are needed."
    )
    return replace(plan, causes=(*plan.causes, cause))
