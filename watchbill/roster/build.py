"""From a week of shifts to lines of work."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from watchbill.errors import InputError, WatchbillError
from watchbill.roster.blocking import blocking_rules
from watchbill.roster.check import check_roster
from watchbill.roster.lines import Line, Roster, paid_minutes
from watchbill.roster.preferences import preferred
from watchbill.roster.program import Found
from watchbill.roster.search import fewest_lines, most_cover
from watchbill.roster.states import OFF, Duty, automaton
from watchbill.settings.roster import MAX_LINES, RosterRules, reference_hours
from watchbill.settings.values import duration_label, parse_weekday
from watchbill.shifts.schedule import Shift
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, WEEKDAYS, minute_label

_People = dict[Duty, list[Shift]]  # a shift for each person that the duty needs


def build_roster(
    shifts: Iterable[Shift], rules: RosterRules, week_starts: str = "Monday"
) -> Roster:
    """The fewest lines that work every shift, or `rules.headcount` lines that work the most.

    A person starts at most one shift a day. Raises InputError, naming the rules that block, where
    there is no roster to give.
    """
    shifts, first_day = list(shifts), parse_weekday(week_starts)
    if not (people := _by_duty(shifts, rules, first_day)):
        return Roster((), 0, lines_needed=0)
    duties = list(people)
    machine = automaton(duties, rules)
    found = fewest = fewest_lines(machine, rules)
    needed = len(fewest.cycle.choices) // 7 if fewest.cycle else None
    if rules.headcount and rules.headcount != needed:
        found = most_cover(machine, rules, rules.headcount)
    lines: tuple[Line, ...] = ()
    if found.cycle:
        choices = preferred(machine, found.cycle, rules, first_day)
        days = [
            None if choice == OFF else people[duties[machine.duty_of[n % 7, choice]]].pop()
            for n, choice in enumerate(choices)
        ]
        lines = tuple(tuple(days[n : n + 7]) for n in range(0, len(days), 7))
    left = Counter(shift for own in people.values() for shift in own)
    roster = Roster(
        lines,
        int(fewest.bound) if math.isfinite(fewest.bound) else None,
        tuple(sorted(replace(shift, staff=count) for shift, count in left.items())),
        needed if left else min(needed or len(lines), len(lines)),
    )
    if left:
        roster = _explained(roster, duties, rules, found, fewest, first_day)
    if found.uneven and (left or not rules.headcount):
        fewer = "more cover" if left else "fewer lines"
        uneven = (
            f"Rosters with {fewer} were found, but each had over {reference_hours(rules):g} hours "
            f"a week in some period of reference_weeks = {rules.reference_weeks}."
        )
        roster = replace(roster, note=f"{roster.note} {uneven}".strip())
    if found.timed_out or fewest.timed_out:
        stopped = "The search reached time_limit, so another run may differ."
        roster = replace(roster, note=f"{roster.note} {stopped}".strip())
    if not lines:
        raise (InputError if found.bound == math.inf else WatchbillError)(roster.note)
    _verify(roster, shifts, rules, week_starts)
    return roster


def _by_duty(shifts: Sequence[Shift], rules: RosterRules, first_day: int) -> _People:
    alike: dict[tuple[int, int, int, int], list[Shift]] = defaultdict(list)
    if sum(shift.staff for shift in shifts) > 4 * MAX_LINES:
        raise InputError(f"A roster holds at most {4 * MAX_LINES:,} shifts. Split the queue.")
    for shift in sorted(shifts):
        start, length = shift.start_minute, shift.length_minutes
        if not (0 <= start < WEEK_MINUTES and 0 < length <= DAY_MINUTES and shift.staff > 0):
            raise InputError(f"{shift} must start in the week, last up to a day, and have staff.")
        if rules.max_shift and 60 * length > rules.max_shift.total_seconds():
            raise InputError(
                f'No headcount can keep max_shift = "{duration_label(rules.max_shift)}": the shift '
                f"at {minute_label(start)} lasts {length / 60:g} hours. Shorten lengths under "
                "[shifts], or if your service may lawfully work it, raise max_shift under [roster]."
            )
        limit = rules.break_after
        if limit and 60 * length > limit.total_seconds() and not shift.breaks:
            raise InputError(
                f'No headcount can keep break_after = "{duration_label(limit)}": the shift at '
                f"{minute_label(start)} lasts {length / 60:g} hours with no break. Give it one "
                "with breaks under [shifts]."
            )
        day, minute = divmod(start, DAY_MINUTES)
        key = ((day - first_day) % 7, minute, length, paid_minutes(shift))
        alike[key] += [replace(shift, staff=1)] * shift.staff
    return {Duty(*key, len(own)): own for key, own in sorted(alike.items())}


def _explained(
    roster: Roster,
    duties: list[Duty],
    rules: RosterRules,
    found: Found,
    fewest: Found,
    first_day: int,
) -> Roster:
    """Says why shifts are left over, and what would cover them."""
    hopeless = fewest.bound == math.inf
    headcount = None if hopeless else rules.headcount
    blocking: list[str] = []
    if hopeless or (headcount and (found.bound > 0 or headcount < fewest.bound)):
        blocking = blocking_rules(duties, rules, headcount)
        who = f"A headcount of {headcount} cannot" if headcount else "No headcount can"
        if blocking:
            cause = f"{who} cover every shift and keep {' and '.join(blocking)} under [roster]."
        else:
            day, most = Counter(d.day for d in duties for _ in range(d.staff)).most_common(1)[0]
            cause = f"{who} cover every shift: " + (
                f"{most} start on {WEEKDAYS[(day + first_day) % 7]}, and a person works one a day."
                if most > (headcount or MAX_LINES)
                else "one person's shifts would overlap."
            )
    else:
        cause = "The search found no roster that covers every shift, though one may exist."
    if roster.lines_needed:
        cure = f"A headcount of {roster.lines_needed} would do."
    else:
        cure = "Ease a rule, or change the shifts under [shifts]."
    left = f"Shifts uncovered: {roster.uncovered_shifts}. " * bool(roster.lines)
    if roster.lines and found.bound < roster.uncovered_shifts:
        left += f"No roster leaves fewer than {found.bound:g}. "
    return replace(roster, blocking=tuple(blocking), note=f"{left}{cause} {cure}")


def _verify(roster: Roster, shifts: list[Shift], rules: RosterRules, week_starts: str) -> None:
    to_work = Counter[Shift]()
    for sign, group in ((1, shifts), (-1, roster.uncovered)):
        for shift in group:
            to_work[replace(shift, staff=1)] += sign * shift.staff
    if breaches := check_roster(roster.lines, rules, to_work.elements(), week_starts):
        raise WatchbillError(
            f"The roster failed its own check, and is withheld: {breaches[0]} Please report this."
        )
