"""Evaluates a plan with the time-dependent queue, and lays it out as rows to publish."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import polars as pl

from tasks import clock
from tasks.history import History
from watchbill._plans.model import Assessment
from watchbill._plans.outlook import Outlook
from watchbill._plans.standard import Measure
from watchbill._week import WEEK_MINUTES, Ints
from watchbill.shifts import Schedule, Solution

Tables = dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Baseline:
    """What other plans are set against: the recommended one."""

    required: Ints
    on_duty: Ints
    paid_hours: float
    need: Ints  # what today's roster is measured against

    @classmethod
    def of(cls, plan: Solution, need: Ints | None = None) -> "Baseline":
        need = plan.required if need is None else need
        return cls(plan.required, plan.schedule.on_duty, plan.schedule.paid_hours, need)


def evaluate(
    history: History, outlook: Outlook, plans: dict[str, Solution], recommended: Baseline
) -> Tables:
    parts = [_tables(history, outlook, name, plan, recommended) for name, plan in plans.items()]
    return {
        name: pl.concat([part[name] for part in parts], how="vertical_relaxed") for name in parts[0]
    }


def measure_row(measure: Measure, **values: float) -> dict[str, object]:
    """The columns that name a measure, and `values` in its published unit."""
    scale = 60 if measure.kind == "mean_wait" else 1
    return {
        "measure": "mean_wait_s" if measure.kind == "mean_wait" else measure.kind,
        "priority": measure.priority,
        "allowed": measure.limit and measure.limit * scale,
        **{name: value * scale for name, value in values.items()},
    }


def _tables(
    history: History, outlook: Outlook, name: str, plan: Solution, recommended: Baseline
) -> Tables:
    schedule, model = plan.schedule, outlook.model
    on_duty = schedule.on_duty
    assessment = model.assess(on_duty)
    slots = pl.DataFrame(
        {
            "slot_start": clock.week_times(
                history.week, np.arange(0, WEEK_MINUTES, model.slot_minutes)
            ),
            "is_open": model.capacity.is_open,
            "required": plan.required,
            "starting": schedule.starting,
            "scheduled": schedule.scheduled,
            "on_duty": on_duty,
            "units": model.capacity.units(on_duty),
            "surplus": np.maximum(on_duty - plan.required, 0),
            "deficit": plan.shortfall,
            "vs_recommended": on_duty - recommended.on_duty,
            "calls": assessment.calls,
            "p_delay": assessment.p_delay,
            "p_queue": assessment.p_queue,
            "delayed_share": assessment.values[model.measures[0]],
            "mean_queue": assessment.mean_queue,
            "mean_free": assessment.mean_free,
        }
    )
    service = pl.DataFrame(
        [
            {
                **measure_row(measure, predicted=assessment.overall(measure)),
                "within_s": 60 * measure.within_minutes if measure.kind == "delayed" else None,
                "met": assessment.strain(measure) <= 1 + 1e-9 if measure.limit else None,
            }
            for measure in model.measures
        ],
        schema_overrides={"priority": pl.String},
    )
    summary = {
        **_service_summary(outlook, assessment),
        "status": "given" if name == "current" else plan.status,
        "hold": _hold(name, history),
        "cost": schedule.cost,
        "bound": plan.bound,
        "gap": plan.gap,
        "paid_hours": schedule.paid_hours,
        "hours_over_recommended": schedule.paid_hours - recommended.paid_hours,
        "shifts": schedule.staff_shifts,
        "distinct_shifts": schedule.distinct_shifts,
        "surplus_hours": slots["surplus"].sum() * model.slot_minutes / 60,
        "shortfall_hours": plan.shortfall_hours,
        "standard_met": service["met"].all(),
        "note": " ".join(plan.causes) or None,
    }
    tables = {
        **_shift_tables(history, schedule),
        "schedule_slot": slots,
        "plan_service": service,
        "plan_summary": pl.DataFrame([summary]),
    }
    return {table: frame.with_columns(plan=pl.lit(name)) for table, frame in tables.items()}


def _hold(plan: str, history: History) -> str | None:
    if plan == "recommended" or plan.startswith("alternative"):
        return history.source.service.hold
    return None if plan == "current" else "target"


def _service_summary(outlook: Outlook, assessment: Assessment) -> dict[str, object]:
    delayed = outlook.model.measures[0]
    low, high = outlook.calibration.range_80(assessment, delayed, outlook.forecast.week_spread)
    return {
        "calls": assessment.calls.sum(),
        "predicted_delayed_share": assessment.overall(delayed),
        "delayed_share_low": low,
        "delayed_share_high": high,
        "worst_slot_p_delay": assessment.p_delay.max(),
        "calibration": outlook.model.corrections.get(delayed, 1.0),
        "evaluation_error": assessment.error,
    }


def _shift_tables(history: History, schedule: Schedule) -> Tables:
    shifts: Counter[tuple[int, ...]] = Counter()
    breaks: Counter[tuple[int, ...]] = Counter()
    for shift in schedule.shifts:
        shifts[shift.start_minute, shift.length_minutes] += shift.staff
        for offset, length, paid in shift.breaks:
            key = (shift.start_minute, shift.length_minutes, offset, offset + length, paid)
            breaks[key] += shift.staff

    def frame(staff: Counter[tuple[int, ...]], *later: str) -> pl.DataFrame:
        keys = np.array(list(staff), np.int64).reshape(len(staff), -1 if staff else 5)
        times = {
            name: clock.week_times(history.week, keys[:, 0], keys[:, n] if n else 0)
            for n, name in enumerate(("shift_start", *later))
        }
        return pl.DataFrame({**times, "staff": pl.Series(list(staff.values()), dtype=pl.Int64)})

    paid_flags = pl.Series([bool(key[-1]) for key in breaks], dtype=pl.Boolean)
    return {
        "schedule_shift": frame(shifts, "shift_end"),
        "schedule_break": frame(breaks, "shift_end", "break_start", "break_end").with_columns(
            paid=paid_flags
        ),
    }
