"""The shift and break program of Kolesar and others (1975), stated in PuLP and solved by HiGHS.

Variables, all zero or more, and whole but for `extra`:

    staff[o]        people on option o of the menu
    taking[o, k, s] those of them who start their break k at offset s
    missing[t]      people short in slot t; only under a limit, or with a given penalty
    extra[t, j]     people above required[t], on stretch j of the convex hull of the slot's loss
    used[p]         1 if anybody works pattern p; only under the limit `distinct`

Minimise, in paid hours:

    sum cost[o] staff[o] - sum refund[o, k, s] taking[o, k, s]
        + penalty sum missing[t] + sum slope[t, j] extra[t, j]

Subject to:

    cover      on shift[t] - on a break[t] - sum over j of extra[t, j] + missing[t] >= required[t]
    stretches  extra[t, j] <= the width of stretch j
    breaks     sum over s of taking[o, k, s] = staff[o]
    order      by each offset, no more have begun break k than are back from break k - 1
    on_shift   on shift[t] <= the limit, in each slot
    per_day    shifts that start on a day <= the limit, on each day
    hours      sum hours[o] staff[o] <= the limit
    distinct   staff[o] <= most[o] used[pattern of o], and sum used[p] <= the limit

To find how much of one limit a full cover takes, that limit becomes a variable and the objective.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pulp
import scipy  # which loads each of its parts on first use

from watchbill.errors import WatchbillError
from watchbill.highs import run_highs
from watchbill.shifts.menu import Limits, Menu, breaks_in, copies_of, slots_of
from watchbill.week import Floats, Ints

LimitName = Literal["on_shift", "per_day", "hours", "distinct"]
_Costs = list[tuple[Any, float]]  # variables, each with its coefficient in the objective

_WHOLE = 1e-5  # a value this near a whole number is one
_FLAT = 1e-4  # paid hours a person: a gentler slope of the loss gets no variable
_WORTH_HAVING = 0.05  # paid hours saved by one more in a slot: a judgement, to bound the staff
_FEASIBLE = 2  # HiGHS's kSolutionStatusFeasible


class Effort(NamedTuple):
    """The most branch-and-bound nodes and seconds for one run of the solver."""

    nodes: int  # a count of work, so that the same input gives the same plan
    seconds: float


class Outcome(NamedTuple):
    """What one solve of the shift program gives."""

    people: Ints | None  # None if no whole-number solution was found
    bound: float  # on the objective
    patterns: Ints  # those in use, even where `people` is None


class Relaxed(NamedTuple):
    """A solution of the shift program in fractions of people."""

    objective: float
    staff: Floats  # by pattern
    gain: Floats  # by pattern: what one more person on each of its options would save
    people: Callable[[], Ints]  # rounded


class ShiftProgram:
    """The integer program for the shifts and breaks of least cost that cover `required`.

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
        self._variable_count = 0
        self._staff = [self._new_variable() for _ in menu.length]
        self._breaks: dict[tuple[int, int], list[Any]] = {}  # by option and break: one an offset
        self._missing: dict[int, Any] = {}  # by slot
        self._used: dict[int, Any] = {}  # by pattern
        # The variables that count in each slot, or on each day.
        self._on_shift: list[list[Any]] = [[] for _ in required]
        self._on_break: list[list[Any]] = [[] for _ in required]
        self._per_day: list[list[Any]] = [[] for _ in range(7)]
        self._most_useful = required.copy()  # people on duty, by slot
        self._fixed_loss = 0.0  # the part of the loss that no variable carries

        costs = self._add_shifts()
        # People may be missing, at a price, if any limit is set or a penalty is given.
        may_fall_short = least is None and (min(limits) < np.inf or penalty is not None)
        costs += self._add_cover(loss, may_fall_short, penalty)
        caps: dict[str, Any] = {name: cap for name, cap in limits._asdict().items() if cap < np.inf}
        if least:
            caps[least] = self._new_variable(whole=least != "hours")
            costs = [(caps[least], 1.0)]
        for name, cap in caps.items():
            self._add_limit(name, cap)
        self._problem.setObjective(pulp.lpSum(float(cost) * variable for variable, cost in costs))

    @property
    def break_choices(self) -> int:
        """The number of variables that place breaks."""
        return sum(map(len, self._breaks.values()))

    def solve(self, effort: Effort, start: Ints | None = None, relaxed: bool = False) -> Outcome:
        """Solve within the effort, from a known solution if there is one.

        `relaxed` allows fractions of people, and rounds them to a start for the local search.
        """
        highs = self._to_highs(effort)
        staff = self._columns_of(self._staff)
        breaks = self._columns_of(taking for row in self._breaks.values() for taking in row)
        # Once staff are whole, one-slot breaks come out whole by themselves (Kolesar's theorem).
        fractional = [breaks, self._columns_of(self._missing.values())]
        if relaxed:
            fractional.append(staff)
        _set_whole(highs, np.concatenate(fractional), False)
        if start is not None:
            start_values = self._values_of(start)
            columns = np.arange(len(start_values), dtype=np.int32)
            highs.setSolution(len(columns), columns, start_values)
        values = _solved_values(highs)
        # The 0-1 variables of the patterns, if there are any, stay whole even when relaxed.
        bound = self._bound(highs, is_linear=relaxed and not self._used)
        if values is None:
            return Outcome(None, bound, np.zeros(0, np.int64))
        patterns = np.unique(self._menu.pattern[values[staff] > _WHOLE])
        if relaxed:
            return Outcome(self._people_of(values), bound, patterns)
        if not _are_whole(values[breaks]):
            values = _with_whole_breaks(highs, staff, breaks, values[staff].round())
        if values is None or not _are_whole(values[staff]) or not _are_whole(values[breaks]):
            return Outcome(None, bound, patterns)
        return Outcome(self._people_of(values.round()), bound, patterns)

    def by_patterns(self, effort: Effort) -> Callable[[Iterable[int]], Relaxed]:
        """A function that solves in fractions of people, with only the patterns that it is given.

        Each call starts from the basis of the last, so similar sets of patterns are quick.
        """
        highs, pattern = self._to_highs(effort), self._menu.pattern
        staff = self._columns_of(self._staff)
        _set_whole(highs, np.arange(len(self._columns), dtype=np.int32), False)

        def solve(patterns: Iterable[int]) -> Relaxed:
            most = np.where(np.isin(pattern, list(patterns)), np.inf, 0)
            highs.changeColsBounds(len(staff), staff, np.zeros(len(staff)), most)
            # HiGHS counts its time over all the runs of a model.
            highs.setOptionValue("time_limit", highs.getRunTime() + effort.seconds)
            values = _solved_values(highs)
            if values is None:
                raise WatchbillError("The solver found no shifts in time. Raise time_limit.")
            # A negative reduced cost is what one more person on an option would save.
            gains = -np.array(highs.getSolution().col_dual)[staff].clip(max=0)
            return Relaxed(
                objective=highs.getInfo().objective_function_value + self._fixed_loss,
                staff=np.bincount(pattern, values[staff]).astype(float),
                gain=np.bincount(pattern, gains).astype(float),
                people=partial(self._people_of, values),
            )

        return solve

    def _bound(self, highs: Any, is_linear: bool) -> float:
        """The lower bound on cost plus loss that the last run proved; -inf if it proved none."""
        info = highs.getInfo()
        if not is_linear:
            return info.mip_dual_bound + self._fixed_loss
        solved = highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
        return info.objective_function_value + self._fixed_loss if solved else -np.inf

    def _to_highs(self, effort: Effort) -> Any:
        """Load the program into a HiGHS model, unsolved, and note each variable's column."""
        solver = pulp.HiGHS(
            msg=False, gapRel=0, timeLimit=effort.seconds, mip_max_nodes=effort.nodes, threads=1
        )
        if hasattr(solver, "createAndConfigureSolver"):  # a separate step before PuLP 4
            solver.createAndConfigureSolver(self._problem)
        # HiGHS is run by hand: PuLP 3 has no warm start, and reports a stopped run as optimal.
        solver.buildSolverModel(self._problem)
        variables = self._problem.variables()
        self._columns = {variable.name: column for column, variable in enumerate(variables)}
        return self._problem.solverModel

    def _new_variable(self, whole: bool = True, most: float | None = None) -> Any:
        """A variable from 0 to `most`, named so that sorting keeps the order of creation."""
        self._variable_count += 1
        kind = pulp.LpInteger if whole else pulp.LpContinuous
        return self._problem.add_variable(f"v{self._variable_count:07}", 0, most, kind)

    def _add_shifts(self) -> _Costs:
        """Count each option's staff in its slots and days, and add its breaks. Gives their pay."""
        menu, slots = self._menu, len(self._required)
        costs = list(zip(self._staff, menu.cost.tolist(), strict=True))
        for option, staff in enumerate(self._staff):
            for start in copies_of(menu, option):
                self._per_day[start * 7 // slots].append(staff)
                for slot in range(start, start + menu.length[option]):
                    self._on_shift[slot % slots].append(staff)
            for k in breaks_in(menu, option):
                costs += self._add_break(option, k)
        return costs

    def _add_break(self, option: int, k: int) -> _Costs:
        """Share an option's staff among the starts of its break k. Gives the pay that is saved."""
        menu, slots = self._menu, len(self._required)
        first, last = menu.earliest[option, k], menu.latest[option, k]
        choices = self._breaks[option, k] = [self._new_variable() for _ in range(first, last + 1)]
        self._problem += pulp.lpSum(choices) == self._staff[option]
        for offset, taking in enumerate(choices, first):
            for start in copies_of(menu, option):
                for slot in range(start + offset, start + offset + menu.break_length[option, k]):
                    self._on_break[slot % slots].append(taking)
            if k:  # where windows overlap, only those back from the last break can start this one
                previous = self._breaks[option, k - 1]
                ended = offset - menu.break_length[option, k - 1] - menu.earliest[option, k - 1] + 1
                if ended < len(previous):
                    begun = pulp.lpSum(choices[: offset - first + 1])
                    self._problem += begun <= pulp.lpSum(previous[: max(0, ended)])
        refunds = zip(choices, menu.refund[option, k].tolist(), strict=False)
        return [(taking, -refund) for taking, refund in refunds if refund]

    def _add_cover(
        self, loss: Floats | None, may_fall_short: bool, penalty: float | None
    ) -> _Costs:
        """Require each slot's people on duty. Gives the costs of loss and of missing people."""
        costs: _Costs = []
        for slot, required in enumerate(self._required):
            # No constraint where no shift reaches, or nobody is wanted.
            if not self._on_shift[slot] or (loss is None and not required):
                self._fixed_loss += 0 if loss is None else loss[slot, 0]
                continue
            on_duty = pulp.lpSum(self._on_shift[slot]) - pulp.lpSum(self._on_break[slot])
            if loss is not None:
                stretches = self._add_loss(slot, loss[slot, required:])
                costs += stretches
                on_duty -= pulp.lpSum(extra for extra, _ in stretches)
            if may_fall_short:
                self._missing[slot] = self._new_variable()
                costs.append((self._missing[slot], penalty or steep_penalty(self._menu)))
            self._problem += on_duty + self._missing.get(slot, 0) >= int(required)
        return costs

    def _add_loss(self, slot: int, loss: Floats) -> _Costs:
        """A variable for each falling stretch of the lower convex hull of `loss`, with its slope.

        `loss` is by the number of people above those that the slot requires.
        """
        # The slopes of the lower convex hull are the isotonic regression of the differences.
        hull = scipy.optimize.isotonic_regression(np.diff(loss)).x if len(loss) > 1 else np.zeros(0)
        slopes, widths = np.unique(hull[hull < -_FLAT], return_counts=True)
        # Stretches too flat for a variable count as gained in full, so the bound stays a lower one.
        self._fixed_loss += loss[0] + hull[hull >= -_FLAT].clip(max=0).sum()
        self._most_useful[slot] += np.count_nonzero(hull < -_WORTH_HAVING)
        pairs = zip(slopes.tolist(), widths.tolist(), strict=True)
        return [(self._new_variable(whole=False, most=width), slope) for slope, width in pairs]

    def _add_limit(self, name: str, cap: Any) -> None:
        """Hold the field `name` of `Limits` to `cap`, which is a number or a variable."""
        if name == "hours":
            self._problem += pulp.lpDot(self._staff, self._menu.hours.tolist()) <= cap
        elif name == "distinct":
            self._problem += pulp.lpSum(self._add_patterns()) <= cap
        else:
            for staff in self._on_shift if name == "on_shift" else self._per_day:
                if staff:
                    self._problem += pulp.lpSum(staff) <= cap

    def _add_patterns(self) -> list[Any]:
        """A 0-1 variable for each pattern, which must be 1 for its options to have any staff."""
        menu, slots = self._menu, len(self._required)
        self._used = {pattern: self._new_variable(most=1) for pattern in set(menu.pattern.tolist())}
        for option, staff in enumerate(self._staff):
            busiest = self._most_useful[slots_of(menu, option) % slots].max()
            most = busiest * (1 + len(breaks_in(menu, option)))  # with a relief for every break
            self._problem += staff <= int(most) * self._used[menu.pattern[option]]
        return list(self._used.values())

    def _columns_of(self, variables: Iterable[Any]) -> np.ndarray:
        return np.array([self._columns[variable.name] for variable in variables], np.int32)

    def _values_of(self, people: Ints) -> Floats:
        """Each column's value for `people`, whose rows are an option and its breaks' offsets."""
        menu, values = self._menu, np.zeros(len(self._columns))
        on_duty = np.zeros(len(self._required))
        by_name: dict[str, float] = defaultdict(float)
        for option, *offsets in people.tolist():
            by_name[self._staff[option].name] += 1
            working = np.ones(menu.length[option])
            for k in breaks_in(menu, option):
                taking = self._breaks[option, k][offsets[k] - menu.earliest[option, k]]
                by_name[taking.name] += 1
                working[offsets[k] : offsets[k] + menu.break_length[option, k]] = 0
            for start in copies_of(menu, option):
                on_duty[(start + np.arange(len(working))) % len(on_duty)] += working
            if self._used:
                by_name[self._used[menu.pattern[option]].name] = 1
        for slot, missing in self._missing.items():
            by_name[missing.name] = max(0, self._required[slot] - on_duty[slot])
        values[[self._columns[name] for name in by_name]] = list(by_name.values())
        return values

    def _people_of(self, values: Floats) -> Ints:
        """The columns' values rounded to a row a person: an option, then its breaks' offsets."""
        menu = self._menu
        # Rounding the running total keeps fractional staff near their cover all through the week.
        staff = np.diff(values[self._columns_of(self._staff)].clip(0).cumsum().round(), prepend=0)
        options = np.repeat(np.arange(len(staff)), staff.astype(np.int64))
        people = np.zeros((len(options), 1 + menu.earliest.shape[1]), np.int64)
        people[:, 0] = options
        for (option, k), choices in self._breaks.items():
            if count := int(staff[option]):
                # Pairing breaks in time order keeps each person's breaks apart.
                begun = values[self._columns_of(choices)].clip(0).cumsum()
                choice = np.searchsorted(begun, (np.arange(count) + 0.5) / count * begun[-1])
                people[options == option, k + 1] = menu.earliest[option, k] + choice
        return people


def steep_penalty(menu: Menu) -> float:
    """A price for a missing person at which any shift is worth having."""
    return 50 * float(menu.cost.max())


def _with_whole_breaks(
    highs: Any, staff: np.ndarray, breaks: np.ndarray, staff_values: Floats
) -> Floats | None:
    """Each column's value after solving again with the `breaks` columns whole; None if that fails.

    The `staff` columns are held at `staff_values`, and freed only if that gives no solution.
    """
    _set_whole(highs, breaks, True)
    highs.changeColsBounds(len(staff), staff, staff_values, staff_values)
    values = _solved_values(highs)
    if values is None:  # longer breaks can need more staff than their relaxation
        highs.changeColsBounds(len(staff), staff, np.zeros(len(staff)), np.full(len(staff), np.inf))
        values = _solved_values(highs)
    return values


def _solved_values(highs: Any) -> Floats | None:
    """Run HiGHS, and give each column's value; None if it found nothing feasible."""
    run_highs(highs)
    feasible = highs.getInfo().primal_solution_status == _FEASIBLE
    return np.array(highs.getSolution().col_value) if feasible else None


def _set_whole(highs: Any, columns: np.ndarray, whole: bool) -> None:
    highs.changeColsIntegrality(len(columns), columns, np.full(len(columns), whole, np.uint8))


def _are_whole(values: Floats) -> bool:
    return bool((np.abs(values - values.round()) < _WHOLE).all())
