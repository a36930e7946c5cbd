"""What a default standing schedule costs beside a free plan, in a centre of 32,000 calls a day."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.logs import copy_example
from benchmarks.measure import WATCHBILL, Result, command

FIRST, LAST = "2003-09-08", "2003-10-13"
STANDARD = '[service]\ndelayed_share = 0.2\nwithin = "20s"'
SHIFTS = {
    "default shifts": "",
    "shifts of 4, 6 and 8 hours": 'lengths = ["4h", "6h", "8h"]\nbreaks = [{ length = "30m", '
    'earliest = "3h", latest = "4h30m", for_lengths = ["6h", "8h"] }]',
}
TOTALS = """
SELECT avg(paid_hours) AS hours, weighted_avg(predicted_delayed_share, calls) AS late,
    max(distinct_shifts) AS shifts
FROM plan_summary WHERE plan = 'recommended'
"""


def run(scratch: Path) -> Iterator[Result]:
    for name, shifts in SHIFTS.items():
        free = _backfilled(scratch / f"free, {name}", f"{shifts}\n{STANDARD}")
        kept = _backfilled(scratch / f"kept, {name}", f"{shifts}\n{STANDARD}\n[standing]")
        over = kept["hours"] / free["hours"] - 1
        figures = (
            f"free {free['hours']:,.0f} h, {free['late']:.1%} late; standing {kept['hours']:,.0f} "
            f"h, {kept['late']:.1%} late, in {kept['shifts']} shifts; {over:.1%} more"
        )
        yield Result(f"Large centre, {name}", figures, "within 4 %", over <= 0.04)


def _backfilled(folder: Path, more: str) -> dict:
    """Backfill the example with `more` settings after its [shifts], and give its TOTALS."""
    copy_example("large_bank", folder)
    with (folder / "watchbill.toml").open("a", encoding="utf-8") as settings:
        settings.write(f"{more}\n")
    command(WATCHBILL, "backfill", FIRST, LAST, cwd=folder)
    return json.loads(command(WATCHBILL, "sql", TOTALS, "--format", "json", cwd=folder).answer)[0]
