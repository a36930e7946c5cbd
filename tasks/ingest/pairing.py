"""Finds the rows that two exports share, also where they were read under different mappings."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from tasks.ingest.mapping import CLOCK, LENGTH, UNKNOWN, ZONE_RULES
from warehouse.connection import Connection, frame

Span = tuple[datetime | None, datetime | None]

ROW = ["file_id", "line"]
NEAR = timedelta(days=1)  # no change of clock moves a row further

_SAME_CALL = timedelta(hours=12)  # an id that recurs further apart may be another call's
_ENOUGH_TO_TELL = 5  # rows of each export in the time that they share
_ON_TWO_CLOCKS = (("utc", "utc"), ("utc", "moment"), ("moment", "utc"), ("ended", "ended"))
_COLUMN_OF = {
    "site": {"site", UNKNOWN},
    "owner": {"split_by", "asset", UNKNOWN},
    "kind": {"window_start", "window_end", "all_clear", UNKNOWN},
    "count": {"count", "units", "only_units", UNKNOWN},
    "length": LENGTH,
    "moment": {"failed"},
    "age": {"age"},
}


@dataclass(frozen=True)
class Rows:
    """An export's kept rows, as in the view export_row, and the times of its filtered ones."""

    kept: pl.DataFrame
    filtered: pl.DataFrame


def read_rows(
    db: Connection, file_id: int, first: datetime | None = None, last: datetime | None = None
) -> Rows:
    """An export's rows from a day before `first` to a day after `last`, and any with no date."""
    reach = [first - NEAR if first else None, last + NEAR if last else None]
    where = "WHERE file_id = ? AND coalesce(moment BETWEEN ?::TIMESTAMP AND ?::TIMESTAMP, true)"
    return Rows(
        frame(db, f"FROM export_row {where} ORDER BY line", [file_id, *reach]),
        frame(db, f"SELECT moment, age FROM filtered_row {where}", [file_id, *reach]),
    )


def spans(db: Connection, name: str) -> dict[int, Span]:
    """The first and last time in each export of the source that has any row."""
    rows = db.execute(
        "SELECT file_id, min(moment), max(moment) FROM (SELECT file_id, moment FROM export_row "
        "UNION ALL SELECT file_id, moment FROM filtered_row) "
        "WHERE file_id IN (SELECT file_id FROM log_file WHERE source = ?) GROUP BY file_id",
        [name],
    )
    return {file_id: (first, last) for file_id, first, last in rows.fetchall()}


def overlap(reach: dict[int, Span], one: int, other: int, within: timedelta = NEAR) -> bool:
    """Whether the spans of two exports, by id in `reach`, are at most `within` apart.

    An export with no rows meets none. One whose rows have no dates may meet any.
    """
    if not {one, other} <= reach.keys():
        return False
    (first, last), (other_first, other_last) = reach[one], reach[other]
    if not (first and last and other_first and other_last):
        return True
    return max(first, other_first) - min(last, other_last) <= within


def corrected_rows(old: pl.DataFrame, new: pl.DataFrame, timed: bool) -> pl.DataFrame:
    """The rows of `old` that `new` has at the same time with other values, if both are one log."""
    if old.is_empty() or new.is_empty():
        return old.clear()
    alike = ["site", "owner", "kind", "moment", "age", "detail"]
    no_id = pl.col("id").is_null()
    old_only, new_only = _unpaired(old.filter(no_id), new.filter(no_id), alike)
    if not (_has_seconds(old) and _has_seconds(new)):  # a spreadsheet drops them
        minute = pl.col("moment").dt.truncate("1m")
        old, new, old_only, new_only = (
            rows.with_columns(minute) for rows in (old, new, old_only, new_only)
        )
    if not is_one_log(old, new):
        return old.clear()
    if timed:  # a row that is still open corrects nothing
        new_only = new_only.filter(pl.col("length").is_not_null() | (pl.col("kind") != "call"))
    uncorrected, _ = _unpaired(old_only, new_only, ["site", "kind", "moment"])
    return old_only.join(uncorrected, on=ROW, how="anti")


def is_one_log(old: pl.DataFrame, new: pl.DataFrame) -> bool:
    """Whether two exports' rows come at the same times far more often than two sites' would."""
    possible = min(_count_within(old, new, "moment"), _count_within(new, old, "moment"))
    step: Any = pl.concat([old["moment"], new["moment"]]).unique().sort().diff().min() or NEAR

    def matches(rows: pl.DataFrame) -> int:
        unmatched, _ = _unpaired(old, rows, ["moment"])
        return len(old) - len(unmatched)

    # One step apart, the same two exports show how many times agree by chance.
    same, by_chance = matches(new), matches(new.with_columns(pl.col("moment") + step))
    enough = possible - by_chance >= _ENOUGH_TO_TELL or _has_seconds(old)
    return enough and 2 * (same - by_chance) > possible - by_chance


def _has_seconds(rows: pl.DataFrame) -> bool:
    """Whether most of the rows' times are not on a whole minute."""
    return bool(2 * (rows["moment"].dt.second() > 0).sum() > len(rows))


def shared_rows(old: pl.DataFrame, new: Rows, changed: set[str], one_log: bool) -> pl.DataFrame:
    """The rows of `old` that `new` has too. `changed` are the keys in which their mappings differ.

    Exports of `one_log` need only agree on when a call came: its end may have been corrected.
    Those of two sites must agree on all. Unless it is given, their own rows show which they are.
    """

    def comparable(*columns: str) -> list[str]:
        """Those of the columns that no changed setting affects."""
        return [column for column in columns if not _COLUMN_OF[column] & changed]

    when = comparable("moment", "age") or ["moment", "age"]
    which = [*when, *comparable("site", "owner", "kind")]
    exact = [*which, *comparable("count", "length")]
    old_only, new_only = old, new.kept
    if not {"id", UNKNOWN} & changed:
        old_only = _without_same_id(old, new_only, comparable("site"))
        # Rows with ids that differ are different calls, however alike.
        old_only, with_id = old_only.filter(pl.col("id").is_null()), old_only.drop_nulls("id")
        new_only = new_only.filter(pl.col("id").is_null())
    else:
        with_id = old.clear()
    old_only, new_only = _unpaired(old_only, new_only, exact)
    if changed & {*CLOCK, ZONE_RULES}:  # one of a row's times may have stayed, under another name
        for was, now in _ON_TWO_CLOCKS:
            keys = ["time", *comparable("site", "owner")]
            if was != "ended":
                keys += comparable("length")
            # Rows that lack the time must not pair up.
            then, timed = old_only.with_columns(time=was), new_only.with_columns(time=now)
            old_only, timed = _unpaired(then, timed.drop_nulls("time"), keys)
            untimed = new_only.filter(pl.col(now).is_null())
            old_only, new_only = old_only.drop("time"), pl.concat([timed.drop("time"), untimed])
    possible = min(_count_within(old, new.kept, when[0]), _count_within(new.kept, old, when[0]))
    agreeing = len(old) - len(old_only) - len(with_id)
    if one_log or possible < _ENOUGH_TO_TELL or 2 * agreeing >= possible:
        old_only, _ = _unpaired(old_only, new_only, which)
        old_only, _ = _unpaired(pl.concat([old_only, with_id]), new.filtered, when)
    else:
        old_only = pl.concat([old_only, with_id])
    return old.join(old_only, on=ROW, how="anti")


def _without_same_id(old: pl.DataFrame, new: pl.DataFrame, scope: list[str]) -> pl.DataFrame:
    """The old rows whose id no new row has within `_SAME_CALL` and with the same `scope`."""
    keys = ["id", *scope]
    both = old.drop_nulls("id").join(new.select(*keys, later="moment"), on=keys, nulls_equal=True)
    near = ((pl.col("moment") - pl.col("later")).abs() <= _SAME_CALL).fill_null(True)
    return old.join(both.filter(near), on=ROW, how="anti", maintain_order="left")


def _unpaired(
    one: pl.DataFrame, other: pl.DataFrame, keys: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Pairs off rows with equal `keys`, one to one and in order. Gives the rest of each frame."""
    a, b = (rows.with_columns(nth=pl.int_range(pl.len()).over(keys)) for rows in (one, other))

    def less(rows: pl.DataFrame, taken: pl.DataFrame) -> pl.DataFrame:
        on = [*keys, "nth"]
        return rows.join(taken, on, "anti", nulls_equal=True, maintain_order="left").drop("nth")

    return less(a, b), less(b, a)


def _count_within(rows: pl.DataFrame, span: pl.DataFrame, column: str) -> int:
    """How many of `rows` lie between the least and the greatest of `span`, in `column`."""
    if not span[column].count():
        return 0
    return int(rows[column].is_between(span[column].min(), span[column].max()).sum())
