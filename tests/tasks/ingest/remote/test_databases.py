"""What a database's rows mean, and that it is only ever read."""

import sys
import threading
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import pytest
import sqlalchemy as sa
from sqlalchemy.dialects import mysql

from watchbill.errors import InputError, SourceDown, SourceRefused
from watchbill.settings import parse_settings

ENGINES = ["sqlite", "postgres", "mariadb"]
SUMMER = datetime(2024, 7, 1, 9, 30)  # in Dublin, which is then an hour ahead of UTC
IN_UTC = datetime(2024, 7, 1, 8, 30, tzinfo=UTC)


def one_call(new_folder, database, keys, **cells):
    database.create(**{name: kind for name, (kind, _) in cells.items()})
    database.add([{name: value for name, (_, value) in cells.items()}])
    project = new_folder(source=database.source(keys))
    project.ingest()
    [call] = project.counted().to_dicts()
    return call


@pytest.mark.parametrize(
    ("engine", "at", "length"),
    [
        (
            "postgres",
            (sa.DateTime(timezone=True), IN_UTC),
            (sa.Interval, timedelta(seconds=125.125)),
        ),
        ("postgres", (sa.DateTime, SUMMER), (sa.Numeric(9, 3), Decimal("125.125"))),
        # The owner's session is at +03:00.
        ("mariadb", (mysql.TIMESTAMP, datetime(2024, 7, 1, 11, 30)), (sa.Double, 125.125)),
        ("mariadb", (sa.DateTime, SUMMER), (mysql.TIME(fsp=3), time(0, 2, 5, 125000))),
        ("sqlite", (sa.Text, "2024-07-01T08:30:00Z"), (sa.Float, 125.125)),
        ("sqlite", (sa.Integer, int(IN_UTC.timestamp())), (sa.Text, "2m 5,125s")),
    ],
)
def test_typed_times_and_lengths_keep_their_meaning(new_folder, database_of, engine, at, length):
    # The mark is left over from the files, and must not make 125.125 a hundred thousand.
    keys = 'arrived = "at"\nduration = "length"\ndecimal_mark = ","\n'
    call = one_call(new_folder, database_of(engine), keys, at=at, length=length)
    assert (call["arrived"], call["service_s"]) == (SUMMER, 125.125)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_date_and_a_time_of_day_with_typed_labels(new_folder, database_of, engine):
    call = one_call(
        new_folder,
        database_of(engine),
        'date = "day"\narrived = "at"\nended = "to"\npriority = "p"\n'
        "abandoned = { lost = [1, true] }\n",
        day=(sa.Date, date(2024, 7, 1)),
        at=(sa.Time, time(23, 50)),
        to=(sa.Time, time(0, 10)),
        p=(sa.Numeric(4, 2), Decimal("2.00")),
        lost=(sa.Boolean, True),
    )
    assert call["arrived"] == datetime(2024, 7, 1, 23, 50)
    assert (call["wait_s"], call["priority"], call["abandoned"]) == (1200, "2", True)


def test_an_array_of_units_and_text_with_quotes_and_line_ends(new_folder, pg):
    odd = 'a "b",\nc'
    keys = 'arrived = "at"\nservice_time = "1m"\ntype = "kind"\n'
    cells = {"at": (sa.DateTime, SUMMER), "kind": (sa.Text, odd)}
    assert one_call(new_folder, pg, keys, **cells)["type"] == odd
    pg.create(at=sa.DateTime, kind=sa.Text, sent=sa.ARRAY(sa.Text))
    pg.add([{"at": SUMMER, "kind": odd, "sent": ["E1", "M2"]}])
    project = new_folder('units = "sent"', pg.source(keys))
    project.ingest()
    assert project.counted()["type"].to_list() == [odd, odd]


def test_a_query_that_fails_after_many_rows_stores_none(new_folder, pg):
    query = (
        "SELECT timestamp '2024-01-01' + n * interval '1 minute' AS Received, "
        "timestamp '2025-01-01' + 1 / (n - 50000) * interval '1 day' AS Cleared "
        "FROM generate_series(1, 60000) AS n"
    )
    project = new_folder(source=with_query(pg.create_calls(), query))
    with pytest.raises(SourceRefused, match="division by zero"):
        project.ingest()


@pytest.mark.parametrize("engine", ENGINES)
def test_names_are_never_taken_for_sql(new_folder, database_of, engine):
    database, odd = database_of(engine), 'a"; DROP TABLE x; --`%s :b'
    database.create(f"t.{odd}", **{odd: sa.DateTime, "select": sa.Integer})
    database.add([{odd: SUMMER, "select": 60}])
    project = new_folder(
        source=database.source(f"arrived = '{odd.upper()}'\nduration = 'select'\n")
    )
    project.ingest()
    database.add([{odd: SUMMER + timedelta(days=1), "select": 70}])
    project.ingest()
    assert project.counted()["service_s"].to_list() == [60, 70]


def with_query(database, query):
    table = f"table = '{database.table.name}'"
    return database.source().replace(table, f"query = '''{query}'''")


def test_a_query_may_have_colons_percents_and_comments(new_folder, pg):
    pg.create_calls().add(calls := new_folder().generate(weeks=0.2))
    query = (
        f'-- all falls\nWITH c AS (SELECT * FROM {pg.table.name}) SELECT "Received"::timestamp, '
        """"Cleared" FROM c WHERE "Kind" LIKE 'Fa%' AND "Id" <> ' :none' -- only those"""
    )
    project = new_folder(source=with_query(pg, query))
    project.ingest(), project.ingest()
    assert len(project.counted()) == sum(call["Kind"] == "Fall" for call in calls) > 0


@pytest.mark.parametrize("engine", ENGINES)
def test_a_query_cannot_write(new_folder, database_of, engine):
    database = database_of(engine).create_calls()
    database.add(new_folder().generate(weeks=0.1))
    name, everything = database.table.name, database.table.select()
    before = database.execute(everything)
    queries = [f"SELECT 1 AS a) AS b; COMMIT; DELETE FROM {name}; COMMIT; SELECT * FROM (SELECT 1"]
    if engine == "postgres":
        wipe = f"RETURNS int LANGUAGE sql AS 'DELETE FROM {name} RETURNING 1'"
    else:
        wipe = f"RETURNS int BEGIN DELETE FROM {name}; RETURN 1; END"
    if engine != "sqlite":
        database.execute(f"CREATE FUNCTION wipe_{name}() {wipe}")
        queries.append(
            "SELECT now() AS Received, now() AS Cleared"
            f" FROM (SELECT wipe_{name}() AS a) AS b WHERE a = 1"
        )
    for query in queries:
        with pytest.raises(SourceRefused):
            new_folder(source=with_query(database, query)).ingest()
    assert database.execute(everything) == before


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ('database = "postgresql://u:s3cret@h/d"\ntable = "t"', "WATCHBILL_DATABASE_PASSWORD"),
        ('database = "postgresql://u@h/d?password=s3cret"\ntable = "t"', "holds a password"),
        ('database = "mssql:///?odbc_connect=UID%3Du%3BPWD%3Ds3cret"\ntable = "t"', "a password"),
        ('files = "postgresql://u:s3cret@h/d"', "set database and table"),
        ('files = "s3://key:s3cret@bucket/*.csv"', "keys come from the environment"),
        ('database = "host=h password=s3cret"\ntable = "t"', "must be an address"),
        ('database = "sqlite:///a.db"', "exactly one of table and query"),
        ('database = "sqlite:///a.db"\nquery = "DELETE FROM t"', "begins with SELECT"),
        ('database = "sqlite:///a.db"\ntable = "t"\nfiles = "a.csv"', "either files or database"),
        ('database = "sqlite:///a.db"\ntable = "t"\nsheet = "a"', "sheet is for files"),
        ('files = "a.csv"\nlook_back = "3d"', "look_back needs database"),
        ("", "Set files"),
    ],
)
def test_settings_are_refused_without_quoting_a_password(keys, says):
    with pytest.raises(InputError, match=says) as refused:
        parse_settings(f'timezone = "UTC"\n[calls.a]\narrived = "a"\nended = "b"\n{keys}')
    assert "s3cret" not in str(refused.value)


@pytest.mark.parametrize("engine", ["postgres", "mariadb"])
def test_each_slip_names_its_cure(new_folder, database_of, engine, monkeypatch):
    database = database_of(engine).create_calls()
    source, name = database.source(), database.table.name

    def refusal(text):
        return new_folder(source=text).run("check", status=2).err

    assert f'Did you mean "{name}"' in refusal(source.replace(name, f"{name}x"))
    assert 'Did you mean "Received"' in refusal(source.replace("Received", "Recieved"))
    assert "has no such database" in refusal(
        source.replace(database.address, f"{database.address}x")
    )
    assert "nonesuch" in refusal(with_query(database, f"SELECT nonesuch FROM {name}"))
    monkeypatch.setenv("WATCHBILL_DATABASE_PASSWORD_DESK", "wrong")
    said = refusal(source)
    assert "refused the user or password" in said and "WATCHBILL_DATABASE_PASSWORD_DESK" in said


def test_a_missing_driver_or_file_is_named(new_folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymssql", None)
    text = 'timezone = "UTC"\n[calls.a]\narrived = "a"\nended = "b"\ntable = "t"\ndatabase = "{}"'
    said = new_folder(source=text.format("mssql://u@127.0.0.1/d")).run("check", status=2).err
    assert 'pip install ".[sqlserver]"' in said
    project = new_folder(source=text.format("sqlite:///gone.db"))
    assert "does not exist" in project.run("check", status=2).err
    assert not (project.root / "gone.db").exists()


@pytest.mark.parametrize("engine", ["postgres", "mariadb"])
def test_a_cut_line_is_tried_again_and_then_changes_nothing(
    new_folder, database_of, line_to, no_pauses, engine
):
    database = database_of(engine).create_calls()
    line, calls = line_to(database), new_folder().generate(weeks=4, per_hour=8)
    project = new_folder(source=database.source())
    database.add(calls[:3000])
    line.fail_after, line.failures_left = 40_000, 2
    project.ingest()
    assert (line.failures_left, len(project.counted())) == (0, 3000)
    database.add(calls[3000:])
    line.failures_left = 3
    with pytest.raises(SourceDown, match=r"broke off .* tried 3 times"):
        project.ingest()
    assert len(project.counted()) == 3000
    project.ingest()
    assert project.counted()["arrived"].to_list() == [call["Received"] for call in calls]


def test_a_server_that_falls_silent_is_given_up(new_folder, pg, line_to):
    pg.create_calls().add(new_folder().generate(weeks=4))
    line, awake = line_to(pg), threading.Event()
    line.fail_after, line.failures_left, line.on_failure = 40_000, 1, awake.wait
    project = new_folder('[refresh]\nstuck_after = "5s"', source=pg.source())
    with pytest.raises(SourceDown, match="said nothing"):
        project.ingest()
    awake.set()


def test_init_lists_the_likely_tables_and_then_reads_one(
    command, new_folder, pg, tmp_path, monkeypatch
):
    calls = new_folder().generate(weeks=3)
    pg.execute("CREATE SCHEMA dispatch")
    pg.create_calls().add(calls)
    pg.execute(f"CREATE VIEW dispatch.incident_calls AS SELECT * FROM {pg.table.name}")
    pg.execute("CREATE TABLE dispatch.colours (name text)")
    folder = tmp_path / "new"
    listed = command("init", pg.address, "--project", folder, "--format", "json").rows
    assert listed[0]["table"] == "dispatch.incident_calls" and not folder.exists()
    assert not any("colours" in row["table"] for row in listed)

    monkeypatch.setattr("tasks.setup.remote.SAMPLE_ROWS", 500)  # the totals are still of all rows
    monkeypatch.delenv("WATCHBILL_DATABASE_PASSWORD")
    with_password = pg.address.replace("@", ":not-for-logs@")
    table = ("--table", "dispatch.incident_calls", "--timezone", "Europe/Dublin")
    done = command("init", with_password, *table, "--project", folder)
    written = (folder / "watchbill.toml").read_text()
    assert f"{len(calls):,} calls" in done.out
    assert "not-for-logs" not in done.out + done.err + written
    source = parse_settings(written).calls["incident_calls"]
    assert (source.database, source.arrived, source.ended) == (pg.address, "Received", ("Cleared",))

    monkeypatch.setenv("PGPASSWORD", "not-for-logs")
    [checked] = command("check", "--project", folder, "--format", "json").rows
    assert checked["calls"] == len(calls)
    assert [path.name for path in folder.iterdir()] == ["watchbill.toml"]
