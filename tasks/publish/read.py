"""Reads the published tables, for a command to show. It loads neither settings nor Polars."""

from collections.abc import Collection
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import duckdb

from warehouse.connection import Connection, Row, read_snapshot
from warehouse.folder import Folder
from warehouse.scripts import script
from warehouse.tables import TABLES
from watchbill.errors import InputError


def query(root: Path, name: str, *parameters: Any) -> list[Row]:
    """Runs sql/queries/NAME.sql on the snapshot of the project at `root`, and gives its rows."""
    return _published_rows(root, script(f"queries/{name}"), parameters)


def rows_of(root: Path, name: str, weeks: Collection[tuple[str, date]], **equal: Any) -> list[Row]:
    """The published rows of the weekly table `name` for these queues and weeks, in order.

    Each keyword argument keeps only the rows in which that column has that value.
    """
    table = TABLES[name]
    in_weeks = f"({table.owner}, week_start) IN (SELECT (unnest(?::VARCHAR[]), unnest(?::DATE[])))"
    where = " AND ".join([in_weeks, *(f"{column} = ?" for column in equal)])
    parameters = [[queue for queue, _ in weeks], [week for _, week in weeks], *equal.values()]
    return _published_rows(root, f"FROM {name} WHERE {where} ORDER BY {table.order}", parameters)


def planned_weeks(root: Path) -> list[tuple[str, date]]:
    """Each queue or fleet, paired with each week for which it has a published plan."""
    rows = _published_rows(root, "SELECT queue, week_start FROM plan_history WHERE is_current")
    return [(row["queue"], row["week_start"]) for row in rows]


def standing_weeks(root: Path) -> list[tuple[str, date]]:
    """Each queue, paired with each week for which it has a published standing schedule."""
    rows = _published_rows(root, "SELECT queue, week_start FROM standing_summary")
    return [(row["queue"], row["week_start"]) for row in rows]


def read_rota(snapshot: Path, day: date | None = None) -> dict[str, list[Row]]:
    """The rota's tables by name, for the weeks to come or for the week that holds `day`.

    The result is empty if no rota is published.
    """
    with read_snapshot(snapshot) as db:

        def rows(name: str, where: str = "true", *parameters: Any) -> list[Row]:
            text = f"FROM {name} WHERE {where} ORDER BY {TABLES[name].order}"
            _, table_rows = _columns_and_rows(db, text, parameters)
            return table_rows

        summaries = rows("rota_summary")
        if not summaries:
            return {}
        [summary] = summaries
        first, last = summary["first_day"], summary["last_day"]
        if day:
            days_into_week = (day - first).days % 7
            first = day - timedelta(days_into_week)
            last = first + timedelta(6)
        daily_tables = ("rota_shift", "rota_break", "rota_open_shift", "rota_leave")
        return {
            "rota_summary": [summary],
            "rota_person": rows("rota_person"),
            "rota_change": rows("rota_change", "edition = ?", summary["edition"]),
            "rota_week": rows("rota_week", "week_start BETWEEN ? AND ?", first, last),
            "rota_cost": rows("rota_cost", "week_start BETWEEN ? AND ?", first, last),
            **{name: rows(name, "day BETWEEN ? AND ?", first, last) for name in daily_tables},
        }


def rota_changes(root: Path, first: date, last: date) -> list[Row]:
    """Every change that was ever made to the published days from `first` to `last`, in order."""
    text = f"FROM rota_change WHERE day BETWEEN ? AND ? ORDER BY {TABLES['rota_change'].order}"
    return _published_rows(root, text, [first, last])


def users_query(root: Path, text: str) -> tuple[list[str], list[Row]]:
    """Runs the user's SQL on the snapshot, and gives its column names and rows.

    Anything but one statement that only reads is refused.
    """
    try:
        with read_snapshot(Folder(root).snapshot) as db:
            kinds = [statement.type.name for statement in db.extract_statements(text)]
            if kinds not in (["SELECT"], ["EXPLAIN"]):
                raise InputError("Give one query that only reads, such as SELECT or DESCRIBE.")
            return _columns_and_rows(db, text, ())
    except duckdb.Error as error:
        raise InputError(f"{error}\nThe query SHOW TABLES lists the tables.") from None


def _published_rows(root: Path, text: str, parameters: Collection[Any] = ()) -> list[Row]:
    """Runs the SQL `text` on the snapshot of the project at `root`, and gives its rows."""
    with read_snapshot(Folder(root).snapshot) as db:
        _, rows = _columns_and_rows(db, text, parameters)
        return rows


def _columns_and_rows(
    db: Connection, text: str, parameters: Collection[Any]
) -> tuple[list[str], list[Row]]:
    """Runs the SQL `text`, and gives its column names, made unique, and its rows as dicts."""
    result = db.execute(text, list(parameters))
    names: list[str] = []
    for name, *_ in result.description:
        while name in names:  # a join may repeat a name, and JSON would keep only one
            name += "_"
        names.append(name)
    return names, [dict(zip(names, row, strict=True)) for row in result.fetchall()]
