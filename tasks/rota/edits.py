"""Changes that a person chooses: a grid's edits and swaps, checked by the rota's own rules."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from tasks.project import Project
from tasks.rota.changes import is_same_shift
from tasks.rota.inputs import RotaInputs, load_inputs
from tasks.rota.names import Directory
from tasks.rota.record import SWAP, Origin, last_change_by_hand
from tasks.rota.stored import Edition, Reader, StoredRota
from tasks.rota.tables import edition_of
from warehouse.connection import Row
from watchbill.errors import InputError, WatchbillError
from watchbill.rota.breaks import Breaks
from watchbill.rota.check import Checker, Fault, new_faults, without_repeats
from watchbill.rota.crews import Crews, riders_by_shift, with_units
from watchbill.rota.instance import Lines, open_places
from watchbill.rota.people import Line, Person, Post, days_from
from watchbill.settings.crew import SPARE

Edits = dict[tuple[str, date], Post | None]  # by name and day; None is a day off


class RulesBroken(WatchbillError):
    """A change by hand is refused for the rules that it would break."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__("That would break these rules, so the rota stays as it was.")
        self.faults = faults


@dataclass(frozen=True)
class EditedRota:
    """The rota as a change by hand would leave it."""

    inputs: RotaInputs
    faults: list[Fault]  # that the change brings

    def edition(self, origin: Origin) -> Edition:
        """The edition with the change made. Raises RulesBroken if it has faults."""
        if self.faults:
            raise RulesBroken(self.faults)
        return edition_of(self.inputs, _coming_lines(self.inputs), origin)


def editable_days(inputs: RotaInputs) -> list[date]:
    """The published days that can be changed: the rota's own, and those of the week before."""
    weeks = inputs.stored.all_weeks
    days = days_from(inputs.first_day - timedelta(weeks=1), inputs.stop)
    return [day for day in days if inputs.project.week_of(day) in weeks]


def swap_days(
    read: Reader, project: Project, names: tuple[str, str], days: Collection[date]
) -> EditedRota:
    """The published rota, where two people each work what the other had on these days."""
    with read() as db:
        inputs = load_inputs(db, project, as_published=True)
        last_change = last_change_by_hand(db)
    one, other = (Directory(inputs.people).find(name).name for name in names)
    if one == other:
        raise InputError(f'Both names are "{one}". Give two people.')
    editable = editable_days(inputs)
    if outside := set(days).difference(editable):
        raise InputError(
            f"{min(outside)} cannot be changed. Choose a day from {editable[0]} to {editable[-1]}."
        )
    edits: Edits = {}
    for day in days:
        first, second = (inputs.stored.line_of(name).get(day) for name in (one, other))
        if not is_same_shift(first, second):
            # Marked as extra until `apply_edits` finds the standing place that each fills.
            edits[one, day] = second and replace(second, is_extra=True)
            edits[other, day] = first and replace(first, is_extra=True)
    if not edits:
        raise InputError(
            f'"{one}" and "{other}" have the same shifts or days off on those days. Check the '
            "dates."
        )
    if last_change:
        _refuse_swapping_back(edits, *last_change)
    return apply_edits(inputs, edits)


def _refuse_swapping_back(edits: Edits, edition: Row, log: list[Row]) -> None:
    """Raises InputError if the last change was this swap, since a second would only cancel it."""
    swapped = {(row["person"], row["day"]) for row in log if row["kind"] == "shift"}
    if edition["reason"] == SWAP and edits.keys() <= swapped:
        raise InputError(
            f"That swap is already made: {edition['made_by']} entered it on "
            f"{edition['made_at']:%Y-%m-%d at %H:%M}. To take it back, run `watchbill rota --undo`."
        )


def apply_edits(
    inputs: RotaInputs, edits: Edits, breaks: dict[tuple[str, date], Breaks] | None = None
) -> EditedRota:
    """The rota with the edits made and pinned, and the faults that it did not have before.

    `breaks` replace everyone's, by name and day, where some have been moved.
    """
    before = replace(inputs, earliest=min((day for _, day in edits), default=date.max))
    lines, still_open = _edited_lines(before, edits)
    pins = {name: set(days) for name, days in before.stored.pins.items()}
    for name, day in edits:
        pins.setdefault(name, set()).add(day)
    edited = checked(
        before,
        replace(
            before.stored,
            lines=lines,
            pins=pins,
            open=still_open,
            breaks=breaks or inputs.stored.breaks,
        ),
    )
    # The checker looks at the days to come. A past shift in leave would be dropped again unseen.
    people = {person.name: person for person in edited.inputs.people}
    in_past_leave = [
        Fault(day, name, "leave", "They are recorded as away on that day")
        for (name, day), post in edits.items()
        if post and day < before.present and people[name].is_away(day)
    ]
    unqualified = [
        Fault(day, name, "roles", "None of their roles may fill that seat")
        for (name, day), post in edits.items()
        if post and day < before.present and not people[name].may_sit(post.queue, post.seat)
    ]
    half_crews = _half_crews(lines, {day for _, day in edits}, before.crews)
    return replace(
        edited, faults=sorted([*edited.faults, *in_past_leave, *unqualified, *half_crews])
    )


def _half_crews(lines: Lines, days: Collection[date], crews: Crews) -> Iterator[Fault]:
    """A fault for each person whom the lines leave in a seat of no whole unit, on these days."""
    of_days = {
        name: {day: line[day] for day in days if day in line} for name, line in lines.items()
    }
    riders = riders_by_shift(of_days, crews)
    for name, line in with_units(of_days, of_days, crews).items():
        for day, post in line.items():
            if post.seat == SPARE and name in riders.get(post.shift, ()):
                in_seat = Counter(rider.seat for rider in riders[post.shift].values())
                empty = min(crews[post.queue].seats, key=in_seat.__getitem__)
                cure = f"Give someone that seat, or write ({SPARE}) after their hours"
                yield Fault(day, name, "crew", f"Their unit would have no {empty}. {cure}")


def checked(before: RotaInputs, changed: StoredRota) -> EditedRota:
    """The rota of `before` with `changed` as its shifts, and the faults that this brings."""
    after = replace(before, stored=changed, replaced=before.stored, earliest=before.first)
    faults_before, faults = _daily_faults(before), []
    for name, faults_after in _daily_faults(after).items():
        faults += new_faults(faults_before.get(name, []), faults_after)
    return EditedRota(after, without_repeats(faults))


def faults_added(inputs: RotaInputs, person: Person, post: Post) -> list[Fault]:
    """The faults that one person would gain by working this post, in place of any on its day."""
    line = _coming_line(inputs, person)
    instance = next(one for one in inputs.instances() if person in one.people)
    checker = Checker(instance, person)
    return new_faults(checker.daily_faults(line), checker.daily_faults(line | {post.day: post}))


def _edited_lines(inputs: RotaInputs, edits: Edits) -> tuple[Lines, Counter[Post]]:
    """Everyone's shifts after the edits, and the places that are then open.

    An edited shift fills a standing place if one is free at its hours, and is otherwise extra.
    """
    lines = {name: dict(line) for name, line in inputs.stored.lines.items()}
    for name, day in edits:
        lines.setdefault(name, {}).pop(day, None)
    free = open_places(inputs.published, lines)
    published_shifts = {post.shift for post in inputs.published}
    for (name, day), extra in sorted(edits.items()):
        if not extra:
            continue
        standing = replace(extra, is_extra=False)
        place = standing if free[standing] > 0 or extra.seat == SPARE else extra
        old_post = inputs.stored.line_of(name).get(day)
        if old_post and extra.shift not in published_shifts:
            # Their own shift with other hours, such as overtime, still fills its place.
            place = extra.most_alike([old_post]) or place
        lines[name][day] = extra if place.is_extra else standing
        free -= Counter([place])
    return lines, free


def _coming_lines(inputs: RotaInputs) -> Lines:
    """Each listed person's shifts from the present on, less any that new leave or limits bar."""
    return {
        person.name: {
            day: post
            for day, post in _coming_line(inputs, person).items()
            if not person.obstacle(post)
        }
        for person in inputs.people
    }


def _coming_line(inputs: RotaInputs, person: Person) -> Line:
    """The person's shifts from the present on."""
    line = inputs.lines.get(person.name, {})
    return {day: post for day, post in line.items() if day >= inputs.present}


def _daily_faults(inputs: RotaInputs) -> dict[str, list[Fault]]:
    """By name, every rule that their coming shifts break."""
    return {
        person.name: Checker(instance, person).daily_faults(_coming_line(inputs, person))
        for instance in inputs.instances()
        for person in instance.people
    }
