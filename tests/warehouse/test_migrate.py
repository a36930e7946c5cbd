import duckdb
import pytest

from warehouse.migrate import migrate
from watchbill.errors import InputError


def test_a_warehouse_from_a_later_version_is_left_alone(tmp_path):
    path = tmp_path / "warehouse.duckdb"
    migrate(path)
    with duckdb.connect(path) as db:
        db.execute("UPDATE format_version SET version = 99")
    with pytest.raises(InputError, match="Upgrade Watchbill"):
        migrate(path)
