"""Checks lines of work by laying their weeks end to end. It uses nothing of the solver's."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from watchbill.errors import InputError
from watchbill.roster.checker import Finding, PaidPeriod, Timeline, WorkedShift, broken_rules
from watchbill.settings.roster import RosterRules, kind_of
from watchbill.settings.values import parse_weekday
from watchbill.shifts.schedule import Shift
from watchbill.week import DAY_MINUTES, WEEKDAYS, minute_label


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
    first_weekday = parse_weekday(week_starts)
    days = _end_to_end(lines, first_weekday)
    timeline = _RotatingTimeline([_worked_shift(shift, rules) if shift else None for shift in days])
    findings = broken_rules(timeline, rules)
    if shifts is not None:
        findings += _wrong_cover(days, shifts)
    findings.sort(key=lambda finding: len(days) if finding.day is None else finding.day)
    return [_breach(finding, first_weekday) for finding in findings]


class _RotatingTimeline(Timeline):
    """The days of someone who works each line in turn, for ever."""

    def weeks(self) -> Iterator[PaidPeriod]:
        paid = self._paid_minutes()
        for day in range(0, len(paid), 7):
            hours = sum(paid[day : day + 7]) / 60
            yield PaidPeriod(day, hours, f"The week has {hours:g} hours, over")

    def mean_periods(self) -> Iterator[PaidPeriod]:
        """The mean hours a week over the whole cycle, which mean_weekly_hours limits."""
        hours = sum(self._paid_minutes()) / 60 / (len(self.shifts) // 7)
        yield PaidPeriod(None, hours, f"The mean week has {hours:g} hours, over")

    def reference_periods(self, weeks: int) -> Iterator[PaidPeriod]:
        """The run of so many `weeks`, from any day of the cycle, that has the most paid hours.

        If that one keeps the limit, all do. It may go round the cycle several times, so the days
        are repeated in `laps`.
        """
        cycle_days, period_days = len(self.shifts), 7 * weeks
        laps = self._paid_minutes() * (2 + period_days // cycle_days)
        by_first_day = [sum(laps[day : day + period_days]) for day in range(cycle_days)]
        most_minutes = max(by_first_day)
        hours = most_minutes / 60 / weeks
        words = f"The {period_days} days from here have {hours:g} hours a week, over"
        yield PaidPeriod(by_first_day.index(most_minutes), hours, words)

    def _paid_minutes(self) -> list[int]:
        return [shift.paid if shift else 0 for shift in self.shifts]


def _end_to_end(lines: Sequence[Sequence[Shift | None]], first_weekday: int) -> list[Shift | None]:
    """The days of all the lines in order. Raises InputError unless each is a well-formed week."""
    if not lines or any(len(line) != 7 for line in lines):
        raise InputError("A roster needs at least one line, and each line seven days.")
    days = [shift for line in lines for shift in line]
    for day, shift in enumerate(days):
        weekday = (first_weekday + day) % 7
        if shift and shift.start_minute // DAY_MINUTES != weekday:
            raise InputError(
                f"Line {day // 7 + 1} has the shift of {minute_label(shift.start_minute)} on "
                f"{WEEKDAYS[weekday]}. Put each under the day on which it starts."
            )
    return days


def _worked_shift(shift: Shift, rules: RosterRules) -> WorkedShift:
    """A shift of the week as the rules see it."""
    start = shift.start_minute % DAY_MINUTES
    unpaid = sum(length for _, length, is_paid in shift.breaks if not is_paid)
    return WorkedShift(
        start=start,
        length=shift.length_minutes,
        paid=shift.length_minutes - unpaid,
        kind=kind_of(rules, start, shift.length_minutes),
        has_break=bool(shift.breaks),
    )


def _wrong_cover(days: list[Shift | None], planned: Iterable[Shift]) -> Iterator[Finding]:
    """A finding for each shift that the lines give more or fewer people than the plan does."""
    spare = Counter((shift.start_minute, shift.length_minutes) for shift in days if shift)
    for shift in planned:
        spare[shift.start_minute, shift.length_minutes] -= shift.staff
    for (start, length), people in sorted(spare.items()):
        name = f"The {length / 60:g}-hour shift at {minute_label(start)}"
        if people > 0:
            yield Finding("surplus", None, f"{name} has {people} more than the plan")
        elif people < 0:
            yield Finding("uncovered", None, f"{name} has {-people} fewer than the plan")


def _breach(finding: Finding, first_weekday: int) -> Breach:
    """A finding, with its day of the cycle as a line and a weekday."""
    if finding.day is None:
        return Breach(finding.rule, None, None, finding.message)
    weekday = WEEKDAYS[(first_weekday + finding.day) % 7]
    return Breach(finding.rule, finding.day // 7 + 1, weekday, finding.message)
