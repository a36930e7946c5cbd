"""The shift search drives any evaluator, here one that shares no code with the chain."""

import numpy as np

from watchbill.plans.capacity import Capacity
from watchbill.plans.evaluator import Assessment
from watchbill.plans.standard import Measure
from watchbill.plans.whole_week import hold_week
from watchbill.plans.worst_slot import WorstSlot
from watchbill.settings import ShiftRules

HOURS = np.arange(168)
RULES = ShiftRules(slot="1h", starts="4h", breaks=[])


class SharedLines:
    """Two queues share one pool, and a call that finds it full is lost: Erlang's B formula."""

    def __init__(self):
        by_day = (HOURS % 24 >= 8) & (HOURS % 24 < 20)
        load = np.where(by_day, 9.0, 3.0)  # each call takes an hour
        self.calls = {"orders": load * 2 / 3, "faults": load / 3}
        self.capacity = Capacity(np.ones(168, bool), np.zeros(168), np.ones(168))
        self.measures = (
            Measure("delayed", 0.2, queue="orders"),
            Measure("delayed", 0.06, queue="faults"),
        )

    def calls_under(self, measure):
        return self.calls[measure.queue]

    def steady_table(self, measure):
        load, lost = sum(self.calls.values()), [np.ones(168)]
        for units in range(1, 40):
            lost.append(load * lost[-1] / (units + load * lost[-1]))
        return np.array(lost).T

    def assess(self, on_duty):
        lost = self.steady_table(None)[HOURS, on_duty]
        weights = {measure: self.calls_under(measure) for measure in self.measures}
        return Assessment(sum(self.calls.values()), lost, dict.fromkeys(weights, lost), weights)


def test_the_search_meets_each_queues_standard_with_the_fewest_hours_or_nearly():
    model = SharedLines()
    plan = hold_week(model, RULES, WorstSlot(None)).schedule
    assert all(model.assess(plan.on_duty).meets(measure) for measure in model.measures)
    # By Erlang's tables, 13 lines lose 5.4 % of 9 erlangs, and 6 lose 5.2 % of 3. One fewer loses
    # 8.3 % and 11 %. Shifts of 8 hours need some to spare to fit 12 hours of each.
    fewest = 7 * 12 * (13 + 6)
    assert 0.97 * fewest <= plan.paid_hours <= 1.2 * fewest
