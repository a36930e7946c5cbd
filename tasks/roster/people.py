"""Puts names on lines, and checks each person's step from last week's roster to this one."""

from collections.abc import Iterator
from datetime import timedelta

from tasks.roster.stored import WeekToRoster
from watchbill.roster import Roster, check_roster
from watchbill.settings import RosterRules
from watchbill.week import WEEKDAYS

# Two weeks cut out of a cycle can show only these to be broken.
_AT_HANDOVER = (
    "overlap",
    "min_rest",
    "weekly_rest",
    "max_days_on",
    "max_days_of_kind",
    "forbidden",
)
_MOST_SHOWN = 5


def names_by_line(planned: WeekToRoster, rules: RosterRules, lines: int) -> list[str | None]:
    first = rules.first_week or planned.first_named_week
    weeks = (planned.week + timedelta(days=6) - first).days // 7
    names = [*rules.names, *[None] * lines]
    return [names[(line - weeks) % lines] for line in range(lines)]


def people_notes(planned: WeekToRoster, rules: RosterRules, roster: Roster) -> Iterator[str]:
    count = len(roster.lines)
    if rules.names[count:]:
        yield f"No line is left for {_some(list(rules.names[count:]))}."
    elif 0 < len(rules.names) < count:
        yield f"Lines with no name: {count - len(rules.names)}."
    clashes = []
    for person, line in zip(names_by_line(planned, rules, count), roster.lines, strict=True):
        if last := planned.last_lines.get(person or ""):
            first_day = WEEKDAYS[planned.week.weekday()]
            breaches = check_roster([last, line, [None] * 7], rules, week_starts=first_day)
            if broken := sorted({b.rule for b in breaches if b.rule in _AT_HANDOVER}):
                clashes.append(f"{person} ({', '.join(broken)})")
    if clashes:
        yield (
            f"Coming from last week's roster breaks a rule for {_some(clashes)}. Swap their first "
            "shifts, or keep last week's roster."
        )


def _some(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_SHOWN} more" * (len(items) > _MOST_SHOWN)
    return ", ".join(items[:_MOST_SHOWN]) + more
