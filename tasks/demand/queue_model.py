"""Builds, on the forecast, the queue model that every plan is judged by."""

from datetime import timedelta

import numpy as np
import polars as pl

from tasks.demand.capacity import capacity_of
from tasks.demand.forecast import forecast_demand
from tasks.demand.past import past_of
from tasks.history import QueueHistory
from tasks.store.fingerprint import fingerprint
from tasks.store.saved_work import SavedWork
from watchbill.demand.expected import Expected
from watchbill.plans.model import QueueModel
from watchbill.plans.predictor import DemandForecast, Predictor, build_predictor, calibrate_on_past
from watchbill.plans.standard import measures_of
from watchbill.week import DAY_MINUTES, Floats, by_slot, ratio


def model_queue(
    history: QueueHistory, demand: DemandForecast, saved: SavedWork | None = None
) -> Predictor:
    """The planned week's queue model, corrected by what the history's own calls did."""
    saved = saved or SavedWork()
    past = past_of(history)
    measures = measures_of(history.source.service)
    predictor = build_predictor(past, demand, capacity_of(history), measures)
    model = predictor.model
    # The calibration is reused while its inputs are the same. The bins stand in for `demand.shape`,
    # which is learnt from them.
    bins = history.bins(), history.bins(pl.col("service_s"))
    inputs = fingerprint(past, demand.horizon, bins, model.capacity, model.measures)
    calibration = saved.reuse_or_do(
        "calibration", inputs, lambda: calibrate_on_past(past, demand, model)
    )
    return predictor.calibrated(calibration)


def predictor_for(history: QueueHistory, saved: SavedWork | None = None) -> Predictor:
    """Forecast the planned week and model its queue, for a caller that wants both at once."""
    return model_queue(history, forecast_demand(history, saved), saved)


def model_of_week(history: QueueHistory, predictor: Predictor, week: int) -> QueueModel:
    """The queue model for the week that is `week` weeks after the planned one.

    `factors` hold its holidays. Its capacity is its opening hours and the staff who are kept from
    calls, by planned work and by arrests, which grow with the volume.
    """
    expected = predictor.expected
    volume = volumes_of(expected)[week]
    capacity = capacity_of(history, volume, history.week + timedelta(weeks=week))
    return predictor.model_of(expected.ordinary[week], expected.factors[week], capacity)


def planned_calls(expected: Expected) -> float:
    """The planned week's calls; with none, those that the logs alone would give; or else 1."""
    return expected.calls[0].sum() or expected.from_logs[0].sum() or 1


def volumes_of(expected: Expected) -> Floats:
    """Each week's calls as a multiple of the planned week's."""
    return expected.calls.sum(axis=1) / planned_calls(expected)


def adjustment_factors(history: QueueHistory, predictor: Predictor) -> Floats:
    """What adjustments and the user's forecast multiply the history's curves by.

    There is a factor for each minute of the planned week, from Monday.
    """
    expected, told = predictor.expected, history.told
    # The week's adjustments, relative to those that the history's curves already hold.
    days = told.factors(history.week, 7) / predictor.past.adjusted.mean()
    usual = np.roll(
        by_slot(history.mean_week() * history.factors, DAY_MINUTES).sum(axis=1),
        -history.week.weekday(),
    )
    # On a day that the user forecast, the factor is the calls planned for over the usual calls.
    days = np.where(np.isnan(expected.given[0]), days, ratio(expected.calls[0], usual, 1.0))
    return history.from_monday(days.repeat(DAY_MINUTES))
