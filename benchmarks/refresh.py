"""A warm weekly refresh of the bank's log, report included, beside an empty Prefect flow."""

import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from benchmarks.logs import copy_example
from benchmarks.measure import WATCHBILL, Measured, Result, agree, at_most, command, in_turn, shared

EMPTY_FLOW = "import prefect\n\nprefect.flow(lambda: None, name='empty')()\n"
FIRST = date(1999, 3, 1)


def run(scratch: Path) -> Iterator[Result]:
    shared("data/calls")
    copy_example("bank", scratch)
    (scratch / "empty.py").write_text(EMPTY_FLOW)
    weeks = (FIRST + timedelta(weeks=n) for n in range(9))

    def refresh() -> Measured:
        week = next(weeks)
        done = command(WATCHBILL, "refresh", "--week", week, "--format", "csv", cwd=scratch)
        agree(str(week) in done.answer, "the week planned")
        return done

    def empty() -> Measured:
        home = f"PREFECT_HOME={scratch / 'prefect'}"
        return command("env", home, "DO_NOT_TRACK=1", sys.executable, "empty.py", cwd=scratch)

    ours, theirs = in_turn(refresh, empty, repeats=5)
    yield at_most("Weekly refresh, bank", ours, "empty flow", theirs, 1.5)
