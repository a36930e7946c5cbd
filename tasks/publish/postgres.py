"""Brings a PostgreSQL schema level with the published snapshot, in one transaction."""

import os
from pathlib import Path
from typing import Any

from warehouse.connection import Connection, read_snapshot
from warehouse.tables import TABLES
from warehouse.tables.declaration import Table
from watchbill.errors import InputError, PassingError, WatchbillError

URL_VARIABLE = "WATCHBILL_POSTGRES_URL"
_TYPES = {"DOUBLE": "DOUBLE PRECISION", "VARCHAR": "TEXT"}
_CURRENT = "SELECT queue, week_start, run_id, last_run_id FROM plan_history WHERE is_current"
_MARK = "Published by Watchbill."


def connection_string() -> str:
    """Never to be logged, stored, or passed to a task: it may hold a password."""
    try:
        import psycopg
    except ImportError:
        raise InputError(
            'postgres_schema needs an extra. In the checkout, run pip install ".[postgres]".'
        ) from None
    url = os.environ.get(URL_VARIABLE, "")
    try:
        if psycopg.conninfo.conninfo_to_dict(url):
            return url
    except psycopg.Error:
        pass  # its message quotes the string
    raise InputError(
        f"postgres_schema is set, so the environment variable {URL_VARIABLE} must hold a "
        "connection string, like postgresql://USER:PASSWORD@HOST/DATABASE."
    )


def publish_to_postgres(snapshot: Path, schema: str) -> None:
    """Only weeks that differ are sent, so a run also makes up for one that failed."""
    url = connection_string()
    import psycopg

    try:
        server = psycopg.connect(url, connect_timeout=15, application_name="watchbill")
    except psycopg.Error as error:
        refused = any(word in str(error) for word in ("FATAL", "password"))
        problem = "refused the user, password or database" if refused else "does not answer"
        failure = (WatchbillError if refused else PassingError)(
            f"The PostgreSQL server {problem}. Check it and {URL_VARIABLE}, and run again."
        )
        raise failure from None
    try:
        with server, read_snapshot(snapshot) as db:
            _synchronise(server, db, schema)
    except psycopg.Error as error:
        kind = PassingError if isinstance(error, psycopg.OperationalError) else WatchbillError
        cause = error.diag.message_primary or "the connection was lost"
        raise kind(
            f"PostgreSQL keeps its earlier rows, because {cause}. Run again once that is put right."
        ) from None


def _synchronise(server: Any, db: Connection, schema: str) -> None:
    server.execute("SET LOCAL lock_timeout = '60s'")
    server.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [schema])
    if not server.execute("SELECT FROM pg_namespace WHERE nspname = %s", [schema]).rowcount:
        server.execute(f"CREATE SCHEMA {_name(schema)}")
    server.execute(f"SET LOCAL search_path = {_name(schema)}")
    reshaped = {table.name for table in TABLES.values() if _declare(server, schema, table)}
    for table in TABLES.values():
        if table.name in reshaped and table.storage == "weekly":
            server.execute(f"CREATE OR REPLACE VIEW {table.latest} AS {table.latest_query}")
            _comment(server, "VIEW", table.latest, table, table.latest_grain)
    theirs, ours = (set(side.execute(_CURRENT).fetchall()) for side in (server, db))
    changed = [[row[n] for row in theirs ^ ours] for n in (0, 1)]
    for table in TABLES.values():
        # DELETE, unlike TRUNCATE, leaves the old rows readable until the commit.
        if table.storage != "weekly" or table.name in reshaped:
            server.execute(f"DELETE FROM {table.name}")
            _copy(server, db, table, "true", [])
        elif changed[0]:
            weeks = f"({table.owner}, week_start) IN (SELECT {{}})"
            among = weeks.format("unnest(%s::TEXT[]), unnest(%s::DATE[])")
            server.execute(f"DELETE FROM {table.name} WHERE {among}", changed)
            _copy(
                server, db, table, weeks.format("(unnest(?::TEXT[]), unnest(?::DATE[]))"), changed
            )


def _declare(server: Any, schema: str, table: Table) -> bool:
    """Create the table or add its new columns, and tell whether there was need."""
    have = server.execute(
        "SELECT attname, obj_description(attrelid, 'pg_class') FROM pg_attribute "
        "WHERE attrelid = to_regclass(%s) AND attnum > 0",
        [f"{_name(schema)}.{table.name}"],
    ).fetchall()
    if have and _MARK not in (have[0][1] or ""):
        raise InputError(
            f'The PostgreSQL schema "{schema}" has a table {table.name} that is not Watchbill\'s. '
            "Set postgres_schema to another."
        )
    new = [column for column in table.columns if column.name not in dict(have)]
    if not have:
        server.execute(f"CREATE TABLE {table.name} ()")
    for column in new:
        kind = _TYPES.get(column.kind, column.kind)
        server.execute(f'ALTER TABLE {table.name} ADD COLUMN "{column.name}" {kind}')
    if not have and table.storage == "weekly":
        server.execute(f"CREATE INDEX ON {table.name} ({table.owner}, week_start)")
    if new:
        _comment(server, "TABLE", table.name, table, f"{table.grain} {_MARK}")
    return bool(new)


def _comment(server: Any, kind: str, name: str, table: Table, grain: str) -> None:
    server.execute(";".join(table.comments(kind, name, grain)))


def _copy(server: Any, db: Connection, table: Table, where: str, given: list) -> None:
    from pyarrow import BufferOutputStream, csv

    columns = ", ".join(f'"{column.name}"' for column in table.columns)
    # PostgreSQL's text cannot hold a zero byte.
    values = ", ".join(
        f"replace(\"{c.name}\", chr(0), '')" if c.kind == "VARCHAR" else f'"{c.name}"'
        for c in table.columns
    )
    rows = db.sql(f"SELECT {values} FROM {table.name} WHERE {where}", params=given or None)
    with server.cursor().copy(f"COPY {table.name} ({columns}) FROM STDIN (FORMAT csv)") as copy:
        for batch in rows.to_arrow_reader(100_000):
            csv.write_csv(
                batch, text := BufferOutputStream(), csv.WriteOptions(include_header=False)
            )
            copy.write(text.getvalue().to_pybytes())


def _name(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
