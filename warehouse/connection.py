"""Opens the warehouse and the published snapshot."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
from filelock import FileLock, Timeout

from warehouse.older_snapshot import as_declared
from warehouse.tables.declaration import quoted
from watchbill.errors import InputError, MachineError, PassingError, WatchbillError

if TYPE_CHECKING:
    import polars as pl

Connection = duckdb.DuckDBPyConnection
Row = dict[str, Any]

_OFFLINE: dict = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
# As DuckDB words it on Linux and macOS, and on Windows.
_LOCKED = ("could not set lock", "file is already open in", "being used by another process")
_LONG_USE_S = 2  # beside which opening the file again costs nothing
_kept: dict[Path, Connection | None] = {}  # None where it is let go for now
_reading: ContextVar[tuple[Path, Connection, str] | None] = ContextVar("reading", default=None)


def is_locked(error: Exception) -> bool:
    return any(words in str(error).lower() for words in _LOCKED)


@contextmanager
def connect(path: Path, read_only: bool = False) -> Iterator[Connection]:
    if path not in _kept:
        with _opened(path, read_only) as connection:
            yield connection
        return
    _kept[path] = _kept[path] or _opened(path, read_only=False)
    began, is_sound = time.monotonic(), False
    try:
        with _opened(path, read_only=False) as connection:
            yield connection
        is_sound = True
    finally:
        # Closing frees the memory of a large load, and clears an error such as a full disk.
        if not is_sound or time.monotonic() - began > _LONG_USE_S:
            let_go(path)


@contextmanager
def kept_open(path: Path) -> Iterator[None]:
    """In the block, connections share one opening: that and closing take longer than most uses."""
    _kept[path] = None
    try:
        yield
    finally:
        let_go(path)
        del _kept[path]


def let_go(path: Path) -> None:
    """Before a long wait, so that a command such as `whatif` can open the file meanwhile."""
    if kept := _kept.get(path):
        _kept[path] = None
        kept.close()


def _opened(path: Path, read_only: bool) -> Connection:
    try:
        connection = duckdb.connect(path, read_only=read_only, config=_OFFLINE)
    except duckdb.IOException as error:
        if not is_locked(error):
            raise WatchbillError(f"{path} cannot be opened: {error}") from None
        raise PassingError(
            f"{path} is open in another program. Wait for a running refresh to end, and point BI "
            "tools at published/marts.duckdb, read-only."
        ) from None
    return connection.execute("SET enable_progress_bar = false")


def frame(db: Connection, query: str, given: list | dict | None = None) -> "pl.DataFrame":
    import polars as pl  # `sql` and `status` start faster without it

    return pl.DataFrame(db.sql(query, params=given).to_arrow_table())


@contextmanager
def transaction(path: Path) -> Iterator[Connection]:
    """Everything in the block is stored, or nothing: closing without a commit rolls back."""
    with connect(path) as connection:
        connection.begin()
        yield connection
        connection.commit()


@contextmanager
def read_snapshot(path: Path) -> Iterator[Connection]:
    """The published marts, where a query can neither write nor reach any other file.

    A block inside another shares its opening, which is quicker, and so sees the same run.
    """
    if (outer := _reading.get()) and outer[0] == path.resolve():
        with outer[1].cursor() as connection:
            yield connection.execute(f"USE {outer[2]}; SET enable_progress_bar = false")
        return
    if not path.exists():
        raise InputError(f"Nothing is published yet: {path} is missing. Run `watchbill refresh`.")
    # Attached, since connecting would join any connection of this process to the file's old self.
    with duckdb.connect(config=_OFFLINE) as connection:
        try:
            connection.execute(f"ATTACH {quoted(str(path))} AS marts (READ_ONLY)")
        except duckdb.IOException as error:
            raise WatchbillError(
                f"{path} cannot be read: it is damaged, or open for writing in another program. "
                "`watchbill refresh` publishes it anew."
            ) from error
        connection.execute(f"USE {(database := as_declared(connection))}")
        connection.execute("SET enable_progress_bar = false; SET temp_directory = ''")
        connection.execute("SET enable_external_access = false")
        token = _reading.set((path.resolve(), connection, database))
        try:
            yield connection
        finally:
            _reading.reset(token)


@contextmanager
def write_lock(warehouse: Path) -> Iterator[None]:
    """One writer a project. The system frees the lock when its process ends, however it ends."""
    warehouse.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(warehouse.with_suffix(".lock"), timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise MachineError(
            "Another Watchbill run is writing to this project. Try again when it has ended."
        ) from None
    try:
        yield
    finally:
        lock.release()
