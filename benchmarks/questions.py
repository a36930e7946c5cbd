"""Three questions on the demo, beside the second release's answers to them."""

import json
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import Result, agree, at_most, in_turn
from benchmarks.release import SECOND_RELEASE, TODAY, unpacked, watchbill

_FIRST_SHIFT = """
SELECT person, shift_start::DATE::VARCHAR AS day FROM rota_shift
WHERE person IS NOT NULL AND shift_start > current_date + 1 ORDER BY shift_start, person LIMIT 1
"""


def run(scratch: Path) -> Iterator[Result]:
    release = unpacked(scratch, SECOND_RELEASE)
    watchbill(release, "demo", cwd=scratch)
    then = scratch / "watchbill-demo"
    now = shutil.copytree(then, scratch / "upgraded")
    watchbill(TODAY, "refresh", cwd=now)
    [shift] = json.loads(watchbill(TODAY, "sql", _FIRST_SHIFT, "--format", "json", cwd=now).answer)
    absence = ["rota", "--absent", shift["person"], "--from", shift["day"], "--dry-run"]

    # Each question's arguments, a column on which both must agree, and the target.
    questions = {
        "check": (["check"], "kept", 2 / 3),
        "whatif": (["whatif", "--volume", "+10%"], "scenario", 1 / 2),
        "rota --absent --dry-run": (absence, "shift_start", 1 / 2),
    }
    for name, (arguments, column, most) in questions.items():
        ours, theirs = in_turn(
            partial(watchbill, TODAY, *arguments, "--format", "json", cwd=now),
            partial(watchbill, release, *arguments, "--format", "json", cwd=then),
            repeats=5,
        )
        answers = [{row[column] for row in json.loads(side.answer)} for side in (ours, theirs)]
        agree(answers[0] and answers[0] == answers[1], f"the column {column} of {name}")
        yield at_most(f"watchbill {name}", ours, SECOND_RELEASE, theirs, round(most, 3))
