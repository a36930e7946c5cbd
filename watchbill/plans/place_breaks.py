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
from watchbill.week import Floats, Ints

_MOVES = 600_000
_SHORT = 8.0  # hours charged for a person missing from a slot


def with_breaks(
    shifts: Sequence[Shift], rules: ShiftRules, required: Ints, loss: Floats
) -> Schedule:
    """Each shift takes those breaks of `rules` that are for its length and fit inside it."""
    slot = minutes(rules.slot)
    # Breaks are placed on the slots that a shift covers in full.
    inner = [_on_grid(shift, slot) for shift in shifts]
    lengths = {timedelta(minutes=shift.length_minutes) for shift in inner if shift.length_minutes}
    breaks = fitting_breaks(rules, lengths)
    if not breaks:
        return Schedule(tuple(sorted(shifts)), rules)
    anytime = {"starts": f"{slot}m", "open": (), "same_every_day": False}
    loose = without_limits(rules).model_copy(
        update={**anytime, "lengths": tuple(lengths), "breaks": breaks}
    )
    menu = build_menu(loose)
    people = to_people(Schedule(tuple(inner), loose), menu)
    # In overload every choice scores alike, and all could be sent away at once. Nobody does that.
    missing = np.maximum(required[:, None] - np.arange(loss.shape[1]), 0)
    spread = _SHORT * missing**2 / np.maximum(required[:, None], 1)
    goal = Goal(required, _SHORT, loss + spread, only_breaks=True)
    people, _ = anneal(people, menu, limits_of(loose), goal, (2.0, 0.002), _MOVES)

    placed, rows = [], iter(people)
    for shift, grid in zip(shifts, inner, strict=True):
        if not grid.length_minutes:
            placed.append(shift)
            continue
        own = np.array([next(rows) for _ in range(shift.staff)])
        late = -shift.start_minute % slot
        for part in to_schedule(own, menu, loose).shifts:
            taken = tuple(
                Break(offset + late, length, paid) for offset, length, paid in part.breaks
            )
            placed.append(replace(shift, breaks=taken, staff=part.staff))
    return Schedule(tuple(sorted(placed)), rules)


def fitting_breaks(rules: ShiftRules, lengths: set[timedelta]) -> tuple[BreakRule, ...]:
    breaks = []
    for rule in rules.breaks:
        fits = {n for n in lengths if n >= rule.latest + rule.length and n > rule.length}
        if taking := fits & set(rule.for_lengths or fits):
            breaks.append(rule.model_copy(update={"for_lengths": tuple(sorted(taking))}))
    return tuple(breaks)


def _on_grid(shift: Shift, slot: int) -> Shift:
    late = -shift.start_minute % slot
    length = max(0, shift.length_minutes - late) // slot * slot
    return Shift((shift.start_minute + late) % 10_080, length, (), shift.staff)
