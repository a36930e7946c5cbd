"""From one standing schedule to the next, by few changes. Breaks move freely."""

from collections import Counter
from collections.abc import Collection, Iterator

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

LADDER = (1, 2, 5, 10)
_LADDER_MOVES = 500_000
_NOISE = 0.03  # of the cost: a judgement; a smaller saving is not worth changing anyone's shifts
_SHORT = 2.0  # shifts' cost, for a person missing from a slot that must have them


def revise(
    shifts: Collection[Shift], known: Collection[Pattern], need: Need, strict: bool
) -> Solution:
    """The fewest changes that meet the need with no slack. `strict` drops what breaks the rules.

    `known` are the start times and lengths that people have worked, which all count as in use.
    """
    space = _strictly(shifts, need) if strict else _around(shifts, known, need.rules)
    start = space.people(shifts)
    kept = need.search(space).judge(start)
    found = need.meet(space.near(start, MOVE_COST * float(space.menu.cost.mean())), start)
    whole = staff_by_shift(kept.schedule.shifts) == staff_by_shift(shifts)
    used = uses_of(kept.schedule)
    within = all(np.less_equal(used._replace(hours=used.hours - 1e-6, distinct=0), space.limits))
    spends = need.rules.use_all_hours and found.schedule.paid_hours > kept.schedule.paid_hours
    saves = found.schedule.cost <= (1 - _NOISE) * kept.schedule.cost
    if whole and within and kept.holds and not (saves or spends):
        return kept.solution
    return found.solution


def leaves_gaps(shifts: Collection[Shift], known: Collection[Pattern], need: Need) -> bool:
    """Whether some hours need people, and only other start times than these could give them."""
    in_reach = reachable(build_menu(need.rules), len(need.required)) & (need.required > 0)
    return bool((in_reach & ~_around(shifts, known, need.rules).in_reach).any())


def ladder(
    shifts: Collection[Shift], known: Collection[Pattern], need: Need
) -> Iterator[tuple[int, Schedule]]:
    """The best after so many changes, each step building on the last, while any more is a gain."""
    space = _around(shifts, known, need.rules)
    people, before, loss = space.people(shifts), 0, need.search_loss
    shift = float(space.menu.cost.mean())
    goal = Goal(need.required * space.in_reach, _SHORT * shift, loss.table)
    for changes in LADDER:
        near = space.near(people, 0.01 * shift, changes - before)
        found, _ = near.anneal(
            people, goal, (2 * loss.roughness, loss.roughness / 50), _LADDER_MOVES
        )
        if not changes_between(space.schedule(people).shifts, space.schedule(found).shifts):
            return
        people, before = found, changes
        yield changes_between(shifts, space.schedule(people).shifts), space.schedule(people)


def difference(old: Collection[Shift], new: Collection[Shift]) -> Counter[tuple[int, int]]:
    """People more or fewer, by start and length."""
    change = staff_by_shift(new)
    change.subtract(staff_by_shift(old))
    return Counter({shift: people for shift, people in sorted(change.items()) if people})


def changes_between(old: Collection[Shift], new: Collection[Shift]) -> int:
    """A change is one person's shift added, dropped or moved."""
    change = difference(old, new)
    return max((+change).total(), (-change).total())


def _around(shifts: Collection[Shift], known: Collection[Pattern], rules: ShiftRules) -> Space:
    wide, own = admitting(shifts, rules), patterns_of(shifts)
    allowed = own | set(known)
    room = (rules.max_distinct or np.inf) - len(allowed)
    if room > 0:
        allowed |= set(patterns_in(build_menu(rules), rules))
    limits = limits_of(wide)._replace(distinct=len(own) + room if room > 0 else np.inf)
    return Space(menu_of(allowed, wide), wide, limits)


def _strictly(shifts: Collection[Shift], need: Need) -> Space:
    rules = need.rules
    menu, own = build_menu(rules), patterns_of(shifts)
    kept = np.array([pattern in own for pattern in patterns_in(menu, rules)])
    table = None if need.worst_slot is None else need.loss.table
    menu = complete_pattern(menu, rules, set(menu.pattern[kept].tolist()), need.required, table)
    return Space(menu, rules, limits_of(rules)._replace(distinct=np.inf))
