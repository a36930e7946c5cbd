"""`watchbill check` on 5M calls, beside a bare DuckDB load that is given the timestamp format.

Both are whole processes, and both keep the calls in memory.
"""

import json
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.logs import US_FORMAT, write_project
from benchmarks.measure import WATCHBILL, Result, agree, apart, at_most, command, in_turn

BARE = f"""import duckdb
duckdb.execute("SET enable_progress_bar = false")
duckdb.execute("CREATE TABLE calls AS FROM read_csv('calls.csv', timestampformat = '{US_FORMAT}')")
print(len(duckdb.table("calls")))
"""


def run(scratch: Path) -> Iterator[Result]:
    apart(write_project, scratch, 5_000_000)
    ours, bare = in_turn(
        partial(command, WATCHBILL, "check", "--format", "json", cwd=scratch),
        partial(command, sys.executable, "-c", BARE, cwd=scratch),
        repeats=3,
        warm_up=False,
    )
    agree(json.loads(ours.answer)[0]["rows"] == int(bare.answer), "the number of rows")
    yield at_most("Check 5M calls", ours, "DuckDB", bare, 3.5)
