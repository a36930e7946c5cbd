"""Plans one queue's week. Nothing here touches a file or Prefect, so a worker can run it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from tasks.curves import build_curves
from tasks.diagnostics import describe_history
from tasks.evaluate import Baseline, evaluate
from tasks.forecast import forecast_demand, forecast_table
from tasks.jobs import Job, Planned
from tasks.quality import check_history, check_plans, require_enough
from tasks.schedule import method_plans, roster_plan, solve_shifts
from tasks.targets import compute_targets, targets_table
from tasks.tradeoff import weigh_hours

Stage = Callable[[Callable[..., Any]], Callable[..., Any]]


def plan_week(job: Job, stage: Stage = lambda function: function) -> Planned:
    # Sums over several threads round differently, which would send the search another way.
    with threadpool_limits(1):
        return _plan_week(job, stage)


def _plan_week(job: Job, stage: Stage) -> Planned:
    history, source, baseline = job.history, job.history.source, job.baseline
    require_enough(history)
    planned = Planned(checks=[] if baseline else stage(check_history)(history))
    if planned.failed:
        return planned
    curves = stage(build_curves)(history)
    outlook = stage(forecast_demand)(history)
    targets = stage(compute_targets)(history, curves, outlook.model)
    if baseline is None:
        plans = stage(solve_shifts)(source, outlook.model, targets)
        weighed = stage(weigh_hours)(history, outlook.model, plans["recommended"])
        baseline = Baseline.of(plans["recommended"], weighed["slot_need"]["need"].to_numpy())
        planned.parts["recommended"] = {
            **stage(describe_history)(history, curves, outlook),
            "forecast": forecast_table(history, outlook),
            "staffing_target": targets_table(history, targets),
            **stage(evaluate)(history, outlook, plans, baseline),
            **weighed,
        }
    if job.roster and "current" in job.parts:
        current = stage(roster_plan)(source, outlook.model, job.roster, baseline.required)
        current = replace(current, required=baseline.need)
        planned.parts["current"] = stage(evaluate)(history, outlook, {"current": current}, baseline)
    if "methods" in job.parts:
        plans = stage(method_plans)(source, targets)
        planned.parts["methods"] = stage(evaluate)(history, outlook, plans, baseline)
    for tables in planned.parts.values():
        planned.checks += stage(check_plans)(history, tables)
    return planned
