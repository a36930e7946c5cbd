"""Publishing to a real PostgreSQL server, which the tests start on loopback."""

import re
from datetime import datetime
from pathlib import Path

import psycopg
import pytest

from tasks.publish.postgres import publish_to_postgres
from tasks.publish.snapshot import publish_to_folder
from warehouse.connection import connect
from warehouse.tables import TABLES
from watchbill.errors import InputError, PassingError, WatchbillError

pytestmark = pytest.mark.usefixtures("short_search", "no_documents")

PASSWORD = "not-for-logs"
SCHEMA = 'Ops "x"; 100%'
IN_SCHEMA = 'SET search_path = "Ops ""x""; 100%"'


@pytest.fixture
def project(refreshed, tmp_path, postgres, monkeypatch):
    monkeypatch.setenv("WATCHBILL_POSTGRES_URL", postgres)
    return refreshed.copy_to(tmp_path).configure(f"[publish]\npostgres_schema = '{SCHEMA}'")


@pytest.fixture
def database(postgres):
    with psycopg.connect(postgres, autocommit=True) as connection:
        connection.execute('DROP SCHEMA IF EXISTS "Ops ""x""; 100%" CASCADE')
        connection.execute(IN_SCHEMA)
        yield connection


def assert_level(project, database):
    for name in TABLES:
        theirs = database.execute(f"SELECT * FROM {name}").fetchall()
        ours = [tuple(row.values()) for row in project.query(f"FROM {name}")]
        assert sorted(theirs, key=repr) == sorted(ours, key=repr), name


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_in_another_encoding_gets_the_same_text(project, database, postgres, encoding):
    name = encoding.lower()
    database.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    address = f"{postgres.rpartition('/')[0]}/{name}"
    with connect(project.load().warehouse) as db:
        db.execute("UPDATE stored_run SET message = 'Dún Laoghaire'")
    publish_to_folder(project.load())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WATCHBILL_POSTGRES_URL", address)
        for _ in range(2):  # the second must know the tables for its own
            publish_to_postgres(project.load().snapshot, "plans")
    with psycopg.connect(address, client_encoding="UTF8") as theirs:
        assert theirs.execute("SELECT message FROM plans.run").fetchall() == [("Dún Laoghaire",)]


@pytest.mark.long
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


@pytest.mark.long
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
def test_the_connection_string_is_never_shown_or_stored(
    project, postgres, monkeypatch, slip, status
):
    monkeypatch.setenv("WATCHBILL_POSTGRES_URL", postgres.replace(*slip))
    outcome = project.run("refresh", status=status)
    assert "WATCHBILL_POSTGRES_URL" in outcome.err
    assert PASSWORD not in outcome.out + outcome.err + str(project.query("FROM run"))


@pytest.fixture
def publish(refreshed, postgres, monkeypatch):
    monkeypatch.setenv("WATCHBILL_POSTGRES_URL", postgres)
    return lambda project=refreshed: publish_to_postgres(project.load().snapshot, SCHEMA)


def test_what_someone_emptied_or_dropped_comes_back_and_their_comments_stay(
    refreshed, publish, database
):
    publish()
    database.execute(
        "TRUNCATE schedule_slot; DELETE FROM demand_curve WHERE minute_of_week = 7; "
        "DROP VIEW latest_plan_summary; DROP TABLE forecast CASCADE; "
        "COMMENT ON TABLE plan_summary IS 'Ours'; COMMENT ON TABLE run IS NULL"
    )
    publish()
    assert_level(refreshed, database)
    assert database.execute(
        "SELECT count(*) FROM latest_plan_summary, latest_forecast"
    ).fetchone() == (168,)
    assert database.execute("SELECT obj_description('plan_summary'::regclass)").fetchone() == (
        "Ours",
    )


@pytest.mark.long
def test_a_second_project_is_refused_until_the_cure_is_taken(
    refreshed, publish, database, tmp_path
):
    publish()
    other = refreshed.copy_to(tmp_path)
    with connect(other.load().warehouse) as db:
        db.execute(
            "UPDATE stored_run SET run_id = 'b'; UPDATE plan_version SET run_id = 'b', queue = "
            "'other'"
        )
    publish_to_folder(other.load())
    with pytest.raises(InputError, match=r"another project.*postgres_schema of its own"):
        publish(other)
    assert_level(refreshed, database)
    database.execute("TRUNCATE run, plan_history")
    publish(other)
    assert_level(other, database)


@pytest.mark.parametrize(
    ("slip", "said", "passing"),
    [
        ((PASSWORD, "stale"), "refused the user or password", False),
        (("?", "?host=/nowhere&"), "does not answer", True),
        (("/postgres?", "/absent?"), "has no such database", False),
        (("bi:", "full_:"), "has too many connections", True),
        (("/postgres?", "/template0?"), "not taking connections", True),
    ],
)
def test_a_refused_connection_names_its_cause(
    publish, postgres, database, monkeypatch, slip, said, passing
):
    database.execute(
        "DROP ROLE IF EXISTS full_; CREATE ROLE full_ LOGIN CONNECTION LIMIT 0 PASSWORD "
        f"'{PASSWORD}'"
    )
    monkeypatch.setenv("WATCHBILL_POSTGRES_URL", f"{postgres}?sslmode=disable".replace(*slip))
    with pytest.raises(WatchbillError, match=said) as error:
        publish()
    assert isinstance(error.value, PassingError) == passing and PASSWORD not in str(error.value)
