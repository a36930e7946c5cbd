"""Checks a roster by laying its weeks end to end and counting. It uses nothing of the solver's."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from watchbill.errors import InputError
from watchbill.settings.roster import RosterRules, kind_of, reference_hours
from watchbill.settings.values import parse_weekday
from watchbill.shifts.schedule import Shift
from watchbill.week import DAY_MINUTES, WEEKDAYS, minute_label


class Turn(NamedTuple):
    """A shift as the rules see it, in minutes."""

    start: int  # after the day's midnight, on a clock that never changes
    length: int
    clock: int  # its start on the wall clock
    has_break: bool


_Days = list[Shift | None]
_Turns = Sequence[Turn | None]
_Finding = tuple[str, int | None, str]  # the rule, the day of the cycle, what is wrong
_Run = tuple[int, Any, int | None]  # its first day, label and length; None is a run with no end
_RunCheck = Callable[[Iterable[_Run], RosterRules], Iterator[_Finding]]


@dataclass(frozen=True)
class Breach:
    """A rule that a roster breaks, and where."""

    rule: str  # its key under [roster], or "overlap", "uncovered" or "surplus"
    line: int | None  # from 1
    weekday: str | None
    message: str

    def __str__(self) -> str:
        place = f"Line {self.line}, {self.weekday}: " if self.line else ""
        return f"{place}{self.message} ({self.rule})."


def check_roster(
    lines: Sequence[Sequence[Shift | None]],
    rules: RosterRules,
    shifts: Iterable[Shift] | None = None,
    week_starts: str = "Monday",
) -> list[Breach]:
    """Every breach of the rules, across the ends of weeks and of the cycle too.

    A line is seven days, each a shift or None. With `shifts`, the lines must work exactly those.
    """
    first = parse_weekday(week_starts)
    days = [shift for line in lines for shift in line]
    if not lines or any(len(line) != 7 for line in lines):
        raise InputError("A roster needs at least one line, and each line seven days.")
    for n, shift in enumerate(days):
        if shift and shift.start_minute // DAY_MINUTES != (first + n) % 7:
            raise InputError(
                f"Line {n // 7 + 1} has the shift of {minute_label(shift.start_minute)} on "
                f"{WEEKDAYS[(first + n) % 7]}. Put each under the day on which it starts."
            )
    turns = [_turn(shift) if shift else None for shift in days]
    found = [*_rest(turns, rules), *_lengths(turns, rules), *_hours(days, rules)]
    found += _in_a_row(_runs([turn is not None for turn in turns]), rules)
    kinds = _kinds(turns, rules)
    found += [*_of_a_kind(_runs(kinds), rules), *_successions(kinds, rules)]
    found += () if shifts is None else _cover(days, shifts)
    return [
        Breach(rule, None, None, message)
        if day is None
        else Breach(rule, day // 7 + 1, WEEKDAYS[(first + day) % 7], message)
        for rule, day, message in sorted(found, key=lambda f: len(days) if f[1] is None else f[1])
    ]


def check_stretch(
    turns: _Turns, rules: RosterRules, unknown: Collection[int], away: Collection[int]
) -> Iterator[tuple[str, int, str, bool]]:
    """As `check_roster`, hours aside, for days that do not repeat. True marks a break with leave.

    A run beside a day that is `unknown`, or beside either end, may be longer than it looks. Days
    `away` do not count towards max_days_off.
    """
    days = [*turns, *[None] * 8]  # so that the end is well rested before it meets the start
    unknown = {*unknown, -1, *range(len(turns), len(days))}

    def in_runs(labels: Sequence[Any], check: _RunCheck) -> Iterator[tuple[_Finding, range]]:
        for day, label, count in _runs(
            [None if n in unknown else own for n, own in enumerate(labels)]
        ):
            if label is not None and count:
                is_cut = day - 1 in unknown or day + count in unknown
                for found in check([(day, label, count)], rules):
                    if not (is_cut and found[0].startswith("min_")):
                        yield found, range(day, day + count)

    kinds, at_work = _kinds(days, rules), [turn is not None for turn in days]
    present = [None if n in away and not own else own for n, own in enumerate(at_work)]
    found = [(own, range(0)) for own in (*_rest(days, rules), *_lengths(days, rules))]
    found += [own for own in in_runs(at_work, _in_a_row) if own[0][0] != "max_days_off"]
    found += [own for own in in_runs(present, _in_a_row) if own[0][0] == "max_days_off"]
    found += in_runs(kinds, _of_a_kind)
    found += [
        (own, range((own[1] or 0) + 1, (own[1] or 0) + 2)) for own in _successions(kinds, rules)
    ]
    for (rule, day, message), span in found:
        yield rule, day or 0, message, any(n in away and not days[n] for n in span)


def _turn(shift: Shift) -> Turn:
    start = shift.start_minute % DAY_MINUTES
    return Turn(start, shift.length_minutes, start, bool(shift.breaks))


def _rest(days: _Turns, rules: RosterRules) -> Iterator[_Finding]:
    worked = []
    for day, turn in enumerate([*days] * 3):  # the middle lap has a past and a future
        if turn:
            start = timedelta(days=day, minutes=turn.start)
            worked.append((day - len(days), start, start + timedelta(minutes=turn.length)))
    rests = [(day, end, start) for (_, _, end), (day, start, _) in pairwise(worked)]
    for day, begins, ends in rests:
        if 0 <= day < len(days) and ends < begins:
            yield "overlap", day, "The shift starts before the one before it ends"
        elif 0 <= day < len(days) and rules.min_rest and ends - begins < rules.min_rest:
            rest, least = _in_hours(ends - begins), _in_hours(rules.min_rest)
            yield "min_rest", day, f"{rest} of rest before the shift, where {least} are needed"
    if not (worked and (weekly := rules.weekly_rest)):
        return
    long = [(day, begins, ends) for day, begins, ends in rests if ends - begins >= weekly]
    if not long:
        yield "weekly_rest", None, f"No rest lasts {_in_hours(weekly)}"
    for (day, _, back), (_, away, _) in pairwise(long):
        if 0 <= day < len(days) and away + weekly > back + timedelta(days=7):
            yield "weekly_rest", day, f"The next seven days hold no rest of {_in_hours(weekly)}"


def _lengths(days: _Turns, rules: RosterRules) -> Iterator[_Finding]:
    for day, turn in enumerate(days):
        if turn:
            length = timedelta(minutes=turn.length)
            if rules.break_after and length > rules.break_after and not turn.has_break:
                yield "break_after", day, f"A shift of {_in_hours(length)} has no break"
            if rules.max_shift and length > rules.max_shift:
                over = f"A shift of {_in_hours(length)} is over {_in_hours(rules.max_shift)}"
                yield "max_shift", day, f"{over}. If that is lawful for you, raise max_shift"


def _hours(days: _Days, rules: RosterRules) -> Iterator[_Finding]:
    paid = [
        own.length_minutes - sum(n for _, n, kept in own.breaks if not kept) if own else 0
        for own in days
    ]
    for day in range(0, len(days), 7):
        hours, most = sum(paid[day : day + 7]) / 60, rules.max_weekly_hours
        if most and hours > most + 1e-9:
            yield "max_weekly_hours", day, f"The week has {hours:g} hours, over {most:g}"
    hours, most = sum(paid) / 60 / (len(days) // 7), rules.mean_weekly_hours
    if most and hours > most + 1e-9:
        yield "mean_weekly_hours", None, f"The mean week has {hours:g} hours, over {most:g}"
    if (weeks := rules.reference_weeks) and (most := reference_hours(rules)):
        laps = paid * (2 + 7 * weeks // len(days))
        worst = max(range(len(days)), key=lambda day: sum(laps[day : day + 7 * weeks]))
        if (hours := sum(laps[worst : worst + 7 * weeks]) / 60 / weeks) > most + 1e-9:
            period = f"The {7 * weeks} days from here"
            yield "reference_weeks", worst, f"{period} have {hours:g} hours a week, over {most:g}"


def _in_a_row(runs: Iterable[_Run], rules: RosterRules) -> Iterator[_Finding]:
    for day, at_work, count in runs:
        if at_work:
            yield from _bounded(
                "days_on", day, count, "at work", rules.min_days_on, rules.max_days_on
            )
        else:
            yield from _bounded(
                "days_off", day, count, "off", rules.min_days_off, rules.max_days_off
            )


def _kinds(days: _Turns, rules: RosterRules) -> list[str]:
    return [kind_of(rules, turn.clock) if turn else "off" for turn in days]


def _of_a_kind(runs: Iterable[_Run], rules: RosterRules) -> Iterator[_Finding]:
    for day, kind, count in runs:
        least, most = rules.min_days_of_kind.get(kind), rules.max_days_of_kind.get(kind)
        yield from _bounded("days_of_kind", day, count, f"on {kind}", least, most)


def _successions(kinds: list[str], rules: RosterRules) -> Iterator[_Finding]:
    for text in rules.forbidden:
        banned = [kind.strip() for kind in text.split(" then ")]
        for day in range(len(kinds)):
            if [kinds[(day + n) % len(kinds)] for n in range(len(banned))] == banned:
                yield "forbidden", day, f'"{text}" begins here'


def _cover(days: _Days, shifts: Iterable[Shift]) -> Iterator[_Finding]:
    spare = Counter((shift.start_minute, shift.length_minutes) for shift in days if shift)
    for shift in shifts:
        spare[shift.start_minute, shift.length_minutes] -= shift.staff
    for (start, length), count in sorted(spare.items()):
        name = f"The {length / 60:g}-hour shift at {minute_label(start)}"
        if count:
            rule, way = ("surplus", "more") if count > 0 else ("uncovered", "fewer")
            yield rule, None, f"{name} has {abs(count)} {way} than the plan"


def _runs(labels: Sequence[Any]) -> Iterator[_Run]:
    """Round the cycle."""
    starts = [day for day, label in enumerate(labels) if label != labels[day - 1]]
    if not starts:
        yield 0, labels[0], None
    for day, following in zip(starts, starts[1:] + starts[:1], strict=True):
        yield day, labels[day], (following - day) % len(labels)


def _bounded(
    rule: str, day: int, count: int | None, what: str, least: int | None, most: int | None
) -> Iterator[_Finding]:
    run = f"Days in a row {what}: {count or 'all'}"
    if least and count and count < least:
        yield f"min_{rule}", day, f"{run}, under {least}"
    if most and (count is None or count > most):
        yield f"max_{rule}", day, f"{run}, over {most}"


def _in_hours(span: timedelta) -> str:
    return f"{span / timedelta(hours=1):.4g} hours"
