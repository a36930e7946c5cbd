"""Places shifts and breaks to meet the standard over the whole week, at the least cost.

Each slot gets a loss: its expected misses for each number on duty, priced in paid hours. The MIP's
relaxation gives a start and a bound, a local search places whole people, and the time-dependent
evaluation decides how many hours are enough.
"""

from dataclasses import dataclass, replace

import numpy as np

from watchbill.plans.evaluator import Assessment, Evaluator
from watchbill.plans.loss import REHEAT, Loss, priced_loss
from watchbill.plans.standard import Measure
from watchbill.plans.steady_slots import crossing
from watchbill.plans.worst_slot import WorstSlot
from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.alternatives import wander
from watchbill.shifts.anneal import Goal
from watchbill.shifts.menu import build_menu, limits_of, reachable
from watchbill.shifts.mip import Effort, ShiftProgram
from watchbill.shifts.patterns import SOLVES, choose_pattern
from watchbill.shifts.schedule import Schedule, Solution
from watchbill.shifts.shortfall import explained, limits_passed, without_limits
from watchbill.shifts.solve import round_up
from watchbill.shifts.space import Space
from watchbill.week import Flags, Floats, Ints

_MOVES = 1_200_000
_MAX_TRIALS = 20
_CLOSE_ENOUGH = 0.001
# Judgements: the evaluation corrects each of them.
_STRAIN_TRUSTED = (0.2, 5)  # beyond these, hours no longer follow the log of the strain
_SHOWS_SLOPE = 5  # shifts; over fewer, the search's own noise would set it
_NEARLY = 0.75  # of the required; with fewer, no other slot could make up for it
_ROUND_DOWN = 0.25  # of a shift, when a budget is rounded up to whole ones
# A short dip is milder than its steady state, so a worst_slot of 0.5 starts as 0.69. At 1 or 3, the
# bank, fire and police examples move by one shift at most.
_DIP_MILDER = 1.7
_AS_GOOD = 1.01  # an alternative to a plan that misses the standard may miss it by this more


@dataclass(frozen=True)
class Trial:
    people: Ints
    schedule: Schedule
    required: Ints
    strain: float  # the worst of the week's measures over its limit
    missed: Flags  # slots over a limit that binds slot by slot
    short: int  # people missing from the slots that a shift can reach

    @property
    def holds(self) -> bool:
        return bool(not self.short and self.strain <= 1 and not self.missed.any())

    @property
    def solution(self) -> Solution:
        return Solution(self.schedule, self.required, None, proven=False)


def hold_week(
    model: Evaluator,
    rules: ShiftRules,
    worst_slot: WorstSlot,
    at_least: Ints | None = None,
    solves: int = SOLVES,
) -> Solution:
    """`required` of the result is the least that each slot may have: the floor and its limits.

    `solves` bounds the work of choosing `max_distinct` shifts.
    """
    required = least_on_duty(model, worst_slot)
    if at_least is not None:
        required = np.maximum(required, at_least)
    solution, holds = _afresh(model, rules, worst_slot, required, solves)
    if holds:
        return solution
    if min(limits_of(rules)) < np.inf:
        wish = hold_week(model, without_limits(rules), worst_slot, at_least)
        if causes := limits_passed(wish.schedule, rules):
            needed = np.maximum(wish.schedule.on_duty, wish.required)
            return Solution(solution.schedule, needed, None, (*wish.causes, *causes))
        return replace(wish, schedule=Schedule(wish.schedule.shifts, rules))
    return explained(replace(solution, bound=None))


def _afresh(
    model: Evaluator, rules: ShiftRules, worst_slot: WorstSlot, required: Ints, solves: int
) -> tuple[Solution, bool]:
    menu, limits, bound = build_menu(rules), limits_of(rules), None
    need = required * reachable(menu, len(required))
    loss, own = priced_loss(model, need, rules), menu
    if limits.distinct < len(set(menu.pattern)):
        own, bound = choose_pattern(menu, rules, need, loss.table, solves=solves)
    space = Space(own, rules, limits._replace(distinct=np.inf))
    program = ShiftProgram(own, space.limits, required * space.in_reach, loss=loss.table)
    people, relaxed, _ = program.solve(Effort(1, rules.time_limit.total_seconds()), None, True)
    search = Search(model, space, required, worst_slot)
    trial = search.best_trial(space.people(()) if people is None else people, loss)
    holds = trial.holds and not trial.solution.shortfall.any()
    # Lagrangian bound: whatever has no more loss than this plan costs at least this much.
    least = (relaxed if bound is None else bound) - loss.of(trial.schedule.on_duty)
    proven = holds and np.isfinite(least) and not rules.use_all_hours
    bound = min(round_up(max(least, 0), menu), trial.schedule.cost) if proven else None
    return replace(trial.solution, bound=bound), holds


class Search:
    """With no `worst_slot` there is no standard to meet, only `required` to cover."""

    def __init__(
        self,
        model: Evaluator,
        space: Space,
        required: Ints,
        worst_slot: WorstSlot | None,
        moves: int = _MOVES,
    ) -> None:
        self._model, self._space, self._worst_slot = model, space, worst_slot
        self._required, self._moves = required, moves
        self._misses = np.zeros(len(required), np.int64)

    def best_trial(self, people: Ints, loss: Loss) -> Trial:
        """Search the budget: more where the standard is missed, less where there is slack."""
        step, budget = float(self._space.menu.cost.min()), np.inf
        too_little = self._space.base_cost
        best, trial, slope = None, self._try(people, loss, budget), loss.allowed
        for _ in range(_MAX_TRIALS if self._worst_slot else 0):
            cost = trial.schedule.cost
            if trial.missed.any():
                self._raise_required(trial)
            elif self._space.rules.use_all_hours:
                return trial
            elif trial.strain <= 1:
                best = min(best or trial, trial, key=lambda t: (t.short, t.schedule.cost))
                too_little = max(too_little, budget if cost > budget + 1e-6 else 0)
            elif not best and cost + step <= budget < np.inf:
                break  # a limit, not the budget, held it back
            else:
                too_little = max(too_little, cost)
            enough = best.schedule.cost if best else np.inf
            if enough - too_little <= max(step, _CLOSE_ENOUGH * cost) + 1e-6:
                break
            budget = cost + slope * np.log(np.clip(trial.strain, *_STRAIN_TRUSTED))
            whole = np.ceil((budget - self._space.base_cost) / step - _ROUND_DOWN)
            budget = min(
                max(self._space.base_cost + whole * step, too_little + step), enough - step
            )
            last, trial = trial, self._try(trial.people, loss, budget)
            slope = _slope(last, trial, step, loss.allowed) or slope
        return best or trial

    def judge(self, people: Ints, ideal: Ints | None = None) -> Trial:
        schedule, short = self._space.schedule(people), self._space.short(people, self._required)
        strain, missed = 0.0, np.zeros(len(self._required), bool)
        if self._worst_slot is not None:
            # Slots that the rules leave short count as staffed, or hours would be bought for ever.
            # Where last week's nights are only a little short, this week can make up for them.
            on_duty, required = schedule.on_duty, self._required
            made_up = ~self._space.in_reach & (on_duty >= _NEARLY * required)
            staffed = np.maximum(required, required if ideal is None else ideal)
            assessment = self._model.assess(
                np.where((on_duty >= required) | made_up, on_duty, staffed)
            )
            strain = strain_of(self._model, assessment)
            missed = _missed(self._model, assessment, self._worst_slot) & (not short)
        missed = missed & self._space.in_reach
        return Trial(people, schedule, self._required, strain, missed, short)

    def _raise_required(self, trial: Trial) -> None:
        capacity = self._model.capacity
        # A slot that a backlog runs into may lack dozens, so from the third miss strides double.
        stride = 2 ** (self._misses - 1).clip(0)
        self._misses += trial.missed
        more = capacity.people(capacity.units(trial.schedule.on_duty) + stride)
        self._required = np.where(trial.missed, np.maximum(self._required, more), self._required)

    def _try(self, people: Ints, loss: Loss, budget: float) -> Trial:
        """The least loss for the budget, or with none the best trade of loss against cost."""
        space, spends_all = self._space, self._space.rules.use_all_hours
        shift, first = float(space.menu.cost.mean()), budget == np.inf
        need, budget = self._required * space.in_reach, np.inf if spends_all else budget
        goal = Goal(need, shift, loss.table, float(first and not spends_all), budget)
        hot, moves = loss.roughness * (1 if first else REHEAT), self._moves // (1 if first else 2)
        people, last = space.anneal(people, goal, (hot, hot / 12), moves)
        goal = goal._replace(penalty=100 * shift)
        if space.short(people, need):
            people = space.anneal(last, goal, (hot / 3, hot / 50), moves // 4)[0]
        if space.short(people, need) and not spends_all:
            goal = goal._replace(cost_weight=1.0, max_cost=np.inf)  # cover comes before the budget
        people = space.anneal(people, goal, (hot / 12, hot / 100), moves // 10)[0]
        return self.judge(people, loss.ideal)


def is_met(model: Evaluator, assessment: Assessment, worst_slot: WorstSlot) -> bool:
    return strain_of(model, assessment) <= 1 and not _missed(model, assessment, worst_slot).any()


def _slope(last: Trial, trial: Trial, step: float, guess: float) -> float | None:
    """Hours that divide the strain by e, where two trials lie far enough apart to show it."""
    hours = trial.schedule.cost - last.schedule.cost
    if abs(hours) < _SHOWS_SLOPE * step or not 0 < last.strain != trial.strain > 0:
        return None
    slope = hours / np.log(last.strain / trial.strain)
    return float(np.clip(slope, guess / 3, guess * 3)) if slope > 0 else None


def least_on_duty(model: Evaluator, worst_slot: WorstSlot) -> Ints:
    limits: list[tuple[Floats, float]] = [
        (model.steady_table(measure), 1 - (1 - most) ** _DIP_MILDER)
        for measure, most in worst_slot.limits(model)
    ]
    limits += [(model.steady_table(m), m.limit) for m in _by_slot(model) if m.limit]
    units = np.max([np.ceil(crossing(table, limit)) for table, limit in limits], axis=0)
    return model.capacity.people(units)


def _missed(model: Evaluator, assessment: Assessment, worst_slot: WorstSlot) -> Flags:
    over = [assessment.missed(measure) for measure in _by_slot(model)]
    return np.any([worst_slot.missed(model, assessment), *over], axis=0)


def _by_slot(model: Evaluator) -> list[Measure]:
    # Over a week, idle nights would hide an exhausting afternoon.
    return [measure for measure in model.measures if measure.kind == "occupancy"]


def alternatives_for_week(
    model: Evaluator, best: Solution, worst_slot: WorstSlot
) -> list[Schedule]:
    """Other schedules of the same cost that also meet the standard."""
    base, wanted = best.schedule, best.schedule.rules.alternatives
    need = np.minimum(best.required, base.on_duty)
    loss = priced_loss(model, need, base.rules)
    allowed = (
        strain_of(model, model.assess(base.on_duty)) * _AS_GOOD if best.shortfall.any() else 1.0
    )
    goal = Goal(need, 1e3, loss.table, cost_weight=0.0)

    def holds(other: Schedule) -> bool:
        assessment = model.assess(other.on_duty)
        missed = _missed(model, assessment, worst_slot).any() and not best.shortfall.any()
        return strain_of(model, assessment) <= allowed and not missed

    return wander(base, goal, wanted, loss.roughness / 2, holds)


def strain_of(model: Evaluator, assessment: Assessment) -> float:
    """The worst of the week's measures over its limit: above 1, the standard is missed."""
    return max(assessment.strain(m) for m in model.measures if m.kind != "occupancy")
