"""How a published table is declared: once, for its schema, its comments and the manual."""

from dataclasses import dataclass
from typing import Literal, NamedTuple


class DeclaredColumn(NamedTuple):
    name: str
    kind: str
    meaning: str


_WEEKLY = """
    run_id      VARCHAR  The run that made the row.
    {}
    week_start  DATE     First day of the planned week.
"""
_OWNERS = {
    "queue": 'queue VARCHAR The name of the source, or "source/value" with split_by.',
    "fleet": "fleet VARCHAR The name of the fleet.",
}


@dataclass(frozen=True)
class Table:
    """`declared` has a line a column: name, type, meaning. LOCAL is a time with a `_utc` twin."""

    name: str
    grain: str
    key: str
    declared: str
    storage: Literal["weekly", "log", "derived"] = "weekly"
    owner: Literal["queue", "fleet"] = "queue"

    @property
    def columns(self) -> list[DeclaredColumn]:
        shared = _WEEKLY.format(_OWNERS[self.owner])
        return _parse(shared * (self.storage == "weekly") + self.declared)

    @property
    def definition(self) -> str:
        return ", ".join(f'"{column.name}" {column.kind}' for column in self.columns)

    @property
    def latest(self) -> str:
        return f"latest_{self.name}"

    @property
    def latest_grain(self) -> str:
        return f"{self.name} for each {self.owner}'s newest planned week."

    @property
    def latest_query(self) -> str:
        return (
            f"SELECT fact.* FROM {self.name} AS fact JOIN dim_queue AS dim "
            f"ON dim.queue = fact.{self.owner} AND dim.latest_week = fact.week_start"
        )

    def comments(self, kind: str, name: str, grain: str) -> list[str]:
        """Statements for the TABLE or VIEW of this name, in DuckDB or PostgreSQL."""
        return [f"COMMENT ON {kind} {name} IS {quoted(grain)}"] + [
            f'COMMENT ON COLUMN {name}."{column.name}" IS {quoted(column.meaning)}'
            for column in self.columns
        ]

    @property
    def stored(self) -> str:
        return f"stored_{self.name}"

    @property
    def stored_columns(self) -> dict[str, str]:
        if self.storage == "derived":
            return {}
        own = {c.name: c.kind for c in _parse(self.declared) if c.name != "is_current"}
        return {"version_id": "BIGINT", **own} if self.storage == "weekly" else own


def quoted(text: str) -> str:
    """For the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def _parse(declared: str) -> list[DeclaredColumn]:
    columns = []
    for line in filter(str.strip, declared.splitlines()):
        name, kind, meaning = line.split(maxsplit=2)
        if kind == "LOCAL":
            columns.append(DeclaredColumn(name, "TIMESTAMP", f"{meaning} Local wall clock."))
            columns.append(DeclaredColumn(f"{name}_utc", "TIMESTAMP", "The same in UTC."))
        else:
            columns.append(DeclaredColumn(name, kind, meaning))
    return columns
