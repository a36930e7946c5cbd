"""Brings a PostgreSQL schema level with the published snapshot, in one transaction."""

import os
import re
from pathlib import Path
from typing import Any

from warehouse.connection import Connection, read_snapshot
from warehouse.tables import TABLES
from warehouse.tables.declaration import Table
from watchbill.errors import InputError, MachineError, PassingError, WatchbillError

Found = dict[str, tuple[set[str], str]]  # the columns and comment of each table and view

URL_VARIABLE = "WATCHBILL_POSTGRES_URL"
_TYPES = {"DOUBLE": "DOUBLE PRECISION", "VARCHAR": "TEXT"}
_CURRENT = "SELECT queue, week_start, run_id, last_run_id FROM plan_history WHERE is_current"
_MARK = "Published by Watchbill."
_RUNS = ("run", "plan_history")
# A failed connection has no error code, so it is known by the server's words.
_LASTING = {
    "password authentication failed|no password supplied": "refused the user or password",
    "role .* does not exist|not permitted to log in": "has no such user who may log in",
    "database .* does not exist": "has no such database. Create it",
    "permission denied for database": "does not let this user connect to the database. Grant it",
    "pg_hba.conf": "does not admit this machine or user. Ask for a line in its pg_hba.conf",
    "authentication failed": "refused the user",
    "does not support SSL|certificate": "cannot be reached with these SSL settings",
}
_PASSING = {
    "too many (clients|connections)|connection slots": "has too many connections",
    "the database system is|not currently accepting": "is not taking connections just now",
    "(translate|resolve) host": "has a name that cannot be found",
}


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
        # The rows are sent as UTF-8, whatever the database's own encoding.
        server = psycopg.connect(
            url, connect_timeout=15, application_name="watchbill", client_encoding="UTF8"
        )
    except psycopg.Error as error:
        raise _why_not(str(error)) from None
    try:
        with server, read_snapshot(snapshot) as db:
            _synchronise(server, db, schema)
    except psycopg.Error as error:
        kind = PassingError if isinstance(error, psycopg.OperationalError) else WatchbillError
        cause = error.diag.message_primary or "the connection was lost"
        raise kind(
            f"PostgreSQL keeps its earlier rows, because {cause}. Run again once that is put right."
        ) from None


def _why_not(said: str) -> WatchbillError:
    """Only a server's FATAL is ever quoted: the rest of a message may hold the address."""
    for kind, causes in ((MachineError, _LASTING), (PassingError, _PASSING)):
        if cause := next((own for words, own in causes.items() if re.search(words, said)), None):
            return kind(f"The PostgreSQL server {cause}. Check {URL_VARIABLE}, and run again.")
    fatal = re.search(r"FATAL: +(.*)", said)
    cause = f"refused the connection: {fatal[1]}" if fatal else "does not answer"
    return PassingError(
        f"The PostgreSQL server {cause}. Check it and {URL_VARIABLE}, and run again."
    )


def _synchronise(server: Any, db: Connection, schema: str) -> None:
    server.execute("SET LOCAL lock_timeout = '60s'")
    server.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [schema])
    if not server.execute("SELECT FROM pg_namespace WHERE nspname = %s", [schema]).rowcount:
        server.execute(f"CREATE SCHEMA {_name(schema)}")
    server.execute(f"SET LOCAL search_path = {_name(schema)}")
    have = _columns(server)
    _refuse_another_project(server, db, schema, have)
    reshaped = {table.name for table in TABLES.values() if _declare(server, schema, table, have)}
    for table in TABLES.values():
        if table.storage == "weekly" and (table.name in reshaped or table.latest not in have):
            server.execute(f"CREATE OR REPLACE VIEW {table.latest} AS {table.latest_query}")
            server.execute(";".join(table.comments("VIEW", table.latest, table.latest_grain)))
    theirs, ours = (set(side.execute(_CURRENT).fetchall()) for side in (server, db))
    changed = [[row[n] for row in theirs ^ ours] for n in (0, 1)]
    for table in TABLES.values():
        # DELETE, unlike TRUNCATE, leaves the old rows readable until the commit.
        is_kept = table.storage == "weekly" and table.name not in reshaped
        if is_kept and changed[0]:
            weeks = f"({table.owner}, week_start) IN (SELECT {{}})"
            among = weeks.format("unnest(%s::TEXT[]), unnest(%s::DATE[])")
            server.execute(f"DELETE FROM {table.name} WHERE {among}", changed)
            _copy(
                server, db, table, weeks.format("(unnest(?::TEXT[]), unnest(?::DATE[]))"), changed
            )
        # Someone may have emptied it, or taken rows out.
        count = f"SELECT count(*) FROM {table.name}"
        if not is_kept or server.execute(count).fetchall() != db.execute(count).fetchall():
            server.execute(f"DELETE FROM {table.name}")
            _copy(server, db, table, "true", [])


def _columns(server: Any) -> Found:
    rows = server.execute(
        "SELECT relname, array_agg(attname::TEXT), obj_description(pg_class.oid, 'pg_class') "
        "FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid "
        "JOIN pg_namespace ON pg_namespace.oid = relnamespace "
        "WHERE nspname = current_schema() AND attnum > 0 AND NOT attisdropped "
        "GROUP BY pg_class.oid, relname"
    )
    return {name: (set(columns), comment or "") for name, columns, comment in rows.fetchall()}


def _is_ours(table: Table, have: Found) -> bool:
    """By its comment, or where that was edited, by its columns and the company that it keeps."""
    columns, comment = have[table.name]
    shared = columns & {column.name for column in table.columns}
    among_ours = any(_MARK in own or "watchbill_version" in names for names, own in have.values())
    return _MARK in comment or (among_ours and 2 * len(shared) > len(table.columns))


def _refuse_another_project(server: Any, db: Connection, schema: str, have: Found) -> None:
    """Each run that the schema shows must be one of ours. That also tells a copy of the folder."""
    ours = {run for (run,) in db.execute("SELECT run_id FROM run").fetchall()}
    for name in (own for own in _RUNS if own in have and _is_ours(TABLES[own], have)):
        if any(run not in ours for (run,) in server.execute(f"SELECT DISTINCT run_id FROM {name}")):
            raise InputError(
                f'The PostgreSQL schema "{schema}" holds the plans of another project, and was '
                "left "
                "as it is. Give this one a postgres_schema of its own. If it is to take that one's "
                "place, as after restoring a backup, first TRUNCATE the tables "
                f"{' and '.join(_RUNS)}."
            )


def _declare(server: Any, schema: str, table: Table, have: Found) -> bool:
    """Create the table or add its new columns, and tell whether there was need."""
    exists = table.name in have
    if exists and not _is_ours(table, have):
        raise InputError(
            f'The PostgreSQL schema "{schema}" has a table {table.name} that is not Watchbill\'s. '
            "Set postgres_schema to another."
        )
    on_table, *on_columns = table.comments("TABLE", table.name, f"{table.grain} {_MARK}")
    statements = [] if exists else [f"CREATE TABLE {table.name} ()", on_table]
    for column, comment in zip(table.columns, on_columns, strict=True):
        if not (exists and column.name in have[table.name][0]):
            kind = _TYPES.get(column.kind, column.kind)
            statements += [f'ALTER TABLE {table.name} ADD COLUMN "{column.name}" {kind}', comment]
    if not exists and table.storage == "weekly":
        statements.append(f"CREATE INDEX ON {table.name} ({table.owner}, week_start)")
    if statements:
        server.execute(";".join(statements))
    return bool(statements)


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
