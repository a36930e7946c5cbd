"""Reads the published marts, for a command to show. It needs no settings, which load slowly."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from warehouse import SNAPSHOT

if TYPE_CHECKING:
    from warehouse.connection import Connection


def published_folder(folder: Path) -> Path:
    return folder / "published"


def open_marts(folder: Path) -> AbstractContextManager["Connection"]:
    from warehouse.connection import read_snapshot

    return read_snapshot(published_folder(folder) / SNAPSHOT)


def query(folder: Path, sql: str, *given: Any) -> list[dict[str, Any]]:
    with open_marts(folder) as db:
        result = db.execute(sql, given)
        names = [column[0] for column in result.description]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]
