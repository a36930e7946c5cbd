"""One week for 20 queues and for 200, on a Dask cluster of two workers on this machine.

Planning is made cheap, so that the coordinator's part shows the more.
"""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.growing_history import FIRST, HISTORY_WEEKS, SETTINGS, monday
from benchmarks.measure import WATCHBILL, Result, agree, apart, command

COUNTS = (20, 200)


def run(scratch: Path) -> Iterator[Result]:
    from distributed import LocalCluster

    week = monday(HISTORY_WEEKS)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        for count in (2, *COUNTS):  # the first only warms the workers
            apart(write_queues, folder := scratch / str(count), count)
            dask = ("--dask", cluster.scheduler_address, "--format", "csv")
            done = command(WATCHBILL, "backfill", week, week, *dask, cwd=folder)
            agree(done.answer.count(str(week)) == count, "the number of plans")
            warehouse, report = (
                (folder / name).stat().st_size / 1e6
                for name in ("data/warehouse.duckdb", "published/report.html")
            )
            if count in COUNTS:
                yield Result(
                    f"{count} queues on Dask",
                    f"{done}; the coordinator's CPU {done.cpu_seconds:.0f} s; "
                    f"warehouse {warehouse:.0f} MB; report {report:.0f} MB",
                )


def write_queues(folder: Path, count: int) -> None:
    import numpy as np
    import polars as pl

    from tasks.setup.demo import generated_calls

    random = np.random.default_rng(0)
    calls = pl.concat(
        generated_calls(monday(week), random).with_columns(Station=queue)
        for queue in range(count)
        for week in range(HISTORY_WEEKS)
    )
    (folder / "logs").mkdir(parents=True)
    calls.write_csv(folder / "logs" / f"{FIRST}.csv")
    split = SETTINGS.replace("[service]", 'split_by = "Station"\n[service]')
    (folder / "watchbill.toml").write_text(split)
