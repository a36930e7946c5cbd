"""Brings a PostgreSQL schema level with the published snapshot, in one transaction."""

import os
import re
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from warehouse.connection import Connection, read_snapshot
from warehouse.refusals import known_refusal
from warehouse.tables import TABLES
from warehouse.tables.declaration import Table
from watchbill.errors import InputError, MachineError, PassingError, WatchbillError

URL_VARIABLE = "WATCHBILL_POSTGRES_URL"
_TYPES = {"DOUBLE": "DOUBLE PRECISION", "VARCHAR": "TEXT"}
_CURRENT = "SELECT queue, week_start, run_id, last_run_id FROM plan_history WHERE is_current"
_MARK = "Published by Watchbill."
_RUNS = ("run", "plan_history")


class _Relation(NamedTuple):
    """A table or view that the schema already has."""

    columns: set[str]
    comment: str


_Existing = dict[str, _Relation]  # by name


def connection_string() -> str:
    """The server's connection string, from the environment. Raises if there is none to use.

    It may hold a password, so never log it, store it, or pass it to a task.
    """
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
        pass  # its message would quote the string, password and all
    raise InputError(
        f"postgres_schema is set, so the environment variable {URL_VARIABLE} must hold a "
        "connection string, like postgresql://USER:PASSWORD@HOST/DATABASE."
    )


def publish_to_postgres(snapshot: Path, schema: str, anew: bool = False) -> None:
    """Make the PostgreSQL `schema` hold the same rows as the `snapshot` file.

    Only weeks that differ are sent, so a run also makes up for one that failed. With `anew`, every
    row is sent again.
    """
    url = connection_string()
    import psycopg

    try:
        # The rows are sent as UTF-8, whatever the database's own encoding.
        server = psycopg.connect(
            url, connect_timeout=15, application_name="watchbill", client_encoding="UTF8"
        )
    except psycopg.Error as error:
        raise _connection_error(str(error)) from None
    try:
        with server, read_snapshot(snapshot) as db:
            _synchronise(server, db, schema, anew)
    except psycopg.Error as error:
        kind = PassingError if isinstance(error, psycopg.OperationalError) else WatchbillError
        cause = error.diag.message_primary or "the connection was lost"
        raise kind(
            f"PostgreSQL keeps its earlier rows, because {cause}. Run again once that is put right."
        ) from None


def _connection_error(message: str) -> WatchbillError:
    """Our error for a failed connection, from the driver's `message`.

    Only a server's FATAL is ever quoted: the rest of a message may hold the address.
    """
    if refusal := known_refusal(message):
        kind = MachineError if refusal.is_lasting else PassingError
        return kind(f"The PostgreSQL server {refusal.says}. Check {URL_VARIABLE}, and run again.")
    fatal = re.search(r"FATAL: +(.*)", message)
    cause = f"refused the connection: {fatal[1]}" if fatal else "does not answer"
    return PassingError(
        f"The PostgreSQL server {cause}. Check it and {URL_VARIABLE}, and run again."
    )


def _synchronise(server: Any, db: Connection, schema: str, anew: bool) -> None:
    """Bring the tables, views and rows of the `server`'s schema level with the snapshot `db`."""
    _enter_schema(server, schema)
    existing = _relations(server)
    _refuse_another_project(server, db, schema, existing)
    reshaped = {
        table.name for table in TABLES.values() if _declare(server, schema, table, existing)
    }
    for table in TABLES.values():
        if table.storage == "weekly" and (table.name in reshaped or table.latest not in existing):
            server.execute(f"CREATE OR REPLACE VIEW {table.latest} AS {table.latest_query}")
            server.execute(";".join(table.comments("VIEW", table.latest, table.latest_grain)))

    on_server, in_snapshot = (set(side.execute(_CURRENT).fetchall()) for side in (server, db))
    changed = [(queue, week) for queue, week, *_ in on_server ^ in_snapshot]
    for table in TABLES.values():
        is_kept = table.storage == "weekly" and table.name not in reshaped and not anew
        if is_kept and changed:
            _replace_weeks(server, db, table, changed)
        # A kept table is sent whole too if the counts differ, as someone may have deleted rows.
        count = f"SELECT count(*) FROM {table.name}"
        if not is_kept or server.execute(count).fetchall() != db.execute(count).fetchall():
            # DELETE, unlike TRUNCATE, leaves the old rows readable until the commit.
            server.execute(f"DELETE FROM {table.name}")
            _copy(server, db, table, "true", [])


def _enter_schema(server: Any, schema: str) -> None:
    """Lock the schema against other runs, create it if need be, and work in it until the commit."""
    server.execute("SET LOCAL lock_timeout = '60s'")
    server.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [schema])
    if not server.execute("SELECT FROM pg_namespace WHERE nspname = %s", [schema]).rowcount:
        server.execute(f"CREATE SCHEMA {_quoted(schema)}")
    server.execute(f"SET LOCAL search_path = {_quoted(schema)}")


def _replace_weeks(
    server: Any, db: Connection, table: Table, weeks: list[tuple[str, date]]
) -> None:
    """Replace the server's rows of a weekly table with the snapshot's, for each queue and week."""
    parameters = [[queue for queue, _ in weeks], [week for _, week in weeks]]
    key = f"({table.owner}, week_start)"
    in_postgres = f"{key} IN (SELECT unnest(%s::TEXT[]), unnest(%s::DATE[]))"
    in_duckdb = f"{key} IN (SELECT (unnest(?::TEXT[]), unnest(?::DATE[])))"
    server.execute(f"DELETE FROM {table.name} WHERE {in_postgres}", parameters)
    _copy(server, db, table, in_duckdb, parameters)


def _relations(server: Any) -> _Existing:
    """The tables and views of the server's current schema."""
    rows = server.execute(
        "SELECT relname, array_agg(attname::TEXT), obj_description(pg_class.oid, 'pg_class') "
        "FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid "
        "JOIN pg_namespace ON pg_namespace.oid = relnamespace "
        "WHERE nspname = current_schema() AND attnum > 0 AND NOT attisdropped "
        "GROUP BY pg_class.oid, relname"
    )
    return {
        name: _Relation(set(columns), comment or "") for name, columns, comment in rows.fetchall()
    }


def _is_ours(table: Table, existing: _Existing) -> bool:
    """Whether Watchbill made the existing table of this name.

    Its comment says so. If that was edited, it must have most of our columns, and stand in a schema
    with other tables of ours.
    """
    found = existing[table.name]
    if _MARK in found.comment:
        return True
    shared = found.columns & {column.name for column in table.columns}
    among_ours = any(
        _MARK in other.comment or "watchbill_version" in other.columns
        for other in existing.values()
    )
    return among_ours and 2 * len(shared) > len(table.columns)


def _refuse_another_project(server: Any, db: Connection, schema: str, existing: _Existing) -> None:
    """Raise if the schema shows a run that is not in our snapshot, as a copied project's would."""
    ours = {run for (run,) in db.execute("SELECT run_id FROM run").fetchall()}
    for name in _RUNS:
        if name not in existing or not _is_ours(TABLES[name], existing):
            continue
        if any(run not in ours for (run,) in server.execute(f"SELECT DISTINCT run_id FROM {name}")):
            raise InputError(
                f'The PostgreSQL schema "{schema}" holds the plans of another project, and was '
                "left as it is. Give this one a postgres_schema of its own. If it is to take that "
                "one's place, as after restoring a backup, first TRUNCATE the tables "
                f"{' and '.join(_RUNS)}."
            )


def _declare(server: Any, schema: str, table: Table, existing: _Existing) -> bool:
    """Create the table on the server, or add its new columns. True if either was done."""
    exists = table.name in existing
    if exists and not _is_ours(table, existing):
        raise InputError(
            f'The PostgreSQL schema "{schema}" has a table {table.name} that is not Watchbill\'s. '
            "Set postgres_schema to another."
        )
    on_table, *on_columns = table.comments("TABLE", table.name, f"{table.grain} {_MARK}")
    statements = [] if exists else [f"CREATE TABLE {table.name} ()", on_table]
    for column, comment in zip(table.columns, on_columns, strict=True):
        if not (exists and column.name in existing[table.name].columns):
            kind = _TYPES.get(column.kind, column.kind)
            statements += [f'ALTER TABLE {table.name} ADD COLUMN "{column.name}" {kind}', comment]
    if not exists and table.storage == "weekly":
        statements.append(f"CREATE INDEX ON {table.name} ({table.owner}, week_start)")
    if statements:
        server.execute(";".join(statements))
    return bool(statements)


def _copy(server: Any, db: Connection, table: Table, where: str, given: list) -> None:
    """Send the snapshot's rows of a table that meet `where`, whose parameters are `given`."""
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
            text = BufferOutputStream()
            csv.write_csv(batch, text, csv.WriteOptions(include_header=False))
            copy.write(text.getvalue().to_pybytes())


def _quoted(text: str) -> str:
    """The text as a name in SQL."""
    return '"' + text.replace('"', '""') + '"'
