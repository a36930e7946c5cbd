from collections import defaultdict
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
QUICK = '\n[service]\nhold = "target"\ncalibrate = false\n'
CALL_TABLES = {
    "demand_curve": "minute_of_week mean p90 mean_smooth variance_smooth p90_smooth weeks",
    "staffing_target": "method slot_start slot_start_utc servers_exact servers",
    "schedule_shift": "plan shift_start shift_end shift_end_utc staff",
    "schedule_slot": "plan slot_start required starting scheduled on_duty p_delay p_queue "
    "mean_queue mean_free",
    "schedule_break": "plan shift_start break_start break_end staff",
    "plan_summary": "plan status gap paid_hours predicted_delayed_share worst_slot_p_delay",
}


def test_a_second_run_skips_the_work_and_changes_no_figure(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    before = project.figures(run_id=True)
    again = project.run("refresh")
    assert "unchanged, so skipped" in again.err
    assert "rows read" not in again.err and "planning" not in again.err
    assert "Nothing has changed" in again.out
    assert before["schedule_shift"] and project.figures(run_id=True) == before


def test_a_failed_gate_leaves_the_last_good_plan_until_the_log_is_mended(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    before = project.figures(run_id=True)
    week = project.generate(1, datetime(2024, 1, 29))

    project.write_log("next.csv", [row | {"Cleared": ""} for row in week])
    refused = project.run("refresh", status=1)
    assert "logs/next.csv" in refused.err and "no usable end" in refused.err
    assert project.figures(run_id=True) == before

    project.write_log("next.csv", project.generate(1, datetime(2024, 1, 29), per_hour=20))
    assert "times the usual calls" in project.run("refresh", status=1).err
    assert project.figures(run_id=True) == before
    failed = "SELECT list(check_name) FROM data_quality WHERE is_current AND status = 'failed'"
    assert project.value(failed) == ["volume_plausible"]
    assert "The last run failed" in project.run("status", status=1).err

    week[7]["Received"] = "soon"
    project.write_log("next.csv", week)
    mended = project.configure(QUICK).run("refresh", "--format", "json")
    assert [plan["week_start"] for plan in mended.rows] == ["2024-02-05"]
    assert "Warning: desk: logs/next.csv: Set aside 1 of the rows" in mended.err
    assert project.query("SELECT file, line, reason FROM set_aside") == [
        {"file": "logs/next.csv", "line": 9, "reason": "unreadable arrival time"}
    ]
    assert project.value(failed) is None
    # The finished week is replayed, and its plan stays as it was published.
    assert project.query("SELECT week_start, calls FROM backtest") == [
        {"week_start": date(2024, 1, 29), "calls": len(week) - 1}
    ]
    then = project.figures("week_start = '2024-01-29'", run_id=True)
    assert then["schedule_shift"] == before["schedule_shift"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("logs/*.csv", "log/*.csv", ['No file matches "log/*.csv"', "correct files"]),
        ('"Received"', '"Recieved"', ['no column "Recieved"', 'Did you mean "Received"']),
        ("starts =", "start =", ["start", 'Did you mean "starts"']),
        ('slot = "1h"', 'slot = "1h"\nlengths = ["7h30m"]', ["lengths", "not a multiple"]),
        ('latest = "4h"', 'latest = "8h"', ["breaks", "outside a shift"]),
        ("Europe/Dublin", "Dublin", ['Did you mean "Europe/Dublin"']),
    ],
)
def test_bad_input_gives_a_short_message_and_changes_nothing(refreshed, tmp_path, old, new, said):
    project = refreshed.copy_to(tmp_path)
    project.write("watchbill.toml", (tmp_path / "watchbill.toml").read_text().replace(old, new))
    before = project.files()
    refused = project.run("refresh", status=2)
    assert [words for words in said if words not in refused.err] == []
    assert not refused.out and refused.err.count("\n") == 1
    assert project.files_less_one_failed_run() == before


@pytest.mark.long
def test_only_mapped_columns_are_stored(refreshed):
    assert "Private Person" in (refreshed.root / "logs/january.csv").read_text()
    for database in ("data/warehouse.duckdb", "published/marts.duckdb"):
        for table in refreshed.query("SHOW TABLES", database=database):
            found = f"FROM {table['name']} AS t WHERE t::VARCHAR SIMILAR TO '.*(Person|Unwell).*'"
            assert not refreshed.query(found, database=database)


@pytest.mark.long
def test_each_value_of_split_by_is_planned_and_a_bad_one_loses_no_other(new_project):
    project = new_project('split_by = "Kind"' + QUICK)
    rows = project.generate(2)
    project.write_log("calls.csv", [*rows, rows[9] | {"Kind": "Odd", "Cleared": ""}])
    done = project.run("refresh", "--format", "json", status=2)
    assert [plan["queue"] for plan in done.rows] == ["desk/Fall", "desk/Unwell"]
    assert "desk/Odd, week of 2024-01-15: No call" in done.err
    assert "The history holds only 2" in done.err
    assert project.value("SELECT list(calls ORDER BY queue) FROM demand_summary") == [
        sum(row["Kind"] == kind for row in rows) for kind in ("Fall", "Unwell")
    ]


@pytest.mark.long
def test_workers_plan_four_queues_as_one_process_does_and_a_bad_one_loses_no_other(
    new_project, tmp_path
):
    alone = new_project('split_by = "Team"' + QUICK)
    rows = [row | {"Team": "ABC"[n % 3]} for n, row in enumerate(alone.generate(2))]
    alone.write_log("calls.csv", [*rows, rows[9] | {"Team": "Odd", "Cleared": ""}])
    together = alone.copy_to(tmp_path)
    assert ": planning" in alone.run("refresh", "--workers", 1, status=2).err
    done = together.run("refresh", "--workers", 2, status=2)
    assert ": planning" not in done.err and "desk/Odd, week of 2024-01-15: No call" in done.err
    assert together.value("SELECT count(*) FROM plan_summary") == 3
    assert together.figures() == alone.figures()


@pytest.mark.long
def test_workers_that_start_while_new_logs_are_read_give_the_same_plans(new_project, tmp_path):
    source = '[calls.{0}]\nfiles = "logs/{0}.csv"\narrived = "Received"\nended = "Cleared"\n'
    alone = new_project(QUICK, 'timezone = "UTC"\n' + "".join(map(source.format, "abcd")))
    rows = alone.generate(2)
    for number, name in enumerate("abcd"):
        alone.write_log(f"{name}.csv", rows[number::4])
    together = alone.copy_to(tmp_path)
    alone.run("refresh", "--workers", 1)
    assert ": planning" not in together.run("refresh", "--workers", 2).err
    assert together.value("SELECT count(*) FROM plan_summary") == 4
    assert together.figures() == alone.figures()


@pytest.mark.long
def test_interval_totals_are_planned_and_say_what_they_cannot_give(new_project):
    source = 'timezone = "UTC"\n[calls.desk]\nfiles = "logs/*.csv"\narrived = "Start"\n'
    project = new_project('count = "Calls"\nduration = "AHT"\ninterval = "30m"' + QUICK, source)
    starts = [datetime(2024, 1, 1) + n * timedelta(minutes=30) for n in range(4 * 336)]
    rows = [{"Start": start, "Calls": 100, "AHT": 180} for start in starts]
    project.write_log("a.csv", rows[:800])
    project.write_log("b.csv", rows[700:])
    done = project.run("refresh", "--week", "2024-01-24")
    assert "interval totals, so there is no P90" in done.err
    [curve] = project.query("SELECT min(mean) low, max(mean) high, count(p90) FROM demand_curve")
    assert list(curve.values()) == pytest.approx([10, 10, 0])
    servers = defaultdict(set)
    for row in project.query("FROM staffing_target"):
        servers[row["method"]].add(row["servers"])
    assert "p90" not in servers and servers["erlang_c"] == {16}  # 15 leave 10.2 % waiting
    assert project.value("SELECT calls FROM backtest_forecast") == pytest.approx(100 * 336)
    assert not project.query("FROM backtest")


@pytest.mark.long
def test_a_week_from_sunday_with_a_clock_change(new_project):
    project = new_project()
    project.configure(QUICK)
    settings = project.root / "watchbill.toml"
    settings.write_text(f'week_starts = "Sunday"\n{settings.read_text()}')
    rows = project.generate(4, datetime(2024, 3, 10), per_hour=2)
    busy = project.generate(4, datetime(2024, 3, 10), per_hour=12, seed=1)
    rows += [row for row in busy if row["Received"].weekday() == 2]
    project.write_log("calls.csv", rows)
    assert "The clocks change" in project.run("refresh", "--week", "2024-04-02").err
    slots = project.query("FROM schedule_slot ORDER BY slot_start")
    assert slots[0]["slot_start"] == slots[0]["slot_start_utc"] == datetime(2024, 3, 31)
    assert slots[-1]["slot_start"] - slots[-1]["slot_start_utc"] == timedelta(hours=1)
    # Wednesday is the busy day in every table, whichever day the week starts on.
    assert max(slots, key=lambda slot: slot["required"])["slot_start"].weekday() == 2
    assert max(slots, key=lambda slot: slot["calls"])["slot_start"].weekday() == 2
    assert project.value("SELECT arg_max(minute_of_week, mean) // 1440 FROM demand_curve") == 2
    assert project.value("SELECT arg_max(hour_of_week, calls) // 24 FROM backtest_hour") == 2
    assert project.value("SELECT actual_delayed_share FROM backtest") < 0.1


@pytest.mark.long
@pytest.mark.parametrize("name", ["bank", "fire", "police", "ambulance"])
def test_real_logs_publish_every_call_table(new_project, shared_data, name):
    project = new_project()
    text = (EXAMPLES / name / "watchbill.toml").read_text("utf-8")
    project.write("watchbill.toml", text.replace("../../../shared/data", shared_data.as_posix()))
    [plan] = project.run("refresh", "--format", "json").rows
    # The ambulances' driving alone misses their standard.
    assert plan["standard_met"] == (name != "ambulance") and plan["status"] != "shortfall"
    for table, columns in CALL_TABLES.items():
        names = ["run_id", "queue", "week_start", *columns.split()]
        [filled] = project.query(f"SELECT {', '.join(f'count({n})' for n in names)} FROM {table}")
        assert set(filled.values()) == {project.value(f"SELECT count(*) FROM {table}")} != {0}
    assert project.value("SELECT bool_and((variance IS NULL) = (weeks < 2)) FROM demand_curve")
    worked = "SELECT sum(staff * epoch(shift_end - shift_start)) / 3600 FROM schedule_shift"
    assert project.value(worked) == plan["paid_hours"]
    assert plan["paid_hours"] > 168 * project.value("SELECT avg(mean) FROM demand_curve")
    assert project.value("SELECT status FROM run") == "completed"
    assert {"file", "history", "plan"} <= set(project.value("SELECT list(stage) FROM data_quality"))
