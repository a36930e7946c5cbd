"""Chooses `max_distinct` patterns. A pattern is a time of day and a length.

Among few options the MIP does it exactly. Among many it would take minutes, so a search swaps one
pattern at a time, judged by the linear relaxation and bounded by a count of solves.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from watchbill.errors import WatchbillError
from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.anneal import Goal, anneal, total_loss
from watchbill.shifts.menu import Menu, limits_of, reachable, restrict, slots_of, to_schedule
from watchbill.shifts.mip import Effort, Relaxed, ShiftProgram, steep_penalty
from watchbill.shifts.schedule import people_short
from watchbill.week import Floats, Ints

Chosen = frozenset[int]  # a set of patterns, by their numbers in the menu

_FEW_OPTIONS, _NODES = 100, 600
_ALIKE = 3  # patterns tried in place of each: a judgement
SOLVES = 120  # about the time of the rest of a plan
_FEW_PEOPLE = 250  # shifts in the week; with more, rounding to whole people hardly matters
_SOLVES_A_TRIAL, _TRIAL_MOVES = 16, 120_000
_HEAT = (0.04, 0.004)  # of a shift's cost


def useful_options(menu: Menu, need: Ints) -> int:
    """How many of the menu's options include a slot in which somebody is needed."""
    options = range(len(menu.length))
    return sum(bool(need.take(slots_of(menu, option), mode="wrap").any()) for option in options)


def has_few_options(menu: Menu, need: Ints) -> bool:
    """Whether the useful options are few enough for the MIP to choose patterns exactly."""
    return useful_options(menu, need) <= _FEW_OPTIONS


def choose_pattern(
    menu: Menu,
    rules: ShiftRules,
    need: Ints,
    loss: Floats | None = None,
    penalty: float | None = None,
    solves: int = SOLVES,
) -> tuple[Menu, float]:
    """The menu cut to the best `max_distinct` patterns found, and a lower bound on cost plus loss.

    `loss` is by [slot, on duty] and `penalty` for a person missing from a slot, both in hours.
    The search ends after about `solves` linear programs.
    """
    effort, limits = Effort(_NODES, rules.time_limit.total_seconds()), limits_of(rules)
    if loss is None and has_few_options(menu, need):
        exact = ShiftProgram(menu, limits, need, penalty=penalty).solve(effort, relaxed=True)
        if not len(exact.patterns):
            raise WatchbillError("The solver found no pattern of shifts in time. Raise time_limit.")
        return _with_patterns(menu, frozenset(exact.patterns.tolist())), exact.bound

    penalty = penalty or steep_penalty(menu)
    program = ShiftProgram(menu, limits._replace(distinct=np.inf), need, loss=loss, penalty=penalty)
    search = _PatternSearch(menu, len(need), program.by_patterns(effort))
    every = frozenset(menu.pattern.tolist())
    bound = search.relaxed(every).objective
    ranked = search.ranked_by_swaps(search.thinned(every, int(limits.distinct)), solves)
    if search.relaxed(ranked[0]).staff.sum() >= _FEW_PEOPLE:
        return _with_patterns(menu, ranked[0]), bound

    # With few people, judge the best sets again in whole people: the relaxation shares one relief
    # among many breaks, which they cannot.
    table = np.zeros((len(need), 1)) if loss is None else loss
    goal = Goal(need, min(penalty, float(menu.cost.mean())), table)

    def with_whole_people(chosen: Chosen) -> float:
        people = search.relaxed(chosen).people()
        return _annealed_objective(people, menu, chosen, rules, goal, penalty)

    best = min(ranked[: solves // _SOLVES_A_TRIAL], key=with_whole_people)
    return _with_patterns(menu, best), bound


def complete_pattern(
    menu: Menu, rules: ShiftRules, kept: set[int], need: Ints, loss: Floats | None
) -> Menu:
    """The menu cut to `max_distinct` patterns: the best of those `kept`, then the best others.

    If that leaves a slot with `need` out of reach, or none are kept, all are chosen anew.
    """
    every = set(menu.pattern.tolist())
    most = min(limits_of(rules).distinct, len(every))
    narrowed = menu
    if len(kept) > most:
        narrowed, _ = choose_pattern(_with_patterns(menu, frozenset(kept)), rules, need, loss)
    elif kept:
        solve = _relaxed_solver(menu, rules, need, loss)
        chosen = frozenset(kept)
        while len(chosen) < most:
            with_one_more = (chosen | {other} for other in sorted(every - chosen))
            chosen = min(with_one_more, key=lambda patterns: round(solve(patterns).objective, 4))
        narrowed = _with_patterns(menu, chosen)
    lost_slots = reachable(menu, len(need)) & ~reachable(narrowed, len(need)) & (need > 0)
    if len(every) > most and (not kept or lost_slots.any()):
        narrowed, _ = choose_pattern(menu, rules, need, loss)
    return narrowed


class RelaxedPatterns:
    """What a week costs in fractions of people, with all the menu's patterns and with fewer."""

    def __init__(self, menu: Menu, rules: ShiftRules, need: Ints, loss: Floats | None) -> None:
        self._search = _PatternSearch(menu, len(need), _relaxed_solver(menu, rules, need, loss))
        self._every = frozenset(menu.pattern.tolist())
        self.objective = self._search.relaxed(self._every).objective  # cost plus loss

    def fewest_within(self, objective: float, least: int) -> int:
        """The fewest patterns, `least` or more, whose cost plus loss is at most `objective`.

        The least used are dropped one by one.
        """
        chosen = self._every
        while len(chosen) > least:
            fewer = self._search.thinned(chosen, len(chosen) - 1)
            if self._search.relaxed(fewer).objective > objective:
                break
            chosen = fewer
        return max(len(chosen), least)


def _relaxed_solver(
    menu: Menu, rules: ShiftRules, need: Ints, loss: Floats | None
) -> Callable[[Chosen], Relaxed]:
    """A function that covers `need` in fractions of people, with any number of given patterns."""
    limits = limits_of(rules)._replace(distinct=np.inf)
    program = ShiftProgram(menu, limits, need, loss=loss, penalty=steep_penalty(menu))
    return program.by_patterns(Effort(1, rules.time_limit.total_seconds()))


def _with_patterns(menu: Menu, chosen: Chosen) -> Menu:
    return restrict(menu, np.isin(menu.pattern, list(chosen)))


class _PatternSearch:
    """A local search among sets of patterns, each judged once by the linear relaxation `solve`."""

    def __init__(self, menu: Menu, slots: int, solve: Callable[[Chosen], Relaxed]) -> None:
        self._solve = solve
        self._day_slots = slots // 7
        self._solved: dict[Chosen, Relaxed] = {}
        times_of_day = (menu.starts[:, 0] % self._day_slots).tolist()
        spans = zip(times_of_day, menu.length.tolist(), strict=True)
        self._spans = dict(zip(menu.pattern.tolist(), spans, strict=True))  # start and length

    def relaxed(self, chosen: Chosen) -> Relaxed:
        """The solution in fractions of people with just these patterns, solved only once."""
        if chosen not in self._solved:
            self._solved[chosen] = self._solve(chosen)
        return self._solved[chosen]

    def thinned(self, chosen: Chosen, most: int) -> Chosen:
        """Drop the least used patterns, a batch at a time, until `most` are left.

        One of them may be the night's only cover, so up to three batches are tried each time.
        """
        while (excess := len(chosen) - most) > 0:
            order = self._least_used_first(chosen)
            unused = int(np.count_nonzero(self.relaxed(chosen).staff[order] < 1e-6))
            # A batch is all the unused patterns, or a quarter of the excess if that is more.
            count = min(excess, max(unused, excess // 4, 1))
            tries = 1 if unused else min(3, len(order) - count + 1)
            batches = [set(order[first : first + count]) for first in range(tries)]
            chosen = min((chosen - batch for batch in batches), key=self._objective)
        return chosen

    def ranked_by_swaps(self, start: Chosen, solves: int) -> list[Chosen]:
        """Improve on `start` for about `solves` solves. Gives all sets of its size, best first.

        Each step takes the first neighbour that is better. From a dead end, the search begins again
        from the best set, with half of its patterns drawn anew.
        """
        random = np.random.default_rng(0)
        max_solved = len(self._solved) + solves
        chosen = best = start
        for _ in range(solves):
            if len(self._solved) >= max_solved:
                break
            if better := self._better_neighbour(chosen):
                chosen = better
                best = min(best, better, key=self._objective)
                continue
            half = random.choice(sorted(best), len(best) // 2, replace=False).tolist()
            others = sorted(self._spans.keys() - set(half))
            drawn = random.choice(others, len(best) - len(half), replace=False).tolist()
            chosen = frozenset(half + drawn)
        tried = [patterns for patterns in self._solved if len(patterns) == len(start)]
        return sorted(tried, key=self._objective)

    def _objective(self, chosen: Chosen) -> float:
        """Relaxed cost plus loss, rounded so that the solver's noise breaks no tie."""
        return round(self.relaxed(chosen).objective, 4)

    def _least_used_first(self, chosen: Chosen) -> list[int]:
        staff = self.relaxed(chosen).staff.round(6).tolist()
        return sorted(chosen, key=lambda pattern: (staff[pattern], pattern))

    def _better_neighbour(self, chosen: Chosen) -> Chosen | None:
        for neighbour in self._neighbours(chosen):
            if self._objective(neighbour) < self._objective(chosen):
                return neighbour
        return None

    def _neighbours(self, chosen: Chosen) -> Iterator[Chosen]:
        """Sets of patterns near `chosen`, the most promising first.

        One pattern is swapped for the outsider that would save most, then for the outsiders most
        like it. Last, all are moved earlier or later together.
        """
        others = sorted(self._spans.keys() - chosen)
        order = self._least_used_first(chosen)
        gains = self.relaxed(chosen).gain.round(6).tolist()
        most_wanted = max(others, key=gains.__getitem__)
        replacements = [
            [most_wanted, *sorted(others, key=partial(self._distance, pattern))[:_ALIKE]]
            for pattern in order
        ]
        for one_for_each in zip(*replacements, strict=True):
            for old, new in zip(order, one_for_each, strict=True):
                yield chosen - {old} | {new}
        # Shifts that relieve each other can only move together.
        pattern_of = {span: pattern for pattern, span in self._spans.items()}
        spans = [self._spans[pattern] for pattern in order]
        # Half a distance is the slots that a pattern of the same length has moved by.
        steps = sorted({self._distance(order[0], other) // 2 for other in others} - {0})
        for step in steps[:2]:
            for later in (step, -step):
                moved = [((start + later) % self._day_slots, length) for start, length in spans]
                if all(span in pattern_of for span in moved):
                    yield frozenset(pattern_of[span] for span in moved)

    def _distance(self, one: int, other: int) -> int:
        """Slots between two patterns' starts, round the clock, plus those between their ends."""
        start, length = self._spans[one]
        other_start, other_length = self._spans[other]
        half_day = self._day_slots // 2
        later = (other_start - start + half_day) % self._day_slots - half_day
        return abs(later) + abs(later + other_length - length)


def _annealed_objective(
    people: Ints, menu: Menu, chosen: Chosen, rules: ShiftRules, goal: Goal, penalty: float
) -> float:
    """Cost + loss + `penalty` * shortfall, after a short search from `people` within `chosen`."""
    is_chosen = np.isin(menu.pattern, list(chosen))
    narrowed, start = restrict(menu, is_chosen), people.copy()
    start[:, 0] = np.searchsorted(np.flatnonzero(is_chosen), people[:, 0])  # options, renumbered
    hot, cold = (share * float(narrowed.cost.mean()) for share in _HEAT)
    best, _ = anneal(start, narrowed, limits_of(rules), goal, (hot, cold), _TRIAL_MOVES)
    schedule = to_schedule(best, narrowed, rules)
    loss = total_loss(goal.loss, schedule.on_duty)
    return schedule.cost + loss + penalty * people_short(goal.required, schedule)
