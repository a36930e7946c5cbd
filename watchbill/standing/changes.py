"""From one standing schedule to the next, by few changes. Breaks move freely."""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import pairwise

import numpy as np

from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.anneal import Goal
from watchbill.shifts.menu import build_menu, limits_of, reachable, uses_of
from watchbill.shifts.patterns import complete_pattern
from watchbill.shifts.schedule import Schedule, Shift, Solution, staff_by_shift
from watchbill.shifts.space import Space
from watchbill.standing.extras import MOVE_COST
from watchbill.standing.need import Need
from watchbill.standing.options import Pattern, admitting, menu_of, patterns_in, patterns_of

LADDER = (1, 2, 5, 10)  # the numbers of changes for which the best schedule is shown
_LADDER_MOVES = 500_000
_NOISE = 0.03  # of the cost: a judgement; a smaller saving is not worth changing anyone's shifts
_SHORT = 2.0  # shifts' cost, for a person missing from a slot that must have them


def revise(
    shifts: Collection[Shift], known: Collection[Pattern], need: Need, strict: bool
) -> Solution:
    """`shifts` after the fewest changes that meet the need with no slack.

    They stay as they are if they meet it, and a change would save little. `known` are the start
    times and lengths that people have worked, which all count as in use. With `strict`, shifts that
    break the rules are dropped.
    """
    space = _within_rules(shifts, need) if strict else _around(shifts, known, need.rules)
    start = space.people(shifts)
    kept = need.search(space).judge(start)
    found = need.meet(space.near(start, MOVE_COST * float(space.menu.cost.mean())), start)
    none_dropped = staff_by_shift(kept.schedule.shifts) == staff_by_shift(shifts)
    used = uses_of(kept.schedule)
    # Allow for rounding in the hours, and leave the number of patterns out of the check.
    used = used._replace(hours=used.hours - 1e-6, distinct=0)
    can_stay = none_dropped and all(np.less_equal(used, space.limits)) and kept.holds
    spends_more_of_budget = (
        need.rules.use_all_hours and found.schedule.paid_hours > kept.schedule.paid_hours
    )
    saves = found.schedule.cost <= (1 - _NOISE) * kept.schedule.cost
    if can_stay and not (saves or spends_more_of_budget):
        return kept.solution
    return found.solution


def leaves_gaps(shifts: Collection[Shift], known: Collection[Pattern], need: Need) -> bool:
    """Whether a slot needs people that the rules could staff, but a revision of `shifts` could not.

    A revision has the patterns of `shifts` and those `known`, and others only while `max_distinct`
    leaves room.
    """
    in_reach = reachable(build_menu(need.rules), len(need.required)) & (need.required > 0)
    return bool((in_reach & ~_around(shifts, known, need.rules).in_reach).any())


def ladder(
    shifts: Collection[Shift], known: Collection[Pattern], need: Need
) -> Iterator[tuple[int, Schedule]]:
    """For each limit in LADDER, the number of changes made to `shifts`, and the best schedule.

    Each builds on the one before, and they end when more changes gain nothing. `known` are the
    start times and lengths that people have worked.
    """
    space = _around(shifts, known, need.rules)
    people, loss = space.people(shifts), need.search_loss
    shift_cost = float(space.menu.cost.mean())
    goal = Goal(need.required * space.in_reach, _SHORT * shift_cost, loss.table)
    heat = (2 * loss.roughness, loss.roughness / 50)
    for allowed_before, allowed in pairwise((0, *LADDER)):
        # A token price on each move, so that nobody is moved for no gain.
        near = space.near(people, 0.01 * shift_cost, allowed - allowed_before)
        found, _ = near.anneal(people, goal, heat, _LADDER_MOVES)
        schedule = space.schedule(found)
        if not changes_between(space.schedule(people).shifts, schedule.shifts):
            return
        people = found
        yield changes_between(shifts, schedule.shifts), schedule


def difference(old: Collection[Shift], new: Collection[Shift]) -> Counter[tuple[int, int]]:
    """How many more people `new` has than `old`, by start minute and length in minutes."""
    change = staff_by_shift(new)
    change.subtract(staff_by_shift(old))
    return Counter({shift: people for shift, people in sorted(change.items()) if people})


def changes_between(old: Collection[Shift], new: Collection[Shift]) -> int:
    """The changes from `old` to `new`. One is a person's shift added, dropped or moved."""
    change = difference(old, new)
    added, dropped = (+change).total(), (-change).total()
    return max(added, dropped)


def _around(shifts: Collection[Shift], known: Collection[Pattern], rules: ShiftRules) -> Space:
    """A search space with the patterns of `shifts` and those `known`, even against the rules.

    The rules' other patterns are in it too, while `max_distinct` leaves room for more.
    """
    widened, in_use = admitting(shifts, rules), patterns_of(shifts)
    allowed = in_use | set(known)
    room = (rules.max_distinct or np.inf) - len(allowed)
    most_distinct = np.inf
    if room > 0:
        allowed |= set(patterns_in(build_menu(rules), rules))
        most_distinct = len(in_use) + room
    limits = limits_of(widened)._replace(distinct=most_distinct)
    return Space(menu_of(allowed, widened), widened, limits)


def _within_rules(shifts: Collection[Shift], need: Need) -> Space:
    """A search space with those patterns of `shifts` that the rules allow, and the best others."""
    rules = need.rules
    menu, in_use = build_menu(rules), patterns_of(shifts)
    kept = np.array([pattern in in_use for pattern in patterns_in(menu, rules)])
    # With no worst_slot, cover is all that is asked, and so there is no loss.
    table = None if need.worst_slot is None else need.loss.table
    menu = complete_pattern(menu, rules, set(menu.pattern[kept].tolist()), need.required, table)
    return Space(menu, rules, limits_of(rules)._replace(distinct=np.inf))
