"""Years of totals by day, behind a log of three weeks."""

from datetime import date, timedelta

import numpy as np
import pytest

from tasks.demand.forecast import forecast_demand
from tasks.demand.queue_model import predictor_for
from tasks.history import load_histories
from tasks.history.centre import load_centre
from tasks.outlook.tables import call_tables
from tasks.quality.history import check_history
from tasks.schedule.pending import plan_fingerprint
from tasks.schedule.standing_record import StandingRecord
from watchbill.errors import InputError

LOG_BEGINS, WEEK = date(2024, 1, 1), date(2024, 1, 22)
SOURCE = """timezone = "UTC"
[calls.desk]
files = "**/*.csv"
arrived = "At"
count = "N"
interval = "1h"
service_time = "5m"
daily = "daily.csv"
"""


@pytest.fixture(scope="module")
def logged(new_folder):
    """North has 15 calls in every hour and south 5, which is 480 a day."""
    project = new_folder('split_by = "Queue"', source=SOURCE)
    hours = np.datetime64(LOG_BEGINS, "m") + np.arange(3 * 168) * np.timedelta64(1, "h")
    queues = {"north": 15, "south": 5}
    project.write_log(
        "a.csv", [{"At": h, "Queue": q, "N": queues[q]} for h in hours for q in queues]
    )
    project.ingest()
    return project


def write_totals(project, calls, first=date(2023, 10, 2), stop=WEEK, queue=None):
    days = [first + timedelta(n) for n in range((stop - first).days)]
    rows = [f"{day},{calls(day)},{queue or ''}\n" for day in days]
    project.write("daily.csv", "date,calls,queue\n" + "".join(rows))


def histories(project, more=""):
    project.configure(f'split_by = "Queue"\n{more}', source=SOURCE)
    return load_histories(project.load(), "desk", WEEK)


def said(history, doubts=False):
    return " ".join(one.text for one in history.daily_remarks if one.is_doubt or not doubts)


def test_they_teach_a_season_and_a_holiday_that_the_log_never_saw(logged):
    def calls(day):
        return 240 if (day.month, day.day) == (3, 17) else 600 if 6 <= day.month <= 8 else 480

    write_totals(logged, calls, first=date(2022, 1, 3))
    north, _ = histories(logged, '[history]\nholidays = "IE"\n[outlook]\nweeks = 30')
    by_day = forecast_demand(north).expected.calls.ravel()
    for day in (date(2024, 2, 14), date(2024, 3, 17), date(2024, 7, 17)):
        assert by_day[(day - WEEK).days] == pytest.approx(0.75 * calls(day), rel=0.05)


def test_the_log_wins_and_sets_the_level_of_totals_for_the_whole_source(logged):
    write_totals(logged, lambda day: 600)
    north, south = histories(logged)
    assert north.long.first == date(2023, 10, 2) and np.isnan(north.long.from_totals[-21:]).all()
    assert north.long.daily == pytest.approx(360) and south.long.daily == pytest.approx(120)
    assert "the log has 0.80 times the calls" in said(north) and not said(north, doubts=True)
    assert "This queue gets 25.0%" in said(south)


def test_days_with_only_a_total_are_not_replayed_as_if_nobody_had_called(logged):
    write_totals(logged, lambda day: 480)
    north, _ = histories(logged)
    [three_weeks, _] = histories(logged, "[history]\nweeks = 3")
    ours, of_the_log = (predictor_for(past).calibration for past in (north, three_weeks))
    assert ours.variance == pytest.approx(of_the_log.variance, rel=0.25)


def test_a_jump_with_no_overlap_and_a_gap_are_doubted(logged):
    write_totals(logged, lambda day: 600, stop=date(2023, 11, 27))
    north, _ = histories(logged, "[outlook]")
    assert "begins at 0.80 times the level" in said(north, doubts=True)
    assert "end 35 days before the log begins" in said(north, doubts=True)
    warned = {check.check_name for check in check_history(north) if check.status == "warning"}
    assert {"daily_level", "daily_ends_early"} <= warned
    past = call_tables(north, predictor_for(north))["outlook_past"]
    assert past["days"].to_list() == [7] * 8 + [0] * 5 + [7] * 3
    assert past["days_from_totals"].to_list() == [7] * 8 + [0] * 8


def test_an_edit_replans_unless_it_is_of_the_planned_week_or_later(logged):
    def planned(changed):
        write_totals(logged, lambda day: 999 if day == changed else 480, stop=WEEK + timedelta(7))
        north, _ = histories(logged)
        assert "Not used: 7 days from 2024-01-22 on" in said(north)
        return plan_fingerprint(north, StandingRecord())

    assert planned(None) == planned(WEEK) != planned(date(2023, 11, 1))


def test_totals_by_queue_serve_that_queue_and_a_centre_adds_them_up(logged):
    write_totals(logged, lambda day: 0 if day == date(2023, 11, 1) else 360, queue="North")
    north, south = histories(logged, '[[skills.groups]]\nname = "all"\ntakes = ["desk"]')
    assert "1 day with 0 calls" in said(north) and np.isnan(north.long.daily).sum() == 1
    assert "no row for this queue" in said(south, doubts=True)
    merged = load_centre(logged.load(), "desk", WEEK).merged
    assert merged.long.daily[:7] == pytest.approx(480)


def test_a_column_or_rows_that_are_not_used_are_named(logged):
    rows = [f"2023-12-31,480,{queue},9" for queue in ("north", "south", "")]
    logged.write("daily.csv", "\n".join(["date,calls,queue,lost", *rows]))
    assert 'Not used: the column "lost", the rows for desk.' in said(histories(logged)[0])


def test_check_says_how_they_are_used_or_why_they_cannot_be(logged):
    write_totals(logged, lambda day: 480)
    logged.configure('split_by = "Queue"', source=SOURCE)
    assert "stand in for the log on 91 days, from 2023-10-02" in logged.run("check").err
    (logged.root / "daily.csv").unlink()
    assert "Correct daily under [calls.desk]" in logged.run("check", status=2).err


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("date,answered\n2023-01-01,4", "no column for the calls"),
        ("date,calls\n2023-01-01,4\n2023-01-01,5", "line 3: it covers days that line 2 has too"),
        ("date,calls\n2023-01-01,many", 'line 2: "many" is not a number of calls'),
        ("date,calls\n2023-01,4", 'line 2: "2023-01" is a month'),
        ("date,calls\n2023-01-02,4\n2023-01-09,4\n2023-01-16,4", "weeks or months apart"),
        ("date,calls,queue\n2023-01-01,4,east", 'line 2: there is no queue "east"'),
    ],
)
def test_a_file_that_cannot_be_read_says_where_and_why(logged, text, problem):
    logged.write("daily.csv", text + "\n")
    with pytest.raises(InputError, match=f"daily.csv: .*{problem}"):
        histories(logged)
