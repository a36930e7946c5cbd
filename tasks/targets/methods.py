"""The staffing target of each method, slot by slot."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from tasks import clock
from tasks.demand.curves import Curves, scaled_p90
from tasks.history import QueueHistory
from watchbill.demand import (
    convolved_load,
    live_incidents,
    square_root_staffing,
    square_root_z,
    whole_staff,
)
from watchbill.demand.driving import period_of
from watchbill.plans.model import QueueModel
from watchbill.plans.steady_slots import SteadySlots
from watchbill.week import WEEK_MINUTES, Floats, by_slot, ratio

Targets = dict[str, Floats]  # unrounded people, by method


def compute_targets(
    history: QueueHistory, curves: Curves, model: QueueModel, call_factors: Floats | float = 1.0
) -> Targets:
    """The unrounded people that each textbook method would have on duty in each slot.

    `call_factors` multiplies the calls of each minute from Monday, as special days do.
    """
    factors = history.factors * call_factors
    slot, service = model.slot_minutes, history.source.service
    mean_service = history.service_minutes.mean()
    shares = by_slot(ratio(model.demand.rates, model.demand.rates.sum(axis=0)), slot).mean(axis=-1)
    # The classical methods take nobody to hang up, unless the standard is about just that.
    patience = model.demand.patience_minutes if service.abandoned_share else None

    def steady(load: Floats) -> SteadySlots:
        """A steady-state queue for each slot, at its `load` in erlangs."""
        times, period = np.full(len(load), mean_service), period_of(np.arange(len(load)) * slot)
        demand = model.demand
        return SteadySlots(load, times, shares, patience, demand.overflow, demand.driving, period)

    def square_root(mean: Floats, variance: Floats) -> Floats:
        """Units by slot under the square-root rule, from the load's moments by minute."""
        z = square_root_z(_delay_allowed(steady(_peaks(mean, slot)), model)).repeat(slot)
        return _peaks(square_root_staffing(mean, variance, z), slot)

    special = _special_load(history, factors)
    mean, ode = special * curves.column("mean_smooth"), special * curves.column("load_ode")
    variance = {
        "mean": mean,
        "observed": special * curves.column("variance_smooth"),
        "peakedness": mean * curves.column("peakedness"),
    }[service.variance]
    rates = by_slot(factors * curves.column("calls_per_hour_smooth") / 60, slot).mean(1)
    units = {
        "square_root": square_root(mean, variance),
        "ode": square_root(ode, ode),
        "erlang_c": steady(rates * mean_service).fewest(model.measures),
        "workload": by_slot(special * _live_incidents(history), slot).mean(axis=1),
    }
    if curves.in_service is not None:  # interval totals give no P90
        p90 = scaled_p90(curves.column("p90_smooth"), curves.column("mean_smooth"), special)
        units["p90"] = _peaks(p90, slot)
    return {method: model.capacity.people_exact(value) for method, value in units.items()}


def targets_table(history: QueueHistory, targets: Targets) -> pl.DataFrame:
    """A row for each method and slot, with its people both exact and whole."""
    return pl.concat(
        pl.DataFrame({"servers_exact": exact, "servers": whole_staff(exact)}).with_columns(
            method=pl.lit(method),
            slot_start=clock.slot_starts(history.week, WEEK_MINUTES // len(exact)),
        )
        for method, exact in targets.items()
    )


def _special_load(history: QueueHistory, factors: Floats) -> Floats:
    """By minute, the factor on the load that follows from `factors` on the calls.

    The two differ because a holiday's calls run on past midnight.
    """
    if (factors == 1).all():
        return factors
    times = history.service_minutes
    return convolved_load(factors, times) / times.mean()


def _peaks(curve: Floats, slot: int) -> Floats:
    """The highest value of a curve by minute, in each slot of `slot` minutes."""
    return by_slot(curve, slot).max(axis=1)


def _delay_allowed(steady: SteadySlots, model: QueueModel) -> Floats:
    """By slot, the chance of waiting at all with just enough servers to meet the standard."""
    first, *others = (measure for measure in model.measures if measure.limit)
    # If the only limit is on waiting at all, it is the answer.
    if not others and first.kind == "delayed" and not (first.within_minutes or first.scene_minutes):
        return np.full(len(steady.load), first.limit)
    # Erlang C's chance of delay, interpolated on a log scale between whole numbers of servers.
    servers = steady.fewest(model.measures)
    logs = np.log(replace(steady, patience_minutes=None, overflow=False).p_delay().clip(1e-300))
    rows, below = np.arange(len(servers)), np.minimum(servers.astype(int), logs.shape[1] - 2)
    between = logs[rows, below] + (servers - below) * (logs[rows, below + 1] - logs[rows, below])
    return np.exp(between).clip(1e-9, 0.99)


def _live_incidents(history: QueueHistory) -> Floats:
    """The mean number of incidents live in each minute of the week, for the workload method.

    Every call stays live for the mean resolution time of its type and priority.
    """
    step = history.source.workload.round_up.total_seconds()
    live = np.zeros(WEEK_MINUTES)
    for kind in history.used_calls.partition_by("type", "priority"):
        # Imputed service times count only where the kind has no measured one.
        timed = kind if kind["imputed"].all() else kind.filter(~pl.col("imputed"))
        seconds = float(
            np.average(timed["service_s"].to_numpy(), weights=timed["calls"].to_numpy())
        )
        if step:  # round up to whole steps
            seconds = math.ceil(seconds / step - 1e-9) * step
        live += live_incidents(history.mean_week(calls=kind), seconds / 60)
    return live * history.volume
