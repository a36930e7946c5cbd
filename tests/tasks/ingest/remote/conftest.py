"""A table of calls in each real database, and a bucket."""

import socket
import threading
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

import pytest
import sqlalchemy as sa

from tests.servers import PASSWORD, MariaDb, Seaweed

_numbers = count()


@pytest.fixture(scope="session")
def mariadb_server(started):
    yield from started(MariaDb)


@pytest.fixture(scope="session")
def s3_server(started):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        yield from started(Seaweed)


@pytest.fixture
def bucket(s3_server, monkeypatch):
    """The store, and a folder in it that is this test's own."""
    for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.delenv(name, raising=False)
    for name, value in s3_server.environment.items():
        monkeypatch.setenv(name, value)
    return s3_server.store(), f"s3://logs/test{next(_numbers)}"


@dataclass
class Database:
    """A database as its owner sees it."""

    address: str
    engine: sa.Engine
    table: sa.Table | None = None

    def create(self, name=None, **types):
        columns = [sa.Column(column, kind, quote=True) for column, kind in types.items()]
        self.table = sa.Table(name or f"log_{next(_numbers)}", sa.MetaData(), *columns)
        self.table.create(self.engine)
        return self

    def create_calls(self):
        """The table for the rows of `generate`."""
        text = sa.String(40)
        times = {"Received": sa.DateTime, "Cleared": sa.DateTime}
        return self.create(Id=text, **times, Kind=text, Priority=text, Caller=text)

    def execute(self, statement, rows=None):
        with self.engine.begin() as connection:
            if isinstance(statement, str):
                statement = sa.text(statement)
            result = connection.execute(statement, rows)
            return result.all() if result.returns_rows else None

    def add(self, rows):
        self.execute(self.table.insert(), rows)

    def delete(self, condition=None):
        self.execute(self.table.delete().where(sa.true() if condition is None else condition))

    def source(self, keys='arrived = "Received"\nended = "Cleared"\n', section="calls.desk"):
        return (
            f'timezone = "Europe/Dublin"\n[{section}]\ndatabase = "{self.address}"\n'
            f"table = '{self.table.name}'\n{keys}"
        )


@pytest.fixture
def database_of(request, tmp_path, monkeypatch):
    monkeypatch.setenv("WATCHBILL_DATABASE_PASSWORD", PASSWORD)

    def connect(kind):
        if kind == "sqlite":
            address = f"sqlite:///{(tmp_path / 'the #1 log.db').as_posix()}"
            return Database(address, sa.create_engine(address))
        server = request.getfixturevalue(f"{kind}_server")
        return Database(server.address, server.engine())

    return connect


@pytest.fixture
def sqlite(database_of):
    return database_of("sqlite")


@pytest.fixture
def pg(database_of):
    return database_of("postgres")


class Line:
    """A network line to a real server, which counts the answer's bytes, and can fail."""

    def __init__(self, port):
        self._server_port, self._listener = port, socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.carried = 0
        self.fail_after, self.failures_left = None, 0  # bytes of one connection
        self.on_failure = lambda: None  # the line is cut after it
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client):
        with client, suppress(OSError):
            server = socket.create_connection(("127.0.0.1", self._server_port))
            threading.Thread(target=self._forward, args=[client, server], daemon=True).start()
            with server:
                sent = 0
                while data := server.recv(8192):
                    if self.failures_left and sent > self.fail_after:
                        self.failures_left -= 1
                        self.on_failure()
                        break
                    client.sendall(data)
                    sent += len(data)
                    self.carried += len(data)
                client.shutdown(socket.SHUT_RDWR)

    @staticmethod
    def _forward(client, server):
        with suppress(OSError):
            while data := client.recv(8192):
                server.sendall(data)
            server.shutdown(socket.SHUT_RDWR)

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()


@pytest.fixture
def line_to():
    """Puts a Line between Watchbill and a database, whose owner still reaches it directly."""
    lines = []

    def connect(database):
        url = sa.make_url(database.address)
        lines.append(line := Line(url.port))
        database.address = str(url.set(port=line.port))
        return line

    yield connect
    for line in lines:
        line.close()


@pytest.fixture
def no_pauses(monkeypatch):
    monkeypatch.setattr("tasks.ingest.remote.patience._PAUSES_S", (0, 0))
