"""Records a release, for `test_releases.py` to hold every later version to.

    git worktree add ../released COMMIT
    .venv/bin/python tests/release/record.py ../released tests/release/VERSION

It writes what the release offers, and a project that the release itself ran on generated logs.
Before you record a release, make that project use whatever the release adds to the warehouse.
"""

import csv
import json
import os
import random
import subprocess
import sys
import tarfile
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

MONDAY = datetime(2024, 1, 1)
SETTINGS = """timezone = "Europe/Dublin"

[calls.desk]
files = "logs/desk*.csv"
arrived = "Received"
ended = "Cleared"
id = "Id"

[calls.desk.standing]
start_hours = "00:00-23:00"

[calls.desk.outlook]
weeks = 16
headcount = 14

[calls.phones]
files = "logs/phones*.csv"
arrived = "Rang"
waited = "Waited"
duration = "Talked"
id = "Call"
fold = "legs"

[calls.phones.shifts]
open = [{ days = "Mon-Fri", hours = "08:00-16:00" }]

[failures.pumps]
files = "logs/pumps*.csv"
asset = "Pump"
site = "Site"
failed = "Failed"
repaired = "Fixed"
months = 3

[shifts]
slot = "1h"
starts = "4h"
breaks = [{ length = "1h", earliest = "3h", latest = "4h" }]

[roster]
preset = "eu"

[staff]
weeks = 3
"""
STAFF = "name,weekly_hours\n" + "".join(f"Person {number:02},40\n" for number in range(1, 21))
LEAVE = "name,from,to\nPerson 01,2024-02-05,2024-02-11\n"
ROSTER = "weekday,start,end,staff\n" + "".join(
    f"Mon-Sun,{hour:02}:00,{(hour + 8) % 24:02}:00,3\n" for hour in (0, 8, 16)
)


def record(checkout, target):
    sys.path.insert(0, str(checkout))
    import duckdb
    from surface import columns, surface

    target.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        printed = _run_project(checkout, root)
        with duckdb.connect(root / "published" / "marts.duckdb", read_only=True) as db:
            promises = surface() | columns(db) | printed
        (target / "surface.txt").write_text("\n".join(sorted(promises)) + "\n", encoding="utf-8")
        kept = (
            *("watchbill.toml", "staff.csv", "leave.csv", "logs", "data/warehouse.duckdb"),
            *("published/marts.duckdb", "published/calendars"),
        )
        with tarfile.open(target / "project.tar.xz", "w:xz") as archive:
            for name in kept:
                archive.add(root / name, name, filter=_anonymous)
            for example in sorted(checkout.glob("examples/*/watchbill.toml")):
                archive.add(example, f"examples/{example.parent.name}.toml", filter=_anonymous)


def _run_project(checkout, root):
    """Uses every command that writes, and leaves two exports deleted. Gives the keys printed."""

    def run(*args):
        command = [sys.executable, "-P", "-c", "from flows.cli import main; main()", *args]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        done = subprocess.run(
            [*command, "--format", "json"], cwd=root, env=environment, stdout=subprocess.PIPE
        )
        assert done.returncode == (args[0] == "status"), args  # the plans are stale
        return {f"output {args[0]} {key}" for row in json.loads(done.stdout) for key in row}

    _write_logs(root / "logs")
    (root / "watchbill.toml").write_text(SETTINGS)
    (root / "today.csv").write_text(ROSTER)
    (root / "staff.csv").write_text(STAFF)
    (root / "leave.csv").write_text(LEAVE)
    printed = run("backfill", "2024-01-22", "2024-01-22", "--workers", "1")
    printed |= run("compare", "today.csv", "--queue", "desk") | run("backtest", "--workers", "1")
    for name in ("desk-1.csv", "pumps-1.csv"):
        (root / "logs" / name).unlink()
    printed |= run("refresh") | run("roster") | run("outlook") | run("standing", "--options")
    printed |= run("rota", "--absent", "Person 02", "--from", "2024-01-30", "--to", "2024-02-03")
    printed |= run("whatif", "--queue", "desk", "--volume", "+10%")
    printed |= run("whatif", "--queue", "pumps", "--volume", "+10%")
    return printed | run("rota") | run("status") | run("check")


def _write_logs(folder):
    chance = random.Random(1)

    def moments(first, days, count):
        seconds = sorted(chance.sample(range(days * 86_400), count))
        return [first + timedelta(seconds=second) for second in seconds]

    def later(moment, mean_s):
        return moment + timedelta(seconds=1 + int(chance.expovariate(1 / mean_s)))

    calls = [(n, at, later(at, 1800)) for n, at in enumerate(moments(MONDAY, 28, 1400))]
    failures = [
        (f"P{chance.randrange(10)}", chance.choice(["North", "South"]), at, later(at, 200_000))
        for at in moments(MONDAY - timedelta(336), 364, 200)
    ]
    # Every third call rings a second phone, which is a row of its own.
    legs = [
        (number, at, chance.randrange(30), 1 + int(chance.expovariate(1 / 300)))
        for number, at in enumerate(moments(MONDAY, 28, 2400))
        if at.weekday() < 5 and 8 <= at.hour < 16
    ]
    legs += [(number, at, waited, 0) for number, at, waited, _ in legs[::3]]
    folder.mkdir()
    for name, header, rows in (
        ("desk-1", "Id Received Cleared", calls[:750]),
        ("desk-2", "Id Received Cleared", [*calls[700:], (1400, "soon", "")]),
        ("phones-1", "Call Rang Waited Talked", sorted(legs)),
        ("pumps-1", "Pump Site Failed Fixed", failures[:120]),
        ("pumps-2", "Pump Site Failed Fixed", failures[100:]),
    ):
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header.split(), *rows])


def _anonymous(member):
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    return member


if __name__ == "__main__":
    record(*(Path(argument).resolve() for argument in sys.argv[1:]))
