"""Takes back the last change that was made by hand, as an edition of its own."""

from collections import Counter
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from tasks.project import Project
from tasks.rota.changes import is_same_shift
from tasks.rota.edits import checked
from tasks.rota.inputs import RotaInputs, load_inputs
from tasks.rota.record import FILL, RESTART, UNDO, Origin, editions_on_record, last_change_by_hand
from tasks.rota.repair import FURTHEST_BACK
from tasks.rota.stored import Days, Edition, Reader, StoredRota, post_of
from warehouse.connection import Connection, Row
from watchbill.errors import InputError
from watchbill.rota.instance import Lines, filled_places
from watchbill.rota.people import Post
from watchbill.settings.crew import SPARE

_BY_HAND_INSTEAD = "Edit the grid, or use --present, for what you still want changed."


class UndoneChange(NamedTuple):
    """A change by hand that is taken back. It may have moved no shift, and only told of days."""

    edition: Row  # of rota_edition
    no_longer_absent: Days  # that it had reported as absent
    absent_again: Days  # on which it had said that they can work after all


def undo_last_change(
    read: Reader, project: Project, origin: Origin
) -> tuple[UndoneChange, Edition]:
    """The last change by hand, and the edition that takes it back, which is not stored."""
    with read() as db:
        undone, log = _change_to_undo(db)
        earliest = min(row["day"] for row in log if row["kind"] != "leave")
        inputs = load_inputs(db, project, earliest=earliest, as_published=True)
    if any(row["kind"] == "shift" and row["day"] < inputs.first_day - FURTHEST_BACK for row in log):
        raise InputError(
            f"{_in_words(undone)} concerns days over four weeks ago, which stay as they are."
        )
    for row in log:
        row["person"] = inputs.membership.renames.get(row["person"], row["person"])
    edited = checked(inputs, _without(inputs, undone, log))
    # A lapse comes back with the shifts that had it. A shift that leave now bars stays open.
    people = {person.name: person for person in edited.inputs.people}

    def stays_open(name: str, day: date) -> bool:
        post = edited.inputs.stored.line_of(name).get(day)
        return bool(post and people[name].obstacle(post))

    faults = [
        fault
        for fault in edited.faults
        if not (fault.is_lapse or stays_open(fault.person, fault.day))
    ]
    edition = replace(edited, faults=faults).edition(origin)
    if undone["reason"] in (FILL, RESTART):  # these may have followed new inputs too
        edition = replace(edition, fingerprint="")
    before, after = inputs.stored.absences, edition.absences
    return UndoneChange(undone, _days_only_in(before, after), _days_only_in(after, before)), edition


def _days_only_in(these: Days, others: Days) -> Days:
    """By name, the days of `these` that `others` lacks. Someone with none is left out."""
    difference = {name: days - others.get(name, set()) for name, days in these.items()}
    return {name: days for name, days in difference.items() if days}


def _change_to_undo(db: Connection) -> tuple[Row, list[Row]]:
    """The last edition made by hand and its rows of rota_log, if it can be taken back."""
    last_change = last_change_by_hand(db)
    if not last_change:
        raise InputError("No change by hand is on record, so there is none to take back.")
    undone, log = last_change
    if undone["reason"] == UNDO:
        raise InputError(
            f"The last change by hand was already taken back, by {undone['made_by']} on "
            f"{undone['made_at']:%Y-%m-%d at %H:%M}. {_BY_HAND_INSTEAD}"
        )
    spans = {row["edition"]: (row["first_day"], row["last_day"]) for row in editions_on_record(db)}
    if spans.get(undone["edition"] - 1) != spans[undone["edition"]]:
        raise InputError(
            f"{_in_words(undone)} moved the rota to other weeks, and cannot be taken back."
        )
    return undone, log


def _without(inputs: RotaInputs, undone: Row, log: list[Row]) -> StoredRota:
    """The stored rota without the edition `undone`, whose rows of rota_log are `log`.

    Raises InputError if a later edition has changed one of the same days or places.
    """
    stored = inputs.stored
    lines = _lines_without(stored, undone, [row for row in log if row["kind"] == "shift"])
    places = stored.places
    for row in log:
        if row["kind"] in ("shift", "open") and row["seat"] != SPARE:
            places[post_of(row)] -= row["staff"]
    filled = filled_places(lines)
    for post in sorted(places.keys() | filled.keys()):
        if filled[post] > places[post]:
            raise _changed_since(undone, f"the shift of {post.start:%Y-%m-%d at %H:%M}")
    return replace(
        stored,
        lines=lines,
        open=Counter[Post](places - filled),
        pins=_days_without(stored.pins, log, "pin"),
        absences=_days_without(stored.absences, log, "absence"),
    )


def _lines_without(stored: StoredRota, undone: Row, shifts: list[Row]) -> Lines:
    """Everyone's shifts, less those that the edition `undone` gave, and with those that it took.

    `shifts` are its rows of rota_log. Raises InputError if one of those days has changed since.
    """
    given = {(row["person"], row["day"]): post_of(row) for row in shifts if row["staff"] > 0}
    taken = {(row["person"], row["day"]): post_of(row) for row in shifts if row["staff"] < 0}
    lines = {name: dict(line) for name, line in stored.lines.items()}
    for name, day in sorted(given.keys() | taken.keys()):
        line = lines.setdefault(name, {})
        if not is_same_shift(line.pop(day, None), given.get((name, day))):
            raise _changed_since(undone, f'the day of "{name}" on {day}')
        if (name, day) in taken:
            line[day] = taken[name, day]
    return lines


def _days_without(by_name: Days, log: list[Row], kind: str) -> Days:
    """Each person's days, with the `log` rows of this kind ("pin" or "absence") reversed.

    `log` is one edition's rows of rota_log, where `staff` is positive for a day that it added.
    """
    days = {name: set(dates) for name, dates in by_name.items()}
    for row in log:
        if row["kind"] == kind and row["staff"] > 0:
            days.get(row["person"], set()).discard(row["day"])
        elif row["kind"] == kind:
            days.setdefault(row["person"], set()).add(row["day"])
    return days


def _changed_since(undone: Row, what: str) -> InputError:
    return InputError(
        f"{_in_words(undone)} cannot be taken back, as a refresh has since changed {what}. "
        f"{_BY_HAND_INSTEAD}"
    )


def _in_words(edition: Row) -> str:
    return f"The {edition['reason']} of {edition['made_at']:%Y-%m-%d at %H:%M}"
