"""As unseen_weeks, for the taxi log and for generated ones of 10 to 200 erlangs."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from benchmarks.logs import FIRST, copy_example, write_moving_project
from benchmarks.measure import Result
from benchmarks.unseen_weeks import in_words, judged

WEEKS = 8
TAXI_MONDAYS = (date(2021, 3, 29), date(2021, 5, 24))  # the first with 8 weeks before it, and on
ERLANGS = (10, 40, 200)
# Growth a week, and the standard deviation of a day's level.
COURSES = {"growing": (0.02, 0.03), "shrinking": (-0.02, 0.05)}


def run(scratch: Path) -> Iterator[Result]:
    for first in TAXI_MONDAYS:
        copy_example("taxi", folder := scratch / f"taxi-{first}")
        yield _result(f"Taxi from {first}", judged(folder, first, WEEKS))
    for erlangs in ERLANGS:
        for seed, (name, course) in enumerate(COURSES.items(), erlangs):
            folder = scratch / f"{name}-{erlangs}"
            write_moving_project(folder, erlangs, *course, 2 * WEEKS + 1, seed)
            figures = judged(folder, FIRST + timedelta(weeks=WEEKS), WEEKS)
            yield _result(f"{erlangs} erlangs, {name}", figures)


def _result(work: str, figures: dict) -> Result:
    met = 0.07 <= figures["delayed_share"] <= 0.12 and (figures["saving"] or 0) >= 0.05
    return Result(work, in_words(figures), "7 % to 12 % replayed, 5 % saved", met)
