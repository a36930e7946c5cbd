"""Reads back a source's calls, each counted once."""

from datetime import date

import numpy as np
import polars as pl

from tasks.project import Project
from warehouse.connection import Connection, frame
from warehouse.scripts import script

_IN_ORDER = """FROM ({})
ORDER BY arrived, queue, service_s, wait_s, type, priority, abandoned, overflow, custody, calls"""


def read_calls(
    db: Connection, project: Project, name: str, first: date, stop: date, around: str = ""
) -> pl.DataFrame:
    """`around` is a query that holds theirs in place of {}, to sum them up in the database."""
    source = project.settings.calls[name]
    given = {"source": name, "first": first, "stop": stop}
    kind = {"totals": bool(source.interval), "split": bool(source.split_by)}
    times = {"service_s": source.service_time.total_seconds() if source.service_time else None}
    folded = ""
    # Merely planning that part takes DuckDB longer than reading a month of calls.
    if db.execute("FROM logged_call WHERE fold_id IS NOT NULL LIMIT 1").fetchall():
        folded = f"UNION ALL BY NAME FROM (\n{script('staging/folded_calls')})"
        times["longest_s"] = source.max_duration.total_seconds()
    query = script("staging/calls").replace("{folded}", folded)
    calls = frame(db, (around or _IN_ORDER).format(query), given | kind | times)
    if around or source.interval or not (calls["calls"] > 1).any():
        return calls
    each = calls["calls"].cast(pl.Int64).to_numpy()  # unit that the call had
    return calls[np.arange(len(calls)).repeat(each)].with_columns(calls=1.0)
