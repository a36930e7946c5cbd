import logging
import os
import sys
from contextlib import suppress

import pytest

from flows.cli.bar import progress_bar
from flows.cli.options import _Stderr
from flows.runtime import progress


def work():
    with progress_bar():
        progress.expect(3)
        progress.advance()
        progress.begin_in("tasks.schedule.shifts", "[red]desk\x1b, week of 2024-01-29")
        _Stderr().emit(logging.makeLogRecord({"msg": "desk: planning", "levelno": logging.INFO}))


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_bar_with_the_stage_under_the_messages(monkeypatch):
    ours, theirs = os.openpty()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    with os.fdopen(theirs, "w", encoding="utf-8") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        work()
    shown = b""
    with suppress(OSError), os.fdopen(ours, "rb", 0) as screen:  # Linux fails at the end
        while part := screen.read(4096):
            shown += part
    assert "1/3  [red]desk , week of 2024-01-29: finding shifts" in shown.decode()
    assert "\x1b[2Kdesk: planning\r\n" in shown.decode()  # the bar is wiped first


def test_a_log_file_gets_plain_lines(capsys):
    work()
    assert capsys.readouterr().err == "desk: planning\n"
