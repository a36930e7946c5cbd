"""The rows of headcount: the steps to the people to employ, and each other count beside them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from tasks.history.extent import logged_queues
from tasks.history.headcount import Headcount
from tasks.history.known import read_headcounts
from tasks.project import Project, source_of
from tasks.rota.cure import usual_contract
from warehouse.connection import Connection, Row, frame
from warehouse.scripts import script
from watchbill.errors import WatchbillError
from watchbill.plans.names import CURRENT, RECOMMENDED, STANDING
from watchbill.plans.role_words import labels_by_week, roles_label
from watchbill.plans.roles import ANYONE, RoleNeed
from watchbill.roster.headcount import Employment, employment_of
from watchbill.week import long_date


def headcount_rows(db: Connection, project: Project) -> Iterator[Row]:
    """The steps of every planned week. Only a queue's newest is set against the people in post."""
    plans = [RECOMMENDED, CURRENT, STANDING]
    weeks = frame(db, script("staging/weeks_to_count"), plans).to_dicts()
    weeks = [week for week in weeks if source_of(week["queue"]) in project.staffed]
    in_post, as_planned = _in_post(db, project), cache(project.under)
    on_rota = cache(lambda day: frame(db, script("staging/people_on_rota"), [day]).to_dicts())
    is_only_queue = len({week["queue"] for week in weeks}) == 1

    @cache
    def terms_of(name: str, settings: str | None, hours_a_line: float | None) -> Employment:
        # The plan's hours hold the shrinkage that was set when it was made.
        source = project.settings.calls[name]
        if settings and settings != project.text:
            with suppress(WatchbillError, KeyError):
                service = as_planned(settings).settings.calls[name].service
                source = source.model_copy(update={"service": service})
        return employment_of(source, hours_a_line, project.settings.week_starts)

    for week in weeks:
        queue, start = week["queue"], week["week_start"]
        terms = terms_of(project.source_for(queue), week["settings"], _hours_a_line(week))
        terms = terms.with_busiest_day(_regular_hours(week), week["busiest_day"] or 0)
        rows = list(_steps(week, terms))
        answer = rows[-1]["people"]
        others = list(_other_counts(week, terms, answer))
        if week["is_latest"]:
            listed = on_rota(start) if project.settings.staff else []
            listed = [row for row in listed if is_only_queue or row["queue"] == queue]
            others += _people_in_post(in_post.get(queue), listed, terms, _hours_needed(week))
        rows += [row | {"change": round(row["people"] - answer, 1)} for row in others]
        for place, row in enumerate(rows, 1):
            yield row | {"queue": queue, "week_start": start, "place": place}


def _in_post(db: Connection, project: Project) -> dict[str, Headcount]:
    """By queue, headcount under [outlook]. A fault in it is for the refresh to report."""
    found: dict[str, Headcount] = {}
    for name, source in project.settings.calls.items():
        if source.outlook and source.outlook.headcount is not None:
            with suppress(WatchbillError):
                found |= read_headcounts(project, name, logged_queues(db, project))
    return found


def _hours_needed(week: Row) -> float:
    return week["hours_needed"] or week["paid_hours"]


def _regular_hours(week: Row) -> float:
    """The paid hours of the standing schedule, or with none those of the week's plan."""
    return week["standing_hours"] or week["paid_hours"]


def _hours_a_line(week: Row) -> float | None:
    """The mean paid hours of the fewest lines that work every week's shifts."""
    if not week["lines_needed"]:
        return None
    if week["uncovered_shifts"]:
        return _regular_hours(week) / week["lines_needed"]
    return week["hours_of_lines"] / week["lines_needed"]


def _steps(week: Row, terms: Employment) -> Iterator[Row]:
    """From the hours on duty to the people to employ. Hours are first cleared of shrinkage."""
    needed = _hours_needed(week)
    each, worked = terms.weekly_hours, terms.seats * (1 - terms.shrinkage)
    cover_hours = sum(terms.crew.cover.values()) * terms.cover_hours if terms.crew else 0.0
    at_work = worked * needed / terms.hours_each + sum(terms.cover_at_work().values())
    seats = f"Each unit has {terms.seats} seats. " if terms.seats > 1 else ""
    duty = week["paid_hours"] - (week["break_hours"] or 0)
    # Each step's name, label and note, and the full-time people up to it.
    steps = [
        ("on_duty", "Hours on duty", f"{seats}Full time is {each:g} hours.", worked * duty / each),
        ("breaks", "Paid breaks", None, worked * week["paid_hours"] / each),
    ]
    if abs(needed - week["paid_hours"]) > 0.01:
        note = "The plan has hours to spare, or a limit keeps it below the need."
        steps.append(("need", "The need, less the plan", note, worked * needed / each))
    if cover_hours:
        note = "Roles that are on duty beside the units."
        steps.append(("cover", "Cover", note, (worked * needed + cover_hours) / each))
    steps.append(("rules", "Working rules", _rules_note(terms), at_work))
    steps.append(("leave", "Leave and sickness", _leave_note(terms), at_work / (1 - terms.away)))
    before = 0.0
    for step, label, why, people in steps:
        # The changes are those of the rounded figures, so that a reader's sums come out.
        shown = round(people, 1)
        figures = {
            "hours": round(people * each),
            "people": shown,
            "change": round(shown - before, 1),
        }
        yield {"step": step, "label": label, "note": why, **figures}
        before = shown
    people, need = int(terms.people(needed)[0]), terms.by_role(terms.at_work(needed))
    yield {
        "step": "to_employ",
        "label": "People to employ",
        "people": people,
        "change": round(people - before, 1),
        "by_role": labels_by_week(need.people)[0] if need else None,
        "note": "Each role is rounded up." if need else "Rounded up.",
    }


def _rules_note(terms: Employment) -> str:
    if terms.hours_a_line == math.inf:
        return "Nobody is added. Lines of work under [roster] would show what the rules take."
    if terms.is_by_busiest_day:
        return (
            "A person starts one shift a day, so the busiest day takes so many people that they "
            f"work {terms.hours_a_line:.1f} hours a week each."
        )
    note = f"The fewest lines of work that keep the rules have {terms.hours_a_line:.1f} hours each."
    if terms.cover_lines:
        note += f" Lines of cover: {roles_label(terms.cover_lines)}."
    return note


def _leave_note(terms: Employment) -> str:
    if not terms.away:
        return "Nobody is added. Set abstraction under [roster], or shrinkage under [service]."
    return f"{100 * terms.away:g} % of people are away."


def _other_counts(week: Row, terms: Employment, answer: int) -> Iterator[Row]:
    """The other headcounts that a run gives for the week, each with why it differs."""

    def count(step: str, label: str, people: float, note: str) -> Row:
        return {"step": step, "label": label, "people": people, "note": note}

    if terms.is_part_time:
        note = (
            f"Each has {terms.hours_a_line:.1f} hours of work a week, so the people to employ are "
            "part-time. Longer shifts may take fewer people."
        )
        full_time = int(replace(terms, hours_a_line=math.inf).people(_hours_needed(week))[0])
        yield count("full_time", "In full-time equivalents", full_time, note)
    if week["people_for_lines"] is not None:
        label = f"To fill the {week['lines']} lines of work"
        yield count("lines", label, week["people_for_lines"], _lines_note(week, terms, answer))
    if week["outlook_first"] not in (None, answer):
        note = "It was made under other settings. `watchbill refresh` makes it again."
        yield count("outlook", "In the outlook's first week", week["outlook_first"], note)
    if (week["outlook_most"] or 0) > (week["outlook_first"] or 0):
        note = f"The week of {long_date(week['outlook_most_week'])} is the first to need so many."
        yield count("outlook_peak", "At the outlook's peak", week["outlook_most"], note)
    if hours := week["todays_hours"]:
        note = f"By the same steps, from its {hours:,g} paid hours."
        if terms.is_by_busiest_day:  # the roster has a busiest day of its own
            terms = replace(terms, hours_a_line=math.inf)
        terms = terms.with_busiest_day(hours, week["todays_busiest_day"] or 0)
        yield count("today", "For today's roster", int(terms.people(hours)[0]), note)


def _lines_note(week: Row, terms: Employment, answer: int) -> str:
    """Why the people for the lines of work are not the people to employ."""
    if week["people_for_lines"] == answer:
        return "The same."
    reasons = []
    if week["lines"] != week["lines_needed"]:
        reasons.append("Their number was set by hand.")
    more = _hours_needed(week) - week["hours_of_lines"]
    if more > 0.5:
        reasons.append(f"The week needs {more:,.0f} more hours of shifts than they hold.")
    elif more < -0.5:
        reasons.append(f"They hold {-more:,.0f} more hours of shifts than the week needs.")
    if terms.hours_each < week["hours_of_lines"] / max(week["lines"], 1) - 0.01:
        reasons.append(f"A line is longer than a contract of {terms.weekly_hours:g} hours.")
    return " ".join(reasons) or "They were made under other rules than those of [roster]."


def _people_in_post(
    given: Headcount | None, listed: list[Row], terms: Employment, hours: float
) -> Iterator[Row]:
    """Those in post, by headcount under [outlook] and by the staff list, and the roles they lack.

    `hours` are the paid hours that the week needs.
    """
    need = terms.by_role(terms.at_work(hours))
    by_role = given if isinstance(given, dict) else {}
    contract = usual_contract(listed, terms.weekly_hours)
    if terms.posts_filled_by(contract) != 1:
        yield {
            "step": "contract",
            "label": f"On contracts of {contract:g} hours",
            "people": int(replace(terms, weekly_hours=contract).people(hours)[0]),
            "note": "That is the usual contract on the staff list. To count by it everywhere, set "
            f"weekly_hours = {contract:g} under [shifts].",
        }
    if given is not None:
        yield {
            "step": "in_post",
            "label": "In post",
            "people": sum(by_role.values()) if isinstance(given, dict) else given,
            "by_role": roles_label(by_role),
            "note": "As headcount under [outlook] gives them.",
        }
    if listed:
        on_rota = _listed_by_role(listed, terms, need)
        yield {
            "step": "in_post" if given is None else "rota",
            "label": "In post" if given is None else "On the rota",
            "people": round(sum(on_rota.values()), 1),
            "by_role": roles_label({role: round(n, 1) for role, n in on_rota.items() if role}),
            "note": f"The rota's {len(listed):,} names count by their contracts' hours, against "
            f"the {round(terms.hours_each, 1):g} that each person to employ works. It may fill "
            "its shifts with fewer people, as it knows only the leave that is listed, and lets "
            "people work over their contracts.",
        }
        if given is None:
            by_role = on_rota
    if need and by_role:
        yield from _posts_filled(need, by_role)


def _listed_by_role(
    listed: list[Row], terms: Employment, need: RoleNeed | None
) -> dict[str, float]:
    """The people on the staff list by role. Without [crew], their role is "".

    Someone with several roles counts under the first that still lacks people, or else their first.
    """
    lacking = {role: float(people[0]) for role, people in need.people.items()} if need else {}
    counts: dict[str, float] = defaultdict(float)
    for row in sorted(listed, key=lambda row: (row["roles"] or "").count("; ")):
        roles = [role for role in (row["roles"] or "").split("; ") if role in lacking]
        roles = roles or [ANYONE if ANYONE in lacking else ""]
        left = terms.posts_filled_by(row["weekly_hours"])
        for role in roles:
            taken = min(left, max(lacking.get(role, 0) - counts[role], 0))
            counts[role] += taken
            left -= taken
        counts[roles[0]] += left
    return counts


def _posts_filled(need: RoleNeed, in_post: Mapping[str, float]) -> Iterator[Row]:
    """The count of the posts that those `in_post` may fill, if some role is short."""
    lacking = need.short({role: np.array([in_post.get(role, 0.0)]) for role in need.people})
    short = {role: round(float(people[0]), 1) for role, people in lacking.items()}
    if any(short.values()):
        filled = {role: round(need.people[role][0] - short[role], 1) for role in short}
        yield {
            "step": "filled",
            "label": "Posts that their roles can fill",
            "people": round(float(sum(filled.values())), 1),
            "by_role": roles_label(filled),
            "note": f"Short by role: {roles_label(short)}.",
        }
