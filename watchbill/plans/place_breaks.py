"""Gives a typed roster the breaks that it does not state, placed as well as a planner could."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from watchbill.settings.shifts import BreakRule, ShiftRules
from watchbill.settings.values import minutes
from watchbill.shifts.anneal import Goal, anneal
from watchbill.shifts.menu import build_menu, limits_of, to_people, to_schedule
from watchbill.shifts.schedule import Break, Schedule, Shift
from watchbill.shifts.shortfall import without_limits
from watchbill.week import WEEK_MINUTES, Floats, Ints

_MOVES = 600_000
_HEAT = (2.0, 0.002)  # the search's first and last temperature, in hours
_SHORT = 8.0  # hours charged for a person missing from a slot


def with_breaks(
    shifts: Sequence[Shift], rules: ShiftRules, required: Ints, loss: Floats
) -> Schedule:
    """The shifts, each with those breaks of `rules` that are for its length and fit inside it.

    Breaks go where they add least to `loss`, which is in hours by [slot, people on duty], and leave
    the fewest missing from `required`.
    """
    slot = minutes(rules.slot)
    # Breaks are placed on the slots that a shift covers in full.
    on_grid = [_on_grid(shift, slot) for shift in shifts]
    lengths = {timedelta(minutes=shift.length_minutes) for shift in on_grid if shift.length_minutes}
    breaks = fitting_breaks(rules, lengths)
    if not breaks:
        return Schedule(tuple(sorted(shifts)), rules)
    anytime = {"starts": f"{slot}m", "open": (), "same_every_day": False}
    loose = without_limits(rules).model_copy(
        update={**anytime, "lengths": tuple(lengths), "breaks": breaks}
    )
    menu = build_menu(loose)
    people = to_people(Schedule(tuple(on_grid), loose), menu)
    # A steep price on people missing. In overload the loss is flat, and would let everybody take
    # their break at once.
    missing = np.maximum(required[:, None] - np.arange(loss.shape[1]), 0)
    crowding = _SHORT * missing**2 / np.maximum(required[:, None], 1)
    goal = Goal(required, _SHORT, loss + crowding, only_breaks=True)
    people, _ = anneal(people, menu, limits_of(loose), goal, _HEAT, _MOVES)

    placed, rows = [], iter(people)  # a row a person, in the order of `shifts`
    for shift, trimmed in zip(shifts, on_grid, strict=True):
        if not trimmed.length_minutes:
            placed.append(shift)
            continue
        its_people = np.array([next(rows) for _ in range(shift.staff)])
        minutes_to_grid = -shift.start_minute % slot
        for part in to_schedule(its_people, menu, loose).shifts:
            taken = tuple(
                Break(offset + minutes_to_grid, length, paid)
                for offset, length, paid in part.breaks
            )
            placed.append(replace(shift, breaks=taken, staff=part.staff))
    return Schedule(tuple(sorted(placed)), rules)


def fitting_breaks(rules: ShiftRules, lengths: set[timedelta]) -> tuple[BreakRule, ...]:
    """The rules' breaks, each kept only for those shift `lengths` that hold its whole window."""
    breaks = []
    for rule in rules.breaks:
        fits = {n for n in lengths if n >= rule.latest + rule.length and n > rule.length}
        if taking := fits & set(rule.for_lengths or fits):
            breaks.append(rule.model_copy(update={"for_lengths": tuple(sorted(taking))}))
    return tuple(breaks)


def _on_grid(shift: Shift, slot: int) -> Shift:
    """The shift cut down to the slots that it covers in full. `slot` is in minutes."""
    minutes_to_grid = -shift.start_minute % slot
    length = max(0, shift.length_minutes - minutes_to_grid) // slot * slot
    return Shift((shift.start_minute + minutes_to_grid) % WEEK_MINUTES, length, (), shift.staff)
