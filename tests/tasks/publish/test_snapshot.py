import shutil

import pytest

from tasks.publish.snapshot import publish_to_folder
from warehouse.connection import connect
from warehouse.tables import TABLES
from watchbill.errors import PassingError


def test_parquet_files_hold_the_same_rows_as_the_snapshot(refreshed):
    names = set(refreshed.value("SELECT list(table_name) FROM duckdb_tables()"))
    assert names == set(TABLES)
    for name in names:
        files = str(refreshed.root / "published" / name / "*.parquet")
        assert refreshed.query("FROM read_parquet(?)", files) == refreshed.query(f"FROM {name}")


def test_if_one_file_cannot_be_replaced_none_is(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    loaded, published = project.load(), tmp_path / "published"
    with connect(loaded.warehouse) as db:
        db.execute(f"UPDATE {TABLES['demand_curve'].stored} SET mean = 99")
    blocked = published / "run" / "run.parquet"
    blocked.unlink()
    blocked.mkdir()

    def outputs():
        return {path: data for path, data in project.files().items() if published in path.parents}

    before = outputs()
    with pytest.raises(PassingError, match="earlier ones stay"):
        publish_to_folder(loaded)
    assert outputs() == before
    shutil.rmtree(blocked)
    publish_to_folder(loaded)
    assert project.value("SELECT min(mean) FROM demand_curve") == 99
