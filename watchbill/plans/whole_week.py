"""Places shifts and breaks to meet the standard over the whole week, at the least cost.

Each slot gets a loss: its expected misses for each number on duty, priced in paid hours. The MIP's
relaxation gives a start and a bound, a local search places whole people, and the time-dependent
evaluation decides how many hours are enough.
"""

from dataclasses import dataclass, replace

import numpy as np

from watchbill.plans.loss import REHEAT, Loss, priced_loss
from watchbill.plans.model import Assessment, QueueModel
from watchbill.plans.standard import Measure, crossing
from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.alternatives import wander
from watchbill.shifts.anneal import Goal, anneal
from watchbill.shifts.menu import Menu, build_menu, limits_of, reachable, to_people, to_schedule
from watchbill.shifts.mip import Effort, ShiftProgram
from watchbill.shifts.schedule import Schedule, Solution
from watchbill.shifts.shortfall import explained, limits_passed, without_limits
from watchbill.shifts.solve import choose_pattern, round_up
from watchbill.week import Flags, Floats, Ints

_MOVES = 1_200_000
_MAX_TRIALS = 20
_CLOSE_ENOUGH = 0.001
# Judgements: the evaluation corrects each of them.
_STRAIN_TRUSTED = (0.2, 5)  # beyond these, hours no longer follow the log of the strain
_SHOWS_SLOPE = 5  # shifts; over fewer, the search's own noise would set it
_ROUND_DOWN = 0.25  # of a shift, when a budget is rounded up to whole ones
# A short dip is milder than its steady state, so a worst_slot of 0.5 starts as 0.69. At 1 or 3, the
# bank, fire and police examples move by one shift at most.
_DIP_MILDER = 1.7
_AS_GOOD = 1.01  # an alternative to a plan that misses the standard may miss it by this more


@dataclass(frozen=True)
class _Trial:
    schedule: Schedule
    strain: float  # the worst of the week's measures over its limit
    missed: Flags  # slots over a limit that binds slot by slot
    short: int  # people missing from the slots that a shift can reach


def hold_week(
    model: QueueModel, rules: ShiftRules, worst_slot: float, at_least: Ints | None = None
) -> Solution:
    """`required` of the result is the least that each slot may have: the floor and its limits."""
    required = _least_on_duty(model, worst_slot)
    if at_least is not None:
        required = np.maximum(required, at_least)
    solution, holds = _Search(model, rules, worst_slot, required).run()
    if holds:
        return solution
    if min(limits_of(rules)) < np.inf:
        wish = hold_week(model, without_limits(rules), worst_slot, at_least)
        if causes := limits_passed(wish.schedule, rules):
            needed = np.maximum(wish.schedule.on_duty, wish.required)
            return Solution(solution.schedule, needed, None, (*wish.causes, *causes))
        return replace(wish, schedule=Schedule(wish.schedule.shifts, rules))
    return explained(replace(solution, bound=None))


class _Search:
    def __init__(
        self, model: QueueModel, rules: ShiftRules, worst_slot: float, required: Ints
    ) -> None:
        self._model, self._rules, self._worst_slot = model, rules, worst_slot
        self._required, self._limits = required, limits_of(rules)
        self._menu: Menu = build_menu(rules)
        self._misses = np.zeros(len(required), np.int64)

    def run(self) -> tuple[Solution, bool]:
        rules, menu = self._rules, self._menu
        self._in_reach = reachable(menu, len(self._required))
        loss = priced_loss(self._model, self._need, rules)
        bound = None
        if self._limits.distinct < len(set(menu.pattern)):
            self._menu, bound = choose_pattern(menu, rules, self._need, loss.table)
        program = ShiftProgram(
            self._menu, self._limits._replace(distinct=np.inf), self._need, loss=loss.table
        )
        people, relaxed, _ = program.solve(Effort(1, rules.time_limit.total_seconds()), None, True)
        if people is None:
            people = to_people(Schedule((), rules), self._menu)
        trial = self._best_trial(people, loss)
        covers = (trial.schedule.on_duty >= self._required).all()
        holds = covers and trial.strain <= 1 and not trial.missed.any()
        # Lagrangian bound: whatever has no more loss than this plan costs at least this much.
        least = (relaxed if bound is None else bound) - loss.of(trial.schedule.on_duty)
        proven = holds and np.isfinite(least) and not rules.use_all_hours
        bound = min(round_up(max(least, 0), menu), trial.schedule.cost) if proven else None
        return Solution(trial.schedule, self._required, bound, proven=False), bool(holds)

    @property
    def _need(self) -> Ints:
        return self._required * self._in_reach

    def _best_trial(self, people: Ints, loss: Loss) -> _Trial:
        """Search the budget: more where the standard is missed, less where there is slack."""
        step, budget, too_little = float(self._menu.cost.min()), np.inf, 0.0
        best, trial, slope = None, self._try(people, loss, budget), loss.allowed
        for _ in range(_MAX_TRIALS):
            cost = trial.schedule.cost
            if trial.missed.any():
                self._raise_required(trial)
            elif self._rules.use_all_hours:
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
            budget = np.ceil(budget / step - _ROUND_DOWN) * step
            budget = min(max(budget, too_little + step), enough - step)
            last, trial = trial, self._try(to_people(trial.schedule, self._menu), loss, budget)
            slope = _slope(last, trial, step, loss.allowed) or slope
        return best or trial

    def _raise_required(self, trial: _Trial) -> None:
        capacity = self._model.capacity
        # A slot that a backlog runs into may lack dozens, so from the third miss strides double.
        stride = 2 ** (self._misses - 1).clip(0)
        self._misses += trial.missed
        more = capacity.people(capacity.units(trial.schedule.on_duty) + stride)
        self._required = np.where(trial.missed, np.maximum(self._required, more), self._required)

    def _try(self, people: Ints, loss: Loss, budget: float) -> _Trial:
        """The least loss for the budget, or with none the best trade of loss against cost."""
        menu, limits, rules = self._menu, self._limits, self._rules
        shift, first = float(menu.cost.mean()), budget == np.inf
        if rules.use_all_hours:
            budget = np.inf
        goal = Goal(self._need, shift, loss.table, float(first and not rules.use_all_hours), budget)
        hot, moves = (loss.roughness, _MOVES) if first else (REHEAT * loss.roughness, _MOVES // 2)
        people, last = anneal(people, menu, limits, goal, (hot, hot / 12), moves)
        goal = goal._replace(penalty=100 * shift)
        if self._short(to_schedule(people, menu, rules)):
            people = anneal(last, menu, limits, goal, (hot / 3, hot / 50), moves // 4)[0]
        if self._short(to_schedule(people, menu, rules)) and not rules.use_all_hours:
            goal = goal._replace(cost_weight=1.0, max_cost=np.inf)  # cover comes before the budget
        people = anneal(people, menu, limits, goal, (hot / 12, hot / 100), moves // 10)[0]
        schedule = to_schedule(people, menu, rules)
        # Slots that the rules leave short count as staffed, or hours would be bought without end.
        staffed = np.where(schedule.on_duty < self._required, loss.ideal, schedule.on_duty)
        assessment = self._model.assess(np.maximum(staffed, self._required))
        short = self._short(schedule)
        missed = _missed(self._model, assessment, self._worst_slot) & self._in_reach & (not short)
        return _Trial(schedule, _strain(self._model, assessment), missed, short)

    def _short(self, schedule: Schedule) -> int:
        return int(np.maximum(self._need - schedule.on_duty, 0).sum())


def _slope(last: _Trial, trial: _Trial, step: float, guess: float) -> float | None:
    """Hours that divide the strain by e, where two trials lie far enough apart to show it."""
    hours = trial.schedule.cost - last.schedule.cost
    if abs(hours) < _SHOWS_SLOPE * step or not 0 < last.strain != trial.strain > 0:
        return None
    slope = hours / np.log(last.strain / trial.strain)
    return float(np.clip(slope, guess / 3, guess * 3)) if slope > 0 else None


def _least_on_duty(model: QueueModel, worst_slot: float) -> Ints:
    loose = 1 - (1 - worst_slot) ** _DIP_MILDER
    limits: list[tuple[Floats, float]] = [
        (model.steady_table(replace(model.measures[0], within_minutes=0.0)), loose)
    ]
    limits += [(model.steady_table(m), m.limit) for m in _by_slot(model) if m.limit]
    units = np.max([np.ceil(crossing(table, limit)) for table, limit in limits], axis=0)
    return model.capacity.people(units)


def _missed(model: QueueModel, assessment: Assessment, worst_slot: float) -> Flags:
    over = [assessment.missed(measure) for measure in _by_slot(model)]
    return np.any([assessment.p_delay > worst_slot + 1e-9, *over], axis=0)


def _by_slot(model: QueueModel) -> list[Measure]:
    # Over a week, idle nights would hide an exhausting afternoon.
    return [measure for measure in model.measures if measure.kind == "occupancy"]


def alternatives_for_week(model: QueueModel, best: Solution, worst_slot: float) -> list[Schedule]:
    """Other schedules of the same cost that also meet the standard."""
    base, wanted = best.schedule, best.schedule.rules.alternatives
    need = np.minimum(best.required, base.on_duty)
    loss = priced_loss(model, need, base.rules)
    allowed = _strain(model, model.assess(base.on_duty)) * _AS_GOOD if best.shortfall.any() else 1.0
    goal = Goal(need, 1e3, loss.table, cost_weight=0.0)

    def holds(other: Schedule) -> bool:
        assessment = model.assess(other.on_duty)
        missed = _missed(model, assessment, worst_slot).any() and not best.shortfall.any()
        return _strain(model, assessment) <= allowed and not missed

    return wander(base, goal, wanted, loss.roughness / 2, holds)


def _strain(model: QueueModel, assessment: Assessment) -> float:
    return max(assessment.strain(m) for m in model.measures if m.kind != "occupancy")
