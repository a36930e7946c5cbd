"""Chooses the shifts of each plan."""

from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from tasks.schedule.limits import limits_table, price_limits
from tasks.schedule.pending import Baseline, PendingWeek
from tasks.schedule.recommended import current_plan, method_plans, recommended_plans
from tasks.schedule.standing import KeptWeek
from tasks.schedule.standing_tables import standing_tables
from tasks.schedule.tradeoff import weigh_hours
from tasks.targets.methods import Targets, targets_table
from warehouse.versions import Tables
from watchbill.plans.model import QueueModel
from watchbill.plans.names import (
    CURRENT,
    METHODS,
    RECOMMENDED,
    STANDING,
)
from watchbill.shifts import Solution
from watchbill.shifts.closed import without_closed_days
from watchbill.shifts.schedule import Joined, Shift
from watchbill.standing.state import StandingWeek


@dataclass(frozen=True)
class Plan:
    name: str
    part: str  # in which it is stored
    solution: Solution


@dataclass(frozen=True)
class Plans:
    plans: tuple[Plan, ...]
    baseline: Baseline
    standing: StandingWeek | None
    keeps_rules: bool  # an adopted or outdated standing schedule may not
    context: Tables  # of a new recommended plan: the targets, its need, and other budgets

    @property
    def before(self) -> dict[str, tuple[Shift, ...]]:
        """By plan that is joined to the week before: that week's shifts."""
        schedules = {plan.name: plan.solution.schedule for plan in self.plans}
        return {name: own.before for name, own in schedules.items() if isinstance(own, Joined)}


def solve_shifts(
    week: PendingWeek, model: QueueModel, targets: Targets, kept: KeptWeek | None
) -> Plans:
    """The plans of each part that the week wants."""
    history, source, baseline = week.history, week.history.source, week.baseline
    plans, context = [], dict[str, pl.DataFrame]()
    as_worked = partial(without_closed_days, week=history.week, closed=history.closed)
    if baseline is None:
        if kept:
            found = {RECOMMENDED: kept.extras.plan, STANDING: kept.alone}
            context |= standing_tables(history, kept)
            limits = kept.state.term.limits or ()
        else:
            found = recommended_plans(source, model, targets)
            limits = price_limits(source, model, targets, found[RECOMMENDED])
        context["plan_limit"] = limits_table(limits)
        found = {name: as_worked(solution) for name, solution in found.items()}
        plans += [Plan(name, RECOMMENDED, solution) for name, solution in found.items()]
        context |= weigh_hours(history, model, found[RECOMMENDED], model.demand.load.max())
        context["staffing_target"] = targets_table(history, targets)
        baseline = Baseline.of(found[RECOMMENDED], context["slot_need"]["need"].to_numpy())
    if week.current_roster and CURRENT in week.wanted:
        current = current_plan(source, model, week.current_roster, baseline.required)
        plans.append(Plan(CURRENT, CURRENT, as_worked(replace(current, required=baseline.need))))
    if METHODS in week.wanted:
        covers = method_plans(source, targets, model.capacity.is_open)
        plans += [Plan(name, METHODS, as_worked(cover)) for name, cover in covers.items()]
    standing = kept.state if kept else week.so_far.stored
    return Plans(tuple(plans), baseline, standing, not (kept and kept.broken_rule), context)
