"""As unseen_weeks, with an empty [standing]: what a new user gets."""

import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from benchmarks.logs import copy_example
from benchmarks.measure import WATCHBILL, Result, command
from benchmarks.unseen_weeks import in_words, judged

WEEKS = 13
FIRST_MONDAYS = {
    "bank": date(1999, 3, 1),
    "fire": date(2022, 9, 5),
    "police": date(2021, 9, 6),
    "taxi": date(2021, 4, 26),
}
LARGE = {"taxi"}  # by default, a large service gets more start times: see large_centre.py
STEADINESS = """
WITH shifts AS (FROM schedule_shift WHERE plan = 'recommended')
SELECT
    (
        SELECT sum(least(this.staff, coalesce(last.staff, 0))) / sum(this.staff)
        FROM shifts AS this
        LEFT JOIN shifts AS last ON last.shift_start + INTERVAL 7 DAY = this.shift_start
            AND last.shift_end + INTERVAL 7 DAY = this.shift_end
        WHERE this.week_start > (SELECT min(week_start) FROM shifts)
    ) AS kept_share,
    (SELECT list_sort(list(DISTINCT strftime(shift_start, '%H:%M'))) FROM shifts) AS starts,
    (SELECT count(DISTINCT in_force_since) FROM standing_summary) AS schedules
"""


def run(scratch: Path) -> Iterator[Result]:
    savings = []
    for name, first in FIRST_MONDAYS.items():
        copy_example(name, folder := scratch / name)
        with (folder / "watchbill.toml").open("a", encoding="utf-8") as settings:
            settings.write("\n[standing]\n")
        figures = judged(folder, first, WEEKS)
        asked = command(WATCHBILL, "sql", STEADINESS, "--format", "json", cwd=folder)
        figures |= json.loads(asked.answer)[0]
        savings.append(figures["saving"] or 0)
        starts = figures["starts"]
        humane = len(starts) <= 6 and starts[0] >= "06:00" and starts[-1] <= "23:00"
        humane |= name in LARGE
        met = humane and figures["kept_share"] >= 0.9 and 0.07 <= figures["delayed_share"] <= 0.12
        target = f"90 % kept, {'any' if name in LARGE else 6} starts, 7 % to 12 % replayed"
        yield Result(f"Standing, {name}", in_words(figures), target, met)
    saved = sum(savings) / len(savings)
    yield Result("Standing, mean", f"{saved:.1%} saved", "at least 3 %", saved >= 0.03)
