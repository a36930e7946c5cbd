"""From a history of calls to the calibrated queue model of the week ahead."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from watchbill.demand.forecast import Forecast, forecast_week
from watchbill.demand.load import convolved_load
from watchbill.plans.calibrate import Calibration, Fold, calibrate
from watchbill.plans.capacity import Capacity
from watchbill.plans.model import Demand, QueueModel
from watchbill.plans.sample import Calls
from watchbill.plans.standard import Measure
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Floats, ratio

_MAX_FOLDS = 8


@dataclass(frozen=True)
class Past:
    """Whole weeks of history, oldest first. Grids are [week, minute], with NaN for no data."""

    first_weekday: int  # of each row of a grid; 0 is Monday
    arrivals: Floats
    work: Floats  # minutes of service that arrived
    service_times: Floats  # a sample of them, in minutes
    class_shares: Floats  # [class, minute of the week from Monday]
    patience_minutes: float | None = None
    calls: Calls | None = (
        None  # from the Monday on or before the first day; None for interval totals
    )


@dataclass(frozen=True)
class Predictor:
    forecast: Forecast  # from Monday
    model: QueueModel
    calibration: Calibration


def build_predictor(
    past: Past,
    capacity: Capacity,
    measures: tuple[Measure, ...],
    factors: Floats | float = 1.0,
    calibrated: bool = True,
) -> Predictor:
    """`factors` scales the calls of each minute from Monday, for holidays and what-ifs."""
    forecast = _from_monday(forecast_week(past.arrivals, past.work), past)
    calibration = Calibration()
    if calibrated and past.calls is not None:
        calibration = calibrate(_folds(past, forecast, capacity, measures), past.calls)
    forecast = replace(forecast, rates=forecast.rates * factors)
    spread = float(np.hypot(forecast.week_spread, forecast.day_spread))
    model = QueueModel(_demand(forecast, past, spread), capacity, measures, calibration.corrections)
    return Predictor(forecast, model, calibration)


def _folds(
    past: Past, full: Forecast, capacity: Capacity, measures: tuple[Measure, ...]
) -> Iterator[Fold]:
    def by_weekday(days: Floats) -> Floats:
        return np.roll(days.reshape(-1, 7), past.first_weekday, axis=1)

    seen = by_weekday((~np.isnan(past.arrivals)).reshape(-1, DAY_MINUTES).mean(axis=1))
    for week in np.flatnonzero(seen.any(axis=1))[-_MAX_FOLDS:]:
        arrivals, work = past.arrivals.copy(), past.work.copy()
        arrivals[week] = work[week] = np.nan
        if not np.nansum(work) > 0:
            continue
        blind = _from_monday(forecast_week(arrivals, work), past)
        days = blind.rates.reshape(7, DAY_MINUTES)
        days = days * ratio(by_weekday(blind.fitted)[week], days.sum(axis=1))[:, None]
        spread = np.hypot(by_weekday(blind.fitted_spread)[week].mean(), blind.day_spread)
        demand = _demand(replace(blind, rates=days.ravel()), past, float(spread))
        start = week * WEEK_MINUTES + past.first_weekday * DAY_MINUTES
        trust = by_weekday(full.trust)[week]
        yield Fold(QueueModel(demand, capacity, measures), start, seen[week] > 0, trust)


def _from_monday(forecast: Forecast, past: Past) -> Forecast:
    shift = past.first_weekday * DAY_MINUTES
    return replace(
        forecast, rates=np.roll(forecast.rates, shift), service=np.roll(forecast.service, shift)
    )


def _demand(forecast: Forecast, past: Past, spread: float) -> Demand:
    rates, times = forecast.rates, past.service_times
    edges = convolved_load(rates * forecast.service / times.mean(), times)
    load = (edges + np.roll(edges, -1)) / 2
    # The pace of completions that makes an exponential queue carry the load of the real times.
    plain = convolved_load(rates, times)
    completions = rates - (np.roll(plain, -1) - plain)
    pace = ratio(load, completions.clip(0), times.mean())
    service = pace.clip(forecast.service / 3, forecast.service * 3)
    return Demand(rates * past.class_shares, service, load, spread, past.patience_minutes)
