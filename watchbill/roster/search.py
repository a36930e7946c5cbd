"""Cycles that keep every rule: a flow, evened out, with more lines or less work if that fails."""

from watchbill.roster.periods import evened
from watchbill.roster.program import CycleResult, FlowProgram
from watchbill.roster.states import OFF, Automaton
from watchbill.roster.tour import Cycle
from watchbill.settings.roster import MAX_LINES, RosterRules

# Lines to add, or shifts to give up. The steps widen so that a hopeless search soon ends.
_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256, 512)


def fewest_lines(automaton: Automaton, rules: RosterRules) -> CycleResult:
    """A cycle that covers every duty, in the fewest lines found.

    If the shortest cannot be evened out to keep reference_weeks, longer ones are tried.
    """
    shortest = FlowProgram(automaton, rules, None).solve()
    if not shortest.cycle:
        return shortest
    if cycle := evened(automaton, shortest.cycle, rules):
        return shortest._replace(cycle=cycle)
    least_lines, timed_out = shortest.cycle.lines, shortest.timed_out
    every_shift = len(_paid_by_shift(automaton, shortest.cycle))
    for lines in (least_lines + step for step in (0, *_STEPS)):
        if cycle or timed_out or lines > min(4 * least_lines, MAX_LINES):
            break
        result = FlowProgram(automaton, rules, lines).solve()
        timed_out = result.timed_out
        if result.cycle and len(_paid_by_shift(automaton, result.cycle)) == every_shift:
            cycle = evened(automaton, result.cycle, rules)
    uneven = not cycle or cycle.lines > least_lines
    return CycleResult(cycle, shortest.bound, timed_out, uneven)


def most_cover(automaton: Automaton, rules: RosterRules, lines: int) -> CycleResult:
    """A cycle of so many lines that leaves the fewest duties found uncovered.

    If the fullest cannot be evened out to keep reference_weeks, ones with less work are tried.
    """
    fullest = FlowProgram(automaton, rules, lines).solve()
    if not fullest.cycle:
        return fullest
    if cycle := evened(automaton, fullest.cycle, rules):
        return fullest._replace(cycle=cycle)
    paid, timed_out = _paid_by_shift(automaton, fullest.cycle), fullest.timed_out
    for minutes in (sum(paid) - step * min(paid) for step in _STEPS):
        if cycle or timed_out or minutes <= 0:
            break
        less_work = {"mean_weekly_hours": minutes / 60 / lines, "reference_weeks": None}
        result = FlowProgram(automaton, rules.model_copy(update=less_work), lines).solve()
        timed_out = result.timed_out
        if result.cycle:
            cycle = evened(automaton, result.cycle, rules)
    uneven = not cycle or len(_paid_by_shift(automaton, cycle)) < len(paid)
    return CycleResult(cycle, fullest.bound, timed_out, uneven)


def _paid_by_shift(automaton: Automaton, cycle: Cycle) -> list[int]:
    """The paid minutes of each shift that the cycle works."""
    return [
        automaton.duties[automaton.duty_of[day % 7, choice]].paid
        for day, choice in enumerate(cycle.choices)
        if choice != OFF
    ]
