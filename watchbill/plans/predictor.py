"""From a history of calls to the calibrated queue model of the week ahead."""

from dataclasses import dataclass, replace

import numpy as np

from watchbill.demand.driving import Driving
from watchbill.demand.expected import Expected
from watchbill.demand.forecast import Forecast, WeekShape, week_forecast
from watchbill.demand.hindcast import Hindcast, hindcasts, measured_spreads
from watchbill.demand.horizon import DailyCalls, Horizon
from watchbill.demand.load import convolved_load
from watchbill.plans.calibrate import Calibration, Fold, calibrate
from watchbill.plans.capacity import Capacity
from watchbill.plans.model import Demand, QueueModel
from watchbill.plans.sample import Calls
from watchbill.plans.standard import Measure
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Floats, ratio


@dataclass(frozen=True)
class Past:
    """All ends with the last week of history, and weeks begin on `first_weekday` (0 is Monday)."""

    first_weekday: int
    weeks: int  # the last ones, whose calls are known one by one
    daily: DailyCalls  # with the user's adjustments taken out
    adjusted: Floats  # by [week, day] of the last weeks: the factor that was taken out
    service_times: Floats  # a sample of them, in minutes
    class_shares: Floats  # [class, minute of the week from Monday]
    patience_minutes: float | None = None
    calls: Calls | None = None  # from the Monday on or before the first of the last weeks
    driving: Driving | None = None
    overflow: bool | tuple[bool, ...] = False


@dataclass(frozen=True)
class Predictor:
    forecast: Forecast  # from Monday
    model: QueueModel
    calibration: Calibration
    past: Past
    horizon: Horizon
    shape: WeekShape
    expected: Expected

    def model_of(self, days: Floats, factors: Floats, capacity: Capacity) -> QueueModel:
        """Another week, as it would be modelled then. `factors` is by [day, hour]."""
        forecast = _with_days(self.forecast, self.shape, days, 0, self.past, factors)
        demand = _demand(forecast, self.past, self.model.demand.spread)
        return replace(self.model, demand=demand, capacity=capacity)


def build_predictor(
    past: Past,
    horizon: Horizon,
    shape: WeekShape,
    expected: Expected,
    capacity: Capacity,
    measures: tuple[Measure, ...],
) -> Predictor:
    """For the first of the expected weeks."""
    plain = week_forecast(shape, horizon, past.weeks)
    tried = hindcasts(past.daily, horizon, past.weeks)
    next_week, day_spread = measured_spreads(tried, horizon)
    # Longer calls load the queue just as more calls do.
    next_week = float(np.hypot(next_week, shape.service_spread))
    coming = _with_days(plain, shape, expected.ordinary[0], 0, past, expected.factors[0])
    if past.driving:
        unheld = QueueModel(_demand(coming, past, 0.0), capacity, measures)
        measures = unheld.with_room_for_waiting().measures
    calibration = Calibration()
    if past.calls is not None:
        spread = float(np.hypot(next_week, day_spread))
        folds = (_fold(past, plain, shape, own, spread, capacity, measures) for own in tried)
        calibration = calibrate(folds, past.calls)
    further = max(0, expected.spread[0] ** 2 - horizon.spread[0] ** 2)
    forecast = replace(
        coming,
        week_spread=float(np.sqrt(next_week**2 + further)),
        day_spread=day_spread,
    )
    spread = float(np.hypot(forecast.week_spread, forecast.day_spread))
    model = QueueModel(_demand(forecast, past, spread), capacity, measures, calibration.corrections)
    return Predictor(forecast, model, calibration, past, horizon, shape, expected)


def _fold(
    past: Past,
    full: Forecast,
    shape: WeekShape,
    tried: Hindcast,
    spread: float,
    capacity: Capacity,
    measures: tuple[Measure, ...],
) -> Fold:
    blind = _with_days(full, shape, tried.as_of_today * past.adjusted[tried.week], tried.week, past)
    start = (past.weeks + tried.week) * WEEK_MINUTES + past.first_weekday * DAY_MINUTES
    seen, trust = np.roll(tried.seen, past.first_weekday), np.roll(tried.trust, past.first_weekday)
    return Fold(QueueModel(_demand(blind, past, spread), capacity, measures), start, seen, trust)


def _with_days(
    forecast: Forecast,
    shape: WeekShape,
    days: Floats,
    week: int,
    past: Past,
    factors: Floats | None = None,
) -> Forecast:
    """From Monday."""
    rates, service = shape.curves(days, week)
    rates = rates if factors is None else rates * factors.ravel().repeat(60)
    shift = past.first_weekday * DAY_MINUTES
    return replace(forecast, rates=np.roll(rates, shift), service=np.roll(service, shift))


def _demand(forecast: Forecast, past: Past, spread: float) -> Demand:
    rates, times = forecast.rates, past.service_times
    edges = convolved_load(rates * forecast.service / times.mean(), times)
    load = (edges + np.roll(edges, -1)) / 2
    # The pace of completions that makes an exponential queue carry the load of the real times.
    plain = convolved_load(rates, times)
    completions = rates - (np.roll(plain, -1) - plain)
    pace = ratio(load, completions.clip(0), times.mean())
    service = pace.clip(forecast.service / 3, forecast.service * 3)
    by_class, patience = rates * past.class_shares, past.patience_minutes
    return Demand(by_class, service, load, spread, patience, past.driving, past.overflow)
