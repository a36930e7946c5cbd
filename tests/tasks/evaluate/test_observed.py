"""observed_service against counts made with the standard library alone."""

import csv
from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

from tasks.evaluate.observed import mean_service_s, observe_service
from watchbill.plans.vocabulary import CENTRE

EXAMPLES = Path(__file__).parents[3] / "examples"
WAITS = 'started = "Answered"\n[service]\nwithin = "60s"\n'
WEEKS = [date(2024, 1, 1) + timedelta(weeks=n) for n in range(6)]


def observed(project):
    """Each row, by its week and priority."""
    project.ingest()
    loaded = project.load()
    observe_service(loaded, "run", *loaded.settings.calls)
    rows = project.query("FROM stored_observed_service", database=loaded.warehouse)
    return {(row["week_start"], row["priority"]): row for row in rows}


def with_waits(calls, wait_of):
    """`wait_of` gives the seconds for a call's number and the call."""
    waits = [timedelta(seconds=wait_of(n, call)) for n, call in enumerate(calls)]
    return [
        call | {"Answered": call["Received"] + wait, "Cleared": call["Cleared"] + wait}
        for call, wait in zip(calls, waits, strict=True)
    ]


def monday(moment):
    return moment.date() - timedelta(moment.weekday())


def example(new_folder, shared_data, name, more=""):
    text = (EXAMPLES / name / "watchbill.toml").read_text()
    source = text.replace("../../../shared/data", shared_data.as_posix())
    return new_folder(more, source=source, shifts="")


def assert_the_same(found, recount):
    """`recount` has, for each call, True if it was late, or None if that is not known."""
    assert set(found) == set(recount)
    for key, calls in recount.items():
        timed = [late for late in calls if late is not None]
        assert (found[key]["calls"], found[key]["timed_calls"]) == (len(calls), len(timed)), key
        assert found[key]["late_share"] == pytest.approx(sum(timed) / len(timed)), key


def test_the_police_log_is_as_a_recount_gives(new_folder, shared_data):
    recount = defaultdict(list)
    with (shared_data / "calls/police/2021CFS.txt").open(encoding="latin-1") as file:
        for row in csv.DictReader(file):
            if row["Date of Call"] == "Date of Call":
                continue
            came = datetime.strptime(row["Call Time"] + row["Date of Call"], "%H:%M:%S%m/%d/%Y")
            late = None
            with suppress(ValueError):
                wait = datetime.strptime(row["Dispatch Time"], "%H:%M:%S %m/%d/%Y") - came
                late = wait > timedelta(minutes=2) if wait <= timedelta(1) else None
            if monday(came) < date(2021, 12, 27):  # the log ends inside that week
                recount[monday(came), None].append(late)
    found = observed(example(new_folder, shared_data, "police", '[service]\nwithin = "2m"'))
    assert len(found) == 52
    assert_the_same(found, recount)


def test_the_ambulance_log_is_as_a_recount_gives(new_folder, shared_data):
    def moment(text):
        return datetime.strptime(text, "%m/%d/%Y %I:%M:%S %p")

    units_by_call, recount = defaultdict(list), defaultdict(list)
    with (shared_data / "calls/ambulance/2020-04.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            came = moment(row["Received DtTm"])
            if row["Unit Type"] not in ("MEDIC", "PRIVATE") or came >= datetime(2020, 4, 20):
                continue
            priority, minutes = ("urgent", 10) if row["Final Priority"] == "3" else ("other", 20)
            late = None
            if row["On Scene DtTm"] and moment(row["On Scene DtTm"]) >= came:
                late = moment(row["On Scene DtTm"]) - came > timedelta(minutes=minutes)
            units_by_call[row["Call Number"], came, priority].append(late)
    for (_, came, priority), units in units_by_call.items():
        # A call is in time if its first unit is.
        late = min((late for late in units if late is not None), default=None)
        for name in (priority, None):
            recount[monday(came), name].append(late)
    assert_the_same(observed(example(new_folder, shared_data, "ambulance")), recount)


def test_a_log_without_waits_has_its_calls_and_no_share(new_folder):
    project = new_folder('abandoned = { Kind = "Fall" }')
    project.write_log("log.csv", calls := project.generate(weeks=2.5))
    found = observed(project)
    assert set(found) == {(WEEKS[0], None), (WEEKS[1], None)}
    first = found[WEEKS[0], None]
    assert first["calls"] == sum(monday(call["Received"]) == WEEKS[0] for call in calls)
    falls = [call for call in calls if call["Kind"] == "Fall"]
    assert first["abandoned_calls"] == sum(monday(call["Received"]) == WEEKS[0] for call in falls)
    assert (first["late_share"], first["clearly_missed"], first["days"]) == (None, False, 7)


def test_a_hang_up_is_late_and_a_fixed_travel_comes_off_the_time_allowed(new_folder):
    project = new_folder(f'abandoned = {{ Kind = "Fall" }}\n{WAITS}travel = "40s"')
    calls = with_waits(project.generate(weeks=1), lambda n, _: 20 + n % 2)
    project.write_log("log.csv", calls)
    late = [call["Kind"] == "Fall" or n % 2 for n, call in enumerate(calls)]
    row = observed(project)[WEEKS[0], None]
    assert (row["within_s"], row["late_calls"]) == (20, sum(late))


def test_a_new_standard_or_export_is_counted_again(new_folder):
    project = new_folder(WAITS)
    calls = project.generate(weeks=2)
    project.write_log("log.csv", with_waits(calls, lambda n, _: 90))
    assert observed(project)[WEEKS[1], None]["late_share"] == 1
    assert observe_service(project.load(), "run", "desk") is None
    assert (
        observed(project.configure(WAITS.replace("60s", "2m")))[WEEKS[1], None]["late_share"] == 0
    )
    project.write_log("log.csv", with_waits(calls, lambda n, _: 200))
    assert observed(project)[WEEKS[1], None]["late_share"] == 1


@pytest.mark.parametrize(("one_in", "is_missed"), [(10, False), (8, False), (5, True)])
def test_a_week_a_little_over_its_standard_has_not_clearly_missed_it(new_folder, one_in, is_missed):
    project = new_folder(WAITS)
    project.write_log(
        "log.csv", with_waits(project.generate(1), lambda n, _: 99 * (n % one_in == 0))
    )
    assert observed(project)[WEEKS[0], None]["clearly_missed"] == is_missed


@pytest.mark.long
def test_a_week_of_late_calls_is_shown_first_and_alerted_once(new_project, webhook):
    project = new_project(WAITS)
    project.write_log("january.csv", with_waits(project.generate(weeks=4), lambda *_: 0))
    project.run("refresh")
    assert webhook == []

    bad_week = project.generate(weeks=1, first=datetime(2024, 1, 29))
    project.write_log("february.csv", with_waits(bad_week, lambda *_: 600))
    said = project.run("refresh").out
    observed = f"week of 2024-01-29: 100.0% of {len(bad_week)} calls waited over 1m (allowed: 10%)"
    assert said.index(observed) < said.index("Replayed against its plan") < said.index("Predicted:")
    assert "The log is far worse than the replay" in said
    assert project.value("SELECT actual_delayed_share FROM backtest") < 0.5
    assert (
        project.value("SELECT list(week_start ORDER BY week_start) FROM observed_service")
        == WEEKS[:5]
    )
    page = (project.root / "published/report.html").read_text("utf-8")
    assert f'<p class="alarm">Observed in the log, {observed}' in page

    project.write_log(
        "more.csv", with_waits(project.generate(0.2, datetime(2024, 2, 5)), lambda *_: 0)
    )
    project.run("refresh")
    [alert] = webhook
    assert alert["status"] == "missed_standard" and "failed" not in alert["text"]
    assert "In the week of 2024-01-29, 100.0% of" in alert["message"]


def test_an_alert_does_not_name_a_queue_that_is_a_cell_of_the_log(new_folder):
    from tasks.publish.observed_words import misses_in_words

    project = new_folder(f'split_by = "Kind"\n{WAITS}')
    calls = with_waits(project.generate(weeks=3), lambda _, call: 99 * (call["Kind"] == "Fall"))
    project.write_log("log.csv", calls)
    project.ingest()
    [miss] = observe_service(project.load(), "run", "desk")
    assert (miss["queue"], miss["week_start"]) == ("desk/Fall", WEEKS[2])
    message = misses_in_words("desk", [miss], CENTRE)
    assert "1 queue of desk clearly missed" in message and "Fall" not in message
    assert "a service level of 0.0% within 1m" in message and "(target: 90%)" in message
    assert mean_service_s(project.load(), "desk", WEEKS[2]) == pytest.approx(30 * 60, rel=0.15)
