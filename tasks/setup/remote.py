"""`init` on an address: a sample of a database's table, or the objects of a bucket."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import sqlalchemy as sa

from tasks.ingest.files import extract_name
from tasks.ingest.remote.buckets import copy_matching
from tasks.ingest.remote.database import Database
from tasks.ingest.remote.extract import extract_rows, write_sample
from tasks.ingest.remote.patience import with_retries, without_hanging
from tasks.ingest.remote.rows import tables_of
from tasks.project import LocalCopy, Project
from tasks.setup import vocabulary
from tasks.setup.draft import Choice, listed
from tasks.setup.origins import LogOrigin
from tasks.setup.sample import SAMPLE_ROWS, Log
from warehouse.connection import Row
from watchbill.errors import InputError
from watchbill.settings import parse_settings
from watchbill.settings.origin import PASSWORD_VARIABLE, OriginKeys, is_object
from watchbill.settings.problems import checked

_MOST_TABLES = 30


@dataclass(frozen=True)
class InBucket(LogOrigin):
    pattern: str
    objects: Mapping[Path, LocalCopy]

    def shown(self, path: Path) -> str:
        return self.objects[path].name

    def settings(self, logs: list[Log]) -> dict[str, Choice]:
        if len(logs) == len(self.paths):
            return {"files": Choice(self.pattern, "A new object that fits this is found too.")}
        why = "The others have other columns. To take in new objects too, write a pattern with *."
        return {"files": Choice([self.shown(log.path) for log in logs], why)}

    def copies(self, project: Project, name: str, logs: list[Log]) -> list[LocalCopy]:
        return [self.objects[log.path] for log in logs]


@dataclass(frozen=True)
class InDatabase(LogOrigin):
    database: Database
    table: str | None
    query: str | None
    is_whole: bool  # the sample has every row

    def shown(self, path: Path) -> str:
        return (self.table or "").rpartition(".")[2] or "query"

    def settings(self, logs: list[Log]) -> dict[str, Choice]:
        why = f"Its password comes from the environment variable {PASSWORD_VARIABLE}."
        if self.database.address.startswith("sqlite"):
            why = "It is only ever read."
        again = "Each run reads what is new, and the last 14 days again. look_back changes that."
        rows = {"table": Choice(self.table, again)}
        if self.query:
            rows = {"query": Choice(self.query, again)}
        return {"database": Choice(self.database.address_to_write, why), **rows}

    def copies(self, project: Project, name: str, logs: list[Log]) -> list[LocalCopy]:
        [sample] = self.paths
        if self.is_whole:
            return [LocalCopy(sample, extract_name(name))]
        return [extract_rows(project, name, sample.parent, database=self.database)]


def in_bucket(root: Path, address: str, scratch: Path) -> InBucket:
    """The objects that an address matches, copied to `scratch`. One that ends in / is a folder."""
    if address.count("/") == 2:
        address += "/"
    pattern = f"{address}*" if address.endswith("/") else address
    checked(OriginKeys, {"files": pattern}, "The address")
    copies = copy_matching(_blank(root), [pattern], scratch, "the address")
    objects = {copy.path: copy for copy in copies}
    return InBucket(root, list(objects), pattern, objects)


def in_database(
    database: Database, table: str | None, query: str | None, scratch: Path
) -> InDatabase:
    """The first rows of a table or a query, copied to `scratch`."""
    rows = {key: value for key, value in (("table", table), ("query", query)) if value}
    checked(OriginKeys, {"database": database.address_to_write, **rows}, "The address")
    path = scratch / "sample.parquet"
    count = with_retries(partial(write_sample, database, table, query, path, SAMPLE_ROWS))
    if not count:
        raise InputError(
            f"The {'query' if query else 'table'} has no rows to learn its columns from."
        )
    return InDatabase(database.project.root, [path], database, table, query, count < SAMPLE_ROWS)


def database_at(root: Path, address: str, name: str | None) -> Database:
    """The database at an address as typed. A SQLite file may be named from the current folder."""
    assert not is_object(address)
    database = Database(_blank(root), name or "", address)
    kind, _, file = address.partition(":///")
    if kind.startswith("sqlite") and file and not (root / file).exists() and Path(file).exists():
        return replace(database, address=f"{kind}:///{Path(file).resolve().as_posix()}")
    return database


def likely_tables(database: Database) -> tuple[list[Row], int]:
    """The tables and views that look most like a log, likeliest first, and how many there are."""

    def columns_by_table() -> Generator[tuple[str, list], None, None]:
        with database.reading() as connection:
            inspector = sa.inspect(connection)
            for label, (schema, name) in tables_of(connection).items():
                yield label, inspector.get_columns(name, schema)

    def ask() -> list:
        return list(without_hanging(columns_by_table(), database.project, database.label))

    tables = with_retries(ask)
    found = []
    for label, columns in tables:
        times = [column["name"] for column in columns if _is_a_time(column)]
        names = [label, *(column["name"] for column in columns)]
        of_calls = sum(vocabulary.says(name, *_OF_CALLS) for name in names)
        of_failures = sum(vocabulary.says(name, vocabulary.OF_FAILURES) for name in names)
        if times or of_failures:
            row = {"table": label, "columns": len(columns), "times": listed(times, 5)}
            found.append((min(len(times), 4) + max(of_calls, of_failures), row))
    found.sort(key=lambda scored: -scored[0])
    return [row for _, row in found[:_MOST_TABLES]], len(tables)


_OF_CALLS = (
    *(r"\b(call|incident|contact|ticket)s?\b", vocabulary.RECEIVED, vocabulary.DISPATCHED),
    *(vocabulary.ANSWERED, vocabulary.QUEUE, vocabulary.HANDLE),
)


def _is_a_time(column: Mapping) -> bool:
    is_typed = isinstance(column["type"], sa.DateTime | sa.Date | sa.Time)
    return is_typed or vocabulary.says(column["name"], vocabulary.TIMELIKE)


def _blank(root: Path) -> Project:
    """A project with no settings yet, which gives the folder and the default time limits."""
    return Project(root, "", parse_settings(""))
