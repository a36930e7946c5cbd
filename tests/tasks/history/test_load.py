from datetime import date, datetime, timedelta

import numpy as np
import pytest

from tasks.demand.curves import count_in_service
from tasks.history import default_week
from tasks.history.enough import require_enough
from watchbill.errors import InputError

CUT = datetime(2024, 1, 22)


def test_later_files_change_nothing_even_where_they_close_open_calls(new_folder):
    project = new_folder('started = "Sent"\nid = "Id"\ntype = "Kind"')
    rows = [row | {"Sent": row["Received"]} for row in project.generate(5)]
    rows[100]["Cleared"] = ""
    # Still in service at midnight, and in service only after it.
    for name, steps in {"busy": (-40, -39, 300), "late": (-30, -5, 10), "held": (-9, 5, 7)}.items():
        times = [CUT + timedelta(minutes=step) for step in steps]
        rows.append(rows[0] | dict(zip(("Received", "Sent", "Cleared"), times, strict=True)))
        rows[-1]["Id"] = name

    def as_at_the_cut(row):
        return row | {key: "" for key in ("Sent", "Cleared") if row[key] and row[key] > CUT}

    project.write_log("then.csv", [as_at_the_cut(row) for row in rows if row["Received"] < CUT])
    then = project.history(CUT.date())
    project.write_log("later.csv", [r for r in rows if r["Received"] > CUT - timedelta(1)])
    later = project.history(CUT.date())
    assert later.calls.equals(then.calls) and later.days.equals(then.days)
    assert count_in_service(then)[-1, -1] >= 3


@pytest.mark.parametrize(
    ("days", "starts", "expected"),
    [(21, "Monday", 22), (20.5, "Monday", 15), (24, "Monday", 22), (21, "Sunday", 21)],
)
def test_the_default_week_follows_the_newest_complete_one(new_folder, days, starts, expected):
    project = new_folder()
    settings = project.root / "watchbill.toml"
    settings.write_text(f'week_starts = "{starts}"\n{settings.read_text()}')
    rows = project.generate(days / 7)
    slip = {"Received": datetime(2042, 1, 1, 9), "Cleared": datetime(2042, 1, 1, 10)}
    project.write_log("calls.csv", [*rows, rows[0] | slip])
    project.ingest()
    assert default_week(project.load(), "desk") == date(2024, 1, expected)


def test_the_last_totals_keep_their_handle_time(new_folder):
    source = 'timezone = "UTC"\n[calls.desk]\nfiles = "logs/*.csv"\narrived = "Start"\n'
    project = new_folder('count = "Calls"\nduration = "AHT"\ninterval = "1h"', source)
    starts = [CUT - timedelta(hours=n) for n in range(1, 337)]
    project.write_log("a.csv", [{"Start": start, "Calls": 5, "AHT": 7200} for start in starts])
    assert set(project.history().calls["service_s"]) == {7200}


def test_two_weeks_are_enough_and_one_is_not(new_folder):
    project = new_folder()
    project.write_log("calls.csv", project.generate(2))
    require_enough(project.history(date(2024, 1, 15)))
    with pytest.raises(InputError, match="two weeks are needed"):
        require_enough(project.history(date(2024, 1, 8)))
    with pytest.raises(InputError, match="no calls before 2024-01-01"):
        project.history(date(2024, 1, 1))


def test_special_dates_are_set_by_hand_or_learnt_from_earlier_ones(new_folder):
    project = new_folder(
        "[history]\nspecial = [{ dates = [2024-01-10, 2024-01-24, 2024-02-07] }, "
        "{ dates = [2024-02-09], factor = 0.25 }]"
    )
    rows = project.generate(5, per_hour=20)
    extra = project.generate(5, per_hour=40, seed=1)
    rows += [row for row in extra if row["Received"].date() in (date(2024, 1, d) for d in (10, 24))]
    project.write_log("calls.csv", rows)
    by_day = project.history().factors.reshape(7, -1).mean(axis=1)
    assert list(by_day) == [1, 1, pytest.approx(3, rel=0.1), 1, 0.25, 1, 1]


def test_ids_that_start_again_each_year_lose_no_older_call(new_folder):
    project = new_folder('id = "Id"')
    years = [project.generate(52, datetime(2021, 1, 4) + timedelta(364 * n), 0.2) for n in (0, 1)]
    for n, rows in enumerate(years):
        project.write_log(f"{n}.csv", [row | {"Id": k} for k, row in enumerate(rows)])
    assert np.nansum(project.history(date(2023, 1, 2)).long.daily) == sum(map(len, years))


def test_nothing_is_learnt_from_before_since(new_folder):
    project = new_folder("[history]\nweeks = 4\nsince = 2024-02-07")
    project.write_log("calls.csv", project.generate(12))
    long = project.history().long
    assert long.first + timedelta(int(long.ordinary.argmax())) == date(2024, 2, 7)
    assert project.history(date(2024, 2, 5)).long.ordinary.all()  # a week planned before it


def test_where_the_logs_end_is_worked_out_once_after_they_are_loaded(new_folder):
    folder = new_folder()
    folder.write_log("first.csv", folder.generate(2))
    folder.ingest()
    still_loading, loaded = folder.load(), folder.load().with_logs_loaded()
    assert default_week(still_loading, "desk") == default_week(loaded, "desk") == date(2024, 1, 15)

    folder.write_log("second.csv", folder.generate(1, datetime(2024, 1, 15)))
    folder.ingest()
    assert default_week(still_loading, "desk") == date(2024, 1, 22)
    assert default_week(loaded, "desk") == date(2024, 1, 15)  # so it did not read them again
    assert default_week(loaded.with_logs_loaded(), "desk") == date(2024, 1, 22)
