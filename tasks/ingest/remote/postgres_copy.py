"""A quicker way to take rows from PostgreSQL: as CSV, with no Python object for each cell."""

import io
from collections.abc import Iterator
from typing import Any

import polars as pl
import sqlalchemy as sa

from tasks.ingest.reader.parquet import plain_numbers

_BATCH_BYTES = 4 * 2**20
# Types whose text in PostgreSQL is what the usual way would give.
_AS_THEY_ARE = {"text", "varchar", "bpchar", "uuid", "int2", "int4", "int8"}
_TIMES = {"date", "time", "timestamp", "timestamptz"}
_FRACTIONS = {"numeric", "float4", "float8"}


def copied_batches(
    connection: sa.Connection, select: sa.Select
) -> Iterator[list[pl.Series]] | None:
    """The result in batches of text columns. None for another driver, or an unusual type."""
    if connection.dialect.driver != "psycopg":
        return None
    driver: Any = connection.connection.driver_connection
    name_of = {kind.oid: kind.name for kind in driver.adapters.types}
    with connection.execute(select.limit(0)) as result:
        kinds = [name_of.get(described[1], "") for described in result.cursor.description]
    if not set(kinds) <= {*_AS_THEY_ARE, *_TIMES, *_FRACTIONS, "bool", "interval"}:
        return None
    connection.exec_driver_sql("SET LOCAL DateStyle = ISO")
    # One statement now gives all the rows, however long that takes.
    connection.exec_driver_sql("SET LOCAL statement_timeout = 0")
    columns = map(_in_our_form, select.selected_columns, kinds)
    query = select.with_only_columns(*columns).compile(connection)
    return (_parsed(text, kinds) for text in _copy(driver, str(query), query.params))


def _in_our_form(column: sa.ColumnElement, kind: str) -> sa.ColumnElement:
    if kind == "interval":
        return sa.cast(sa.extract("epoch", column), sa.Text).concat("s")
    return sa.cast(column, sa.Text) if kind == "bool" else column


def _copy(driver: Any, query: str, parameters: dict) -> Iterator[bytes]:
    """The query's rows as CSV, in pieces that end with a row."""
    from psycopg import ClientCursor

    query = ClientCursor(driver).mogrify(query, parameters)  # COPY itself takes no parameters
    with driver.cursor().copy(f"COPY ({query}) TO STDOUT (FORMAT csv)") as copy:
        # Asking libpq itself for the rows that it holds takes a tenth of the time of `copy.read`,
        # which is left to do the waiting and to meet the end.
        held_row, text = driver.pgconn.get_copy_data, bytearray()
        while row := copy.read():
            text += row
            size, row = held_row(1)
            while size > 0:
                text += row
                size, row = held_row(1)
            if size < 0:
                _require_success(driver)
                break
            if len(text) > _BATCH_BYTES:
                yield bytes(text)
                text.clear()
        if text:
            yield bytes(text)


def _require_success(driver: Any) -> None:
    """Raises the driver's error if the copy that has just ended did so by a fault."""
    from psycopg import errors, pq

    while result := driver.pgconn.get_result():
        if result.status != pq.ExecStatus.COMMAND_OK:
            raise errors.error_from_result(result)


def _parsed(text: bytes, kinds: list[str]) -> list[pl.Series]:
    schema = dict.fromkeys(map(str, range(len(kinds))), pl.String)
    columns = pl.read_csv(io.BytesIO(text), has_header=False, schema=schema).get_columns()
    return [
        plain_numbers(cells) if kind in _FRACTIONS else cells
        for cells, kind in zip(columns, kinds, strict=True)
    ]
