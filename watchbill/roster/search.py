"""Cycles that keep every rule: a flow, evened out, with more lines or less work if that fails."""

from watchbill.roster.periods import evened
from watchbill.roster.program import FlowProgram, Found
from watchbill.roster.states import OFF, Automaton
from watchbill.roster.tour import Cycle
from watchbill.settings.roster import MAX_LINES, RosterRules

# Lines to add, or shifts to give up. The steps widen so that a hopeless search soon ends.
_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256, 512)


def fewest_lines(machine: Automaton, rules: RosterRules) -> Found:
    """Every duty covered, in the fewest lines found."""
    first = FlowProgram(machine, rules, None).solve()
    if not first.cycle:
        return first
    if cycle := evened(machine, first.cycle, rules):
        return first._replace(cycle=cycle)
    least, timed_out = len(first.cycle.choices) // 7, first.timed_out
    for lines in (least + step for step in (0, *_STEPS)):
        if cycle or timed_out or lines > min(4 * least, MAX_LINES):
            break
        found = FlowProgram(machine, rules, lines).solve()
        timed_out = found.timed_out
        if found.cycle and len(_worked(machine, found.cycle)) == len(_worked(machine, first.cycle)):
            cycle = evened(machine, found.cycle, rules)
    return Found(cycle, first.bound, timed_out, not cycle or len(cycle.choices) > 7 * least)


def most_cover(machine: Automaton, rules: RosterRules, lines: int) -> Found:
    """The fewest duties found to stay uncovered with so many lines."""
    first = FlowProgram(machine, rules, lines).solve()
    if not first.cycle:
        return first
    if cycle := evened(machine, first.cycle, rules):
        return first._replace(cycle=cycle)
    worked, timed_out = _worked(machine, first.cycle), first.timed_out
    for minutes in (sum(worked) - step * min(worked) for step in _STEPS):
        if cycle or timed_out or minutes <= 0:
            break
        mean = {"mean_weekly_hours": minutes / 60 / lines, "reference_weeks": None}
        found = FlowProgram(machine, rules.model_copy(update=mean), lines).solve()
        timed_out = found.timed_out
        cycle = found.cycle and evened(machine, found.cycle, rules)
    uneven = not cycle or len(_worked(machine, cycle)) < len(worked)
    return Found(cycle, first.bound, timed_out, uneven)


def _worked(machine: Automaton, cycle: Cycle) -> list[int]:
    """The paid minutes of each shift."""
    return [
        machine.duties[machine.duty_of[day % 7, choice]].paid
        for day, choice in enumerate(cycle.choices)
        if choice != OFF
    ]
