"""Takes someone off the rota for some days, or puts them back, with the fewest other changes."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date, timedelta

from tasks.project import Project
from tasks.rota.inputs import RotaInputs, load_inputs
from tasks.rota.names import Directory
from tasks.rota.record import Origin
from tasks.rota.service import DelayedShares, RotaService
from tasks.rota.stored import Edition, Reader, StoredRota, post_of
from tasks.rota.tables import edition_of, in_units
from warehouse.connection import Row
from watchbill.errors import InputError
from watchbill.rota.build import Needs, build_rota
from watchbill.rota.check import Checker
from watchbill.rota.instance import Lines, RotaInstance, filled_places
from watchbill.rota.people import Post, days_from
from watchbill.rota.reasons import Cover
from watchbill.settings.crew import SPARE
from watchbill.settings.staff import LONGEST_SHIFT

_WEEK = timedelta(weeks=1)
_MARGIN = timedelta(days=7)  # before and after an absence: a repair touches no day further off
_LONGEST = timedelta(days=366)
FURTHEST_BACK = timedelta(weeks=4)  # before the planned week, that a change may reach


@dataclass(frozen=True)
class Absence:
    """The days from `first` to `last` on which some people cannot work."""

    names: tuple[str, ...]
    first: date
    last: date
    is_over: bool = False  # they can work these days after all

    def days(self, before: timedelta = timedelta(), after: timedelta = timedelta()) -> set[date]:
        """The days of the absence, with those of a margin before and after it."""
        return set(days_from(self.first - before, self.last + after + timedelta(1)))


@dataclass(frozen=True)
class LostShift:
    """A shift that an absence takes from someone, and what became of it."""

    person: str
    post: Post
    is_past: bool  # its day is over, so nobody can cover it
    covered_by: str | None
    could_cover: tuple[str, ...]  # before anything else was changed
    why_open: str | None
    delayed_shares: DelayedShares | None
    spare: tuple[str, ...] = ()  # who are on that shift in no unit

    @property
    def row(self) -> Row:
        shares = self.delayed_shares
        return {
            "person": self.person,
            "shift_start": self.post.start,
            "shift_end": self.post.end,
            "queue": self.post.queue,
            "covered_by": self.covered_by,
            "could_cover": "; ".join(self.could_cover) or None,
            "delayed_share": shares.if_covered if shares else None,
            "open_delayed_share": shares.if_open if shares else None,
            "seat": self.post.seat or None,
            "spare": "; ".join(self.spare) or None,
        }


@dataclass(frozen=True)
class Repair:
    """The edition that allows for an absence, and the shifts that people lost to it."""

    names: list[str]  # as the staff list spells them
    edition: Edition
    lost: list[LostShift]
    is_news: bool  # false if all of it had been reported before


def repair_rota(read: Reader, project: Project, absence: Absence, origin: Origin) -> Repair:
    """Works out the edition that covers an absence, or takes one back. It is not stored."""
    before = _inputs_for(read, project, absence)
    directory = Directory(before.files.people)
    names = list(dict.fromkeys(directory.find(name).name for name in absence.names))
    inputs = replace(before, stored=_with_absence(before.stored, names, absence))
    lost_by = sorted((post, name) for name in names for post in _lost_posts(inputs, name, absence))
    lost = [post for post, _ in lost_by]
    coming = [post for post in lost if post.day >= inputs.present]
    filled, service = filled_places(inputs.stored.lines), RotaService(read, inputs)
    with ThreadPoolExecutor(1) as thread:  # the queue's kernels leave Python free for the search
        delays = thread.submit(service.delays_without, filled, coming)
        lines, could_cover = _find_cover(inputs, absence, lost, service.needs)
        edition = edition_of(inputs, lines, origin)
    shares = delays.result()
    why_open = {
        post_of(row): f"{row['reason']} {row['cure']}" for row in edition.tables["rota_open_shift"]
    }
    lines = in_units(inputs, lines)
    takers = {post: _who_took(post, inputs.stored, lines) for post in lost}
    lost_shifts = [
        LostShift(
            person=name,
            post=post,
            is_past=post.day < inputs.present,
            covered_by=next(takers[post], None),
            could_cover=could_cover.get(post, ()),
            why_open=why_open.get(post) or why_open.get(replace(post, is_extra=not post.is_extra)),
            delayed_shares=shares.get(post),
            spare=tuple(_holders(post.in_seat(SPARE), lines)),
        )
        for post, name in lost_by
    ]
    is_news = inputs.stored.absences != before.stored.absences or bool(edition.changes)
    return Repair(names, edition, lost_shifts, is_news)


def _find_cover(
    inputs: RotaInputs, absence: Absence, lost: list[Post], needs: Needs
) -> tuple[Lines, dict[Post, tuple[str, ...]]]:
    """Everyone's coming shifts after the repair, and who could have taken each lost post."""
    lines: Lines = {person.name: {} for person in inputs.people}
    could_cover: dict[Post, tuple[str, ...]] = {}
    for instance in inputs.instances():
        cover = Cover(instance, instance.workable_lines())
        could_cover |= {post: cover.who_could(post) for post in lost if post in instance.places}
        if absence.is_over:  # they get their share back, which takes more than the fewest changes
            lines |= build_rota(instance, needs=needs)
        else:
            lines |= _repaired(_only_near(absence, instance, lost), absence, lost, needs)
    return lines, could_cover


def _lost_posts(inputs: RotaInputs, name: str, absence: Absence) -> list[Post]:
    """The published posts that the absent person has missed or cannot work, in order."""
    [person] = [person for person in inputs.people if person.name == name]
    days = absence.days(before=LONGEST_SHIFT)  # an earlier shift may run into the absence
    return [
        post
        for day, post in sorted(inputs.stored.line_of(name).items())
        if (name, day) in inputs.missed_shifts
        or (day in days and day >= inputs.present and person.obstacle(post))
    ]


def _only_near(absence: Absence, instance: RotaInstance, lost: list[Post]) -> RotaInstance:
    """The instance with every day far from the absence fixed, and only the lost posts on offer."""
    far_days = set(instance.days) - absence.days(before=_MARGIN, after=_MARGIN)
    fixed = {person.name: far_days.union(instance.fixed[person.name]) for person in instance.people}
    return replace(instance, fixed=fixed, offered=Counter(lost))


def _repaired(instance: RotaInstance, absence: Absence, lost: list[Post], needs: Needs) -> Lines:
    """Everyone's shifts after a repair, where `instance` has every far day fixed.

    The weeks well after the last day that can change are left out of the search, which makes it
    much quicker. They are put back if the changes turn out to break a rule there.
    """
    near_days = absence.days(before=_MARGIN, after=_MARGIN)
    fixed_for_all = set(instance.days).intersection(*instance.fixed.values())
    open_to_change = (near_days - fixed_for_all) | {post.day for post in lost}
    stop = instance.week_of(max([instance.first, *open_to_change])) + 2 * _WEEK
    if stop < instance.stop:
        places = Counter({post: n for post, n in instance.places.items() if post.day < stop})
        shorter = replace(instance, stop=stop, places=places)
        lines = build_rota(shorter, is_repair=True, needs=needs)
        before = instance.workable_lines()
        for name, line in lines.items():
            line |= {day: post for day, post in before[name].items() if day >= stop}
        changed = [
            person for person in instance.people if lines[person.name] != before[person.name]
        ]
        if not any(Checker(instance, person).faults(lines[person.name]) for person in changed):
            return lines
    return build_rota(instance, is_repair=True, needs=needs)


def _who_took(post: Post, before: StoredRota, lines: Lines) -> Iterator[str]:
    """The names of those who have the post in `lines`, and did not have it before."""
    earlier = set(_holders(post, before.lines))
    return (name for name in _holders(post, lines) if name not in earlier)


def _holders(post: Post, lines: Lines) -> Iterator[str]:
    """The names of those whose line has the post's shift and seat."""
    for name, line in lines.items():
        if (held := line.get(post.day)) and (held.shift, held.seat) == (post.shift, post.seat):
            yield name


def _inputs_for(read: Reader, project: Project, absence: Absence) -> RotaInputs:
    """The published rota, read as far back as the absence goes.

    Raises InputError for an absence that ends before it starts, is too long, or is too long ago.
    """
    if absence.last < absence.first:
        raise InputError(f"--to {absence.last} is before --from {absence.first}. Swap them.")
    if absence.last - absence.first > _LONGEST:
        raise InputError(
            "That is over a year. Put it in the leave file, or give their last day in the column "
            '"to" of the staff list.'
        )
    with read() as db:
        inputs = load_inputs(db, project, as_published=True)
        if absence.last < inputs.first_day - FURTHEST_BACK:
            raise InputError(
                f"{absence.last} is over four weeks before the rota to come, which begins on "
                f"{inputs.first_day}. Check the date. `watchbill rota --restart --week DAY` "
                "moves the rota back."
            )
        earliest = max(absence.first, inputs.first_day - FURTHEST_BACK)
        if earliest < inputs.first_day - timedelta(weeks=1):
            inputs = load_inputs(db, project, earliest=earliest, as_published=True)
    return replace(inputs, earliest=max(earliest, min(inputs.stored.all_weeks)))


def _with_absence(stored: StoredRota, names: list[str], absence: Absence) -> StoredRota:
    """The stored rota with these days added to the people's absences, or taken out of them."""
    absences, days = dict(stored.absences), absence.days()
    for name in names:
        reported = absences.get(name, set())
        if absence.is_over and not reported & days:
            raise InputError(
                f'"{name}" was not reported absent on those days. To shorten leave, edit its file.'
            )
        absences[name] = reported - days if absence.is_over else reported | days
    return replace(stored, absences=absences)
