"""`min_on_duty` under limits, on weeks that can be counted on paper."""

import numpy as np
import pytest

from tasks.schedule.shifts import method_plans, recommended_plans
from watchbill.plans.capacity import Capacity
from watchbill.plans.loss import priced_loss
from watchbill.plans.model import Demand, QueueModel
from watchbill.plans.standard import measures_of
from watchbill.plans.tradeoff import nearby_plans
from watchbill.settings import parse_settings
from watchbill.shifts import cover_requirement
from watchbill.shifts.schedule import open_slots

BUSY = np.tile(np.arange(24) // 8 == 1, 7)  # 08:00 to 16:00
TARGET = np.where(BUSY, 9, 2)


def source_with(shifts, service="min_on_duty = 2"):
    text = 'timezone = "UTC"\n[calls.a]\nfiles = "x"\narrived = "a"\nended = "b"\n'
    text += f'[service]\nmethod = "ode"\n{service}\n[shifts]\nslot = "1h"\nbreaks = []\n{shifts}'
    return parse_settings(text).calls["a"]


def model_of(source):
    load, service = np.where(BUSY, 6, 0.05).repeat(60), source.service
    demand = Demand(load[None] / 30, np.full(len(load), 30.0), load)
    capacity = Capacity(
        open_slots(source.shifts), np.zeros(168), np.ones(168), 0, service.min_on_duty
    )
    return QueueModel(demand, capacity, measures_of(service))


def method_plan(source, target=TARGET):
    return method_plans(source, {"ode": target.astype(float)})["ode"]


@pytest.mark.parametrize("limit", ["max_hours = 400", "headcount = 10\nmax_distinct = 3"])
def test_a_methods_plan_covers_the_floor_and_wastes_none_of_the_rest(limit):
    found = method_plan(source_with(limit))
    assert found.schedule.on_duty.min() == 2
    assert found.shortfall.sum() == TARGET.sum() - 400


def test_the_floor_allows_for_shrinkage_and_closed_hours():
    shifts = 'max_hours = 280\nopen = [{ days = "Mon-Fri" }]'
    source = source_with(shifts, "min_on_duty = 1\nshrinkage = 0.5")
    found = method_plan(source, TARGET * (np.arange(168) < 120))
    assert found.schedule.on_duty[:120].min() == 2


@pytest.mark.parametrize("hold", ["week", "every_slot", "target"])
def test_a_budget_under_the_floor_goes_to_it_alone_and_both_keys_are_named(hold):
    source = source_with("max_hours = 240", f'min_on_duty = 2\nhold = "{hold}"')
    found = recommended_plans(source, model_of(source), {"ode": TARGET.astype(float)})[
        "recommended"
    ]
    on_duty = found.schedule.on_duty
    assert (on_duty.min(), on_duty.max(), on_duty.sum()) == (1, 2, 240)
    assert "min_on_duty = 2" in found.causes[-1]
    assert "max_hours = 240 is too few: 336 are needed" in found.causes[-1]


def test_further_hours_on_the_curve_go_to_the_floor_first():
    source = source_with("max_hours = 240")
    model, base = model_of(source), cover_requirement(np.full(168, 2), source.shifts).schedule
    unlimited = source_with("").shifts
    loss = priced_loss(model, TARGET, unlimited)
    points = list(nearby_plans(model, base, loss, model.demand.load.max()))
    assert max(point.paid_hours for point in points) > 240
    assert all(point.on_duty.max() == 2 for point in points)


def test_a_limit_that_does_not_bind_changes_nothing():
    source = source_with("max_hours = 5000")
    assert method_plan(source).schedule == cover_requirement(TARGET, source.shifts).schedule
