"""Plans a week again under changed demand or settings. Nothing is stored."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from threadpoolctl import threadpool_limits

from tasks.demand.curves import build_curves
from tasks.demand.forecast import forecast_demand, steering
from tasks.evaluate.predict import plan_tables
from tasks.history import QueueHistory, default_week, load_histories
from tasks.ingest.reconcile import require_reconciled
from tasks.project import Project, source_of
from tasks.quality.history import require_enough
from tasks.schedule.pending import Baseline, logged_queue, newest_planned_week
from tasks.schedule.recommended import recommended_plans
from tasks.schedule.standing import keep_standing
from tasks.schedule.standing_so_far import Request, SoFar, so_far
from tasks.store.question import reading_warehouse
from tasks.targets.methods import compute_targets
from warehouse.connection import connect
from watchbill.errors import InputError
from watchbill.plans.names import RECOMMENDED
from watchbill.plans.predictor import Predictor
from watchbill.shifts import Solution

_SHOWN = (
    *("status", "paid_hours", "cost", "shifts", "distinct_shifts", "calls"),
    *("predicted_delayed_share", "worst_slot_p_delay", "standard_met", "note"),
)


@dataclass(frozen=True)
class Scenario:
    name: str
    volume: float = 1.0
    service_time: float = 1.0
    settings: Mapping[str, Any] = field(default_factory=dict)


def try_scenarios(
    project: Project, scenarios: list[Scenario], queue: str | None, day: date | None
) -> Iterator[dict[str, object]]:
    """A row for the base plan, for each scenario, and for the base shifts if demand moves."""
    changed = [project.under(project.text, scenario.settings) for scenario in scenarios]
    if not project.warehouse.exists():
        raise InputError("There is no base plan yet. Run `watchbill refresh` first.")
    with reading_warehouse(project):
        queue = logged_queue(project, queue)
        require_reconciled(project, source_of(queue))
        week = project.week_of(day) if day else newest_planned_week(project, queue)
        week = week or default_week(project, source_of(queue))
        base, *others = (_history(own, queue, week) for own in (project, *changed))
        with connect(project.warehouse) as db:
            before = so_far(db, queue, week, Request())
    with threadpool_limits(1):
        predictor, first = _plan(base, before)
        yield _row("base", base, predictor, first, first)
        for scenario, history in zip(scenarios, others, strict=True):
            history = history.scaled(scenario.volume, scenario.service_time)
            predictor, plan = _plan(history, SoFar())
            yield _row(scenario.name, history, predictor, plan, first)
            if len(scenarios) == 1 and (scenario.volume, scenario.service_time) != (1, 1):
                kept = replace(first.schedule, rules=history.source.shifts)
                unmoved = Solution(kept, plan.required, None)
                row = _row("whatif_with_base_shifts", history, predictor, unmoved, first)
                yield row | {"status": "given"}
                if history.source.standing and (before.before or before.term):
                    yield _row("whatif_with_extras", history, *_plan(history, before), first)


def _history(project: Project, queue: str, week: date) -> QueueHistory:
    for history in load_histories(project, source_of(queue), week):
        if history.queue == queue:
            require_enough(history)
            return history
    raise InputError(f"{queue} has no calls in the weeks before {week}. Choose another week.")


def _plan(history: QueueHistory, before: SoFar) -> tuple[Predictor, Solution]:
    """Under [standing], with nothing before it, the week gets a standing schedule of its own."""
    predictor, curves = forecast_demand(history), build_curves(history)
    targets = compute_targets(history, curves, predictor.model, steering(history, predictor))
    if history.source.standing:
        return predictor, keep_standing(history, before, curves, predictor, targets).extras.plan
    return predictor, recommended_plans(history.source, predictor.model, targets)[RECOMMENDED]


def _row(
    name: str, history: QueueHistory, predictor: Predictor, plan: Solution, base: Solution
) -> dict[str, object]:
    tables = plan_tables(history, predictor, name, plan, Baseline.of(plan, plan.required))
    summary = tables["plan_summary"].select(_SHOWN).row(0, named=True)
    return {
        "scenario": name,
        "queue": history.queue,
        "week_start": history.week,
        "hours_change": plan.schedule.paid_hours - base.schedule.paid_hours,
        **summary,
    }
