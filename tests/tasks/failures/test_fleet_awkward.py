"""Logs that begin in mid-life, sites that open or stand idle, and a depot already at work."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest

from watchbill import InputError

DATED = 'asset = "Pump"\nsite = "Site"\nfailed = "Failed"\n'
END = datetime(2024, 7, 1)


def metered(ages, days, rate):
    """The last `days` of pumps of these ages in days, which run 50 km a day and do not wear."""
    random = np.random.default_rng(1)
    return [
        {
            "Site": "North",
            "Pump": f"P{n}",
            "Failed": END - timedelta(minutes=int(ago)),
            "km": 50 * (age - ago / 1440),
        }
        for n, age in enumerate(ages)
        for ago in random.integers(1, 1440 * days, random.poisson(rate * days))
    ]


def yearly(plan, **site):
    return plan["failure_forecast"].filter(True, **site)["failures"].sum()


@pytest.mark.parametrize("clock", ["asset", "fleet"])
def test_assets_that_were_old_when_the_log_began_do_not_seem_to_wear(fleet, clock):
    rows = metered(range(1000, 3000, 50), days=730, rate=0.03)
    plan = fleet(f'{DATED}age = "km"\nclock = "{clock}"', [rows])
    assert plan["failure_fit"]["trend"][0] == "steady"
    assert yearly(plan) == pytest.approx(40 * 0.03 * 365, rel=0.1)


def test_assets_that_never_failed_have_aged_like_the_others(fleet):
    rows = metered([1000] * 2000, days=1000, rate=0.0004)
    plan = fleet(f'{DATED}age = "km"\nfleet_size = {{ North = 2000 }}', [rows])
    assert yearly(plan) == pytest.approx(2000 * 0.0004 * 365, rel=0.15)
    assert "unfailed_ages_assumed" in plan["warnings"]


def test_an_earlier_week_does_not_use_todays_ages(fleet):
    listed = "Site,Pump,age\n" + "".join(f"North,P{n},50000\n" for n in range(20))
    rows = metered([1000] * 20, days=1000, rate=0.05)
    plan = fleet(f'{DATED}age = "km"\nassets = "all.csv"', [rows], date(2023, 1, 2), all=listed)
    assert yearly(plan) == pytest.approx(20 * 0.05 * 365, rel=0.15)


def test_a_busy_log_of_bare_dates_has_no_trend_and_no_bursts(fleet):
    rows = [{"Failed": date(2024, 5, 1) + timedelta(n // 20), "n": 5} for n in range(1000)]
    plan = fleet('failed = "Failed"\ncount = "n"', [rows])
    assert plan["failure_fit"]["beta"][0] == pytest.approx(1, abs=0.005)
    assert plan["failure_fit"].select("dispersion", "trend").row(0) == (1, "steady")


def test_listed_retirements_count_in_a_log_of_ages_and_a_wrong_law_is_noticed(fleet):
    plan = fleet(
        'asset = "Pump"\nage = "days"\nassets = "all.csv"\nk = 1\nbeta = 1\nstart = 2025-01-01',
        [[{"Pump": "a", "days": 5}]],
        all="Pump,age,in service,retired\na,90,,2024-01-01\nb,90,,2025-01-11\nc,,2025-12-01,\n",
    )
    assert yearly(plan) == pytest.approx(10 + 31)
    assert "law_off_log" in plan["warnings"]


def test_a_new_site_fails_from_when_it_opens(fleet):
    plan = fleet(
        f'{DATED}beta = 1\nutilisation = "use.csv"\nfleet_size = {{ North = 9, New = 9 }}',
        [metered([900] * 9, days=900, rate=0.05)],
        use="site,year,hours\nNorth,2022,3650\nNew,2025,3650\n",
    )
    assert yearly(plan, site="New", month=6) == 0
    assert yearly(plan, site="New", month=7) == pytest.approx(9 * 0.05 * 31, rel=0.15)


def test_doubled_use_doubles_the_failures_though_the_table_has_no_past(fleet):
    plan = fleet(
        f'{DATED}age = "km"\nbeta = 1\nutilisation = "use.csv"',
        [metered([2000] * 9, days=700, rate=0.1)],
        use=f"year,hours\n1,{2 * 9 * 50 * 365}\n",
    )
    assert yearly(plan) == pytest.approx(2 * 9 * 0.1 * 365, rel=0.1)


def test_coarse_dates_are_pointed_out_or_refused(fleet):
    totals = [{"Failed": date(2023, month, 1), "n": 9} for month in range(1, 13)]
    assert "period_totals" in fleet('failed = "Failed"\ncount = "n"', [totals])["warnings"]
    with pytest.raises(InputError, match="under 3 different dates"):
        fleet('failed = "Failed"\ncount = "n"', [totals[:1]])


def test_a_running_depot_does_not_start_empty(fleet):
    plan = fleet(
        'k = 0.5\nbeta = 1\nusage_per_month = 30\nmonth_length = "30d"\nstart_age = 900\n'
        'months = 1\ndepot = { repair_time = "60d", repairers = 99 }'
    )
    assert plan["depot_month"]["in_repair"][0] == pytest.approx(0.5 * 60)  # Little's law
    assert "backlog_assumed" in plan["warnings"]


def test_slow_repairs_that_are_still_open_count_in_the_mean(fleet):
    rows = metered([400] * 9, days=400, rate=0.1)
    for n, row in enumerate(rows):
        back = row["Failed"] + timedelta(200 if n % 2 else 10)
        row["Back"] = back if back < END else ""
    plan = fleet(f'{DATED}repaired = "Back"\nmonths = 1', [rows])
    assert plan["depot_month"]["repair_days"][0] == pytest.approx(105, rel=0.08)


def test_a_backlog_that_the_repairers_will_not_clear_is_pointed_out(fleet):
    plan = fleet(
        "k = 0.4\nbeta = 1\nusage_per_month = 30\nmonths = 1\n"
        'depot = { repair_time = "1d", backlog = 60 }'
    )
    assert "long_queue" in plan["warnings"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('failed = "Failed"\nage = "km"', "cannot be a running total"),
        ('asset = "Pump"\nage = "km"\nfleet_size = 50', "never failed"),
        (f'{DATED}utilisation = "use.csv"', '"North" no use'),
    ],
)
def test_what_would_give_nonsense_is_refused(fleet, settings, words):
    rows = metered(range(400, 1400, 100), days=300, rate=0.03)
    with pytest.raises(InputError, match=words):
        fleet(settings, [rows], use="year,hours\n2023,0\n2024,900\n")


def test_repairs_dated_the_day_of_their_failure_count_in_the_mean(fleet):
    noons = [datetime(2024, 1, 1, 12) + timedelta(n) for n in range(100)]
    rows = [{"Failed": t, "Back": t.date() + timedelta(n % 2)} for n, t in enumerate(noons)]
    plan = fleet('failed = "Failed"\nrepaired = "Back"\nmonths = 1', [rows])
    assert plan["depot_month"]["repair_days"][0] == pytest.approx((0 + 0.5) / 2, rel=0.02)


def test_the_mean_downtime_is_of_units_and_not_of_rows(fleet):
    noons = [datetime(2024, 1, 1, 12) + timedelta(n) for n in range(100)]
    rows = [
        {"Failed": t, "Back": t + timedelta(hours=hours), "n": units}
        for t, (units, hours) in zip(noons, [(9, 12), (1, 2)] * 50, strict=True)
    ]
    plan = fleet('failed = "Failed"\nrepaired = "Back"\ncount = "n"\nmonths = 1', [rows])
    assert 24 * plan["depot_month"]["repair_days"][0] == pytest.approx(11, rel=0.02)


@pytest.mark.parametrize("clock", ["asset", "fleet"])
def test_a_fleet_planned_from_after_its_start_has_aged_since(fleet, clock):
    plan = fleet(
        f'k = 2\nbeta = 0.5\nclock = "{clock}"\nstart = 2024-01-01\nusage_per_month = 28\n'
        'month_length = "28d"\nmonths = 1\ndepot = { repair_time = "30d" }',
        week=date(2024, 1, 1) + timedelta(196),
    )
    assert yearly(plan) == pytest.approx(2 * (224**0.5 - 196**0.5))
    assert plan["depot_month"]["backlog_at_start"][0] == 2  # 30 days of a failure in 14


def test_a_log_of_ages_planned_from_after_its_start_has_aged_since(fleet):
    plan = fleet(
        'age = "days"\nobserved_to = 100\nbeta = 2\nstart = 2024-01-01\nmonths = 1',
        [[{"days": age} for age in (30, 60, 80, 90)]],
        week=date(2024, 1, 29),
    )
    assert yearly(plan) == pytest.approx(4 / 100**2 * (159**2 - 128**2))


def test_an_asset_listed_under_two_spellings_of_its_site_is_refused(fleet):
    with pytest.raises(InputError, match="line 3 repeats an asset"):
        rows = metered([900], days=900, rate=0.05)
        fleet(f'{DATED}assets = "all.csv"', [rows], all="Site,Pump\nNorth,P0\nNORTH,P0\n")
