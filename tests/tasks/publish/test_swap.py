"""A real publish, killed before each of its renames in turn."""

import os
import shutil
import subprocess
import sys

import duckdb
import pytest

from tasks.publish.snapshot import publish_to_folder
from warehouse.connection import connect
from warehouse.folder import Folder

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows renames the files one by one")

PUBLISH = """
import os, signal, sys
from pathlib import Path
from tasks.publish.snapshot import publish_to_folder
from warehouse.folder import Folder
root, left = Path(sys.argv[1]), int(sys.argv[2])

def count(event, _):
    global left
    if event == "os.rename" and (left := left - 1) < 0:
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(count)
publish_to_folder(Folder(root))
"""
TABLES = ("demand_curve", "schedule_slot", "plan_history", "data_quality", "run")


def runs_shown(root):
    """The runs that the snapshot and the Parquet files hold, at their usual paths."""
    files = [str(root / "published" / name / f"{name}.parquet") for name in TABLES]
    with duckdb.connect() as db:
        db.execute(f"ATTACH '{root / 'published/marts.duckdb'}' AS marts (READ_ONLY)")
        parquet = "SELECT run_id FROM read_parquet(?, union_by_name = true)"
        everywhere = f"{parquet} UNION SELECT run_id FROM marts.run"
        return {run_id for (run_id,) in db.execute(everywhere, [files]).fetchall()}


@pytest.mark.long
def test_whenever_it_is_killed_readers_see_one_run_and_the_next_publish_tidies_up(
    refreshed, tmp_path
):
    [old] = runs_shown(refreshed.root)
    files = len(list(refreshed.root.glob("published/*/*.parquet"))) + 1
    seen = []
    for renames in (1, files - 3, files, files + 1, files + 9, 2 * files):
        root = refreshed.copy_to(tmp_path / str(renames)).root
        with connect(root / "data/warehouse.duckdb") as db:
            for table in ("plan_version", "stored_run", "stored_data_quality"):
                db.execute(f"UPDATE {table} SET run_id = 'new'")
        killed = subprocess.run([sys.executable, "-P", "-c", PUBLISH, root, str(renames)])
        seen.append(runs_shown(root))
        assert killed.returncode == -9 and seen[-1] in ({old}, {"new"})
        assert runs_shown(shutil.copytree(root, tmp_path / f"{renames}c", True)) == seen[-1]
        publish_to_folder(Folder(root))
        assert runs_shown(root) == {"new"}
        assert not [p for p in root.glob("published/**/*") if p.is_symlink() or p.name[0] == "."]
    assert seen[0] == {old} and seen[-1] == {"new"}
