"""The recommended plan in context: each slot's need, and the service that other budgets give."""

import numpy as np
import polars as pl

from tasks import clock
from tasks.history import History
from watchbill._plans.loss import priced_loss
from watchbill._plans.model import QueueModel
from watchbill._plans.tradeoff import nearby_plans
from watchbill._week import WEEK_MINUTES
from watchbill.shifts import Solution
from watchbill.shifts.shortfall import without_limits


def weigh_hours(history: History, model: QueueModel, plan: Solution) -> dict[str, pl.DataFrame]:
    base = plan.schedule
    loss = priced_loss(model, plan.required, without_limits(base.rules))
    need = loss.ideal if history.source.service.hold == "week" else plan.required
    starts = clock.week_times(history.week, np.arange(0, WEEK_MINUTES, model.slot_minutes))
    points = {}
    for schedule in (*nearby_plans(model, base, loss), base):
        points[schedule.paid_hours] = {
            "paid_hours": schedule.paid_hours,
            "predicted_delayed_share": model.assess(schedule.on_duty).overall(model.measures[0]),
            "is_recommended": schedule is base,
        }
    return {
        "slot_need": pl.DataFrame({"slot_start": starts, "need": need}),
        "hours_curve": pl.DataFrame(list(points.values())),
    }
