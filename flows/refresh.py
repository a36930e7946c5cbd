"""The weekly refresh, and the stages that make one queue's plan for a week."""

from datetime import date

from flows.runtime.run import start_run, watchbill_flow
from flows.runtime.stage import stage
from flows.steps.fleets import plan_fleets, replay_fleets
from flows.steps.ingest import ingest
from flows.steps.plan import check_dates, plan_coming_weeks
from flows.steps.publish import publish
from flows.steps.replay import replay_finished_weeks
from flows.steps.roster import build_rosters
from flows.steps.rota import assign_staff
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
from watchbill.errors import RunResult
from watchbill.plans.names import OPTIONS, OUTLOOK

__all__ = ["refresh"]


@watchbill_flow
def refresh(
    project: str = ".", week: date | None = None, workers: int | None = 1, dask: str | None = None
) -> RunResult:
    """Ingest what is new, plan the week that holds `week`, replay finished weeks, and publish.

    The default is the week after the newest complete week of each source's data, and as
    many more as `weeks_ahead` asks for. Four queues or more are planned by `workers` processes
    (None is one a core), or on the Dask cluster at the address `dask`.
    """
    with start_run(project, "refresh") as run:
        sources = ingest(run)
        # Loads each queue's history, calls plan_week below, and stores its results.
        planned = plan_coming_weeks(run, sources, week, plan_week, workers, dask)
        replay_finished_weeks(run, planned)
        build_rosters(run)
        assign_staff(run)
        plan_fleets(run, sources, [week])
        replay_fleets(run, sources)
        check_dates(run, from_logs=week is None)
        return publish(run)


def plan_week(week: PendingWeek) -> Results:
    """Gates, curves, targets, schedule, evaluate, outlook. Any worker can: it opens no file."""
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
        kept = stage(keep_standing)(history, week.so_far, curves, predictor, targets)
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
