"""Kolesar's method from typed rates."""

import csv

import pytest

from watchbill.queues import erlang_c

HOURLY = '[shifts]\nslot = "1h"\nstarts = "8h"\nbreaks = []\n'


@pytest.fixture
def folder(new_folder):
    return new_folder(source="", shifts=HOURLY)


def rates(folder, by_hour, more=""):
    lines = [f"{hour},{rate}" for hour, rate in enumerate(by_hour)]
    return folder.write("rates.csv", "\n".join([f"hour,calls_per_hour{more}", *lines]))


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def test_a_steady_rate_gets_erlangs_staff_and_delay(folder):
    found = folder.run(
        "evaluate", rates(folder, [8] * 24), "--service-time", "30m", "--format", "json"
    )
    assert [row["plan"] for row in found.rows] == ["steady_state", "revised"]
    for row in found.rows:
        assert (row["paid_hours"], row["slots_missed"]) == (8 * 168, 0)
        assert row["predicted_delayed_share"] == pytest.approx(erlang_c(8, 4.0), abs=1e-4)


def test_work_left_over_from_a_peak_is_found_and_staffed(folder):
    table, out, cover = (
        rates(folder, [2] * 8 + [12] * 8 + [2] * 8),
        folder.root / "o.csv",
        folder.root / "c.csv",
    )
    given = ("evaluate", table, "--service-time", "30m", "--format", "json")
    first, revised = folder.run(*given, "--out", out, "--cover", cover).rows
    assert first["paid_hours"] == 56 * (3 + 11 + 3) < revised["paid_hours"]
    assert first["worst_slot_delayed_share"] > 0.3 and revised["worst_slot_delayed_share"] <= 0.1
    slots = rows_of(cover)
    assert min(row["time"] for row in slots if row["missed"].lower() == "true") == "16:00"
    again, _ = folder.run(*given, "--roster", out).rows
    assert again["predicted_delayed_share"] == pytest.approx(revised["predicted_delayed_share"])
    assert (again["plan"], again["slots_missed"]) == ("given", 0)


def test_a_roster_that_cannot_keep_up_and_a_column_of_service_times(folder):
    roster = folder.write(
        "roster.csv", "days,start,end,staff\nMon-Sun,00:00,12:00,3\nMon-Sun,12:00,24:00,3"
    )
    table = rates(folder, ["8,30m"] * 24, ",service_time")
    given, revised = folder.run("evaluate", table, "--roster", roster, "--format", "json").rows
    assert (given["predicted_delayed_share"], given["slots_missed"]) == (1, 168)
    assert revised["paid_hours"] == 8 * 168


@pytest.mark.parametrize(
    ("by_hour", "options", "said"),
    [
        ([8] * 24, (), "Give --service-time"),
        ([0] * 24, ("--service-time", "30m"), "every rate is zero"),
        ([8, -1], ("--service-time", "30m"), 'line 3: "-1" is not a valid number of calls'),
        ([90_000] * 24, ("--service-time", "30m"), "calls an hour"),
        ([8] * 24, ("--service-time", "30"), "not a length of time"),
        ([8] * 24, ("--service-time", "30m", "--set", "history.weeks=3"), "cannot be changed"),
    ],
)
def test_bad_input_is_named(folder, by_hour, options, said):
    assert said in folder.run("evaluate", rates(folder, by_hour), *options, status=2).err
