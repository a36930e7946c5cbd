"""Evaluates a plan with the time-dependent queue, and lays it out as rows to publish."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import polars as pl

from tasks import clock
from tasks.evaluate.areas import area_rows, cell_rows, posting_rows
from tasks.evaluate.to_scene import best_spread, out_of_reach, split_misses, within_s
from tasks.history import QueueHistory
from tasks.schedule.pending import Baseline, PendingWeek
from tasks.schedule.shifts import Plans
from tasks.store.results import VersionPart
from warehouse.versions import Tables, united
from watchbill.plans.capacity import Capacity
from watchbill.plans.evaluator import Assessment
from watchbill.plans.model import QueueModel
from watchbill.plans.names import (
    ALTERNATIVE,
    AS_STAFFED,
    GIVEN_PLANS,
    PLAN_PARTS,
    RECOMMENDED,
    STANDING,
)
from watchbill.plans.predictor import Predictor
from watchbill.plans.standard import Measure
from watchbill.shifts import Schedule, Solution
from watchbill.shifts.schedule import Posting
from watchbill.stations.areas import planned_service
from watchbill.stations.model import StationModel
from watchbill.stations.placing import as_placed, hours_beyond_limits, place_shifts


def evaluate(
    week: PendingWeek, predictor: Predictor, plans: Plans, demand: Tables
) -> tuple[VersionPart, ...]:
    """Predict each plan's service, and give the wanted parts that have shifts, ready to store.

    The recommended part also gets the tables of `demand`, and the standing schedule that next
    week's plan starts from.
    """
    parts = []
    for part in (name for name in week.wanted if name in PLAN_PARTS):
        tables = stacked(
            plan_tables(week.history, predictor, plan.name, plan.solution, plans.baseline)
            for plan in plans.plans
            if plan.part == part
        )
        more = {**demand, **plans.context} if part == RECOMMENDED else {}
        carried = plans.standing.to_json() if plans.standing and part == RECOMMENDED else None
        parts.append(VersionPart(part, week.wanted[part], {**tables, **more}, carried))
    return tuple(parts)


def stacked(by_plan: Iterable[Tables]) -> Tables:
    """Join several plans' tables into one of each name, with the rows of them all."""
    each = list(by_plan)
    names = dict.fromkeys(name for tables in each for name in tables)
    return {
        name: pl.concat([tables[name] for tables in each if name in tables], how="vertical_relaxed")
        for name in names
    }


def measure_row(measure: Measure, **values: float) -> dict[str, object]:
    """The columns that name a measure, and `values` in its published unit."""
    scale = 60 if measure.kind == "mean_wait" else 1  # from minutes to seconds
    return {
        "measure": "mean_wait_s" if measure.kind == "mean_wait" else measure.kind,
        "priority": measure.priority,
        "allowed": measure.allowed and measure.allowed * scale,
        **{name: value * scale for name, value in values.items()},
    }


def plan_tables(
    history: QueueHistory, predictor: Predictor, name: str, plan: Solution, recommended: Baseline
) -> Tables:
    """One plan's shifts, slots, service and summary, as rows under its `name`."""
    model = predictor.model
    tables, notes = staffing_tables(history, model.capacity, name, plan, recommended), []
    if isinstance(model, StationModel):
        postings = place_shifts(model, plan.schedule.shifts, plan.postings)
        model = as_placed(model, postings)
        tables |= _station_tables(history, model, name, plan, postings)
        notes = _beyond_limits(model)
    assessment = model.assess(plan.schedule.on_duty)
    by_slot = {
        "calls": assessment.calls,
        "p_delay": assessment.p_delay,
        "p_queue": assessment.p_queue,
        "delayed_share": assessment.values[model.measures[0]],  # the measure of all calls
        "mean_queue": assessment.mean_queue,
        "mean_free": assessment.mean_free,
    }
    service = service_rows(model, assessment, model.measures)
    summary = {
        **tables["plan_summary"].row(0, named=True),
        **service_summary(predictor, assessment),
        "standard_met": service["met"].all(),
        "note": " ".join([*plan.causes, *out_of_reach(model), *notes]) or None,
    }
    tables |= {
        "schedule_slot": tables["schedule_slot"].with_columns(**by_slot),
        "plan_service": service,
        "plan_summary": pl.DataFrame([summary]),
    }
    return {table: rows.with_columns(plan=pl.lit(name)) for table, rows in united([tables]).items()}


def _station_tables(
    history: QueueHistory,
    model: StationModel,
    name: str,
    plan: Solution,
    postings: tuple[Posting, ...],
) -> dict[str, pl.DataFrame]:
    """Where a plan's units wait. The plans that are worked also get their service by area."""
    tables = {"station_shift": posting_rows(history.week, postings)}
    if history.places and name in (RECOMMENDED, AS_STAFFED):
        service, hours = planned_service(model, plan.schedule.on_duty), Counter[str]()
        for posting in postings:
            hours[posting.station] += posting.units * posting.length_minutes
        areas = area_rows(history.places, plan=service)
        unit_hours = pl.Series([hours[station] / 60 for station in areas["station"]])
        tables["station_area"] = areas.with_columns(unit_hours=unit_hours)
        if name == RECOMMENDED:
            tables["demand_cell"] = cell_rows(history.places, plan=service)
    return tables


def _beyond_limits(model: StationModel) -> list[str]:
    """A sentence on the stations whose units or max_units the shifts cannot keep to, if any."""
    if not (hours := hours_beyond_limits(model)):
        return []
    named = ", ".join(f"{station} {count:g}" for station, count in hours.items())
    return [f"Hours in which the shifts leave a station outside its units or max_units: {named}."]


def staffing_tables(
    history: QueueHistory, capacity: Capacity, name: str, plan: Solution, recommended: Baseline
) -> dict[str, pl.DataFrame]:
    """A plan's shifts and breaks, and the columns of its slots and summary that count people."""
    schedule, slot_hours = plan.schedule, capacity.slot_minutes / 60
    on_duty = schedule.on_duty
    slots = pl.DataFrame(
        {
            "slot_start": clock.slot_starts(history.week, capacity.slot_minutes),
            "is_open": capacity.is_open,
            "required": plan.required,
            "starting": schedule.starting,
            "scheduled": schedule.scheduled,
            "on_duty": on_duty,
            "units": capacity.units(on_duty),
            "surplus": np.maximum(on_duty - plan.required, 0),
            "deficit": plan.shortfall,
            "vs_recommended": on_duty - recommended.on_duty,
        }
    )
    summary = {
        "status": "given" if name in GIVEN_PLANS else plan.status,
        "hold": _hold(name, history),
        "cost": schedule.cost,
        "bound": plan.bound,
        "gap": plan.gap,
        "paid_hours": schedule.paid_hours,
        "hours_over_recommended": schedule.paid_hours - recommended.paid_hours,
        "shifts": schedule.staff_shifts,
        "distinct_shifts": schedule.distinct_shifts,
        "surplus_hours": slots["surplus"].to_numpy().sum() * slot_hours,
        "shortfall_hours": plan.shortfall_hours,
        "hours_under_minimum": (capacity.is_open & (on_duty < capacity.floor)).sum() * slot_hours,
        "note": " ".join(plan.causes) or None,
    }
    return {
        **_shift_tables(history, schedule),
        "schedule_slot": slots,
        "plan_summary": pl.DataFrame([summary]),
    }


def service_rows(
    model: QueueModel, assessment: Assessment, measures: Iterable[Measure]
) -> pl.DataFrame:
    """The rows of plan_service for these measures of a queue."""
    rows = [
        {
            **measure_row(measure, predicted=assessment.overall(measure)),
            "within_s": within_s(measure),
            "met": assessment.meets(measure),
            **split_misses(model, assessment, measure),
        }
        for measure in measures
    ]
    return pl.DataFrame(rows, schema_overrides={"priority": pl.String})


def _hold(plan: str, history: QueueHistory) -> str | None:
    """What the plan of this name was held to, as `hold` under [service] would say it."""
    if plan in (RECOMMENDED, STANDING) or plan.startswith(ALTERNATIVE):
        return history.source.service.hold
    return None if plan in GIVEN_PLANS else "target"


def service_summary(predictor: Predictor, assessment: Assessment) -> dict[str, object]:
    """The columns of plan_summary that give the share delayed, with its 80 % range."""
    model, week_spread = predictor.model, predictor.forecast.week_spread
    delayed = model.measures[0]  # the share of all calls that is delayed
    # The share that is late even with ample units, and its standard deviation for one week.
    best, doubt = model.best_share(delayed), best_spread(model, delayed)
    low, high = predictor.calibration.range_80(assessment, delayed, week_spread, best, doubt)
    return {
        "calls": assessment.calls.sum(),
        "predicted_delayed_share": assessment.overall(delayed),
        "best_delayed_share": best if delayed.scene_minutes else np.nan,
        "delayed_share_low": low,
        "delayed_share_high": high,
        "worst_slot_p_delay": assessment.p_delay.max(),
        "calibration": predictor.model.corrections.get(delayed, 1.0),
        "evaluation_error": assessment.error,
    }


def _shift_tables(history: QueueHistory, schedule: Schedule) -> Tables:
    """The rows of schedule_shift and schedule_break, with people added up by their times."""
    shifts: Counter[tuple[int, ...]] = Counter()
    breaks: Counter[tuple[int, ...]] = Counter()
    for shift in schedule.shifts:
        shifts[shift.start_minute, shift.length_minutes] += shift.staff
        for offset, length, paid in shift.breaks:
            key = (shift.start_minute, shift.length_minutes, offset, offset + length, paid)
            breaks[key] += shift.staff

    def frame(staff: Counter[tuple[int, ...]], *later: str) -> pl.DataFrame:
        """A row for each key of `staff`, with its shift_start, `later` times and people.

        A key is the shift's start, and then the minutes from that to each `later` time.
        """
        starts = [key[0] for key in staff]
        times = {"shift_start": clock.week_times(history.week, starts)}
        for place, name in enumerate(later, 1):
            times[name] = clock.week_times(history.week, starts, [key[place] for key in staff])
        return pl.DataFrame({**times, "staff": pl.Series(list(staff.values()), dtype=pl.Int64)})

    is_paid = pl.Series([bool(key[-1]) for key in breaks], dtype=pl.Boolean)
    break_rows = frame(breaks, "shift_end", "break_start", "break_end").with_columns(paid=is_paid)
    return {"schedule_shift": frame(shifts, "shift_end"), "schedule_break": break_rows}
