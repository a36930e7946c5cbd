"""Lays an edition of the rota out as rows, with what a supervisor should know of it."""

from collections import Counter
from collections.abc import Container, Iterator
from datetime import date, timedelta

from tasks.project import source_of
from tasks.rota.situation import Situation
from tasks.rota.stored import Edition, post_row
from warehouse.connection import Row
from watchbill.rota.brief import Brief, Lines, open_places
from watchbill.rota.check import Checker
from watchbill.rota.people import (
    AWAY_WORD,
    OFF_WISH,
    Person,
    days_from,
    grants,
    is_night,
    shift_label,
)
from watchbill.rota.reasons import Cover, Vacancy
from watchbill.rota.shares import contract_hours, weekend_of
from watchbill.settings import RosterRules
from watchbill.week import long_date

_FAR_FROM_CONTRACT, _A_SHIFT = 0.1, 12  # a share, and hours: a gap over both is worth a note
_MOST_NAMED = 5
_OVER = (
    "It is over, and nobody is recorded as having worked it.",
    "If someone did, enter it in the grid.",
)


def edition_of(situation: Situation, lines: Lines, run_id: str) -> Edition:
    """`lines` hold everyone's shifts from the present."""
    stored, briefs = situation.stored, list(situation.briefs())
    old, number = situation.replaced or stored, stored.summary.get("edition", 0) + 1
    whole = {
        name: {
            d: p
            for d, p in situation.lines.get(name, {}).items()
            if situation.first <= d < situation.present
        }
        | lines.get(name, {})
        for name in sorted(situation.lines.keys() | lines.keys())
    }
    shifts = []
    for name, line in whole.items():
        for day, post in line.items():
            had = old.lines.get(name, {}).get(day)
            given = old.editions[name, day] if had and had.shift == post.shift else number
            shifts.append({"person": name, **post_row(post), "edition": given})
    vacancies = [
        Vacancy(post, staff, *_OVER, ())
        for post, staff in open_places(situation.published, whole).items()
        if post.day < situation.present
    ]
    for brief in briefs:
        vacancies += Cover(brief, {p.name: lines[p.name] for p in brief.people}).vacancies()
    vacant: list[Row] = [
        post_row(own.post)
        | {"staff": own.staff, "reason": own.reason, "cure": own.cure}
        | {"could_cover": "; ".join(own.could_cover) or None}
        for own in vacancies
    ]
    days = days_from(situation.first, situation.stop)
    leave = [
        {"person": p.name, "day": day}
        for p in situation.people
        for day in days
        if day in p.leave and p.is_employed(day)
    ]
    weeks = [
        row for brief in briefs for p in brief.people for row in _weeks(situation, brief, p, lines)
    ]
    changes = [{"edition": number, "run_id": run_id, **row} for row in _changes(situation, whole)]
    coming: list[Row] = [row for row in weeks if row["week_start"] >= situation.first_day]
    summary = {
        "edition": number,
        "run_id": run_id,
        "first_day": situation.first_day,
        "fixed_until": min(situation.notice_stop, situation.stop) - timedelta(1),
        "last_day": situation.stop - timedelta(1),
        "people": len({row["person"] for row in coming}),
        "shifts": sum(row["shifts"] for row in coming),
        "open_shifts": sum(row["staff"] for row in vacant if row["day"] >= situation.first_day),
        "changes": len(changes),
        "note": "\n".join(_notes(situation, briefs, lines, coming)) or None,
    }
    tables = {
        "rota_shift": shifts,
        "rota_open_shift": vacant,
        "rota_leave": leave,
        "rota_week": weeks,
        "rota_change": changes,
        "rota_summary": [summary],
    }
    earlier, first_week = map(situation.project.week_of, (situation.first, situation.first_day))
    # Someone who is no longer listed keeps the weeks that are over.
    first_weeks = {
        p.name: earlier for brief in briefs for p in brief.people if earlier < first_week
    }
    return Edition(situation.first, first_weeks, first_week, tables, stored)


def _changes(situation: Situation, lines: Lines) -> Iterator[Row]:
    """On the days that were published. Someone who has left the staff list loses every shift."""
    old, people = situation.replaced or situation.stored, {p.name: p for p in situation.people}
    several = len({post.queue for post in situation.places + situation.published}) > 1
    for name, weeks in sorted(old.weeks.items()):
        for day in days_from(situation.first, situation.stop):
            had, has = (own.get(name, {}).get(day) for own in (old.lines, lines))
            if situation.project.week_of(day) in weeks and (had and had.shift) != (
                has and has.shift
            ):
                is_away = name not in people or people[name].is_away(day)
                yield {
                    "person": name,
                    "day": day,
                    "was": shift_label(*had.shift, several) if had else OFF_WISH,
                    "becomes": shift_label(*has.shift, several)
                    if has
                    else AWAY_WORD
                    if is_away
                    else OFF_WISH,
                    "inside_notice": day < situation.notice_stop,
                }


def _weeks(situation: Situation, brief: Brief, person: Person, lines: Lines) -> Iterator[Row]:
    line, rules = brief.past(person) | lines[person.name], brief.rules
    for week in days_from(brief.week_of(situation.first), brief.stop)[::7]:
        days = days_from(week, week + timedelta(7))
        is_new_to_the_past = week + timedelta(7) <= max(
            brief.first, situation.first_day
        ) and not brief.was_rostered(person, week)
        posts = [line[day] for day in days if day in line]
        if not posts and (is_new_to_the_past or not any(map(person.is_employed, days))):
            continue
        wishes = [(day, wish) for day, wish in person.requests if day in days]
        yield {
            "person": person.name,
            "week_start": week,
            "weekly_hours": person.weekly_hours,
            "contract_hours": contract_hours(person, days),
            "paid_hours": sum(post.paid for post in posts) / 60,
            "shifts": len(posts),
            "extra_shifts": sum(post.is_extra for post in posts),
            "nights": sum(is_night(post, rules) for post in posts),
            "weekends": sum(_opens_a_weekend(post.day, line, rules) for post in posts),
            "requests": len(wishes),
            "requests_met": sum(grants(line.get(day), wish, rules) for day, wish in wishes),
        }


def _opens_a_weekend(day: date, worked: Container[date], rules: RosterRules) -> bool:
    first = weekend_of(day, rules)
    return first is not None and (first == day or first not in worked)


def _notes(
    situation: Situation, briefs: list[Brief], lines: Lines, weeks: list[Row]
) -> Iterator[str]:
    yield from _plan_notes(situation)
    dropped = [
        f"{person.name} on {long_date(day)}"
        for person in situation.people
        for day, post in sorted(situation.stored.lines.get(person.name, {}).items())
        if day in situation.fixed[person.name]
        and day not in lines[person.name]
        and person.obstacle(post) != "leave"
    ]
    if dropped and not situation.replaced:
        yield (
            f"Shifts that no longer keep the rules or the staff list were opened: {_some(dropped)}."
        )
    lapses = [
        f"{own.person} from {long_date(own.day)} ({own.rule})"
        for brief in briefs
        for person in brief.people
        for own in Checker(brief, person).faults(lines[person.name])
        if own.day >= situation.first_day
    ]
    if lapses:
        yield (
            "These runs of days break [roster], and no shift is free to mend them: "
            f"{_some(lapses)}."
        )
    paid, owed = Counter[str](), Counter[str]()
    for row in weeks:
        paid[row["person"]] += row["paid_hours"]
        owed[row["person"]] += row["contract_hours"]
    over = (post for post in situation.published.elements() if post.day < situation.present)
    posts = (*over, *situation.places.elements())
    asked = sum(post.paid for post in posts if post.day >= situation.first_day) / 60
    if abs(asked - owed.total()) > max(_FAR_FROM_CONTRACT * owed.total(), _A_SHIFT):
        yield (
            f"The shifts need {asked:,.0f} paid hours; the contracts, less leave, give "
            f"{owed.total():,.0f}."
        )
    above = [
        name
        for name in paid
        if paid[name] - owed[name] > max(_FAR_FROM_CONTRACT * owed[name], _A_SHIFT)
    ]
    if above:
        yield (
            f"Well over their contract: {_some(above)}. A column max_weekly_hours on the staff "
            "list "
            "caps that."
        )


def _plan_notes(situation: Situation) -> Iterator[str]:
    sources = situation.project.settings.calls
    for queue in sorted({own.queue for own in situation.planned}):
        last = max(own.week for own in situation.planned if own.queue == queue) + timedelta(6)
        if (last - situation.first_day).days < 7 * situation.staff.weeks - 1 and not sources[
            source_of(queue)
        ].standing:
            yield (
                f"{queue} has plans only until {long_date(last)}. For a longer rota, add "
                "[standing], "
                "or raise weeks_ahead under [refresh]."
            )
    edited = {day for days in situation.stored.pins.values() for day in days}
    ours, theirs = (
        Counter(post.shift for post in own.elements() if post.day not in edited)
        for own in (situation.places, situation.wanted)
    )
    if ours != theirs:
        yield (
            "The plan has changed inside the notice, where published shifts stay. Shifts that it "
            "no longer "
            f"asks for: {(ours - theirs).total()}. Shifts that the rota lacks: "
            f"{(theirs - ours).total()}. "
            "`watchbill rota --restart` follows the plan at once."
        )


def _some(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_NAMED} more" * (len(items) > _MOST_NAMED)
    return "; ".join(items[:_MOST_NAMED]) + more
