"""Lays out the forecast as rows: by slot as it is published, and added up by day or week."""

import math
from datetime import date, timedelta

import numpy as np
import polars as pl

from tasks import clock
from tasks.demand.queue_model import model_of_week
from tasks.demand.required import staff_required
from tasks.history import QueueHistory
from tasks.history.reasons import reasons
from watchbill.demand.expected import MARGIN_WEEKS
from watchbill.demand.ranges import count_range, spread_within_days
from watchbill.demand.shape import BIN_MINUTES
from watchbill.plans.predictor import Predictor
from watchbill.settings.values import minutes
from watchbill.week import DAY_MINUTES, by_slot

_WEEKS_JUDGED = 8  # whose slots set the width of a slot's range
_COLUMNS = (
    *("slot_start", "calls", "calls_low", "calls_high", "mean_service_s"),
    *("required", "required_hours", "note"),
)


def forecast_slots(history: QueueHistory, predictor: Predictor, weeks: int = 1) -> pl.DataFrame:
    """The rows of the table `forecast`, for so many weeks from the planned one."""
    slot_spread = _slot_spread(history, predictor)
    return pl.concat(_week_slots(history, predictor, week, slot_spread) for week in range(weeks))


def forecast_by(slots: pl.DataFrame, period: str) -> pl.DataFrame:
    """A queue's whole weeks of the table `forecast`, with a row a "slot", a "day" or a "week".

    Calls and hours add up, `required` is the peak, and the range is that of the whole period.
    """
    slots = slots.sort("slot_start")
    slot_hours = (slots["slot_start"][1] - slots["slot_start"][0]) / timedelta(hours=1)
    slots = slots.with_columns(required_hours=pl.col("required") * slot_hours)
    if period == "slot":
        return slots.select(_COLUMNS)
    calls, day_spread = pl.col("calls"), pl.col("day_spread")
    slots = slots.with_columns(day_calls=calls.sum().over(pl.col("slot_start").dt.date()))
    slots_each = round(24 / slot_hours) * (7 if period == "week" else 1)
    # Days stray from their week's level each by itself, so over a week that partly cancels.
    of_days = (calls * pl.col("day_calls") * day_spread**2).sum() / calls.sum() ** 2
    notes = pl.col("note").drop_nulls().unique(maintain_order=True).str.join("; ").str.split("; ")
    rows = slots.group_by(period=pl.int_range(pl.len()) // slots_each, maintain_order=True).agg(
        pl.col("slot_start").first(),
        calls.sum(),
        pl.col("required").max(),
        pl.col("required_hours").sum(),
        mean_service_s=((calls * pl.col("mean_service_s")).sum() / calls.sum()).fill_nan(None),
        spread=(pl.col("week_spread").first() ** 2 + of_days.fill_nan(0)).sqrt(),
        note=notes.list.unique(maintain_order=True).list.join("; ").replace("", None),
    )
    low, high = count_range(rows["calls"].to_numpy(), rows["spread"].to_numpy())
    return rows.with_columns(calls_low=low, calls_high=high).fill_nan(None).select(_COLUMNS)


def _week_slots(
    history: QueueHistory, predictor: Predictor, week: int, slot_spread: float
) -> pl.DataFrame:
    """A row for each slot, from Monday, of the week that is `week` weeks after the planned one."""
    slot, first = minutes(history.source.shifts.slot), history.week + timedelta(weeks=week)
    forecast = predictor.forecast_of_week(week)
    model = model_of_week(history, predictor, week) if week else predictor.model
    calls = by_slot(forecast.rates, slot).sum(axis=1)
    week_spread = predictor.spread_of_calls(week)
    low, high = count_range(calls, math.hypot(week_spread, forecast.day_spread, slot_spread))
    special = np.nan_to_num(history.special[7 * (MARGIN_WEEKS + week) :][:7], nan=1.0)
    special = history.from_monday(special.ravel().repeat(60))
    days = sorted((first + timedelta(n) for n in range(7)), key=date.weekday)
    notes = pl.Series([_note(history, predictor, day) for day in days], dtype=pl.String)
    return pl.DataFrame(
        {
            "slot_start": clock.slot_starts(first, slot),
            "calls": calls,
            "plain_mean_calls": by_slot(history.mean_week(), slot).sum(axis=1),
            "special_factor": by_slot(special, slot).mean(axis=1),
            "mean_service_s": 60 * by_slot(forecast.service, slot).mean(axis=1),
            "load": by_slot(model.demand.load, slot).mean(axis=1),
            "calls_low": low,
            "calls_high": high,
            "week_spread": week_spread,
            "day_spread": forecast.day_spread,
            "required": staff_required(model, history.source.service),
            "note": notes.gather(np.arange(7).repeat(DAY_MINUTES // slot)),
        }
    )


def _note(history: QueueHistory, predictor: Predictor, day: date) -> str | None:
    """What a day's forecast holds besides the usual calls, in words; or None."""
    ahead = (day - history.week).days
    notes = [reasons(history, day, days=1)]
    if not np.isnan(predictor.expected.given.ravel()[ahead]):
        notes.append("your own forecast")
    elif np.isnan(history.special[7 * MARGIN_WEEKS + ahead, 0]):
        notes.append("taken as an ordinary day, because the log has no earlier one to learn from")
    return "; ".join(filter(None, notes)) or None


def _slot_spread(history: QueueHistory, predictor: Predictor) -> float:
    """How far a slot's level strayed from its day's in the last weeks, each foretold without it."""
    source = history.source
    # Totals that are spread over several slots would hide how much those differ.
    span = math.lcm(minutes(source.shifts.slot), BIN_MINUTES)
    if source.interval:
        span = math.gcd(math.lcm(span, minutes(source.interval)), DAY_MINUTES)
    came = history.bins()[-_WEEKS_JUDGED:]
    weeks = np.flatnonzero(came.any(axis=(1, 2))) - len(came)
    shares = np.array([predictor.shape.profiles.of(int(week)) for week in weeks])
    bins = span // BIN_MINUTES
    return spread_within_days(by_slot(came[weeks], bins).sum(-1), by_slot(shares, bins).sum(-1))
