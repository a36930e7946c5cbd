"""Where things are in a project's folder. It needs no settings, which load slowly."""

from dataclasses import dataclass
from pathlib import Path

SETTINGS_FILE = "watchbill.toml"


@dataclass(frozen=True)
class Folder:
    """A project's folder, with the paths of its warehouse and its published files."""

    root: Path

    @property
    def data(self) -> Path:
        return self.root / "data"

    @property
    def warehouse(self) -> Path:
        return self.data / "warehouse.duckdb"

    @property
    def published(self) -> Path:
        return self.root / "published"

    @property
    def snapshot(self) -> Path:
        return self.published / "marts.duckdb"

    def parquet(self, table: str) -> Path:
        return self.published / table / f"{table}.parquet"
