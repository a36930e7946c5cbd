"""Puts names on lines, and checks each person's step from last week's roster to this one."""

from collections.abc import Iterator
from datetime import timedelta

from tasks.roster.stored import WeekToRoster
from tasks.roster.words import first_few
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


def names_by_line(planned: WeekToRoster, rules: RosterRules, lines: int) -> list[str | None]:
    """Who works each line in the planned week. Everyone moves down a line each week."""
    first_week = rules.first_week or planned.first_named_week
    # Counted from the planned week's last day, as `first_week` may be any day of its week.
    weeks_since = (planned.week + timedelta(days=6) - first_week).days // 7
    names = [*rules.names, *[None] * lines]
    return [names[(line - weeks_since) % lines] for line in range(lines)]


def people_notes(planned: WeekToRoster, rules: RosterRules, roster: Roster) -> Iterator[str]:
    """Sentences on names or lines that are left over, and on rules broken since last week."""
    lines = len(roster.lines)
    if len(rules.names) > lines:
        yield f"No line is left for {first_few(rules.names[lines:], ', ')}."
    elif 0 < len(rules.names) < lines:
        yield f"Lines with no name: {lines - len(rules.names)}."
    clashes = []
    first_weekday, week_off = WEEKDAYS[planned.week.weekday()], [None] * 7
    for person, line in zip(names_by_line(planned, rules, lines), roster.lines, strict=True):
        if last_line := planned.last_lines.get(person or ""):
            # The checker reads lines as a cycle. A week off keeps it from joining this week's end
            # to last week's start.
            breaches = check_roster([last_line, line, week_off], rules, week_starts=first_weekday)
            if broken := sorted({breach.rule for breach in breaches}.intersection(_AT_HANDOVER)):
                clashes.append(f"{person} ({', '.join(broken)})")
    if clashes:
        yield (
            f"Coming from last week's roster breaks a rule for {first_few(clashes, ', ')}. Swap "
            "their first shifts, or keep last week's roster."
        )
