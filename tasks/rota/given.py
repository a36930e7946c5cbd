"""Changes to one day that are typed as a command: other hours for someone, or a moved break."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from tasks.project import Project
from tasks.rota.edits import EditedRota, Edits, apply_edits, editable_days
from tasks.rota.grid import read_cell
from tasks.rota.inputs import RotaInputs, load_inputs
from tasks.rota.local_posts import shift_rules_of
from tasks.rota.names import Directory
from tasks.rota.stored import Reader
from tasks.schedule.stored_shifts import break_rules_for
from watchbill.errors import InputError
from watchbill.rota.breaks import Breaks, CrewBreak, earliest_breaks
from watchbill.rota.people import Post
from watchbill.settings.values import minutes, parse_clock


def change_day(
    read: Reader,
    project: Project,
    day: date,
    shifts: Sequence[tuple[str, str]],
    moves: Sequence[tuple[str, str, str]],
) -> EditedRota:
    """The published rota with some changes to the shifts that begin on `day`.

    `shifts` are names, each with a cell as the grid has it. `moves` are names, each with the time
    at which a break begins, and the time to which it moves.
    """
    with read() as db:
        inputs = load_inputs(db, project, as_published=True)
    editable, people = editable_days(inputs), Directory(inputs.people)
    if day not in editable:
        raise InputError(
            f"{day} cannot be changed. Choose a day from {editable[0]} to {editable[-1]}."
        )
    edits: Edits = {}
    for given, cell in shifts:
        person = people.find(given)
        if (person.name, day) in edits:
            raise InputError(f'"{person.name}" is given two shifts. A person has one a day.')
        edits[person.name, day] = read_cell(inputs, person, day, cell)
    breaks = dict(inputs.stored.breaks)
    for (name, _), post in edits.items():
        had = inputs.stored.line_of(name).get(day)
        if post and not (had and had.start == post.start):
            breaks[name, day] = breaks_when_given(project, post.start, post.end, post.queue)
    for given, old, new in moves:
        name = people.find(given).name
        if not (post := edits.get((name, day), inputs.stored.line_of(name).get(day))):
            raise InputError(f'"{name}" has no shift that begins on {day}. Check --on.')
        moved = _with_break_moved(project, post, breaks.get((name, day), ()), old, new)
        for rider, held in _unit_of(inputs, name, post).items():
            breaks[rider, day] = moved
            edits.setdefault((rider, day), held)
    return apply_edits(inputs, edits, breaks)


def breaks_when_given(project: Project, start: datetime, end: datetime, queue: str) -> Breaks:
    """The breaks that a shift gets when it is given, before any is moved."""
    rules = break_rules_for(shift_rules_of(project, queue), minutes(end - start))
    return earliest_breaks(start, rules)


def _unit_of(inputs: RotaInputs, name: str, post: Post) -> dict[str, Post]:
    """The people who ride with this one on a shift, themselves included, each with their post."""
    riders = {name: post}
    for other, line in inputs.stored.lines.items():
        held = line.get(post.day)
        if post.unit and held and (held.shift, held.unit) == (post.shift, post.unit):
            riders[other] = held
    return riders


def _with_break_moved(project: Project, post: Post, breaks: Breaks, old: str, new: str) -> Breaks:
    """A shift's breaks, with the one that begins at the time `old` moved to `new` in its window."""
    was, start = _in_shift(post, old), _in_shift(post, new)
    if was not in (starts := [pause.start for pause in breaks]):
        times = ", ".join(f"{begins:%H:%M}" for begins in starts) or "no time"
        raise InputError(f"That shift has no break at {old}. Its breaks begin at {times}.")
    place = starts.index(was)
    pause, others = breaks[place], breaks[:place] + breaks[place + 1 :]
    moved = CrewBreak(start, start + (pause.end - pause.start), pause.paid)
    rules = break_rules_for(shift_rules_of(project, post.queue), post.span)
    windows = [
        (post.start + rule.earliest, post.start + rule.latest)
        for rule in rules
        if rule.length == pause.end - pause.start
    ]
    if windows and not any(first <= start <= last for first, last in windows):
        allowed = " or ".join(f"from {first:%H:%M} to {last:%H:%M}" for first, last in windows)
        raise InputError(f"Under [shifts], that break must begin {allowed}. Choose another time.")
    if moved.end > post.end or any(one.start < moved.end and start < one.end for one in others):
        raise InputError(f"At {new}, that break would run into another, or past the shift's end.")
    return tuple(sorted([*others, moved]))


def _in_shift(post: Post, clock: str) -> datetime:
    """The first moment from a shift's start at which the clock shows this time."""
    moment = datetime.combine(post.day, time()) + timedelta(minutes=parse_clock(clock))
    return moment if moment >= post.start else moment + timedelta(1)
