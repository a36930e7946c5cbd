"""The commands that should answer at once, beside the import of one large library."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.logs import write_project
from benchmarks.measure import WATCHBILL, Result, agree, apart, at_most, command, in_turn

COMMANDS = {
    "--help": (["--help"], "refresh"),
    "calc": (
        ["calc", "erlang-c", "--rate", "120/h", "--service", "4m", "--servers", "10"],
        "0.409",
    ),
    "sql": (["sql", "SELECT count(*) FROM demand_curve", "--format", "csv"], "10080"),
}


def run(scratch: Path) -> Iterator[Result]:
    apart(write_project, scratch, 5000, 8)
    command(WATCHBILL, "refresh", cwd=scratch)
    sides = [partial(command, WATCHBILL, *args, cwd=scratch) for args, _ in COMMANDS.values()]
    peer = partial(command, sys.executable, "-c", "import scipy.stats")
    *ours, theirs = in_turn(*sides, peer, repeats=9)
    for (name, (_, expected)), measured in zip(COMMANDS.items(), ours, strict=True):
        agree(expected in measured.answer, f"what {name} prints")
        yield at_most(f"watchbill {name}", measured, "import scipy.stats", theirs, 1.5)
