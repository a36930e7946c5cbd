"""From the forecast to repairers, spares and stock."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.stats import poisson

from tasks.failures.replay import _real_repairs, _real_units
from watchbill import InputError
from watchbill.settings import Fleet

# Half a failure a day, for ever.
STEADY = 'k = 0.5\nbeta = 1\nusage_per_month = 30\nmonth_length = "30d"\nstart_age = 1\n'
DEPOT = "[failures.pumps.depot]\n"
DATED = 'asset = "Pump"\nfailed = "Failed"\nrepaired = "Back"\n'


def test_a_steady_depot_settles_to_the_textbook_queue(fleet):
    plan = fleet(f'{STEADY}{DEPOT}repair_time = "1d"\nhours_per_week = 84\ntransit = "4d"')
    last = plan["depot_month"].row(-1, named=True)
    # M/M/2 with a load of 1: a third of a unit waits.
    found = [last[name] for name in ("repairers", "in_repair", "waiting", "in_transit")]
    assert found == pytest.approx([2, 1, 1 / 3, 2], abs=1e-4)
    assert last["turnaround_days"] == pytest.approx(2 + 2 / 3, abs=1e-3)
    laws = plan["depot_distribution"].filter(month=12)
    assert laws["p_in_depot"][:3].to_list() == pytest.approx([1 / 3, 1 / 3, 1 / 6], abs=1e-4)
    assert laws["p_in_transit"].to_list() == pytest.approx(poisson.pmf(laws["units"], 2))


def test_with_ample_repairers_spares_follow_palms_theorem(fleet):
    plan = fleet(
        f'{STEADY}{DEPOT}repair_time = "6d"\ntransit = "2d"\nrepairers = 40\n'
        "[failures.pumps.spares]\nfill_rate = 0.95"
    )
    site = plan["spares"].filter(month=12, is_depot=False).row(0, named=True)
    needed = poisson.ppf(0.95, 0.5 * (2 + 6 + 2)) + 1
    assert site["spares_alone"] == plan["spares"].filter(month=12)["spares"].sum() == needed
    curve = plan["spares_curve"].filter(month=12)["backorders"]
    assert curve[0] == pytest.approx(5, abs=1e-3) and curve.is_sorted(descending=True)


def test_open_repairs_are_the_backlog_and_downtime_is_only_a_stand_in(fleet, dated_failures):
    rows = dated_failures([800] * 10)
    for row in [rows[0], *rows[-6:]]:
        row["Back"] = ""
    rows[50]["Back"] = rows[50]["Failed"] - timedelta(1)
    plan = fleet(DATED, [rows])
    month = plan["depot_month"].row(0, named=True)
    assert (month["backlog_at_start"], month["repair_days"]) == (6, 2)
    assert {"never_closed", "downtime_as_repair_time"} <= set(plan["warnings"])
    assert "line 52" in plan["warnings"]["repair_after_failure"]
    empty = fleet(f'{DATED}{DEPOT}repair_time = "2d"\nbacklog = 0', [rows])
    assert month["waiting"] > empty["depot_month"]["waiting"][0] + 0.5
    assert not {"downtime_as_repair_time", "faster_than_planned"} & set(empty["warnings"])
    slow = fleet(f'{DATED}months = 1\n{DEPOT}repair_time = "4d"', [rows])
    assert "faster_than_planned" in slow["warnings"]


@pytest.mark.parametrize(("transit", "days", "is_logged"), [(0.0, 1 / 24, True), (1.0, 5, False)])
def test_a_log_that_times_only_the_swap_does_not_shorten_replayed_repairs(transit, days, is_logged):
    failed = pl.lit(datetime(2024, 1, 1))
    log = pl.DataFrame({"t": np.arange(2000.0), "count": 1})
    log = log.with_columns(failed=failed, repaired=failed + timedelta(hours=1))
    settings = Fleet(k=1, beta=1, usage_per_month=30, depot={"repair_time": "5d"})
    repairs = _real_repairs(settings, log, 5, np.array([transit]), np.array([transit]))
    units = _real_units(settings, log, np.zeros(len(log), int), 2000, repairs)
    assert units.work.mean() == pytest.approx(days, rel=0.1)
    assert repairs.log_times_repairs == is_logged


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("max_repairers = 4", "never keep up"),
        ("repairers = [9, 4]", "never keep up"),
        ('turnaround = "10d"', "one repair alone takes 10 days"),
    ],
)
def test_a_hopeless_depot_is_refused(fleet, rule, words):
    with pytest.raises(InputError, match=words):
        fleet(f'{STEADY}{DEPOT}repair_time = "10d"\n{rule}')


def test_a_turnaround_target_takes_the_fewest_that_meet_it(fleet):
    chosen = fleet(f'{STEADY}{DEPOT}repair_time = "10d"\nturnaround = "11d"')["depot_month"]
    assert (chosen["turnaround_days"] <= 11).all()
    fewer = fleet(f'{STEADY}{DEPOT}repair_time = "10d"\nrepairers = {chosen["repairers"][-1] - 1}')
    assert fewer["depot_month"]["turnaround_days"][-1] > 11


def part(name, **settings):
    lines = "".join(f"{key} = {value!r}\n" for key, value in settings.items())
    return f'[[failures.pumps.parts]]\nname = "{name}"\n{lines}'


def test_parts_get_the_published_policies(fleet):
    year = "365.25d"
    rate = f"k = {1.5 / 12}\nbeta = 1\nusage_per_month = 1\n"
    costs = {"order_cost": 100, "holding_cost": 20, "shortage_cost": 150, "lead_time": "730.5d"}
    settings = (
        rate
        + part("rq", **costs)
        + part("eoq", policy="eoq", per_failure=800, order_cost=15, price=50, holding_rate=0.1)
        + part("once", policy="newsvendor", review=year, holding_cost=1, shortage_cost=9)
        + part(
            "top_up",
            policy="periodic",
            review=year,
            lead_time=year,
            holding_cost=1,
            per_failure=0.5,
        )
    )
    rows = {row["part"]: row for row in fleet(settings)["stock_policy"].to_dicts()}
    assert (rows["rq"]["reorder_point"], rows["rq"]["order_quantity"]) == (3, 5)
    assert rows["rq"]["cost_per_year"] == pytest.approx(107.923581)
    assert rows["eoq"]["order_quantity"] == pytest.approx(np.sqrt(2 * 1200 * 15 / 5))
    assert rows["once"]["order_up_to"] == poisson.ppf(0.9, 1.5)
    assert rows["top_up"]["order_up_to"] == poisson.ppf(0.95, 1.5)
