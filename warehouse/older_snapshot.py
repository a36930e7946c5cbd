"""Lets today's commands read a snapshot that an older version published."""

from duckdb import DuckDBPyConnection

from warehouse.tables import TABLES

_COLUMNS = "SELECT table_name, column_name FROM duckdb_columns() WHERE database_name = 'marts'"


def as_declared(db: DuckDBPyConnection) -> str:
    """The database to read: "marts" itself, or views of it in which all that is new is null."""
    have = set(db.execute(_COLUMNS).fetchall())
    if all((own.name, column.name) in have for own in TABLES.values() for column in own.columns):
        return "marts"
    published = {name for name, _ in have}
    for table in TABLES.values():
        columns = ", ".join(
            f'"{name}"' if (table.name, name) in have else f'NULL::{kind} AS "{name}"'
            for name, kind, _ in table.columns
        )
        rows = f"FROM marts.{table.name}" if table.name in published else "WHERE false"
        db.execute(f"CREATE VIEW {table.name} AS SELECT {columns} {rows}")
    for table in TABLES.values():
        if table.storage == "weekly":
            db.execute(f"CREATE VIEW {table.latest} AS {table.latest_query}")
    return "memory"
