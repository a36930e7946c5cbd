"""From a history of calls to the calibrated queue model of the week ahead."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from watchbill.demand.driving import PERIODS, Driving
from watchbill.demand.expected import Expected
from watchbill.demand.forecast import Forecast, WeekShape, week_forecast
from watchbill.demand.hindcast import Hindcast, measured_spreads
from watchbill.demand.horizon import DailyCalls, Horizon
from watchbill.demand.load import convolved_load
from watchbill.plans.calibrate import Calibration, Fold, calibrate
from watchbill.plans.capacity import Capacity
from watchbill.plans.model import Demand, QueueModel
from watchbill.plans.sample import Calls
from watchbill.plans.standard import Measure
from watchbill.stations.coverage import Coverage
from watchbill.stations.geography import Geography
from watchbill.stations.model import StationModel
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Flags, Floats, ratio


@dataclass(frozen=True)
class Past:
    """What the history says of a queue's calls.

    Every series ends with the last week of history. Weeks begin on `first_weekday` (0 is Monday).
    """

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
    keeps: bool = False  # the work waits in a backlog
    only_totals: Flags | None = None  # by [week, day] of the last weeks: no calls to replay
    peakedness: float = 1.0  # as in Demand
    geography: Geography | None = None  # with [stations]
    away: float = 0.0  # the share of a shift that a unit is then off the road


@dataclass(frozen=True)
class DemandForecast:
    """The calls to come, which depend on no setting for shifts or staff."""

    horizon: Horizon  # calls by day, as the logs alone would have them
    hindcasts: list[Hindcast]  # the same method, tried on the last weeks
    shape: WeekShape  # how a day's calls and service times spread over its minutes
    expected: Expected  # calls by day, with holidays, adjustments and the user's forecast


@dataclass(frozen=True)
class Predictor:
    """A week's forecast with its queue model, and what is needed to model the weeks after it."""

    forecast: Forecast  # from Monday
    model: QueueModel
    calibration: Calibration
    past: Past
    horizon: Horizon
    shape: WeekShape
    expected: Expected
    hindcasts: Sequence[Hindcast] = ()

    def model_of(self, days: Floats, factors: Floats, capacity: Capacity) -> QueueModel:
        """The queue model of another week, with this week's calibration.

        `days` are its ordinary calls by day, and `factors` multiply them by hour or minute.
        """
        forecast = _with_days(self.forecast, self.shape, days, 0, self.past, factors)
        demand = _demand(forecast, self.past, self.model.demand.spread)
        return replace(self.model, demand=demand, capacity=capacity)

    def forecast_of_week(self, week: int) -> Forecast:
        """The calls and service times of the week that is so many after the planned one."""
        days, factors = self.expected.ordinary[week], self.expected.factors[week]
        return _with_days(self.forecast, self.shape, days, 0, self.past, factors)

    def spread_of_calls(self, week: int) -> float:
        """The standard deviation of the log of the level of calls, `week` after the planned one."""
        # The forecast's own spread is that of the load, so the service time's part is taken out.
        planned = self.forecast.week_spread**2 - self.shape.service_spread**2
        further = self.expected.spread[week] ** 2 - self.expected.spread[0] ** 2
        return float(np.sqrt(max(planned, 0) + max(further, 0)))

    def calibrated(self, calibration: Calibration) -> "Predictor":
        model = replace(self.model, corrections=calibration.corrections)
        return replace(self, model=model, calibration=calibration)


def build_predictor(
    past: Past, demand: DemandForecast, capacity: Capacity, measures: tuple[Measure, ...]
) -> Predictor:
    """The queue model of the first week that is forecast, as yet uncalibrated."""
    horizon, shape, expected = demand.horizon, demand.shape, demand.expected
    plain = week_forecast(shape, horizon, past.weeks)
    coming = _with_days(plain, shape, expected.ordinary[0], 0, past, expected.factors[0])
    coverage = _coverage(past, measures) if past.geography else None
    if past.driving:
        # Limits on the time to the scene must allow for the calls that driving alone makes late.
        provisional = _model(_demand(coming, past, 0.0), capacity, measures, coverage)
        measures = provisional.with_room_for_waiting().measures

    next_week_spread, day_spread = _spreads(demand)
    # A week that does not follow straight on from the logs is less sure.
    further = max(0, expected.spread[0] ** 2 - horizon.spread[0] ** 2)
    week_spread = float(np.sqrt(next_week_spread**2 + further))
    forecast = replace(coming, week_spread=week_spread, day_spread=day_spread)
    spread = float(np.hypot(week_spread, day_spread))
    model = _model(_demand(forecast, past, spread), capacity, measures, coverage)
    return Predictor(
        forecast, model, Calibration(), past, horizon, shape, expected, demand.hindcasts
    )


def _model(
    demand: Demand, capacity: Capacity, measures: tuple[Measure, ...], coverage: Coverage | None
) -> QueueModel:
    if coverage:
        return StationModel(demand, capacity, measures, coverage=coverage)
    return QueueModel(demand, capacity, measures)


def _coverage(past: Past, measures: tuple[Measure, ...]) -> Coverage:
    """The ranking of units for the last weeks' load, which every later week shares."""
    assert past.geography
    calls_a_minute = np.nanmean(past.daily.calls[-7 * past.weeks :]) / DAY_MINUTES
    standards = zip(measures[0].scene_minutes, past.class_shares.mean(axis=1).tolist(), strict=True)
    load = float(calls_a_minute * past.service_times.mean())
    held = next((one for one in measures if one.scene_minutes and one.limit), measures[0])
    coverage = Coverage(past.geography, tuple(standards), load, held.limit or 0.02, past.away)
    if not held.scene_minutes:
        return coverage
    within = held.scene_minutes[held.rank or 0]
    best = coverage.least_late(np.full(PERIODS, load), np.arange(PERIODS), within).mean()
    return replace(coverage, room=held.given(float(best)).limit or coverage.room)


def calibrate_on_past(past: Past, demand: DemandForecast, model: QueueModel) -> Calibration:
    """Staff the last weeks from their hindcasts, as `model` would, and replay their real calls."""
    if past.calls is None:
        return Calibration()
    plain = week_forecast(demand.shape, demand.horizon, past.weeks)
    spread = float(np.hypot(*_spreads(demand)))

    def replayable(hindcast: Hindcast) -> Flags:
        if past.only_totals is None:
            return hindcast.seen
        return hindcast.seen & ~past.only_totals[hindcast.week]

    def fold(hindcast: Hindcast) -> Fold:
        days = hindcast.as_of_today * past.adjusted[hindcast.week]
        blind = _with_days(plain, demand.shape, days, hindcast.week, past)
        return Fold(
            replace(model, demand=_demand(blind, past, spread), corrections={}),
            start=(past.weeks + hindcast.week) * WEEK_MINUTES + past.first_weekday * DAY_MINUTES,
            seen=np.roll(replayable(hindcast), past.first_weekday),
            trust=np.roll(hindcast.trust, past.first_weekday),
        )

    return calibrate((fold(one) for one in demand.hindcasts if replayable(one).any()), past.calls)


def _spreads(demand: DemandForecast) -> tuple[float, float]:
    """Standard deviations of the log of next week's load, and of one day's about its week."""
    calls_spread, day_spread = measured_spreads(demand.hindcasts, demand.horizon)
    # Longer calls load the queue just as more calls do.
    return float(np.hypot(calls_spread, demand.shape.service_spread)), day_spread


def _with_days(
    forecast: Forecast,
    shape: WeekShape,
    days: Floats,
    week: int,
    past: Past,
    factors: Floats | None = None,
) -> Forecast:
    """`forecast` with the curves of a week that has `days` calls by day, turned to start on Monday.

    `week` is 0 for the week to come and -1 for the last of the history. `factors` multiply the
    calls by [day, hour], or by minute.
    """
    rates, service = shape.curves(days, week)
    rates = (
        rates if factors is None else rates * factors.ravel().repeat(WEEK_MINUTES // factors.size)
    )
    first_minute = past.first_weekday * DAY_MINUTES
    return replace(
        forecast, rates=np.roll(rates, first_minute), service=np.roll(service, first_minute)
    )


def _demand(forecast: Forecast, past: Past, spread: float) -> Demand:
    """A forecast as the queue model takes it: calls by class, service time and load, by minute.

    The model's service times are exponential. So their mean is set, minute by minute, to load over
    completions, which makes the model carry the load that the real times give.
    """
    rates, times = forecast.rates, past.service_times
    load_at_start = convolved_load(rates * forecast.service / times.mean(), times)
    load = (load_at_start + np.roll(load_at_start, -1)) / 2
    in_service = convolved_load(rates, times)
    completions = rates - (np.roll(in_service, -1) - in_service)
    service = ratio(load, completions.clip(0), times.mean())
    # With few completions the ratio is wild, so it stays within a factor of 3 of the forecast.
    service = service.clip(forecast.service / 3, forecast.service * 3)
    if past.peakedness > 1:
        # Units that go out together make a day's count vary more, which the spread has measured.
        # The peakedness allows for that already.
        of_batches = (past.peakedness - 1) / max(float(rates.sum()) / 7, 1)
        spread = float(np.sqrt(max(0, spread**2 - of_batches)))
    by_class, patience = rates * past.class_shares, past.patience_minutes
    return Demand(
        by_class,
        service,
        load,
        spread,
        patience,
        past.driving,
        past.overflow,
        keeps=past.keeps,
        peakedness=past.peakedness,
    )
