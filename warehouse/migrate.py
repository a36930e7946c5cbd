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
    with transaction(path) as db:
        db.execute("CREATE TABLE IF NOT EXISTS format_version AS SELECT 0 AS version")
        version = _version(db, path)
        for migration in _MIGRATIONS[version:]:
            db.execute(migration.read_text(encoding="utf-8"))
        db.execute("UPDATE format_version SET version = ?", [len(_MIGRATIONS)])
        # A new published table or column needs no migration: older rows read as null.
        have = set(db.execute("SELECT table_name, column_name FROM duckdb_columns()").fetchall())
        for table in TABLES.values():
            if columns := table.stored_columns:
                declared = ", ".join(f'"{name}" {kind}' for name, kind in columns.items())
                db.execute(f"CREATE TABLE IF NOT EXISTS {table.stored} ({declared})")
                exists = any(stored == table.stored for stored, _ in have)
                for name, kind in columns.items():
                    if exists and (table.stored, name) not in have:
                        db.execute(f'ALTER TABLE {table.stored} ADD COLUMN "{name}" {kind}')
        db.execute(f"CREATE OR REPLACE VIEW current_version AS {script('views/current_version')}")
        db.execute(script("views/counted"))


def migrate_if_older(path: Path) -> None:
    """For a command that otherwise writes nothing."""
    with connect(path, read_only=True) as db:
        begun = db.execute("FROM duckdb_tables() WHERE table_name = 'format_version'").fetchall()
        is_older = not begun or _version(db, path) < len(_MIGRATIONS)
    if is_older:
        migrate(path)


@contextmanager
def empty_warehouse() -> Iterator[Connection]:
    """The private tables, in memory alone."""
    with connect(Path(":memory:")) as db:
        db.execute("SET temp_directory = ''")
        for migration in _MIGRATIONS:
            db.execute(migration.read_text(encoding="utf-8"))
        db.execute(script("views/counted"))
        yield db


def _version(db: Connection, path: Path) -> int:
    [(version,)] = db.execute("SELECT version FROM format_version").fetchall()
    if version > len(_MIGRATIONS):
        raise InputError(
            f"{path} has format {version}, and this Watchbill reads up to {len(_MIGRATIONS)}. "
            "Upgrade Watchbill; the warehouse was left as it is."
        )
    return int(version)
