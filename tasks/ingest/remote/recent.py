"""The condition by which a database gives only a log's recent rows."""

import logging
import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from tasks.ingest.remote.rows import column
from watchbill.errors import printable

_ISO_DATE = "____-__-__%"  # for LIKE. Only such text sorts by time.
_MOST_ODD_VALUES = 50

log = logging.getLogger("watchbill")


def from_time(
    connection: sa.Connection, rows: sa.FromClause, name: str, since: datetime, in_utc: bool
) -> sa.ColumnElement[bool] | None:
    """A condition on the column `name` that holds for every row from the local time `since` on.

    It begins at a midnight, and a day sooner where the column may be on another clock. The reader
    drops the rows that are too early. None means that the column's values do not sort by time.
    """
    cell = column(name)
    filled = sa.select(cell).select_from(rows).where(cell.is_not(None))
    example = connection.scalar(filled.limit(1))
    if example is None:  # so nobody knows its type, and there is nothing to leave out
        return cell.is_not(None)
    day = since.date()
    day_before = day - timedelta(days=1)
    if isinstance(example, datetime):
        if example.tzinfo:
            return cell >= datetime.combine(day_before, time(), UTC)
        # MySQL shows a TIMESTAMP in UTC, and does not say so.
        may_be_utc = in_utc or connection.dialect.name in ("mysql", "mariadb")
        return cell >= datetime.combine(day_before if may_be_utc else day, time())
    if isinstance(example, date):
        return cell >= (day_before if in_utc else day)
    if isinstance(example, int | float | Decimal):
        extremes = sa.select(sa.func.min(cell), sa.func.max(cell)).select_from(rows).where(cell > 0)
        first = _as_number_like(day_before, *connection.execute(extremes).one())
        return None if first is None else cell >= first
    if not isinstance(example, str):
        return None
    others = filled.where(cell.not_like(_ISO_DATE)).distinct().limit(_MOST_ODD_VALUES)
    odd = connection.scalars(others).all()
    if len(odd) == _MOST_ODD_VALUES or any(map(_may_be_a_date, odd)):
        return None
    # Any row may have an offset, whatever the example has.
    is_plain_date = len(example) == len("2025-03-31") and not in_utc
    return sa.and_(cell >= str(day if is_plain_date else day_before), cell.like(_ISO_DATE))


def _may_be_a_date(value: Any) -> bool:
    return len(re.findall(r"\d", str(value))) >= 4


def _as_number_like(day: date, least: Any, greatest: Any) -> int | None:
    """The day in the form of numbers that a column has, judged by its least and its greatest."""
    epoch_s = int(datetime.combine(day, time(), UTC).timestamp())
    forms = {
        (1900, 2200): day.year,
        (19000101, 22000101): int(f"{day:%Y%m%d}"),
        (10**8, 10**10): epoch_s,
        (10**11, 10**13): 1000 * epoch_s,
    }
    if not all(isinstance(value, int | float | Decimal) for value in (least, greatest)):
        return None
    return next((n for (low, high), n in forms.items() if low <= least <= greatest <= high), None)


def note_rows_with_no_time(
    connection: sa.Connection, rows: sa.FromClause, name: str, source: str
) -> None:
    """Says how many rows the condition can never find, as the column `name` is null in them."""
    counting = sa.select(sa.func.count()).select_from(rows).where(column(name).is_(None))
    if count := connection.scalar(counting):
        log.info(
            '%s: rows with no time in "%s", which cannot be used: %s',
            *(source, printable(name), f"{count:,}"),
        )
