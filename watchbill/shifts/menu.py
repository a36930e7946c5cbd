"""The shifts that the rules allow, as arrays in slots, for the MIP and the local search."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from watchbill.errors import InputError
from watchbill.settings.shifts import BreakRule, ShiftRules, breaks_of, start_minutes
from watchbill.settings.values import minutes
from watchbill.shifts.schedule import Break, Schedule, Shift, open_slots, pay_rates
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Flags, Floats, Ints, by_slot

MAX_VARIABLES = 200_000


class Menu(NamedTuple):
    """A row an option. With `same_every_day`, one option stands for a shift on several days."""

    starts: Ints  # [option, copy], padded with -1
    length: Ints
    pattern: Ints  # the same number for the same time of day and length
    cost: Floats  # as if every break were paid
    hours: Floats
    break_length: Ints  # [option, break], padded with 0
    earliest: Ints
    latest: Ints
    unpaid: Flags
    refund: Floats  # [option, break, offset - earliest]: the pay saved by an unpaid break


class Limits(NamedTuple):
    on_shift: float
    per_day: float
    hours: float
    distinct: float


NO_LIMITS = Limits(np.inf, np.inf, np.inf, np.inf)


def uses_of(schedule: Schedule) -> Limits:
    """How much of each limit it takes."""
    return Limits(
        schedule.scheduled.max(),
        schedule.starting.reshape(7, -1).sum(axis=1).max(),
        schedule.paid_hours,
        schedule.distinct_shifts,
    )


def limits_of(rules: ShiftRules) -> Limits:
    heads = rules.headcount or np.inf
    return Limits(
        float(rules.max_on_shift or np.inf),
        float(min(rules.max_shifts_per_day or np.inf, heads)),
        float(min(rules.max_hours or np.inf, heads * rules.weekly_hours)),
        float(rules.max_distinct or np.inf),
    )


def build_menu(rules: ShiftRules) -> Menu:
    slot = minutes(rules.slot)
    is_open = np.tile(open_slots(rules), 2)
    options = defaultdict(list)
    for start in start_minutes(rules):
        for length in sorted(set(rules.lengths)):
            if is_open[start // slot : (start + minutes(length)) // slot].all():
                key = start % DAY_MINUTES if rules.same_every_day else start
                options[key, length].append(start // slot)
    if not options:
        raise InputError(
            "[shifts]: no shift fits inside the opening hours. Add shorter lengths or other "
            "starts, or widen open."
        )
    widest = max((minutes(b.latest - b.earliest) // slot + 1 for b in rules.breaks), default=1)
    size, most_breaks = len(options), max(len(breaks_of(rules, n)) for n in rules.lengths)
    if size * (1 + most_breaks * widest) > MAX_VARIABLES:
        raise InputError(
            f"[shifts] allows over {MAX_VARIABLES:,} choices of shift and break, which is past "
            "the limit. Use a longer slot, or fewer starts, lengths or breaks."
        )
    per_break = (size, most_breaks)
    menu = Menu(
        np.full((size, 7 if rules.same_every_day else 1), -1, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros(size),
        np.zeros(size),
        np.zeros(per_break, np.int64),
        np.zeros(per_break, np.int64),
        np.zeros(per_break, np.int64),
        np.zeros(per_break, bool),
        np.zeros((*per_break, widest)),
    )
    slot_pay = by_slot(pay_rates(rules), slot).sum(axis=1) / 60
    paid_by = np.concatenate([[0], np.tile(slot_pay, 2).cumsum()])
    patterns: dict[tuple[int, int], int] = {}
    for row, ((key, length), copies) in enumerate(options.items()):
        starts, span = np.array(copies), minutes(length) // slot
        menu.starts[row, : len(starts)] = starts
        menu.length[row] = span
        menu.pattern[row] = patterns.setdefault((key % DAY_MINUTES, span), len(patterns))
        menu.cost[row] = (paid_by[starts + span] - paid_by[starts]).sum()
        taken = breaks_of(rules, length)
        for k, (rule, (first, last)) in enumerate(zip(taken, _windows(taken, slot), strict=True)):
            away = minutes(rule.length) // slot
            menu.earliest[row, k], menu.latest[row, k] = first, last
            menu.break_length[row, k], menu.unpaid[row, k] = away, not rule.paid
            if not rule.paid:
                at = starts[:, None] + np.arange(first, last + 1)
                menu.refund[row, k, : at.shape[1]] = (paid_by[at + away] - paid_by[at]).sum(axis=0)
                span -= away
        menu.hours[row] = len(starts) * span * slot / 60
    return menu


def _windows(breaks: list[BreakRule], slot: int) -> list[tuple[int, int]]:
    """Each break's first and last start, in slots, that leaves room for the other breaks."""
    first = [minutes(rule.earliest) // slot for rule in breaks]
    last = [minutes(rule.latest) // slot for rule in breaks]
    away = [minutes(rule.length) // slot for rule in breaks]
    for k in range(1, len(breaks)):
        first[k] = max(first[k], first[k - 1] + away[k - 1])
    for k in reversed(range(len(breaks) - 1)):
        last[k] = min(last[k], last[k + 1] - away[k])
    return list(zip(first, last, strict=True))


def restrict(menu: Menu, keep: Flags) -> Menu:
    return Menu._make(column[keep] for column in menu)


def menu_around(schedule: Schedule) -> Menu:
    """The options for a local search, which honours `max_distinct` by keeping to the pattern."""
    menu = build_menu(schedule.rules)
    if not schedule.rules.max_distinct or not schedule.shifts:
        return menu
    return restrict(menu, np.isin(menu.pattern, menu.pattern[to_people(schedule, menu)[:, 0]]))


def reachable(menu: Menu, slots: int) -> Flags:
    """Slots in which somebody could be on duty."""
    found = np.zeros(slots, bool)
    for row, span in enumerate(menu.length):
        working = np.ones(span, bool)
        for first, last, away in zip(
            menu.earliest[row], menu.latest[row], menu.break_length[row], strict=True
        ):
            working[last : first + away] = False
        for start in copies_of(menu, row):
            found[(start + np.flatnonzero(working)) % slots] = True
    return found


def copies_of(menu: Menu, option: int) -> list[int]:
    return [start for start in menu.starts[option].tolist() if start >= 0]


def breaks_in(menu: Menu, option: int) -> range:
    return range(np.count_nonzero(menu.break_length[option]))


def to_schedule(people: Ints, menu: Menu, rules: ShiftRules) -> Schedule:
    """`people` has a row a person: their option, then the offset of each break."""
    slot = minutes(rules.slot)
    shifts = []
    for (option, *offsets), staff in Counter(map(tuple, people.tolist())).items():
        breaks = tuple(
            Break(
                offsets[k] * slot,
                int(menu.break_length[option, k]) * slot,
                not menu.unpaid[option, k],
            )
            for k in breaks_in(menu, option)
        )
        length = int(menu.length[option]) * slot
        shifts += [Shift(start * slot, length, breaks, staff) for start in copies_of(menu, option)]
    return Schedule(tuple(sorted(shifts)), rules)


def to_people(schedule: Schedule, menu: Menu) -> Ints:
    """The inverse of `to_schedule`. Breaks that the menu lacks become the nearest that it has."""
    slot = minutes(schedule.rules.slot)
    firsts = zip(menu.starts[:, 0].tolist(), menu.length.tolist(), strict=True)
    options = {first: option for option, first in enumerate(firsts)}
    width = 1 + menu.earliest.shape[1]
    rows = []
    for shift in schedule.shifts:
        option = options.get((shift.start_minute // slot, shift.length_minutes // slot))
        if option is not None:
            wanted = [taken.offset_minutes // slot for taken in shift.breaks] + [0] * width
            row, free = [option] + [0] * (width - 1), 0
            for k in breaks_in(menu, option):
                first = max(free, menu.earliest[option, k])
                row[k + 1] = min(max(wanted[k], first), menu.latest[option, k])
                free = row[k + 1] + menu.break_length[option, k]
            rows += [row] * shift.staff
    return np.array(rows, np.int64).reshape(-1, width)


def slots_in_week(rules: ShiftRules) -> int:
    return WEEK_MINUTES // minutes(rules.slot)
