"""Real servers on free ports of this machine, for tests and benchmarks. Each can be killed."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

PASSWORD = "not-for-logs"
S3_KEY = "watchbill-tests"
_USER = "nobody" if os.name == "posix" and os.geteuid() == 0 else None  # databases refuse root
# Debian's folders for servers, and where `make .venv/seaweedfs` puts SeaweedFS.
_FOLDERS = [
    *sorted(Path("/usr/lib/postgresql").glob("*/bin")),
    Path("/usr/sbin"),
    Path(sys.prefix, "seaweedfs", "bin"),
]


class NotInstalled(Exception):
    pass


def program(name):
    path = os.pathsep.join([os.environ["PATH"], *map(str, _FOLDERS)])
    if not (found := shutil.which(name, path=path)):
        raise NotInstalled(f"{name} is not installed; .ci/run shows where it comes from")
    return Path(found).resolve()


def free_ports(count):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


class Server:
    user = _USER

    def __init__(self, home):
        self.home, self.process = Path(home), None
        [self.port] = free_ports(1)

    @classmethod
    @contextmanager
    def running(cls):
        with tempfile.TemporaryDirectory() as home:
            if cls.user:
                shutil.chown(home, cls.user)
            server = cls(home)
            server.set_up()
            try:
                server.start()
                yield server
            finally:
                server.kill()

    def run(self, *command):
        subprocess.run(command, cwd=self.home, user=self.user, check=True, capture_output=True)

    def start(self):
        with (self.home / "log").open("ab") as log:
            self.process = subprocess.Popen(
                self.command(), cwd=self.home, user=self.user, stdout=log, stderr=log
            )
        deadline = time.monotonic() + 120
        while True:
            try:
                return self.probe()
            except Exception:
                if self.process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError((self.home / "log").read_text()[-3000:]) from None
            time.sleep(0.1)

    def processes(self):
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def kill(self):
        """As a power cut would."""
        if self.process and self.process.poll() is None:
            for process in self.processes():
                with suppress(psutil.Error):
                    process.kill()
            self.process.wait()


class SqlServer(Server):
    def engine(self):
        """For the owner of the data. Watchbill gets `address`, which has no password."""
        import sqlalchemy as sa

        url = sa.make_url(self.address).set(drivername=self.driver, password=PASSWORD)
        return sa.create_engine(url, poolclass=sa.NullPool)

    def probe(self):
        self.engine().connect().close()


class Postgres(SqlServer):
    driver = "postgresql+psycopg"

    @property
    def address(self):
        return f"postgresql://bi@127.0.0.1:{self.port}/postgres"

    def set_up(self):
        (self.home / "password").write_text(PASSWORD)
        options = ("-U", "bi", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "-N")
        self.run(program("initdb"), "-D", "db", *options)

    def command(self):
        (self.home / "db" / "postmaster.pid").unlink(missing_ok=True)
        where = ("-h", "127.0.0.1", "-p", str(self.port), "-k", "")
        return [program("initdb").with_name("postgres"), "-D", "db", *where, "-F"]


class MariaDb(SqlServer):
    driver = "mysql+pymysql"

    @property
    def address(self):
        return f"mysql://bi@127.0.0.1:{self.port}/cad"

    def set_up(self):
        (self.home / "first.sql").write_text(
            "CREATE DATABASE IF NOT EXISTS cad CHARACTER SET utf8mb4;\n"
            f"CREATE USER IF NOT EXISTS bi@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';\n"
            "GRANT ALL ON *.* TO bi@'127.0.0.1';\n"
        )
        self.run(program("mariadb-install-db"), *self._options(), "--skip-test-db")

    def _options(self):
        small = ("--innodb-log-file-size=16M", "--innodb-buffer-pool-size=32M")
        return ["--no-defaults", f"--datadir={self.home}/db", *small, "--skip-name-resolve"]

    def command(self):
        return [
            *(program("mariadbd"), *self._options(), "--bind-address=127.0.0.1"),
            *(f"--port={self.port}", f"--socket={self.home}/socket"),
            f"--init-file={self.home}/first.sql",
            "--default-time-zone=+03:00",  # not ours, and not the log's
        ]


class Seaweed(Server):
    """An S3 store with the bucket "logs"."""

    user = None

    @property
    def environment(self):
        """Its keys and endpoint. The libraries' search for others is off."""
        return {
            "AWS_ACCESS_KEY_ID": S3_KEY,
            "AWS_SECRET_ACCESS_KEY": PASSWORD,
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.port}",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "NO_PROXY": "127.0.0.1",
        }

    def set_up(self):
        program("weed")
        self.other_ports = free_ports(7)
        keys = [{"accessKey": S3_KEY, "secretKey": PASSWORD}]
        owner = {
            "name": "owner",
            "credentials": keys,
            "actions": ["Admin", "Read", "Write", "List"],
        }
        (self.home / "s3.json").write_text(json.dumps({"identities": [owner]}))

    def command(self):
        names = [
            f"{part}.port{end}" for part in ("master", "volume", "filer") for end in ("", ".grpc")
        ]
        ports = zip([*names, "s3.port.grpc"], self.other_ports, strict=True)
        return [
            *(program("weed"), "server", "-dir=.", "-ip=127.0.0.1", "-master.telemetry=false"),
            *("-master.volumeSizeLimitMB=64", "-volume.max=40", "-volume.minFreeSpace=0"),
            "-master.peers=none",  # or the first write waits for an election
            *("-s3", "-s3.config=s3.json", f"-s3.port={self.port}", "-s3.port.iceberg=0"),
            *(f"-{name}={port}" for name, port in ports),
        ]

    def store(self):
        import s3fs

        return s3fs.S3FileSystem(
            key=S3_KEY,
            secret=PASSWORD,
            endpoint_url=self.environment["AWS_ENDPOINT_URL"],
            client_kwargs={"region_name": "us-east-1"},
            skip_instance_cache=True,
            use_listings_cache=False,
        )

    def probe(self):
        socket.create_connection(("127.0.0.1", self.port)).close()
        store = self.store()
        store.makedirs("logs", exist_ok=True)
        store.pipe("logs/probe", b"x" * 4096)
        store.rm("logs/probe")
