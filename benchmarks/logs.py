"""The projects that the benchmarks run on."""

from datetime import date
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
FIRST = date(2023, 1, 2)
US_FORMAT = "%m/%d/%Y %I:%M:%S %p"
ZONE = "America/Chicago"
SETTINGS = f"""timezone = "{ZONE}"
[calls.city]
files = "calls.csv"
arrived = "Received"
started = "Dispatched"
ended = "Available"
type = "Problem"
priority = "Priority"
[history]
weeks = 52
"""
_PROBLEMS = ("Breathing", "Chest pain", "Fall", "Road accident", "Unwell")


def write_project(folder: Path, calls: int, weeks: int = 52) -> None:
    """Calls that peak each afternoon, in the wall-clock time of a zone that changes its clocks."""
    import polars as pl

    random = np.random.default_rng(0)
    shape = 1 - 0.6 * np.cos(2 * np.pi * (np.arange(10_080) / 1440 - 1 / 6))
    counts = random.multinomial(calls, np.tile(shape, weeks) / (weeks * shape.sum()))
    start = np.datetime64(FIRST, "ms") + np.timedelta64(6, "h")

    def stamps(seconds: np.ndarray) -> pl.Series:
        utc = pl.Series(start + seconds.astype("timedelta64[s]")).dt.replace_time_zone("UTC")
        return utc.dt.convert_time_zone(ZONE).dt.strftime(US_FORMAT)

    folder.mkdir(exist_ok=True)
    (folder / "watchbill.toml").write_text(SETTINGS)
    with (folder / "calls.csv").open("wb") as file:
        for week, own in enumerate(counts.reshape(weeks, -1)):
            size = own.sum()
            minutes = 10_080 * week + np.arange(10_080).repeat(own)
            received = np.sort(60 * minutes + random.integers(0, 60, size))
            dispatched = received + random.integers(5, 150, size)
            busy = random.lognormal(7.3, 0.35, size).clip(60, 3500).astype(int)
            columns = {
                "Received": stamps(received),
                "Dispatched": stamps(dispatched),
                "Available": stamps(dispatched + busy),
                "Problem": pl.Series(_PROBLEMS).gather(random.integers(0, 5, size)),
                "Priority": random.integers(1, 4, size),
            }
            pl.DataFrame(columns).write_csv(file, include_header=not week)


def copy_example(name: str, folder: Path) -> None:
    settings = (EXAMPLES / name / "watchbill.toml").read_text(encoding="utf-8")
    settings = settings.replace('"../', f'"{(EXAMPLES / name).as_posix()}/../')
    folder.mkdir(exist_ok=True)
    (folder / "watchbill.toml").write_text(settings, encoding="utf-8")
