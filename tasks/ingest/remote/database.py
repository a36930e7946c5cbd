"""Connects to a user's database, only to read, and words what goes wrong."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

import sqlalchemy as sa

from tasks.ingest.remote.patience import connect_limit_s, silence_allowed_s
from tasks.project import Project
from warehouse.refusals import known_refusal
from watchbill.errors import InputError, PassingError, SourceRefused, WatchbillError, printable
from watchbill.settings.origin import PASSWORD_VARIABLE

# By engine: the driver where the address names none, and the extra that installs it.
_DRIVERS = {
    "postgresql": ("psycopg", "postgres"),
    "mysql": ("pymysql", "mysql"),
    "mariadb": ("pymysql", "mysql"),
    "mssql": ("pymssql", "sqlserver"),
    "oracle": ("oracledb", "oracle"),
}
_OTHER_NAMES = {"postgres": "postgresql", "sqlserver": "mssql"}
_MYSQL = ("mysql", "mariadb")
# A fault in the middle of reading that may be gone at the next try.
_PASSING = re.compile(
    "deadlock|is locked|lock wait|timeout|timed out|cancel|conflict with recovery|interrupted"
    "|shutdown|terminating|was killed|lost connection|closed the connection|consuming input"
    "|connection is lost|connection is closed|no connection|receiving copy data|snapshot too old",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Database:
    """One source's database. `name` is the source's, and is empty until `init` has chosen one."""

    project: Project
    name: str
    address: str = field(repr=False)  # one that is typed for `init` may hold a password

    @property
    def label(self) -> str:
        return f"The database of {self.project.section(self.name)}" if self.name else "The database"

    @property
    def address_to_write(self) -> str:
        """The address without any password."""
        url = self._as_given()
        if url.password is None:
            return self.address
        return url._replace(password=None).render_as_string()

    @property
    def password_variable(self) -> str:
        """The source's own variable if that is set, or else the one that all sources share."""
        own = f"{PASSWORD_VARIABLE}_{re.sub('[^A-Z0-9]', '_', self.name.upper())}"
        return own if own in os.environ else PASSWORD_VARIABLE

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A connection whose transaction is never committed, and is read-only where it can be.

        A driver's error is raised as SourceRefused, or as PassingError if another try may succeed.
        """
        engine = self._engine()
        try:
            connection = engine.connect()
        except Exception as error:
            raise self._connection_error(error) from None
        try:
            for statement in self._first_statements(engine.dialect.name):
                connection.exec_driver_sql(statement)
            yield connection
        except (sa.exc.SQLAlchemyError, engine.dialect.loaded_dbapi.Error) as error:
            raise self._reading_error(error) from None
        finally:
            # Unlike `close`, this does not wait for the rest of a result, or for a dead server.
            with suppress(Exception):
                connection.invalidate()
                connection.close()

    def _as_given(self) -> sa.URL:
        try:
            return sa.make_url(self.address)
        except (sa.exc.ArgumentError, ValueError):
            raise InputError(
                f"{self.label} has an address that cannot be read. Write it like "
                '"postgresql://reader@dbhost:5432/cad".'
            ) from None

    def _password(self) -> str | None:
        """Without one, a driver looks in its own places, such as PGPASSWORD or ~/.pgpass."""
        url = self._as_given()
        drivers_own = os.environ.get("MYSQL_PWD") if url.get_backend_name() in _MYSQL else None
        return url.password or os.environ.get(self.password_variable) or drivers_own

    def _engine(self) -> sa.Engine:
        url = self._as_given()
        kind, _, driver = url.drivername.partition("+")
        kind = _OTHER_NAMES.get(kind, kind)
        usual_driver, extra = _DRIVERS.get(kind, ("", ""))
        if not driver:
            driver = "pyodbc" if kind == "mssql" and "driver" in url.query else usual_driver
        url = url.set(drivername=f"{kind}+{driver}" if driver else kind)
        url = self._sqlite_file(url) if kind == "sqlite" else url.set(password=self._password())
        options = {
            key: value for key, value in self._options(driver).items() if key not in url.query
        }
        try:
            return sa.create_engine(url, poolclass=sa.NullPool, connect_args=options)
        except sa.exc.NoSuchModuleError:
            raise InputError(
                f'"{url.drivername}" is not a kind of database that is installed. Begin the '
                f"address with {', '.join(_DRIVERS)} or sqlite, or install its dialect for "
                "SQLAlchemy."
            ) from None
        except ImportError as error:
            cure = f"Run pip install {error.name or driver}."
            if extra and driver == usual_driver:
                cure = f'In the checkout, run pip install ".[{extra}]".'
            raise SourceRefused(
                f"{self.label} needs a driver that is not installed. {cure}",
                file=self.label,
                problem="its driver is not installed",
            ) from None
        except (sa.exc.ArgumentError, ValueError, TypeError) as error:
            raise self._refusal("has an address that its driver refuses", error) from None

    def _sqlite_file(self, url: sa.URL) -> sa.URL:
        """The address of the file, opened read-only. A relative path is from the project folder."""
        path = (self.project.root / (url.database or "").removeprefix("file:")).resolve()
        if not path.is_file():
            raise SourceRefused(
                f"{self.label} does not exist: {path}. After sqlite:/// comes the path from the "
                "project folder, or a full one with its own first slash.",
                file=self.label,
                problem="it does not exist",
            )
        return url.set(database=path.as_uri()).update_query_dict({"mode": "ro", "uri": "true"})

    def _options(self, driver: str) -> dict[str, Any]:
        """A driver's own names for its time limits and its encoding."""
        connect_s, answer_s = connect_limit_s(self.project), self._server_limit_s
        # An SQL_ASCII database gives bytes, unless it is told the client's encoding.
        libpq = {
            "connect_timeout": connect_s,
            "client_encoding": "UTF8",
            "application_name": "watchbill",
        }
        mysql = {"connect_timeout": connect_s, "read_timeout": answer_s, "charset": "utf8mb4"}
        by_driver: dict[str, dict[str, Any]] = {
            "psycopg": libpq,
            "psycopg2": libpq,
            "pymysql": mysql,
            "mysqldb": mysql,
            "pymssql": {"login_timeout": connect_s, "timeout": answer_s},
            "pyodbc": {"timeout": connect_s, "readonly": True},
            "oracledb": {"tcp_connect_timeout": connect_s},
        }
        return by_driver.get(driver, {})

    @property
    def _server_limit_s(self) -> int:
        """A little over our own limit, so that a server drops a query that we have given up."""
        return int(silence_allowed_s(self.project)) + 5

    def _first_statements(self, kind: str) -> list[str]:
        if kind == "postgresql":
            limit = f"SET LOCAL statement_timeout = '{self._server_limit_s}s'"
            return ["SET TRANSACTION READ ONLY", limit]
        if kind in _MYSQL:
            # A TIMESTAMP is a moment, but MySQL shows it with no zone. So we set the zone.
            return ["SET time_zone = '+00:00'", "START TRANSACTION READ ONLY"]
        return ["SET TRANSACTION READ ONLY"] if kind == "oracle" else []

    def _connection_error(self, error: Exception) -> WatchbillError:
        refusal = known_refusal(str(getattr(error, "orig", error)))
        if refusal and refusal.is_lasting:
            return SourceRefused(
                f"{self.label} {refusal.says}. Check its address, and the password in the "
                f"environment variable {self.password_variable}.",
                file=self.label,
                problem=f"it {refusal.says}",
            )
        if not isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError | OSError):
            return self._refusal("cannot be opened with this address", error)
        return PassingError(f"{self.label} {refusal.says if refusal else 'does not answer'}.")

    def _reading_error(self, error: Exception) -> WatchbillError:
        first_line = str(getattr(error, "orig", error)).strip().partition("\n")[0]
        if getattr(error, "connection_invalidated", False) or _PASSING.search(first_line):
            return PassingError(f"{self.label} broke off while it was being read.")
        return self._refusal("could not give the rows", error)

    def _refusal(self, says: str, error: Exception) -> SourceRefused:
        """An error that quotes the driver for the user's own screen, and not for an alert."""
        theirs = str(getattr(error, "orig", error))
        if password := self._password():
            theirs = theirs.replace(password, "***").replace(quote(password, safe=""), "***")
        theirs = printable(theirs.strip().partition("\n")[0][:300]).rstrip(".")
        return SourceRefused(
            f"{self.label} {says}: {theirs}. Check database, table or query, and what its user "
            "may read.",
            file=self.label,
            problem=f"it {says}",
        )
