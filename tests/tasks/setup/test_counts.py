"""`init` on logs of counts, logs with no service times, and logs that show opening hours."""

import csv
import tomllib
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tasks.setup.opening import opening_hours
from watchbill.zones import zone_rules

MONDAY = datetime(2024, 1, 8)
HOURLY = {"count": "Calls", "interval": "60m"}


def times(minutes=60, days=21):
    return [MONDAY + timedelta(minutes=n) for n in range(0, days * 1440, minutes)]


def calls(time):
    return 20 + (7 * time.hour + time.day) % 11


@pytest.fixture
def init(command, tmp_path):
    def run(rows, *args, status=0):
        with (tmp_path / "desk.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        zone = ("--timezone", "Europe/Dublin", "--project", tmp_path)
        return command("init", tmp_path / "desk.csv", *zone, *args, status=status).err

    return run


def written(root):
    return tomllib.loads((root / "watchbill.toml").read_text(encoding="utf-8"))


def mapping(root):
    [source] = written(root)["calls"].values()
    return {setting: value for setting, value in source.items() if setting != "files"}


def filled_in_and_checked(command, root):
    assert "Fill in service_time" in command("check", "--project", root, status=2).err
    file = root / "watchbill.toml"
    file.write_text(file.read_text().replace('# service_time = "?"', 'service_time = "6m"'))
    done = command("check", "--project", root, "--format", "json")
    assert "Warning" not in done.err
    return done.rows[0]


TOTALS = {
    "four columns": (
        lambda t: {"Hr": t.hour, "Day": t.day, "Month": f"{t:%b}", "Yr": t.year, "Calls": calls(t)},
        {"arrived": ["Yr", "Month", "Day", "Hr"], **HOURLY},
    ),
    "a date and an hour, among other numbers": (
        lambda t: {
            "Date": f"{t:%d/%m/%Y}",
            "day_of_week": t.weekday(),
            "hour_of_day": t.hour,
            "temperature": t.hour % 9,
            "responses": calls(t),
        },
        {"arrived": ["Date", "hour_of_day"], "count": "responses", "interval": "60m"},
    ),
    "hours by their end": (
        lambda t: {"Date": t.date(), "Hour": t.hour + 1, "Calls": calls(t)},
        {"arrived": ["Date", "Hour"], "first_hour": 1, **HOURLY},
    ),
    "minutes that are no length": (
        lambda t: {"Date": t.date(), "Hour": t.hour, "Minutes": t.minute, "Calls": calls(t)},
        {"arrived": ["Date", "Hour", "Minutes"], "count": "Calls", "interval": "15m"},
    ),
    "foreign names": (
        lambda t: (
            {"Jahr": t.year, "Monat": t.month, "Tag": t.day, "Stunde": t.hour}
            | {"Anrufe": calls(t)}
        ),
        {"arrived": ["Jahr", "Monat", "Tag", "Stunde"], "count": "Anrufe", "interval": "60m"},
    ),
    "no telling name": (
        lambda t: {"": (t - MONDAY).days * 24 + t.hour, "ds": t, "y": calls(t)},
        {"arrived": "ds", "count": "y", "interval": "60m"},
    ),
    "an end that is the interval's": (
        lambda t: {
            "Start": t,
            "End": t + timedelta(minutes=30),
            "hour": t.hour,
            "Anrufe": calls(t),
        },
        {"arrived": "Start", "count": "Anrufe", "interval": "30m"},
    ),
    "offered and answered": (
        lambda t: {"Date": t.date(), "Time": t.time(), "Offered": calls(t), "Answered": 9},
        {"date": "Date", "arrived": "Time", "count": "Offered", "interval": "20m"},
    ),
}


@pytest.mark.parametrize("style", TOTALS)
def test_totals_need_only_service_time(init, command, tmp_path, style):
    row, expected = TOTALS[style]
    starts = times(int(expected["interval"][:-1]))
    assert "left to fill in: service_time" in init([row(time) for time in starts])
    assert mapping(tmp_path) == expected and written(tmp_path)["shifts"] == {}
    read = filled_in_and_checked(command, tmp_path)
    assert (read["calls"], read["set_aside"]) == (sum(map(calls, starts)), 0)
    assert datetime.fromisoformat(read["last_arrival"]) == starts[-1]


def test_totals_by_queue_are_totals(init, tmp_path):
    init([{"Start": t, "Area": area, "Visits": calls(t)} for t in times() for area in "ABC"])
    totals = {"arrived": "Start", "count": "Visits", "interval": "60m"}
    assert mapping(tmp_path) == totals | {"split_by": "Area"}


def test_totals_too_coarse_for_shifts_are_refused(init):
    assert "4h apart" in init([{"Start": t, "Calls": calls(t)} for t in times(240)], status=2)


CALLS = {
    "a type": (
        lambda t, n: {"Received": t, "Type": "Fall"},
        {"arrived": "Received", "type": "Type"},
    ),
    "steps on the way": (
        lambda t, n: {"In": t, "Assigned": t + timedelta(0, 50), "En Route": t + timedelta(0, 200)},
        {"arrived": "In", "started": "Assigned"},
    ),
    "numbers that count no calls": (
        lambda t, n: {"Received": t.replace(second=0), "Patients": 1 + n % 2, "Age": n % 90},
        {"arrived": "Received"},
    ),
    "five columns": (
        lambda t, n: (
            {"year": t.year, "month": t.month, "day": t.day, "hour": t.hour} | {"minute": t.minute}
        ),
        {"arrived": ["year", "month", "day", "hour", "minute"]},
    ),
}


@pytest.mark.parametrize("style", CALLS)
def test_calls_with_no_end_need_only_service_time(init, command, new_folder, tmp_path, style):
    row, expected = CALLS[style]
    rows = [row(call["Received"], n) for n, call in enumerate(new_folder().generate(3))]
    assert "No column says how long the work" in init(rows)
    assert mapping(tmp_path) == expected
    assert filled_in_and_checked(command, tmp_path)["calls"] == len(rows)


def test_a_column_that_may_be_the_length_is_asked_about(init, new_folder, tmp_path):
    rows = [
        {"Received": call["Received"], "Kesto": (call["Cleared"] - call["Received"]).seconds}
        for call in new_folder().generate(1)
    ]
    assert '--set duration="Kesto"' in init(rows, status=2)
    assert "fill in" not in init(rows, "--set", "service_time=5m")
    assert mapping(tmp_path) == {"arrived": "Received", "service_time": "5m"}


def weekdays(first, stop):
    return lambda t: t.weekday() < 5 and first <= t.hour + t.minute / 60 < stop


@pytest.mark.parametrize(
    ("is_open", "expected"),
    [
        (weekdays(7.5, 21.25), [("Mon-Fri", "07:00-22:00")]),
        (weekdays(0, 24), [("Mon-Fri", "00:00-24:00")]),
        (lambda t: not 4 <= t.hour < 18, [("Mon-Sun", "18:00-04:00")]),
        (
            lambda t: weekdays(8, 20)(t) or (t.weekday() == 6 and 9 <= t.hour < 17),
            [("Mon-Fri", "08:00-20:00"), ("Sun", "09:00-17:00")],
        ),
        (weekdays(9, 15), []),
    ],
)
def test_opening_hours_hold_every_call_and_a_default_shift(init, tmp_path, is_open, expected):
    said = init([{"Start": t, "Calls": calls(t) * is_open(t)} for t in times(15)])
    periods = written(tmp_path)["shifts"].get("open", [])
    assert [(period["days"], period["hours"]) for period in periods] == expected
    assert ("taken to be open only" if expected else "does not fit") in said


def test_opening_hours_come_from_rows_beyond_the_sample_too(init, tmp_path, monkeypatch):
    monkeypatch.setattr("tasks.setup.sample.SAMPLE_ROWS", 200)
    starts = [t for t in times(days=42) if weekdays(8, 18 if t.month == 1 else 20)(t)]
    init([{"Start": t, "Calls": calls(t)} for t in starts])
    assert written(tmp_path)["shifts"]["open"] == [{"days": "Mon-Fri", "hours": "08:00-20:00"}]


def test_one_sources_opening_hours_do_not_close_another(init, new_folder, tmp_path):
    other = new_folder().write_log("fire.csv", new_folder().generate(3))
    init([{"Start": t, "Calls": calls(t)} for t in times() if weekdays(8, 18)(t)], other)
    given = written(tmp_path)
    assert given["calls"]["desk"]["shifts"]["open"] == [{"days": "Mon-Fri", "hours": "08:00-18:00"}]
    assert given["shifts"] == {} and "shifts" not in given["calls"]["fire"]


def test_a_few_stray_calls_do_not_widen_the_opening_hours(init, tmp_path):
    def offered(time):
        is_stray = time.day == 10 and time.hour in (6, 22)
        return 100 if weekdays(8, 18)(time) else int(is_stray)

    said = init([{"Start": t, "Calls": offered(t)} for t in times()])
    assert written(tmp_path)["shifts"]["open"] == [{"days": "Mon-Fri", "hours": "08:00-18:00"}]
    assert "only 2 of 15,002 calls came at other times" in said


@pytest.mark.parametrize("total", [10, 40, 150, 600, 2400])
def test_nights_that_are_empty_by_chance_are_not_closed(total):
    rate = np.tile(1.02 - np.cos(2 * np.pi * (np.arange(1440) - 240) / 1440), (7, 1)) ** 2
    logs = np.random.default_rng(total).poisson(total * rate / rate.sum(), (200, 7, 1440))
    assert (logs[:, :, 180:360].sum(axis=(1, 2)) == 0).any()
    assert not any(opening_hours(log.astype(float)) for log in logs)


@pytest.mark.parametrize("is_local", [True, False])
def test_a_local_clock_that_is_marked_as_utc_is_pointed_out(init, is_local):
    zone = UTC if is_local else zone_rules("Europe/Dublin")
    rows = [
        {"Start": f"{t:%FT%TZ}", "Calls": 5 + 20 * (8 <= local.hour < 20)}
        for t in times(days=150)
        for local in [t.replace(tzinfo=UTC).astimezone(zone)]
    ]
    assert ("marked as UTC" in init(rows)) == is_local


@pytest.mark.parametrize(
    ("name", "arrived", "count", "interval", "hours"),
    [
        ("city_ambulance", ["year", "month", "day", "hour"], "num_calls", "60m", []),
        ("emergency_department", "arrival_1h", "n_attendance", "60m", []),
        ("large_bank", "DateTime", "Calls", "5m", [{"days": "Mon-Fri", "hours": "07:00-22:00"}]),
    ],
)
def test_the_real_counts(command, tmp_path, shared_data, name, arrived, count, interval, hours):
    log = shared_data / "counts" / f"{name}.csv.gz"
    command("init", log, "--timezone", "Europe/London", "--project", tmp_path)
    assert mapping(tmp_path) == {"arrived": arrived, "count": count, "interval": interval}
    assert written(tmp_path)["shifts"].get("open", []) == hours
    assert filled_in_and_checked(command, tmp_path)["set_aside"] == 0
