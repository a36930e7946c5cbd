"""Checks one person's shifts on real dates against the rules. It uses nothing of the solver's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import accumulate

from watchbill.roster.checker import PaidPeriod, Timeline, WorkedShift, broken_rules
from watchbill.rota.instance import RotaInstance
from watchbill.rota.people import Line, Person, Post, days_from, is_night, mean_weeks
from watchbill.settings.roster import kind_of

_RUNS_LOOK_BACK = timedelta(weeks=5)  # no rule on days in a row counts further
_PADDING_DAYS = 8  # more than the longest rest that a rule can ask for
# A total that is over its limit stays over for days, so only the first such day is reported.
_REPORTED_ONCE = ("max_weekly_hours", "mean_weekly_hours", "reference_weeks", "max_nights")


@dataclass(frozen=True, order=True)
class Fault:
    """A rule that a person's shifts break, and the day on which they do."""

    day: date
    person: str
    rule: str  # a key of [roster] or a column of the staff list, "leave", "employed" or "overlap"
    message: str
    is_lapse: bool = False  # leave or a want of shifts can force it, so a rota may have it


class Checker:
    """Finds the faults of one person's coming shifts, taken together with those already worked.

    What is wrong with the past alone is no fault of the days to come.
    """

    def __init__(self, instance: RotaInstance, person: Person) -> None:
        self._instance, self._person = instance, person
        self._unknown_weeks = instance.unknown_weeks(person)
        past_line = instance.past_line(person)
        self._past = {day: self._worked_shift(post) for day, post in past_line.items()}

    @cached_property
    def _past_faults(self) -> set[Fault]:
        return set(self._all_faults(self._past, self._instance.first))

    def faults(self, line: Line) -> list[Fault]:
        """The faults in order of day, where `line` has the shifts from the instance's first day."""
        coming = {
            day: self._worked_shift(post)._replace(obstacle=self._person.obstacle(post))
            for day, post in line.items()
        }
        faults: list[Fault] = []
        for fault in self._all_faults(self._past | coming, self._instance.stop):
            is_repeat = fault.rule in _REPORTED_ONCE and any(
                earlier.rule == fault.rule for earlier in faults
            )
            if not is_repeat and fault not in self._past_faults:
                faults.append(fault)
        return sorted(faults)

    def _all_faults(self, shifts: Mapping[date, WorkedShift], stop: date) -> Iterator[Fault]:
        """Every rule that the shifts break before the day `stop`, in the past too."""
        timeline = _DatedTimeline(self._instance, self._person, shifts, self._unknown_weeks, stop)
        for finding in broken_rules(timeline, self._instance.rules):
            day = timeline.dates[finding.day or 0]
            yield Fault(day, self._person.name, finding.rule, finding.message, finding.is_lapse)

    def _worked_shift(self, post: Post) -> WorkedShift:
        """A post as the rules see it. Its start is in UTC, so that rests are in real hours."""
        return WorkedShift(
            start=post.true_start(timedelta()),
            length=post.length,
            paid=post.paid,
            kind=kind_of(self._instance.rules, post.clock),
            has_break=post.break_minutes > 0,
            is_night=is_night(post, self._instance.rules),
        )


class _DatedTimeline(Timeline):
    """A person's days from some weeks before the instance's first day, up to the day `stop`.

    Unknown days off are added at the end, so that no rule reaches round from there to the start.
    Hours are measured on each coming day with a shift, over the periods that end with that day.
    """

    def __init__(
        self,
        instance: RotaInstance,
        person: Person,
        shifts: Mapping[date, WorkedShift],
        unknown_weeks: frozenset[date],
        stop: date,
    ) -> None:
        self._instance, self._shift_on, self._unknown_weeks = instance, shifts, unknown_weeks
        self.dates = days_from(instance.first - _RUNS_LOOK_BACK, stop)
        numbered = list(enumerate(self.dates))
        unknown = {number for number, day in numbered if instance.week_of(day) in unknown_weeks}
        padding = range(len(self.dates), len(self.dates) + _PADDING_DAYS)
        super().__init__(
            shifts=[shifts.get(day) for day in self.dates] + [None] * _PADDING_DAYS,
            unknown=unknown.union(padding),
            away={number for number, day in numbered if person.is_away(day)},
            max_weekly_hours=person.max_weekly_hours,
            max_nights=person.max_nights,
        )
        self._coming_work = [day for day in self.dates if day >= instance.first and day in shifts]
        self._mean_weeks = mean_weeks(instance.rules)
        self._hours_from = instance.week_of(instance.first) - timedelta(weeks=self._mean_weeks)

    def weeks(self) -> Iterator[PaidPeriod]:
        for day in self._coming_work:
            hours, _ = self._hours_and_unknown_days(self._instance.week_of(day), day)
            yield PaidPeriod(self._number(day), hours, f"The week reaches {hours:g} hours, over")

    def mean_periods(self) -> Iterator[PaidPeriod]:
        for day in self._coming_work:
            first = self._instance.week_of(day) - timedelta(weeks=self._mean_weeks - 1)
            yield self._mean_week(first, day, self._mean_weeks)

    def reference_periods(self, weeks: int) -> Iterator[PaidPeriod]:
        for day in self._coming_work:
            yield self._mean_week(day - timedelta(7 * weeks - 1), day, weeks)

    def _mean_week(self, first: date, last: date, weeks: int) -> PaidPeriod:
        """The hours from `first` to `last`, as a mean over those of `weeks` that a rota covers."""
        hours, unknown_days = self._hours_and_unknown_days(first, last)
        known_weeks = weeks - unknown_days // 7
        mean = hours / known_weeks
        span = f"{known_weeks} weeks" if known_weeks > 1 else f"{known_weeks} week"
        words = f"It makes {mean:.4g} hours a week over {span}, above"
        return PaidPeriod(self._number(last), mean, words)

    def _hours_and_unknown_days(self, first: date, last: date) -> tuple[float, int]:
        """The paid hours from `first` to `last`, both included, and the days that are unknown."""
        hours, unknown_days = self._running_totals
        start, stop = (first - self._hours_from).days, (last - self._hours_from).days + 1
        return hours[stop] - hours[start], unknown_days[stop] - unknown_days[start]

    @cached_property
    def _running_totals(self) -> tuple[list[float], list[int]]:
        """The paid hours and the unknown days up to each midnight, from `_hours_from` on."""
        days, shift_on = days_from(self._hours_from, self._instance.stop), self._shift_on
        hours = (shift_on[day].paid / 60 if day in shift_on else 0 for day in days)
        unknown = (self._instance.week_of(day) in self._unknown_weeks for day in days)
        return [0, *accumulate(hours)], [0, *accumulate(unknown)]

    def _number(self, day: date) -> int:
        """The day's place in the timeline."""
        return (day - self.dates[0]).days
