"""One week for 200 queues on a Dask cluster of two workers, beside the first release.

Planning is made cheap, so that the coordinator's part shows the more.
"""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from benchmarks.growing_history import FIRST, HISTORY_WEEKS, SETTINGS, monday
from benchmarks.measure import Measured, Result, agree, apart, at_most
from benchmarks.release import RELEASE, TODAY, python, unpacked, watchbill

COUNTS = (2, 200)  # the first only warms the workers
CLUSTER = """from distributed import LocalCluster
local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
    print(cluster.scheduler_address, flush=True)
    open(0).read()
"""


def run(scratch: Path) -> Iterator[Result]:
    for count in COUNTS:
        apart(write_queues, scratch / "now" / str(count), count)
    shutil.copytree(scratch / "now", scratch / "then")
    now = on_dask(scratch / "now", TODAY)
    figures = f"{now.peak_gb:.2f} GB, and {now.cpu_seconds:.0f} s of CPU in {now.seconds:.0f} s"
    yield Result("The coordinator of 200 queues", figures, "under 1.5 GB", now.peak_gb < 1.5)
    then = on_dask(scratch / "then", unpacked(scratch))
    yield at_most("200 queues on Dask", now, RELEASE, then, 0.5)


def on_dask(projects: Path, code: Path) -> Measured:
    """Start a cluster that runs `code`, plan each project on it, and give the last one's time."""
    week, pipe = monday(HISTORY_WEEKS), subprocess.PIPE
    with subprocess.Popen(python(code, CLUSTER), stdin=pipe, stdout=pipe, text=True) as cluster:
        dask = ("--dask", cluster.stdout.readline().strip(), "--format", "csv")
        for count in COUNTS:
            done = watchbill(code, "backfill", week, week, *dask, cwd=projects / str(count))
            agree(done.answer.count(str(week)) == count, "the number of plans")
    return done


def write_queues(folder: Path, count: int) -> None:
    """Write a project whose one log splits into so many queues."""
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
