"""Whole-number flows through the network that work each shift, found with HiGHS."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import highspy
import numpy as np
import scipy  # which loads each of its parts on first use

from watchbill.highs import run_highs
from watchbill.roster.network import WAIT, Network, build_network, components
from watchbill.roster.periods import most_in_period
from watchbill.roster.states import Automaton, looser_automaton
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


class CycleResult(NamedTuple):
    """The best cycle that a search found, if any, and a bound on how good any can be."""

    cycle: Cycle | None
    bound: float  # on the objective; infinite where there is provably no roster
    timed_out: bool = False
    uneven: bool = False  # a better cycle was given up for its hours in a reference period


class FlowProgram:
    """The integer programme of a rotating roster, as a circulation in the automaton's network.

    Its variables are the flow on each arc, the people missing from each duty, and the number of
    lines. With no `lines` it finds the fewest that cover every duty. With them it finds the fewest
    people missing. A flow is a roster only if it can be walked as one cycle.
    """

    def __init__(self, automaton: Automaton, rules: RosterRules, lines: int | None) -> None:
        self._deadline = time.monotonic() + rules.time_limit.total_seconds()
        self._automaton, self._rules, self._lines = automaton, rules, lines
        self._network = build_network(automaton)
        self._arcs = arcs = len(self._network.tail)
        staff = np.array([duty.staff for duty in automaton.duties], float)
        # A generous cap on the flow over all arcs together, which serves as big M in `_cut`.
        self._most_flow = 8.0 * (lines or min(MAX_LINES, 28 * staff.sum()))
        no_arcs, no_duties = np.zeros(arcs), np.zeros(len(staff))
        if lines:
            self._lower = np.r_[no_arcs, no_duties, lines]
            self._upper = np.r_[np.full(arcs, lines), staff, lines]
            self._cost = np.r_[no_arcs, np.ones(len(staff)), 0.0]
        else:
            self._lower = np.r_[no_arcs, no_duties, 1]
            self._upper = np.r_[np.full(arcs, np.inf), no_duties, MAX_LINES]
            self._cost = np.r_[no_arcs, no_duties, 1.0]
        self._lp = lp = _constraints(automaton, self._network, rules)
        lp.col_lower_, lp.col_upper_, lp.col_cost_ = self._lower, self._upper, self._cost

    def relaxed_bound(self) -> float:
        """A lower bound on the objective, from the linear relaxation. Infinite with no solution."""
        if self._automaton.grain > 1:  # rounded deadlines are stricter, so their bound is no proof
            looser = looser_automaton(self._automaton, self._rules)
            return FlowProgram(looser, self._rules, self._lines).relaxed_bound()
        return self._solve_relaxation()

    def solve(self) -> CycleResult:
        """The best cycle found, with a bound that holds for the rules as they are written."""
        result = self._search()
        # A grain over 1 makes the automaton stricter than the rules, so the search's bound is void.
        return result._replace(bound=self.relaxed_bound()) if self._automaton.grain > 1 else result

    def _solve_relaxation(self) -> float:
        """The linear relaxation's optimum, rounded up. Infinite if infeasible, 0 if out of time."""
        highs = self._new_highs()
        highs.setOptionValue("solver", "ipm")
        if self._run(highs) == _STATUS.kOptimal:
            return _rounded_up(highs.getInfo().objective_function_value)
        return math.inf if _is_infeasible(highs) else 0

    def _search(self) -> CycleResult:
        """The best cycle found in this automaton, and a bound: by dives, then branch and bound."""
        bound = self._solve_relaxation()
        if bound == math.inf:
            return CycleResult(None, bound)
        best, best_cost = None, math.inf
        # Sets of arcs that lead out of the separate cycles of earlier dives; see `_dive`.
        exits: list[Flags] = []
        for seed, slack in enumerate(_SLACK):
            is_near_enough = best_cost <= bound + 1 and seed * self._arcs > _ARCS_TO_DIVE
            if is_near_enough or best_cost <= bound + slack or time.monotonic() > self._deadline:
                continue
            values = self._dive(seed, bound + slack, exits)
            if values is None or values @ self._cost >= best_cost:
                exits = []
            elif cycle := one_cycle(self._automaton, self._network, values[: self._arcs]):
                best, best_cost = cycle, values @ self._cost
            else:
                exits += [leaving for _, leaving in self._pieces(values) if leaving.any()]
        if best_cost > bound:
            rounds = (_ARCS_TO_IMPROVE if best else _ARCS_TO_FIND) // (self._arcs + 1)
            cycle, bound = self._branch(bound, best_cost, min(rounds, _MOST_ROUNDS))
            best = cycle or best
        return CycleResult(best, bound, timed_out=time.monotonic() > self._deadline)

    def _dive(self, seed: int, target: float, exits: list[Flags]) -> Ints | None:
        """Finds whole values by rounding up the one nearest to whole, solving again, and so on.

        A value is rounded down if rounding it up would cost more. The objective must be at least
        `target`, and the flow must use an arc of each of `exits`, which lead out of the cycles that
        earlier dives left apart. That may cut off a roster, so giving None proves nothing.
        """
        highs, columns = self._new_highs(), len(self._cost)
        for row, least in ((self._cost, target), *((leaving, 1) for leaving in exits)):
            in_row = np.flatnonzero(row).astype(np.int32)
            highs.addRow(least, np.inf, len(in_row), in_row, np.ones(len(in_row)))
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
            cost = _rounded_up(values @ self._cost)
            column = int(fraction.argmax())
            up = math.ceil(values[column])
            highs.changeColBounds(column, up, upper[column])
            solved = self._solve_again(highs) == _STATUS.kOptimal
            if solved and _rounded_up(highs.getSolution().col_value @ self._cost) <= cost:
                lower[column] = up
            else:
                upper[column] = up - 1
                highs.changeColBounds(column, lower[column], upper[column])
                self._solve_again(highs)
        return None

    def _solve_again(self, highs: highspy.Highs) -> highspy.HighsModelStatus:
        """Solves from the last basis, or afresh if the simplex method stalls, as it can here."""
        highs.setOptionValue("solver", "simplex")
        if self._run(highs) == _STATUS.kIterationLimit:
            highs.clearSolver()
            highs.setOptionValue("solver", "ipm")
            self._run(highs)
        return highs.getModelStatus()

    def _branch(self, bound: float, to_beat: float, rounds: int) -> tuple[Cycle | None, float]:
        """Gives a cycle that costs less than `to_beat`, or None, and `bound` as far as it rose.

        It uses branch and bound. A flow that falls into separate cycles is cut off, and another of
        the `rounds` begins.
        """
        highs, columns = self._new_highs(), len(self._cost)
        every = np.arange(columns, dtype=np.int32)
        highs.changeColsIntegrality(columns, every, np.ones(columns, np.uint8))
        costed = every[self._cost > 0]
        highs.addRow(bound, to_beat - 1, len(costed), costed, self._cost[costed])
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
            if cycle := one_cycle(self._automaton, self._network, flow):
                return cycle, bound
            self._cut(highs, flow)
        return None, bound

    def _pieces(self, flow: Ints) -> Iterator[tuple[Flags, Flags]]:
        """For each connected piece of a flow: the arcs from its states, and those that leave."""
        network, used = self._network, flow[: self._arcs] > 0
        piece_of = components(network.tail[used], network.head[used], len(self._automaton.states))
        for piece in np.unique(piece_of[network.tail[used]]):
            inside = piece_of[network.tail] == piece
            yield inside, inside & (piece_of[network.head] != piece)

    def _cut(self, highs: highspy.Highs, flow: Ints) -> None:
        """Adds constraints that cut off a flow that falls into separate pieces.

        A roster either leaves a piece's states, or keeps wholly inside or wholly outside them. With
        a new binary `side` for each piece, and M the most flow there can be:

            flow inside  <= M * (side + flow that leaves)
            flow outside <= M * (1 - side + flow that leaves)
        """
        for inside, leaving in self._pieces(flow):
            highs.addVar(0, 1)
            side = highs.getNumCol() - 1
            highs.changeColIntegrality(side, highspy.HighsVarType.kInteger)
            most = self._most_flow
            for arcs, sign, limit in ((inside, -1, 0), (~inside, 1, most)):
                row: Floats = 1.0 * (arcs & (self._network.choice != WAIT)) - most * leaving
                in_row = np.flatnonzero(row)
                columns = np.r_[in_row, side].astype(np.int32)
                highs.addRow(-np.inf, limit, len(columns), columns, np.r_[row[in_row], sign * most])

    def _new_highs(self) -> highspy.Highs:
        """A quiet solver on one thread, with the linear relaxation loaded."""
        highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_max_nodes": _NODES}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.passModel(self._lp)
        return highs

    def _run(self, highs: highspy.Highs) -> highspy.HighsModelStatus:
        """Runs the solver for no longer than is left of time_limit."""
        seconds_left = max(self._deadline - time.monotonic(), 0)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds_left)
        return run_highs(highs)


def _constraints(automaton: Automaton, network: Network, rules: RosterRules) -> highspy.HighsLp:
    """The rows of the programme, over the columns: arcs, people missing from each duty, and lines.

    - At each state, as much flows out as in.
    - For each duty, the flow that works it and the people missing add up to its staff.
    - The flow through the first day of the week is the number of lines.
    - The minutes that are missing, and the most that the lines may work, cover all paid minutes.
    """
    arcs, states, duties = len(network.tail), len(automaton.states), len(automaton.duties)
    staff = np.array([duty.staff for duty in automaton.duties], float)
    paid = np.array([duty.paid for duty in automaton.duties], float)
    arc_columns, missing_columns = np.arange(arcs), arcs + np.arange(duties)
    lines_column = arcs + duties
    duty_rows = states + np.arange(duties)
    lines_row, hours_row = states + duties, states + duties + 1
    working_arcs = np.flatnonzero(network.choice > 0)
    duty_of_arc = automaton.duty_of[network.day[working_arcs], network.choice[working_arcs]]
    first_day_arcs = np.flatnonzero((network.day == 0) & (network.choice != WAIT))
    blocks = (  # each is rows, columns and values
        (network.tail, arc_columns, 1.0),
        (network.head, arc_columns, -1.0),
        (duty_rows[duty_of_arc], working_arcs, 1.0),
        (duty_rows, missing_columns, 1.0),
        (lines_row, first_day_arcs, 1.0),
        (lines_row, [lines_column], -1.0),
        (hours_row, missing_columns, paid),
        (hours_row, [lines_column], _most_minutes_a_line(automaton, rules)),
    )
    entries = [np.broadcast_arrays(*block) for block in blocks]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    shape = hours_row + 1, lines_column + 1
    matrix = scipy.sparse.coo_array((values, (rows, columns)), shape=shape).tocsc()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    lp.row_lower_ = np.r_[np.zeros(states), staff, 0, staff @ paid]
    lp.row_upper_ = np.r_[np.zeros(states), staff, 0, np.inf]
    return lp


def _most_minutes_a_line(automaton: Automaton, rules: RosterRules) -> float:
    """The most paid minutes that the lines may have on average."""
    mean = (rules.mean_weekly_hours or 168) * 60
    in_period = most_in_period(automaton, rules)
    if rules.reference_weeks and in_period is not None:
        return min(mean, in_period / rules.reference_weeks)  # what binds each period binds the mean
    return mean


def _is_infeasible(highs: highspy.Highs) -> bool:
    return highs.getModelStatus() in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)


def _rounded_up(value: float) -> int:
    """The next whole number, allowing for the solver's tolerance."""
    return math.ceil(value - 1e-4)
