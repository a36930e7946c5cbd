"""Finds the rules that stand in the way of covering every shift."""

import math
from collections.abc import Sequence

from watchbill.roster.program import FlowProgram
from watchbill.roster.states import Duty, build_automaton
from watchbill.settings.roster import RosterRules

# Where either of two would be enough, the later is named. The costliest to solve go first.
_RULES = (
    "weekly_rest",
    "max_weekly_hours",
    "forbidden",
    "min_days_of_kind",
    "max_days_of_kind",
    "min_days_on",
    "min_days_off",
    "max_days_off",
    "max_days_on",
    "min_rest",
    "reference_weeks",
    "mean_weekly_hours",
)


def blocking_rules(duties: Sequence[Duty], rules: RosterRules, lines: int | None) -> list[str]:
    """The names of a few rules that together keep so many lines from covering every duty.

    The whole set of rules must be known to block. Each is dropped in turn, and stays out if the
    rest are proven to block. The list is empty where one shift a day for each person is already too
    few. With `lines` None, the rules block any number of lines.
    """

    def blocks(bound: float) -> bool:
        """Whether a bound, on uncovered duties or else on lines, rules out full cover."""
        return bound > 0 if lines else bound == math.inf

    whole_program = FlowProgram(build_automaton(duties, rules), rules, lines)
    relaxation_proves_it = blocks(whole_program.relaxed_bound())
    for name in [name for name in _RULES if getattr(rules, name)]:
        fewer = rules.model_copy(update={name: RosterRules.model_fields[name].default})
        program = FlowProgram(build_automaton(duties, fewer), fewer, lines)
        if blocks(program.relaxed_bound() if relaxation_proves_it else program.solve().bound):
            rules = fewer
    return [name for name in _RULES if getattr(rules, name)]
