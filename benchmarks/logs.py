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
        for week, by_minute in enumerate(counts.reshape(weeks, -1)):
            size = by_minute.sum()
            minutes = 10_080 * week + np.arange(10_080).repeat(by_minute)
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
    """Copy an example's settings into `folder`, with its paths to the logs made absolute."""
    settings = (EXAMPLES / name / "watchbill.toml").read_text(encoding="utf-8")
    settings = settings.replace('"../', f'"{(EXAMPLES / name).as_posix()}/../')
    folder.mkdir(exist_ok=True)
    (folder / "watchbill.toml").write_text(settings, encoding="utf-8")


def write_moving_project(
    folder: Path, erlangs: float, growth: float, swing: float, weeks: int, seed: int
) -> None:
    """Calls of 20 minutes that change by `growth` a week, and by chance from day to day.

    `swing` is the standard deviation of a day's level, half of which is left the next day.
    """
    import polars as pl

    random, minute = np.random.default_rng(seed), np.arange(weeks * 10_080)
    days = np.zeros(7 * weeks)
    for day in range(len(days)):
        days[day] = days[day - 1] / 2 + random.normal(0, swing * np.sqrt(3 / 4))
    days = np.exp(days) * np.tile([1.1, 1, 1, 1, 1.15, 0.95, 0.8], weeks)
    shape = 1 - 0.6 * np.cos(2 * np.pi * (minute / 1440 - 1 / 6))
    rates = erlangs / 20 * shape * days.repeat(1440) * (1 + growth) ** (minute / 10_080 - weeks / 2)
    seconds = 60 * minute.repeat(random.poisson(rates))
    seconds = np.sort(seconds + random.integers(0, 60, len(seconds)))
    calls = {
        "arrived": np.datetime64(FIRST, "ms") + seconds.astype("timedelta64[s]"),
        "seconds": random.lognormal(np.log(1200) - 0.7**2 / 2, 0.7, len(seconds)).round(),
    }
    folder.mkdir(exist_ok=True)
    pl.DataFrame(calls).write_parquet(folder / "calls.parquet")
    (folder / "watchbill.toml").write_text(
        'timezone = "UTC"\n[calls.generated]\nfiles = "calls.parquet"\narrived = "arrived"\n'
        'duration = "seconds"\n'
    )
