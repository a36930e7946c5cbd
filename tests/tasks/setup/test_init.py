"""Generated exports in the styles of several trades, and the real logs where they are present."""

import csv
import os
import subprocess
import sys
import tomllib
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

ZONE = ("--timezone", "Europe/Dublin")


class Call:
    def __init__(self, n, random):
        self.n, self.lost = n, n % 9 == 0
        self.wait, self.talk = int(random.integers(5, 120)), int(random.integers(100, 1500))
        self.came = datetime(2024, 3, 11) + timedelta(seconds=4100 * n + int(random.integers(999)))
        self.began = self.came + timedelta(seconds=self.wait)
        self.there = self.began + timedelta(seconds=self.talk // 3)
        self.done = self.began + timedelta(seconds=self.talk)


CALLS = [Call(n, random) for random in [np.random.default_rng(0)] for n in range(120)]


def write(path, row, calls=CALLS):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, row(calls[0]))
        writer.writeheader()
        writer.writerows(map(row, calls))
    return path


def plain(c):
    return {"Received": c.came, "Cleared": c.done}


@pytest.fixture
def init(command, tmp_path):
    def run(*args, status=0):
        return command("init", *args, "--project", tmp_path, status=status)

    return run


def sources(root):
    given = tomllib.loads((root / "watchbill.toml").read_text(encoding="utf-8"))
    return given.get("calls", {}) | given.get("failures", {})


def mapping(root):
    [source] = sources(root).values()
    return {setting: value for setting, value in source.items() if setting != "files"}


STYLES = {
    "arrival time is on scene": (
        lambda c: {
            "Arrival Time": c.there,
            "Time Closed": c.done + timedelta(hours=2),
            "Time Cleared": c.done if c.n else "",
            "Time Dispatched": c.began,
            "Time Created": c.came,
            "Last Updated": "2024-04-01 03:00:00",
            "Problem": "Fall",
            "Outcome": "911 hang up" if c.lost else "Treated",
        },
        {
            "arrived": "Time Created",
            "started": "Time Dispatched",
            "on_scene": "Arrival Time",
            "ended": ["Time Cleared", "Time Closed"],
            "type": "Problem",
        },
    ),
    "arrival time is the call's": (
        lambda c: {
            "arrival_time": c.came,
            "answer_time": "" if c.lost else c.began,
            "end_time": c.began if c.lost else c.done,
            "abandoned": c.lost,
            "call_id": 5000 + c.n,
        },
        {
            "arrived": "arrival_time",
            "started": "answer_time",
            "ended": "end_time",
            "abandoned": {"abandoned": ["True"]},
            "id": "call_id",
        },
    ),
    "no answer time": (
        lambda c: {"Queued": c.came, "Connected": "" if c.lost else c.began, "Hang Up": c.done},
        {
            "arrived": "Queued",
            "started": "Connected",
            "ended": "Hang Up",
            "abandoned": {"Connected": [""]},
        },
    ),
    "talk, wait and wrap-up": (
        lambda c: {
            "StartUTC": c.came,
            "CustomerID": 7000 + c.n,
            "WaitSec": c.wait,
            "TalkSec": 0 if c.lost else c.talk,
            "HoldSec": 0,
            "ACWSec": 30,
            "Result": "Missed" if c.lost else "Answered",
        },
        {
            "arrived": "StartUTC",
            "times_in_utc": True,
            "duration": "TalkSec",
            "duration_unit": "s",
            "waited": "WaitSec",
            "wrap_up": ["ACWSec", "HoldSec"],
            "abandoned": {"Result": ["Missed"]},
        },
    ),
    "an end that includes the wait": (
        lambda c: {"Offered": c.came, "Disconnected": c.done, "Queue Time": timedelta(0, c.wait)},
        {
            "arrived": "Offered",
            "ended": "Disconnected",
            "waited": "Queue Time",
            "subtract_waited": True,
        },
    ),
    "a row a unit": (
        lambda c: plain(CALLS[c.n // 2]) | {"Incident No": 900 + c.n // 2, "Unit": f"M{c.n % 2}"},
        {"arrived": "Received", "ended": "Cleared", "id": ["Incident No", "Unit"]},
    ),
    "ids that start again": (
        lambda c: plain(c) | {"Call ID": 900 + c.n % 20},
        {"arrived": "Received", "ended": "Cleared"},
    ),
    "row numbers": (
        lambda c: plain(c) | {"ID": c.n + 1},
        {"arrived": "Received", "ended": "Cleared"},
    ),
    "bare times under foreign names": (
        lambda c: {"Ende": c.done.time(), "Tag": f"{c.came:%d.%m.%Y}", "Eingang": c.came.time()},
        {"date": "Tag", "arrived": "Eingang", "ended": "Ende"},
    ),
    "times in digits": (
        lambda c: {"Date": c.came.date(), "Time": f"{c.came:%H%M}", "Length": timedelta(0, c.talk)},
        {"date": "Date", "time_format": "%H%M", "arrived": "Time", "duration": "Length"},
    ),
    "epoch seconds": (
        lambda c: {"ts": int(c.came.timestamp()), "duration_minutes": c.talk / 60},
        {"arrived": "ts", "duration": "duration_minutes", "duration_unit": "m"},
    ),
    "interval totals": (
        lambda c: {
            "Interval": datetime(2024, 3, 11) + timedelta(minutes=30 * c.n),
            "Calls Offered": c.wait,
            "AHT": c.talk,
        },
        {
            "arrived": "Interval",
            "count": "Calls Offered",
            "interval": "30m",
            "duration": "AHT",
            "duration_unit": "s",
        },
    ),
    "work orders": (
        lambda c: {
            "Work Order": f"WO{c.n}",
            "Depot": "ABab"[c.n % 4],
            "Vehicle No": 300 + c.n % 6,
            "Installed": "2019-01-05",
            "Date Completed": (c.came + timedelta(2)).date(),
            "Date Reported": c.came.date(),
            "Labour Hours": c.wait / 10,
            "Odometer": f"{40_000 + 90 * c.n:,}".replace(",", " "),
            "Work Type": "Preventive" if c.lost else "Breakdown",
        },
        {
            "site": "Depot",
            "asset": "Vehicle No",
            "failed": "Date Reported",
            "repaired": "Date Completed",
            "age": "Odometer",
            "where_not": {"Work Type": ["Preventive"]},
            "id": "Work Order",
        },
    ),
    "ages and end rows": (
        lambda c: {"pump": c.n % 5, "hours": 10 + c.n, "event": "End" if c.n > 114 else "Seal"},
        {"asset": "pump", "age": "hours", "window_end": {"event": ["End"]}},
    ),
}


@pytest.mark.parametrize("style", STYLES)
def test_columns_are_recognised_and_every_row_is_then_read(init, command, tmp_path, style):
    row, expected = STYLES[style]
    init(write(tmp_path / "log.csv", row), *ZONE)
    assert mapping(tmp_path) == expected
    [read] = command("check", "--project", tmp_path, "--format", "json").rows
    assert (read["rows"], read["set_aside"], read["duplicates"]) == (len(CALLS), 0, 0)
    if "abandoned" in expected:
        assert read["abandoned"] == sum(call.lost for call in CALLS)


DOUBTS = {
    "duration_unit=m": (lambda c: {"Time": c.came, "Duration": c.talk // 30}, "is in seconds"),
    "date_format=%d/%m/%Y": (
        lambda c: {"Time": f"0{c.n % 7 + 1}/03/2024 {c.came:%T}", "Seconds": c.talk},
        "the month comes first",
    ),
    "duration=Agent talk": (
        lambda c: {"Time": c.came, "Agent talk": c.talk, "Total talk": 2 * c.talk},
        '"Total talk"',
    ),
    "arrived=Phone": (
        lambda c: {"Phone": c.came - timedelta(hours=1), "Reported": c.came, "End": c.done},
        '"Reported"',
    ),
}


@pytest.mark.parametrize("answer", DOUBTS)
def test_where_it_cannot_tell_it_names_the_candidates_and_takes_an_answer(init, tmp_path, answer):
    row, candidate = DOUBTS[answer]
    setting, value = answer.split("=")
    log = write(tmp_path / "log.csv", row)
    said = init(log, *ZONE, status=2).err
    assert candidate in said and f"--set {setting}=" in said
    assert not (tmp_path / "watchbill.toml").exists()
    init(log, *ZONE, "--set", answer)
    assert mapping(tmp_path)[setting] == value


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
@pytest.mark.long
def test_at_a_terminal_it_asks(tmp_path):
    log = write(tmp_path / "log.csv", DOUBTS["duration_unit=m"][0])
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"2\n")
    run = [sys.executable, "-c", "from flows.cli import main; main()", "init", log, *ZONE]
    done = subprocess.run(run, stdin=terminal, cwd=tmp_path, capture_output=True, text=True)
    os.close(keyboard)
    os.close(terminal)
    assert '2. If "Duration" is in minutes: 120 calls' in done.stderr
    assert mapping(tmp_path)["duration_unit"] == "m"


def test_it_says_why_and_never_overwrites(init, tmp_path):
    log = write(tmp_path / "log.csv", plain)
    rows = init(log, *ZONE, "--format", "json").rows
    text = (tmp_path / "watchbill.toml").read_text()
    assert f'# {rows[1]["why"]}\narrived = "Received"\n' in text
    assert "never overwritten" in init(log, "--timezone", "UTC", status=2).err
    assert (tmp_path / "watchbill.toml").read_text() == text


def test_like_files_make_one_source_whose_folder_takes_new_exports(init, tmp_path):
    write(tmp_path / "logs [a]/desk-1.csv", plain, CALLS[:60])
    write(tmp_path / "logs [a]/desk-2.csv", lambda c: {"New": 1} | plain(c), CALLS[60:])
    pumps = write(tmp_path / "pumps.csv", STYLES["ages and end rows"][0])
    init(tmp_path / "logs [a]", pumps, *ZONE)
    files = {name: source["files"] for name, source in sources(tmp_path).items()}
    assert files == {"desk": "logs [[]a]/*.csv", "pumps": "pumps.csv"}


def test_a_users_text_stays_text(init, tmp_path):
    odd = 'Received "\\\n[service]\x7f'
    name = 'a"]\nb = 1 #'
    log = write(tmp_path / "log.csv", lambda c: {odd + "x": c.came, "End": c.done, "Type": odd})
    init(log, *ZONE, "--name", name)
    assert sources(tmp_path)[name]["arrived"] == odd + "x"


@pytest.mark.parametrize(
    ("row", "args", "said"),
    [
        (plain, (), "--timezone"),
        (plain, ("--timezone", "Dublin"), 'Did you mean "Europe/Dublin"?'),
        (plain, (*ZONE, "--set", "arived=x"), 'Did you mean "arrived"?'),
        (plain, (*ZONE, "--set", "ended=Clear"), 'Did you mean "Cleared"?'),
        (lambda c: {"Received": c.came.time(), "Talk": c.talk}, ZONE, "holds their dates"),
        (lambda c: {"Call Date": c.came.date(), "Talk": c.talk}, ZONE, "time of day"),
    ],
)
def test_what_is_lacking_is_named_and_nothing_is_written(init, tmp_path, row, args, said):
    assert said in init(write(tmp_path / "log.csv", row), *args, status=2).err
    assert not (tmp_path / "watchbill.toml").exists()


@pytest.mark.long
def test_two_commands_reach_a_plan(new_project):
    project = new_project()
    (project.root / "watchbill.toml").unlink()
    project.run("init", project.write_log("desk.csv", project.generate(weeks=2, per_hour=1)), *ZONE)
    [plan] = project.run("refresh", "--format", "json").rows
    assert (plan["queue"], plan["week_start"]) == ("desk", "2024-01-15")


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        ("calls/bank/1999-01.txt.gz", {"arrived": "vru_exit", "duration": "ser_time", "id": None}),
        ("calls/fire/2020-2022.csv", {"date": "Date", "arrived": "TOC", "started": "ORD"}),
        ("calls/fire/2020-2022.xlsx", {"ended": ["MAV", "CD"]}),
        ("failures/metro_status_changes.csv.gz", {"all_clear": {"symptom_category": ["ON"]}}),
        (
            "calls/police",
            {"arrived": "Call Time", "on_scene": "Arrival Time", "ended": "Clear Time"},
        ),
        ("calls/ambulance", {"ended": "Available DtTm", "id": ["Call Number", "Unit ID"]}),
        ("calls/emergency_phone", {"arrived": "time", "duration": "duration"}),
        ("failures/lanl.csv.gz", {"site": "System", "asset": "nodenum", "repaired": "Prob Fixed"}),
    ],
)
def test_the_real_logs(init, tmp_path, shared_data, log, expected):
    init(shared_data / log, *ZONE)
    assert {setting: mapping(tmp_path).get(setting) for setting in expected} == expected


def test_no_caution_describes_a_choice_that_was_overruled(init, tmp_path):
    log = write(tmp_path / "calls.csv", lambda c: {"Received": c.came, "Duration": c.talk})
    assert "taken as seconds" not in init(log, *ZONE, "--set", "duration_unit=m").err
    (tmp_path / "watchbill.toml").unlink()
    assert "taken as seconds" in init(log, *ZONE).err


def test_a_given_code_page_also_reads_the_chosen_file_of_a_zip(tmp_path):
    from tasks.setup.origins import LogOrigin
    from tasks.setup.project import draft_project

    rows = "".join(f"{c.came},{c.done},Пожар\n" for c in CALLS)
    with zipfile.ZipFile(tmp_path / "calls.zip", "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, f"Received,Cleared,Problem\n{rows}".encode("cp1251"))
    [draft] = draft_project(
        LogOrigin(tmp_path, [tmp_path / "calls.zip"]),
        ZONE[1],
        lambda question: question.answers[-1].proposal,
        {"encoding": "cp1251"},
    ).values()
    assert "Пожар" in draft.chosen["type"].why
