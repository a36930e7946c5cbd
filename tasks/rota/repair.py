"""Takes someone off the rota for some days, or puts them back, with the fewest other changes."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date, timedelta

from tasks.project import Project
from tasks.rota.inputs import RotaInputs, load_inputs
from tasks.rota.service import DelayedShares, delays_without
from tasks.rota.staff_files import by_name_key, find_person
from tasks.rota.stored import Edition, Reader, StoredRota
from tasks.rota.tables import edition_of
from warehouse.connection import Row
from watchbill.errors import InputError
from watchbill.rota.build import build_rota
from watchbill.rota.check import Checker
from watchbill.rota.instance import Lines, RotaInstance, filled_places
from watchbill.rota.people import Post, days_from
from watchbill.rota.reasons import Cover

_WEEK = timedelta(weeks=1)
_MARGIN = timedelta(days=7)  # before and after an absence: a repair touches no day further off
_LONGEST, _FURTHEST_BACK = timedelta(days=366), timedelta(weeks=4)


@dataclass(frozen=True)
class Absence:
    """The days from `first` to `last` on which someone cannot work."""

    name: str
    first: date
    last: date
    is_over: bool = False  # they can work these days after all

    def days(self, before: timedelta = timedelta(), after: timedelta = timedelta()) -> set[date]:
        """The days of the absence, with those of a margin before and after it."""
        return set(days_from(self.first - before, self.last + after + timedelta(1)))


@dataclass(frozen=True)
class LostShift:
    """A shift that an absence takes from someone, and what became of it."""

    post: Post
    covered_by: str | None
    could_cover: tuple[str, ...]  # before anything else was changed
    why_open: str | None
    delayed_shares: DelayedShares | None

    @property
    def row(self) -> Row:
        shares = self.delayed_shares
        return {
            "shift_start": self.post.start,
            "shift_end": self.post.end,
            "queue": self.post.queue,
            "covered_by": self.covered_by,
            "could_cover": "; ".join(self.could_cover) or None,
            "delayed_share": shares.if_covered if shares else None,
            "open_delayed_share": shares.if_open if shares else None,
        }


@dataclass(frozen=True)
class Repair:
    """The edition that allows for an absence, and the shifts that the person lost."""

    name: str  # as the staff list spells it
    edition: Edition
    lost: list[LostShift]


def repair_rota(read: Reader, project: Project, absence: Absence, run_id: str) -> Repair:
    """Works out the edition that covers an absence, or takes one back. It is not stored."""
    inputs, name = _inputs_with_absence(read, project, absence)
    lost = _lost_posts(inputs, name, absence)
    coming = [post for post in lost if post.day >= inputs.present]
    filled = filled_places(inputs.stored.lines)
    with ThreadPoolExecutor(1) as thread:  # the queue's kernels leave Python free for the search
        delays = thread.submit(delays_without, read, project, inputs.planned, filled, coming)
        lines, could_cover = _find_cover(inputs, absence, lost)
        edition = edition_of(inputs, lines, run_id)
    shares = delays.result()
    why_open = {
        (row["shift_start"], row["shift_end"], row["queue"]): f"{row['reason']} {row['cure']}"
        for row in edition.tables["rota_open_shift"]
    }
    lost_shifts = [
        LostShift(
            post=post,
            covered_by=_who_took(post, inputs.stored, lines),
            could_cover=could_cover.get(post, ()),
            why_open=why_open.get(post.shift),
            delayed_shares=shares.get(post),
        )
        for post in lost
    ]
    return Repair(name, edition, lost_shifts)


def _find_cover(
    inputs: RotaInputs, absence: Absence, lost: list[Post]
) -> tuple[Lines, dict[Post, tuple[str, ...]]]:
    """Everyone's coming shifts after the repair, and who could have taken each lost post."""
    lines: Lines = {person.name: {} for person in inputs.people}
    could_cover: dict[Post, tuple[str, ...]] = {}
    for instance in inputs.instances():
        cover = Cover(instance, _workable_lines(instance))
        could_cover |= {post: cover.who_could(post) for post in lost if post in instance.places}
        if absence.is_over:  # they get their share back, which takes more than the fewest changes
            lines |= build_rota(instance)
        else:
            lines |= _repaired(_only_near(absence, instance, lost), absence, lost)
    return lines, could_cover


def _lost_posts(inputs: RotaInputs, name: str, absence: Absence) -> list[Post]:
    """The published posts that the absent person has missed or cannot work, in order."""
    [person] = [person for person in inputs.people if person.name == name]
    days = absence.days(before=timedelta(1))  # the night before may run into the absence
    return [
        post
        for day, post in sorted(inputs.stored.line_of(name).items())
        if (name, day) in inputs.missed_shifts
        or (day in days and day >= inputs.present and person.obstacle(post))
    ]


def _workable_lines(instance: RotaInstance) -> Lines:
    """Each person's coming shifts in the last rota, without those that they cannot work."""
    lines = {}
    for person in instance.people:
        lines[person.name] = {
            day: post
            for day, post in instance.last_line(person).items()
            if day >= instance.first and not person.obstacle(post)
        }
    return lines


def _only_near(absence: Absence, instance: RotaInstance, lost: list[Post]) -> RotaInstance:
    """The instance with every day far from the absence fixed, and only the lost posts on offer."""
    far_days = set(instance.days) - absence.days(before=_MARGIN, after=_MARGIN)
    fixed = {person.name: far_days.union(instance.fixed[person.name]) for person in instance.people}
    return replace(instance, fixed=fixed, offered=Counter(lost))


def _repaired(instance: RotaInstance, absence: Absence, lost: list[Post]) -> Lines:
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
        lines = build_rota(replace(instance, stop=stop, places=places), is_repair=True)
        before = _workable_lines(instance)
        for name, line in lines.items():
            line |= {day: post for day, post in before[name].items() if day >= stop}
        changed = [
            person for person in instance.people if lines[person.name] != before[person.name]
        ]
        if not any(Checker(instance, person).faults(lines[person.name]) for person in changed):
            return lines
    return build_rota(instance, is_repair=True)


def _who_took(post: Post, before: StoredRota, lines: Lines) -> str | None:
    """The name of the first person who has the post in `lines`, and did not have it before."""
    for name, line in lines.items():
        if line.get(post.day) == post and before.line_of(name).get(post.day) != post:
            return name
    return None


def _inputs_with_absence(
    read: Reader, project: Project, absence: Absence
) -> tuple[RotaInputs, str]:
    """The published rota with the absence added or taken back, and the name as it is listed."""
    if absence.last < absence.first:
        raise InputError(f"--to {absence.last} is before --from {absence.first}. Swap them.")
    if absence.last - absence.first > _LONGEST:
        raise InputError(
            "That is over a year. Put it in the leave file, or give a to on the staff list."
        )
    with read() as db:
        inputs = load_inputs(db, project, as_published=True)
        if absence.last < inputs.first_day - _FURTHEST_BACK:
            raise InputError(
                f"{absence.last} is over four weeks before the rota to come, which begins on "
                f"{inputs.first_day}. Check the date. `watchbill rota --restart --week DAY` "
                "moves the rota back."
            )
        earliest = max(absence.first, inputs.first_day - _FURTHEST_BACK)
        if earliest < inputs.first_day - timedelta(weeks=1):
            inputs = load_inputs(db, project, earliest=earliest, as_published=True)
    name = find_person(absence.name, by_name_key(inputs.listed)).name
    stored = _with_absence(inputs.stored, name, absence)
    return replace(inputs, stored=stored, earliest=max(earliest, min(stored.all_weeks))), name


def _with_absence(stored: StoredRota, name: str, absence: Absence) -> StoredRota:
    """The stored rota with these days added to the person's absences, or taken out of them."""
    reported, days = stored.absences.get(name, set()), absence.days()
    if absence.is_over and not reported & days:
        raise InputError(
            f'"{name}" was not reported absent on those days. To shorten leave, edit its file.'
        )
    absent = reported - days if absence.is_over else reported | days
    return replace(stored, absences=stored.absences | {name: absent})
