"""Internal: DuckDB connections, the write lock, migrations, versions and table declarations."""
