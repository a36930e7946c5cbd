"""Internal: DuckDB connections, the write lock, migrations, table declarations and publishing."""

SNAPSHOT = "marts.duckdb"
