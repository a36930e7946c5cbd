"""What the next edition starts from: the people, the shifts to fill, and what was promised."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import astuple, dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from tasks.history import default_week
from tasks.project import Project, source_of
from tasks.roster.rules import rules_for
from tasks.rota.posts import WeekOfPosts, dated_posts, planned_queues, weeks_of_posts
from tasks.rota.staff_files import read_people
from tasks.rota.stored import StoredRota, load_rota
from tasks.store.fingerprint import fingerprint
from warehouse.connection import Connection
from watchbill.errors import InputError
from watchbill.rota.brief import Brief
from watchbill.rota.people import Person, Post, days_from
from watchbill.settings import RosterRules
from watchbill.settings.staff import Staff

_DAY, _WEEK = timedelta(days=1), timedelta(weeks=1)
_OF_LINES_ALONE = {"headcount", "abstraction", "names", "first_week", "time_limit"}


@dataclass(frozen=True)
class Situation:
    project: Project
    listed: list[Person]  # as the files have them
    stored: StoredRota
    first_day: date  # of the planned week
    planned: list[WeekOfPosts]
    earliest: date = date.max  # a day before `first_day` that must be looked at too
    as_published: bool = False  # the shifts are the last edition's, whatever the plans now say
    replaced: StoredRota | None = None  # what was published, where `stored` already differs

    @property
    def staff(self) -> Staff:
        return self.project.settings.staff or Staff()

    @cached_property
    def people(self) -> list[Person]:
        """With the absences that the command was told of."""
        found = []
        for person in self.listed:
            told = self.stored.absences.get(person.name, {})
            late = frozenset(day for day, after_night in told.items() if after_night) - person.leave
            found.append(replace(person, leave=person.leave | told.keys(), leave_after_night=late))
        return found

    @cached_property
    def first(self) -> date:
        """The planned week is often the next, so new leave may fall in the one before it."""
        clashes = [
            day
            for person in self.people
            for day, post in self.stored.lines.get(person.name, {}).items()
            if day >= self.first_day - _WEEK and person.obstacle(post) == "leave"
        ]
        return min(self.first_day, self.earliest, *clashes)

    @cached_property
    def stop(self) -> date:
        """What was published is not taken back when `weeks` is lowered."""
        weeks = [own.week for own in self.planned] + [
            w for own in self.stored.weeks.values() for w in own
        ]
        return max(self.first_day, *weeks) + _WEEK

    @property
    def notice_stop(self) -> date:
        return self.first_day + timedelta(math.ceil(self.staff.notice / _DAY))

    @cached_property
    def published(self) -> Counter[Post]:
        """The last edition's posts from the first day, with or without a name."""
        named = Counter(post for line in self.stored.lines.values() for post in line.values())
        return Counter(
            {post: n for post, n in (named + self.stored.open).items() if post.day >= self.first}
        )

    @cached_property
    def wanted(self) -> Counter[Post]:
        """What the plans ask for now."""
        posts = sum((own.posts for own in self.planned), Counter[Post]())
        return Counter({post: n for post, n in posts.items() if post.day >= self.first})

    @cached_property
    def places(self) -> Counter[Post]:
        """Inside the notice the shifts stay as published, and only extra ones are added."""
        if self.as_published:
            return self.published
        with_plan = {(own.queue, own.week) for own in self.planned}
        places = Counter(
            {p: n for p, n in self.wanted.items() if p.is_extra or not self.is_settled(p)}
        )
        for post, count in self.published.items():
            has_plan = (post.queue, self.project.week_of(post.day)) in with_plan
            is_live = source_of(post.queue) in self.project.settings.calls
            if not post.is_extra and (self.is_settled(post) or (is_live and not has_plan)):
                places[post] = count
        promised = Counter(
            post
            for person in self.people
            for day, post in self.stored.lines.get(person.name, {}).items()
            if day in self.fixed[person.name] and not person.obstacle(post)
        )
        return places | promised

    @cached_property
    def offered(self) -> Counter[Post]:
        """New posts inside the notice. Others there do not come to anyone unasked."""
        new = self.places - self.published
        return Counter({post: n for post, n in new.items() if post.day < self.notice_stop})

    @cached_property
    def fixed(self) -> dict[str, set[date]]:
        found = {}
        for person in self.people:
            weeks = self.stored.weeks.get(person.name, set())
            days = {
                d
                for d in days_from(self.first, self.notice_stop)
                if self.project.week_of(d) in weeks
            }
            back = self.stored.leave.get(person.name, set()) - person.leave
            pins = {day for day in self.stored.pins.get(person.name, ()) if day >= self.first}
            found[person.name] = (days | pins) - back
        return found

    def is_settled(self, post: Post) -> bool:
        week = self.project.week_of(post.day)
        return post.day < self.notice_stop and (post.queue, week) in self._published_weeks

    @cached_property
    def _published_weeks(self) -> set[tuple[str, date]]:
        return {(post.queue, self.project.week_of(post.day)) for post in self.published}

    def rules_of(self, queue: str) -> RosterRules:
        source = self.project.settings.calls.get(source_of(queue))
        return rules_for(source.roster if source else self.project.settings.roster, {})

    def briefs(self) -> Iterator[Brief]:
        """One for each group of queues that share people."""
        queues = sorted({post.queue for post in self.places} | {own.queue for own in self.planned})
        groups = [{queue} for queue in queues]
        for person in self.people:
            own = [group for group in groups if any(map(person.serves, group))]
            groups = [group for group in groups if group not in own] + [set().union(*own)] * bool(
                own
            )
        for group in sorted(groups, key=min):
            yield Brief(
                [person for person in self.people if any(map(person.serves, group))],
                self._shared_rules(sorted(group)),
                self.first,
                self.stop,
                Counter({post: n for post, n in self.places.items() if post.queue in group}),
                self.stored.lines,
                self.stored.weeks,
                self.fixed,
                self.offered,
                self.stored.pins,
            )

    def with_a_week_in_view(self, brief: Brief) -> Brief:
        """Where the rota ends inside the next notice, its end must leave people fit for more."""
        if brief.stop > self.notice_stop + _WEEK:
            return brief
        last = [post for post in brief.places if post.day >= brief.stop - _WEEK]
        rows = (
            (p.start + _WEEK, p.end + _WEEK, p.queue, p.is_extra, p.break_minutes, p.unpaid_minutes)
            for p in last
        )
        again = dated_posts(rows, self.project.timezone)
        more = Counter({new: brief.places[old] for new, old in zip(again, last, strict=True)})
        return replace(brief, stop=brief.stop + _WEEK, places=brief.places + more)

    @property
    def fingerprint(self) -> str:
        """Absences are left out, as the command that is told of one repairs the rota itself."""
        people = [
            [
                sorted(own.items() if isinstance(own, dict) else own)
                if isinstance(own, frozenset | dict)
                else own
                for own in astuple(person)
            ]
            for person in self.listed
        ]
        posts = [
            (astuple(post), n)
            for own in self.planned
            if own.week >= self.first_day
            for post, n in sorted(own.posts.items())
        ]
        rules = [
            self.rules_of(own.queue).model_dump(exclude=_OF_LINES_ALONE)
            for own in self.planned
            if own.week >= self.first_day
        ]
        return fingerprint(self.first_day, self.staff.notice, people, posts, rules)

    def _shared_rules(self, queues: Collection[str]) -> RosterRules:
        first, *others = queues
        ours = self.rules_of(first).model_dump(exclude=_OF_LINES_ALONE)
        for queue in others:
            theirs = self.rules_of(queue).model_dump()
            if keys := [key for key in ours if ours[key] != theirs[key]]:
                raise InputError(
                    f'"{first}" and "{queue}" share people, but differ in {keys[0]} under '
                    "[roster]. "
                    "Give them the same rules, or give each person a queue on the staff list."
                )
        return self.rules_of(first)


def load_situation(
    db: Connection,
    project: Project,
    week: date | None = None,
    restart: bool = False,
    earliest: date = date.max,
    as_published: bool = False,
) -> Situation:
    """From `week`, or from where the rota stands if that is later. `restart` may also go back."""
    if not (queues := planned_queues(db, project)):
        raise InputError("No week is planned yet, so there is no rota. Run `watchbill refresh`.")
    unsplit = {name for name, source in project.settings.calls.items() if not source.split_by}
    people = read_people(project, sorted(queues.keys() | unsplit))
    published = load_rota(db, people, min(week or date.max, earliest))
    stands = published.summary.get("first_day")
    if as_published and not stands:
        raise InputError("There is no rota yet. Run `watchbill refresh`.")
    known = [day for day in (week, stands) if day] or [
        max(min(newest, default_week(project, source_of(own))) for own, newest in queues.items())
    ]
    first_day = project.week_of(known[0] if restart else max(known))
    if stands and project.week_of(stands) != stands and not restart:
        raise InputError(
            "week_starts has changed since the rota was made. Run `watchbill rota --restart`."
        )
    stored = published.until(first_day) if restart else published
    rostered = sorted({first_day, *(own for weeks in stored.weeks.values() for own in weeks)})
    ahead = 1 if as_published else (project.settings.staff or Staff()).weeks
    earliest, last = max(earliest, rostered[0]), max(first_day + (ahead - 1) * _WEEK, rostered[-1])
    weeks = project.weeks_between(min(earliest, first_day - _WEEK), last)
    planned = list(weeks_of_posts(db, project, weeks))
    if not any(own.week >= first_day for own in planned):
        raise InputError(
            f"The week of {first_day} has no plan to put names on. Run `watchbill refresh --week "
            f"{first_day}`."
        )
    replaced = published if restart else None
    return Situation(project, people, stored, first_day, planned, earliest, as_published, replaced)
