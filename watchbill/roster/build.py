"""From a week of shifts to lines of work."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from watchbill.errors import InputError, WatchbillError
from watchbill.roster.blocking import blocking_rules
from watchbill.roster.check import check_roster
from watchbill.roster.lines import Line, Roster, paid_minutes
from watchbill.roster.preferences import preferred
from watchbill.roster.program import CycleResult
from watchbill.roster.search import fewest_lines, most_cover
from watchbill.roster.states import OFF, Automaton, Duty, build_automaton
from watchbill.settings.roster import MAX_LINES, RosterRules, reference_hours
from watchbill.settings.shifts import MAX_SHIFT_MINUTES
from watchbill.settings.values import duration_label, parse_weekday
from watchbill.shifts.schedule import Shift
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, WEEKDAYS, minute_label

_ShiftsByDuty = dict[Duty, list[Shift]]  # a shift for each person that the duty needs


def build_roster(
    shifts: Iterable[Shift], rules: RosterRules, week_starts: str = "Monday"
) -> Roster:
    """The fewest lines that work every shift, or `rules.headcount` lines that work the most.

    A person starts at most one shift a day. Raises InputError, naming the rules that block, where
    there is no roster to give.
    """
    shifts, first_day = list(shifts), parse_weekday(week_starts)
    unassigned = _by_duty(shifts, rules, first_day)
    if not unassigned:
        return Roster((), 0, lines_needed=0)
    duties = list(unassigned)
    counting = for_counting(rules)
    automaton, fewest = _solved(_Problem(tuple(duties), repr(counting), counting))
    chosen = fewest
    lines_needed = fewest.cycle.lines if fewest.cycle else None
    if rules.headcount and rules.headcount != lines_needed:
        chosen = most_cover(automaton, rules, rules.headcount)
    lines: tuple[Line, ...] = ()
    if chosen.cycle:
        choices = preferred(automaton, chosen.cycle, rules, first_day)
        lines = _assign_shifts(automaton, choices, unassigned)
    uncovered = Counter(shift for left in unassigned.values() for shift in left)
    if not uncovered and (lines_needed is None or len(lines) < lines_needed):
        lines_needed = len(lines)
    roster = Roster(
        lines,
        lower_bound=int(fewest.bound) if math.isfinite(fewest.bound) else None,
        uncovered=tuple(sorted(replace(shift, staff=count) for shift, count in uncovered.items())),
        lines_needed=lines_needed,
    )
    notes: list[str] = []
    if uncovered:
        blocking, cause = _why_uncovered(duties, rules, chosen, fewest, first_day)
        roster = replace(roster, blocking=tuple(blocking))
        notes += _uncovered_notes(roster, chosen.bound, cause)
    notes += _search_notes(rules, chosen, fewest, bool(uncovered))
    roster = replace(roster, note=" ".join(notes))
    if not lines:
        is_proven = chosen.bound == math.inf
        raise InputError(roster.note) if is_proven else WatchbillError(roster.note)
    _verify(roster, shifts, rules, week_starts)
    return roster


def for_counting(rules: RosterRules) -> RosterRules:
    """The rules without those settings that leave the fewest lines as they are."""
    return rules.model_copy(update={"headcount": None, "prefer": (), "names": ()})


@dataclass(frozen=True)
class _Problem:
    """A search for the fewest lines, in a form that can key a cache."""

    duties: tuple[Duty, ...]
    rules_text: str
    rules: RosterRules = field(compare=False)


@lru_cache(16)  # the outlook counts the lines that the roster then lays out, week after week
def _solved(problem: _Problem) -> tuple[Automaton, CycleResult]:
    automaton = build_automaton(problem.duties, problem.rules)
    return automaton, fewest_lines(automaton, problem.rules)


def _by_duty(shifts: Sequence[Shift], rules: RosterRules, first_day: int) -> _ShiftsByDuty:
    """Splits the shifts into one for each person, and groups those that the rules see as alike."""
    if sum(shift.staff for shift in shifts) > 4 * MAX_LINES:
        raise InputError(f"A roster holds at most {4 * MAX_LINES:,} shifts. Split the queue.")
    alike: _ShiftsByDuty = defaultdict(list)
    for shift in sorted(shifts):
        _require_workable(shift, rules)
        weekday, start = divmod(shift.start_minute, DAY_MINUTES)
        day = (weekday - first_day) % 7
        duty = Duty(day, start, shift.length_minutes, paid_minutes(shift), staff=0)
        alike[duty] += [replace(shift, staff=1)] * shift.staff
    return {duty._replace(staff=len(group)): group for duty, group in sorted(alike.items())}


def _require_workable(shift: Shift, rules: RosterRules) -> None:
    """Raises InputError if the shift is malformed, or breaks a rule whoever works it."""
    start, length = shift.start_minute, shift.length_minutes
    if not (0 <= start < WEEK_MINUTES and 0 < length <= MAX_SHIFT_MINUTES and shift.staff > 0):
        raise InputError(f"{shift} must start in the week, last up to 48 hours, and have staff.")
    if rules.max_shift and 60 * length > rules.max_shift.total_seconds():
        raise InputError(
            f'No headcount can keep max_shift = "{duration_label(rules.max_shift)}": the shift '
            f"at {minute_label(start)} lasts {length / 60:g} hours. Shorten lengths under "
            "[shifts], or if your service may lawfully work it, raise max_shift under [roster]."
        )
    if rules.break_after and 60 * length > rules.break_after.total_seconds() and not shift.breaks:
        raise InputError(
            f'No headcount can keep break_after = "{duration_label(rules.break_after)}": the shift '
            f"at {minute_label(start)} lasts {length / 60:g} hours with no break. Give it one "
            "with breaks under [shifts]."
        )


def _assign_shifts(
    automaton: Automaton, choices: list[int], unassigned: _ShiftsByDuty
) -> tuple[Line, ...]:
    """The lines of a cycle of choices. Each shift that they work is taken out of `unassigned`."""
    days: list[Shift | None] = []
    for day, choice in enumerate(choices):
        if choice == OFF:
            days.append(None)
        else:
            duty = automaton.duties[automaton.duty_of[day % 7, choice]]
            days.append(unassigned[duty].pop())
    return tuple(tuple(days[first : first + 7]) for first in range(0, len(days), 7))


def _why_uncovered(
    duties: list[Duty], rules: RosterRules, chosen: CycleResult, fewest: CycleResult, first_day: int
) -> tuple[list[str], str]:
    """The rules that are proven to leave shifts uncovered, and a sentence that gives the cause.

    `fewest` is the search for full cover, and `chosen` the one at the headcount, if there is one.
    """
    # `fewest.bound` is a least number of lines; at a headcount, `chosen.bound` is of shifts missed.
    no_headcount_can = fewest.bound == math.inf
    headcount = None if no_headcount_can else rules.headcount
    headcount_cannot = headcount and (chosen.bound > 0 or headcount < fewest.bound)
    if not (no_headcount_can or headcount_cannot):
        return [], "The search found no roster that covers every shift, though one may exist."
    who = f"A headcount of {headcount} cannot" if headcount else "No headcount can"
    if blocking := blocking_rules(duties, rules, headcount):
        return (
            blocking,
            f"{who} cover every shift and keep {' and '.join(blocking)} under [roster].",
        )
    starts_by_day = Counter[int]()
    for duty in duties:
        starts_by_day[duty.day] += duty.staff
    [(busiest_day, starts)] = starts_by_day.most_common(1)
    if starts > (headcount or MAX_LINES):
        weekday = WEEKDAYS[(busiest_day + first_day) % 7]
        reason = f"{starts} start on {weekday}, and a person works one a day."
    else:
        reason = "one person's shifts would overlap."
    return [], f"{who} cover every shift: {reason}"


def _uncovered_notes(roster: Roster, least_uncovered: float, cause: str) -> Iterator[str]:
    """Sentences on how many shifts a roster leaves uncovered, why, and what would cover them."""
    if roster.lines:
        yield f"Shifts uncovered: {roster.uncovered_shifts}."
        if least_uncovered < roster.uncovered_shifts:
            yield f"No roster leaves fewer than {least_uncovered:g}."
    yield cause
    if roster.lines_needed:
        yield f"A headcount of {roster.lines_needed} would do."
    else:
        yield "Ease a rule, or change the shifts under [shifts]."


def _search_notes(
    rules: RosterRules, chosen: CycleResult, fewest: CycleResult, has_uncovered: bool
) -> Iterator[str]:
    """Sentences on better rosters that broke reference_weeks, and on a search cut short."""
    if chosen.uneven and (has_uncovered or not rules.headcount):
        better = "more cover" if has_uncovered else "fewer lines"
        yield (
            f"Rosters with {better} were found, but each had over {reference_hours(rules):g} hours "
            f"a week in some period of reference_weeks = {rules.reference_weeks}."
        )
    if chosen.timed_out or fewest.timed_out:
        yield "The search reached time_limit, so another run may differ."


def _verify(roster: Roster, shifts: list[Shift], rules: RosterRules, week_starts: str) -> None:
    """Raises unless the lines keep the rules, and work just the shifts not listed as uncovered."""
    to_work = Counter[Shift]()
    for shift in shifts:
        to_work[replace(shift, staff=1)] += shift.staff
    for shift in roster.uncovered:
        to_work[replace(shift, staff=1)] -= shift.staff
    if breaches := check_roster(roster.lines, rules, to_work.elements(), week_starts):
        raise WatchbillError(
            f"The roster failed its own check, and is withheld: {breaches[0]} Please report this."
        )
