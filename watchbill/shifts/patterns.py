"""Chooses `max_distinct` patterns. A pattern is a time of day and a length.

Among few options the MIP does it exactly. Among many it would take minutes, so a search swaps one
pattern at a time, judged by the linear relaxation and bounded by a count of solves.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from watchbill.errors import WatchbillError
from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.anneal import Goal, anneal
from watchbill.shifts.menu import Menu, copies_of, limits_of, reachable, restrict, to_schedule
from watchbill.shifts.mip import Effort, Relaxed, ShiftProgram, dear
from watchbill.week import Floats, Ints

Chosen = frozenset[int]

_FEW_OPTIONS, _NODES = 100, 600
_ALIKE = 3  # patterns tried in place of each: a judgement
SOLVES = 120  # about the time of the rest of a plan
_FEW_PEOPLE = 250  # shifts in the week; with more, rounding to whole people hardly matters
_SOLVES_A_TRIAL, _TRIAL_MOVES = 16, 120_000
_HEAT = (0.04, 0.004)  # of a shift's cost


def useful_options(menu: Menu, need: Ints) -> int:
    return sum(
        bool(need.take(np.add.outer(copies_of(menu, option), np.arange(span)), mode="wrap").any())
        for option, span in enumerate(menu.length)
    )


def is_few(menu: Menu, need: Ints) -> bool:
    return useful_options(menu, need) <= _FEW_OPTIONS


def choose_pattern(
    menu: Menu,
    rules: ShiftRules,
    need: Ints,
    loss: Floats | None = None,
    penalty: float | None = None,
    solves: int = SOLVES,
) -> tuple[Menu, float]:
    """The options of the best patterns found, and a bound on the objective."""
    effort, limits = Effort(_NODES, rules.time_limit.total_seconds()), limits_of(rules)
    if loss is None and is_few(menu, need):
        exact = ShiftProgram(menu, limits, need, penalty=penalty).solve(effort, relaxed=True)
        if not len(exact.patterns):
            raise WatchbillError("The solver found no pattern of shifts in time. Raise time_limit.")
        return _only(menu, frozenset(exact.patterns.tolist())), exact.bound

    free, penalty = limits._replace(distinct=np.inf), penalty or dear(menu)
    solve = ShiftProgram(menu, free, need, loss=loss, penalty=penalty).by_patterns(effort)
    search, every = _Swaps(menu, len(need), solve), frozenset(menu.pattern.tolist())
    bound = search.relaxed(every).objective
    ranked = search.best_relaxed(search.thinned(every, int(limits.distinct)), solves)
    if search.relaxed(ranked[0]).staff.sum() >= _FEW_PEOPLE:
        return _only(menu, ranked[0]), bound

    # The relaxation shares one relief among many breaks, which whole people cannot.
    table = np.zeros((len(need), 1)) if loss is None else loss
    goal = Goal(need, min(penalty, float(menu.cost.mean())), table)

    def whole(own: Chosen) -> float:
        return _annealed(search.relaxed(own).people(), menu, own, rules, goal, penalty)

    return _only(menu, min(ranked[: solves // _SOLVES_A_TRIAL], key=whole)), bound


def complete_pattern(
    menu: Menu, rules: ShiftRules, kept: set[int], need: Ints, loss: Floats | None
) -> Menu:
    """As many of the `kept` patterns as `max_distinct` allows, and the best others to fill it.

    Where they would leave part of the day uncovered, all are chosen anew.
    """
    limits, every = limits_of(rules), set(menu.pattern.tolist())
    found, most = menu, min(limits.distinct, len(every))
    if len(kept) > most:
        found = choose_pattern(_only(menu, frozenset(kept)), rules, need, loss)[0]
    elif kept:
        free, chosen = limits._replace(distinct=np.inf), frozenset(kept)
        program = ShiftProgram(menu, free, need, loss=loss, penalty=dear(menu))
        solve = program.by_patterns(Effort(1, rules.time_limit.total_seconds()))
        while len(chosen) < most:
            more = (chosen | {other} for other in sorted(every - chosen))
            chosen = min(more, key=lambda own: round(solve(own).objective, 4))
        found = _only(menu, chosen)
    lost = reachable(menu, len(need)) & ~reachable(found, len(need)) & (need > 0)
    if len(every) > most and (not kept or lost.any()):
        return choose_pattern(menu, rules, need, loss)[0]
    return found


class RelaxedPatterns:
    """What a week costs in fractions of people, with all the menu's patterns and with fewer."""

    def __init__(self, menu: Menu, rules: ShiftRules, need: Ints, loss: Floats | None) -> None:
        limits = limits_of(rules)._replace(distinct=np.inf)
        program = ShiftProgram(menu, limits, need, loss=loss, penalty=dear(menu))
        solve = program.by_patterns(Effort(1, rules.time_limit.total_seconds()))
        self._search, self._every = _Swaps(menu, len(need), solve), frozenset(menu.pattern.tolist())
        self.objective = self._search.relaxed(self._every).objective  # cost plus loss

    def fewest_within(self, objective: float, least: int) -> int:
        """How few patterns keep to this objective, as the least used are dropped one by one."""
        chosen = self._every
        while len(chosen) > least:
            fewer = self._search.thinned(chosen, len(chosen) - 1)
            if self._search.relaxed(fewer).objective > objective:
                break
            chosen = fewer
        return max(len(chosen), least)


def _only(menu: Menu, chosen: Chosen) -> Menu:
    return restrict(menu, np.isin(menu.pattern, list(chosen)))


class _Swaps:
    def __init__(self, menu: Menu, slots: int, solve: Callable[[Chosen], Relaxed]) -> None:
        self._solve, self._day = solve, slots // 7
        self._solved: dict[Chosen, Relaxed] = {}
        spans = zip((menu.starts[:, 0] % self._day).tolist(), menu.length.tolist(), strict=True)
        self._spans = dict(zip(menu.pattern.tolist(), spans, strict=True))

    def relaxed(self, chosen: Chosen) -> Relaxed:
        if chosen not in self._solved:
            self._solved[chosen] = self._solve(chosen)
        return self._solved[chosen]

    def thinned(self, chosen: Chosen, most: int) -> Chosen:
        """Drops the least used. As one of them may be the night's only cover, a few are tried."""
        while (excess := len(chosen) - most) > 0:
            order = self._by_staff(chosen)
            unused = int(np.count_nonzero(self.relaxed(chosen).staff[order] < 1e-6))
            count = min(excess, max(unused, excess // 4, 1))
            tries = range(1 if unused else min(3, len(order) - count + 1))
            chosen = min((chosen - set(order[at : at + count]) for at in tries), key=self._value)
        return chosen

    def best_relaxed(self, start: Chosen, solves: int) -> list[Chosen]:
        """All that were tried, the best first. From each dead end, half the best are drawn anew."""
        random, chosen, stop = np.random.default_rng(0), start, len(self._solved) + solves
        best = start
        for _ in range(solves):
            if len(self._solved) >= stop:
                break
            better = (own for own in self._near(chosen) if self._value(own) < self._value(chosen))
            if found := next(better, None):
                chosen, best = found, min(best, found, key=self._value)
                continue
            kept = random.choice(sorted(best), len(best) // 2, replace=False).tolist()
            others = sorted(self._spans.keys() - set(kept))
            chosen = frozenset(kept + random.choice(others, len(best) - len(kept), False).tolist())
        return sorted((own for own in self._solved if len(own) == len(start)), key=self._value)

    def _value(self, chosen: Chosen) -> float:
        return round(self.relaxed(chosen).objective, 4)

    def _by_staff(self, chosen: Chosen) -> list[int]:
        staff = self.relaxed(chosen).staff.round(6).tolist()
        return sorted(sorted(chosen), key=staff.__getitem__)

    def _near(self, chosen: Chosen) -> Iterator[Chosen]:
        """With one pattern swapped: for the most wanted, and for those most like it. Then all."""
        others, order = sorted(self._spans.keys() - chosen), self._by_staff(chosen)
        wanted = max(others, key=self.relaxed(chosen).gain.round(6).tolist().__getitem__)
        swaps = [[wanted, *sorted(others, key=partial(self._apart, own))[:_ALIKE]] for own in order]
        for news in zip(*swaps, strict=True):
            yield from (chosen - {own} | {new} for own, new in zip(order, news, strict=True))
        # Shifts that relieve each other can only move together.
        named = {span: pattern for pattern, span in self._spans.items()}
        for step in sorted({self._apart(order[0], other) // 2 for other in others} - {0})[:2]:
            for by in (step, -step):
                spans = [
                    ((start + by) % self._day, n)
                    for start, n in map(self._spans.__getitem__, order)
                ]
                if all(span in named for span in spans):
                    yield frozenset(named[span] for span in spans)

    def _apart(self, one: int, other: int) -> int:
        (start, length), (its_start, its_length) = self._spans[one], self._spans[other]
        later = (its_start - start + self._day // 2) % self._day - self._day // 2
        return abs(later) + abs(later + its_length - length)


def _annealed(
    people: Ints, menu: Menu, chosen: Chosen, rules: ShiftRules, goal: Goal, penalty: float
) -> float:
    """The objective that a short search for whole people reaches."""
    own, start = _only(menu, chosen), people.copy()
    start[:, 0] = np.searchsorted(np.flatnonzero(np.isin(menu.pattern, list(chosen))), people[:, 0])
    hot, cold = (share * float(own.cost.mean()) for share in _HEAT)
    best, _ = anneal(start, own, limits_of(rules), goal, (hot, cold), _TRIAL_MOVES)
    found = to_schedule(best, own, rules)
    lost = goal.loss[np.arange(len(goal.loss)), found.on_duty.clip(max=goal.loss.shape[1] - 1)]
    return found.cost + lost.sum() + penalty * (goal.required - found.on_duty).clip(0).sum()
