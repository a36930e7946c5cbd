"""A fleet's headline figures against what can be counted in its log."""

import csv
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from tasks.publish.fleet_words import advice_in_words
from watchbill.reliability.feed_start import feed_start

END = datetime(2024, 7, 1)
LIFTS = 'asset = "lift"\nfailed = "down"\nrepaired = "up"\n'
EARLY_ROWS = Path(__file__).parents[1] / "setup" / "exports" / "outages_with_early_rows.csv"


@pytest.fixture(scope="module")
def outages():
    """A steady 140 a week on 200 lifts. Nine of them began before the feed did."""
    with EARLY_ROWS.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def feed(days, a_day, seed, early=0, beta=1.0):
    """Outages of 50 lifts. The early ones were still open when the feed began."""
    random = np.random.default_rng(seed)
    down = days * random.random(random.poisson(a_day * days)) ** (1 / beta)
    up = down + random.exponential(0.5, len(down))
    down = np.append(down, -random.uniform(5, 400, early))
    up = np.append(up, random.uniform(1, 30, early))

    def when(day):
        return END + timedelta(minutes=round(1440 * (day - days))) if day < days else ""

    return [
        {"lift": f"L{random.integers(50)}", "down": when(a), "up": when(b)}
        for a, b in sorted(zip(down, up, strict=True))
    ]


def a_year(plan):
    return plan["failure_forecast"]["failures"].sum()


def test_outages_from_before_the_feed_do_not_make_a_trend(fleet, outages):
    plan = fleet(LIFTS, [outages])
    fit = plan["failure_fit"].row(0, named=True)
    assert a_year(plan) == pytest.approx(7300, rel=0.02)
    assert (fit["trend"], fit["early_rows"], fit["far_from_recent"]) == ("steady", 9, None)
    assert 7 * fit["recent_failures"] / fit["recent_days"] == pytest.approx(140, rel=0.05)
    assert "early_rows" in plan["warnings"]
    assert plan["depot_month"]["repairers"].max() <= 9


@pytest.mark.parametrize("early", [0, 3, 12])
@pytest.mark.parametrize(("days", "a_day", "seed"), [(60, 20, 1), (180, 6, 2), (700, 2, 3)])
def test_a_steady_fleet_is_forecast_at_its_rate(fleet, days, a_day, seed, early):
    # Without repair times, only the dates can show where the feed began.
    log = [{"lift": row["lift"], "down": row["down"]} for row in feed(days, a_day, seed, early)]
    plan = fleet('asset = "lift"\nfailed = "down"', [log])
    assert a_year(plan) == pytest.approx(365 * a_day, rel=0.1)


def test_a_fleet_that_really_ages_keeps_its_trend(fleet):
    plan = fleet(LIFTS + "months = 12", [feed(1000, 1.5, seed=4, beta=1.6)])
    fit = plan["failure_fit"].row(0, named=True)
    assert (fit["trend"], fit["early_rows"]) == ("worsening", 0)
    assert a_year(plan) == pytest.approx(1500 * (1.365**1.6 - 1), rel=0.1)


@pytest.mark.parametrize("beta", [1.0, 1.5, 2.0])
def test_the_quiet_youth_of_a_fleet_is_not_taken_for_early_rows(beta):
    random, cut = np.random.default_rng(0), 0
    for _ in range(100):
        down = np.sort(700 * random.random(600) ** (1 / beta))
        cut += feed_start(down, down + random.exponential(1, 600)) is not None
    assert cut <= 1


def test_a_forecast_far_from_the_recent_rate_gives_its_reason(fleet):
    law = "k = 0.002\nbeta = 1\nusage_per_month = 30\n"
    plan = fleet(f'{law}asset = "lift"\nfailed = "down"', [feed(200, 3, seed=5)])
    assert "k and beta in the settings" in plan["failure_fit"]["far_from_recent"][0]


def test_a_stock_that_is_far_too_small_is_called_so(fleet, outages):
    plan = fleet(f"{LIFTS}[failures.pumps.spares]\nstock = [5]", [outages])
    chosen = fleet(LIFTS, [outages])["fleet_advice"]["most_spares"][0]
    said = advice_in_words(plan["fleet_advice"].row(0, named=True))
    assert "The given stock of 5 spares is far too small" in said[0]
    assert f"The target takes {chosen}." in said[0] and "Hold" not in " ".join(said)
    assert "stock_too_small" in plan["warnings"]


def test_no_more_units_are_down_than_exist(fleet, outages):
    depot = '[failures.pumps.depot]\ntransit = "20d"\nrepair_time = "8h"\n'
    plan = fleet(f"{LIFTS}months = 3\n{depot}[failures.pumps.spares]\nstock = [5]", [outages])
    down = plan["spares"].filter(~pl.col("is_depot")).group_by("month").agg(pl.sum("backorders"))
    assert 100 < down["backorders"].min() <= down["backorders"].max() <= 200
    assert plan["spares_curve"]["backorders"].max() <= 200


def test_a_long_transit_does_not_start_with_an_empty_road(fleet, outages):
    depot = '[failures.pumps.depot]\ntransit = "20d"\nrepair_time = "8h"'
    months = fleet(f"{LIFTS}months = 3\n{depot}", [outages])["depot_month"]
    assert months["arrivals"].to_list() == pytest.approx(months["failures"].to_list(), rel=0.05)
    assert months["repairers"].n_unique() == 1
