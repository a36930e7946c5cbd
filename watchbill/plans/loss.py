"""What one person more or fewer in a slot is worth, in paid hours."""

from dataclasses import dataclass

import numpy as np

from watchbill.plans.evaluator import Evaluator
from watchbill.plans.standard import Measure
from watchbill.settings.shifts import ShiftRules
from watchbill.shifts.menu import limits_of
from watchbill.shifts.schedule import pay_rates
from watchbill.week import Floats, Ints, by_slot

# These are judgements. They steer the search, and the evaluator then judges what it finds.
REHEAT = 0.6  # of the first temperature, for a search that starts from a good plan
_TABLE_OFF_BY = (0.3, 3)  # a larger error of the steady state means overload, not a scale
_BUDGET_ON_DUTY = 0.9  # the rest goes to breaks, and to fitting whole shifts
# Of a slot's pay, with three on duty; the loss flattens with the root of more. Half or twice this
# moves the bank, fire and police examples by one shift at most.
_ROUGHNESS = 0.55


@dataclass(frozen=True)
class Loss:
    table: Floats  # [slot, people on duty]
    allowed: float  # the total loss at which the standard is just met
    roughness: float  # how much a typical slot's loss bends, which sets the search's temperature
    ideal: Ints  # the best staffing if each slot could be staffed by itself
    measure: Measure | None = None  # the one that binds
    price: float = 0.0  # of its `misses_table`

    def of(self, on_duty: Ints) -> float:
        columns = np.minimum(on_duty, self.table.shape[1] - 1)
        return float(self.table[np.arange(len(on_duty)), columns].sum())


def priced_loss(model: Evaluator, required: Ints, rules: ShiftRules) -> Loss:
    """Price the binding measure so that staffing each slot by itself just meets its limit."""
    hours = model.capacity.slot_minutes / 60
    wage = by_slot(pay_rates(rules), model.capacity.slot_minutes).mean(axis=1) * hours
    held = [m for m in model.measures if m.limit and m.kind != "occupancy"]
    tables = {measure: misses_table(model, measure, required) for measure in held}
    plans = {m: staff_each_slot(tables[m], required, wage, 1.0)[0] for m in held}
    binding = max(held, key=lambda measure: wage @ plans[measure])
    table, people, allowed = tables[binding], plans[binding], 1.0
    slots = np.arange(len(required))
    # The steady-state table is off by a factor, which one true evaluation reveals.
    strain = model.assess(people).strain(binding)
    if 0 < strain < np.inf:
        allowed = float(np.clip(table[slots, people].sum() / strain, *_TABLE_OFF_BY))
    people, price = staff_each_slot(table, required, wage, allowed)
    budget = limits_of(rules).hours
    if rules.use_all_hours or people.sum() * hours > budget:
        people, price = staff_each_slot(
            table, required, wage, 0.0, _BUDGET_ON_DUTY * budget / hours
        )
    roughness = _ROUGHNESS * hours / np.sqrt(max(1.0, people.mean() / 3))
    return Loss(price * table, price * allowed, float(roughness), people, binding, price)


def staff_by_slot(model: Evaluator) -> Ints:
    """Quickly, with no evaluation: who would meet the standard if shifts were one slot long."""
    floor = model.capacity.people(np.sign(model.calls_under(model.measures[0])))
    held = [m for m in model.measures if m.limit and m.kind != "occupancy"]
    tables = (misses_table(model, measure, floor) for measure in held)
    wage = np.ones(len(floor))
    return np.max([staff_each_slot(table, floor, wage, 1.0)[0] for table in tables], axis=0)


def misses_table(model: Evaluator, measure: Measure, required: Ints) -> Floats:
    """Each slot's part of the week's measure, over its limit, by [slot, people on duty]."""
    table, calls = model.steady_table(measure), model.calls_under(measure)
    # In overload the formulas go flat, though every unit less lengthens the backlog.
    gains = np.maximum.accumulate(-np.diff(table, axis=1)[:, ::-1], axis=1)
    table = np.pad(gains.cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1))) + table[:, -1:]
    most = model.capacity.people(np.full(len(calls), table.shape[1] - 1)).max()
    units = model.capacity.units(np.arange(max(most, required.max()) + 1)[:, None]).T
    by_people = np.take_along_axis(table, units.clip(max=table.shape[1] - 1), axis=1)
    return by_people * (calls / (calls.sum() or 1) / (measure.limit or 1))[:, None]


def staff_each_slot(
    table: Floats, required: Ints, wage: Floats, allowed: float, most_people: float = np.inf
) -> tuple[Ints, float]:
    """The cheapest staffing, shifts aside, that keeps the table's total within `allowed`.

    Also gives the price of a unit of the table at which that staffing is the best.
    """
    people, slots = np.arange(table.shape[1]), np.arange(len(table))
    pay = np.where(people >= required[:, None], np.outer(wage, people), np.inf)

    def best_at(price: float) -> Ints:
        return np.argmin(pay + price * table, axis=1)

    low, high = 1.0, 1e9
    for _ in range(24):
        price = np.sqrt(low * high)
        chosen = best_at(price)
        if table[slots, chosen].sum() <= allowed or chosen.sum() > most_people:
            high = price
        else:
            low = price
    return best_at(high), float(high)
