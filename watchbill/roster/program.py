"""Whole-number flows through the network that work each shift, found with HiGHS."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import coo_array

from watchbill.highs import run_highs
from watchbill.roster.network import WAIT, network, parts
from watchbill.roster.periods import most_in_period
from watchbill.roster.states import Automaton, looser
from watchbill.roster.tour import Cycle, one_cycle
from watchbill.settings.roster import MAX_LINES, RosterRules
from watchbill.week import Flags, Floats, Ints

# Counts of work, so that the same input gives the same roster.
_SLACK = (0, 1, 0, 1, 0, 1, 0, 1, 2, 2, 3, 4, 6, 10)  # how far above the bound each dive aims
_ARCS_TO_DIVE = 25_000  # summed over the dives, once a roster is within one of the bound
_PIVOTS = 5000
_NODES = 100
_MOST_ROUNDS = 30
_ARCS_TO_IMPROVE, _ARCS_TO_FIND = 2000, 40_000  # summed over the rounds of branch and bound
_WHOLE = 1e-6
_STATUS = highspy.HighsModelStatus


class Found(NamedTuple):
    cycle: Cycle | None
    bound: float  # on the objective; infinite where there is provably no roster
    timed_out: bool = False
    uneven: bool = False  # a better cycle was given up for its hours in a reference period


class FlowProgram:
    """With no `lines`, the fewest that cover every duty. With them, the fewest duties uncovered."""

    def __init__(self, machine: Automaton, rules: RosterRules, lines: int | None) -> None:
        self._stop = time.monotonic() + rules.time_limit.total_seconds()
        self.machine, self._rules, self._lines = machine, rules, lines
        duties = machine.duties
        self._net = net = network(self.machine)
        self._arcs = arcs = len(net.tail)
        nodes, count = len(self.machine.states), len(duties)
        staff = np.array([duty.staff for duty in duties], float)
        paid = np.array([duty.paid for duty in duties], float)
        self._most_flow = 8.0 * (lines or min(MAX_LINES, 28 * staff.sum()))
        # Columns: arcs, uncovered duties, lines. Rows: nodes, duties, lines, mean hours.
        each, missing, total = np.arange(arcs), arcs + np.arange(count), arcs + count
        working = np.flatnonzero(net.choice > 0)
        duty = self.machine.duty_of[net.day[working], net.choice[working]]
        laps = np.flatnonzero((net.day == 0) & (net.choice != WAIT))
        mean = (rules.mean_weekly_hours or 168) * 60
        if rules.reference_weeks and (most := most_in_period(machine, rules)) is not None:
            mean = min(
                mean, most / rules.reference_weeks
            )  # what binds each period binds their mean
        entries = [
            np.broadcast_arrays(*entry)
            for entry in (
                (net.tail, each, 1.0),
                (net.head, each, -1.0),
                (nodes + duty, working, 1.0),
                (nodes + np.arange(count), missing, 1.0),
                (nodes + count, laps, 1.0),
                (nodes + count, [total], -1.0),
                (nodes + count + 1, missing, paid),
                (nodes + count + 1, [total], mean),
            )
        ]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        matrix = coo_array((values, (rows, columns)), shape=(nodes + count + 2, total + 1)).tocsc()
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
        lp.a_matrix_.value_ = matrix.data
        lp.row_lower_ = np.r_[np.zeros(nodes), staff, 0, staff @ paid]
        lp.row_upper_ = np.r_[np.zeros(nodes), staff, 0, np.inf]
        self._lower = np.r_[np.zeros(total), lines or 1]
        self._upper = np.r_[np.full(arcs, lines or np.inf), staff * bool(lines), lines or MAX_LINES]
        self._cost = np.r_[np.zeros(arcs), np.full(count, float(bool(lines))), float(not lines)]
        lp.col_lower_, lp.col_upper_, lp.col_cost_ = self._lower, self._upper, self._cost
        self._lp = lp

    def relaxed_bound(self) -> float:
        """The bound that fractions of people give."""
        if self.machine.grain > 1:
            loose = looser(self.machine, self._rules)
            return FlowProgram(loose, self._rules, self._lines).relaxed_bound()
        return self._relaxed()

    def solve(self) -> Found:
        found = self._search()
        return found._replace(bound=self.relaxed_bound()) if self.machine.grain > 1 else found

    def _relaxed(self) -> float:
        highs = self._highs()
        highs.setOptionValue("solver", "ipm")
        if self._run(highs) == _STATUS.kOptimal:
            return _rounded_up(highs.getInfo().objective_function_value)
        return math.inf if _is_infeasible(highs) else 0

    def _search(self) -> Found:
        bound, best, least = self._relaxed(), None, math.inf
        if bound == math.inf:
            return Found(None, bound)
        exits: list[Flags] = []
        for seed, slack in enumerate(_SLACK):
            enough = least <= bound + 1 and seed * self._arcs > _ARCS_TO_DIVE
            if enough or least <= bound + slack or time.monotonic() > self._stop:
                continue
            values = self._dive(seed, bound + slack, exits)
            if values is None or values @ self._cost >= least:
                exits = []
            elif cycle := one_cycle(self.machine, self._net, values[: self._arcs]):
                best, least = cycle, values @ self._cost
            else:
                exits += [leaving for _, leaving in self._pieces(values) if leaving.any()]
        if least > bound:
            rounds = (_ARCS_TO_IMPROVE if best else _ARCS_TO_FIND) // (self._arcs + 1)
            cycle, bound = self._branch(bound, least, min(rounds, _MOST_ROUNDS))
            best = cycle or best
        return Found(best, bound, time.monotonic() > self._stop)

    def _dive(self, seed: int, target: float, exits: list[Flags]) -> Ints | None:
        """Round up the flow nearest to whole, solve again, and repeat.

        It must use an arc of each of `exits`, which lead out of the cycles that earlier dives left
        apart. That may cut off a roster, so a dive proves nothing.
        """
        highs, columns = self._highs(), len(self._cost)
        for row, least in ((self._cost, target), *((leaving, 1) for leaving in exits)):
            at = np.flatnonzero(row).astype(np.int32)
            highs.addRow(least, np.inf, len(at), at, np.ones(len(at)))
        # Small random costs give each dive its own way.
        noise = np.random.default_rng(seed).random(columns) / self._most_flow
        highs.changeColsCost(columns, np.arange(columns, dtype=np.int32), 100 * self._cost + noise)
        highs.setOptionValue("solver", "ipm")
        self._run(highs)
        highs.setOptionValue("simplex_iteration_limit", _PIVOTS)
        lower, upper = self._lower.copy(), self._upper.copy()
        while highs.getModelStatus() == _STATUS.kOptimal:
            values = np.array(highs.getSolution().col_value)
            fraction = values - np.floor(values + _WHOLE)
            if fraction.max() < _WHOLE:
                return values.round().astype(np.int64)
            worth = _rounded_up(values @ self._cost)
            column = int(fraction.argmax())
            up = math.ceil(values[column])
            highs.changeColBounds(column, up, upper[column])
            solved = self._again(highs) == _STATUS.kOptimal
            if solved and _rounded_up(highs.getSolution().col_value @ self._cost) <= worth:
                lower[column] = up
            else:
                upper[column] = up - 1
                highs.changeColBounds(column, lower[column], upper[column])
                self._again(highs)
        return None

    def _again(self, highs: highspy.Highs) -> highspy.HighsModelStatus:
        """From the last basis; or afresh, since the simplex method can stall on these networks."""
        highs.setOptionValue("solver", "simplex")
        if self._run(highs) == _STATUS.kIterationLimit:
            highs.clearSolver()
            highs.setOptionValue("solver", "ipm")
            self._run(highs)
        return highs.getModelStatus()

    def _branch(self, bound: float, to_beat: float, rounds: int) -> tuple[Cycle | None, float]:
        """Branch and bound, with a cut for each flow that falls into separate cycles."""
        highs, columns = self._highs(), len(self._cost)
        every = np.arange(columns, dtype=np.int32)
        highs.changeColsIntegrality(columns, every, np.ones(columns, np.uint8))
        used = every[self._cost > 0]
        highs.addRow(bound, to_beat - 1, len(used), used, self._cost[used])
        for _ in range(rounds):
            self._run(highs)
            if _is_infeasible(highs):
                return None, to_beat
            info = highs.getInfo()
            if math.isfinite(info.mip_dual_bound):
                bound = max(bound, min(to_beat, _rounded_up(info.mip_dual_bound)))
            if info.primal_solution_status != highspy.kSolutionStatusFeasible:
                break
            flow = np.array(highs.getSolution().col_value[: self._arcs]).round().astype(np.int64)
            if cycle := one_cycle(self.machine, self._net, flow):
                return cycle, bound
            self._cut(highs, flow)
        return None, bound

    def _pieces(self, flow: Ints) -> Iterator[tuple[Flags, Flags]]:
        """For each connected piece of a flow: the arcs from its states, and those that leave."""
        net, used = self._net, flow[: self._arcs] > 0
        part = parts(net.tail[used], net.head[used], len(self.machine.states))
        for label in np.unique(part[net.tail[used]]):
            inside = part[net.tail] == label
            yield inside, inside & (part[net.head] != label)

    def _cut(self, highs: highspy.Highs, flow: Ints) -> None:
        """For each piece: a roster leaves its states, or keeps wholly inside or wholly outside."""
        for inside, leaving in self._pieces(flow):
            highs.addVar(0, 1)
            side = highs.getNumCol() - 1
            highs.changeColIntegrality(side, highspy.HighsVarType.kInteger)
            most = self._most_flow
            for arcs, sign, limit in ((inside, -1, 0), (~inside, 1, most)):
                row: Floats = 1.0 * (arcs & (self._net.choice != WAIT)) - most * leaving
                at = np.flatnonzero(row)
                columns = np.r_[at, side].astype(np.int32)
                highs.addRow(-np.inf, limit, len(columns), columns, np.r_[row[at], sign * most])

    def _highs(self) -> highspy.Highs:
        highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_max_nodes": _NODES}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.passModel(self._lp)
        return highs

    def _run(self, highs: highspy.Highs) -> highspy.HighsModelStatus:
        left = max(self._stop - time.monotonic(), 0)
        highs.setOptionValue("time_limit", highs.getRunTime() + left)
        return run_highs(highs)


def _is_infeasible(highs: highspy.Highs) -> bool:
    return highs.getModelStatus() in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)


def _rounded_up(value: float) -> int:
    return math.ceil(value - 1e-4)
