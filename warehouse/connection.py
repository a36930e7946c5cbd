"""Opens the warehouse and the published snapshot."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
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
_LONGEST_WAIT_S, _LOOK_EVERY_S = 600, 0.05  # of a run and a question, for one another
_kept: dict[Path, Connection | None] = {}  # by a run; None where it is let go for now
_asked: dict[Path, Connection] = {}  # read-only, by a question
_reading: ContextVar[tuple[Path, Connection, str] | None] = ContextVar("reading", default=None)

log = logging.getLogger("watchbill")


def is_locked(error: Exception) -> bool:
    """Whether DuckDB failed because another process has the file open."""
    return any(words in str(error).lower() for words in _LOCKED)


@contextmanager
def connect(path: Path, read_only: bool = False) -> Iterator[Connection]:
    """A connection to a DuckDB file, for the block.

    Inside `kept_open` or `open_for_question`, it shares their opening of the file, and `read_only`
    is ignored.
    """
    if path in _asked:
        with _asked[path].cursor() as connection:
            yield connection.execute("SET enable_progress_bar = false")
        return
    if path not in _kept:
        with _opened(path, read_only) as connection:
            yield connection
        return
    # While this spare connection is open, DuckDB gives any other the same opening of the file.
    _kept[path] = _kept[path] or _opened(path, read_only=False)
    began, is_sound = time.monotonic(), False
    try:
        with _opened(path, read_only=False) as connection:
            yield connection
        is_sound = True
    finally:
        # Closing clears an error such as a full disk, frees the memory of a large load, and lets
        # in another process that is waiting to read.
        was_long = time.monotonic() - began > _LONG_USE_S
        if not is_sound or was_long or _is_held(_question_lock(path)):
            let_go(path)


@contextmanager
def in_memory() -> Iterator[Connection]:
    """A connection for queries on registered frames, which are gone after the block.

    Opening a database takes longer than most such queries, so all blocks share one. Create no table
    in it, and change no setting.
    """
    with _shared_memory().cursor() as connection:
        yield connection.execute("SET enable_progress_bar = false")


@cache
def _shared_memory() -> Connection:
    return duckdb.connect(config=_OFFLINE)


@contextmanager
def kept_open(path: Path) -> Iterator[None]:
    """In the block, keep the file open between connections, as opening and closing it is slow."""
    _kept[path] = None
    try:
        yield
    finally:
        let_go(path)
        del _kept[path]


def is_kept_open(path: Path) -> bool:
    """Whether this is inside `kept_open`, as a run's work is."""
    return path in _kept


def let_go(path: Path) -> None:
    """Closes the file that `kept_open` holds, until its next use. Call it before long work."""
    if kept := _kept.get(path):
        _kept[path] = None
        kept.close()


@contextmanager
def open_for_question(path: Path) -> Iterator[None]:
    """In the block, every connection to the warehouse only reads, and a run may be under way.

    A question is a command that stores nothing, such as whatif. DuckDB lets no process read a file
    that another is writing, so the two take turns: a run that sees the question's lock closes the
    file after its next use, and waits until the block ends. Keep the block to reading, and
    calculate afterwards.
    """
    with FileLock(_question_lock(path)), _opened_between_writes(path) as connection:
        _asked[path] = connection
        try:
            yield
        finally:
            del _asked[path]


def _opened_between_writes(path: Path) -> Connection:
    """Opens the warehouse read-only, and waits for that while a run has it open."""
    began, has_said_so = time.monotonic(), False
    while True:
        try:
            return _opened_at_once(path, read_only=True)
        except PassingError:
            waited = time.monotonic() - began
            # With no run under way, another program has the file, and waiting will not help. The
            # last try raises if the file is still locked.
            if waited > _LONGEST_WAIT_S or not is_run_under_way(path):
                return _opened_at_once(path, read_only=True)
        if waited > _LONG_USE_S and not has_said_so:
            log.info("Waiting for the run under way to store its work")
            has_said_so = True
        time.sleep(_LOOK_EVERY_S)


def _opened(path: Path, read_only: bool) -> Connection:
    """Opens the file, and waits for that while another process reads it in `open_for_question`."""
    question = _question_lock(path)
    if not _kept.get(path) and _is_held(question):
        # Give the waiting reader time to get in, or a busy run would always open the file first.
        time.sleep(4 * _LOOK_EVERY_S)
    deadline = time.monotonic() + _LONGEST_WAIT_S
    while True:
        try:
            return _opened_at_once(path, read_only)
        except PassingError:
            if time.monotonic() > deadline or not _is_held(question):
                return _opened_at_once(path, read_only)  # the question may just have ended
        time.sleep(_LOOK_EVERY_S)


def _opened_at_once(path: Path, read_only: bool) -> Connection:
    """Opens the file without waiting. Raises PassingError if another process has it locked."""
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


def is_run_under_way(warehouse: Path) -> bool:
    return _is_held(_run_lock(warehouse))


def _run_lock(warehouse: Path) -> Path:
    return warehouse.with_suffix(".lock")


def _brief_lock(warehouse: Path) -> Path:
    return warehouse.with_suffix(".brief.lock")


def _question_lock(warehouse: Path) -> Path:
    return warehouse.parent / "cache" / "question.lock"


def _is_held(lock: Path) -> bool:
    """Whether anyone holds this lock file. It finds out by taking the lock for an instant."""
    if not lock.exists():
        return False
    try:
        with FileLock(lock, timeout=0):
            return False
    except Timeout:
        return True


def frame(db: Connection, query: str, given: list | dict | None = None) -> "pl.DataFrame":
    """The result of an SQL query as a Polars frame. `given` holds the query's parameters."""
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
    # `outer` is the enclosing block's path, connection and name of the database.
    if (outer := _reading.get()) and outer[0] == path.resolve():
        with outer[1].cursor() as connection:
            yield connection.execute(f"USE {outer[2]}; SET enable_progress_bar = false")
        return
    if not path.exists():
        raise InputError(f"Nothing is published yet: {path} is missing. Run `watchbill refresh`.")
    # Attach the file to a new database in memory. Connecting to its path would reuse any opening
    # that this process still has, which may be of a file that has since been replaced.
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
    """Hold the project's one write lock for the block, or raise if another run has it.

    The system frees the lock when its process ends, however it ends.
    """
    warehouse.parent.mkdir(parents=True, exist_ok=True)
    # Not at once, as a question takes the lock for an instant to see whether a run has it.
    lock = FileLock(_run_lock(warehouse), timeout=4 * _LOOK_EVERY_S)
    try:
        # Whoever writes only briefly holds this one too, and is waited for.
        with FileLock(_brief_lock(warehouse), timeout=_LONGEST_WAIT_S):
            lock.acquire()
    except Timeout:
        raise MachineError(
            "Another Watchbill run is writing to this project. Try again when it has ended."
        ) from None
    try:
        with suppress(OSError):  # so that a command that only reads need not create this file
            _question_lock(warehouse).parent.mkdir(exist_ok=True)
            _question_lock(warehouse).touch()
        yield
    finally:
        lock.release()


@contextmanager
def brief_write_lock(warehouse: Path) -> Iterator[None]:
    """Hold the write lock for a few seconds' work, once any run has ended.

    A run that starts during the block waits for it, where `write_lock` would have it refused.
    """
    has_said_so = False
    while True:
        with FileLock(_brief_lock(warehouse)):
            if not is_run_under_way(warehouse):  # and none can start now
                with FileLock(_run_lock(warehouse)):
                    yield
                return
        if not has_said_so:
            log.info("Waiting for the run under way to end")
            has_said_so = True
        time.sleep(_LONG_USE_S)
