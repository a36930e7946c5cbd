"""Reads back a source's calls, each counted once."""

from datetime import date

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
    return frame(db, around.format(script("staging/calls")), given | kind | {"service_s": stated})
