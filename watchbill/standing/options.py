"""The shifts that extras and changes may use. An adopted schedule may break the rules."""

from collections.abc import Collection, Iterable
from datetime import timedelta

import numpy as np

from watchbill.plans.place_breaks import fitting_breaks
from watchbill.settings.shifts import ShiftRules, start_minutes, starts_at
from watchbill.settings.values import minutes
from watchbill.shifts.menu import Menu, build_menu, reachable, restrict, slots_in_week, uses_of
from watchbill.shifts.schedule import Schedule, Shift
from watchbill.shifts.verify import days_alike
from watchbill.week import DAY_MINUTES

Pattern = tuple[int, int]  # minute of the day, and length in minutes


def patterns_of(shifts: Iterable[Shift]) -> set[Pattern]:
    return {(shift.start_minute % DAY_MINUTES, shift.length_minutes) for shift in shifts}


def admitting(shifts: Collection[Shift], rules: ShiftRules) -> ShiftRules:
    """The rules, widened just enough to allow those shifts that start and end with a slot."""
    slot = minutes(rules.slot)
    on_grid = [s for s in shifts if not s.start_minute % slot and not s.length_minutes % slot]
    starts = set(start_minutes(rules))
    # A time of day that the rules never allow becomes allowed on every day.
    new_times = {time for time, _ in patterns_of(on_grid)} - {
        start % DAY_MINUTES for start in starts
    }
    starts |= {shift.start_minute for shift in on_grid}
    starts |= {day * DAY_MINUTES + time for day in range(7) for time in new_times}
    lengths = {timedelta(minutes=shift.length_minutes) for shift in on_grid} | set(rules.lengths)
    used = Schedule(tuple(shifts), rules)
    on_shift, per_day, hours, distinct = uses_of(used)
    uses = {
        "max_on_shift": int(on_shift),
        "max_shifts_per_day": int(per_day),
        "max_distinct": distinct,
        "max_hours": hours,
        "headcount": max(int(per_day), int(np.ceil(hours / rules.weekly_hours - 1e-9))),
    }
    limits = {key: max(use, limit) for key, use in uses.items() if (limit := getattr(rules, key))}
    return rules.model_copy(
        update={
            **limits,
            "starts": starts_at(starts),
            "lengths": tuple(sorted(lengths)),
            "breaks": fitting_breaks(rules, lengths),
            "same_every_day": rules.same_every_day and days_alike(used, starts),
        }
    )


def at_times_of(shifts: Collection[Shift], rules: ShiftRules) -> ShiftRules:
    """The rules, widened to allow the shifts, and cut to their start times.

    They are unchanged if the shifts' patterns cannot reach every slot that the rules can.
    """
    wide, times = admitting(shifts, rules), {time for time, _ in patterns_of(shifts)}
    starts = [start for start in start_minutes(wide) if start % DAY_MINUTES in times]
    slots, in_use = slots_in_week(rules), patterns_of(shifts)
    if (reachable(build_menu(rules), slots) & ~reachable(menu_of(in_use, wide), slots)).any():
        return rules
    return wide.model_copy(update={"starts": starts_at(starts)})


def patterns_in(menu: Menu, rules: ShiftRules) -> list[Pattern]:
    """The start time and length of each option of the menu, in the menu's order."""
    slot = minutes(rules.slot)
    times = menu.starts[:, 0] * slot % DAY_MINUTES
    return list(zip(times.tolist(), (menu.length * slot).tolist(), strict=True))


def menu_of(patterns: Collection[Pattern], rules: ShiftRules) -> Menu:
    """The rules' menu, with only the options that have one of these start times and lengths."""
    menu = build_menu(rules)
    return restrict(menu, np.array([pattern in patterns for pattern in patterns_in(menu, rules)]))
