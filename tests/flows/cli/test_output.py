import os
import subprocess
import sys
from pathlib import Path

import pytest

from flows.cli.output import emit


def test_a_table_lines_up_wide_letters_and_takes_no_text_for_markup(capsys):
    emit([{"queue": "東京", "calls": 5}, {"queue": "[red]a:smile:", "calls": 1200}], "table")
    assert capsys.readouterr().out.splitlines() == [
        "queue          calls",
        "東京               5",
        "[red]a:smile:   1200",
    ]


def test_a_long_cell_is_never_cut_and_empty_ones_keep_their_row(capsys):
    emit([{"a": "x" * 500, "b": None}, {"a": None, "b": None}, {"a": "y", "b": 1}], "table")
    lines = capsys.readouterr().out.splitlines()
    assert [line.split() for line in lines] == [["a", "b"], ["x" * 500], [], ["y", "1"]]


@pytest.mark.parametrize(
    ("form", "shown"), [("csv", "Łódź 救急".encode()), ("table", b"\\u0141\xf3d")]
)
@pytest.mark.long
def test_a_windows_code_page_stops_nothing_and_csv_keeps_every_letter(refreshed, form, shown):
    program = Path(sys.executable).with_name("watchbill")
    command = [program, "sql", "SELECT 'Łódź 救急' AS name", "--format", form]
    legacy = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert shown in subprocess.check_output(command, cwd=refreshed.root, env=legacy)
