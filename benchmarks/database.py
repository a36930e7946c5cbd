"""5M calls from PostgreSQL, gates included, beside dlt loading the same table into DuckDB."""

import os
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.ingest import one_row, totals
from benchmarks.logs import SETTINGS, write_project
from benchmarks.measure import Result, agree, apart, at_most, side_by_side
from tests.servers import PASSWORD, Postgres

CALLS = 5_000_000
_TABLE = """CREATE TABLE calls (
    "Received" timestamp, "Dispatched" timestamp, "Available" timestamp, "Problem" text,
    "Priority" integer
)"""
_LOOK_BACK = """SELECT count(*) FROM calls
WHERE "Received" >= (SELECT max("Received") FROM calls) - INTERVAL '14 days'"""


def run(scratch: Path) -> Iterator[Result]:
    os.environ["WATCHBILL_DATABASE_PASSWORD"] = PASSWORD
    with Postgres.running() as server:
        address = server.address.replace("@", f":{PASSWORD}@")
        in_look_back = apart(_fill, scratch, address)
        where = f'database = "{server.address}"\ntable = "calls"'
        (scratch / "watchbill.toml").write_text(SETTINGS.replace('files = "calls.csv"', where))
        backends = ("pyarrow", "connectorx")
        peers = [partial(_dlt, scratch, address, backend) for backend in backends]
        ours, *theirs = side_by_side(partial(_watchbill, scratch), *peers, repeats=3, warm_up=False)
        agree(apart(totals, scratch)[:2] == apart(_dlt_totals, scratch), "the calls stored")
        for backend, peer in zip(backends, theirs, strict=True):
            yield at_most("5M calls from PostgreSQL", ours, f"dlt with {backend}", peer, 1)
        peak = ours.peak_gb
        yield Result("5M calls from PostgreSQL, memory", f"{peak:.2f} GB", "under 2 GB", peak < 2)
        [again] = side_by_side(partial(_watchbill, scratch, anew=False), repeats=3, warm_up=False)
        yield Result(
            "A run with nothing new",
            f"{again.answer:,} rows fetched, where the look-back has {in_look_back:,}: {again}",
            "the look-back, from the midnight before it",
            in_look_back <= again.answer <= in_look_back * 15 / 14,
        )


def _fill(folder: Path, address: str) -> int:
    """Makes the table, with an index on its times. Gives the rows of the look-back."""
    import psycopg

    write_project(folder, CALLS)
    with psycopg.connect(address, autocommit=True) as db, (folder / "calls.csv").open("rb") as file:
        db.execute(_TABLE)
        with db.cursor().copy("COPY calls FROM STDIN (FORMAT csv, HEADER)") as copy:
            while chunk := file.read(2**20):
                copy.write(chunk)
        db.execute('CREATE INDEX ON calls ("Received")')
        db.execute("VACUUM ANALYZE calls")
        return db.execute(_LOOK_BACK).fetchall()[0][0]


def _watchbill(folder: Path, anew: bool = True) -> Callable[[], int]:
    """The stages of the flow's ingest. The work gives the number of rows that it fetched."""
    import great_expectations  # noqa: F401  (neither side is charged for its imports)
    import pyarrow.parquet

    from tasks.ingest.load import changed_files, load_file
    from tasks.ingest.reconcile import reconcile_source
    from tasks.ingest.remote import fetch, scratch_of_run
    from tasks.ingest.survey import survey
    from tasks.project import load_project
    from warehouse.connection import kept_open
    from warehouse.migrate import migrate

    def work() -> int:
        project = load_project(folder)
        if anew:
            shutil.rmtree(project.data, ignore_errors=True)
            project.data.mkdir()
        with kept_open(project.warehouse), scratch_of_run(project) as scratch:
            migrate(project.warehouse)
            project = fetch(project, "city", scratch)
            [file] = changed_files(project, "city", survey(project, "city"))
            _, verdicts, is_new = load_file(project, "city", file, "benchmark")
            agree(all(v.status == "passed" and v.checked for v in verdicts), "the gates")
            agree(is_new == anew, "whether any row is new")
            reconcile_source(project, "city", "benchmark")
            return pyarrow.parquet.read_metadata(file.path).num_rows

    return work


def _dlt(folder: Path, address: str, backend: str) -> Callable[[], None]:
    os.environ |= {"RUNTIME__DLTHUB_TELEMETRY": "false", "DLT_DATA_DIR": str(folder / "dlt")}
    import dlt
    from dlt.sources.sql_database import sql_table

    def work() -> None:
        shutil.rmtree(folder / "dlt", ignore_errors=True)
        (folder / "peer.duckdb").unlink(missing_ok=True)
        url = address.replace("postgresql:", "postgresql+psycopg:")
        options = {"conn": address} if backend == "connectorx" else {}
        table = sql_table(url, "calls", backend=backend, backend_kwargs=options)
        destination = dlt.destinations.duckdb(str(folder / "peer.duckdb"))
        dlt.pipeline("calls", destination=destination, dataset_name="cad").run(table)

    return work


def _dlt_totals(folder: Path) -> tuple:
    return one_row(
        folder / "peer.duckdb", "SELECT count(*), sum(epoch_ms(received)) FROM cad.calls"
    )
