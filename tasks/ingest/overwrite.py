"""A file that is written over: new content replaces old only over the span that it covers."""

from datetime import datetime

import numpy as np
import polars as pl

from expectations.gate import Verdict
from tasks.ingest.exports import Export, recount
from tasks.ingest.mapping import CLOCK, SourceMapping, changes
from tasks.ingest.pairing import ROW, Rows, is_one_log, read_rows, shared_rows
from warehouse.connection import Connection

# An export does not cover a stretch in which the earlier ones have this many times its rows. So
# one mistyped date, or one old ticket closed this week, cannot wipe out the weeks between.
THINNER = 10
_LONGEST_GAP = np.timedelta64(7, "D")  # inside an export, a shorter silence is taken as meant
_ENOUGH_FOR_A_PACE = 20
_A_WRONG_EXPORT = 0.9  # with this share withdrawn, the few rows just outside the span go too
_EVENT = ~pl.col("kind").is_in(["start", "end"])  # the marks of a window lie far from the rest


def replace_earlier(
    db: Connection, earlier: list[Export], file_id: int, mapping: SourceMapping, table: str
) -> list[Verdict]:
    """Deletes from a file's earlier exports the rows that export `file_id` replaces.

    Those are the rows that it has again, and the others in the span that it covers. The result is a
    warning if there are any of the second kind.
    """
    # On another clock the span could be anywhere, and nothing may be deleted on a guess.
    earlier = [old for old in earlier if not changes(old.mapping, mapping) & CLOCK]
    if not earlier:
        return []
    new = read_rows(db, file_id)
    times = (
        pl.concat([new.kept.filter(_EVENT)["moment"], new.filtered["moment"]]).drop_nulls().sort()
    )
    span = (times[0], times[-1]) if len(times) else (None, None)
    stored = [read_rows(db, old.file_id, *span).kept for old in earlier]
    covered = _covered(pl.concat(stored).filter(_EVENT)["moment"].drop_nulls().sort(), times)
    dropped = []
    for export, old in zip(earlier, stored, strict=True):
        if old.is_empty():
            continue
        changed = changes(export.mapping, mapping)
        repeated = shared_rows(old, new, changed, one_log=True)
        if "arrived" in mapping or "failed" in mapping:  # its rows have dates
            replaced = old.filter(covered & _not_a_neighbour(export, old, new))
        else:
            replaced = _by_age(old, new.kept)
        if "arrived" in mapping and "site" in mapping and "site" not in changed:
            replaced = replaced.join(new.kept, on="site", how="semi")
        elif _of_other_places(old, new.kept, mapping, changed):
            replaced = old.clear()
        if len(replaced.join(repeated, on=ROW, how="anti")) > _A_WRONG_EXPORT * export.rows_kept:
            replaced = old
        dropped.append(replaced.filter(_EVENT).join(repeated, on=ROW, how="anti"))
        _delete(db, export, pl.concat([repeated, replaced])["line"], table)
    return [_say_dropped(rows)] if dropped and len(rows := pl.concat(dropped)) else []


def _covered(old_times: pl.Series, new_times: pl.Series) -> pl.Expr:
    """A test of whether an old event lies in the span that the new export covers.

    Both series are sorted. The span runs from the first new time to the last, without the ends and
    long gaps in which old rows far outnumber new ones.
    """
    if new_times.is_empty():
        return pl.lit(False)
    old, new = old_times.to_numpy(), new_times.to_numpy()
    # For each gap between new rows: the old rows in it, less `THINNER` times the usual number.
    between = np.searchsorted(old, new[1:]) - np.searchsorted(old, new[:-1], side="right")
    pace = np.median(between) + 1 if len(new) > _ENOUGH_FOR_A_PACE else 1
    excess = between - THINNER * pace
    # Each end is trimmed to where the excess, summed from that end, is greatest.
    first, from_end = (int(np.argmax(np.r_[0, gaps.cumsum()])) for gaps in (excess, excess[::-1]))
    last = len(new) - 1 - from_end
    inside = pl.col("moment").is_between(new_times[first], new_times[last])
    for gap in np.flatnonzero((excess > 0) & (np.diff(new) > _LONGEST_GAP)).tolist():
        inside &= ~pl.col("moment").is_between(new_times[gap], new_times[gap + 1])
    return inside & _EVENT


def _not_a_neighbour(export: Export, old: pl.DataFrame, new: Rows) -> pl.Expr:
    """A test of whether an old row may be replaced, and is not just next to the new export.

    Exports cut by time of closing interleave where they meet, and neither covers the other there.
    So the new one's start is taken without the rows that closed after the old one's last arrival.
    """
    moment, ended = pl.col("moment"), pl.coalesce("ended", "moment")
    rows = new.kept.filter(_EVENT)
    closed_in_old = moment.is_in(old.drop_nulls("ended")["moment"].implode())
    closed_later = rows.filter(~closed_in_old & (ended > (export.last_arrival or datetime.max)))
    times = pl.concat(
        [rows.join(closed_later, on=ROW, how="anti")["moment"], new.filtered["moment"]]
    )
    if not times.count():
        return pl.lit(False)
    first, last = times.min(), times.max()
    old_ends_later = (export.last_arrival or datetime.min) > last  # type: ignore[operator]
    ends_inside = old.filter(moment >= first, ended <= last)
    # With bare dates, the day on which two exports meet may be split between them.
    runs_into_it = old.select((moment < first).any()).item() and not old_ends_later
    inside = moment > first if runs_into_it else moment >= first
    return inside if len(ends_inside) or not old_ends_later else pl.lit(False)


def _of_other_places(
    old: pl.DataFrame, new: pl.DataFrame, mapping: SourceMapping, changed: set[str]
) -> bool:
    """Whether old and new rows share no queue or site, and not because one was renamed."""
    key, column = ("split_by", "owner") if "arrived" in mapping else ("site", "site")
    if key not in mapping or key in changed or len(old.join(new, on=column, how="semi")):
        return False
    return bool(len(new)) and not is_one_log(old, new)


def _by_age(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """The old rows that a new export replaces, in a log that has ages and no dates.

    They are the events within the ages that it gives for their asset. A whole site is replaced if
    it names most of the site's assets, and goes back as far for at least half of those.
    """
    asset, age = ["site", "owner"], pl.col("age")
    ages = new.filter(_EVENT).group_by(asset).agg(first=age.min(), last=age.max())
    both = old.join(ages, on=asset, how="left")
    assets = both.filter(_EVENT).group_by(asset).agg(back=pl.col("first").min() <= age.min())
    named, back = pl.col("back").count(), pl.col("back").sum()
    sites = assets.filter(((2 * named > pl.len()) & (2 * back >= named)).over("site"))
    restated = pl.col("site").is_in(sites["site"].implode())
    return both.filter(restated | (_EVENT & age.is_between("first", "last"))).select(old.columns)


def _delete(db: Connection, export: Export, lines: pl.Series, table: str) -> None:
    """Deletes these lines of an export and updates its totals, or drops it if no event is left."""
    if lines.is_empty():
        return
    gone = lines.to_frame().to_arrow()  # noqa: F841  (DuckDB finds it by name)
    db.execute(f"DELETE FROM {table} WHERE file_id = ? AND line IN (FROM gone)", [export.file_id])
    recount(db, export.file_id)


def _say_dropped(rows: pl.DataFrame) -> Verdict:
    days = rows["moment"].drop_nulls().dt.date()
    when = f" ({days.min()!s} to {days.max()!s})" if len(days) else ""
    message = (
        f"It lacks {len(rows):,} of the rows that it had before for the same time{when}, so they "
        "no longer count. If they should count, save the earlier export under a name of its own."
    )
    return Verdict("rows_kept_on_overwrite", "warning", len(rows), len(rows), message)
