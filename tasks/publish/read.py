"""Reads the published tables, for a command to show. It loads neither settings nor Polars."""

from collections.abc import Collection
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import duckdb

from warehouse.connection import Row, read_snapshot
from warehouse.folder import Folder
from warehouse.scripts import script
from warehouse.tables import TABLES
from watchbill.errors import InputError


def query(root: Path, name: str, *given: Any) -> list[Row]:
    """The rows of sql/queries/NAME.sql."""
    return _run(root, script(f"queries/{name}"), given)[1]


def rows_of(root: Path, name: str, weeks: Collection[tuple[str, date]], **equal: Any) -> list[Row]:
    """A weekly table's rows for these queues and weeks, in the order of its key."""
    owner = TABLES[name].owner
    among = f"({owner}, week_start) IN (SELECT (unnest(?::VARCHAR[]), unnest(?::DATE[])))"
    where = " AND ".join([among, *(f"{column} = ?" for column in equal)])
    order = ", ".join(filter(None, [f"{owner}, week_start", TABLES[name].key]))
    given = [[queue for queue, _ in weeks], [week for _, week in weeks], *equal.values()]
    return _run(root, f"FROM {name} WHERE {where} ORDER BY {order}", given)[1]


def planned_weeks(root: Path) -> list[tuple[str, date]]:
    rows = _run(root, "SELECT queue, week_start FROM plan_history WHERE is_current", ())[1]
    return [(row["queue"], row["week_start"]) for row in rows]


def standing_weeks(root: Path) -> list[tuple[str, date]]:
    rows = _run(root, "SELECT queue, week_start FROM standing_summary", ())[1]
    return [(row["queue"], row["week_start"]) for row in rows]


def read_rota(snapshot: Path, day: date | None = None) -> dict[str, list[Row]]:
    """The rota's tables, for the weeks to come or for the week that holds `day`. Empty if none."""
    with read_snapshot(snapshot) as db:

        def rows(name: str, where: str = "true", *given: Any) -> list[Row]:
            result = db.execute(f"FROM {name} WHERE {where} ORDER BY {TABLES[name].key}", given)
            names = [column for column, *_ in result.description]
            return [dict(zip(names, row, strict=True)) for row in result.fetchall()]

        if not (summaries := rows("rota_summary")):
            return {}
        [summary] = summaries
        first, last = summary["first_day"], summary["last_day"]
        if day:
            first = day - timedelta((day - first).days % 7)
            last = first + timedelta(6)
        by_day = ("rota_shift", "rota_open_shift", "rota_leave")
        return {
            "rota_summary": [summary],
            "rota_person": rows("rota_person"),
            "rota_change": rows("rota_change", "edition = ?", summary["edition"]),
            "rota_week": rows("rota_week", "week_start BETWEEN ? AND ?", first, last),
            **{name: rows(name, "day BETWEEN ? AND ?", first, last) for name in by_day},
        }


def users_query(root: Path, text: str) -> tuple[list[str], list[Row]]:
    """The columns and rows of one statement that only reads."""
    try:
        with read_snapshot(Folder(root).snapshot) as db:
            kinds = [statement.type.name for statement in db.extract_statements(text)]
        if kinds not in (["SELECT"], ["EXPLAIN"]):
            raise InputError("Give one query that only reads, such as SELECT or DESCRIBE.")
        return _run(root, text, ())
    except duckdb.Error as error:
        raise InputError(f"{error}\nThe query SHOW TABLES lists the tables.") from None


def _run(root: Path, text: str, given: Collection[Any]) -> tuple[list[str], list[Row]]:
    with read_snapshot(Folder(root).snapshot) as db:
        result = db.execute(text, list(given))
        names: list[str] = []
        for name, *_ in result.description:
            while name in names:  # a join may repeat a name, and JSON would keep only one
                name += "_"
            names.append(name)
        return names, [dict(zip(names, row, strict=True)) for row in result.fetchall()]
