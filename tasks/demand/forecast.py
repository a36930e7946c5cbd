"""Forecasts the planned week, and builds the queue model that every plan is judged by."""

from datetime import timedelta

import numpy as np
import polars as pl
from scipy.ndimage import gaussian_filter1d

from tasks import clock
from tasks.history import QueueHistory
from tasks.history.service import class_count
from watchbill.demand import live_incidents, mean_patience
from watchbill.errors import InputError
from watchbill.plans.capacity import Capacity
from watchbill.plans.predictor import Past, Predictor, build_predictor
from watchbill.plans.sample import Calls
from watchbill.plans.standard import measures_of
from watchbill.settings.values import minutes, period_minutes
from watchbill.shifts.schedule import open_slots
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, WEEKDAYS, Floats, by_slot

MAX_LOAD = 10_000
_OVERALL_MIX = 0.05  # of the mean rate: a judgement, so that quiet hours lean on the week's mix


def forecast_demand(history: QueueHistory) -> Predictor:
    service, patience = history.source.service, patience_minutes(history)
    past = Past(
        history.first_day.weekday(),
        history.grid(),
        history.grid(pl.col("service_s") / 60),
        history.service_minutes,
        _class_shares(history),
        patience,
        None if history.source.interval else replayable(history, patience),
    )
    peak = np.nanmax(by_slot(past.work, 60).mean(axis=-1).clip(0), initial=0) * history.volume
    if peak > 3 * MAX_LOAD or np.nanmean(past.work) * history.volume > MAX_LOAD:
        raise InputError(
            f"The calls would keep over {MAX_LOAD:,} servers busy, which is past the limit. Check "
            "duration_unit, or split the queue with split_by."
        )
    factors = history.factors * history.volume
    return build_predictor(
        past, capacity_of(history), measures_of(service), factors, service.calibrate
    )


def forecast_table(history: QueueHistory, predictor: Predictor) -> pl.DataFrame:
    slot, forecast = minutes(history.source.shifts.slot), predictor.forecast
    return pl.DataFrame(
        {
            "slot_start": clock.slot_starts(history.week, slot),
            "calls": by_slot(forecast.rates, slot).sum(axis=1),
            "plain_mean_calls": by_slot(history.mean_week(), slot).sum(axis=1),
            "special_factor": by_slot(history.factors, slot).mean(axis=1),
            "mean_service_s": 60 * by_slot(forecast.service, slot).mean(axis=1),
            "load": by_slot(predictor.model.demand.load, slot).mean(axis=1),
        }
    )


def patience_minutes(history: QueueHistory) -> float | None:
    service = history.source.service
    if service.patience:
        return service.patience.total_seconds() / 60
    if service.overflow_share:
        return None
    calls = history.used_calls.filter(pl.col("wait_s").is_not_null())
    return mean_patience(calls["wait_s"].to_numpy() / 60, calls["abandoned"].to_numpy())


def replayable(history: QueueHistory, patience: float | None) -> Calls:
    """Times count from the Monday on or before the first day."""
    calls = history.calls
    limits = np.full(len(calls), np.inf)
    if patience:
        limits = np.random.default_rng(0).exponential(patience, len(calls))
        if not history.source.service.patience:
            # Who hung up showed their patience. Who was answered had at least their wait left.
            waited = calls["wait_s"].fill_null(0).to_numpy() / 60
            limits = waited + limits * ~(calls["abandoned"].to_numpy() & (waited > 0))
    return Calls(
        calls["minute"].to_numpy() + history.first_day.weekday() * DAY_MINUTES,
        calls["service_s"].to_numpy() / 60,
        calls["rank"].to_numpy(),
        limits,
    )


def capacity_of(history: QueueHistory) -> Capacity:
    source = history.source
    workload, slot = source.workload, minutes(source.shifts.slot)
    reserve, crewing = (
        np.full(WEEK_MINUTES, float(source.service.transit_buffer)),
        np.ones(WEEK_MINUTES),
    )
    if source.custody:
        arrests = _by_time_of_day(history.mean_week(pl.col("custody"))) * history.volume
        reserve += live_incidents(arrests, workload.custody_time.total_seconds() / 60)
    for extra in workload.extra:
        if extra.date is None:
            reserve += extra.units * period_minutes(extra)
        elif history.week - timedelta(1) <= extra.date < history.week + timedelta(7):
            # Only the part inside the week: it must not wrap round to the other end.
            on_monday = period_minutes(extra.model_copy(update={"days": WEEKDAYS[0]}))
            into_week = np.flatnonzero(on_monday) + (extra.date - history.week).days * DAY_MINUTES
            into_week = into_week[(into_week >= 0) & (into_week < WEEK_MINUTES)]
            reserve[(into_week + history.week.weekday() * DAY_MINUTES) % WEEK_MINUTES] += (
                extra.units
            )
    for period in workload.crewing:
        crewing[period_minutes(period)] = 1 + period.double_share
    return Capacity(
        open_slots(source.shifts),
        by_slot(reserve, slot).max(axis=1),
        by_slot(crewing, slot).max(axis=1),
        source.service.shrinkage,
        source.service.min_on_duty,
    )


def _class_shares(history: QueueHistory) -> Floats:
    """Each priority class's share of the calls, by time of day."""
    ranks = range(class_count(history.source))
    rates = np.array([_by_time_of_day(history.mean_week(pl.col("rank") == n)) for n in ranks])
    rates += _OVERALL_MIX * rates.mean(axis=1, keepdims=True)
    return rates / rates.sum(axis=0)


def _by_time_of_day(week: Floats) -> Floats:
    return np.tile(gaussian_filter1d(week.reshape(7, -1).mean(axis=0), 90, mode="wrap"), 7)
