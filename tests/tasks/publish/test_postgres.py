"""Publishing to a real PostgreSQL server, which the tests start on loopback."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
from datetime import datetime
from pathlib import Path

import psycopg
import pytest

from warehouse.tables import TABLES

PASSWORD = "not-for-logs"
SCHEMA = 'Ops "x"; 100%'
IN_SCHEMA = 'SET search_path = "Ops ""x""; 100%"'


@pytest.fixture(scope="module")
def server():
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    if not any(found) and not os.environ.get("WATCHBILL_TESTS_NEED_SERVERS"):
        pytest.skip("PostgreSQL is not installed")
    programs = Path(next(filter(None, found))).resolve().parent
    user = "nobody" if os.name == "posix" and os.geteuid() == 0 else None  # it refuses root
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as home:
        if user:
            shutil.chown(home, user)
        Path(home, "password").write_text(PASSWORD)

        def run(program, *args):
            command = [programs / program, "-D", "db", *args]
            subprocess.run(command, cwd=home, user=user, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "-U", "bi", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "-N")
        run("pg_ctl", "start", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F")
        yield f"postgresql://bi:{PASSWORD}@127.0.0.1:{port}/postgres"
        run("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture
def project(refreshed, tmp_path, server, monkeypatch):
    monkeypatch.setenv("WATCHBILL_POSTGRES_URL", server)
    return refreshed.copy_to(tmp_path).configure(f"[publish]\npostgres_schema = '{SCHEMA}'")


@pytest.fixture
def database(server):
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute('DROP SCHEMA IF EXISTS "Ops ""x""; 100%" CASCADE')
        connection.execute(IN_SCHEMA)
        yield connection


def assert_level(project, database):
    for name in TABLES:
        theirs = database.execute(f"SELECT * FROM {name}").fetchall()
        ours = [tuple(row.values()) for row in project.query(f"FROM {name}")]
        assert sorted(theirs, key=repr) == sorted(ours, key=repr), name


def test_the_schema_follows_the_snapshot_through_new_and_replanned_weeks(project, database):
    project.run("refresh")
    assert_level(project, database)
    project.write_log("february.csv", project.generate(1, datetime(2024, 1, 29)))
    project.run("refresh")
    assert database.execute("SELECT count(*) FROM backtest").fetchone() == (1,)
    untouched = "SELECT max(xmin::TEXT) FROM demand_curve WHERE week_start = '2024-01-29'"
    written_by = database.execute(untouched).fetchone()
    project.configure(f"[service]\ndelayed_share = 0.3\n[publish]\npostgres_schema = '{SCHEMA}'")
    project.run("refresh")
    assert_level(project, database)
    assert database.execute(untouched).fetchone() == written_by

    page = (Path(__file__).parents[3] / "docs" / "dashboards.md").read_text(encoding="utf-8")
    queries = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
    assert len(queries) >= 4
    for query in queries:
        assert len(database.execute(query).fetchall()) == len(project.query(query)) > 0, query


def test_a_failure_halfway_changes_no_row_and_the_next_run_makes_up(project, database):
    project.run("refresh")
    before = database.execute("SELECT * FROM plan_summary").fetchall()
    database.execute("ALTER TABLE plan_service ADD CONSTRAINT picky CHECK (allowed < 0.2)")
    project.configure(f"[service]\ndelayed_share = 0.3\n[publish]\npostgres_schema = '{SCHEMA}'")
    assert "PostgreSQL keeps its earlier rows" in project.run("refresh", status=1).err
    assert database.execute("SELECT * FROM plan_summary").fetchall() == before
    assert project.value("SELECT arg_max(status, started_at_utc) FROM run") == "failed"
    database.execute("ALTER TABLE plan_service DROP CONSTRAINT picky")
    project.run("refresh")
    assert_level(project, database)


def test_a_table_that_is_not_ours_is_left_alone(project, database):
    database.execute('CREATE SCHEMA "Ops ""x""; 100%"; CREATE TABLE run AS SELECT 5 AS km')
    assert "not Watchbill's" in project.run("refresh", status=2).err
    assert database.execute("SELECT * FROM run").fetchall() == [(5,)]


@pytest.mark.parametrize(("slip", "status"), [(("bi:", "nobody:"), 1), (("://", " "), 2)])
def test_the_connection_string_is_never_shown_or_stored(project, server, monkeypatch, slip, status):
    monkeypatch.setenv("WATCHBILL_POSTGRES_URL", server.replace(*slip))
    outcome = project.run("refresh", status=status)
    assert "WATCHBILL_POSTGRES_URL" in outcome.err
    assert PASSWORD not in outcome.out + outcome.err + str(project.query("FROM run"))
