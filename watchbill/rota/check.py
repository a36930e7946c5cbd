"""Checks one person's shifts on real dates. It uses nothing of the solver's."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import accumulate

from watchbill.roster.check import Turn, check_stretch
from watchbill.rota.brief import Brief
from watchbill.rota.people import Line, Person, days_from, is_night, mean_weeks
from watchbill.settings.roster import reference_hours

# Leave, or a want of shifts, can force these. Only more work would mend them.
_LAPSES = ("min_days_on", "min_days_of_kind", "max_days_off")
_RUNS_LOOK_BACK = timedelta(weeks=5)  # no rule on days in a row counts further
_OBSTACLES = {
    "queue": "The shift is not in one of their queues",
    "employed": "The shift is before they join or after they leave",
    "leave": "The shift is in their leave",
    "days": "The shift is not on one of their days",
    "hours": "The shift is outside their hours",
}


@dataclass(frozen=True, order=True)
class Fault:
    day: date
    person: str
    rule: str  # a key of [roster] or a column of the staff list, "leave", "employed" or "overlap"
    message: str
    is_lapse: bool = False


class Checker:
    """What is already wrong with the past is no fault of the days to come."""

    def __init__(self, brief: Brief, person: Person) -> None:
        self._brief, self._person = brief, person
        self._past, self._unknown = brief.past(person), brief.unknown_weeks(person)
        self._old = set(self._in_sequence(self._past, brief.first))

    def faults(self, line: Line) -> list[Fault]:
        """`line` holds their shifts from the brief's first day."""
        name, whole = self._person.name, self._past | line
        found = [
            Fault(day, name, rule, _OBSTACLES[rule])
            for day, post in line.items()
            if (rule := self._person.obstacle(post))
        ]
        found += (own for own in self._in_sequence(whole, self._brief.stop) if own not in self._old)
        return sorted([*found, *self._totals(whole)])

    def _in_sequence(self, line: Line, stop: date) -> Iterator[Fault]:
        brief, person = self._brief, self._person
        days = days_from(brief.first - _RUNS_LOOK_BACK, stop)
        turns = [
            Turn(post.true_start(timedelta()), post.length, post.clock, post.break_minutes > 0)
            if (post := line.get(day))
            else None
            for day in days
        ]
        unknown = {n for n, day in enumerate(days) if brief.week_of(day) in self._unknown}
        away = {n for n, day in enumerate(days) if person.is_away(day)}
        for rule, n, message, spans_leave in check_stretch(turns, brief.rules, unknown, away):
            yield Fault(days[n], person.name, rule, message, rule in _LAPSES or spans_leave)

    def _totals(self, line: Line) -> Iterator[Fault]:
        """Each limit's first breach, on the day whose shift takes it over."""
        brief, person, rules = self._brief, self._person, self._brief.rules
        weeks = mean_weeks(rules)
        days = days_from(brief.week_of(brief.first) - timedelta(weeks=weeks), brief.stop)
        hours = [0, *accumulate(line[day].paid / 60 if day in line else 0 for day in days)]
        unknown = [0, *accumulate(brief.week_of(day) in self._unknown for day in days)]
        found: dict[str, Fault] = {}

        def note(rule: str, day: date, message: str) -> None:
            found.setdefault(rule, Fault(day, person.name, rule, message))

        for n, day in enumerate(days):
            if day < brief.first or day not in line:
                continue
            week = n - n % 7
            for most in filter(None, (rules.max_weekly_hours, person.max_weekly_hours)):
                if (total := hours[n + 1] - hours[week]) > most + 1e-9:
                    note(
                        "max_weekly_hours", day, f"The week reaches {total:g} hours, over {most:g}"
                    )
            for rule, first, limit in (
                ("mean_weekly_hours", week - 7 * (weeks - 1), rules.mean_weekly_hours),
                (
                    "reference_weeks",
                    n + 1 - 7 * weeks,
                    rules.reference_weeks and reference_hours(rules),
                ),
            ):
                counted = weeks - (unknown[n + 1] - unknown[first]) // 7
                if limit and (mean := (hours[n + 1] - hours[first]) / counted) > limit + 1e-9:
                    span = f"{counted} week{'s' * (counted > 1)}"
                    note(
                        rule, day, f"It makes {mean:.4g} hours a week over {span}, above {limit:g}"
                    )
            if person.max_nights is not None and is_night(line[day], rules):
                last = [line[own] for own in days[n - 6 : n + 1] if own in line]
                if (nights := sum(is_night(post, rules) for post in last)) > person.max_nights:
                    note(
                        "max_nights",
                        day,
                        f"Nights in seven days: {nights}, over {person.max_nights}",
                    )
        yield from found.values()
