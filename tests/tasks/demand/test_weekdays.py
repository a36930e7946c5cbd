"""Work that differs by weekday reaches the targets and the plan's model."""

import numpy as np
import pytest

from tasks.demand.capacity import capacity_of
from tasks.demand.curves import build_curves
from tasks.demand.queue_model import predictor_for


def test_calls_that_take_twice_as_long_at_weekends_double_the_load(new_folder):
    project = new_folder()
    rows = project.generate(weeks=8, per_hour=10)
    for row in rows:
        row["Cleared"] += (row["Cleared"] - row["Received"]) * (row["Received"].weekday() > 4)
    project.write_log("calls.csv", rows)
    history = project.history()
    curves = build_curves(history)
    loads = [curves.column("load_ode"), curves.column("load_convolved")]
    for load in [*loads, predictor_for(history).model.demand.load]:
        assert load.reshape(7, -1).mean(axis=1) == pytest.approx([5] * 5 + [10] * 2, rel=0.1)


@pytest.mark.parametrize("days", [(4, 5), range(7)])
def test_custody_falls_on_the_weekdays_that_have_the_arrests(new_folder, days):
    project = new_folder('custody = { Kind = ["Arrest"] }\n[workload]\ncustody_time = "2h"')
    rows = project.generate(weeks=8)
    for row in rows:
        at = row["Received"]
        if row["Kind"] == "Fall" and at.weekday() in days and 14 <= at.hour < 18:
            row["Kind"] = "Arrest"
    project.write_log("calls.csv", rows)
    history = project.history()
    a_day = sum(row["Kind"] == "Arrest" for row in rows) / 8 / len(days)
    expected = a_day * np.isin(range(7), days)
    assert history.arrests.reshape(7, -1).sum(axis=1) == pytest.approx(expected, abs=0.1 * a_day)
    at_five = capacity_of(history).reserve[17::24]
    assert ((at_five > 3) == (expected > 0)).all() and (at_five[expected == 0] < 0.2).all()
