"""The shift and break program of Kolesar and others (1975), stated in PuLP and solved by HiGHS."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pulp
from scipy.optimize import isotonic_regression

from watchbill.errors import WatchbillError
from watchbill.highs import run_highs
from watchbill.shifts.menu import Limits, Menu, breaks_in, copies_of
from watchbill.week import Floats, Ints

LimitName = Literal["on_shift", "per_day", "hours", "distinct"]
_WHOLE = 1e-5
_WORTH_HAVING = 0.05  # paid hours saved by one more in a slot: a judgement, to bound the staff


class Effort(NamedTuple):
    nodes: int  # a count of work, so that the same input gives the same plan
    seconds: float


class Outcome(NamedTuple):
    people: Ints | None  # None if no whole-number solution was found
    bound: float  # on the objective
    patterns: Ints  # those in use, even where `people` is None


class Relaxed(NamedTuple):
    objective: float
    staff: Floats  # by pattern
    gain: Floats  # by pattern: what one more person on each of its options would save
    people: Callable[[], Ints]  # rounded


class ShiftProgram:
    """Least cost that covers `required`.

    Under limits, a missing person costs `penalty`, by default more than any shift, so there is
    always a solution. With `least`, that limit is minimised in place of the cost, and cover is
    strict. `loss` is a further cost by slot and number on duty, of which the program sees the
    convex part.
    """

    def __init__(
        self,
        menu: Menu,
        limits: Limits,
        required: Ints,
        least: LimitName | None = None,
        loss: Floats | None = None,
        penalty: float | None = None,
    ) -> None:
        self._menu, self._required = menu, required
        self._problem = pulp.LpProblem("shifts", pulp.LpMinimize)
        self._count = 0
        self._staff = [self._variable() for _ in menu.length]
        self._breaks: dict[tuple[int, int], list[Any]] = {}
        self._missing: dict[int, Any] = {}
        self._used: dict[int, Any] = {}
        slots = len(required)
        on_shift: list[list[Any]] = [[] for _ in range(slots)]
        away: list[list[Any]] = [[] for _ in range(slots)]
        per_day: list[list[Any]] = [[] for _ in range(7)]
        costs = list(zip(self._staff, menu.cost.tolist(), strict=True))
        for option, staff in enumerate(self._staff):
            for start in copies_of(menu, option):
                per_day[start * 7 // slots].append(staff)
                for t in range(start, start + menu.length[option]):
                    on_shift[t % slots].append(staff)
            for k in breaks_in(menu, option):
                costs += self._add_break(option, k, away)

        elastic = least is None and (min(limits) < np.inf or penalty is not None)
        self._useful = required.copy()
        self._fixed_loss = 0.0
        for t in range(slots):
            if not on_shift[t] or (loss is None and not required[t]):
                self._fixed_loss += 0 if loss is None else loss[t, 0]
                continue
            on_duty = pulp.lpSum(on_shift[t]) - pulp.lpSum(away[t])
            if loss is not None:
                steps = self._add_loss(t, loss[t, required[t] :])
                costs += steps
                on_duty -= pulp.lpSum(extra for extra, _ in steps)
            if elastic:
                self._missing[t] = self._variable()
                costs.append((self._missing[t], penalty or dear(menu)))
            self._problem += on_duty + self._missing.get(t, 0) >= int(required[t])

        caps: dict[str, Any] = {k: v for k, v in limits._asdict().items() if v < np.inf}
        if least:
            caps[least] = self._variable(whole=least != "hours")
        for name, cap in caps.items():
            if name == "hours":
                self._problem += pulp.lpDot(self._staff, menu.hours.tolist()) <= cap
            elif name == "distinct":
                self._problem += pulp.lpSum(self._add_patterns()) <= cap
            else:
                for people in filter(None, on_shift if name == "on_shift" else per_day):
                    self._problem += pulp.lpSum(people) <= cap
        terms = [(caps[least], 1.0)] if least else costs
        self._problem.setObjective(pulp.lpSum(float(cost) * variable for variable, cost in terms))

    @property
    def break_choices(self) -> int:
        return sum(map(len, self._breaks.values()))

    def solve(self, effort: Effort, start: Ints | None = None, relaxed: bool = False) -> Outcome:
        """Solve within the effort, from a known solution if there is one.

        `relaxed` allows fractions of people, and rounds them to a start for the local search.
        """
        highs = self._built(effort)
        staff = self._at(self._staff)
        breaks = self._at([v for choices in self._breaks.values() for v in choices])
        loose = np.concatenate([breaks, self._at(list(self._missing.values()))])
        # Once staff are whole, one-slot breaks come out whole by themselves (Kolesar's theorem).
        _set_whole(highs, np.concatenate([loose, staff]) if relaxed else loose, False)
        if start is not None:
            values = self._values_of(start)
            highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
        found = _run(highs)
        info = highs.getInfo()
        if relaxed and not self._used:
            solved = highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
            bound = info.objective_function_value + self._fixed_loss if solved else -np.inf
        else:
            bound = info.mip_dual_bound + self._fixed_loss
        if found is None:
            return Outcome(None, bound, np.zeros(0, np.int64))
        patterns = np.unique(self._menu.pattern[found[staff] > _WHOLE])
        if relaxed:
            return Outcome(self._people_of(found), bound, patterns)
        if not _whole(found[breaks]):
            _set_whole(highs, breaks, True)
            fixed = found[staff].round()
            highs.changeColsBounds(len(staff), staff, fixed, fixed)
            found = _run(highs)
            if found is None:  # longer breaks can need more staff than their relaxation
                highs.changeColsBounds(len(staff), staff, fixed * 0, fixed + np.inf)
                found = _run(highs)
        if found is None or not _whole(found[staff]) or not _whole(found[breaks]):
            return Outcome(None, bound, patterns)
        return Outcome(self._people_of(found.round()), bound, patterns)

    def by_patterns(self, effort: Effort) -> Callable[[Iterable[int]], Relaxed]:
        """Solves with fractions of people and only some patterns, each time from the last basis."""
        highs, pattern, staff = self._built(effort), self._menu.pattern, self._at(self._staff)
        _set_whole(highs, np.arange(len(self._columns), dtype=np.int32), False)

        def solve(patterns: Iterable[int]) -> Relaxed:
            most = np.where(np.isin(pattern, list(patterns)), np.inf, 0)
            highs.changeColsBounds(len(staff), staff, np.zeros(len(staff)), most)
            highs.setOptionValue("time_limit", highs.getRunTime() + effort.seconds)
            if (found := _run(highs)) is None:
                raise WatchbillError("The solver found no shifts in time. Raise time_limit.")
            gains = -np.array(highs.getSolution().col_dual)[staff].clip(max=0)
            return Relaxed(
                highs.getInfo().objective_function_value + self._fixed_loss,
                np.bincount(pattern, found[staff]).astype(float),
                np.bincount(pattern, gains).astype(float),
                partial(self._people_of, found),
            )

        return solve

    def _built(self, effort: Effort) -> Any:
        solver = pulp.HiGHS(
            msg=False, gapRel=0, timeLimit=effort.seconds, mip_max_nodes=effort.nodes, threads=1
        )
        if hasattr(solver, "createAndConfigureSolver"):  # a separate step before PuLP 4
            solver.createAndConfigureSolver(self._problem)
        # HiGHS is run by hand: PuLP 3 has no warm start, and reports a stopped run as optimal.
        solver.buildSolverModel(self._problem)
        self._columns = {v.name: n for n, v in enumerate(self._problem.variables())}
        return self._problem.solverModel

    def _variable(self, whole: bool = True, most: float | None = None) -> Any:
        self._count += 1
        kind = pulp.LpInteger if whole else pulp.LpContinuous
        return self._problem.add_variable(f"v{self._count:07}", 0, most, kind)

    def _add_break(self, option: int, k: int, away: list[list[Any]]) -> list[tuple[Any, float]]:
        menu = self._menu
        first, last = menu.earliest[option, k], menu.latest[option, k]
        choices = self._breaks[option, k] = [self._variable() for _ in range(first, last + 1)]
        self._problem += pulp.lpSum(choices) == self._staff[option]
        for offset, taking in enumerate(choices, first):
            for start in copies_of(menu, option):
                for t in range(start + offset, start + offset + menu.break_length[option, k]):
                    away[t % len(away)].append(taking)
            if k:  # where windows overlap, only those back from the last break can start this one
                back = offset - menu.break_length[option, k - 1] - menu.earliest[option, k - 1] + 1
                if back < len(earlier := self._breaks[option, k - 1]):
                    begun = pulp.lpSum(choices[: offset - first + 1])
                    self._problem += begun <= pulp.lpSum(earlier[: max(0, back)])
        refunds = zip(choices, menu.refund[option, k].tolist(), strict=False)
        return [(taking, -refund) for taking, refund in refunds if refund]

    def _add_loss(self, t: int, loss: Floats) -> list[tuple[Any, float]]:
        """A variable for each stretch of the lower convex hull of `loss`, with its slope."""
        hull = isotonic_regression(np.diff(loss)).x if len(loss) > 1 else np.zeros(0)
        slopes, widths = np.unique(hull[hull < -1e-4], return_counts=True)
        self._fixed_loss += loss[0] + hull[hull >= -1e-4].clip(max=0).sum()
        self._useful[t] += np.count_nonzero(hull < -_WORTH_HAVING)
        pairs = zip(slopes.tolist(), widths.tolist(), strict=True)
        return [(self._variable(whole=False, most=width), slope) for slope, width in pairs]

    def _add_patterns(self) -> list[Any]:
        menu, slots = self._menu, len(self._required)
        self._used = {pattern: self._variable(most=1) for pattern in set(menu.pattern.tolist())}
        for option, staff in enumerate(self._staff):
            covered = np.add.outer(copies_of(menu, option), np.arange(menu.length[option])) % slots
            most = self._useful[covered].max() * (1 + len(breaks_in(menu, option)))
            self._problem += staff <= int(most) * self._used[menu.pattern[option]]
        return list(self._used.values())

    def _at(self, variables: list[Any]) -> np.ndarray:
        return np.array([self._columns[variable.name] for variable in variables], np.int32)

    def _values_of(self, people: Ints) -> Floats:
        menu, values = self._menu, np.zeros(len(self._columns))
        on_duty = np.zeros(len(self._required))
        totals: dict[str, float] = defaultdict(float)
        for option, *offsets in people.tolist():
            totals[self._staff[option].name] += 1
            working = np.ones(menu.length[option])
            for k in breaks_in(menu, option):
                totals[self._breaks[option, k][offsets[k] - menu.earliest[option, k]].name] += 1
                working[offsets[k] : offsets[k] + menu.break_length[option, k]] = 0
            for start in copies_of(menu, option):
                on_duty[(start + np.arange(len(working))) % len(on_duty)] += working
            if self._used:
                totals[self._used[menu.pattern[option]].name] = 1
        for t, missing in self._missing.items():
            totals[missing.name] = max(0, self._required[t] - on_duty[t])
        values[[self._columns[name] for name in totals]] = list(totals.values())
        return values

    def _people_of(self, values: Floats) -> Ints:
        menu = self._menu
        # Rounding the running total keeps fractional staff near their cover all through the week.
        staff = np.diff(values[self._at(self._staff)].clip(0).cumsum().round(), prepend=0)
        options = np.repeat(np.arange(len(staff)), staff.astype(np.int64))
        people = np.zeros((len(options), 1 + menu.earliest.shape[1]), np.int64)
        people[:, 0] = options
        for (option, k), choices in self._breaks.items():
            if count := int(staff[option]):
                # Pairing breaks in time order keeps each person's breaks apart.
                taken = values[self._at(choices)].clip(0).cumsum()
                choice = np.searchsorted(taken, (np.arange(count) + 0.5) / count * taken[-1])
                people[options == option, k + 1] = menu.earliest[option, k] + choice
        return people


def dear(menu: Menu) -> float:
    """A price for a missing person at which any shift is worth having."""
    return 50 * float(menu.cost.max())


def _run(highs: Any) -> Floats | None:
    run_highs(highs)
    feasible = highs.getInfo().primal_solution_status == 2
    return np.array(highs.getSolution().col_value) if feasible else None


def _set_whole(highs: Any, columns: np.ndarray, whole: bool) -> None:
    highs.changeColsIntegrality(len(columns), columns, np.full(len(columns), whole, np.uint8))


def _whole(values: Floats) -> bool:
    return bool((np.abs(values - values.round()) < _WHOLE).all())
