"""Asks a database for a log's rows, and turns its typed values into the text of a file."""

from collections.abc import Generator
from datetime import UTC, datetime, time, timedelta
from operator import itemgetter
from typing import Any

import polars as pl
import pyarrow as pa
import sqlalchemy as sa

from tasks.ingest.reader.parquet import as_text
from tasks.ingest.remote.postgres_copy import copied_batches
from watchbill.errors import SourceRefused, suggest

_BATCH_CELLS = 250_000
_MYSQL_TIMESTAMP = 7  # the protocol's code for the type
_SYSTEM_SCHEMAS = {"information_schema", "pg_catalog", "mysql", "performance_schema", "sys"}


def log_of(connection: sa.Connection, table: str | None, query: str | None) -> sa.FromClause:
    """What the rows are selected from. SQLAlchemy quotes a table's name, so it is never SQL."""
    if query:
        # Colons would mark parameters, and a comment on the last line would hide the bracket.
        text = query.strip().rstrip(";").replace(":", r"\:") + "\n"
        return sa.text(text).columns().subquery("logged")
    assert table
    inspector = sa.inspect(connection)
    schema, _, name = table.partition(".")
    if inspector.has_table(table):
        return sa.table(table)
    if name and inspector.has_schema(schema) and inspector.has_table(name, schema):
        return sa.table(name, schema=schema)
    known = list(tables_of(connection))
    hint = suggest(table, known) if known else "It shows this user no table at all."
    raise SourceRefused(
        f'The database has no table or view "{table}". {hint}',
        file="The setting table",
        problem="the database has no such table",
    )


def tables_of(connection: sa.Connection) -> dict[str, tuple[str | None, str]]:
    """The schema and name of each table and view, by the way that the settings would write it."""
    inspector = sa.inspect(connection)
    schemas: list[str | None] = [None]
    if connection.dialect.name not in ("mysql", "mariadb"):  # where a schema is another database
        others = set(inspector.get_schema_names()) - {inspector.default_schema_name}
        schemas += sorted(schema for schema in others if schema.lower() not in _SYSTEM_SCHEMAS)
    return {
        f"{schema}.{name}" if schema else name: (schema, name)
        for schema in schemas
        for name in sorted({*inspector.get_table_names(schema), *inspector.get_view_names(schema)})
    }


def column(name: str) -> sa.ColumnClause:
    """A column by its exact name, which is always quoted."""
    return sa.column(sa.quoted_name(name, quote=True))


def header_of(connection: sa.Connection, log: sa.FromClause) -> list[str]:
    """The names of the columns, as the database spells them. No row is read."""
    nothing: sa.Select = (
        sa.select(sa.literal_column("*")).select_from(log).where(sa.literal_column("1") == 0)
    )
    with connection.execute(nothing) as result:
        return [described[0] for described in result.cursor.description]


def batches_of(
    connection: sa.Connection, select: sa.Select
) -> Generator[list[pl.Series], None, None]:
    """The result in batches, each a list of columns of text. The server holds the rest."""
    if copied := copied_batches(connection, select):
        yield from copied
        return
    size = max(1000, _BATCH_CELLS // len(select.selected_columns))
    result = connection.execution_options(yield_per=size).execute(select)
    is_mysql = connection.dialect.name in ("mysql", "mariadb")
    codes = [described[1] for described in result.cursor.description]
    unread = getattr(result.cursor, "_result", None)
    try:
        for rows in result.partitions():
            columns = [list(map(itemgetter(place), rows)) for place in range(len(codes))]
            if is_mysql:
                columns = [_as_mysql_means(*pair) for pair in zip(columns, codes, strict=True)]
            yield list(map(_column_as_text, columns))
    finally:
        # Or PyMySQL would try to read the rest from a dead line, and print a traceback.
        if unread is not None and hasattr(unread, "unbuffered_active"):
            unread.unbuffered_active = False


def _as_mysql_means(values: list, code: object) -> list:
    """MySQL's TIMESTAMP is in UTC here. Its TIME, a time of day or a length, is written as both."""
    if code == _MYSQL_TIMESTAMP:
        return [v.replace(tzinfo=UTC) if isinstance(v, datetime) else None for v in values]
    if isinstance(_first_value(values), timedelta):
        return [_as_clock(v) if isinstance(v, timedelta) else None for v in values]
    return values


def _as_clock(length: timedelta) -> str:
    minutes, seconds = divmod(abs(length).total_seconds(), 60)
    hours, minutes = divmod(int(minutes), 60)
    sign = "-" if length < timedelta() else ""
    return f"{sign}{hours:02}:{minutes:02}:" + f"{seconds:09.6f}".removesuffix(".000000")


def _column_as_text(values: list) -> pl.Series:
    """One column of a batch as text, by the rules that serve Parquet's typed cells."""
    first = _first_value(values)
    is_special = isinstance(first, bytes | memoryview | list | dict) or (
        isinstance(first, time) and first.tzinfo
    )
    if not is_special:
        try:
            typed = pa.array(values)
            if not isinstance(typed, pa.ExtensionArray):  # as a UUID becomes
                return as_text(typed, in_utc=False)
        except (pa.ArrowException, OverflowError, pl.exceptions.PolarsError):
            pass  # values of several types, as SQLite allows, or of one that Arrow lacks
    return pl.Series([None if v is None else _value_as_text(v) for v in values], dtype=pl.String)


def _first_value(values: list) -> Any:
    return next((value for value in values if value is not None), None)


def _value_as_text(value: Any) -> str:
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, list):  # such as the units that were sent
        return ", ".join(map(str, value))
    if isinstance(value, bytes | memoryview):
        if len(value) == 1 and value[0] < 2:  # MySQL's BIT
            return str(value[0])
        text = bytes(value).decode(errors="replace")
        return text if text.isprintable() and "\ufffd" not in text else value.hex()
    return str(value)
