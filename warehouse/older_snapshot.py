"""Lets this version's commands read a snapshot that an older version published."""

from duckdb import DuckDBPyConnection

from warehouse.tables import TABLES

_COLUMNS = "SELECT table_name, column_name FROM duckdb_columns() WHERE database_name = 'marts'"


def as_declared(db: DuckDBPyConnection) -> str:
    """The name of a database that shows the attached snapshot with every declared column.

    That is "marts", the snapshot itself, if it lacks none. Otherwise it is "memory", where views
    are made that show a missing column as null and a missing table as empty.
    """
    existing = set(db.execute(_COLUMNS).fetchall())
    declared = {(table.name, column.name) for table in TABLES.values() for column in table.columns}
    if declared <= existing:
        return "marts"
    existing_tables = {table_name for table_name, _ in existing}
    for table in TABLES.values():
        columns = ", ".join(
            f'"{name}"' if (table.name, name) in existing else f'NULL::{kind} AS "{name}"'
            for name, kind, _ in table.columns
        )
        rows = f"FROM marts.{table.name}" if table.name in existing_tables else "WHERE false"
        db.execute(f"CREATE VIEW {table.name} AS SELECT {columns} {rows}")
    for table in TABLES.values():
        if table.storage == "weekly":
            db.execute(f"CREATE VIEW {table.latest} AS {table.latest_query}")
    return "memory"
