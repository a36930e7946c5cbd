"""Writes a database's rows to a local Parquet file of text: an extract."""

import logging
from collections.abc import Callable, Generator, Iterator, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet
import sqlalchemy as sa

from tasks.ingest.files import COLUMN_SETTINGS, LogFile, columns_of, extract_name, open_log
from tasks.ingest.joined import parts_of
from tasks.ingest.look_back import first_time_due
from tasks.ingest.reader import open_table
from tasks.ingest.remote.database import Database
from tasks.ingest.remote.patience import with_retries, without_hanging
from tasks.ingest.remote.recent import from_time, note_rows_with_no_time
from tasks.ingest.remote.rows import batches_of, column, header_of, log_of
from tasks.project import LocalCopy, Project
from tasks.store.fingerprint import digest
from watchbill.errors import InputError, printable
from watchbill.settings import CallSource, Fleet

# The first item is the header, and each later one a batch: the cells of some columns, by name.
_Answer = Generator[list[str] | dict[str, pl.Series], None, None]

log = logging.getLogger("watchbill")


def extract_due_rows(project: Project, name: str, scratch: Path, reread: bool) -> LocalCopy:
    """An extract of the look-back and all that is newer, or of all rows where that is due."""
    since = None if reread else first_time_due(project, name)
    return extract_rows(project, name, scratch, since)._replace(is_reread=reread)


def extract_rows(
    project: Project,
    name: str,
    scratch: Path,
    since: datetime | None = None,
    database: Database | None = None,
) -> LocalCopy:
    """An extract with a source's rows from `since` on, or with all of them.

    It has the whole header, so that errors read as for a file. Only mapped columns are asked for.
    """
    source, database = project.sources[name], database or _database_of(project, name)
    path = scratch / f"{digest(name)[:16]}.parquet"
    spelt = with_retries(partial(mapped_columns, project, name, scratch, database))

    def answer() -> _Answer:
        with database.reading() as connection:
            rows = log_of(connection, source.table, source.query)
            yield header_of(connection, rows)
            wanted = list(dict.fromkeys(spelt.values()))
            select = sa.select(*map(column, wanted)).select_from(rows)
            if since:
                select = select.where(_recent(connection, rows, name, source, spelt, since))
            for batch in batches_of(connection, select):
                yield dict(zip(wanted, batch, strict=True))

    count = with_retries(partial(_write, path, database, answer))
    which = f" for the time from {since:%Y-%m-%d %H:%M}" if since else ", which is all of them"
    log.info("%s: rows fetched from the database: %s%s", name, f"{count:,}", which)
    return LocalCopy(path, extract_name(name), since)


def mapped_columns(
    project: Project, name: str, scratch: Path, database: Database | None = None
) -> dict[str, str]:
    """The database's own spelling of each column that a source's settings name. No row is read.

    It raises as for a file if one is missing, and PassingError if the server does not answer.
    """
    source, path = project.sources[name], scratch / "header.parquet"
    write_sample(database or _database_of(project, name), source.table, source.query, path, most=0)
    file = LogFile(path, extract_name(name))
    with open_log(project, name, file), open_table(path, (), file.name) as table:
        spelt = {}
        for named in (named for key in COLUMN_SETTINGS for named in columns_of(source, key)):
            for part in [named] if table.find(named) is not None else parts_of(named):
                spelt[part] = table.header[table.find(part) or 0]
        return spelt


def sample_of(project: Project, name: str, scratch: Path, most: int) -> LogFile:
    """A source's first rows with all their columns, to test its settings against the others."""
    source, path = project.sources[name], scratch / "sample.parquet"
    database = _database_of(project, name)
    with_retries(partial(write_sample, database, source.table, source.query, path, most))
    return LogFile(path, extract_name(name))


def write_sample(
    database: Database, table: str | None, query: str | None, path: Path, most: int
) -> int:
    """Writes at most so many rows of a table or query to `path`, with every column."""

    def answer() -> _Answer:
        with database.reading() as connection:
            rows = log_of(connection, table, query)
            yield (header := header_of(connection, rows))
            select = sa.select(*map(column, header)).select_from(rows).limit(most)
            for batch in batches_of(connection, select) if most else ():
                yield dict(zip(header, batch, strict=True))

    return _write(path, database, answer)


def _database_of(project: Project, name: str) -> Database:
    return Database(project, name, project.sources[name].database or "")


def _write(path: Path, database: Database, answer: Callable[[], _Answer]) -> int:
    """Writes a database's answer to `path`, and counts its rows. Other columns stay empty."""
    items: Iterator = without_hanging(answer(), database.project, database.label)
    header = next(items)
    if repeated := [name for name in header if header.count(name) > 1]:
        raise InputError(f'The query has two columns called "{repeated[0]}". Rename one with AS.')
    schema = pa.schema([(name, pa.large_string()) for name in header])
    path.parent.mkdir(parents=True, exist_ok=True)
    count = 0
    with pyarrow.parquet.ParquetWriter(
        path, schema, use_dictionary=False, write_statistics=False
    ) as writer:
        for batch in items:
            size = len(next(iter(batch.values())))
            empty = pa.nulls(size, pa.large_string())
            columns = [batch[name].to_arrow() if name in batch else empty for name in header]
            writer.write_table(pa.table(columns, schema=schema))
            count += size
    return count


def _recent(
    connection: sa.Connection,
    rows: sa.FromClause,
    name: str,
    source: CallSource | Fleet,
    spelt: dict[str, str],
    since: datetime,
) -> sa.ColumnElement[bool]:
    """The condition for the rows from `since` on. It lets all through if there can be none."""
    dated = [spelt.get(named) or spelt[parts_of(named)[0]] for named in _dated_columns(source)]
    conditions = []
    for column_name in dated:
        condition = from_time(connection, rows, column_name, since, source.times_in_utc)
        if condition is None:
            log.warning(
                '%s: the values of "%s" do not sort by time, so the database gives all its rows '
                "on every run. To read only the recent ones, give a query that casts it to a date "
                "or a timestamp.",
                *(name, printable(column_name)),
            )
            return sa.true()
        conditions.append(condition)
    note_rows_with_no_time(connection, rows, dated[0], name)
    return sa.or_(*conditions)


def _dated_columns(source: CallSource | Fleet) -> Sequence[str]:
    """The columns whose dates make a row recent. An old failure is, when its repair is."""
    if isinstance(source, Fleet):
        return [*columns_of(source, "failed"), *columns_of(source, "repaired")]
    return [source.date or columns_of(source, "arrived")[0]]
