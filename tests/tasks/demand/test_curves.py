from datetime import date, datetime, timedelta

import numpy as np
import pytest

from tasks.demand.curves import build_curves, count_in_service

MONDAY = datetime(2024, 1, 1)


def in_service(rows, weeks):
    """[week, minute], by asking of every call whether it holds that instant."""
    instants = 60 * np.arange(weeks * 10_080)
    counts = np.zeros(len(instants))
    for row in rows:
        begins, ends = ((row[key] - MONDAY).total_seconds() for key in ("Received", "Cleared"))
        counts += (begins <= instants) & (instants < ends)
    return counts.reshape(weeks, -1)


def assert_statistics(frame, counts):
    for minute, row in enumerate(frame.iter_rows(named=True)):
        seen = [count for count in counts[:, minute].tolist() if count == count]
        n, mean = len(seen), sum(seen) / len(seen)
        assert (row["minute_of_week"], row["weeks"]) == (minute, n)
        assert abs(row["mean"] - mean) < 1e-9
        assert abs(row["variance"] - sum((x - mean) ** 2 for x in seen) / (n - 1)) < 1e-9
        assert row["p90"] == min(x for x in seen if 10 * sum(y <= x for y in seen) >= 9 * n)


@pytest.mark.parametrize("weeks", [3, 10, 11])  # P90 is the highest of 3, but not of 10 or 11
def test_curves_equal_a_brute_force_count(new_folder, weeks):
    project = new_folder(f"[history]\nweeks = {weeks}")
    end = MONDAY + timedelta(weeks=weeks)
    rows = [row for row in project.generate(weeks, per_hour=2) if row["Cleared"] < end]
    project.write_log("calls.csv", rows)
    assert_statistics(build_curves(project.history()).frame, in_service(rows, weeks))


def test_missing_excluded_and_holiday_days_are_left_out_not_counted_as_zero(new_folder):
    project = new_folder('[history]\nweeks = 6\nholidays = "IE"\nexclude = [2024-01-25]')
    rows = [row for row in project.generate(7) if row["Received"].date() != date(2024, 1, 16)]
    project.write_log("calls.csv", rows)
    history = project.history(date(2024, 2, 12))
    assert dict(history.days.filter(history.days["status"] != "used").rows()) == {
        date(2024, 1, 1): "holiday",
        date(2024, 1, 16): "missing",
        date(2024, 1, 25): "excluded",
        date(2024, 2, 5): "holiday",
    }
    counts = in_service(rows, 6)
    counts.reshape(42, -1)[[0, 15, 24, 35]] = np.nan
    assert_statistics(build_curves(history).frame, counts)


def test_the_three_calls_of_an_evening(new_folder):
    project = new_folder()
    spans = [((18, 50), (19, 10)), ((19, 0), (19, 5)), ((19, 10), (19, 40))]
    project.write_log(
        "calls.csv",
        [
            {"Received": datetime(2024, 1, day, *begins), "Cleared": datetime(2024, 1, day, *ends)}
            for day in range(1, 15)
            for begins, ends in spans
        ],
    )
    hour = build_curves(project.history()).frame[19 * 60 : 20 * 60]
    assert hour["calls_per_hour"].mean() == 2
    assert (hour["mean"].sum(), hour["mean"].max()) == (45, 2)


def test_waiting_is_not_counted_as_work(new_folder):
    project = new_folder('started = "Sent"')
    rows = project.generate(3)
    wait = timedelta(minutes=20)
    project.write_log(
        "calls.csv",
        [row | {"Sent": row["Received"] + wait, "Cleared": row["Cleared"] + wait} for row in rows],
    )
    counts = count_in_service(project.history())
    assert (counts[-3:-1] == in_service(rows, 2)).all()


def test_a_fixed_order_keeps_just_those_harmonics(new_folder):
    project = new_folder("[history]\nfourier_order = 16")
    project.write_log("calls.csv", project.generate(4, per_hour=12))
    frame = build_curves(project.history()).frame
    for name in ("mean", "p90"):
        spectrum = np.fft.rfft(frame[name].to_numpy())[:17]
        assert frame[f"{name}_smooth"].to_numpy() == pytest.approx(np.fft.irfft(spectrum, 10_080))


def test_smoothed_curves_are_never_negative_and_ask_for_nobody_at_night(new_folder):
    project = new_folder()
    rows = project.generate(4, per_hour=30, service_minutes=3)
    project.write_log("calls.csv", [row for row in rows if 9 <= row["Received"].hour < 17])
    smooth = build_curves(project.history()).frame.select("^.*_smooth$").to_numpy()
    assert smooth.min() == 0
    by_hour = smooth.reshape(7, 24, -1)
    assert not by_hour[:, :8].any() and by_hour[:, 11:15].all()


@pytest.mark.parametrize("first", [(2024, 3, 18), (2024, 10, 14)])
def test_the_hour_that_the_clocks_skip_or_repeat_is_left_out(new_folder, first):
    project = new_folder()
    project.write_log("calls.csv", project.generate(3, datetime(*first)))
    weeks = build_curves(project.history()).frame["weeks"].to_numpy()
    sunday_at_one = 6 * 1440 + 60
    assert list(np.flatnonzero(weeks != 3)) == list(range(sunday_at_one, sunday_at_one + 60))
