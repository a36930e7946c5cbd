"""What a week asks of a schedule, under any `hold`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from watchbill.plans.evaluator import Evaluator
from watchbill.plans.loss import Loss, priced_loss
from watchbill.plans.whole_week import Search, Trial
from watchbill.plans.worst_slot import WorstSlot
from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.shortfall import without_limits
from watchbill.shifts.space import Space
from watchbill.week import Ints

_MOVES = 400_000  # fewer than for a whole week, as most shifts are already in place


@dataclass(frozen=True)
class Need:
    model: Evaluator
    rules: ShiftRules
    required: Ints
    worst_slot: WorstSlot | None  # None where covering `required` is all that is asked

    @cached_property
    def loss(self) -> Loss:
        return priced_loss(self.model, self.required, without_limits(self.rules))

    @property
    def search_loss(self) -> Loss:
        """Where cover is all that is asked, no number on duty is better than another."""
        if self.worst_slot is not None:
            return self.loss
        return Loss(np.zeros((len(self.required), 1)), 0.0, self.loss.roughness, self.required)

    def search(self, space: Space) -> Search:
        return Search(self.model, space, self.required, self.worst_slot, _MOVES)

    def meet(self, space: Space, start: Ints) -> Trial:
        """The cheapest in the space that meets it, or else the best that was found."""
        return self.search(space).best_trial(start, self.search_loss)

    def delayed_share(self, on_duty: Ints) -> float:
        return self.model.assess(on_duty).overall(self.model.measures[0])
