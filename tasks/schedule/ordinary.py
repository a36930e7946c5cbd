"""The planned week with no holiday or planned work, at any volume: the model for later weeks."""

from dataclasses import replace

import numpy as np

from tasks.demand.capacity import capacity_of
from tasks.demand.curves import Curves
from tasks.demand.queue_model import adjustment_factors, planned_calls, volumes_of
from tasks.history import QueueHistory
from tasks.history.closures import Closures
from tasks.schedule.recommended import recommended_plans
from tasks.targets.methods import Targets, compute_targets
from watchbill.plans.capacity import Capacity
from watchbill.plans.model import QueueModel
from watchbill.plans.predictor import Predictor
from watchbill.settings import ShiftRules
from watchbill.shifts import Solution
from watchbill.shifts.patterns import SOLVES


class OrdinaryWeek:
    """A week with no holiday or one-off work. A volume of 1 has the planned week's calls."""

    def __init__(self, history: QueueHistory, curves: Curves, predictor: Predictor) -> None:
        source, expected = history.source, predictor.expected
        self._planned, self._curves, self._predictor = history, curves, predictor
        self.days = predictor.horizon.shares * planned_calls(expected)  # calls by day
        self.volumes = volumes_of(expected)  # of each week to come
        weekly = tuple(extra for extra in source.workload.extra if extra.date is None)
        source = source.model_copy(
            update={"workload": source.workload.model_copy(update={"extra": weekly})}
        )
        no_holidays = np.ones_like(history.special)
        self._history = replace(history, source=source, special=no_holidays, closures=Closures())
        self._adjusted = adjustment_factors(history, predictor)

    def capacity(self, volume: float) -> Capacity:
        return capacity_of(self._history, volume)

    def model(self, volume: float, lean: bool = False) -> QueueModel:
        """The queue model at this volume. `lean` leaves out the calibration's margin for doubt."""
        days = self.days * volume * self._history.volume
        model = self._predictor.model_of(days, np.ones((7, 24)), self.capacity(volume))
        if not lean:
            return model
        margin = self._predictor.calibration.margin
        corrections = {measure: factor / margin for measure, factor in model.corrections.items()}
        return replace(model, corrections=corrections)

    def plan(
        self, rules: ShiftRules, volume: float, solves: int = SOLVES, lean: bool = False
    ) -> Solution:
        """The cheapest shifts under `rules` at this volume, found with at most so many solves."""
        model = self.model(volume, lean)
        source = self._planned.source.model_copy(update={"shifts": rules})
        [plan] = recommended_plans(source, model, self.targets(model, volume), solves).values()
        return plan

    def targets(self, model: QueueModel, volume: float) -> Targets:
        """The textbook targets at this volume, from the history's curves scaled to it."""
        return compute_targets(self._history, self._curves, model, self._adjusted * volume)
