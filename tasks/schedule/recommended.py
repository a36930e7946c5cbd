"""Solves one week by itself, for each kind of plan."""

from dataclasses import replace
from functools import partial

from tasks.schedule.current_roster import CurrentRoster
from tasks.targets.methods import Targets
from watchbill.demand import whole_staff
from watchbill.plans.evaluator import Evaluator
from watchbill.plans.every_slot import hold_every_slot, slots_missed
from watchbill.plans.names import ALTERNATIVE, COMPARED_METHODS, RECOMMENDED
from watchbill.plans.place_breaks import with_breaks
from watchbill.plans.whole_week import alternatives_for_week, hold_week
from watchbill.plans.worst_slot import NO_WORST_SLOT, WorstSlot
from watchbill.settings import CallSource, ShiftRules
from watchbill.settings.calls import Planning
from watchbill.shifts import Schedule, Solution, alternative_schedules, cover_requirement
from watchbill.shifts.floor import Floor
from watchbill.shifts.patterns import SOLVES
from watchbill.shifts.solve import solve_cover
from watchbill.shifts.verify import verified
from watchbill.standing.need import Need
from watchbill.stations.fixed import within_stations
from watchbill.stations.model import StationModel
from watchbill.threads import side_by_side
from watchbill.week import Flags


def recommended_plans(
    source: CallSource, model: Evaluator, targets: Targets, solves: int = SOLVES
) -> dict[str, Solution]:
    """The recommended plan, and its alternatives."""
    service, rules = source.service, source.shifts
    if service.hold == "week":
        solve = partial(hold_week, worst_slot=WorstSlot.of(service), solves=solves)
        best = (
            within_stations(model, rules, solve)
            if isinstance(model, StationModel)
            else solve(model, rules)
        )
    else:
        target, holds = whole_staff(targets[service.method]), service.hold == "every_slot"
        best = hold_every_slot(model, target, rules) if holds else cover_requirement(target, rules)
        if rules.use_all_hours and not best.shortfall.any():
            best = _with_spare_hours(best, model)
    # Where limits leave a shortfall, min_on_duty is covered before the rest.
    best = floor_of(source, is_open=model.capacity.is_open).first(best)
    others: list[Schedule] = []
    if rules.alternatives and service.hold == "week":
        others = alternatives_for_week(model, best, WorstSlot.of(service))
    elif rules.alternatives:
        others = alternative_schedules(best, 3 * rules.alternatives)  # some may be dropped below
        if service.hold == "every_slot" and not best.shortfall.any():
            # The same cover may lose a surplus that a later slot relied on.
            others = [other for other in others if not slots_missed(model, other.on_duty).any()]
        others = others[: rules.alternatives]
    plans = {
        f"{ALTERNATIVE}{n}": replace(best, schedule=other, postings=())
        for n, other in enumerate(others, 1)
    }
    return {name: verified(plan) for name, plan in {RECOMMENDED: best, **plans}.items()}


def method_plans(
    source: CallSource, targets: Targets, is_open: Flags | None = None
) -> dict[str, Solution]:
    """What each method gives by itself: the cheapest cover of its target."""
    floor = floor_of(source, is_open=is_open)
    methods = [method for method in COMPARED_METHODS if method in targets]

    def cheapest_cover(method: str) -> Solution:
        cover = solve_cover(whole_staff(targets[method]), source.shifts, branch=False)
        return verified(floor.first(cover))

    return dict(zip(methods, side_by_side(cheapest_cover, methods), strict=True))


def current_plan(roster: CurrentRoster, need: Need) -> Solution:
    """Today's roster as a plan. Breaks that it does not state are placed where they harm least."""
    schedule = Schedule(roster.shifts, need.rules)
    if not roster.states_breaks:
        schedule = with_breaks(roster.shifts, need.rules, need.required, need.loss.table)
    return Solution(schedule, need.required, None)


def floor_of(
    source: Planning, rules: ShiftRules | None = None, is_open: Flags | None = None
) -> Floor:
    """The source's minimum on duty, under `rules` or else its own shift rules."""
    service = source.service
    return Floor(rules or source.shifts, service.min_on_duty, service.shrinkage, is_open)


def _with_spare_hours(cover: Solution, model: Evaluator) -> Solution:
    """The cover with the rest of the budget spent where it helps most.

    It is unchanged if that would leave a slot short.
    """
    spent = hold_week(model, cover.schedule.rules, NO_WORST_SLOT, at_least=cover.required)
    covers = (spent.schedule.on_duty >= cover.required).all()
    return Solution(spent.schedule, cover.required, None) if covers else cover
