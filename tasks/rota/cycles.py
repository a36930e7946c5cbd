"""The teams' cycle on real dates, and whether it keeps the rules."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from tasks.project import Project
from tasks.roster.rules import rules_for
from tasks.rota.local_posts import dated_posts, with_usual_breaks
from tasks.schedule.stored_shifts import usual_breaks
from watchbill.errors import InputError
from watchbill.roster.check import check_roster
from watchbill.rota.check import Checker
from watchbill.rota.instance import RotaInstance
from watchbill.rota.people import Line, Person, days_from
from watchbill.settings import RosterRules, ShiftRules
from watchbill.settings.staff import TeamCycle, cycle_shifts
from watchbill.shifts.schedule import Shift
from watchbill.week import DAY_MINUTES

_A_MONDAY = date(2024, 1, 1)
_LONGEST_WEEK, _MOST_DAYS = 168, 28

_Lines = list[list[Shift | None]]


def team_line(project: Project, cycle: TeamCycle, team: str, queue: str, days: list[date]) -> Line:
    """A team's shifts that start on these days, in no seat, with the breaks of [shifts]."""
    shifts, local_posts = cycle_shifts(cycle), []
    for day in days:
        if shift := shifts[(day - cycle.teams[team]).days % len(shifts)]:
            start_minute, length = shift
            start = datetime.combine(day, time()) + timedelta(minutes=start_minute)
            post = with_usual_breaks(project, start, start + timedelta(minutes=length), queue)
            local_posts.append(post._replace(is_extra=False))
    return {post.day: post for post in dated_posts(local_posts, project.timezone)}


def require_member_can_work(project: Project, cycle: TeamCycle, person: Person, queue: str) -> None:
    """Raises InputError if a person's own limits on the staff list bar their team's cycle."""
    has_limits = person.hours or person.max_weekly_hours or person.max_nights is not None
    if not (person.team and (has_limits or len(person.weekdays) < 7)):
        return
    first = project.week_of(max(_A_MONDAY, person.first_day) + timedelta(6))
    days = days_from(first, first + timedelta(math.lcm(len(cycle.days), 7) + 7))
    instance = RotaInstance([person], RosterRules(), first, days[-1] + timedelta(1), Counter())
    for fault in Checker(instance, person).faults(
        team_line(project, cycle, person.team, queue, days)
    ):
        if fault.rule != "employed":
            raise InputError(
                f'the cycle of team "{person.team}" breaks their {fault.rule}. Leave that cell '
                "empty, or take them out of the team, so that they work as relief."
            )


def require_lawful_cycle(project: Project, cycle: TeamCycle, sources: Iterable[str]) -> None:
    """Raises InputError if the cycle breaks [roster] of one of these sources, with each cure."""
    for name in sorted(sources):
        source = project.settings.calls[name]
        # Hours a week depend on where in the week a team's cycle begins.
        offsets = {(day - project.week_of(day)).days for day in cycle.teams.values()}
        teams = [_as_lines(cycle, source.shifts, offset) for offset in sorted(offsets)]
        rules = rules_for(source.roster, {})
        if broken := _broken_rules(teams, rules):
            origin = "[roster]" if source.roster else "the EU preset, which holds without [roster]"
            reasons = (f"{why}. {_cure(teams, rules, rule)}" for rule, why in broken.items())
            heading = f"The cycle under [staff] breaks {origin}. Change it, or if you lawfully may:"
            raise InputError("\n".join([heading, *(f"  {reason}" for reason in reasons)]))


def check_cycle(project: Project) -> None:
    """Refuses, before anything is planned, a cycle that the rules of no source allow.

    Where only some allow it, the staff list decides, as it says where each team works.
    """
    if not (project.settings.staff and (cycle := project.settings.staff.cycle)):
        return None
    refusals = []
    for name in project.settings.calls:
        try:
            return require_lawful_cycle(project, cycle, [name])
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _as_lines(cycle: TeamCycle, rules: ShiftRules, offset: int) -> _Lines:
    """The cycle as lines of work: whole weeks, until it begins `offset` days into one again."""
    shifts, days = cycle_shifts(cycle), []
    for day in range(math.lcm(len(shifts), 7)):
        start, length = shifts[(day - offset) % len(shifts)] or (0, 0)
        start += day % 7 * DAY_MINUTES
        days.append(Shift(start, length, usual_breaks(rules, length)) if length else None)
    return [days[first : first + 7] for first in range(0, len(days), 7)]


def _broken_rules(teams: list[_Lines], rules: RosterRules) -> dict[str, str]:
    """By rule, how the cycle breaks it. Its mean is taken over the whole of it, and not in part."""
    whole_cycle = rules.model_copy(update={"reference_weeks": None})
    breaches = [breach for lines in teams for breach in check_roster(lines, whole_cycle)]
    return {breach.rule: breach.message.partition(". ")[0] for breach in reversed(breaches)}


def _cure(teams: list[_Lines], rules: RosterRules, rule: str) -> str:
    """A sentence with the nearest setting of a broken rule that the cycle keeps."""
    if rule == "break_after":
        return "Give the shift one with breaks under [shifts], or raise break_after."
    for value, text in _other_values(rules, rule):
        if rule not in _broken_rules(teams, rules.model_copy(update={rule: value})):
            return f"Set {rule} = {text} under [roster]."
    return f"Change {rule} under [roster]."


def _other_values(rules: RosterRules, rule: str) -> Iterator[tuple[Any, str]]:
    """Values for a rule from the strictest to the easiest, each also as the settings write it."""
    setting = getattr(rules, rule, None)
    numbers = range(1, _MOST_DAYS + 1 if "days" in rule else _LONGEST_WEEK + 1)
    for number in numbers if rule.startswith(("max_", "mean_")) else reversed(numbers):
        if isinstance(setting, timedelta):
            yield timedelta(hours=number), f'"{number}h"'
        elif isinstance(setting, dict):  # by kind of shift; only the kinds that are stricter change
            easier = max if rule.startswith("max_") else min
            by_kind = {kind: easier(days, number) for kind, days in setting.items()}
            yield by_kind, "{ " + ", ".join(f"{kind} = {n}" for kind, n in by_kind.items()) + " }"
        elif isinstance(setting, int | float):
            yield number, str(number)
