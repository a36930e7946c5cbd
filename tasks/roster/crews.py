"""Counts the people behind lines of work by role, where a line is worked by a whole crew."""

import numpy as np

from tasks.roster.stored import WeekToRoster
from watchbill.plans.role_words import binding_in_words, labels_by_week
from watchbill.roster.headcount import Employment, cover_lines
from watchbill.settings import RosterRules
from watchbill.week import WEEKDAYS


def crew_columns(planned: WeekToRoster, rules: RosterRules, lines: int) -> dict[str, object]:
    """The columns of roster_summary that count people by role. There are none without [crew]."""
    if not (counted := planned.crew):
        return {}
    of_cover = cover_lines(counted.crew, counted.shifts, rules, WEEKDAYS[planned.week.weekday()])
    terms = Employment(
        shrinkage=planned.shrinkage,
        abstraction=rules.abstraction,
        crew=counted.crew,
        cover_lines=of_cover,
    )
    need = terms.by_role(at_work=lines)
    assert need
    in_post = None
    if counted.in_post:
        in_post = {role: np.array([int(count + 0.5)]) for role, count in counted.in_post.items()}
    notes = [f"A line is a crew of {len(counted.crew.seats)}."] if counted.crew.seats else []
    notes += [f"Lines for {role} cover, on top: {count}." for role, count in of_cover.items()]
    return {
        "people_to_employ": int(need.total[0]),
        "people_by_role": labels_by_week(need.people)[0],
        "binding_role": need.binding(in_post),
        "role_note": " ".join([*notes, binding_in_words(need, in_post)]),
    }
