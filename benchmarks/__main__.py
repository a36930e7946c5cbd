"""python -m benchmarks [NAME ...]: prints each figure beside its target."""

import os
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.measure import SHARED, Disagreement, NoData

PEERS = (
    *("ingest", "curves", "evaluate", "replay", "design", "fine_week", "fit"),
    *("backfill", "refresh", "eight_queues", "growing_history", "many_queues", "check", "startup"),
    "init",
    "database",
    "questions",
    "quick_answers",
)
# These run only when named.
OTHERS = (
    "standing",
    "unseen_weeks",
    "large_services",
    "large_centre",
    "skills",
    "today",
    "to_scene",
    "stations",
    "fleets",
    "budget",
    "outlook",
    "forecast",
    "daily_totals",
    "rotating",
    "named",
    "rota",
    "crews",
    "large_rota",
)


def main(names: list[str]) -> int:
    """Run the named benchmarks, or else those with a peer. Gives 1 if any answer was wrong."""
    if unknown := set(names) - {*PEERS, *OTHERS}:
        sys.exit(f"No benchmark is called {min(unknown)}. Choose from: {', '.join(PEERS + OTHERS)}")
    print(f"{os.cpu_count()} cores, {platform.platform()}, Python {platform.python_version()}")
    wrong = 0
    for name in names or PEERS:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                for result in import_module(f"benchmarks.{name}").run(Path(scratch)):
                    print(result, flush=True)
            except NoData as missing:
                print(f"skipped  {name}: {missing} is not in {SHARED}", flush=True)
            except Disagreement as what:
                print(f"WRONG    {name}: the answers differ in {what}", flush=True)
                wrong = 1
    # A missed target is a figure to report. Only a wrong answer is a failure.
    return wrong


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
