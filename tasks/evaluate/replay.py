"""Replays the calls of a finished week against each plan that was published for it."""

import numpy as np
import polars as pl

from tasks import clock
from tasks.demand.curves import count_in_service
from tasks.demand.past import replayable
from tasks.demand.whereabouts import geography_of
from tasks.evaluate.areas import postings_in
from tasks.evaluate.predict import measure_row, stacked
from tasks.history import QueueCalls
from tasks.history.load import MEAN_WEEKS
from warehouse.versions import Tables
from watchbill.errors import InputError
from watchbill.plans.sample import Delivery, deliver
from watchbill.plans.standard import measures_of
from watchbill.settings.service import overflowing_classes
from watchbill.stations.coverage import ample_units
from watchbill.stations.placing import units_by_station
from watchbill.stations.replay import AtStations
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Floats, by_slot, ratio

JUDGED_TABLES = (
    *("demand_curve", "demand_summary", "forecast"),
    *("plan_service", "plan_summary", "schedule_slot", "station_shift"),
)


def replay_week(outcome: QueueCalls, published: Tables) -> Tables:
    """The backtest's tables for the last week of `outcome`, given what was `published` for it.

    Interval totals hold no single calls to replay, so only their forecast is tested.
    """
    tables = {"backtest_forecast": forecast_errors(outcome, published)}
    if outcome.source.interval:
        return tables
    calls, by_plan = replayable(outcome, patience_of(published)), []
    for plan in published["plan_summary"]["plan"]:
        slots = from_monday(published["schedule_slot"].filter(plan=plan))
        delivery = deliver(
            calls,
            last_week_start(outcome),
            slots["units"].to_numpy().astype(np.int64),
            slots["is_open"].to_numpy(),
            overflowing_classes(outcome.source.service),
            _at_stations(outcome, published, plan, len(slots)),
        )
        by_plan.append(replay_tables(outcome, delivery, published, plan))
    return {**tables, **stacked(by_plan)}


def _at_stations(
    outcome: QueueCalls, published: Tables, plan: str, slots: int
) -> AtStations | None:
    """Where a plan had its units. Raises InputError if one of its stations is no longer listed."""
    if not (geography := geography_of(outcome)):
        return None
    names = [station.name for station in geography.stations]
    postings = postings_in(published["station_shift"].filter(plan=plan))
    if gone := {posting.station for posting in postings} - set(names):
        raise InputError(f'Its plan had units at "{min(gone)}", which [stations] no longer lists.')
    on_shift = units_by_station(postings, names, WEEK_MINUTES // slots)
    return AtStations(
        geography, on_shift, ample_units(geography, published["forecast"]["load"].to_numpy().max())
    )


def patience_of(published: Tables) -> float | None:
    """The mean minutes that a queue's plan took its callers to wait before they hang up."""
    seconds = published["demand_summary"]["mean_patience_s"][0]
    return seconds and seconds / 60


def last_week_start(outcome: QueueCalls) -> int:
    """The last week's first minute, counted from the Monday on or before day one, as calls are."""
    return (len(outcome.days) - 7 + outcome.first_day.weekday()) * DAY_MINUTES


def from_monday(slots: pl.DataFrame) -> pl.DataFrame:
    """A week's slots in order from Monday 00:00, on whichever day the week begins."""
    return slots.sort(clock.minute_of_week(pl.col("slot_start")))


def replay_tables(outcome: QueueCalls, delivery: Delivery, published: Tables, plan: str) -> Tables:
    """Set what one plan did for the week's real calls beside its prediction."""
    planned = {name: published[name].filter(plan=plan) for name in ("plan_service", "plan_summary")}
    by_slot_table = "queue_slot" if "queue_slot" in published else "schedule_slot"
    slots = from_monday(published[by_slot_table].filter(plan=plan))
    measures = measures_of(outcome.source.service)
    service = []
    for measure in measures:
        if measure.kind != "occupancy":
            values = delivery.outcomes(measure)[1]  # by call: 1 for a miss, or the minutes waited
            actual, best = _mean(values), _mean(delivery.unavoidable(measure))
            best = best if measure.scene_minutes else np.nan
            row = measure_row(measure, actual=actual, actual_best=best)
            service.append({**row, "calls": len(values)})
    promised = planned["plan_service"].select("measure", "priority", "predicted")
    by_measure = pl.DataFrame(service, schema_overrides={"priority": pl.String}).join(
        promised, on=["measure", "priority"], nulls_equal=True
    )

    # The first measure is the share of all calls that is delayed.
    arrival, delayed = delivery.outcomes(measures[0])
    hour = (arrival // 60 % 168).astype(np.int64)
    came = np.bincount(hour, minlength=168)
    expected = slots["calls"].to_numpy()
    by_hour = {
        "hour_of_week": np.arange(168),
        "calls": came,
        "predicted_delayed_share": ratio(
            _by_hour(expected * slots["delayed_share"].to_numpy()), _by_hour(expected), np.nan
        ),
        "actual_delayed_share": ratio(np.bincount(hour, delayed, 168), came, np.nan),
    }
    week = planned["plan_summary"].select(
        "paid_hours",
        "predicted_delayed_share",
        "delayed_share_low",
        "delayed_share_high",
        days=int((outcome.days["status"][-7:] == "used").sum()),
        calls=len(delayed),
        actual_delayed_share=_mean(delayed),
    )
    tables = {
        "backtest": week,
        "backtest_hour": pl.DataFrame(by_hour),
        "backtest_service": by_measure,
    }
    return {name: frame.with_columns(plan=pl.lit(plan)) for name, frame in tables.items()}


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else np.nan


def _by_hour(per_slot: Floats) -> Floats:
    """Turn a week's totals by slot into totals by hour."""
    slot = WEEK_MINUTES // len(per_slot)
    return by_slot(per_slot.repeat(slot) / slot, 60).sum(axis=1)


def forecast_errors(outcome: QueueCalls, published: Tables) -> pl.DataFrame:
    """How far the week's calls were from the forecast, and from plain means of earlier weeks."""
    forecast = from_monday(published["forecast"])
    # The calls by slot in the last week of `outcome`, with NaN where the log has no data.
    weeks = by_slot(outcome.from_monday(outcome.grid()), WEEK_MINUTES // len(forecast)).sum(axis=2)
    came, before = weeks[-1], weeks[-1 - MEAN_WEEKS : -1]
    mean = ratio(np.nansum(before, axis=0), (~np.isnan(before)).sum(axis=0))
    seen = ~np.isnan(came)
    row = {"calls": came[seen].sum()}
    for name, calls in (("forecast", forecast["calls"].to_numpy()), ("mean_8_weeks", mean)):
        by_day = np.nan_to_num(calls - came).reshape(7, -1)
        row[f"{name}_calls"] = calls[seen].sum()
        row[f"{name}_slot_error"] = np.abs(by_day).sum()
        row[f"{name}_day_error"] = np.abs(by_day.sum(axis=1)).sum()
    for name, column in (("forecast", "calls"), ("plain_mean", "plain_mean_calls")):
        errors = (forecast[column].to_numpy() - came)[seen]
        row |= {f"{name}_rmse": np.sqrt(np.mean(errors**2)), f"{name}_mae": np.abs(errors).mean()}
    row["p90_coverage"] = np.nan
    if not outcome.source.interval:
        counts = outcome.from_monday(count_in_service(outcome)[-1])
        staffed = np.ceil(published["demand_curve"]["p90_smooth"].to_numpy() - 1e-9)
        row["p90_coverage"] = (counts <= staffed)[~np.isnan(counts)].mean()
    return pl.DataFrame([row])
