r"""Fixtures for tests that use Watchbill as its users do.

def test_refresh(new_project):
    project = new_project("[service]\ndelayed_share = 0.2")
    project.write_log("calls.csv", project.generate(weeks=4))
    [plan] = project.run("refresh", "--format", "json").rows
    assert project.query("FROM plan_summary")[0]["paid_hours"] == plan["paid_hours"]
"""

import csv
import gc
import heapq
import io
import json
import multiprocessing
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import threading
from contextlib import closing, contextmanager, nullcontext, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cache
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

from tests.servers import PASSWORD, NotInstalled, Postgres

ROOT = Path(__file__).parent.parent
LONG_LIMIT_S = 900  # for a long trial; pyproject.toml has the limit for any other test
# These take minutes, and so go first. Last, they would leave the other workers idle.
LONGEST_FILES = {"test_manual.py", "test_random_sequences.py", "test_disguises.py"}
# Prefect's database as its server first sets it up, which takes longer than most tests.
PREFECT_DATABASE = ROOT / ".pytest_cache" / f"prefect-{version('prefect')}.db"
# Where it has room, the tests' projects go here, as a run waits for the disk hundreds of times.
IN_MEMORY = Path("/dev/shm")
FIRST_MONDAY = datetime(2024, 1, 1)
SOURCE = """timezone = "Europe/Dublin"
[calls.desk]
files = "logs/*.csv"
arrived = "Received"
ended = "Cleared"
"""
# Few shifts to choose from, so that a plan takes a fraction of a second.
QUICK_SHIFTS = """
[shifts]
slot = "1h"
starts = "4h"
breaks = [{ length = "1h", earliest = "3h", latest = "4h" }]
"""


def pytest_configure(config):
    """Numba and Prefect read these when imported, which collecting a test may do."""
    if IN_MEMORY.is_dir() and shutil.disk_usage(IN_MEMORY).free > 12e9:
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(IN_MEMORY))
    scratch = Path(tempfile.mkdtemp(prefix="watchbill-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(scratch, ignore_errors=True))
    # Kept between runs. A kernel's build is named for all its sources, so none goes stale.
    os.environ.setdefault("NUMBA_CACHE_DIR", str(ROOT / ".numba_cache"))
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ["PREFECT_HOME"] = str(scratch / "prefect")
    import flows  # noqa: F401  (switches telemetry off)

    gc.set_threshold(200_000)  # as a command does: imports make many objects and no garbage
    start_polars_with_one_thread()


def start_polars_with_one_thread():
    """On small frames, waking a second thread costs more than the work.

    A process that a test starts has all its threads, as it does for users.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("POLARS_MAX_THREADS", "1")
        import polars as pl

        pl.thread_pool_size()  # starts the threads


def pytest_collection_finish():
    gc.freeze()  # what is imported by now stays, so no collection need look at it


@pytest.hookimpl(tryfirst=True)  # before -m chooses by the marks
def pytest_collection_modifyitems(items):
    for item in items:
        if "shared_data" in item.fixturenames:  # the real logs are large
            item.add_marker(pytest.mark.long)
        if item.get_closest_marker("long"):
            item.add_marker(pytest.mark.timeout(LONG_LIMIT_S))
    items.sort(key=lambda item: item.path.name not in LONGEST_FILES)


@pytest.fixture(scope="session", autouse=True)
def one_thread_of_algebra():
    """The workers of pytest fill the cores already, and idle BLAS threads spin."""
    import scipy.linalg  # noqa: F401  (only a library that is loaded can be limited)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def one_watchdog():
    """The commands of this process share a real watchdog, so that each need not start its own."""
    from flows.runtime.guard import guarded

    with guarded():
        yield


@pytest.fixture(scope="session")
def gates_here():
    """With the library imported, `check` starts no process to import it again in each test."""
    from expectations.quick_import import import_library

    import_library()


@pytest.fixture(autouse=True)
def plain_stages(request):
    """In a test's own flows, stages are plain calls unless it is marked `prefect_tasks`."""
    from flows.runtime.stage import without_prefect

    is_about_tasks = request.node.get_closest_marker("prefect_tasks")
    with nullcontext() if is_about_tasks else without_prefect():
        yield


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        """What `--format json` printed."""
        return json.loads(self.out)

    def expecting(self, status):
        assert status in (None, self.status), f"exit {self.status}\n{self.out}\n{self.err}"
        return self


def run_here(*args, status=0):
    """Run a command in this process, and require its exit status unless that is None."""
    from flows.cli import main

    out, err, environment = io.StringIO(), io.StringIO(), dict(os.environ)
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(err):
        patch.setattr(sys, "argv", ["watchbill", *map(str, args)])
        try:
            with pytest.raises(SystemExit) as ended:
                main()
        finally:
            os.environ.clear()
            os.environ.update(environment)
    return Outcome(ended.value.code or 0, out.getvalue(), err.getvalue()).expecting(status)


def run_apart(*args, cwd, home, status=0):
    """Run the installed command, with a Prefect server of its own. This takes half a minute."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    done = subprocess.run(
        [shutil.which("watchbill", path=Path(sys.executable).parent), *map(str, args)],
        cwd=cwd,
        env=kept | {"HOME": str(home), "USERPROFILE": str(home)},
        capture_output=True,
        text=True,
    )
    return Outcome(done.returncode, done.stdout, done.stderr).expecting(status)


def generate(weeks=4, first=FIRST_MONDAY, per_hour=4.0, service_minutes=30.0, seed=0):
    """Poisson calls that peak at 14:00, with exponential service, in whole seconds.

    A row has Received and Cleared (datetimes), Id, Kind, Priority and Caller.
    """
    random = np.random.default_rng([seed, first.toordinal()])
    hours = np.arange(round(weeks * 168))
    counts = random.poisson(per_hour * (1 + 0.6 * np.cos(2 * np.pi * (hours - 13.5) / 24)))
    seconds = np.sort(3600 * hours.repeat(counts) + random.integers(0, 3600, counts.sum()))
    return [
        {
            "Id": f"{first:%y%m%d}-{seed}-{n}",
            "Received": (received := first + timedelta(seconds=int(second))),
            "Cleared": received + timedelta(0, 1 + int(random.exponential(60 * service_minutes))),
            "Kind": "Fall" if random.random() < 0.4 else "Unwell",
            "Priority": "1" if random.random() < 0.3 else "2",
            "Caller": f"Private Person {n}",
        }
        for n, second in enumerate(seconds)
    ]


def simulate(calls, staff, overflow=False):
    """A plain event simulation that shares no code with Watchbill's. Gives each (wait, lost).

    A call is (arrival, service, rank, patience), in seconds from a Monday. `staff` has a number
    for each slot of a week. A call starts when fewer are in service than are on duty.
    """
    slot = 7 * 86_400 // len(staff)
    changes = range(0, int(max(call[0] for call in calls)) + 86_400, slot)
    events = [(call[0], 2, n) for n, call in enumerate(calls)] + [(at, 1, 0) for at in changes]
    heapq.heapify(events)
    busy, waiting, results = 0, [], [None] * len(calls)
    while events:
        now, kind, n = heapq.heappop(events)
        units = staff[int(now // slot) % len(staff)]
        busy -= kind == 0
        if kind == 2 and overflow and busy >= units:
            results[n] = (0, True)
        elif kind == 2:
            heapq.heappush(waiting, (calls[n][2], now, n))
        while waiting and busy < units:
            _, arrival, n = heapq.heappop(waiting)
            _, service, _, patience = calls[n]
            results[n] = (min(now - arrival, patience), now - arrival > patience)
            if not results[n][1]:
                busy += 1
                heapq.heappush(events, (now + service, 0, n))
    return results


@cache
def reading_database():
    import duckdb

    return duckdb.connect()


@contextmanager
def reading(file):
    """A DuckDB file, read-only. Attaching it takes a third of the time of connecting to it."""
    db = reading_database()
    db.execute(f"ATTACH '{file}' AS {file.stem} (READ_ONLY); USE {file.stem}")
    try:
        yield db
    finally:
        db.execute(f"USE memory; DETACH {file.stem}")


@cache
def new_warehouse():
    """The bytes of a warehouse that has just been created."""
    from warehouse.migrate import migrate

    with tempfile.TemporaryDirectory() as folder:
        migrate(path := Path(folder, "warehouse.duckdb"))
        return path.read_bytes()


def skip_prefects_first_start(root):
    """Give the project at `root` the empty database of an earlier server, if one was kept."""
    if PREFECT_DATABASE.exists():
        home = root / "data" / "prefect"
        home.mkdir(parents=True, exist_ok=True)
        shutil.copy(PREFECT_DATABASE, home / "prefect.db")
        (home / "database_version").write_text(version("prefect"))


def keep_prefects_database(root):
    """Keep a copy for `skip_prefects_first_start`. The project's server has run no flow yet."""
    PREFECT_DATABASE.parent.mkdir(exist_ok=True)
    aside = PREFECT_DATABASE.with_suffix(f".{os.getpid()}")
    with (
        closing(sqlite3.connect(root / "data/prefect/prefect.db")) as db,
        closing(sqlite3.connect(aside)) as copy,
    ):
        db.backup(copy)
    aside.replace(PREFECT_DATABASE)


@dataclass(frozen=True)
class Folder:
    """A user's project."""

    root: Path
    reconciled: dict = field(default_factory=dict)  # by source, the last ingest's verdicts
    generate = staticmethod(generate)
    simulate = staticmethod(simulate)

    def configure(self, more="", source=SOURCE, shifts=QUICK_SHIFTS):
        """Write watchbill.toml. Bare keys at the start of `more` belong to the source."""
        self.write("watchbill.toml", f"{source}{more}\n{shifts}")
        return self

    def write(self, name, text):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def write_log(self, name, rows):
        """Write dicts to logs/NAME as CSV."""
        text = io.StringIO()
        writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return self.write(f"logs/{name}", text.getvalue())

    def run(self, *args, status=0):
        return run_here(*args, "--project", self.root, status=status)

    def load(self):
        from tasks.project import load_project

        return load_project(self.root)

    def load_with_warehouse(self):
        """As `load`, and gives the project an empty warehouse if it has none."""
        project = self.load()
        project.data.mkdir(exist_ok=True)
        if not project.warehouse.exists():
            project.warehouse.write_bytes(new_warehouse())
        return project

    def ingest(self, reread=False):
        """Load the logs as a flow does, but without Prefect. Gives each new file's result."""
        from tasks.ingest.load import changed_files, load_file
        from tasks.ingest.reconcile import reconcile_source
        from tasks.ingest.remote import fetch, is_remote, scratch_of_run
        from tasks.ingest.survey import survey
        from warehouse.connection import kept_open

        project = self.load_with_warehouse()
        loaded = {}
        with kept_open(project.warehouse), scratch_of_run(project) as scratch:
            for name in project.sources:
                if is_remote(project, name):
                    project = fetch(project, name, scratch, reread)
                for file in changed_files(project, name, survey(project, name)):
                    loaded[file.path.name] = load_file(project, name, file, "run")
                self.reconciled[name] = reconcile_source(project, name, "run")
        return loaded

    def counted(self):
        """After an ingest, the rows that count of the one source."""
        from tasks.ingest.counted import read_calls
        from warehouse.connection import connect, frame
        from warehouse.scripts import script

        project = self.load()
        [name] = project.sources
        with connect(project.warehouse) as db:
            if name in project.settings.calls:
                return read_calls(db, project, name, date.min, date.max)
            return frame(db, script("staging/failures"), {"source": name, "stop": date.max})

    def history(self, week=None):
        """The one queue's history before `week`, by default the week that a refresh would plan."""
        from tasks.history import default_week, load_histories

        self.ingest()
        project = self.load()
        [name] = project.settings.calls
        [history] = load_histories(project, name, week or default_week(project, name))
        return history

    def plan(self, week=None):
        """The tables of the one queue's plan, made without Prefect and not stored."""
        from flows.runtime.stage import timed
        from flows.steps.week import plan_week
        from tasks.schedule.pending import PendingWeek

        history = self.history(week)
        wanted = dict.fromkeys(["recommended", *["outlook"] * bool(history.source.outlook)], "")
        results = timed(plan_week, PendingWeek(history, wanted)).outcome
        if isinstance(results, Exception):
            raise results
        assert not results.failed, [check.message for check in results.checks]
        return {name: rows for part in results.parts for name, rows in part.tables.items()}

    def query(self, sql, *given, database="published/marts.duckdb"):
        """Rows as dicts."""
        with reading(self.root / database) as db:
            return db.sql(sql, params=given or None).to_arrow_table().to_pylist()

    def value(self, sql, *given):
        [row] = self.query(sql, *given)
        [value] = row.values()
        return value

    def figures(self, where="true", run_id=False):
        """Every published table of results by week, in order, to compare with another run's."""
        from warehouse.tables import TABLES

        columns = "*" if run_id else "* EXCLUDE (run_id)"
        with reading(self.root / "published/marts.duckdb") as db:
            return {
                name: db.sql(f"SELECT {columns} FROM {name} WHERE {where} ORDER BY ALL")
                .to_arrow_table()
                .to_pylist()
                for name, table in TABLES.items()
                if table.storage == "weekly"
            }

    def files(self):
        """The bytes of every file, to show that a command changed nothing."""
        return {path: path.read_bytes() for path in self.root.rglob("*") if path.is_file()}

    def files_less_one_failed_run(self):
        """As `files`, where a refused run has left its note for `status`."""
        [note] = self.root.glob("data/failed_runs/*")
        return {path: data for path, data in self.files().items() if path != note}

    def skip_prefects_first_start(self):
        """For a command with a server of its own, where setting that up is not the subject."""
        skip_prefects_first_start(self.root)

    def copy_to(self, root):
        """So that a test may change a project that others share."""
        return Folder(shutil.copytree(self.root, root, dirs_exist_ok=True))


@pytest.fixture(scope="session")
def shared_data():
    path = ROOT.parent / "shared" / "data"
    if not path.is_dir():
        pytest.skip("the real logs are not ours to publish, and ../shared/data is absent")
    return path


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """One real server for the flows of this process, started as a command starts its own."""
    from flows.runtime.engine import prefect_engine
    from tasks.project import load_project

    skip_prefects_first_start(root := tmp_path_factory.mktemp("prefect"))
    with prefect_engine(load_project(root, False)) as wait:
        from prefect.context import refresh_global_settings_context

        refresh_global_settings_context()  # Prefect may have been imported before the server
        wait()
        if not PREFECT_DATABASE.exists():
            keep_prefects_database(root)
        yield


@pytest.fixture(scope="session")
def new_folder(tmp_path_factory, gates_here, one_watchdog):
    """Makes projects, from the arguments of `Folder.configure`, for tests that run no flow."""
    return lambda *args, **given: Folder(tmp_path_factory.mktemp("project")).configure(
        *args, **given
    )


@pytest.fixture(scope="session")
def new_project(new_folder, prefect_server):
    """As `new_folder`, for tests that run flows."""
    return new_folder


@pytest.fixture(scope="session")
def refreshed(new_project):
    """Four weeks of calls from 1 January 2024, and a plan for the 29th. Copy it to change it."""
    project = new_project()
    project.write_log("january.csv", generate(weeks=4))
    project.run("refresh")
    return project


@pytest.fixture(scope="module")
def short_search(refreshed):
    """The real searches with less work, for a module whose subject is not how good a plan is.

    The search for shifts makes an eighth of its moves, and that for a rota has a quarter of its
    effort. Other processes search in full, and so did `refreshed`, which all modules share.
    """
    annealing, build = map(import_module, ["watchbill.shifts.anneal", "watchbill.rota.build"])
    search = annealing._search

    def shorter(*arguments):
        *problem, moves, seed = arguments
        return search(*problem, moves // 8, seed)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(annealing, "_search", shorter)
        patch.setattr(build, "_EFFORT_EACH", build._EFFORT_EACH / 4)
        yield


@pytest.fixture
def no_documents(monkeypatch):
    """This process writes no report or workbook, for a test whose subject is something else."""
    monkeypatch.setattr("tasks.publish.documents._write_page_and_workbook", lambda *_, **__: [])


@pytest.fixture(scope="session")
def command(gates_here, one_watchdog):
    """Runs a command that needs no project."""
    return run_here


@pytest.fixture(scope="session")
def installed_command():
    return run_apart


@pytest.fixture(scope="session")
def forked():
    """Starts Python code in a process that has the slow imports already, to be killed there.

    The code gets its keyword arguments as globals, and cannot import a test module.
    """
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["flows.refresh", "flows.cli", "expectations.kinds", "numba"])
    started = []

    def start(code, **given):
        process = context.Process(target=exec, args=[code, given])
        process.start()
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()


@pytest.fixture
def webhook(monkeypatch):
    received = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            received.extend([body] * (is_up := not self.path.endswith("/down")))
            self.send_response(204 if is_up else 503)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("WATCHBILL_WEBHOOK_URL", f"http://127.0.0.1:{server.server_port}/hook")
        yield received
        server.shutdown()


@pytest.fixture(scope="session")
def started():
    """For a fixture to yield from: a running server of a class of tests/servers.py."""

    def start(kind):
        try:
            with kind.running() as server:
                yield server
        except NotInstalled as missing:
            if os.environ.get("WATCHBILL_TESTS_NEED_SERVERS"):
                raise
            pytest.skip(str(missing))

    return start


@pytest.fixture(scope="session")
def postgres_server(started):
    yield from started(Postgres)


@pytest.fixture(scope="session")
def postgres(postgres_server):
    """The server's address, with its password."""
    return postgres_server.address.replace("@", f":{PASSWORD}@")
