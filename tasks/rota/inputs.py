"""What the next edition starts from: the people, the shifts to fill, and what was promised."""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import astuple, dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

from tasks.history import default_week
from tasks.ingest.station_file import read_stations
from tasks.project import Project
from tasks.roster.rules import rules_for
from tasks.rota.cycles import team_line
from tasks.rota.file_memory import load_contents, lost_entries, require_files_whole
from tasks.rota.local_posts import LocalPost, dated_posts
from tasks.rota.members import Membership, load_members, match_members
from tasks.rota.posts import WeekOfPosts, planned_queues, weeks_of_posts
from tasks.rota.queue_names import renamed_sources
from tasks.rota.record import last_day_before_record
from tasks.rota.roles import crews_of
from tasks.rota.seats import require_same_seats, seated_posts
from tasks.rota.staff_files import StaffFiles, read_staff
from tasks.rota.staff_tables import LEAVE_FILE
from tasks.rota.stored import StoredRota, load_rota
from tasks.store.fingerprint import fingerprint
from warehouse.connection import Connection
from watchbill.errors import InputError
from watchbill.rota.crews import Crews, in_whole_units
from watchbill.rota.instance import Lines, RotaInstance, StationsByShift
from watchbill.rota.people import Line, Person, Post, days_from
from watchbill.rota.teams import with_teams
from watchbill.settings import RosterRules
from watchbill.settings.crew import SPARE
from watchbill.settings.roster import kind_by_start, kind_of, takes_next_day
from watchbill.settings.staff import LONGEST_SHIFT, Staff

_DAY, _WEEK = timedelta(days=1), timedelta(weeks=1)
# Keys of [roster] that only lines of work use.
_NOT_FOR_THE_ROTA = {"headcount", "abstraction", "names", "first_week", "time_limit"}


@dataclass(frozen=True)
class RotaInputs:
    """The staff files, the plans' posts and the last edition, and what follows from them."""

    project: Project
    files: StaffFiles
    membership: Membership
    stored: StoredRota  # the last edition
    first_day: date  # of the planned week
    present: date  # the days before it are over: none is given out or moved
    planned: list[WeekOfPosts]
    current_queues: set[str]  # that have a plan, and that the settings still make
    earliest: date = date.max  # a day before `first_day` that must be looked at too
    as_published: bool = False  # the shifts are the last edition's, whatever the plans now say
    restarts: bool = False  # the rota is made anew, so the notice fixes nothing
    replaced: StoredRota | None = None  # what was published, where `stored` already differs
    renamed_sources: dict[str, str] = field(default_factory=dict)  # since the last edition
    cancelled_leave: Collection[tuple[str, date]] = ()  # that has gone from its file since then
    old_kinds_stop: date = date.min  # the day after the last that an earlier version published

    @property
    def staff(self) -> Staff:
        return self.project.settings.staff or Staff()

    @cached_property
    def people(self) -> list[Person]:
        """The listed people, each with what the last edition knows of them too."""
        return list(map(self._with_stored, self.files.people))

    def _with_stored(self, person: Person) -> Person:
        """The person with their absences and past leave added, and `worked` cut to before the rota.

        Leave that is over stays, even if its row is deleted, so that it is never worked back.
        """
        name = person.name
        not_worked = self.stored.filed_leave.get(name, set()) - self.stored.line_of(name).keys()
        past_leave = {day for day in not_worked if day < self.present}
        joined = min([self.project.week_of(self.present), *self.stored.weeks.get(name, ())])
        queues = person.queues
        if queues is not None:  # they keep their shifts in a queue that `split_by` has replaced
            sources = set(map(self.project.source_for, queues))
            queues |= {
                queue for queue in self._former_queues if self.project.source_for(queue) in sources
            }
        return replace(
            person,
            queues=queues,
            leave=person.leave | past_leave | self.stored.absences.get(name, set()),
            worked={day: post for day, post in person.worked.items() if day < joined},
        )

    @cached_property
    def _former_queues(self) -> set[str]:
        """The queues on the rota that are gone because `split_by` or [skills] has changed."""
        published = {post.queue for post in self.stored.places}
        return {
            queue
            for queue in published - self.current_queues
            if self.project.source_for(queue) in self.project.settings.calls
        }

    @cached_property
    def missed_shifts(self) -> set[tuple[str, date]]:
        """The name and day of each recent shift that its person turns out to have been away for.

        A shift of two days is missed if they are away on either.
        """
        since = min(self.first_day - _WEEK, self.earliest)
        return {
            (person.name, day)
            for person in self.people
            for day, post in self.stored.line_of(person.name).items()
            if since <= day < self.present
            and (person.is_away(day) or (takes_next_day(post.span) and person.is_away(day + _DAY)))
        }

    @cached_property
    def lines(self) -> Lines:
        """Each person's published shifts, without those they turned out to be away for."""
        return {
            name: {day: post for day, post in line.items() if (name, day) not in self.missed_shifts}
            for name, line in self.stored.lines.items()
        }

    @cached_property
    def first(self) -> date:
        """The first day that the next edition writes."""
        missed_days = (day for _, day in self.missed_shifts)
        return min(self.first_day, self.present, self.earliest, *missed_days)

    @cached_property
    def stop(self) -> date:
        """The day after the next edition's last. Lowering `weeks` takes back no published week."""
        planned_weeks = (plan.week for plan in self.planned)
        return max(self.first_day, *planned_weeks, *self.stored.all_weeks) + _WEEK

    @property
    def notice_stop(self) -> date:
        """The first day beyond the notice, on which shifts may move again."""
        return self.first_day + timedelta(math.ceil(self.staff.notice / _DAY))

    @cached_property
    def published(self) -> Counter[Post]:
        """The last edition's places, filled or open, on the days that the next one writes."""
        return _from_day(self.first, self.stored.places)

    @cached_property
    def wanted(self) -> Counter[Post]:
        """The places that the current plans ask for, from the present on."""
        return _from_day(self.present, seated_posts(self.project, self.planned))

    @cached_property
    def crews(self) -> Crews:
        queues = {post.queue for post in self.published} | {plan.queue for plan in self.planned}
        return crews_of(self.project, queues)

    @cached_property
    def stations(self) -> StationsByShift:
        """The stations of each planned shift; none without [stations]."""
        return {
            (*times, plan.queue): stations
            for plan in self.planned
            if self.project.has_stations(self.project.source_for(plan.queue))
            for times, stations in plan.stations.items()
        }

    @cached_property
    def station_names(self) -> set[str]:
        return {station.name for station in read_stations(self.project)[0]}

    @cached_property
    def known_stations(self) -> set[str]:
        """The stations that a cell of the grid may name: those listed, and any on the rota."""
        posts = (post for line in self.stored.lines.values() for post in line.values())
        listed = self.station_names if self.project.settings.stations else set()
        return listed | {post.station for post in posts if post.station}

    @cached_property
    def places(self) -> Counter[Post]:
        """The places to fill, from the present on. With a cycle, they are fitted to the teams."""
        if not self.staff.cycle:
            return self._asked_for
        return sum((instance.places for instance in self._instances), Counter[Post]())

    @cached_property
    def _asked_for(self) -> Counter[Post]:
        """The places from the present on, before any team is thought of.

        They are the plans' own, but inside the notice the standing ones stay as published. Every
        shift that was promised to someone has a place.
        """
        if self.as_published:
            return _from_day(self.present, self.published)
        places, promised = self._planned_or_published(), self._promised()
        # A promised shift with other hours, such as an hour of overtime, takes its usual place.
        for post in sorted((promised - places).elements()):
            if not post.is_extra and (usual := post.most_alike(places - promised)):
                places[usual] -= 1
        return in_whole_units(places | promised, self.crews)

    def _planned_or_published(self) -> Counter[Post]:
        """The places that the plans want, except where the published standing places must stay.

        Those stay inside the notice, and in a week for which their queue has no plan yet.
        """
        places = Counter[Post]()
        for post, count in self.wanted.items():
            if post.is_extra or not self._is_settled(post):
                places[post] = count
        weeks_with_a_plan = {(plan.queue, plan.week) for plan in self.planned}
        for post, count in _from_day(self.present, self.published).items():
            has_plan = (post.queue, self.project.week_of(post.day)) in weeks_with_a_plan
            awaits_plan = post.queue in self.current_queues and not has_plan
            if not post.is_extra and (self._is_settled(post) or awaits_plan):
                places[post] = count
        return places

    def _promised(self) -> Counter[Post]:
        """The places that people hold on their fixed days, and can still work."""
        return Counter(
            post
            for person in self.people
            for day, post in self.lines.get(person.name, {}).items()
            if day in self.fixed[person.name] and post.seat != SPARE and not person.obstacle(post)
        )

    def _is_settled(self, post: Post) -> bool:
        """Whether the post is inside the notice, in a week already published for its queue.

        With a cycle none is, as the published places are then the teams' and not the plan's.
        """
        if self.restarts or self.staff.cycle or post.day >= self.notice_stop:
            return False
        return (post.queue, self.project.week_of(post.day)) in self._published_weeks

    @cached_property
    def _published_weeks(self) -> set[tuple[str, date]]:
        """Each queue with its published weeks, which include those of the queues it replaces."""
        weeks = {(post.queue, self.project.week_of(post.day)) for post in self.published}
        return weeks | {
            (successor, week)
            for queue, week in weeks
            if queue in self._former_queues
            for successor in self.current_queues
            if self.project.source_for(successor) == self.project.source_for(queue)
        }

    @cached_property
    def offered(self) -> Counter[Post]:
        """The new places inside the notice. Only these may be given to someone there unasked."""
        new = self.places - self.published
        return Counter({post: count for post, count in new.items() if post.day < self.notice_stop})

    @cached_property
    def fixed(self) -> dict[str, set[date]]:
        """By name, the days that must stay as they were published."""
        return {person.name: self._fixed_days(person) for person in self.people}

    def _fixed_days(self, person: Person) -> set[date]:
        """The days on which a person's shift or day off must stay as it is.

        They are the published days inside the notice, and any that were swapped or edited. A day
        of leave that has been cancelled is free to be given a shift.
        """
        days = {day for day in self.stored.pins.get(person.name, ()) if day >= self.present}
        if not self.restarts:
            weeks = self.stored.weeks.get(person.name, set())
            notice = days_from(self.present, self.notice_stop)
            days |= {day for day in notice if self.project.week_of(day) in weeks}
        leave_taken_back = self.stored.leave.get(person.name, set()) - person.leave
        if person.team:  # so is a day whose shift would have run into it
            back = range(LONGEST_SHIFT.days + 1)
            earlier = {day - timedelta(days_back) for day in leave_taken_back for days_back in back}
            leave_taken_back |= earlier - self.stored.line_of(person.name).keys()
        return days - leave_taken_back

    @cached_property
    def queues(self) -> list[str]:
        planned = {plan.queue for plan in self.planned}
        return sorted({post.queue for post in self._asked_for} | planned)

    def instances(self) -> list[RotaInstance]:
        """An instance of the rostering problem for each group of queues that share people."""
        return [replace(instance, offered=self.offered) for instance in self._instances]

    @cached_property
    def _instances(self) -> list[RotaInstance]:
        """The instances, with nothing on offer inside the notice as yet."""
        instances = []
        for queues in _linked_queues(self.queues, self.people):
            places = {post: n for post, n in self._asked_for.items() if post.queue in queues}
            people = [person for person in self.people if any(map(person.serves, queues))]
            rules = self._shared_rules(sorted(queues))
            instance = RotaInstance(
                people=people,
                rules=rules,
                first=self.present,
                stop=self.stop,
                places=Counter(places),
                last_rota=self.lines,
                rostered_weeks=self.stored.weeks,
                fixed=self.fixed,
                pinned=self.stored.pins,
                old_kinds_stop=self._old_kinds_stop(places, rules),
                crews={queue: crew for queue, crew in self.crews.items() if queue in queues},
                cycles=self._cycles(people, queues),
                stations=self.stations,
            )
            instances.append(with_teams(instance, self.wanted) if self.staff.cycle else instance)
        return instances

    def _cycles(self, people: Iterable[Person], queues: Iterable[str]) -> dict[str, Line]:
        """For each member of a team, their cycle from a year before the present to the end."""
        days = days_from(self.present - 54 * _WEEK, self.stop)
        by_team: dict[tuple[str, str], Line] = {}
        cycles = {}
        for person in people:
            if person.team and self.staff.cycle:
                served = list(filter(person.serves, queues))
                key = person.team, min(self.current_queues.intersection(served) or served)
                if key not in by_team:
                    by_team[key] = team_line(self.project, self.staff.cycle, *key, days)
                cycles[person.name] = by_team[key]
        return cycles

    def _old_kinds_stop(self, posts: Iterable[Post], rules: RosterRules) -> date:
        """The day before which these posts may break the rules on kinds of shift; or `date.min`.

        An earlier version knew a night by its start alone. What it published is excused, but only
        if one of the posts is of another kind now.
        """
        if self.old_kinds_stop > self.present and not self.restarts:
            for post in posts:
                if kind_of(rules, post.clock, post.span) != kind_by_start(rules, post.clock):
                    return self.old_kinds_stop
        return date.min

    def with_a_week_in_view(self, instance: RotaInstance) -> RotaInstance:
        """The instance with its last week repeated, if it ends inside the next refresh's notice.

        Its last days will then be fixed, so they must leave people fit to work the week after.
        A cycle's weeks are not alike, so none is repeated there.
        """
        if instance.cycles or instance.stop > self.notice_stop + _WEEK:
            return instance
        last_week = [post for post in instance.places if post.day >= instance.stop - _WEEK]
        repeats = dated_posts(map(_a_week_later, last_week), self.project.timezone)
        added = {
            new.in_seat(old.seat): instance.places[old]
            for new, old in zip(repeats, last_week, strict=True)
        }
        return replace(
            instance, stop=instance.stop + _WEEK, places=instance.places + Counter(added)
        )

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the staff files, the coming posts and their rules.

        Absences are left out, as the command that is told of one repairs the rota itself.
        """
        coming = [plan for plan in self.planned if plan.week >= self.first_day]
        people = [list(map(_in_order, astuple(person))) for person in self.files.people]
        posts = [
            (astuple(post), count) for plan in coming for post, count in sorted(plan.posts.items())
        ]
        rules = [
            self._rules_of(plan.queue).model_dump(exclude=_NOT_FOR_THE_ROTA) for plan in coming
        ]
        files = [content.file for content in self.files.contents], self.files.notes
        breaks = [list(map(vars, plan.breaks)) for plan in coming]
        cover = sorted(post.shift for post in seated_posts(self.project, coming) if post.seat)
        settings = self.staff.notice, self.staff.cycle, self.crews, sorted(self.stations.items())
        return fingerprint(self.first_day, settings, people, posts, rules, files, breaks, cover)

    def _rules_of(self, queue: str) -> RosterRules:
        """The queue's [roster]; the project's if its source is gone; or else the EU preset."""
        source = self.project.settings.calls.get(self.project.source_for(queue))
        return rules_for(source.roster if source else self.project.settings.roster, {})

    def _shared_rules(self, queues: Collection[str]) -> RosterRules:
        """The rules of queues that share people. Raises InputError if they differ."""
        first, *others = queues
        first_rules = self._rules_of(first).model_dump(exclude=_NOT_FOR_THE_ROTA)
        for queue in others:
            other_rules = self._rules_of(queue).model_dump()
            for key, value in first_rules.items():
                if value != other_rules[key]:
                    raise InputError(
                        f'"{first}" and "{queue}" share people, but differ in {key} under '
                        "[roster]. Give them the same rules, or give each person a queue on the "
                        "staff list."
                    )
        return self._rules_of(first)


def load_inputs(
    db: Connection,
    project: Project,
    week: date | None = None,
    restart: bool = False,
    earliest: date = date.max,
    as_published: bool = False,
    accept_files: bool = False,
) -> RotaInputs:
    """Reads the inputs of an edition that begins with `week`, or the last one's week if later.

    With `restart` the rota is made anew, and may also go back to `week`. `earliest` is a past day
    that must be read too. With `as_published`, the posts stay those of the last edition.
    A staff file that has lost much is refused, unless `accept_files` says that this is meant.
    """
    queues = planned_queues(db, project)
    if not queues:
        raise InputError(
            "No source in watchbill.toml has a plan yet to put names on. One that was renamed, or "
            "split in another way, needs a new plan too. Run `watchbill refresh`."
        )
    unsplit = {name for name, source in project.settings.calls.items() if not source.split_by}
    files = read_staff(project, project.groups or sorted(queues.keys() | unsplit))
    membership = match_members(files.people, load_members(db))
    published = load_rota(db, min(week or date.max, earliest), membership.renames)
    published_first_day = published.summary.get("first_day")
    if as_published and not published_first_day:
        raise InputError("There is no rota yet. Run `watchbill refresh`.")
    first_day = _first_day(project, queues, week, published_first_day, restart)

    # The calendar counts only while the rota holds today, so that an old log can be tried.
    today = project.today()
    is_in_use = project.week_of(today) in published.all_weeks
    present = max(today, first_day - _WEEK) if is_in_use else first_day
    contents = load_contents(db, project, membership.renames)
    if not accept_files:
        require_files_whole(contents, files, present)
    coming = _from_day(present, published.places)
    renamed = renamed_sources(db, project, {post.queue for post in coming}, must_know=not restart)
    stored = published = published.with_sources_renamed(renamed) if renamed else published
    if restart:
        present = max(first_day, present)
        stored = published.until(present)
    to_come = _from_day(present, stored.places)
    require_same_seats(to_come, crews_of(project, {post.queue for post in to_come}))

    rostered_weeks = {first_day, *stored.all_weeks}
    earliest = max(earliest, min(rostered_weeks))
    weeks_ahead = 1 if as_published else (project.settings.staff or Staff()).weeks
    last_week = max(first_day + (weeks_ahead - 1) * _WEEK, *rostered_weeks)
    weeks = project.weeks_between(min(earliest, first_day - _WEEK), last_week)
    planned = list(weeks_of_posts(db, project, weeks))
    if not any(plan.week >= first_day for plan in planned):
        raise InputError(
            f"The week of {first_day} has no plan to put names on. Run `watchbill refresh --week "
            f"{first_day}`."
        )
    return RotaInputs(
        project=project,
        files=files,
        membership=membership,
        stored=stored,
        first_day=first_day,
        present=present,
        planned=planned,
        current_queues=set(queues),
        earliest=earliest,
        as_published=as_published,
        restarts=restart,
        replaced=published if restart else None,
        renamed_sources=renamed,
        cancelled_leave=sorted(
            entry
            for content in contents
            if content.setting == LEAVE_FILE.setting
            for entry in lost_entries(content, files, present)
        ),
        old_kinds_stop=last_day_before_record(db) + _DAY,
    )


def _first_day(
    project: Project,
    newest_plans: dict[str, date],
    asked: date | None,
    published: date | None,
    restart: bool,
) -> date:
    """The first day of the next edition's first week, from the week `asked` and the last edition's.

    It is the later of the two, but a restart may go back. With neither, it follows from
    `newest_plans`, which has each queue's newest planned week.
    """
    if asked and published:
        day = asked if restart else max(asked, published)
    else:
        day = asked or published or _usual_week(project, newest_plans)
    first_day = project.week_of(day)
    if published and project.week_of(published) != published and not restart:
        raise InputError(
            "week_starts has changed since the rota was made. Run `watchbill rota --restart`."
        )
    if restart and published and first_day > published:
        raise InputError(
            f"The rota begins on {published}, and --week can only make it begin earlier. Leave "
            "out --week."
        )
    return first_day


def _usual_week(project: Project, newest_plans: dict[str, date]) -> date:
    """The latest week that a refresh would plan for any queue, but none after its newest plan."""
    return max(
        min(newest, default_week(project, project.source_for(queue)))
        for queue, newest in newest_plans.items()
    )


def _linked_queues(queues: Iterable[str], people: Iterable[Person]) -> list[set[str]]:
    """Groups the queues so that all those which one person serves are in the same group."""
    groups = [{queue} for queue in queues]
    for person in people:
        served = [group for group in groups if any(map(person.serves, group))]
        if served:
            groups = [group for group in groups if group not in served]
            groups.append(set().union(*served))
    return sorted(groups, key=min)


def _from_day(first: date, places: Counter[Post]) -> Counter[Post]:
    """The places on the day `first` and later."""
    return Counter({post: count for post, count in places.items() if post.day >= first})


def _a_week_later(post: Post) -> LocalPost:
    """The same post a week later on the wall clock."""
    return LocalPost(
        start=post.start + _WEEK,
        end=post.end + _WEEK,
        queue=post.queue,
        is_extra=post.is_extra,
        break_minutes=post.break_minutes,
        unpaid_minutes=post.unpaid_minutes,
    )


def _in_order(value: object) -> object:
    """A set or a dict as a sorted list, so that its digest is always the same; else the value."""
    if isinstance(value, dict):
        return sorted(value.items())
    return sorted(value) if isinstance(value, frozenset) else value
