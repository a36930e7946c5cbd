"""The paid hours of each week to come, by the weekly plan's own queue model and shift solver.

Shifts are solved for an ordinary week at a few volumes, and hours are read off the curve through
those. A week with a holiday or planned work takes the volume that needs as many on duty. In a
large service shifts add a fixed share to the staff that the slots need, so one solve does.
"""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from tasks.demand.capacity import capacity_of
from tasks.demand.queue_model import model_of_week
from tasks.history import QueueHistory
from tasks.schedule.ordinary import OrdinaryWeek
from watchbill.plans.loss import staff_by_slot
from watchbill.plans.model import QueueModel
from watchbill.plans.predictor import Predictor
from watchbill.settings import ShiftRules
from watchbill.shifts.shortfall import without_limits
from watchbill.threads import side_by_side
from watchbill.week import Flags, Floats

_KNOTS_APART = 2.0  # times the volume: a square-root curve is then within 1 % of its chord
_KNOTS_NEAR = 1.02  # closer than this, two solves would differ by their noise alone
_ALIKE = 0.05  # a week whose days are all this near the ordinary mix needs no model of its own
_LEAST_VOLUME = 0.01  # of the ordinary week's; below it, only min_on_duty counts


@dataclass(frozen=True)
class HoursCurve:
    volumes: Floats  # by week: the times an ordinary week's calls that it counts as
    knots: Floats
    hours: Floats  # at each knot

    def at(self, times: Floats | float = 1.0) -> Floats:
        """By week, if it has `times` its calls."""
        volumes = np.log((self.volumes * times).clip(_LEAST_VOLUME))
        return np.exp(np.interp(volumes, np.log(self.knots), np.log(self.hours.clip(1e-9))))


def hours_curve(
    history: QueueHistory,
    ordinary: OrdinaryWeek,
    predictor: Predictor,
    rules: ShiftRules,
    reach: Floats,
    planned: float | None,
) -> HoursCurve:
    """`reach` is each week's high over its calls, and `planned` the first's hours, if known."""
    volumes, unusual = _volumes(history, predictor, ordinary, len(reach))
    free = {"alternatives": 0, "max_distinct": rules.max_distinct}
    rules = without_limits(rules).model_copy(update=free)

    def solved(volume: float) -> float:
        return ordinary.plan(rules, volume).schedule.paid_hours

    low, high = (volumes / reach).min(), (volumes * reach).max()
    knots = np.union1d(_between(low, 1, _KNOTS_APART), _between(1, high, _KNOTS_APART))
    base = ordinary.model(1)

    def in_proportion(hours: float, of: QueueModel, model: QueueModel) -> float:
        return hours * staff_by_slot(model).sum() / staff_by_slot(of).sum()

    if planned and not unusual[0]:
        middle = planned
    elif planned and base.is_large and predictor.model.is_large:
        middle = in_proportion(planned, predictor.model, base)
    else:
        middle = solved(1)

    def hours_at(volume: float) -> float:
        if volume == 1:
            return middle
        if base.is_large and (model := ordinary.model(volume)).is_large:
            return in_proportion(middle, base, model)
        return solved(volume)

    # The search is not exact, and more calls must never seem to need fewer hours.
    hours = np.array(side_by_side(hours_at, knots))
    hours = np.where(knots < 1, hours.clip(max=middle), hours)
    return HoursCurve(volumes, knots, np.maximum.accumulate(hours))


def _volumes(
    history: QueueHistory, predictor: Predictor, ordinary: OrdinaryWeek, weeks: int
) -> tuple[Floats, Flags]:
    """What each week counts as, and which ones are unlike an ordinary week."""
    expected = predictor.expected
    volumes = ordinary.volumes[:weeks].copy()
    unusual, needs = volumes == 0, []
    for week in np.flatnonzero(volumes).tolist():
        volume = volumes[week]
        capacity = capacity_of(history, volume, history.week + timedelta(weeks=week))
        by_hour = np.ptp(expected.factors[week], axis=1).any()
        by_day = not np.allclose(expected.calls[week], ordinary.days * volume, _ALIKE, 0.5)
        if by_hour or by_day or (capacity.reserve != ordinary.capacity(volume).reserve).any():
            needs.append((week, staff_by_slot(model_of_week(history, predictor, week)).sum()))
    if needs:
        grid = _between(volumes.min() / 2, volumes.max() * 2, np.sqrt(_KNOTS_APART))
        on_grid = np.maximum.accumulate([staff_by_slot(ordinary.model(at)).sum() for at in grid])
        for week, need in needs:
            volumes[week] = np.interp(need, on_grid, grid) * max(1.0, need / on_grid[-1])
            unusual[week] = True
    return volumes, unusual


def _between(low: float, high: float, apart: float) -> Floats:
    low = max(low, _LEAST_VOLUME)
    if high < low * _KNOTS_NEAR:
        return np.ones(1)
    return np.geomspace(low, high, 1 + int(np.ceil(np.log(high / low) / np.log(apart))))
