"""How a published table is declared: once, for its schema, its comments and the manual."""

from dataclasses import dataclass
from typing import Literal, NamedTuple


class DeclaredColumn(NamedTuple):
    """A column of a published table. `kind` is its SQL type, and `meaning` its description."""

    name: str
    kind: str
    meaning: str


_WEEKLY_COLUMNS = """
    run_id      VARCHAR  The run that made the row.
    {}
    week_start  DATE     First day of the planned week.
"""
_OWNER_COLUMNS = {
    "queue": 'queue VARCHAR The source, "source/value" with split_by, or a group of [skills].',
    "fleet": "fleet VARCHAR The name of the fleet.",
}


@dataclass(frozen=True)
class Table:
    """The declaration of a published table.

    `grain` says what one row is, and `key` lists the columns that order the rows.
    `declared` has a line for each column: its name, type and meaning. The type LOCAL is a time on
    the wall clock, which gets a `_utc` twin. A backslash continues a long meaning on the next line.
    `storage` says how the warehouse holds the rows: "weekly" by version of a planned week, "log"
    with no versions, and "derived" not at all, as they are worked out on publishing.
    `owner` is the column that names a weekly row's queue or fleet.
    """

    name: str
    grain: str
    key: str
    declared: str
    storage: Literal["weekly", "log", "derived"] = "weekly"
    owner: Literal["queue", "fleet"] = "queue"

    @property
    def columns(self) -> list[DeclaredColumn]:
        """The published columns. A weekly table's begin with the run, the owner and the week."""
        if self.storage != "weekly":
            return _parse_columns(self.declared)
        leading = _WEEKLY_COLUMNS.format(_OWNER_COLUMNS[self.owner])
        return _parse_columns(leading + self.declared)

    @property
    def definition(self) -> str:
        """The columns and their types, as CREATE TABLE takes them."""
        return ", ".join(f'"{column.name}" {column.kind}' for column in self.columns)

    @property
    def order(self) -> str:
        """The columns that order the published rows, as ORDER BY takes them."""
        if self.storage != "weekly":
            return self.key
        by_week = f"{self.owner}, week_start"
        return f"{by_week}, {self.key}" if self.key else by_week

    @property
    def latest(self) -> str:
        """The name of the view that shows only each queue's or fleet's newest planned week."""
        return f"latest_{self.name}"

    @property
    def latest_grain(self) -> str:
        """The description of this table's `latest_` view."""
        return f"{self.name} for each {self.owner}'s newest planned week."

    @property
    def latest_query(self) -> str:
        """The SQL that selects the rows of each queue's or fleet's newest planned week."""
        return (
            f"SELECT fact.* FROM {self.name} AS fact JOIN dim_queue AS dim "
            f"ON dim.queue = fact.{self.owner} AND dim.latest_week = fact.week_start"
        )

    def comments(self, kind: str, name: str, grain: str) -> list[str]:
        """The COMMENT statements, for DuckDB or PostgreSQL, on this table or a view of it.

        `kind` is "TABLE" or "VIEW", `name` is its name, and `grain` becomes its description.
        """
        return [f"COMMENT ON {kind} {name} IS {quoted(grain)}"] + [
            f'COMMENT ON COLUMN {name}."{column.name}" IS {quoted(column.meaning)}'
            for column in self.columns
        ]

    @property
    def stored(self) -> str:
        """The name of the warehouse's table that holds the rows before they are published."""
        return f"stored_{self.name}"

    @property
    def stored_columns(self) -> dict[str, str]:
        """The SQL type of each column that the warehouse stores. A derived table has none."""
        if self.storage == "derived":
            return {}
        kinds = {
            column.name: column.kind
            for column in _parse_columns(self.declared)
            if column.name != "is_current"  # which is worked out on publishing
        }
        return {"version_id": "BIGINT", **kinds} if self.storage == "weekly" else kinds


def quoted(text: str) -> str:
    """The text as an SQL string literal, for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def _parse_columns(declared: str) -> list[DeclaredColumn]:
    """Reads a column from each line of "name TYPE meaning". The type LOCAL adds a UTC twin."""
    columns = []
    for line in filter(str.strip, declared.splitlines()):
        name, kind, *words = line.split()
        meaning = " ".join(words)
        if kind == "LOCAL":
            columns.append(DeclaredColumn(name, "TIMESTAMP", f"{meaning} Local wall clock."))
            columns.append(DeclaredColumn(f"{name}_utc", "TIMESTAMP", "The same in UTC."))
        else:
            columns.append(DeclaredColumn(name, kind, meaning))
    return columns
