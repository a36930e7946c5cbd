"""Ingest, quality gates included, beside a bare DuckDB load of the same CSV."""

import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.logs import US_FORMAT, write_project
from benchmarks.measure import Measured, Result, agree, apart, at_most, side_by_side


def run(scratch: Path) -> Iterator[Result]:
    small, large = scratch / "5M", scratch / "50M"
    apart(write_project, small, 5_000_000)
    five, bare = side_by_side(partial(watchbill, small), partial(duckdb_alone, small))
    agree(apart(totals, small) == apart(bare_totals, small), "the calls stored")
    yield at_most("Ingest 5M calls", five, "DuckDB", bare, 4)
    yield _memory("Ingest 5M calls", five, 2)
    apart(write_project, large, 50_000_000)
    [fifty] = side_by_side(partial(watchbill, large), repeats=1, warm_up=False)
    stored, *_ = apart(totals, large)
    agree(stored == 50_000_000, "the number of calls stored")
    yield at_most("Ingest 50M calls", fifty, "5M", five, 12)
    yield _memory("Ingest 50M calls", fifty, 4)


def _memory(work: str, measured: Measured, limit_gb: float) -> Result:
    peak = measured.peak_gb
    return Result(f"{work}, memory", f"{peak:.2f} GB", f"under {limit_gb} GB", peak < limit_gb)


def watchbill(folder: Path) -> Callable[[], None]:
    """The stages of the flow's ingest, into a new warehouse."""
    import great_expectations  # noqa: F401  (neither side is charged for its imports)

    from tasks.ingest.load import changed_files, load_file
    from tasks.ingest.reconcile import reconcile_source
    from tasks.ingest.survey import survey
    from tasks.project import load_project
    from warehouse.migrate import migrate

    project = load_project(folder)

    def work() -> None:
        shutil.rmtree(project.data, ignore_errors=True)
        project.data.mkdir()
        migrate(project.warehouse)
        for file in changed_files(project, "city", survey(project, "city")):
            verdicts = load_file(project, "city", file, "benchmark").verdicts
            agree(all(v.status == "passed" and v.checked for v in verdicts), "the gates")
        reconcile_source(project, "city", "benchmark")

    return work


def duckdb_alone(folder: Path) -> Callable[[], None]:
    import duckdb

    def work() -> None:
        (folder / "bare.duckdb").unlink(missing_ok=True)
        with duckdb.connect(folder / "bare.duckdb") as db:
            db.execute("SET enable_progress_bar = false")
            db.execute(
                "CREATE TABLE calls AS FROM read_csv(?, timestampformat = ?)",
                [str(folder / "calls.csv"), US_FORMAT],
            )

    return work


def totals(folder: Path) -> tuple:
    """The count of stored calls, and sums of their times, to compare with `bare_totals`."""
    busy = "service_s::BIGINT % 3600"
    query = f"SELECT count(*), sum(epoch_ms(arrived)), sum({busy}) FROM logged_call"
    return one_row(folder / "data" / "warehouse.duckdb", query)


def bare_totals(folder: Path) -> tuple:
    # The bare load knows no time zone, so a call over a change of the clocks is an hour out.
    busy = "(date_diff('second', Dispatched, Available) + 3600) % 3600"
    query = f"SELECT count(*), sum(epoch_ms(Received)), sum({busy}) FROM calls"
    return one_row(folder / "bare.duckdb", query)


def one_row(database: Path, query: str) -> tuple:
    import duckdb

    with duckdb.connect(database, read_only=True) as db:
        return db.execute(query).fetchall()[0]
