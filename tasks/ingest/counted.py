"""Reads back a source's calls, each counted once."""

from datetime import date

import numpy as np
import polars as pl

from tasks.project import Project
from warehouse.connection import Connection, frame
from warehouse.scripts import script
from watchbill.settings import CallSource

_IN_ORDER = """FROM ({})
ORDER BY arrived, queue, is_first DESC, service_s, wait_s, type, priority, abandoned, overflow,
    custody, calls, COLUMNS(*)"""
# Where id names a call and then a unit, the first to arrive of the units that came in together.
# If the first part of the id comes at several times of a day, it is a date or a site.
_CALL = "site, queue, split_part(call_id, chr(31), 1), arrived::DATE"
_FIRST_UNIT = f"""(
    call_id IS NULL
    OR min(arrived) OVER (PARTITION BY {_CALL}) < max(arrived) OVER (PARTITION BY {_CALL})
    OR row_number() OVER (PARTITION BY {_CALL} ORDER BY response_s, wait_s, call_id) = 1
)"""


def read_calls(
    db: Connection, project: Project, name: str, first: date, stop: date, around: str = ""
) -> pl.DataFrame:
    """The source's calls from `first` up to `stop`, each counted once, in order of arrival.

    To sum them up in the database instead, give `around`: a query with {} in place of the calls.
    """
    return count_calls(db, project.settings.calls[name], name, first, stop, around)


def count_calls(
    db: Connection, source: CallSource, name: str, first: date, stop: date, around: str = ""
) -> pl.DataFrame:
    """The calls from `first` up to `stop`, each counted once, under the settings `source`.

    A call that took several units gives a row for each, of which one `is_first`. If `around` is
    given, a query with {} in place of the calls, its result is returned instead.
    """
    given = {"source": name, "first": first, "stop": stop}
    kind = {"totals": bool(source.interval), "split": bool(source.split_by)}
    times = {"service_s": source.service_time.total_seconds() if source.service_time else None}
    folded = ""
    # Merely planning the folding query takes DuckDB longer than reading a month of calls.
    if db.execute("FROM logged_call WHERE fold_id IS NOT NULL LIMIT 1").fetchall():
        folded = f"UNION ALL BY NAME FROM (\n{script('staging/folded_calls')})"
        times["longest_s"] = source.max_duration.total_seconds()
        kind["keeps"] = source.backlog  # so a long wait is real, and nobody hangs up
        times["same_call_s"] = source.same_call_within.total_seconds()
    query = script("staging/calls").replace("{folded}", folded)
    by_unit = len(source.id) > 1 and not (source.folds or source.count)
    query = query.replace("{is_first}", _FIRST_UNIT if by_unit else "true")
    query = query.replace("{places}", ", latitude, longitude, station" if source.latitude else "")
    calls = frame(db, (around or _IN_ORDER).format(query), given | kind | times)
    if around or source.interval or not (calls["calls"] > 1).any():
        return calls
    units_sent = calls["calls"].cast(pl.Int64).to_numpy()
    of_call = np.arange(len(calls)).repeat(units_sent)
    is_first = pl.col("is_first") & pl.Series(np.diff(of_call, prepend=-1) > 0)
    return calls[of_call].with_columns(calls=1.0, is_first=is_first)


def days_with_gaps(db: Connection, project: Project, name: str) -> list[date]:
    """The days on which a source's interval totals lack counts, in a log that writes 0 for none."""
    if not project.settings.calls[name].interval:
        return []
    return frame(db, script("staging/days_with_gaps"), {"source": name})["day"].to_list()
