"""Forecasts the planned week, and builds the queue model that every plan is judged by."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from tasks import clock
from tasks.history import QueueCalls, QueueHistory
from watchbill.arguments import MAX_LOAD
from watchbill.demand import live_incidents, mean_patience
from watchbill.demand.driving import FEWEST_TIMED, Driving
from watchbill.demand.expected import MARGIN_WEEKS, Expected, Known, expect_calls
from watchbill.demand.forecast import WeekShape
from watchbill.demand.horizon import DailyCalls, forecast_days
from watchbill.demand.weekdays import by_time_of_day
from watchbill.errors import InputError
from watchbill.plans.capacity import Capacity
from watchbill.plans.model import QueueModel
from watchbill.plans.predictor import Past, Predictor, build_predictor
from watchbill.plans.sample import Calls
from watchbill.plans.standard import measures_of
from watchbill.settings.calls import Planning
from watchbill.settings.service import class_count, measures_driving, overflowing_classes
from watchbill.settings.values import minutes, period_minutes
from watchbill.shifts.schedule import open_slots
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, WEEKDAYS, Floats, by_slot, ratio

_OVERALL_MIX = 0.05  # of the mean rate: a judgement, so that quiet hours lean on the week's mix


def forecast_demand(history: QueueHistory) -> Predictor:
    arrivals, work = history.bins(), history.bins(pl.col("service_s") / 60)
    past, known = _past(history), _known(history)
    gap = (history.week - history.days["day"][-1]).days // 7
    horizon = forecast_days(past.daily, gap + known.weeks + MARGIN_WEEKS, past.weeks)
    shape = WeekShape(arrivals, work, horizon)
    expected = expect_calls(horizon, shape, gap, known)
    expected = replace(expected, factors=expected.factors * history.volume)
    _refuse_huge_load(history, expected)
    measures = measures_of(history.source.service)
    return build_predictor(past, horizon, shape, expected, capacity_of(history), measures)


def _refuse_huge_load(history: QueueHistory, expected: Expected) -> None:
    """Every week that is forecast gets a queue model, so the busiest of them counts."""
    calls = expected.calls.sum(axis=1) * history.volume
    busiest = int(calls.argmax())
    logged = history.grid(pl.col("service_s") / 60)
    busiest_hour = np.nanmax(by_slot(logged, 60).mean(axis=-1), initial=0)
    load = max(np.nanmean(logged), busiest_hour / 3)  # a short peak may be three times the limit
    if load * ratio(calls[busiest], history.mean_week().sum(), 1.0) <= MAX_LOAD:
        return
    cure = "Check duration_unit, or split the queue with split_by."
    if load <= MAX_LOAD:
        cure = "The log has far fewer. Check forecast and adjust under [outlook], and any factor."
    raise InputError(
        f"The calls of the week of {history.week + timedelta(weeks=busiest)} would keep over "
        f"{MAX_LOAD:,} servers busy, which is past the limit. {cure}"
    )


def model_of_week(history: QueueHistory, predictor: Predictor, week: int) -> QueueModel:
    """As it will really be, holidays and all. Week 0 is the planned one."""
    expected = predictor.expected
    volume = expected.calls[week].sum() / (expected.calls[0].sum() or expected.own[0].sum() or 1)
    capacity = capacity_of(history, volume, history.week + timedelta(weeks=week))
    return predictor.model_of(expected.ordinary[week], expected.factors[week], capacity)


def steering(history: QueueHistory, predictor: Predictor) -> Floats:
    """What adjustments and the user's forecast multiply the history's curves by, from Monday."""
    expected, told = predictor.expected, history.told
    days = told.factors(history.week, 7) / predictor.past.adjusted.mean()
    usual = np.roll(
        by_slot(history.mean_week() * history.factors, DAY_MINUTES).sum(axis=1),
        -history.week.weekday(),
    )
    days = np.where(np.isnan(expected.given[0]), days, ratio(expected.calls[0], usual, 1.0))
    return history.from_monday(days.repeat(DAY_MINUTES))


def _past(history: QueueHistory) -> Past:
    long, source, patience = history.long, history.source, patience_minutes(history)
    # An adjustment that has begun is in the logs, and must not be applied on top of them.
    adjusted = history.told.factors(long.first, len(long.hourly))
    named = [day for own in source.history.special if own.factor is not None for day in own.dates]
    daily = np.where(long.ordinary, long.daily, np.nan) / adjusted
    # A short one that is over may not have come true, so its days say nothing of the level.
    others = np.where(history.told.passing(long.first, len(daily)), np.nan, daily)
    daily = others if np.nansum(others[-len(history.days) :]) > np.nansum(daily[-14:]) else daily
    return Past(
        history.first_day.weekday(),
        len(history.days) // 7,
        DailyCalls(daily, long.first, frozenset(named)),
        adjusted[-len(history.days) :].reshape(-1, 7),
        history.service_minutes,
        _class_shares(history),
        patience,
        replayable(history, patience) if source.service.calibrate else None,
        measured_driving(history),
        overflowing_classes(source.service),
    )


def _known(history: QueueHistory) -> Known:
    first, days = history.week - timedelta(weeks=MARGIN_WEEKS), len(history.special)
    told = history.told
    return Known(
        np.nan_to_num(history.special, nan=1.0),
        told.factors(first, days),
        told.factors(first, days, begun_before=history.days["day"][-1] + timedelta(1)),
        tuple(((start - first).days, (stop - first).days, n) for start, stop, n in told.forecast),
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
    if all(overflowing_classes(service)):
        return None
    calls = history.used_calls.filter(pl.col("wait_s").is_not_null())
    return mean_patience(calls["wait_s"].to_numpy() / 60, calls["abandoned"].to_numpy())


def measured_driving(history: QueueCalls) -> Driving | None:
    if not measures_driving(history.source.service):
        return None
    if history.driving is None:
        raise InputError(
            f'travel = "measured" needs {FEWEST_TIMED} calls with a time on scene between their '
            f"dispatch and their end, and the history has {history.used_calls['drive_s'].count()}. "
            "Check on_scene, or give travel as a length of time."
        )
    return history.driving


def replayable(history: QueueCalls, patience: float | None) -> Calls:
    """Times count from the Monday on or before the first day. What the log lacks is drawn."""
    calls, random = history.calls, np.random.default_rng(1)
    if interval := history.source.interval:
        counts = np.floor(calls["calls"].to_numpy() + random.random(len(calls))).astype(np.int64)
        calls = calls.select("minute", "service_s", "rank", "wait_s", "abandoned")
        calls = calls[np.arange(len(calls)).repeat(counts)]
        later = random.random(len(calls)) * minutes(interval)
        calls = calls.with_columns(pl.col("minute") + later).sort("minute")
    if not history.has_service_times:
        calls = calls.with_columns(pl.col("service_s") * random.exponential(size=len(calls)))
    limits = np.full(len(calls), np.inf)
    if patience:
        limits = np.random.default_rng(0).exponential(patience, len(calls))
        if not history.source.service.patience:
            # Who hung up showed their patience. Who was answered had at least their wait left.
            waited = calls["wait_s"].fill_null(0).to_numpy() / 60
            limits = waited + limits * ~(calls["abandoned"].to_numpy() & (waited > 0))
    driving = measured_driving(history)
    return Calls(
        calls["minute"].to_numpy() + history.first_day.weekday() * DAY_MINUTES,
        calls["service_s"].to_numpy() / 60,
        calls["rank"].to_numpy(),
        limits,
        *((driving.handling, driving.drive, driving.scarcity) if driving else ()),
    )


def capacity_of(history: QueueHistory, volume: float = 1.0, week: date | None = None) -> Capacity:
    """By default for the planned week. `volume` scales the arrests."""
    source, custody = history.source, np.zeros(WEEK_MINUTES)
    if source.custody:
        lasts = source.workload.custody_time.total_seconds() / 60
        custody = live_incidents(history.arrests * history.volume * volume, lasts)
    week = week or history.week
    capacity = planned_capacity(source, week, custody)
    open_days = [week + timedelta(n) not in history.closed for n in range(7)]
    by_slot_from_monday = np.roll(open_days, week.weekday()).repeat(len(capacity.is_open) // 7)
    return replace(capacity, is_open=capacity.is_open & by_slot_from_monday)


def planned_capacity(source: Planning, week: date | None, custody: Floats | float = 0) -> Capacity:
    """With no `week`, work that is planned for one date is left out."""
    workload, slot = source.workload, minutes(source.shifts.slot)
    reserve = np.full(WEEK_MINUTES, float(source.service.transit_buffer)) + custody
    crewing = np.ones(WEEK_MINUTES)
    for extra in workload.extra:
        if extra.date is None:
            reserve += extra.units * period_minutes(extra)
        elif week and week - timedelta(1) <= extra.date < week + timedelta(7):
            # Only the part inside the week: it must not wrap round to the other end.
            on_monday = period_minutes(extra.model_copy(update={"days": WEEKDAYS[0]}))
            into_week = np.flatnonzero(on_monday) + (extra.date - week).days * DAY_MINUTES
            into_week = into_week[(into_week >= 0) & (into_week < WEEK_MINUTES)]
            reserve[(into_week + week.weekday() * DAY_MINUTES) % WEEK_MINUTES] += extra.units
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
    ranks = range(class_count(history.source.service))
    rates = np.array([by_time_of_day(history.mean_week(pl.col("rank") == n)) for n in ranks])
    rates += _OVERALL_MIX * rates.mean(axis=1, keepdims=True)
    return rates / rates.sum(axis=0)
