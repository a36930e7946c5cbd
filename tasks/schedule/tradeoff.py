"""The recommended plan in context: each slot's need, and the service that other budgets give."""

import polars as pl

from tasks import clock
from tasks.history import QueueHistory
from watchbill.plans.evaluator import Evaluator
from watchbill.plans.loss import priced_loss
from watchbill.plans.tradeoff import nearby_plans
from watchbill.shifts import Solution
from watchbill.shifts.shortfall import without_limits
from watchbill.stations.model import StationModel
from watchbill.stations.placing import as_placed, place_shifts


def weigh_hours(
    history: QueueHistory, model: Evaluator, plan: Solution, peak_load: float
) -> dict[str, pl.DataFrame]:
    """The tables slot_need, each slot's ideal staff, and hours_curve, service against hours."""
    base = plan.schedule
    loss = priced_loss(model, plan.required, without_limits(base.rules))
    need = loss.ideal if history.source.service.hold == "week" else plan.required
    starts = clock.slot_starts(history.week, model.capacity.slot_minutes)
    points = {}  # by paid hours; the base plan comes last, and so replaces any of equal hours
    for schedule in (*nearby_plans(model, base, loss, peak_load), base):
        judge = model
        if isinstance(model, StationModel):
            judge = as_placed(model, place_shifts(model, schedule.shifts, plan.postings))
        points[schedule.paid_hours] = {
            "paid_hours": schedule.paid_hours,
            "predicted_delayed_share": judge.assess(schedule.on_duty).overall(model.measures[0]),
            "is_recommended": schedule is base,
        }
    return {
        "slot_need": pl.DataFrame({"slot_start": starts, "need": need}),
        "hours_curve": pl.DataFrame(list(points.values())),
    }
