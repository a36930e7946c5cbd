"""Brings a warehouse up to this version's format."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from warehouse.connection import Connection, connect, transaction
from warehouse.scripts import ROOT, script
from warehouse.tables import TABLES
from watchbill.errors import InputError

_MIGRATIONS = sorted((ROOT / "migrations").glob("*.sql"))


def migrate(path: Path) -> None:
    """Creates the warehouse at `path`, or brings it up to this format, in one transaction."""
    with transaction(path) as db:
        db.execute("CREATE TABLE IF NOT EXISTS format_version AS SELECT 0 AS version")
        version = _format_version(db, path)
        for migration in _MIGRATIONS[version:]:
            db.execute(migration.read_text(encoding="utf-8"))
        db.execute("UPDATE format_version SET version = ?", [len(_MIGRATIONS)])
        _add_declared_tables(db)
        db.execute(f"CREATE OR REPLACE VIEW current_version AS {script('views/current_version')}")
        db.execute(script("views/counted"))


def _add_declared_tables(db: Connection) -> None:
    """Adds the stored tables and columns that are declared, but that the warehouse lacks.

    So a new published table or column needs no migration: older rows read as null.
    """
    existing = set(db.execute("SELECT table_name, column_name FROM duckdb_columns()").fetchall())
    existing_tables = {table_name for table_name, _ in existing}
    for table in TABLES.values():
        columns = table.stored_columns
        if not columns:
            continue
        if table.stored in existing_tables:
            for name, kind in columns.items():
                if (table.stored, name) not in existing:
                    db.execute(f'ALTER TABLE {table.stored} ADD COLUMN "{name}" {kind}')
        else:
            definition = ", ".join(f'"{name}" {kind}' for name, kind in columns.items())
            db.execute(f"CREATE TABLE {table.stored} ({definition})")


def is_older(path: Path) -> bool:
    """Whether the warehouse has an older format, and so must be migrated before it is read."""
    with connect(path, read_only=True) as db:
        has_version = db.execute(
            "FROM duckdb_tables() WHERE table_name = 'format_version'"
        ).fetchall()
        return not has_version or _format_version(db, path) < len(_MIGRATIONS)


@contextmanager
def empty_warehouse() -> Iterator[Connection]:
    """Opens a warehouse in memory that has the private tables and no rows. It writes no file."""
    with connect(Path(":memory:")) as db:
        db.execute("SET temp_directory = ''")
        for migration in _MIGRATIONS:
            db.execute(migration.read_text(encoding="utf-8"))
        db.execute(script("views/counted"))
        yield db


def _format_version(db: Connection, path: Path) -> int:
    """How many migrations the warehouse has had. One from a newer Watchbill is refused."""
    [(version,)] = db.execute("SELECT version FROM format_version").fetchall()
    if version > len(_MIGRATIONS):
        raise InputError(
            f"{path} has format {version}, and this Watchbill reads up to {len(_MIGRATIONS)}. "
            "Upgrade Watchbill; the warehouse was left as it is."
        )
    return int(version)
