"""What the shift search asks of an evaluator: staffing in, service out.

The time-dependent queue of model.py is one evaluator. The search knows only this interface, so
another model of the service, such as a simulation, can take its place.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from watchbill.plans.capacity import Capacity
from watchbill.plans.standard import Measure
from watchbill.week import Flags, Floats, Ints, ratio


@dataclass(frozen=True)
class Assessment:
    """The service that one staffing gives. Arrays are by slot of the week.

    Every figure is filed under its measure, and a measure names its queue. So the service of
    several queues that share people is one assessment with more measures.
    """

    calls: Floats  # expected
    p_delay: Floats  # the chance that an arriving call finds nobody free
    values: Mapping[Measure, Floats]
    weights: Mapping[Measure, Floats]  # what each slot counts for in the week's figure

    # An evaluator that cannot tell the rest leaves it out.
    # Of each time to the scene, the share that is late even with ample units:
    best: Mapping[Measure, Floats] = field(default_factory=dict)
    p_queue: Floats | None = None  # the chance that an arriving call finds others waiting
    mean_queue: Floats | None = None
    mean_free: Floats | None = None
    elasticity: float = 0.0  # per cent more delay for one per cent more calls
    error: float | None = None  # of the numerical solution, as a probability
    overloaded: bool = False  # the queue grows without end

    def overall(self, measure: Measure) -> float:
        """The measure over the whole week."""
        return self._over_week(measure, self.values[measure])

    def avoidable(self, measure: Measure) -> Floats:
        """By slot, the part of the measure that more staff would remove."""
        return self.values[measure] - self.best.get(measure, 0.0)

    def strain(self, measure: Measure) -> float:
        """The week's avoidable part of the measure, over its limit: above 1, it is missed."""
        if not measure.limit:
            return 0
        return self._over_week(measure, self.avoidable(measure)) / measure.limit

    def meets(self, measure: Measure) -> bool | None:
        """Whether the week meets the user's own standard, or None if that sets no limit."""
        return self.overall(measure) <= measure.allowed * (1 + 1e-9) if measure.allowed else None

    def missed(self, measure: Measure) -> Flags:
        """The slots that are over the measure's limit by themselves."""
        return self.avoidable(measure) > (measure.limit or np.inf) + 1e-9

    def _over_week(self, measure: Measure, by_slot: Floats) -> float:
        weights = self.weights[measure]
        counted = weights > 0
        return float(ratio(by_slot[counted] @ weights[counted], weights.sum()))


class Evaluator(Protocol):
    """Predicts the service that a week's staffing gives."""

    @property
    def measures(self) -> tuple[Measure, ...]:
        """The standard. The first measure is the share of all calls that is delayed."""

    @property
    def capacity(self) -> Capacity:
        """Turns people on duty into units that can take a call, and knows the slots."""

    def calls_under(self, measure: Measure) -> Floats:
        """By slot, the expected calls that the measure is about."""

    def steady_table(self, measure: Measure) -> Floats:
        """A quick guess at the measure, as [slot, units on duty]. It only guides the search."""

    def assess(self, on_duty: Ints) -> Assessment:
        """The service with so many people on duty. The same staffing must give the same answer.

        The last axis of `on_duty` is the slot. Where several groups serve, each has a row.
        """
