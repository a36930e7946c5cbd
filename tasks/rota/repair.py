"""Takes someone off the rota for some days, or puts them back, with the fewest other changes."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta

from tasks.project import Project
from tasks.rota.service import delays_without
from tasks.rota.situation import Situation, load_situation
from tasks.rota.staff_files import find_person
from tasks.rota.stored import Edition
from tasks.rota.tables import edition_of
from warehouse.connection import Row, connect
from watchbill.errors import InputError
from watchbill.rota.brief import Lines
from watchbill.rota.build import build_rota
from watchbill.rota.people import Post, days_from
from watchbill.rota.reasons import Cover

_RIPPLE = timedelta(days=7)  # before and after: no day further off is touched
_LONGEST, _FURTHEST_BACK = timedelta(days=366), timedelta(weeks=4)


@dataclass(frozen=True)
class Absence:
    name: str
    first: date
    last: date
    is_over: bool = False  # they can work these days after all


@dataclass(frozen=True)
class LostShift:
    post: Post
    covered_by: str | None
    could_cover: tuple[str, ...]  # before anything else was changed
    why_open: str | None
    delayed_shares: tuple[float, float] | None  # of calls in its hours, covered and open


@dataclass(frozen=True)
class Repair:
    name: str
    edition: Edition
    lost: list[LostShift]

    @property
    def rows(self) -> list[Row]:
        return [
            {
                "shift_start": own.post.start,
                "shift_end": own.post.end,
                "queue": own.post.queue,
                "covered_by": own.covered_by,
                "could_cover": "; ".join(own.could_cover) or None,
                "delayed_share": own.delayed_shares and own.delayed_shares[0],
                "open_delayed_share": own.delayed_shares and own.delayed_shares[1],
            }
            for own in self.lost
        ]


def repair_rota(project: Project, absence: Absence, run_id: str) -> Repair:
    situation, name = _with_absence(project, absence)
    [person] = [own for own in situation.people if own.name == name]
    days = set(days_from(absence.first - timedelta(1), absence.last + timedelta(1)))
    lost = [
        post
        for day, post in sorted(situation.stored.lines.get(name, {}).items())
        if (name, day) in situation.struck
        or (day in days and day >= situation.present and person.obstacle(post))
    ]
    near = set(days_from(absence.first - _RIPPLE, absence.last + _RIPPLE + timedelta(1)))
    lines: Lines = {own.name: {} for own in situation.people}
    could: dict[Post, tuple[str, ...]] = {}
    for brief in situation.briefs():
        untouched = {
            own.name: {
                d: post
                for d, post in brief.last(own).items()
                if d >= brief.first and not own.obstacle(post)
            }
            for own in brief.people
        }
        cover = Cover(brief, untouched)
        could |= {post: cover.who_could(post) for post in lost if post in brief.places}
        if absence.is_over:  # they get their share back, which takes more than the fewest changes
            lines |= build_rota(brief)
            continue
        fixed = {own: {*brief.fixed[own], *(set(brief.days) - near)} for own in untouched}
        lines |= build_rota(replace(brief, fixed=fixed, offered=Counter(lost)), is_repair=True)
    edition = edition_of(situation, lines, run_id)
    why = {
        (row["shift_start"], row["shift_end"], row["queue"]): f"{row['reason']} {row['cure']}"
        for row in edition.tables["rota_open_shift"]
    }
    had = (post for line in situation.stored.lines.values() for post in line.values())
    coming = [post for post in lost if post.day >= situation.present]
    shares, found = delays_without(project, situation.planned, Counter(had), coming), []
    for post in lost:
        new = (
            own
            for own, line in lines.items()
            if line.get(post.day) == post
            and situation.stored.lines.get(own, {}).get(post.day) != post
        )
        taken = next(new, None)
        found.append(
            LostShift(post, taken, could.get(post, ()), why.get(post.shift), shares.get(post))
        )
    return Repair(name, edition, found)


def _with_absence(project: Project, absence: Absence) -> tuple[Situation, str]:
    if absence.last < absence.first:
        raise InputError(f"--to {absence.last} is before --from {absence.first}. Swap them.")
    if absence.last - absence.first > _LONGEST:
        raise InputError(
            "That is over a year. Put it in the leave file, or give a to on the staff list."
        )
    with connect(project.warehouse) as db:
        situation = load_situation(db, project, as_published=True)
        if absence.last < situation.first_day - _FURTHEST_BACK:
            raise InputError(
                f"{absence.last} is over four weeks before the rota to come, which begins on "
                f"{situation.first_day}. Check the date. `watchbill rota --restart --week DAY` "
                "moves the rota back."
            )
        earliest = max(absence.first, situation.first_day - _FURTHEST_BACK)
        if earliest < situation.first_day - timedelta(weeks=1):
            situation = load_situation(db, project, earliest=earliest, as_published=True)
    person, stored = find_person(absence.name, situation.listed), situation.stored
    days = set(days_from(absence.first, absence.last + timedelta(1)))
    told = stored.absences.get(person.name, set())
    if not absence.is_over:
        told = told | days
    elif told & days:
        told = told - days
    else:
        raise InputError(
            f'"{person.name}" was not reported absent on those days. To shorten leave, edit its '
            "file."
        )
    stored = replace(stored, absences=stored.absences | {person.name: told})
    began = min(week for own in stored.weeks.values() for week in own)
    return replace(situation, stored=stored, earliest=max(earliest, began)), person.name
