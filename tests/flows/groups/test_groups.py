"""Groups who share queues, from the log to the report."""

import heapq
from collections import Counter
from datetime import date, datetime

import pytest
from openpyxl import load_workbook

from tasks.history.centre import load_centre
from tasks.quality.history import check_centre

QUEUES = ["centre/billing", "centre/orders", "centre/press"]
TAKES = {"general": {"orders"}, "senior": {"orders", "billing", "press"}}
PLAN = "plan = 'recommended'"


@pytest.fixture(scope="module")
def planned(centres):
    outlook = "[outlook]\nweeks = 4\nheadcount = { general = 1, senior = 19 }\n"
    project = centres.new(f'{outlook}[roster]\n[money]\ncurrency = "USD"\nhourly = 20')
    return project, project.run("refresh").out


def by_queue(project, sql):
    return {row["queue"]: row for row in project.query(sql)}


def late_by_hand(rows, on_duty):
    """Each queue's share that waits over 20 s. `on_duty` is by group and the start of an hour."""
    rows = sorted(rows, key=lambda row: (row["Received"], row["Queue"]))  # ties go by name
    events = [(row["Received"], 1, n) for n, row in enumerate(rows)]
    events += [(hour, 2, 0) for _, hour in on_duty]
    heapq.heapify(events)
    waiting, busy, in_time, served_by = [], Counter(), Counter(), {}
    while events:
        now, kind, n = heapq.heappop(events)
        if kind == 0:
            busy[served_by[n]] -= 1
        elif kind == 1:
            waiting.append(n)
        if events and events[0][0] == now:  # all that happens in one second comes first
            continue
        # Those on duty at closing time clear the queue.
        hour = now.replace(hour=min(now.hour, 15), minute=0, second=0)
        for group, takes in TAKES.items():
            for call in [call for call in waiting if rows[call]["Queue"] in takes]:
                if busy[group] < on_duty[group, hour]:
                    row = rows[call]
                    waiting.remove(call)
                    busy[group], served_by[call] = busy[group] + 1, group
                    in_time[row["Queue"]] += (now - row["Received"]).total_seconds() <= 20
                    heapq.heappush(events, (now + (row["Cleared"] - row["Received"]), 0, call))
    came = Counter(row["Queue"] for row in rows)
    return {f"centre/{queue}": 1 - in_time[queue] / came[queue] for queue in came}


def test_shifts_are_the_groups_and_forecasts_and_standards_the_queues(planned):
    project, _ = planned
    owners = "SELECT list(DISTINCT queue ORDER BY queue) FROM {}"
    for table in ("schedule_slot", "schedule_shift", "roster_line"):
        assert project.value(owners.format(table)) == list(TAKES)
    for table in ("forecast", "queue_slot", "plan_service WHERE measure = 'delayed'"):
        assert project.value(owners.format(table)) == QUEUES
    assert project.value(owners.format("plan_service WHERE measure = 'occupancy'")) == list(TAKES)
    assert project.value("SELECT max(predicted) FROM plan_service WHERE measure = 'delayed'") <= 0.2
    assert project.value("SELECT bool_and(standard_met) FROM plan_summary")


def test_sums_over_the_tables_count_each_hour_and_call_once(planned):
    project, _ = planned
    hours = project.value("SELECT sum(scheduled)::DOUBLE FROM schedule_slot")
    assert project.value("SELECT sum(paid_hours) FROM plan_summary") == hours
    calls = project.value("SELECT sum(calls) FROM queue_slot")
    for table in ("plan_summary", "schedule_slot", "group_queue"):
        assert project.value(f"SELECT sum(calls) FROM {table}") == pytest.approx(calls)
    senior = by_queue(project, "FROM plan_summary")["senior"]
    assert senior["cost"] == pytest.approx(1.2 * senior["paid_hours"])
    # The groups are busy for as long as the calls last.
    work = project.value("SELECT sum(calls * mean_service_s) / 3600 FROM forecast")
    busy = "SELECT sum(predicted * on_duty) FROM plan_service JOIN schedule_slot USING (queue)"
    assert project.value(f"{busy} WHERE measure = 'occupancy'") == pytest.approx(work, rel=0.05)


def test_the_groups_lie_between_one_pool_and_separate_queues_and_every_output_says_so(planned):
    project, said = planned
    [hours] = project.query(
        "SELECT sum(hours_in_one_pool) AS pool, sum(paid_hours) AS groups, "
        "sum(hours_alone) AS alone FROM plan_summary"
    )
    assert 0.95 * hours["pool"] <= hours["groups"] < 0.85 * hours["alone"]
    summary = load_workbook(project.root / "published/plan.xlsx")["Summary"]
    page = (project.root / "published/report.html").read_text("utf-8")
    for text in (said, page, summary["H2"].value):
        assert f"{hours['groups']:g} paid hours in 2 groups, for 3 queues" in text
        assert f"Separate queues would take {hours['alone']:,.0f} hours" in text
    assert "Service by queue" in page and "Occupancy by group" in page


def test_the_outlook_has_calls_by_queue_and_people_by_group(planned):
    project, said = planned
    first = by_queue(project, "FROM outlook_week WHERE weeks_ahead = 1")
    plans = by_queue(project, "FROM plan_summary")
    for group in TAKES:
        assert (first[group]["paid_hours"], first[group]["calls"]) == (
            plans[group]["paid_hours"],
            None,
        )
    for queue in QUEUES:
        assert first[queue]["paid_hours"] is None
        assert first[queue]["calls"] == pytest.approx(plans[queue]["calls"], rel=0.02, abs=2)
    assert first["general"]["spare_people"] < 0 < first["senior"]["spare_people"]
    assert "general, outlook" in said


def test_each_group_has_its_own_pay_and_headcount(planned):
    project, _ = planned
    first = by_queue(project, "FROM outlook_week WHERE weeks_ahead = 1")
    costs = by_queue(project, "FROM plan_cost")
    people = by_queue(project, "FROM headcount WHERE step = 'to_employ'")
    assert costs.keys() == people.keys() == TAKES.keys()
    for group, hourly in (("general", 20), ("senior", 24)):
        assert costs[group]["cost"] == first[group]["cost"] == hourly * first[group]["paid_hours"]
        assert people[group]["people"] == first[group]["people"]


def test_the_outlook_command_shows_every_group(planned, tmp_path):
    said = planned[0].copy_to(tmp_path).run("outlook").out
    assert said.count("That takes") == len(TAKES)


def test_today_asks_for_the_group_that_takes_the_busy_queue(planned, centres, tmp_path):
    project = planned[0].copy_to(tmp_path)
    usual, busy = (centres.calls(project, 3 / 7, datetime(2024, 1, 29), times) for times in (1, 2))
    rows = [row for row in usual if row["Queue"] != "billing"] + [
        row for row in busy if row["Queue"] == "billing"
    ]
    project.write_log("calls2.csv", [*rows, rows[0] | {"Queue": "recall"}])
    asked = project.run("today", "--at", "2024-01-31 11:00", "--format", "json")
    assert "centre/recall has no history" in asked.err
    need = Counter()
    for row in asked.rows:
        assert (row["calls"] is None) == (row["queue"] in TAKES) == (row["on_duty"] is not None)
        need[row["queue"]] += (row["required"] or 0) - (row["on_duty"] or 0)
    assert need["senior"] > 0
    asked = project.run("today", "--at", "2024-01-31 11:00", "--show=remedies", "--format=json")
    assert asked.rows[0]["queue"] == "senior"
    assert asked.rows[0]["money"] == pytest.approx(24 * asked.rows[0]["extra_hours"])


def test_the_replay_routes_the_real_calls_as_the_plan_does(planned, centres, tmp_path):
    project = planned[0].copy_to(tmp_path)
    rows = centres.calls(project, 1, datetime(2024, 1, 29), times=1.2)
    project.write_log("calls2.csv", rows)
    assert "unchanged, so skipped" in project.run("backfill", "2024-01-29", "2024-01-29").err
    slots = project.query(f"FROM schedule_slot WHERE {PLAN}")
    on_duty = {(row["queue"], row["slot_start"]): row["on_duty"] for row in slots}
    replayed = by_queue(project, "FROM backtest")
    shares = {queue: row["actual_delayed_share"] for queue, row in replayed.items()}
    assert shares == pytest.approx(late_by_hand(rows, on_duty))
    assert shares["centre/orders"] > 0.05


def test_todays_roster_of_one_group_is_judged_with_the_others_as_planned(planned, tmp_path):
    project = planned[0].copy_to(tmp_path)
    roster = project.write("now.csv", "weekday,start,end,staff\n" + "Mon,08:00,16:00,1\n")
    assert "Name one with --queue" in project.run("compare", roster, status=2).err
    said = project.run("compare", roster, "--queue", "senior").out
    current = by_queue(project, "FROM plan_summary WHERE plan = 'current'")
    assert set(current) == {"senior", *QUEUES}
    assert current["senior"]["paid_hours"] == 8
    # On four days in five, nobody takes billing.
    assert current["centre/billing"]["predicted_delayed_share"] > 0.8
    assert current["centre/billing"]["hours_under_minimum"] == 4 * 8 + 1
    assert "taken to work as planned: general" in said


def test_whatif_trains_some_people_and_publishes_nothing(planned):
    project, _ = planned
    before = project.figures(run_id=True)
    rows = project.run(
        "whatif", "--train", "general=billing", "--people", 2, "--format", "json"
    ).rows
    found = {(row["scenario"], row["queue"]): row for row in rows}
    assert found["base", "all"]["paid_hours"] == project.value(
        "SELECT sum(paid_hours) FROM plan_summary"
    )
    assert 0 < found["whatif", "general, trained"]["paid_hours"] <= 80
    assert found["whatif", "senior"]["hours_change"] < 0
    assert found["whatif", "all"]["cost"] < found["base", "all"]["cost"]
    assert found["whatif", "all"]["standard_met"]
    assert project.figures(run_id=True) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--train", "generl=billing"], 'no group "generl". Did you mean "general"?'),
        (["--train", "general=bills"], 'there is no queue "bills"'),
        (["--train", "general=orders"], 'takes "centre/orders" already'),
        (["--people", "3", "--volume", "1.1"], "Add --train"),
    ],
)
def test_a_wrong_training_is_refused(planned, options, message):
    assert message in planned[0].run("whatif", *options, status=2).err


@pytest.mark.long
def test_a_group_that_is_gone_leaves_no_shifts_behind(planned, centres, tmp_path):
    project = centres.configure(
        planned[0].copy_to(tmp_path), groups='[[skills.groups]]\nname = "all"\ntakes = "centre"'
    )
    project.run("refresh")
    assert project.value("SELECT list(DISTINCT queue) FROM schedule_slot") == ["all"]
    centres.configure(project, groups="").run("refresh")
    assert project.value("SELECT list(DISTINCT queue ORDER BY queue) FROM schedule_slot") == QUEUES
    # The queues' own plans are those that the report set beside the groups'.
    alone = by_queue(planned[0], "FROM plan_summary")
    for queue, plan in by_queue(project, "FROM plan_summary").items():
        assert plan["paid_hours"] == alone[queue]["hours_alone"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["centre"]', '["billing"]', 'No group takes the queue "centre/press"'),
        ('["centre/orders"]', '["centre/order"]', 'Did you mean "centre/orders"?'),
        pytest.param(
            "rate = 1.2",
            "max_hours = 40",
            'In group "senior", max_hours = 40',
            marks=pytest.mark.long,
        ),
    ],
)
def test_groups_that_cannot_work_are_refused_and_the_last_plan_stays(
    planned, centres, tmp_path, old, new, message
):
    project = centres.configure(
        planned[0].copy_to(tmp_path), groups=centres.groups.replace(old, new)
    )
    assert message in project.run("refresh", status=2).err
    assert project.figures() == planned[0].figures()


def test_the_forecast_alone_is_that_of_the_plan_for_each_queue_or_a_groups_own(planned):
    project, _ = planned
    rows = project.run("forecast", "--format", "json").rows
    published = project.query("FROM forecast ORDER BY queue, slot_start")
    assert [row["queue"] for row in rows] == [row["queue"] for row in published]
    for name in ("calls", "mean_service_s", "required"):
        assert [row[name] for row in rows] == pytest.approx([row[name] for row in published])
    [week] = project.run("forecast", "--queue", "general", "--by", "week", "--format", "json").rows
    assert week["queue"] == "centre/orders"


@pytest.mark.parametrize(("queue", "status"), [("press", "warning"), ("billing", "failed")])
def test_only_a_large_queues_odd_week_stops_the_centre(centres, queue, status):
    project = centres.new("[quality]\nmax_volume_ratio = 2")
    last_week = centres.calls(project, 1, datetime(2024, 1, 22), times=3)
    project.write_log("calls2.csv", [row for row in last_week if row["Queue"] == queue])
    project.ingest()
    checks = check_centre(load_centre(project.load(), "centre", date(2024, 1, 29)))
    [check] = [one for one in checks[f"centre/{queue}"] if one.check_name == "volume_plausible"]
    assert check.status == status
    assert status == "warning" or check.message.startswith("centre/billing: ")
