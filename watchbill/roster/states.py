"""The rules as an automaton: all that a person's past says about what they may work today."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from watchbill.errors import InputError
from watchbill.settings.roster import RosterRules, kind_of, successions
from watchbill.settings.values import minutes
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Ints

OFF = 0  # the choice of a day off; choice n is the day's nth duty
GRAINS = (1, 240, 480, 1440)
_EASY_STATES, _MOST_STATES = 5000, 60_000
_TOO_MANY = (
    "The plan has too many different shifts to roster under these rules. Set max_distinct, or "
    "fewer starts or lengths, under [shifts]; or drop a rule of [roster]."
)
_RESTED = 10 * WEEK_MINUTES  # a deadline that says the next shift follows a weekly rest


class Duty(NamedTuple):
    """Shifts that the rules cannot tell apart."""

    day: int  # from the first day of the week
    start: int  # minutes after midnight
    length: int
    paid: int
    staff: int
    ahead: int = 0  # minutes by which the wall clock is ahead of `start`, after it has changed


class State(NamedTuple):
    """The midnight that begins `day`. Times are minutes from then."""

    day: int
    run: int  # days in a row at work, or if negative off
    kind: str  # of the last shift, while that matters
    kind_run: int
    worked: int  # this week
    deadline: int  # when the next weekly rest must have begun
    ended: int  # the last shift; earlier is never worse


@dataclass(frozen=True)
class Automaton:
    duties: Sequence[Duty]
    states: list[State]
    step: Ints  # by state and choice: the next state, or -1 where a rule forbids it
    duty_of: Ints  # by day and choice: the duty, or -1
    grain: int  # minutes to which deadlines are rounded down, or if negative up; 1 is exact

    def walk(self, state: int, choices: Sequence[int]) -> list[int] | None:
        """The state before each day of a cycle, or None if it breaks a rule after `state`."""
        starts = set()
        while state not in starts:  # a lap or two, and where it began is forgotten
            starts.add(state)
            path = []
            for choice in choices:
                path.append(state)
                if (state := int(self.step[state, choice])) < 0:
                    return None
        return path


def automaton(duties: Sequence[Duty], rules: RosterRules) -> Automaton:
    """The exact automaton, or where that is too large to solve, a stricter one."""
    for grain in GRAINS if rules.weekly_rest else (1,):
        last = grain == GRAINS[-1] or not rules.weekly_rest
        if found := _explore(duties, rules, grain, _MOST_STATES if last else _EASY_STATES):
            return found
    raise InputError(_TOO_MANY)


def looser(machine: Automaton, rules: RosterRules) -> Automaton:
    """As coarse, but allowing every roster that keeps the rules, so that it gives true bounds."""
    if found := _explore(machine.duties, rules, -machine.grain, 2 * _MOST_STATES):
        return found
    raise InputError(_TOO_MANY)


def _explore(duties: Sequence[Duty], rules: RosterRules, grain: int, most: int) -> Automaton | None:
    by_day = [[n for n, duty in enumerate(duties) if duty.day == day] for day in range(7)]
    width = 1 + max(map(len, by_day))
    duty_of = np.array([[-1, *own, *[-1] * (width - 1 - len(own))] for own in by_day], np.int64)
    moves = Moves(duties, rules, grain)
    states = [moves.fresh(day) for day in range(7)]
    number = {state: n for n, state in enumerate(states)}
    step = []
    for state in states:  # grows as it is read
        row = [-1] * width
        options = [moves.off(state), *(moves.work(state, duties[n]) for n in by_day[state.day])]
        for choice, after in enumerate(options):
            if after:
                row[choice] = number.setdefault(after, len(states))
                if row[choice] == len(states):
                    states.append(after)
        step.append(row)
        if len(states) > most:
            return None
    return Automaton(duties, states, np.array(step, np.int64), duty_of, grain)


class Moves:
    """Each count stops where no rule looks further, so that like pasts share a state.

    A move is None where it breaks a rule. One made `anyway` is for what has already happened.
    The `grain` of the weekly rest's deadline applies from day `exact`.
    """

    def __init__(
        self, duties: Sequence[Duty], rules: RosterRules, grain: int, days: int = 7, exact: int = 0
    ) -> None:
        self.rules, self.grain, self.days, self.exact = rules, grain, days, exact
        self.rest = minutes(rules.min_rest) if rules.min_rest else 0
        self.weekly = minutes(rules.weekly_rest) if rules.weekly_rest else 0
        self.banned = set(successions(rules))
        self.least_on, self.least_off = rules.min_days_on or 1, rules.min_days_off or 1
        self.looks_back = {steps[0] for steps in self.banned if len(steps) == 3}
        self.counts_runs = self.least_on > 1 or self.least_off > 1
        self.counts_runs |= bool(rules.max_days_on or rules.max_days_off or self.looks_back)
        named = {*rules.min_days_of_kind, *rules.max_days_of_kind}
        named |= {kind for steps in self.banned for kind in steps}
        clocks = {duty.start + duty.ahead for duty in duties}
        self.kind_at = {at: kind for at in clocks if (kind := kind_of(rules, at)) in named}
        self.most_paid = int((rules.max_weekly_hours or 0) * 60 + 1e-6)
        by_day: list[list[Duty]] = [[] for _ in range(days)]
        for duty in duties:
            by_day[duty.day].append(duty)
        longest = [max((duty.paid for duty in own), default=0) for own in by_day]
        self.harmless = [self.most_paid - sum(longest[day:]) for day in range(days)]
        next_day = DAY_MINUTES + min([0, *(duty.start for duty in duties)])
        self.first_start = [min([next_day, *(duty.start for duty in own)]) for own in by_day]

    def fresh(self, day: int) -> State:
        return self._next(State(day - 1, -self.least_off, "", 0, 0, _RESTED, -WEEK_MINUTES))

    def run_too_short(self, state: State) -> bool:
        """Whether a day off now would end a run of days too soon."""
        return 0 < state.run < self.least_on

    def off(self, state: State, anyway: bool = False) -> State | None:
        days, most = 1 - min(state.run, 0), self.rules.max_days_off
        if not anyway and (
            self.run_too_short(state) or self.kind_too_short(state) or (most and days > most)
        ):
            return None
        kind = state.kind if state.run > 0 and state.kind in self.looks_back else ""
        run = -min(days, most or self.least_off)
        return self._next(State(state.day, run, kind, 0, *state[4:]))

    def work(self, state: State, duty: Duty, anyway: bool = False) -> State | None:
        rules, gap, end = self.rules, duty.start - state.ended, duty.start + duty.length
        if not anyway and (gap < self.rest or 0 < -state.run < self.least_off):
            return None
        deadline = state.deadline
        if self.weekly and (deadline == _RESTED or gap >= self.weekly):
            grain = self.grain if state.day >= self.exact else 1
            deadline = (duty.start + WEEK_MINUTES - self.weekly) // grain * grain
        worked = state.worked + duty.paid if rules.max_weekly_hours else 0
        days, kind = max(state.run, 0) + 1, self.kind_at.get(duty.start + duty.ahead, "")
        alike, most = state.kind_run * (kind == state.kind) + 1, rules.max_days_of_kind.get(kind)
        if not anyway and (
            end > deadline
            or worked > self.most_paid
            or days > (rules.max_days_on or days)
            or ((state.kind, "off", kind) if state.run < 0 else (state.kind, kind)) in self.banned
            or (kind != state.kind and self.kind_too_short(state))
            or (most and alike > most)
        ):
            return None
        alike = min(alike, most or rules.min_days_of_kind.get(kind, 0))
        days = min(days, rules.max_days_on or self.least_on)
        return self._next(State(state.day, days, kind, alike, worked, deadline, end))

    def kind_too_short(self, state: State) -> bool:
        return state.run >= 0 and state.kind_run < self.rules.min_days_of_kind.get(state.kind, 0)

    def _next(self, state: State) -> State:
        day, ended = (state.day + 1) % self.days, state.ended - DAY_MINUTES
        deadline, first = state.deadline - DAY_MINUTES, self.first_start[day]
        if state.deadline == _RESTED or first - ended >= self.weekly:
            deadline, ended = _RESTED, max(ended, first - self.rest)
        elif deadline < first:  # nothing more can be worked before a weekly rest
            deadline = -1
        worked = max(state.worked if day else 0, self.harmless[day], 0)
        run = state.run if self.counts_runs else 0
        return State(day, run, state.kind, state.kind_run, worked, deadline, ended)
