"""Reads back a source's calls, each counted once."""

from datetime import date

import numpy as np
import polars as pl

from tasks.project import Project
from warehouse.connection import Connection, frame
from warehouse.scripts import script


def read_calls(
    db: Connection, project: Project, name: str, first: date, stop: date, around: str = "{}"
) -> pl.DataFrame:
    """`around` is a query that holds theirs in place of {}, to sum them up in the database."""
    source = project.settings.calls[name]
    given = {"source": name, "first": first, "stop": stop}
    kind = {"totals": bool(source.interval), "split": bool(source.split_by)}
    stated = source.service_time.total_seconds() if source.service_time else None
    times = {"service_s": stated, "longest_s": source.max_duration.total_seconds()}
    query = script("staging/calls").replace("{folded}", script("staging/folded_calls"))
    calls = frame(db, around.format(query), given | kind | times)
    if around != "{}" or source.interval or not (calls["calls"] > 1).any():
        return calls
    each = calls["calls"].cast(pl.Int64).to_numpy()  # unit that the call had
    return calls[np.arange(len(calls)).repeat(each)].with_columns(calls=1.0)
