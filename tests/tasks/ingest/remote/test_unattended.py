"""Whole runs on databases and buckets: week by week, and when things break."""

import csv
import io
import json
import random
import shutil
import sqlite3
from contextlib import closing
from datetime import date, datetime, timedelta

import pytest
import sqlalchemy as sa

from tests.conftest import generate, reading
from tests.servers import PASSWORD

pytestmark = pytest.mark.usefixtures("short_search", "no_pauses", "no_documents")

POLICE = """timezone = "America/Chicago"
[calls.police]
{}
date = "day"
arrived = "called"
started = "dispatched"
on_scene = "on_scene"
ended = "cleared"
type = "nature"
"""
TYPES = {
    **{"day": sa.Date, "called": sa.Time, "nature": sa.String(60)},
    **dict.fromkeys(["dispatched", "on_scene", "cleared"], sa.DateTime),
}
FIRST, WEEKS = date(2021, 2, 1), 10  # over a change of the clocks


def police_calls(shared_data):
    def moment(text):
        return datetime.strptime(text, "%H:%M:%S %m/%d/%Y") if text[:1].isdigit() else None

    [file] = (shared_data / "calls/police").glob("*.txt")
    with file.open(encoding="cp1252", newline="") as text:
        rows = [row for row in csv.DictReader(text) if row["Date of Call"][:1].isdigit()]
    for row in rows:
        called = moment(f"{row['Call Time']} {row['Date of Call']}")
        yield {
            **{"day": called.date(), "called": called.time(), "nature": row["Nature of Call"]},
            "dispatched": moment(row["Dispatch Time"]),
            "on_scene": moment(row["Arrival Time"]),
            "cleared": moment(row["Clear Time"]),
        }


def weekly_states(calls):
    """What the system holds each Monday, by week. Last week's rows get corrected or withdrawn."""
    chance, weeks = random.Random(0), {}
    for n in range(WEEKS):
        first = FIRST + timedelta(weeks=n)
        if weeks:
            last = weeks[n - 1] = list(weeks[n - 1])
            for place in chance.sample([i for i, row in enumerate(last) if row["cleared"]], 20):
                last[place] = last[place] | {
                    "cleared": last[place]["cleared"] + timedelta(minutes=9)
                }
            for _ in range(4):
                del last[chance.randrange(1, len(last) - 1)]
        weeks[n] = [row for row in calls if 0 <= (row["day"] - first).days < 7]
        if n == 7:
            weeks = {number: rows for number, rows in weeks.items() if number > 2}  # the purge
        yield dict(weeks)


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(TYPES))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


@pytest.fixture(scope="module")
def from_files(new_project, shared_data, short_search):
    """The weeks' states, and a project that got them as files."""
    states = list(weekly_states(list(police_calls(shared_data))))
    project = new_project(source=POLICE.format('files = "logs/*.csv"'))
    for weeks in states:
        shutil.rmtree(project.root / "logs", ignore_errors=True)
        for number, rows in weeks.items():
            project.write(f"logs/{number}.csv", as_csv(rows))
        project.ingest()
    project.run("refresh")
    final = {number: rows for weeks in states for number, rows in weeks.items()}
    assert len(project.counted()) == sum(map(len, final.values())) > 2000
    return states, project


@pytest.mark.parametrize("store", ["sqlite", "postgres", "mariadb", "s3"])
def test_the_police_log_week_by_week_gives_what_its_files_do(
    new_project, shared_data, from_files, database_of, request, store
):
    states, by_files = from_files
    if store == "s3":
        objects, folder = request.getfixturevalue("bucket")
        where = f'files = "{folder}/*.csv"'
    else:
        database = database_of(store).create(**TYPES)
        where = f'database = "{database.address}"\ntable = "{database.table.name}"'
    project = new_project(source=POLICE.format(where))
    for weeks in states:
        if store == "s3":
            now = {f"{folder}/{n}.csv": as_csv(rows).encode() for n, rows in weeks.items()}
            objects.pipe(now)
            for gone in {f"s3://{key}" for key in objects.find(folder)} - now.keys():
                objects.rm(gone)
        else:
            database.delete()
            database.add([row for rows in weeks.values() for row in rows])
        if weeks is not states[-1]:
            project.ingest()
    project.run("refresh")
    assert project.counted().equals(by_files.counted())
    assert project.figures() == by_files.figures()
    assert project.value("SELECT count(*) FROM schedule_shift") > 0


def stored(project):
    calls = project.counted().select("arrived", "service_s").rows()
    return sorted(calls)


def true_calls(calls):
    return sorted((c["Received"], (c["Cleared"] - c["Received"]).total_seconds()) for c in calls)


def published(project):
    return {
        path: path.read_bytes()
        for path in (project.root / "published").rglob("*.*")
        if path.is_file()
    }


@pytest.mark.long
@pytest.mark.parametrize("engine", ["postgres", "mariadb"])
def test_a_server_that_is_killed_half_way_changes_nothing_and_is_told_of(
    new_project, database_of, line_to, webhook, request, engine
):
    server, database = request.getfixturevalue(f"{engine}_server"), database_of(engine)
    line, calls = line_to(database.create_calls()), generate(weeks=5, per_hour=8)
    database.add(calls[:5400])
    project = new_project(source=database.source())
    project.run("refresh")
    before = published(project)
    database.add(calls[5400:])
    line.fail_after, line.failures_left, line.on_failure = 60_000, 1, server.kill
    try:
        for _ in ("half way", "down"):
            assert "does not answer" in project.run("refresh", status=1).err
            assert (published(project), stored(project)) == (before, true_calls(calls[:5400]))
    finally:
        server.start()
    failed = [alert["message"] for alert in webhook if alert["status"] == "failed"]
    assert len(failed) == 2 and all("[calls.desk] does not answer" in text for text in failed)
    project.run("status", status=1)
    project.run("refresh")
    assert stored(project) == true_calls(calls)


# The process dies, with no chance to tidy up, at the nth line that the ingest runs.
_KILLED = """
import os, sys
os.environ.update(environment)
from pathlib import Path
from tests.conftest import Folder

lines = 0
def trace(frame, event, arg):
    global lines
    if Path(frame.f_code.co_filename).stem not in ("extract", "look_back", "load", "reconcile"):
        return None
    lines += 1
    if lines == die_at:
        os._exit(9)
    return trace

sys.settrace(trace)
Folder(root).ingest()
sys.settrace(None)
(root / "lines").write_text(str(lines))
"""


@pytest.mark.long
def test_a_run_that_is_killed_at_any_point_loses_and_doubles_nothing(
    new_folder, pg, forked, tmp_path
):
    calls = generate(weeks=5, per_hour=2)
    pg.create_calls().add(earlier := calls[:1300])
    project = new_folder(source=pg.source())
    project.ingest()
    pg.delete(pg.table.c.Id == calls.pop(1200)["Id"])
    pg.add(calls[1299:])

    def killed(die_at):
        copy = project.copy_to(tmp_path / str(die_at))
        environment = {"WATCHBILL_DATABASE_PASSWORD": PASSWORD}
        process = forked(_KILLED, root=copy.root, die_at=die_at, environment=environment)
        process.join()
        assert process.exitcode == (9 if die_at else 0)
        return copy

    lines, outcomes = int((killed(0).root / "lines").read_text()), set()
    for die_at in [*range(lines // 20, lines, lines // 10), lines - 1]:
        copy = killed(die_at)
        outcomes.add([true_calls(earlier), true_calls(calls)].index(stored(copy)))
        copy.ingest()
        assert stored(copy) == true_calls(calls)
    assert outcomes == {0, 1}


def everything_in(folder):
    """The bytes of each file, and the text of the rows of those that are compressed."""
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        yield path.read_bytes().decode("latin-1")
        if path.suffix == ".duckdb":
            with reading(path) as db:
                for (table,) in db.execute("SHOW TABLES").fetchall():
                    yield str(db.execute(f"SELECT t::VARCHAR FROM {table} AS t").fetchall())
        elif path.name == "prefect.db":
            with closing(sqlite3.connect(path)) as db:
                yield "\n".join(db.iterdump())


@pytest.mark.long
def test_one_dead_source_stops_no_other_and_no_password_is_written(
    new_folder, installed_command, pg, bucket, webhook, monkeypatch, tmp_path
):
    calls = generate(weeks=4)
    pg.create_calls().add(calls)
    store, folder = bucket
    project = new_folder()
    store.put(str(project.write_log("calls.csv", calls)), f"{folder}/calls.csv")
    cloud = f'[calls.cloud]\nfiles = "{folder}/*.csv"\narrived = "Received"\nended = "Cleared"\n'
    project.configure(cloud, pg.source()).skip_prefects_first_start()
    wrong, said = "an-old-password", []
    for password, status in ((wrong, 2), (PASSWORD, 0)):
        monkeypatch.setenv("WATCHBILL_DATABASE_PASSWORD", password)
        # With --debug a failure ends in its traceback, and so with status 1.
        done = installed_command("refresh", "--debug", cwd=project.root, home=tmp_path, status=None)
        assert bool(done.status) == bool(status), done.err
        planned = {row["queue"] for row in project.query("FROM plan_summary")}
        assert planned == ({"cloud"} if status else {"cloud", "desk"})
        said += [done.out, done.err]
    [alert] = [alert for alert in webhook if alert["status"] == "failed"]
    assert "refused the user or password" in alert["message"]
    written = [*said, json.dumps(webhook), *everything_in(project.root), *everything_in(tmp_path)]
    assert any("fetch: desk" in text for text in written)  # so Prefect's records were searched
    assert not [text[:80] for text in written if PASSWORD in text or wrong in text]
