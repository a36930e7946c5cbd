"""Lays an edition of the rota out as rows."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping
from datetime import date, timedelta

from tasks.rota.breaks import break_rows
from tasks.rota.changes import change_rows, is_same_shift
from tasks.rota.cure import cure_in_words
from tasks.rota.inputs import RotaInputs
from tasks.rota.notes import edition_notes
from tasks.rota.record import Origin
from tasks.rota.stored import Edition, StoredRota, post_row
from warehouse.connection import Row
from watchbill.rota.crews import REMEMBERED, with_units
from watchbill.rota.instance import Lines, RotaInstance, open_places
from watchbill.rota.people import (
    Line,
    Person,
    days_from,
    grants,
    is_night,
)
from watchbill.rota.reasons import Cover, Vacancy
from watchbill.rota.shares import contract_hours, weekend_of
from watchbill.rota.stations import with_stations
from watchbill.rota.teams import cycle_units
from watchbill.settings import RosterRules
from watchbill.settings.roster import takes_next_day

# The reason and the cure for an open shift that began before the present.
_OVER = (
    "It is over, and nobody is recorded as having worked it.",
    "If someone did, enter it in the grid.",
)
_UNDER_WAY = (
    "It has begun, so it is not given out.",
    "Find cover for the rest, and enter it in the grid.",
)


def edition_of(inputs: RotaInputs, lines: Lines, origin: Origin) -> Edition:
    """The next edition's tables, where `lines` hold everyone's shifts from the present on."""
    instances, all_lines = inputs.instances(), in_units(inputs, lines)
    lines = {name: {day: all_lines[name][day] for day in line} for name, line in lines.items()}
    last_edition = inputs.replaced or inputs.stored
    number = inputs.stored.summary.get("edition", 0) + 1
    open_shifts = list(map(_open_shift_row, _vacancies(inputs, instances, lines, all_lines)))
    weeks = [
        row
        for instance in instances
        for person in instance.people
        for row in _week_rows(inputs, instance, person, lines[person.name])
    ]
    changes = [
        {"edition": number, **origin._asdict(), **row}
        for row in change_rows(inputs, last_edition, all_lines, origin.reason)
    ]
    coming_weeks = [row for row in weeks if row["week_start"] >= inputs.first_day]
    leavers_weeks = [
        row
        for leaver in _leavers(inputs)
        for row in _week_rows(inputs, instances[0], leaver, coming_line={})
        if row["week_start"] >= inputs.first_day and row["shifts"]
    ]
    teams = {person.name: person.team for person in inputs.people}
    shifts = list(_shift_rows(last_edition, all_lines, number, teams))
    notes = list(edition_notes(inputs, instances, lines, coming_weeks))
    if still_open := [row for row in open_shifts if row["day"] >= inputs.present]:
        to_come = (row for row in shifts if row["day"] >= inputs.present)
        notes.insert(0, cure_in_words(still_open, to_come, coming_weeks, inputs.crews))
    if sooner := sum(row["staff"] for row in still_open if row["day"] < inputs.first_day):
        notes.insert(0, f"Before that, in the week now being worked, shifts with nobody: {sooner}.")
    summary = {
        "edition": number,
        "run_id": origin.run_id,
        "first_day": inputs.first_day,
        "fixed_until": min(inputs.notice_stop, inputs.stop) - timedelta(1),
        "last_day": inputs.stop - timedelta(1),
        "people": len({row["person"] for row in coming_weeks}),
        "shifts": sum(row["shifts"] for row in coming_weeks + leavers_weeks),
        "open_shifts": sum(row["staff"] for row in open_shifts if row["day"] >= inputs.first_day),
        "changes": len(changes),
        "note": "\n".join(notes) or None,
    }
    is_up_to_date = not inputs.as_published or inputs.fingerprint == inputs.stored.fingerprint
    return Edition(
        first=inputs.first,
        first_week=inputs.project.week_of(inputs.first_day),
        first_weeks=_past_weeks_replaced(inputs, instances),
        tables={
            "rota_shift": shifts,
            "rota_break": break_rows(inputs, all_lines),
            "rota_open_shift": open_shifts,
            "rota_leave": _leave_rows(inputs),
            "rota_week": [*weeks, *leavers_weeks],
            "rota_change": changes,
            "rota_summary": [summary],
        },
        pins=inputs.stored.pins,
        absences=inputs.stored.absences,
        # A change by hand follows no new input, but may have acted on some of it.
        fingerprint=inputs.fingerprint if is_up_to_date else "",
        origin=origin,
        membership=inputs.membership,
        contents=inputs.files.contents,
        present=inputs.present,
        cycle_units=sum(map(cycle_units, instances), Counter[tuple]()),
    )


def in_units(inputs: RotaInputs, lines: Lines) -> Lines:
    """The coming `lines` and the past days that the edition rewrites, with each crew in a unit.

    Whoever is left without a whole crew is spare. With [stations], each unit gets one. A past day
    is looked at only if it has changed.
    """
    all_lines = _with_past_days(inputs, lines)
    if not (inputs.crews or inputs.stations):
        return all_lines
    last_edition = inputs.replaced or inputs.stored
    changed_days = {
        day
        for name, line in all_lines.items()
        for day in days_from(inputs.first, inputs.present)
        if not is_same_shift(line.get(day), last_edition.line_of(name).get(day))
    }
    days = changed_days.union(days_from(inputs.present, inputs.stop))
    recent = set(days_from(inputs.first - REMEMBERED, inputs.stop))
    homes = {person.name: person.station for person in inputs.people}
    numbered = with_units(
        _on_days(all_lines, days), _on_days(inputs.lines, recent), inputs.crews, homes
    )
    if inputs.stations:
        settled = set() if inputs.restarts else set(days_from(inputs.first, inputs.notice_stop))
        numbered = with_stations(
            numbered, inputs.lines, inputs.stations, homes, settled, inputs.station_names
        )
    return {name: line | numbered[name] for name, line in all_lines.items()}


def _on_days(lines: Lines, days: Container[date]) -> Lines:
    return {
        name: {day: post for day, post in line.items() if day in days}
        for name, line in lines.items()
    }


def _leavers(inputs: RotaInputs) -> list[Person]:
    """Those who are off the staff list, as people whose last day is over."""
    listed, stored = {person.name for person in inputs.people}, inputs.stored
    return [
        Person(
            name,
            weekly_hours,
            last_day=inputs.present - timedelta(1),
            leave=frozenset(stored.leave.get(name, ())),
        )
        for name, weekly_hours in stored.contracts.items()
        if name not in listed
    ]


def _with_past_days(inputs: RotaInputs, lines: Lines) -> Lines:
    """The coming lines, joined to the shifts that are over on days that the edition rewrites."""
    all_lines = {}
    for name in sorted(inputs.lines.keys() | lines.keys()):
        published = inputs.lines.get(name, {})
        past = {
            day: post for day, post in published.items() if inputs.first <= day < inputs.present
        }
        all_lines[name] = past | lines.get(name, {})
    return all_lines


def _past_weeks_replaced(inputs: RotaInputs, instances: list[RotaInstance]) -> dict[str, date]:
    """By name, the first week whose totals the edition rewrites, if it is before the planned week.

    Someone who is not listed any more keeps the weeks that are over.
    """
    week = inputs.project.week_of(inputs.first)
    if week >= inputs.project.week_of(inputs.first_day):
        return {}
    return {person.name: week for instance in instances for person in instance.people}


def _shift_rows(
    last_edition: StoredRota, lines: Lines, number: int, teams: Mapping[str, str | None]
) -> Iterator[Row]:
    """Rows of rota_shift. A shift that is new or changed has `number` as its edition."""
    for name, line in lines.items():
        for day, post in line.items():
            is_unchanged = is_same_shift(last_edition.line_of(name).get(day), post)
            edition = last_edition.editions[name, day] if is_unchanged else number
            where = {"unit": post.unit, "team": teams.get(name), "station": post.station}
            yield {"person": name, **post_row(post), "edition": edition, **where}


def _vacancies(
    inputs: RotaInputs, instances: list[RotaInstance], coming_lines: Lines, all_lines: Lines
) -> Iterator[Vacancy]:
    """The posts that are short of people: first those that are over, and then those to come."""
    for post, staff in open_places(inputs.published, all_lines).items():
        if post.day < inputs.present:
            is_under_way = takes_next_day(post.span) and post.last_day > inputs.present
            reason, cure = _UNDER_WAY if is_under_way else _OVER
            yield Vacancy(post, staff, reason, cure, could_cover=())
    for instance in instances:
        lines = {person.name: coming_lines[person.name] for person in instance.people}
        yield from Cover(instance, lines).vacancies()


def _open_shift_row(vacancy: Vacancy) -> Row:
    return {
        **post_row(vacancy.post),
        "staff": vacancy.staff,
        "reason": vacancy.reason,
        "cure": vacancy.cure,
        "could_cover": "; ".join(vacancy.could_cover) or None,
        "beyond_staff": vacancy.beyond_staff,
    }


def _leave_rows(inputs: RotaInputs) -> list[Row]:
    """Rows of rota_leave: each day of the edition on which someone who is employed has leave."""
    days = days_from(inputs.first, inputs.stop)
    return [
        {"person": person.name, "day": day}
        for person in inputs.people + _leavers(inputs)
        for day in days
        if day in person.leave and person.is_employed(day)
    ]


def _week_rows(
    inputs: RotaInputs, instance: RotaInstance, person: Person, coming_line: Line
) -> Iterator[Row]:
    """Rows of rota_week: a person's totals in each week of the edition.

    A week without shifts is left out if they are not employed in it, or if it is past and they were
    not on the rota then.
    """
    rules = instance.rules
    past_line = {
        day: post for day, post in instance.last_line(person).items() if day < instance.first
    }
    line = past_line | coming_line
    for week in days_from(instance.week_of(inputs.first), instance.stop)[::7]:
        days = days_from(week, week + timedelta(7))
        posts = [line[day] for day in days if day in line]
        is_past = days[-1] < max(instance.first, inputs.first_day)
        was_not_on_rota = is_past and not instance.was_rostered(person, week)
        if not posts and (was_not_on_rota or not any(map(person.is_employed, days))):
            continue
        wishes = [(day, wish) for day, wish in person.requests if day in days]
        yield {
            "person": person.name,
            "week_start": week,
            "weekly_hours": person.weekly_hours,
            "roles": "; ".join(person.roles) or None,
            "contract_hours": contract_hours(person, days),
            "paid_hours": sum(post.paid for post in posts) / 60,
            "shifts": len(posts),
            "extra_shifts": sum(post.is_extra for post in posts),
            "nights": sum(is_night(post, rules) for post in posts),
            "weekends": sum(_opens_a_weekend(post.day, line, rules) for post in posts),
            "requests": len(wishes),
            "requests_met": sum(grants(line, day, wish, rules) for day, wish in wishes),
        }


def _opens_a_weekend(day: date, worked: Container[date], rules: RosterRules) -> bool:
    """Whether a shift on `day` is the first of its weekend, given all the days that are worked."""
    first = weekend_of(day, rules)
    return first is not None and (first == day or first not in worked)
