import json
import logging
import os
import shutil
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import pytest

from tasks.publish import swap
from tasks.publish.changes import keep_nothing
from tasks.publish.documents import write_documents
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


READ_ALL = """
import json, sys, duckdb
db = duckdb.connect(sys.argv[1], read_only=True)
names = [name for (name,) in db.execute("SHOW TABLES").fetchall()]
rows = {name: sorted(map(repr, db.execute(f"SELECT * FROM {name}").fetchall())) for name in names}
print(json.dumps([duckdb.__version__, rows]))
"""


@pytest.mark.parametrize("release", ["1.0.0", "1.1.3"])
def test_an_old_duckdb_reads_every_table_and_view(refreshed, release):
    installed = Path(sys.prefix, "old-duckdb", release)
    if not (installed / "duckdb").is_dir() and not os.environ.get("WATCHBILL_TESTS_NEED_SERVERS"):
        pytest.skip("`make test` installs the old releases, where this Python has them")
    command = [sys.executable, "-c", READ_ALL, refreshed.root / "published/marts.duckdb"]
    (version, old), (_, new) = (
        json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}))
        for path in (str(installed), "")
    )
    assert version == release and old == new
    assert len(old["latest_demand_curve"]) == 10_080 and len(old) > 1.5 * len(TABLES)


@pytest.mark.parametrize("links", [True, False])
def test_a_workbook_that_is_held_open_gets_a_new_one_beside_it(
    refreshed, tmp_path, monkeypatch, caplog, links
):
    """Windows refuses the rename. That is simulated, as Linux has no such lock."""
    project, rename = refreshed.copy_to(tmp_path), os.replace
    loaded, held = project.load(), tmp_path / "published/plan.xlsx"
    held.write_text("open in Excel")
    with connect(loaded.warehouse) as db:
        db.execute(f"UPDATE {TABLES['demand_curve'].stored} SET mean = 99")
    keep_nothing(loaded)  # no run changes a stored row, so publishing would not look for that
    documents = partial(write_documents, project=loaded, weeks={})

    def as_windows(source, target):
        if Path(target) == held:
            raise PermissionError(13, "Access is denied")
        rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_windows)
        patch.setattr(logging.getLogger("watchbill"), "propagate", True)
        if not links:
            patch.setattr(swap, "_try_symlink", lambda *_: False)
        publish_to_folder(loaded, documents)
    [beside] = held.parent.glob("plan-*.xlsx")
    assert beside.name in caplog.text and zipfile.is_zipfile(beside) and not beside.is_symlink()
    assert held.read_text() == "open in Excel"
    assert project.value("SELECT min(mean) FROM demand_curve") == 99
    publish_to_folder(loaded, documents)
    assert zipfile.is_zipfile(held) and not beside.exists()
