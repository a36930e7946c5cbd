"""A fleet's track record, where a plan did not know one of the sites."""

from datetime import date

import duckdb
import polars as pl
import pytest

from tasks.publish.report.fleet_record import fleet_record_blocks
from warehouse.connection import frame
from warehouse.scripts import script

FIRST, SECOND = date(2024, 1, 1), date(2024, 2, 5)
SITE_COLUMNS = (
    *("week_start", "site", "failures"),
    *("predicted_risk", "actual_risk", "predicted_fill_rate", "actual_fill_rate"),
)
SITES = [
    (FIRST, "Old", 10, 0.05, 0.1, 0.9, 0.8),
    (SECOND, "Old", 10, 0.05, 0.1, 0.9, 0.8),
    (FIRST, "Newer", 10, None, 0.5, None, 0.0),  # only the second plan knew it
    (SECOND, "Newer", 10, 0.05, 0.1, 0.9, 1.0),
    (SECOND, "Newest", 10, None, 0.6, None, 0.0),
]


@pytest.fixture(scope="module")
def record():
    figures = ("in_depot", "turnaround_days")
    months = pl.DataFrame({"week_start": [FIRST, SECOND]}).with_columns(
        month_start="week_start",
        spares=3,
        hindsight_spares=4,
        real_repair_times=True,
        **{f"{side}_{name}": 1.0 for side in ("predicted", "actual") for name in figures},
    )
    sites = pl.DataFrame(SITES, SITE_COLUMNS, orient="row")
    with duckdb.connect() as db:
        for name, rows in (("depot_backtest", months), ("spares_backtest", sites)):
            db.register(name, rows.with_columns(fleet=pl.lit("pumps"), month=1))
        queries = ("fleet_months", "fleet_record", "fleet_sites")
        return {name: frame(db, script(f"queries/{name}"), [[], []]) for name in queries}


def test_a_site_has_a_prediction_only_from_the_plans_that_knew_it(record):
    assert fleet_record_blocks(record)[-1].rows == [
        ["Newest", "", "60.0%", "", "0.0%"],
        ["Newer", "5.0%", "30.0%", "90.0%", "50.0%"],
        ["Old", "5.0%", "10.0%", "90.0%", "80.0%"],
    ]


def test_failures_with_no_prediction_do_not_lower_the_fleets_promised_fill_rate(record):
    assert record["fleet_record"]["predicted_fill_rate"].item() == pytest.approx(0.9)
    assert record["fleet_record"]["actual_fill_rate"].item() == pytest.approx(26 / 50)
