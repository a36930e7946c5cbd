import duckdb
import pytest

from warehouse.connection import is_locked, write_lock


def test_a_second_writer_is_turned_away(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    with write_lock(project.load().warehouse):
        assert "Another Watchbill run" in project.run("refresh", status=1).err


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
