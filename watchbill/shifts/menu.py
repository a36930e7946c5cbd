"""The shifts that the rules allow, as arrays in slots, for the MIP and the local search."""

from collections import Counter, defaultdict
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from watchbill.errors import InputError
from watchbill.settings.shifts import BreakRule, ShiftRules, breaks_of, start_minutes
from watchbill.settings.values import minutes
from watchbill.shifts.schedule import Break, Schedule, Shift, open_slots, pay_rates
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Flags, Floats, Ints, by_slot

MAX_VARIABLES = 200_000


class Menu(NamedTuple):
    """The shifts that may be worked, a row for each option: a start and a length, in slots.

    With `same_every_day`, one option stands for a shift on several days, which are its copies.
    """

    starts: Ints  # [option, copy], padded with -1
    length: Ints
    pattern: Ints  # the same number for the same time of day and length
    cost: Floats  # of all copies, as if every break were paid
    hours: Floats  # paid, of all copies
    break_length: Ints  # [option, break], padded with 0
    earliest: Ints  # [option, break]: its first offset from the start of the shift
    latest: Ints
    unpaid: Flags
    refund: Floats  # [option, break, offset - earliest]: the pay saved by an unpaid break


class Limits(NamedTuple):
    """The most that a schedule may use of each thing; infinite where there is no limit."""

    on_shift: float  # people at once, those on a break included
    per_day: float  # people who start a shift on one day
    hours: float  # paid, in the week
    distinct: float  # patterns: pairs of time of day and length


NO_LIMITS = Limits(np.inf, np.inf, np.inf, np.inf)


def uses_of(schedule: Schedule) -> Limits:
    """How much of each limit the schedule takes."""
    return Limits(
        on_shift=schedule.scheduled.max(),
        per_day=schedule.starting.reshape(7, -1).sum(axis=1).max(),
        hours=schedule.paid_hours,
        distinct=schedule.distinct_shifts,
    )


def limits_of(rules: ShiftRules) -> Limits:
    """The limits that the rules set. Headcount caps both the shifts of a day and the hours."""
    headcount = rules.headcount or np.inf
    return Limits(
        on_shift=float(rules.max_on_shift or np.inf),
        per_day=float(min(rules.max_shifts_per_day or np.inf, headcount)),
        hours=float(min(rules.max_hours or np.inf, headcount * rules.weekly_hours)),
        distinct=float(rules.max_distinct or np.inf),
    )


def build_menu(rules: ShiftRules) -> Menu:
    """Every shift that the rules allow, with its cost and the windows of its breaks."""
    slot = minutes(rules.slot)
    options = _open_options(rules)
    menu = _empty_menu(rules, len(options))
    slot_pay = by_slot(pay_rates(rules), slot).sum(axis=1) / 60
    pay_before = np.concatenate([[0], np.tile(slot_pay, 2).cumsum()])  # by slot, over two weeks
    patterns: dict[tuple[int, int], int] = {}
    for option, ((minute, length), copies) in enumerate(options.items()):
        starts, span = np.array(copies), minutes(length) // slot
        menu.starts[option, : len(starts)] = starts
        menu.length[option] = span
        menu.pattern[option] = patterns.setdefault((minute % DAY_MINUTES, span), len(patterns))
        menu.cost[option] = (pay_before[starts + span] - pay_before[starts]).sum()
        paid_slots = span
        breaks = breaks_of(rules, length)
        for k, (first, last) in enumerate(_break_windows(breaks, slot)):
            away = minutes(breaks[k].length) // slot
            menu.earliest[option, k], menu.latest[option, k] = first, last
            menu.break_length[option, k] = away
            if not breaks[k].paid:
                menu.unpaid[option, k] = True
                break_starts = starts[:, None] + np.arange(first, last + 1)  # [copy, offset]
                refunds = (pay_before[break_starts + away] - pay_before[break_starts]).sum(axis=0)
                menu.refund[option, k, : len(refunds)] = refunds
                paid_slots -= away
        menu.hours[option] = len(starts) * paid_slots * slot / 60
    return menu


def _open_options(rules: ShiftRules) -> dict[tuple[int, timedelta], list[int]]:
    """The first slots of the shifts that fit in the opening hours, by start minute and length.

    With `same_every_day` the minute is one of the day, and has a slot for each day that allows it.
    """
    slot = minutes(rules.slot)
    is_open = np.tile(open_slots(rules), 2)
    options = defaultdict(list)
    for start in start_minutes(rules):
        for length in sorted(set(rules.lengths)):
            if is_open[start // slot : (start + minutes(length)) // slot].all():
                minute = start % DAY_MINUTES if rules.same_every_day else start
                options[minute, length].append(start // slot)
    if not options:
        raise InputError(
            "[shifts]: no shift fits inside the opening hours. Add shorter lengths or other "
            "starts, or widen open."
        )
    return options


def _empty_menu(rules: ShiftRules, options: int) -> Menu:
    """A menu of so many options to fill in. One too large for the solver is refused."""
    slot = minutes(rules.slot)
    most_offsets = max(
        (minutes(rule.latest - rule.earliest) // slot + 1 for rule in rules.breaks), default=1
    )
    most_breaks = max(len(breaks_of(rules, length)) for length in rules.lengths)
    if options * (1 + most_breaks * most_offsets) > MAX_VARIABLES:
        raise InputError(
            f"[shifts] allows over {MAX_VARIABLES:,} choices of shift and break, which is past "
            "the limit. Use a longer slot, or fewer starts, lengths or breaks."
        )
    per_break = (options, most_breaks)
    return Menu(
        starts=np.full((options, 7 if rules.same_every_day else 1), -1, np.int64),
        length=np.zeros(options, np.int64),
        pattern=np.zeros(options, np.int64),
        cost=np.zeros(options),
        hours=np.zeros(options),
        break_length=np.zeros(per_break, np.int64),
        earliest=np.zeros(per_break, np.int64),
        latest=np.zeros(per_break, np.int64),
        unpaid=np.zeros(per_break, bool),
        refund=np.zeros((*per_break, most_offsets)),
    )


def _break_windows(breaks: list[BreakRule], slot: int) -> list[tuple[int, int]]:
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
    """The menu with only the options that `keep` marks."""
    return Menu._make(column[keep] for column in menu)


def menu_around(schedule: Schedule) -> Menu:
    """The menu for a local search from the schedule: under `max_distinct`, just its patterns."""
    menu = build_menu(schedule.rules)
    if not schedule.rules.max_distinct or not schedule.shifts:
        return menu
    options_worked = to_people(schedule, menu)[:, 0]
    return restrict(menu, np.isin(menu.pattern, menu.pattern[options_worked]))


def reachable(menu: Menu, slots: int) -> Flags:
    """Slots in which somebody could be on duty."""
    in_reach = np.zeros(slots, bool)
    for option, span in enumerate(menu.length):
        working = np.ones(span, bool)
        for first, last, away in zip(
            menu.earliest[option], menu.latest[option], menu.break_length[option], strict=True
        ):
            working[last : first + away] = False  # on a break wherever in its window it starts
        for start in copies_of(menu, option):
            in_reach[(start + np.flatnonzero(working)) % slots] = True
    return in_reach


def copies_of(menu: Menu, option: int) -> list[int]:
    """The first slot of each shift that the option stands for: one, or one a day."""
    return [start for start in menu.starts[option].tolist() if start >= 0]


def slots_of(menu: Menu, option: int) -> Ints:
    """The slots that an option's shifts take, a row a copy. They may run past the week's end."""
    return np.add.outer(copies_of(menu, option), np.arange(menu.length[option]))


def breaks_in(menu: Menu, option: int) -> range:
    """The numbers of the breaks that the option has, from 0."""
    return range(np.count_nonzero(menu.break_length[option]))


def to_schedule(people: Ints, menu: Menu, rules: ShiftRules) -> Schedule:
    """The schedule of `people`, a row a person: their option, then each break's offset in slots."""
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
    """A row for each person of the schedule: their option, then each break's offset in slots.

    A shift that the menu lacks is left out. An option that repeats on several days is counted on
    its first day alone. A break outside its window is moved to the nearest start inside.
    """
    slot = minutes(schedule.rules.slot)
    first_copies = zip(menu.starts[:, 0].tolist(), menu.length.tolist(), strict=True)
    options = {start_and_length: option for option, start_and_length in enumerate(first_copies)}
    most_breaks = menu.earliest.shape[1]
    rows = []
    for shift in schedule.shifts:
        option = options.get((shift.start_minute // slot, shift.length_minutes // slot))
        if option is None:
            continue
        offsets, free_from = [0] * most_breaks, 0
        for k in breaks_in(menu, option):
            wanted = shift.breaks[k].offset_minutes // slot if k < len(shift.breaks) else 0
            first = max(free_from, menu.earliest[option, k])
            offsets[k] = min(max(wanted, first), menu.latest[option, k])
            free_from = offsets[k] + menu.break_length[option, k]
        rows += [[option, *offsets]] * shift.staff
    return np.array(rows, np.int64).reshape(-1, 1 + most_breaks)


def slots_in_week(rules: ShiftRules) -> int:
    return WEEK_MINUTES // minutes(rules.slot)
