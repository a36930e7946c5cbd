import subprocess
import sys

import duckdb
import pytest

from warehouse.connection import connect, is_locked, kept_open, let_go, transaction, write_lock


def test_a_second_writer_is_turned_away(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    with write_lock(project.load().warehouse):
        assert "Another Watchbill run" in project.run("refresh", status=1).err


def test_a_kept_warehouse_rolls_back_and_is_let_go_as_any_other(tmp_path):
    def rows_seen_by_another_process():
        program = "import duckdb; print(len(duckdb.connect('w.duckdb').table('own')))"
        done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
        return None if done.returncode else int(done.stdout)

    with kept_open(path := tmp_path / "w.duckdb"):
        with transaction(path) as db:
            db.execute("CREATE TABLE own AS SELECT 1")
        with connect(path, read_only=True) as db:
            assert len(db.table("own")) == 1
        assert rows_seen_by_another_process() is None
        let_go(path)
        assert rows_seen_by_another_process() == 1
        with pytest.raises(ZeroDivisionError), transaction(path) as db:
            db.execute("INSERT INTO own VALUES (2)").execute("SELECT ?", [1 / 0])
        with transaction(path) as db:
            db.execute("INSERT INTO own VALUES (3)")
    assert rows_seen_by_another_process() == 2


@pytest.mark.parametrize(
    ("said", "locked"),
    [
        (
            'Cannot open file "w.duckdb": The process cannot access the file because it is being '
            "used by another process.",
            True,
        ),
        (
            'Cannot open file "w.duckdb": Der Prozess kann nicht zugreifen.\nFile is already open '
            "in\nC:\\bi.exe (PID 9)",
            True,
        ),
        ('Cannot open file "/clock/block/w.duckdb": Permission denied', False),
    ],
)
def test_a_lock_is_known_as_windows_words_it(said, locked):
    assert is_locked(duckdb.IOException(said)) == locked
