"""Chooses the shifts of each plan."""

from dataclasses import dataclass, replace

from tasks.schedule.current_roster import CurrentRoster
from tasks.schedule.pending import Baseline, PendingWeek
from tasks.schedule.tradeoff import weigh_hours
from tasks.targets.methods import Targets, targets_table
from warehouse.versions import Tables
from watchbill.demand import whole_staff
from watchbill.plans.every_slot import hold_every_slot, slots_missed
from watchbill.plans.loss import priced_loss
from watchbill.plans.model import QueueModel
from watchbill.plans.names import ALTERNATIVE, COMPARED_METHODS, CURRENT, METHODS, RECOMMENDED
from watchbill.plans.place_breaks import with_breaks
from watchbill.plans.whole_week import alternatives_for_week, hold_week
from watchbill.settings import CallSource
from watchbill.shifts import Schedule, Solution, alternative_schedules, cover_requirement
from watchbill.shifts.floor import Floor
from watchbill.shifts.solve import solve_cover
from watchbill.shifts.verify import verified
from watchbill.week import Ints


@dataclass(frozen=True)
class Plan:
    name: str
    part: str  # in which it is stored
    solution: Solution


@dataclass(frozen=True)
class Plans:
    plans: tuple[Plan, ...]
    baseline: Baseline
    context: Tables  # of a new recommended plan: the targets, its need, and other budgets


def solve_shifts(week: PendingWeek, model: QueueModel, targets: Targets) -> Plans:
    """The plans of each part that the week wants."""
    history, source, baseline = week.history, week.history.source, week.baseline
    plans, context = [], {}
    if baseline is None:
        found = recommended_plans(source, model, targets)
        plans += [Plan(name, RECOMMENDED, solution) for name, solution in found.items()]
        context = weigh_hours(history, model, found[RECOMMENDED])
        context["staffing_target"] = targets_table(history, targets)
        baseline = Baseline.of(found[RECOMMENDED], context["slot_need"]["need"].to_numpy())
    if week.current_roster and CURRENT in week.wanted:
        current = current_plan(source, model, week.current_roster, baseline.required)
        plans.append(Plan(CURRENT, CURRENT, replace(current, required=baseline.need)))
    if METHODS in week.wanted:
        plans += [Plan(name, METHODS, own) for name, own in method_plans(source, targets).items()]
    return Plans(tuple(plans), baseline, context)


def recommended_plans(
    source: CallSource, model: QueueModel, targets: Targets
) -> dict[str, Solution]:
    """The recommended plan, and its alternatives."""
    service, rules = source.service, source.shifts
    target = whole_staff(targets[service.method])
    if service.hold == "week":
        best = hold_week(model, rules, service.worst_slot)
    else:
        holds = service.hold == "every_slot"
        best = hold_every_slot(model, target, rules) if holds else cover_requirement(target, rules)
        if rules.use_all_hours and not best.shortfall.any():
            best = _with_spare_hours(best, model)
    best = _floor(source).first(best)
    others: list[Schedule] = []
    if rules.alternatives and service.hold == "week":
        others = alternatives_for_week(model, best, service.worst_slot)
    elif rules.alternatives:
        others = alternative_schedules(best, 3 * rules.alternatives)
        if service.hold == "every_slot" and not best.shortfall.any():
            # The same cover may lose a surplus that a later slot relied on.
            others = [other for other in others if not slots_missed(model, other.on_duty).any()]
        others = others[: rules.alternatives]
    plans = {
        f"{ALTERNATIVE}{n}": replace(best, schedule=other) for n, other in enumerate(others, 1)
    }
    return {name: verified(plan) for name, plan in {RECOMMENDED: best, **plans}.items()}


def method_plans(source: CallSource, targets: Targets) -> dict[str, Solution]:
    """What each method gives by itself: the cheapest cover of its target."""
    floor = _floor(source)
    covers = {
        method: solve_cover(whole_staff(targets[method]), source.shifts, branch=False)
        for method in COMPARED_METHODS
        if method in targets
    }
    return {method: verified(floor.first(cover)) for method, cover in covers.items()}


def current_plan(
    source: CallSource, model: QueueModel, roster: CurrentRoster, required: Ints
) -> Solution:
    schedule = Schedule(roster.shifts, source.shifts)
    if not roster.states_breaks:
        loss = priced_loss(model, required, source.shifts).table
        schedule = with_breaks(roster.shifts, source.shifts, required, loss)
    return Solution(schedule, required, None)


def _floor(source: CallSource) -> Floor:
    return Floor(source.shifts, source.service.min_on_duty, source.service.shrinkage)


def _with_spare_hours(cover: Solution, model: QueueModel) -> Solution:
    spent = hold_week(model, cover.schedule.rules, 1.0, at_least=cover.required)
    covers = (spent.schedule.on_duty >= cover.required).all()
    return Solution(spent.schedule, cover.required, None) if covers else cover
