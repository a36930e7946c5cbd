"""The published days that an edition changes, each with its reason."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from tasks.rota.inputs import RotaInputs
from tasks.rota.record import ABSENCE, BY_HAND, LEAVE, NEW_PLAN, STAFF_LIST
from tasks.rota.stored import StoredRota
from warehouse.connection import Row
from watchbill.rota.instance import Lines
from watchbill.rota.people import (
    AWAY_WORD,
    OFF_WISH,
    Person,
    Post,
    days_from,
    seat_label,
    shift_label,
)


class _ChangedDay(NamedTuple):
    name: str
    day: date
    old: Post | None
    new: Post | None


def change_rows(
    inputs: RotaInputs, last_edition: StoredRota, lines: Lines, reason: str
) -> Iterator[Row]:
    """Rows of rota_change: each day of a published week on which `lines` differ from the last.

    `reason` is the edition's own. A day that the staff files changed has theirs instead.
    """
    people = {person.name: person for person in inputs.people}
    changes = list(_changed_days(inputs, last_edition, lines))
    causes = {
        change: cause
        for change in changes
        if (cause := _cause_in_files(inputs, people.get(change.name), change, reason))
    }
    # Whoever takes over a shift does so for the reason that it was lost.
    vacated = {change.old.shift: cause for change, cause in causes.items() if change.old}
    # If the plan is as it was, the other changes follow from the files too.
    if reason == NEW_PLAN and causes and not _places_have_changed(inputs):
        [(reason, _)] = Counter(causes.values()).most_common(1)
    with_queue = len({post.queue for post in inputs.places + inputs.published}) > 1
    for change in changes:
        name, day, old, new = change
        is_away = name not in people or people[name].is_away(day)
        without_shift = AWAY_WORD if is_away else OFF_WISH
        was_without_shift = AWAY_WORD if day in last_edition.leave.get(name, ()) else OFF_WISH
        cause = causes.get(change)
        if new and not cause and reason not in BY_HAND:
            cause = vacated.get(new.shift)
        yield {
            "person": name,
            "day": day,
            "was": _label(old, with_queue) if old else was_without_shift,
            "becomes": _label(new, with_queue) if new else without_shift,
            "inside_notice": day < inputs.notice_stop,
            "reason": cause or reason,
        }


def _label(post: Post, with_queue: bool) -> str:
    seat = seat_label(post.seat, post.unit)
    return shift_label(*post.shift, with_queue, seat=seat, station=post.station)


def is_same_shift(old: Post | None, new: Post | None) -> bool:
    """Whether two posts are the same to whoever works them. None is a day without a shift."""
    if old and new:
        has_moved = bool(old.station and new.station) and old.station != new.station
        return (old.shift, old.seat, old.unit) == (new.shift, new.seat, new.unit) and not has_moved
    return old is None and new is None


def _changed_days(
    inputs: RotaInputs, last_edition: StoredRota, lines: Lines
) -> Iterator[_ChangedDay]:
    """Each person's day whose shift in `lines` is not the last edition's, in a published week.

    A week that is new to the rota has no changes, but a joiner's shifts in a published one count.
    """
    weeks = sorted(last_edition.all_weeks)
    days = [
        day
        for week in weeks
        for day in days_from(max(week, inputs.first), week + timedelta(weeks=1))
    ]
    for name in sorted(last_edition.lines.keys() | lines.keys()):
        old_line, new_line = last_edition.line_of(name), lines.get(name, {})
        for day in dict.fromkeys(days):
            if not is_same_shift(old_line.get(day), new_line.get(day)):
                yield _ChangedDay(name, day, old_line.get(day), new_line.get(day))


def _cause_in_files(
    inputs: RotaInputs, person: Person | None, change: _ChangedDay, reason: str
) -> str | None:
    """The reason leave, absence or staff list, if one of them accounts for a changed day.

    `person` is None for someone who is no longer listed. `reason` is that of the whole edition.
    """
    name, day, old, _ = change
    if not person:
        return STAFF_LIST if day >= inputs.present else None
    if old and person.obstacle(old) == "leave":
        is_reported = inputs.stored.absences.get(name, set()) & set(old.days)
        return ABSENCE if is_reported else LEAVE
    if reason in BY_HAND:  # a shift may be swapped or edited whatever else bars it
        return None
    if (old and person.obstacle(old)) or name not in inputs.stored.weeks:
        return STAFF_LIST
    return LEAVE if (name, day) in inputs.cancelled_leave else None


def _places_have_changed(inputs: RotaInputs) -> bool:
    """Whether the places to fill differ from the published ones, in the weeks that have both."""
    weeks = inputs.stored.all_weeks

    def shifts(places: Counter[Post]) -> Counter[tuple]:
        return Counter(
            post.shift
            for post in places.elements()
            if post.day >= inputs.present and inputs.project.week_of(post.day) in weeks
        )

    return shifts(inputs.places) != shifts(inputs.published)
