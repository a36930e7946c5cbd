"""Calls come like clockwork here, so that every target can be worked out on paper."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from tasks.demand.curves import build_curves
from tasks.demand.queue_model import predictor_for
from tasks.targets.methods import compute_targets, targets_table

Z = 1.420187  # for a delay probability of 0.1
SQUARE_ROOT = 3 + 0.5 + Z * 3**0.5


@pytest.fixture(scope="module")
def targets(new_folder):
    """Unrounded targets by [day, hour], for 6 calls an hour of 30 minutes: 3 erlangs."""
    project = new_folder()
    arrivals = [datetime(2023, 12, 31) + timedelta(minutes=10 * n) for n in range(144 * 22)]
    rows = [
        {"Received": at, "Cleared": at + timedelta(minutes=30), "Kind": "ab"[n % 6 == 0]}
        for n, at in enumerate(arrivals)
    ]
    project.write_log("calls.csv", rows)

    def compute(service="", source="", more=""):
        settings = f"{source}\n[service]\ncalibrate = false\n{service}\n{more}"
        history = project.configure(settings).history()
        found = compute_targets(history, build_curves(history), predictor_for(history).model)
        table = targets_table(history, found)
        assert (table["servers"] == np.ceil(table["servers_exact"].round(6))).all()
        return {method: exact.reshape(7, 24) for method, exact in found.items()}

    return compute


def near(value):
    return pytest.approx(value, rel=5e-3)


def test_each_method(targets):
    found = targets()
    assert found["p90"] == near(3) and found["workload"] == near(3)
    assert found["square_root"] == near(SQUARE_ROOT) and found["ode"] == near(SQUARE_ROOT)
    assert (np.ceil(found["erlang_c"]) == 6).all()  # P(wait) is 0.236 with 5, and 0.099 with 6


@pytest.mark.parametrize("variance", ["observed", "peakedness"])
def test_clockwork_calls_have_no_variance_to_staff_for(targets, variance):
    assert targets(f'variance = "{variance}"')["square_root"] == pytest.approx(3.5, abs=0.1)


def test_buffer_floor_and_shrinkage_apply_to_every_method(targets):
    plain, changed = targets(), targets("transit_buffer = 1.5\nmin_on_duty = 6\nshrinkage = 0.2")
    for method, exact in plain.items():
        assert changed[method] == pytest.approx(np.maximum(exact + 1.5, 6) / 0.8)


def test_a_special_date_moves_every_target_of_its_day(targets):
    found = targets(more="[history]\nspecial = [{ dates = [2024-01-24], factor = 2 }]")
    wednesday = {method: exact[2, 1:] for method, exact in found.items()}
    assert wednesday["p90"] == near(6) and wednesday["workload"] == near(6)
    assert wednesday["square_root"] == near(6.5 + Z * 6**0.5)
    assert wednesday["ode"] == near(6.5 + Z * 6**0.5)
    assert (np.ceil(wednesday["erlang_c"]) == 11).all()
    assert found["square_root"][[0, 1, 4, 5, 6]] == near(SQUARE_ROOT)


def test_resolution_times_come_from_the_table_and_are_rounded_up(targets):
    workload = '[workload]\nround_up = "15m"\nresolution = [{ type = "B", time = "50m" }]'
    found = targets(source='type = "Kind"', more=workload)
    assert found["workload"] == near(5 * 0.5 + 1 * 1.0)
    assert found["p90"].mean() > 3.3


def test_custody_crewing_and_extra_demand_add_up(targets):
    found = targets(
        source='custody = { Kind = ["b"] }',
        more="""[workload]
        custody_time = "2h"
        crewing = [{ hours = "22:00-06:00", double_share = 0.5 }]
        extra = [
            { days = "Fri", hours = "10:00-12:00", units = 1 },
            { date = 2024-01-28, hours = "20:00-02:00", units = 4 },
            { date = 2024-03-01, hours = "10:00-12:00", units = 9 },
        ]""",
    )["workload"]
    assert found[0, 12] == near(3 + 2)
    assert found[4, 10:12] == near(3 + 2 + 1)
    assert found[6, 20:22] == near(3 + 2 + 4)
    assert found[0, :6] == near(found[3, 3])  # Sunday's event does not wrap round to Monday
    assert found[3, 3] == near(1.5 * (3 + 2))
