"""The service at each point: as the stations stand today, or under a week's plan."""

from dataclasses import dataclass

import numpy as np

from watchbill.demand.driving import PERIODS
from watchbill.queues.erlang import erlang_c
from watchbill.stations.coverage import Coverage
from watchbill.stations.geography import Geography
from watchbill.stations.hypercube import Dispatch
from watchbill.stations.model import StationModel
from watchbill.week import Floats, Ints, ratio

_MOST_WAITING = 0.05  # of the calls in the busiest hours, with the units that are assumed


@dataclass(frozen=True)
class PointService:
    """By point: the mean minutes from a call to the scene, and the share late."""

    minutes: Floats
    late: Floats


def units_for_load(coverage: Coverage, is_open: np.ndarray, load: float) -> Ints:
    """Units by station where nobody has said: those that are fixed, or else one at each.

    If `load` erlangs need more, they are added where they help most.
    """
    stations = coverage.geography.stations
    units = np.array([min(one.units or 1, one.most_units) for one in stations], np.int64) * is_open
    most = np.array([one.most_units for one in stations]) * np.where(is_open, 1, np.nan)
    most = np.nan_to_num(most, nan=0, posinf=np.inf)
    while (units < most).any() and erlang_c(int(units.sum()), load) > _MOST_WAITING:
        units[coverage.best_addition(units, min(load, 0.8 * units.sum()), most)[0]] += 1
    return units


def steady_service(
    geography: Geography, units: Ints, loads: Floats, standards: tuple[tuple[float, float], ...]
) -> PointService:
    """The service with the same `units` by station all day, and `loads` erlangs by period.

    Calls take as long to be dispatched as the log's did. `standards` are as in Coverage.
    """
    late_by_period = sum(share * geography.late(geography.drive, w) for w, share in standards)
    minutes, late = np.zeros((2, PERIODS, len(geography.shares)))
    for period, load in enumerate(loads):
        answers = geography.dispatch(units, load)
        drive = _with_waiting(answers, units, geography.drive, answers.p_wait)
        minutes[period] = drive * geography.law.hour[period] + geography.handling.mean()
        if standards:
            table = np.asarray(late_by_period)[period]
            late[period] = _with_waiting(answers, units, table, answers.p_wait)
    weights = geography.calls / geography.calls.sum(axis=0)
    return PointService((minutes * weights).sum(axis=0), (late * weights).sum(axis=0))


def planned_service(model: StationModel, on_duty: Ints) -> PointService:
    """The service of a week's plan, whose units the `model` has at their stations.

    The late shares are scaled so that they add up to the plan's own figure.
    """
    coverage, geography = model.coverage, model.coverage.geography
    assessment, overall = model.assess(on_duty), model.measures[0]
    calls, waiting = assessment.calls, assessment.p_delay
    minutes, late = np.zeros((2, len(geography.shares)))
    for slots, placed, away in model.placings(model.capacity.units(on_duty)):
        if not (count := calls[slots].sum()):
            continue
        load, p_wait, hour = (
            float(calls[slots] @ values[slots] / count)
            for values in (model.slot_loads, waiting, geography.law.hour[model.periods])
        )
        answers = geography.dispatch(placed, load, away)
        minutes += count * hour * _with_waiting(answers, placed, geography.drive, p_wait)
        late += count * _with_waiting(answers, placed, coverage.cost, p_wait)
    mean_wait = next(assessment.overall(one) for one in model.measures if one.kind == "mean_wait")
    minutes = ratio(minutes, calls.sum()) + geography.handling.mean() + mean_wait
    return PointService(
        minutes, _scaled_to(ratio(late, calls.sum()), geography.shares, assessment.overall(overall))
    )


def _with_waiting(answers: Dispatch, units: Ints, table: Floats, p_wait: float) -> Floats:
    """By point, the mean of a table by [point, station]. A call that waits gets any unit."""
    return (1 - p_wait) * answers.mean_of(table) + p_wait * table @ (units / units.sum())


def _scaled_to(late: Floats, shares: Floats, overall: float) -> Floats:
    """The shares late by point, with their odds multiplied so that their mean is `overall`."""
    odds = late.clip(1e-9, 1 - 1e-9) / (1 - late.clip(1e-9, 1 - 1e-9))
    low, high = -20.0, 20.0
    for _ in range(40):
        scaled = 1 - 1 / (1 + odds * np.exp(middle := (low + high) / 2))
        low, high = (middle, high) if scaled @ shares < overall else (low, middle)
    return scaled
