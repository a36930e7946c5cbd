"""Everything that a rota is made from."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

from watchbill.rota.people import Line, Person, Post, days_from
from watchbill.settings.roster import RosterRules

Lines = dict[str, Line]  # by name


@dataclass(frozen=True)
class Brief:
    """For people who share rules. The days before `first` are past, and only count."""

    people: Sequence[Person]
    rules: RosterRules
    first: date
    stop: date  # the first day of a week
    places: Counter[Post]
    before: Mapping[str, Line] = field(default_factory=dict)  # the last rota, past and to come
    weeks: Mapping[str, Collection[date]] = field(default_factory=dict)  # that each was on it for
    fixed: Mapping[str, Collection[date]] = field(default_factory=dict)  # days that stay as before
    offered: Counter[Post] = field(default_factory=Counter)  # may be added to a fixed day off
    pinned: Mapping[str, Collection[date]] = field(default_factory=dict)  # but not to these

    @cached_property
    def days(self) -> list[date]:
        return days_from(self.first, self.stop)

    def week_of(self, day: date) -> date:
        return day - timedelta((day - self.stop).days % 7)

    def past(self, person: Person) -> Line:
        return {day: post for day, post in self.last(person).items() if day < self.first}

    def last(self, person: Person) -> Line:
        return self.before.get(person.name, {})

    def was_rostered(self, person: Person, day: date) -> bool:
        return self.week_of(day) in self.weeks.get(person.name, ())

    def unknown_weeks(self, person: Person) -> frozenset[date]:
        """Of the last year, those in which nobody knows what they worked."""
        weeks = (self.week_of(self.first) - timedelta(weeks=n) for n in range(1, 54))
        return frozenset(week for week in weeks if not self.was_rostered(person, week))


def open_places(places: Counter[Post], lines: Mapping[str, Line]) -> Counter[Post]:
    return places - Counter(post for line in lines.values() for post in line.values())
