"""Reads the published marts, for a command to show."""

from pathlib import Path
from typing import Any


def query(folder: Path, sql: str, *given: Any) -> list[dict[str, Any]]:
    from warehouse.connection import read_snapshot

    with read_snapshot(folder / "published" / "marts.duckdb") as db:
        result = db.execute(sql, given)
        names = [column[0] for column in result.description]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]
