"""An instance of the rostering problem: the people, their rules, and the posts to fill."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

from watchbill.rota.crews import Crews
from watchbill.rota.people import Line, Person, Post, days_from
from watchbill.settings.crew import SPARE
from watchbill.settings.roster import RosterRules

Lines = dict[str, Line]  # by name
# By a shift's start, end and queue: a station for each of its units, the most needed first.
StationsByShift = Mapping[tuple, Sequence[str]]
_DatesByName = Mapping[str, Collection[date]]


@dataclass(frozen=True)
class RotaInstance:
    """Everything that one rota is made from, for people who share the same rules.

    Shifts are given out from `first` up to the day before `stop`. Earlier shifts cannot change, but
    count towards limits and fair shares.
    """

    people: Sequence[Person]
    rules: RosterRules
    first: date
    stop: date  # the first day of a week
    places: Counter[Post]  # how many people each post needs
    last_rota: Mapping[str, Line] = field(default_factory=dict)  # both past and still to come
    rostered_weeks: _DatesByName = field(default_factory=dict)  # that each person was on a rota for
    fixed: _DatesByName = field(default_factory=dict)  # days that stay as in the last rota
    offered: Counter[Post] = field(default_factory=Counter)  # may be given on a fixed day off
    pinned: _DatesByName = field(default_factory=dict)  # edited days, which take no offered post
    # The days before this were published when a night was known by its start alone. Their shifts
    # may break a rule on kinds, which is then only a lapse.
    old_kinds_stop: date = date.min
    crews: Crews = field(default_factory=dict)
    # For each member of a team: their cycle from a year back, and the shifts that they will work.
    cycles: Mapping[str, Line] = field(default_factory=dict)
    team_lines: Mapping[str, Line] = field(default_factory=dict)
    stations: StationsByShift = field(default_factory=dict)

    @cached_property
    def days(self) -> list[date]:
        return days_from(self.first, self.stop)

    def week_of(self, day: date) -> date:
        """The first day of the week that holds `day`."""
        return day - timedelta((day - self.stop).days % 7)

    def last_line(self, person: Person) -> Line:
        """The person's shifts in the last rota, both past and still to come."""
        return self.last_rota.get(person.name, {})

    def past_line(self, person: Person) -> Line:
        """The shifts that the person worked before the first day to be given out.

        Where nothing says what a member of a team worked, it is taken to be their cycle.
        """
        line = {**person.worked, **self.last_line(person)}
        if cycle := self.cycle_line(person):
            unrecorded = self._unrecorded_days(person)
            line = {day: post for day, post in cycle.items() if day in unrecorded} | line
        return {day: post for day, post in line.items() if day < self.first}

    def cycle_line(self, person: Person) -> Line:
        """The shifts of the person's cycle that they are not away for; none without a team."""
        cycle = self.cycles.get(person.name, {})
        return {day: post for day, post in cycle.items() if not person.obstacle(post)}

    def workable_line(self, person: Person) -> Line:
        """The person's coming shifts in the last rota, less any that leave or a limit now bars."""
        return {
            day: post
            for day, post in self.last_line(person).items()
            if day >= self.first and not person.obstacle(post)
        }

    def workable_lines(self) -> Lines:
        """By name, the coming shifts of the last rota that each person can still work."""
        return {person.name: self.workable_line(person) for person in self.people}

    def promised_line(self, person: Person) -> Line:
        """The coming shifts that the person holds on their fixed days, and can still work."""
        fixed = self.fixed.get(person.name, ())
        return {day: post for day, post in self.workable_line(person).items() if day in fixed}

    def bound_line(self, person: Person) -> Line:
        """The coming shifts that the person is to work, whatever others do: by cycle or promise."""
        if person.name in self.team_lines:
            return self.team_lines[person.name]
        return self.promised_line(person)

    def was_rostered(self, person: Person, day: date) -> bool:
        """Whether an earlier rota covered this person in the week of `day`."""
        return self.week_of(day) in self.rostered_weeks.get(person.name, ())

    def unknown_days(self, person: Person) -> frozenset[date]:
        """The days of the past year for which no rota, `worked` or cycle says what they did."""
        return frozenset() if person.name in self.cycles else self._unrecorded_days(person)

    def _unrecorded_days(self, person: Person) -> frozenset[date]:
        """The days of the past year for which neither a rota nor `worked` says what they did."""
        unknown: set[date] = set()
        for week, days in self._past_year.items():
            if week not in self.rostered_weeks.get(person.name, ()):
                unknown |= days
        return frozenset(unknown - person.worked_covers)

    @cached_property
    def _past_year(self) -> dict[date, set[date]]:
        """The days of each of the 53 weeks before the instance's first, by the week's first day."""
        weeks = (self.week_of(self.first) - timedelta(weeks=back) for back in range(1, 54))
        return {week: set(days_from(week, week + timedelta(7))) for week in weeks}


def filled_places(lines: Mapping[str, Line]) -> Counter[Post]:
    """How many people work each post. Someone who is spare fills none."""
    return Counter(post for line in lines.values() for post in line.values() if post.seat != SPARE)


def open_places(places: Counter[Post], lines: Mapping[str, Line]) -> Counter[Post]:
    """How many more people each post needs than the lines give it."""
    return places - filled_places(lines)
