"""Warm weekly refreshes of one queue, report included, beside an empty Prefect flow."""

import sys
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import count
from pathlib import Path

from benchmarks.logs import copy_example
from benchmarks.measure import WATCHBILL, Measured, Result, agree, at_most, command, in_turn, shared

EMPTY_FLOW = "import prefect\n\nprefect.flow(lambda: None, name='empty')()\n"
EVERY_STAGE = '\n[outlook]\n[standing]\n[roster]\npreset = "eu"\n[staff]\n'


def run(scratch: Path) -> Iterator[Result]:
    shared("data/calls")
    copy_example("bank", bank := scratch / "bank")
    copy_example("police", police := scratch / "police")
    with (police / "watchbill.toml").open("a", encoding="utf-8") as settings:
        settings.write(EVERY_STAGE)
    staff = (f"Crew {n:02},{32 if n <= 8 else 20}\n" for n in range(1, 21))
    (police / "staff.csv").write_text("name,weekly_hours\n" + "".join(staff))
    (scratch / "empty.py").write_text(EMPTY_FLOW)

    def empty() -> Measured:
        home = f"PREFECT_HOME={scratch / 'prefect'}"
        return command("env", home, "DO_NOT_TRACK=1", sys.executable, "empty.py", cwd=scratch)

    sides = weekly(bank, date(1999, 3, 1)), empty, weekly(police, date(2021, 9, 20))
    plain, bare, whole = in_turn(*sides, repeats=5)
    yield at_most("Weekly refresh, bank", plain, "empty flow", bare, 1.5)
    yield at_most("With outlook, standing schedule and rota, police", whole, "empty flow", bare, 3)


def weekly(folder: Path, first: date) -> Callable[[], Measured]:
    """A function that refreshes the project for one more week at each call, from `first`."""
    weeks = (first + timedelta(weeks=n) for n in count())

    def refresh() -> Measured:
        week = next(weeks)
        done = command(WATCHBILL, "refresh", "--week", week, "--format", "csv", cwd=folder)
        agree(str(week) in done.answer, "the week planned")
        return done

    return refresh
