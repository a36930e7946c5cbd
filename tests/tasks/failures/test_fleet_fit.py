"""From a log to the fitted law: windows, clocks and assets that never failed."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest

from watchbill import InputError

DATED = 'asset = "Pump"\nsite = "Site"\nfailed = "Failed"\n'
AGES = 'asset = "Pump"\nage = "days"\n'
ENDS = 'window_end = { event = ["end"] }\n'


def aged(**failures):
    return [{"Pump": name, "days": age} for name, ages in failures.items() for age in ages]


def fit_of(plan):
    return plan["failure_fit"].row(0, named=True)


@pytest.mark.parametrize(
    ("file", "settings", "beta", "eta"),
    [
        (
            "crow_three_systems",
            'asset = "System"\nage = "Time"\nobserved_to = 200',
            0.6153363,
            0.4605471 ** (-1 / 0.6153363),
        ),
        (
            "crow_three_systems",
            'asset = "System"\nage = "Time"',
            0.6258677,
            0.4430889 ** (-1 / 0.6258677),
        ),
        ("halfbeak", f'asset = "unit"\nage = "hours"\n{ENDS}', 2.760, 5.447),
        ("cylinder", f'asset = "engine"\nage = "days"\ncount = "count"\n{ENDS}', 4.059, 1419.233),
        ("valveseat", f'asset = "engine"\nage = "days"\n{ENDS}', 1.3995793, 553.643),
    ],
)
def test_the_published_fits_come_out_of_the_raw_files(
    fleet, shared_data, file, settings, beta, eta
):
    plan = fleet(f"files = '{shared_data}/failures/{file}.csv'\n{settings}")
    assert (fit_of(plan)["beta"], fit_of(plan)["eta"]) == pytest.approx((beta, eta), rel=2e-4)
    assert ("failure_forecast" in plan) == (file in ("cylinder", "valveseat"))
    assert ("usage_unknown" in plan["warnings"]) != ("failure_forecast" in plan)


def test_assets_that_never_failed_lower_the_rate(fleet):
    rows = aged(a=[10, 40, 90], b=[25, 70])
    beta = 5 / np.log(100 / np.array([10, 40, 90, 25, 70])).sum()
    by_size = fleet(f"{AGES}observed_to = 100\nfleet_size = 8", [rows])
    listed = "Pump,age\n" + "".join(f"{name},100\n" for name in "ABCDEFGH")
    by_list = fleet(f'{AGES}assets = "pumps.csv"', [rows], pumps=listed)
    for plan in (by_size, by_list):
        fit = fit_of(plan)
        assert (fit["beta"], fit["k"], fit["assets"]) == pytest.approx((beta, 5 / 8 / 100**beta, 8))
        month = plan["failure_forecast"].row(0, named=True)
        # Five failures show no trend, so their rate goes on.
        assert month["failures"] == pytest.approx(5 * month["days"] / 100)


def test_late_entry_counts_only_the_time_watched(fleet):
    events = [("a", 100, "in"), ("a", 120, ""), ("a", 150, ""), ("a", 190, ""), ("a", 200, "end")]
    rows = [dict(zip(("Pump", "days", "event"), event, strict=True)) for event in events]
    plan = fleet(f'{AGES}{ENDS}window_start = {{ event = "in" }}\nbeta = 1', [rows])
    assert fit_of(plan)["k"] == pytest.approx(3 / 100)


def test_dates_in_service_give_the_true_ages(fleet, dated_failures, july):
    ages = list(range(400, 2400, 50))
    listed = "Site,Pump,In service\n" + "".join(
        f"north,P{n},{july - timedelta(age)}\n" for n, age in enumerate(ages)
    )
    log = dated_failures(ages, k=0.001, beta=1.5)
    plan = fleet(f'{DATED}assets = "pumps.csv"', [log], pumps=listed)
    fit, month = fit_of(plan), plan["failure_forecast"].row(0, named=True)
    assert abs(fit["beta"] - 1.5) < 3 * fit["beta_se"] and fit["trend"] == "worsening"
    true = sum(0.001 * ((age + 31) ** 1.5 - age**1.5) for age in ages)
    assert month["failures"] == pytest.approx(true, rel=0.08)
    assert set(plan["warnings"]) == {"repair_time_unknown"}


def test_an_old_busy_site_is_not_mistaken_for_wear(fleet, dated_failures):
    old = dated_failures([3000] * 5, k=0.05, site="Old")
    new = dated_failures([500] * 60, k=0.005, site="New", seed=1)
    plan = fleet(f"{DATED}fleet_size = {{ old = 5, new = 60 }}", [old + new])
    fit = fit_of(plan)
    assert fit["beta_low"] > 1.1 and fit["beta_within"] == pytest.approx(1, abs=0.1)
    last = plan["failure_curve"].row(-1, named=True)
    assert last["fitted_within"] == pytest.approx(last["observed"], rel=0.05)
    first = dict(plan["failure_forecast"].filter(month=1).select("site", "failures").rows())
    assert first == pytest.approx({"Old": 5 * 0.05 * 31, "New": 60 * 0.005 * 31}, rel=0.25)


def test_a_site_that_fell_silent_is_retired_and_a_stray_date_left_out(fleet, dated_failures, july):
    closed = dated_failures([500] * 9, site="Closed", end=datetime(2022, 1, 1), seed=2)
    rows = dated_failures([1500] * 9) + closed
    strays = [{**rows[0], "Failed": datetime(year, 1, 1)} for year in (1900, 2012, 2099)]
    plan = fleet(DATED, [rows + strays])
    assert plan["week"] == july
    assert (fit_of(plan)["failures"], fit_of(plan)["assets_in_service"]) == (len(rows), 9)
    assert plan["failure_forecast"].filter(site="Closed")["failures"].sum() == 0
    assert {"windows_guessed", "stray_dates"} <= set(plan["warnings"])


def test_a_stray_date_after_the_end_of_the_log_is_warned_of(fleet, dated_failures, july):
    rows = dated_failures([1500] * 9)
    plan = fleet(DATED, [[*rows, {**rows[0], "Failed": datetime(2026, 1, 1)}]])
    assert plan["week"] == july and "stray_dates" in plan["warnings"]


def test_the_fleets_clock_runs_on_the_utilisation_table(fleet):
    days = [date(2023, 2, 1), date(2023, 6, 15), date(2023, 11, 3), date(2024, 4, 9)]
    rows = [{"Pump": "a", "Failed": datetime(d.year, d.month, d.day, 6)} for d in days]
    plan = fleet(
        'asset = "Pump"\nfailed = "Failed"\nclock = "fleet"\nutilisation = "use.csv"\n'
        'assets = "pumps.csv"\nobserved_to = 2024-06-30',
        [rows],
        use="year,hours\n2023,3650\n2024,7320\n2025,0\n",
        pumps="Pump,in service\na,2023-01-01\nb,2023-01-01\n",
    )
    hours = np.array([31.25 * 10, 165.25 * 10, 306.25 * 10, 3650 + 99.25 * 20])
    now = 3650 + 182 * 20
    beta = 4 / np.log(now / hours).sum()
    assert (fit_of(plan)["beta"], fit_of(plan)["k"]) == pytest.approx((beta, 4 / now**beta))
    # Four failures show no trend, so their rate for each hour of use goes on.
    assert plan["failure_forecast"]["failures"].sum() == pytest.approx(4 * (10_970 - now) / now)


def test_recent_use_continues_where_the_log_has_ages_and_dates(fleet, dated_failures, july):
    rows = dated_failures([900] * 12)
    for row in rows:
        row["km"] = 50 * (row["Failed"] - datetime(2022, 1, 13)).total_seconds() / 86_400
    plan = fleet(f'{DATED}age = "km"', [rows])
    month = plan["failure_forecast"].row(0, named=True)
    assert month["usage"] == pytest.approx(12 * 50 * 31)
    assert month["failures"] == pytest.approx(12 * 0.02 * 31, rel=0.2)


def test_overlapping_exports_count_once_and_look_alikes_in_one_file_twice(fleet, dated_failures):
    rows = dated_failures([600] * 5)
    plan = fleet(DATED, [rows[:40], [*rows[20:], rows[-1]]])
    assert fit_of(plan)["failures"] == len(rows) + 1


def test_the_backtest_sees_nothing_of_the_months_it_forecasts(fleet, dated_failures):
    rows = dated_failures([1500] * 20)
    burst = [{**rows[-1], "Failed": rows[-1]["Failed"] - timedelta(hours=n)} for n in range(1, 41)]
    calm, stormy = (fleet(DATED, [log])["failure_backtest"] for log in (rows, rows + burst))
    assert calm["forecast"].equals(stormy["forecast"])
    assert 20 < stormy["actual"].sum() - calm["actual"].sum() <= 40
    assert calm["constant_rate"].to_list() == pytest.approx([20 * 0.02 * 30] * 6, rel=0.1)


@pytest.mark.parametrize(
    ("settings", "rows", "words"),
    [
        (AGES, aged(a=[5, 9]), "Too few failures to fit: 2"),
        (f"{AGES}observed_to = 8", aged(a=[2, 5, 9]), 'asset "a" fails outside the window'),
        (f"{AGES}fleet_size = 1", aged(a=[2, 5], b=[9]), "fleet_size is 1"),
        (
            f'{AGES}[failures.pumps.depot]\nrepair_time = "1d"\ntransit = {{ Nowhere = "1d" }}',
            aged(a=[2, 5, 9]),
            '"Nowhere"',
        ),
        (
            f'{AGES}repair_time = "1d"',
            aged(a=[2]),
            r"Set repair_time under \[failures.pumps.depot\]",
        ),
        ('asset = "Pump"', aged(a=[2]), "Set age .* or failed"),
    ],
)
def test_what_cannot_be_fitted_says_why(fleet, settings, rows, words):
    with pytest.raises(InputError, match=words):
        fleet(settings, [rows])
