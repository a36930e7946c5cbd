from datetime import datetime, timedelta

import pandas as pd
import pytest

from expectations.gate import Gate, Inspection
from tasks.quality.history import check_history
from watchbill.errors import WatchbillError


@pytest.mark.parametrize(
    ("every", "change", "expected"),
    [
        (1, {}, {}),
        (50, {"Received": "soon"}, {"rows_usable": "warning"}),
        (5, {"Received": ""}, {"rows_usable": "failed"}),
        (20, {"Cleared": ""}, {"service_usable": "warning"}),
        (2, {"Cleared": ""}, {"service_usable": "failed"}),
        (20, {"Cleared": "2023-01-01 09:00"}, {"end_after_start": "warning"}),
        (20, {"Cleared": "2025-01-01 09:00"}, {"duration_plausible": "warning"}),
    ],
)
def test_gates_on_a_file(new_folder, every, change, expected):
    project = new_folder()
    rows = project.generate(1)
    project.write_log("a.csv", [row if n % every else row | change for n, row in enumerate(rows)])
    verdicts = project.ingest()["a.csv"].verdicts
    found = {v.check_name: v.status for v in verdicts if v.status != "passed"}
    assert found == ({"service_usable": "warning"} if "Cleared" in change else {}) | expected
    stored = project.query("SELECT line FROM logged_call", database="data/warehouse.duckdb")
    assert (not stored) == ("failed" in found.values())
    for verdict in verdicts:
        if verdict.status != "passed":
            assert verdict.unexpected == len(rows[::every])
            assert f"2, {2 + every}, {2 + 2 * every}, ..." in verdict.message


def thinned(first_day, last_day, keep):
    def change(rows):
        first, stop = (datetime(2023, 12, 31) + timedelta(n) for n in (first_day, last_day + 1))
        inside = (first <= row["Received"] < stop for row in rows)
        return [r for n, r in enumerate(rows) if not next(inside) or n % 10 < 10 * keep]

    return change


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (thinned(1, 0, 0), {}),
        (thinned(10, 11, 0), {"days_present": "warning"}),
        (thinned(5, 24, 0), {"days_present": "failed", "history_length": "warning"}),
        (lambda rows: [r for r in rows if r["Received"].hour > 5], {"hours_with_calls": "warning"}),
        (thinned(1, 21, 0), {"history_length": "warning"}),
        (thinned(29, 35, 0.7), {"volume_steady": "warning"}),
        (
            thinned(29, 35, 0.2),
            {"days_usual": "warning", "volume_steady": "warning", "volume_plausible": "failed"},
        ),
    ],
)
def test_gates_on_a_history(new_folder, change, expected):
    project = new_folder()
    project.write_log("a.csv", change(project.generate(5, per_hour=10)))
    checks = check_history(project.history())
    assert {c.check_name: c.status for c in checks if c.status != "passed"} == expected


def test_a_crashed_check_is_not_taken_for_bad_data():
    inspection = Inspection({Gate("positive", "absent", low=0): ""}, "x")
    with pytest.raises(WatchbillError, match="crashed"):
        inspection.add(pd.DataFrame({"x": [1]}))
