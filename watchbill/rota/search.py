"""Finds a rota: frees some people, mixes lines for them, and narrows each mix to one line.

It ends on work done, so the same problem gives the same rota.
"""

import time
from dataclasses import dataclass
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from watchbill.errors import WatchbillError
from watchbill.rota.best_line import WIDEST, best_line, desk_for
from watchbill.rota.mix import Mix, admit, commit, mix_of, rebalance, set_prices
from watchbill.rota.problem import Problem, guide_for
from watchbill.week import Floats, Ints


class _Style(NamedTuple):
    """How a dive narrows the mixes. None is best on every problem."""

    pull: float
    step: float  # of the multipliers while it narrows; full steps can make them swing
    loyalty: float  # at the end
    commits: bool


# All chosen on problems in which a missing person costs about 100, and a wish about 1.
_STYLES = (
    _Style(1.5, 0.1, 3.0, False),
    _Style(2.0, 0.1, 0.5, True),
    _Style(8.0, 0.3, 30.0, False),
    _Style(8.0, 0.7, 0.5, True),
)
_WIDTH, _ALIKE = 64, 8
_UPDATES = 6  # of the prices in a sweep; more on a large problem
_SWEEPS = 120  # of a dive, where the effort allows
_FEW = 12  # people, on average, who are freed together
_IDLE_ROUNDS = 16
_CALL_EFFORT = 150_000  # of entering a kernel, by timing
_GRACE_S = 2  # to polish in, after the safety stop
_WHOLE = 0.999
_STRAYING = 1000.0


@dataclass(frozen=True)
class Assignment:
    lines: Ints  # [person, day]: the option
    costs: Floats  # [person], cover aside
    total: float
    worth: Floats  # [day, option]: what one more person is worth


def solve(
    problem: Problem, effort: float, until: float = np.inf, start: Ints | None = None
) -> Assignment:
    """A core does about 1.5e9 of `effort` a second. `until` is a safety stop, by time.monotonic."""
    search = _Search(problem, effort, until)
    best, everyone = search.alone(start), np.arange(len(problem.cost))
    a_sweep, began = search.spent, time.monotonic()
    best, idle = search.polished(best, everyone), 0
    # A dive that the safety stop cuts short is worth little, so a slow machine gets a shorter one.
    pace = (search.spent - a_sweep) / max(time.monotonic() - began, 1e-9)
    left = min(effort, 0.8 * pace * (until - time.monotonic()))
    sweeps = int(np.clip(0.8 * left / a_sweep, 4, _SWEEPS))
    # Where cover must be exact, a hard pull makes the prices swing.
    is_exact = problem.options.over.max() > problem.options.under.max()
    styles = _STYLES[:2] if is_exact else _STYLES[2:] + _STYLES[:2]
    for style in cycle(styles):
        found = search.dive(best, everyone, sweeps, style)
        best, idle = (found, 0) if found.total < best.total - 1e-6 else (best, idle + 1)
        for other in islice(cycle(styles), len(everyone) // 4 * (len(everyone) > _FEW)):
            if search.is_over:
                break
            found = search.dive(best, search.some(best), _SWEEPS // 3, other)
            idle *= found.total > best.total - 1e-6
            best = found if found.total <= best.total else best
        if search.is_over or idle >= _IDLE_ROUNDS:
            break
    return best


def polish(problem: Problem, found: Assignment) -> Assignment:
    return _Search(problem, np.inf, np.inf).polished(found, np.arange(len(problem.cost)))


class _Search:
    def __init__(self, problem: Problem, effort: float, until: float) -> None:
        self._problem, self._guide = problem, guide_for(problem)
        self._desk, self._random = desk_for(problem, self._guide), np.random.default_rng(0)
        self._days = np.arange(problem.cost.shape[1])
        self._effort, self._until = effort, until

    @property
    def spent(self) -> int:
        return int(self._desk.effort[0])

    @property
    def is_over(self) -> bool:
        return self.spent >= self._effort or time.monotonic() >= self._until

    def alone(self, start: Ints | None) -> Assignment:
        """Each person's best line, whatever the others do, or the lawful one nearest `start`."""
        people, days, _ = self._problem.cost.shape
        lines, costs = np.zeros((people, days), np.int64), np.zeros(people)
        for person in range(people):
            self._desk.price[:] = self._problem.cost[person]
            if start is not None:
                self._desk.price[:] += _STRAYING
                self._desk.price[self._days, start[person]] -= _STRAYING
            # Each try that fails makes the kinds that ran out dearer.
            tries = (self._line(person, np.inf, width) for width in (_WIDTH, *[WIDEST] * 40))
            costs[person] = next((cost for cost in tries if cost < np.inf), np.inf)
            lines[person] = self._desk.line
            if costs[person] == np.inf:
                raise WatchbillError(f"No line was found that person {person + 1} may work.")
        return self._found(lines, costs, np.zeros(self._desk.price.shape))

    def polished(self, start: Assignment, people: Ints) -> Assignment:
        """Until none of them can do better while the others stay as they are."""
        options, days = self._problem.options, self._days
        lines, costs, cover = (
            start.lines.copy(),
            start.costs.copy(),
            self._problem.cover(start.lines),
        )
        unmoved = 0
        for person in np.tile(people, 4):
            cover[days, lines[person]] -= 1
            margin = np.where(cover < options.wanted, -options.under, options.over)
            self._desk.price[:] = self._problem.cost[person] + margin
            cost = self._line(person, costs[person] + margin[days, lines[person]].sum(), 2 * _WIDTH)
            if cost < np.inf:
                lines[person], costs[person], unmoved = self._desk.line, cost, 0
            cover[days, lines[person]] += 1
            if (unmoved := unmoved + 1) == len(people) or time.monotonic() > self._until + _GRACE_S:
                break
        return self._found(lines, costs, start.worth)

    def some(self, best: Assignment) -> Ints:
        """Those whose lines cost most are freed most often."""
        excess = best.costs - best.costs.min() + 1
        odds, people = 1 + excess / excess.mean(), len(best.costs)
        size = min(people, int(self._random.integers(_FEW // 2, 3 * _FEW // 2 + 1)))
        return self._random.choice(people, size, replace=False, p=odds / odds.sum())

    def dive(self, start: Assignment, people: Ints, sweeps: int, style: _Style) -> Assignment:
        mix = mix_of(self._problem, start.lines, start.costs, start.worth)
        allowed, left = self._problem.cost.copy(), sweeps - 2 * sweeps // 5
        for _ in range(sweeps - left):
            if not self.is_over:
                self._sweep(mix, people, allowed, style._replace(step=1.0, loyalty=0.0))
        worth = mix.settled.copy()
        for loyalty in np.geomspace(0.1, style.loyalty, left):
            left -= 1
            if self.is_over or (
                style.commits and not self._commit(mix, people, allowed, left, style)
            ):
                break
            self._sweep(mix, people, allowed, style._replace(loyalty=float(loyalty)))
        chosen = np.arange(len(mix.weight)), mix.weight.argmax(axis=1)
        return self.polished(self._found(mix.lines[chosen], mix.cost[chosen], worth), people)

    def _sweep(self, mix: Mix, people: Ints, allowed: Floats, style: _Style) -> None:
        """Offers each person a new line."""
        options, desk, people = self._problem.options, self._desk, self._random.permutation(people)
        for part in np.array_split(people, min(max(_UPDATES, len(people) // 12), len(people))):
            for person in part:
                to_beat = set_prices(mix, allowed, person, style.loyalty, desk.price)
                if (cost := self._line(person, to_beat, _WIDTH)) < np.inf:
                    admit(options, mix, person, desk.line, cost, style.pull)
            rebalance(options, mix, desk, people, style.pull, style.loyalty, style.step)

    def _commit(
        self, mix: Mix, people: Ints, allowed: Floats, steps_left: int, style: _Style
    ) -> bool:
        """Settles the days that are most nearly settled. False if every one already is."""
        top = mix.lines[people, mix.weight[people].argmax(axis=1)]
        share = mix.share[people[:, None], self._days, top]
        if share.min() > _WHOLE:
            return False
        open_days = share[share < 0.95]
        least = np.quantile(open_days, 1 - 1 / (steps_left / 2 + 1)) if len(open_days) else 0
        settle = (share >= least) & (share <= _WHOLE)
        for n in np.flatnonzero(settle.any(axis=1)):
            commit(self._problem.options, mix, allowed, people[n], settle[n], style.pull)
        return True

    def _line(self, person: int, to_beat: float, width: int) -> float:
        """Its own cost, without the prices of cover."""
        problem, desk, alike = self._problem, self._desk, _ALIKE * width // _WIDTH
        desk.effort[0] += _CALL_EFFORT
        beyond = best_line(problem, self._guide, desk, person, width, alike, to_beat - 1e-3)
        return beyond + problem.cost[person, self._days, desk.line].sum()

    def _found(self, lines: Ints, costs: Floats, worth: Floats) -> Assignment:
        return Assignment(lines, costs, float(costs.sum()) + self._problem.cover_cost(lines), worth)
