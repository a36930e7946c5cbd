"""The stages that make one queue's plan for a week. A worker imports this, and so no Prefect."""

from importlib import import_module

from threadpoolctl import threadpool_limits

from flows.runtime.stage import stage
from tasks.demand.curves import build_curves
from tasks.demand.diagnostics import describe_demand
from tasks.demand.forecast import forecast_demand, steering
from tasks.evaluate.predict import evaluate
from tasks.outlook.tables import build_outlook
from tasks.quality.history import check_history, require_enough
from tasks.quality.outlook import check_outlook
from tasks.quality.plans import check_plans
from tasks.schedule.pending import PendingWeek
from tasks.schedule.shifts import solve_shifts
from tasks.schedule.standing import keep_standing
from tasks.schedule.standing_tables import weigh_options
from tasks.store.results import Results
from tasks.targets.methods import compute_targets
from watchbill.plans.names import OPTIONS, OUTLOOK


def get_ready() -> None:
    import_module("expectations.kinds")


def plan_week(week: PendingWeek) -> Results:
    """Any worker can do it, as it opens no file."""
    # Sums over several threads round differently, which would send the search another way.
    with threadpool_limits(1):
        return _stages(week)


def _stages(week: PendingWeek) -> Results:
    history = week.history
    require_enough(history)
    gated = Results(checks=() if week.keeps_plan else stage(check_history)(history))
    if gated.failed:
        return gated
    curves = stage(build_curves)(history)
    predictor = stage(forecast_demand)(history)
    targets = stage(compute_targets)(history, curves, predictor.model, steering(history, predictor))
    kept = None
    if history.source.standing and not week.keeps_plan:
        kept = stage(keep_standing)(
            history, week.so_far, curves, predictor, targets, with_limits=True
        )
    plans = stage(solve_shifts)(week, predictor.model, targets, kept)
    demand = {} if week.keeps_plan else stage(describe_demand)(history, curves, predictor)
    parts = stage(evaluate)(week, predictor, plans, demand)
    checks = gated.checks + stage(check_plans)(history, parts, plans.before, plans.keeps_rules)
    if OUTLOOK in week.wanted:
        parts += (outlook := stage(build_outlook)(week, curves, predictor, plans),)
        checks += stage(check_outlook)(history, outlook)
    if OPTIONS in week.wanted and plans.standing:
        parts += (stage(weigh_options)(week, plans.standing.term, curves, predictor),)
    return Results(parts, checks)
