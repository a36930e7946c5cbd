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
from watchbill.rota.brief import Brief, Lines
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
    present: date  # the days before it are over: none is given out or moved
    planned: list[WeekOfPosts]
    earliest: date = date.max  # a day before `first_day` that must be looked at too
    as_published: bool = False  # the shifts are the last edition's, whatever the plans now say
    anew: bool = False  # no notice is given
    replaced: StoredRota | None = None  # what was published, where `stored` already differs

    @property
    def staff(self) -> Staff:
        return self.project.settings.staff or Staff()

    @cached_property
    def people(self) -> list[Person]:
        """With the absences that the command was told of."""
        told = self.stored.absences
        return [replace(own, leave=own.leave | told.get(own.name, set())) for own in self.listed]

    @cached_property
    def struck(self) -> set[tuple[str, date]]:
        """Shifts that are over, and that someone turns out to have been away for."""
        since = min(self.first_day - _WEEK, self.earliest)
        return {
            (person.name, day)
            for person in self.people
            for day in self.stored.lines.get(person.name, {})
            if since <= day < self.present and person.is_away(day)
        }

    @cached_property
    def lines(self) -> Lines:
        """The last edition's, less those."""
        return {
            name: {day: post for day, post in line.items() if (name, day) not in self.struck}
            for name, line in self.stored.lines.items()
        }

    @cached_property
    def first(self) -> date:
        """The first day that the next edition writes."""
        return min(self.first_day, self.present, self.earliest, *(day for _, day in self.struck))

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
        return Counter({post: n for post, n in posts.items() if post.day >= self.present})

    @cached_property
    def places(self) -> Counter[Post]:
        """From the present. Inside the notice they stay as published, but for new extra ones."""
        published = Counter({p: n for p, n in self.published.items() if p.day >= self.present})
        if self.as_published:
            return published
        with_plan = {(own.queue, own.week) for own in self.planned}
        places = Counter(
            {p: n for p, n in self.wanted.items() if p.is_extra or not self.is_settled(p)}
        )
        for post, count in published.items():
            has_plan = (post.queue, self.project.week_of(post.day)) in with_plan
            is_live = source_of(post.queue) in self.project.settings.calls
            if not post.is_extra and (self.is_settled(post) or (is_live and not has_plan)):
                places[post] = count
        promised = Counter(
            post
            for person in self.people
            for day, post in self.lines.get(person.name, {}).items()
            if day in self.fixed[person.name] and not person.obstacle(post)
        )
        for post in sorted((promised - places).elements()):  # such as a shift with an hour added
            if not post.is_extra and (usual := post.most_alike(places - promised)):
                places[usual] -= 1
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
                for d in days_from(self.present, self.notice_stop)
                if self.project.week_of(d) in weeks and not self.anew
            }
            back = self.stored.leave.get(person.name, set()) - person.leave
            pins = {day for day in self.stored.pins.get(person.name, ()) if day >= self.present}
            found[person.name] = (days | pins) - back
        return found

    def is_settled(self, post: Post) -> bool:
        week = self.project.week_of(post.day)
        return (
            not self.anew
            and post.day < self.notice_stop
            and (post.queue, week) in self._published_weeks
        )

    @cached_property
    def _published_weeks(self) -> set[tuple[str, date]]:
        return {(post.queue, self.project.week_of(post.day)) for post in self.published}

    @cached_property
    def queues(self) -> list[str]:
        return sorted({post.queue for post in self.places} | {own.queue for own in self.planned})

    def rules_of(self, queue: str) -> RosterRules:
        source = self.project.settings.calls.get(source_of(queue))
        return rules_for(source.roster if source else self.project.settings.roster, {})

    def briefs(self) -> Iterator[Brief]:
        """One for each group of queues that share people."""
        groups = [{queue} for queue in self.queues]
        for person in self.people:
            own = [group for group in groups if any(map(person.serves, group))]
            groups = [group for group in groups if group not in own] + [set().union(*own)] * bool(
                own
            )
        for group in sorted(groups, key=min):
            yield Brief(
                [person for person in self.people if any(map(person.serves, group))],
                self._shared_rules(sorted(group)),
                self.present,
                self.stop,
                Counter({post: n for post, n in self.places.items() if post.queue in group}),
                self.lines,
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
    if restart and stands and first_day > stands:
        raise InputError(
            f"The rota begins on {stands}, and --week can only take it back. Leave it out."
        )
    today = project.today()
    is_live = any(project.week_of(today) in weeks for weeks in published.weeks.values())
    present = max(today, first_day - _WEEK) if is_live else first_day
    stored = published.until(max(first_day, present)) if restart else published
    present = max(first_day, present) if restart else present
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
    return Situation(
        project,
        people,
        stored,
        first_day,
        present,
        planned,
        earliest,
        as_published,
        restart,
        replaced,
    )
