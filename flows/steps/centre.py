"""The stages that make a week's plan for groups who share queues. A worker imports this."""

from collections.abc import Mapping
from dataclasses import replace

from flows.runtime.stage import stage
from tasks.demand.centre import CentrePredictor, predict_centre
from tasks.demand.curves import build_curves
from tasks.demand.diagnostics import describe_demand
from tasks.evaluate.centre import ByOwner, evaluate_centre, evaluate_rosters, joined, on_duty_of
from tasks.evaluate.sharing import weigh_sharing
from tasks.history.centre import require_enough_of_all
from tasks.outlook.centre import build_centre_outlook
from tasks.quality.history import check_centre
from tasks.quality.outlook import check_outlook
from tasks.quality.plans import check_plans
from tasks.schedule.centre import CentreStanding, GroupShifts, choose_group_shifts
from tasks.schedule.pending_centre import PendingCentre
from tasks.schedule.standing_tables import weigh_options
from tasks.store.results import Results, VersionPart
from watchbill.plans.names import CURRENT, OPTIONS, OUTLOOK, RECOMMENDED


def plan_centre(week: PendingCentre) -> dict[str, Results]:
    """Gate the histories, choose and evaluate all groups' shifts, and gate the results.

    Every queue and group gets every part that is wanted, though some have no rows in it.
    """
    history = week.history
    require_enough_of_all(history)
    checks = {} if week.keeps_plan else stage(check_centre)(history)
    gated = {name: Results(checks=of_queue) for name, of_queue in checks.items()}
    if any(results.failed for results in gated.values()):
        return gated
    centre = stage(predict_centre)(history, week.saved)

    by_part: dict[str, ByOwner] = {}
    if week.keeps_plan:
        shifts = GroupShifts.as_stored(week.baselines, week.standing)
    else:
        shifts = stage(choose_group_shifts)(centre, week.standing)
        by_part[RECOMMENDED] = _recommended(centre, shifts)
    if CURRENT in week.wanted:
        by_part[CURRENT] = stage(evaluate_rosters)(centre, week.rosters, shifts.baselines)
    if OUTLOOK in week.wanted:
        on_duty = on_duty_of(centre, {}, shifts.baselines)
        by_part[OUTLOOK] = stage(build_centre_outlook)(centre, on_duty, shifts)
    if OPTIONS in week.wanted:
        standing = CentreStanding(centre, week.standing).working(shifts.states)
        by_part[OPTIONS] = {
            name: stage(weigh_options)(standing.weeks[name], state.term)
            for name, state in shifts.states.items()
        }

    results = {name: Results(saved=saved.new) for name, saved in week.saved.items()}
    for owner in history.owners:
        earlier = gated.get(owner, Results())
        results[owner] = _gated_results(week, owner, shifts, by_part, earlier)
    return results


def _recommended(centre: CentrePredictor, shifts: GroupShifts) -> ByOwner:
    """All that is published with a new plan: demand, shifts, service and comparisons."""
    demand = {
        name: stage(describe_demand)(past, stage(build_curves)(past), centre.queues[name])
        for name, past in centre.history.queues.items()
    }
    evaluated = stage(evaluate_centre)(centre, shifts)
    return joined(evaluated, demand, stage(weigh_sharing)(centre, shifts.plans[RECOMMENDED]))


def _gated_results(
    week: PendingCentre,
    owner: str,
    shifts: GroupShifts,
    by_part: Mapping[str, ByOwner],
    earlier: Results,
) -> Results:
    """One queue's or group's parts, with the verdicts of their gates after the `earlier` ones."""
    history = week.history.queues.get(owner) or week.history.by_group[owner]
    if owner in week.history.by_group and owner in week.history.queues:
        history = replace(history, sharing=week.history.sharing)  # it is a group too
    parts, checks = [], earlier.checks
    for name, by_owner in by_part.items():
        state = shifts.states.get(owner) if name == RECOMMENDED else None
        part = VersionPart(
            name, week.wanted[name], by_owner.get(owner, {}), state.to_json() if state else None
        )
        parts.append(part)
        if name == OUTLOOK:
            checks += stage(check_outlook)(history, part)
        elif name != OPTIONS:
            before, keeps_rules = shifts.before(owner), shifts.keeps_rules(owner)
            checks += stage(check_plans)(history, (part,), before, keeps_rules)
    return Results(tuple(parts), checks, week.saved[owner].new)
