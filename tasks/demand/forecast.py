"""Forecasts a queue's calls and service times. It reads no setting for shifts or staff."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from tasks.history import QueueHistory
from tasks.store.fingerprint import fingerprint
from tasks.store.saved_work import SavedWork
from watchbill.arguments import MAX_LOAD
from watchbill.demand.expected import MARGIN_WEEKS, Expected, Known, expect_calls
from watchbill.demand.forecast import WeekShape
from watchbill.demand.hindcast import Hindcast, hindcasts
from watchbill.demand.horizon import DailyCalls, Horizon, forecast_days
from watchbill.errors import InputError
from watchbill.plans.predictor import (
    DemandForecast,
)
from watchbill.week import by_slot, ratio


def forecast_demand(history: QueueHistory, saved: SavedWork | None = None) -> DemandForecast:
    """The forecast from the planned week on. Only the parts whose inputs changed are refitted."""
    saved = saved or SavedWork()
    daily, known = daily_calls(history), _known(history)
    recent_weeks = len(history.days) // 7
    gap_weeks = (history.week - history.days["day"][-1]).days // 7
    weeks = gap_weeks + known.weeks + MARGIN_WEEKS

    def fit_days() -> tuple[Horizon, list[Hindcast]]:
        horizon = forecast_days(daily, weeks, recent_weeks)
        return horizon, hindcasts(daily, horizon, recent_weeks)

    horizon, tried = saved.reuse_or_do("days", fingerprint(daily, weeks, recent_weeks), fit_days)
    arrivals, work = history.bins(), history.bins(pl.col("service_s") / 60)
    shape = saved.reuse_or_do(
        "shape",
        fingerprint(arrivals, work, horizon.ordinary),
        lambda: WeekShape(arrivals, work, horizon),
    )
    expected = expect_calls(horizon, shape, gap_weeks, known)
    expected = replace(expected, factors=expected.factors * history.volume)
    _refuse_huge_load(history, expected)
    return DemandForecast(horizon, tried, shape, expected)


def daily_calls(history: QueueHistory) -> DailyCalls:
    """The calls of each ordinary day of the long history, with the user's adjustments taken out."""
    long = history.long
    # An adjustment that has begun is in the logs, and must not be applied on top of them.
    adjusted = history.told.factors(long.first, len(long.hourly))
    calls = np.where(long.ordinary, long.daily, np.nan) / adjusted
    # A short adjustment that is over may not have come true, so its days say nothing of the level.
    # They are left out, unless that would leave the history with under two weeks' worth of calls.
    unadjusted = np.where(history.told.passing(long.first, len(calls)), np.nan, calls)
    if np.nansum(unadjusted[-len(history.days) :]) > np.nansum(calls[-14:]):
        calls = unadjusted
    specials = [special for special in history.source.history.special if special.factor is not None]
    named = frozenset(day for special in specials for day in special.dates)
    return DailyCalls(calls, long.first, named)


def _known(history: QueueHistory) -> Known:
    """What the settings say of the coming days: special days, adjustments and a given forecast."""
    first, days = history.week - timedelta(weeks=MARGIN_WEEKS), len(history.special)
    told = history.told
    return Known(
        np.nan_to_num(history.special, nan=1.0),
        told.factors(first, days),
        told.factors(first, days, begun_before=history.days["day"][-1] + timedelta(1)),
        tuple(((start - first).days, (stop - first).days, n) for start, stop, n in told.forecast),
    )


def _refuse_huge_load(history: QueueHistory, expected: Expected) -> None:
    """Raise if any week that is forecast needs more servers than the queue model can hold."""
    calls = expected.calls.sum(axis=1) * history.volume
    busiest = int(calls.argmax())
    logged = history.grid(pl.col("service_s") / 60)
    busiest_hour = np.nanmax(by_slot(logged, 60).mean(axis=-1), initial=0)
    # The log's erlangs. They are scaled below to the calls of the busiest week to come.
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
