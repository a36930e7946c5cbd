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
    """Paid hours as a function of a week's volume, straight between knots on log scales."""

    volumes: Floats  # by week: the times an ordinary week's calls that it counts as
    knots: Floats  # the volumes at which the hours were worked out
    hours: Floats  # at each knot

    def at(self, times: Floats | float = 1.0) -> Floats:
        """Each week's paid hours, if it has `times` its expected calls."""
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
    """Work out paid hours at volumes that span every coming week's range of calls.

    `reach` is each week's high end of calls over its expected calls. `planned` is the first week's
    paid hours, if its plan shows them. The rules' limits on hours and people are lifted.
    """
    # A volume is a multiple of an ordinary week's calls. Both arrays are by week.
    volumes, unusual = _volumes(history, predictor, ordinary, len(reach))
    overrides = {"alternatives": 0, "max_distinct": rules.max_distinct}
    rules = without_limits(rules).model_copy(update=overrides)

    def solved(volume: float) -> float:
        """The paid hours of shifts solved for an ordinary week at this volume."""
        return ordinary.plan(rules, volume).schedule.paid_hours

    low, high = (volumes / reach).min(), (volumes * reach).max()
    knots = np.union1d(_between(low, 1, _KNOTS_APART), _between(1, high, _KNOTS_APART))
    base = ordinary.model(1)

    def in_proportion(hours: float, known: QueueModel, wanted: QueueModel) -> float:
        """The `known` week's paid hours, scaled by the staff that the `wanted` week needs."""
        return hours * staff_by_slot(wanted).sum() / staff_by_slot(known).sum()

    # Save a solve where the first week's plan shows an ordinary week's hours. In a large service,
    # hours are in proportion to the staff that the slots need.
    if planned and not unusual[0]:
        ordinary_hours = planned
    elif planned and base.is_large and predictor.model.is_large:
        ordinary_hours = in_proportion(planned, predictor.model, base)
    else:
        ordinary_hours = solved(1)

    def hours_at(volume: float) -> float:
        if volume == 1:
            return ordinary_hours
        if base.is_large and (model := ordinary.model(volume)).is_large:
            return in_proportion(ordinary_hours, base, model)
        return solved(volume)

    # The search is not exact, and more calls must never seem to need fewer hours.
    hours = np.array(side_by_side(hours_at, knots))
    hours = np.where(knots < 1, hours.clip(max=ordinary_hours), hours)
    return HoursCurve(volumes, knots, np.maximum.accumulate(hours))


def _volumes(
    history: QueueHistory, predictor: Predictor, ordinary: OrdinaryWeek, weeks: int
) -> tuple[Floats, Flags]:
    """By week: the volume that it counts as, and whether it is unlike an ordinary week.

    An unusual week counts as the volume at which an ordinary one needs as many on duty.
    """
    expected = predictor.expected
    volumes = ordinary.volumes[:weeks].copy()
    unusual = volumes == 0
    needs = []  # each unusual week, with its people on duty summed over the slots
    for week in np.flatnonzero(volumes).tolist():
        volume = volumes[week]
        capacity = capacity_of(history, volume, history.week + timedelta(weeks=week))
        hours_differ = np.ptp(expected.factors[week], axis=1).any()  # within any day
        days_differ = not np.allclose(
            expected.calls[week], ordinary.days * volume, _ALIKE, atol=0.5
        )
        if (
            hours_differ
            or days_differ
            or (capacity.reserve != ordinary.capacity(volume).reserve).any()
        ):
            needs.append((week, staff_by_slot(model_of_week(history, predictor, week)).sum()))
    if needs:
        grid = _between(volumes.min() / 2, volumes.max() * 2, np.sqrt(_KNOTS_APART))
        on_grid = np.maximum.accumulate([staff_by_slot(ordinary.model(at)).sum() for at in grid])
        for week, need in needs:
            # Past the top of the grid, the volume grows in proportion to the need.
            volumes[week] = np.interp(need, on_grid, grid) * max(1.0, need / on_grid[-1])
            unusual[week] = True
    return volumes, unusual


def _between(low: float, high: float, apart: float) -> Floats:
    """Volumes from `low` to `high`, at most `apart` times apart; or 1 alone, if those are close."""
    low = max(low, _LEAST_VOLUME)
    if high < low * _KNOTS_NEAR:
        return np.ones(1)
    return np.geomspace(low, high, 1 + int(np.ceil(np.log(high / low) / np.log(apart))))
