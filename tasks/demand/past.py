"""What the history's calls show of the queue: patience, driving, classes, and calls to replay."""

from dataclasses import replace

import numpy as np
import polars as pl

from tasks.demand.forecast import daily_calls
from tasks.demand.whereabouts import geography_of, with_whereabouts
from tasks.history import QueueCalls, QueueHistory
from watchbill.demand import mean_patience
from watchbill.demand.driving import FEWEST_TIMED, Driving
from watchbill.demand.weekdays import by_time_of_day
from watchbill.errors import InputError
from watchbill.plans.predictor import Past
from watchbill.plans.sample import Calls
from watchbill.settings import CallSource
from watchbill.settings.service import class_count, measures_driving, overflowing_classes
from watchbill.settings.values import minutes
from watchbill.stations.replay import drives_after_waiting
from watchbill.week import DAY_MINUTES, Floats

_OVERALL_MIX = 0.05  # of the mean rate: a judgement, so that quiet hours lean on the week's mix


def past_of(history: QueueHistory) -> Past:
    """What the queue model takes from the history, besides the forecast."""
    long, service, patience = history.long, history.source.service, patience_minutes(history)
    adjusted, keeps = history.told.factors(long.first, len(long.hourly)), history.source.backlog
    geography, peakedness = geography_of(history), _peakedness(history.used_calls)
    driving = drives_after_waiting(geography) if geography else measured_driving(history)
    if driving and peakedness > 1:  # the chain counts the free units in batches
        usual_free = max(1, round(driving.scarcity.usual_free / peakedness))
        driving = replace(driving, scarcity=replace(driving.scarcity, usual_free=usual_free))
    return Past(
        first_weekday=history.first_day.weekday(),
        weeks=len(history.days) // 7,
        daily=daily_calls(history),
        adjusted=adjusted[-len(history.days) :].reshape(-1, 7),
        service_times=history.service_minutes,
        class_shares=_class_shares(history),
        patience_minutes=patience,
        calls=replayable(history, patience) if service.calibrate and not keeps else None,
        driving=driving,
        overflow=overflowing_classes(service),
        keeps=keeps,
        only_totals=~np.isnan(long.from_totals[-len(history.days) :]).reshape(-1, 7),
        peakedness=peakedness,
        geography=geography,
        away=_share_off_the_road(history.source) if geography else 0.0,
    )


def _peakedness(calls: pl.DataFrame) -> float:
    """The variance over the mean of the units that are busy, as calls take several at once.

    Two units of one call are busy together for the shorter of their times. With one unit a call it
    is 1.
    """
    if calls["is_first"].all():
        return 1.0
    service, call = pl.col("service_s"), pl.col("is_first").cum_sum()
    longer_ones = service.rank("ordinal", descending=True).over(call) - 1
    return round(calls.select((service * (1 + 2 * longer_ones)).sum() / service.sum()).item(), 4)


def _share_off_the_road(source: CallSource) -> float:
    """The share of its shift that a unit is on a break, or lost to shrinkage."""
    rules = source.shifts
    on_breaks = [
        sum(
            rule.length / length
            for rule in rules.breaks
            if length in (rule.for_lengths or [length])
        )
        for length in rules.lengths
    ]
    return 1 - (1 - float(np.mean(on_breaks))) * (1 - source.service.shrinkage)


def patience_minutes(history: QueueHistory) -> float | None:
    """How long a caller waits on average before hanging up, as set or as logged; None if never."""
    service = history.source.service
    if service.patience:
        return service.patience.total_seconds() / 60
    if all(overflowing_classes(service)):
        return None
    calls = history.used_calls.filter(pl.col("wait_s").is_not_null())
    return mean_patience(calls["wait_s"].to_numpy() / 60, calls["abandoned"].to_numpy())


def measured_driving(history: QueueCalls) -> Driving | None:
    """The log's times to the scene, if a standard is to be judged by them."""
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
    """The history's calls one by one, in minutes from the Monday on or before its first day.

    What the log lacks is drawn at random: arrivals within an interval's total, service times
    about a mean, and how long each caller would wait, given a mean `patience` in minutes.
    """
    calls, random = history.calls, np.random.default_rng(1)
    if interval := history.source.interval:
        # Round each total up or down at random, which keeps its mean, and give each call a row.
        counts = np.floor(calls["calls"].to_numpy() + random.random(len(calls))).astype(np.int64)
        calls = calls.select("minute", "service_s", "rank", "wait_s", "abandoned")
        calls = calls[np.arange(len(calls)).repeat(counts)]
        later = random.random(len(calls)) * minutes(interval)
        calls = calls.with_columns(pl.col("minute") + later).sort("minute")
    if not history.has_service_times:
        calls = calls.with_columns(pl.col("service_s") * random.exponential(size=len(calls)))
    longest_waits = np.full(len(calls), np.inf)
    if patience:
        longest_waits = np.random.default_rng(0).exponential(patience, len(calls))
        if not history.source.service.patience:  # it was estimated from the log, and not set
            # A caller who hung up had just their wait as patience. Any other had it plus a draw.
            waited = calls["wait_s"].fill_null(0).to_numpy() / 60
            longest_waits = waited + longest_waits * ~(calls["abandoned"].to_numpy() & (waited > 0))
    one_by_one = Calls(
        calls["minute"].to_numpy() + history.first_day.weekday() * DAY_MINUTES,
        calls["service_s"].to_numpy() / 60,
        calls["rank"].to_numpy(),
        longest_waits,
        is_first=None if interval or calls["is_first"].all() else calls["is_first"].to_numpy(),
    )
    if geography := geography_of(history):
        return with_whereabouts(one_by_one, history, geography)
    if driving := measured_driving(history):
        return replace(
            one_by_one, handling=driving.handling, drive=driving.drive, scarcity=driving.scarcity
        )
    return one_by_one


def _class_shares(history: QueueHistory) -> Floats:
    """Each priority class's share of the calls, by [class, minute from Monday]."""
    ranks = range(class_count(history.source.service))
    rates = np.array([by_time_of_day(history.mean_week(pl.col("rank") == n)) for n in ranks])
    rates += _OVERALL_MIX * rates.mean(axis=1, keepdims=True)
    return rates / rates.sum(axis=0)
