"""What a log's last three years show of where calls are, and of how the stations reached them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from tasks.history.extent import minutes_from
from tasks.history.service import impute, priority_rank, with_drives
from tasks.ingest.cells import label_key
from tasks.ingest.counted import read_calls
from tasks.ingest.flawed_places import flaws_in_words, flaws_of
from tasks.project import Project
from warehouse.connection import Connection
from watchbill.demand.driving import ON_TIME, PERIODS, period_of
from watchbill.errors import InputError
from watchbill.plans.standard import measures_of
from watchbill.settings import CallSource
from watchbill.stations.drives import FEWEST_DRIVES
from watchbill.stations.geography import Geography, learn_geography
from watchbill.stations.places import SOUND, UNKNOWN, UNLISTED, PlacedCalls, Station
from watchbill.week import DAY_MINUTES, Floats, Ints

_WEEKS = 160
_FEWEST_PLACED = 20
_WORTH_A_WARNING = 0.02  # of the calls
_MOST_NAMED = 5


@dataclass(frozen=True)
class Places:
    """One queue's geography, beside what its log itself shows. Arrays are by point."""

    geography: Geography
    first: date
    last: date
    timed: Floats  # calls with a time on scene
    seconds: Floats  # their sum, from the call to the scene
    late: Floats  # those that missed their standard; NaN with no standard
    loads: Floats  # erlangs, by period of the day
    class_shares: Floats
    notes: tuple[str, ...]
    doubts: tuple[str, ...]


def read_placed_calls(
    db: Connection, project: Project, name: str, stop: date
) -> dict[str, pl.DataFrame]:
    """By queue, the calls of the three years before `stop`, with their drives and their classes."""
    source = project.settings.calls[name]
    first = stop - timedelta(weeks=_WEEKS)
    if source.history.since and source.history.since < stop:
        first = max(first, source.history.since)
    calls = read_calls(db, project, name, first, stop).with_columns(minute=minutes_from(first))
    return {
        str(queue): with_drives(impute(rows, np.inf), source).with_columns(
            rank=priority_rank(source)
        )
        for (queue,), rows in calls.partition_by("queue", as_dict=True).items()
    }


def learn_places(
    calls: pl.DataFrame,
    source: CallSource,
    stations: Sequence[Station],
    most_cells: int,
    new: Sequence[Station] = (),
) -> Places:
    """What one queue's `calls` show of the `stations`. The `new` ones have answered none."""
    days = calls["arrived"].dt.date()
    work = np.bincount(
        period_of(calls["minute"].to_numpy()),
        calls["service_s"].fill_null(0).to_numpy() / 60,
        PERIODS,
    )
    judged = calls.filter("is_first", ~pl.col("abandoned"))
    flaws = flaws_of(judged, stations)
    sound = judged.filter(flaws == SOUND)
    flawed = flaws_in_words(flaws)
    if len(sound) < max(_FEWEST_PLACED, len(judged) / 10):
        raise InputError(
            f"Only {len(sound):,} of {len(judged):,} calls have a place near a station. {flawed} "
            "Check latitude and longitude, in the settings and in the file of stations."
        )
    placed = placed_calls(sound, stations)
    geography = learn_geography(placed, stations, most_cells, new)
    point = geography.locate(placed.latitude, placed.longitude)
    minutes = placed.handling + placed.drive
    is_timed, allowed = ~np.isnan(minutes), measures_of(source.service)[0].scene_minutes
    rank = sound["rank"].to_numpy()
    is_late = (
        minutes > np.array(allowed)[rank] + ON_TIME if allowed else np.full(len(point), np.nan)
    )

    def by_point(values: np.ndarray) -> Floats:
        return np.bincount(point[is_timed], values[is_timed], len(geography.keys)).astype(float)

    is_common = len(judged) - len(sound) > _WORTH_A_WARNING * len(judged)
    said = [(flawed, is_common), *_of_stations(sound, placed, geography, len(stations))]
    return Places(
        geography=geography,
        first=days[0],
        last=days[-1],
        timed=by_point(np.ones(len(point))),
        seconds=by_point(60 * minutes),
        late=by_point(is_late) if allowed else np.full(len(geography.keys), np.nan),
        loads=work / (days.n_unique() * DAY_MINUTES / PERIODS),
        class_shares=np.bincount(rank, minlength=len(allowed)) / len(rank),
        notes=tuple(text for text, is_doubt in said if text and not is_doubt),
        doubts=tuple(text for text, is_doubt in said if text and is_doubt),
    )


def placed_calls(calls: pl.DataFrame, stations: Sequence[Station]) -> PlacedCalls:
    """The calls as the geography takes them, in minutes."""
    drive = pl.col("drive_s") if "drive_s" in calls else pl.lit(None, pl.Float64)
    seconds = calls.select(
        pl.col("wait_s").fill_null(0), drive.alias("drive_s"), pl.col("service_s").fill_null(0)
    )
    handling, drives, service = seconds.to_numpy().T / 60
    latitude, longitude, arrival = calls.select("latitude", "longitude", "minute").to_numpy().T
    return PlacedCalls(
        latitude, longitude, arrival, handling, drives, service, _answered(calls, stations)
    )


def _answered(calls: pl.DataFrame, stations: Sequence[Station]) -> Ints:
    """For each call, the number of the station that answered, or else UNKNOWN or UNLISTED."""
    numbers = {label_key(station.name): number for number, station in enumerate(stations)}
    named = calls["station"].drop_nulls().unique()
    by_name = {name: numbers.get(label_key(name), UNLISTED) for name in named}
    if not by_name:
        return np.full(len(calls), UNKNOWN)
    return (
        calls["station"]
        .replace_strict(by_name, default=UNKNOWN, return_dtype=pl.Int64)
        .fill_null(UNKNOWN)
        .to_numpy()
    )


def _of_stations(
    calls: pl.DataFrame, placed: PlacedCalls, geography: Geography, listed: int
) -> list[tuple[str, bool]]:
    """Sentences on how the log and the list of stations agree, each with whether it is a doubt."""
    said = []
    if not geography.law.drives:
        text = (
            f"The log has under {FEWEST_DRIVES} times on scene to learn from. So a drive is taken "
            "as 0.65 minutes plus 1.7 a mile, which is RAND's published rule, on roads 1.3 times "
            "as long as the straight line. That leaves out the time to turn out. Set on_scene if "
            "the log has it."
        )
        said.append((text, True))
    elif np.nanmedian(placed.drive) < 0.5:
        said.append(("Most drives take under 30 seconds. Check on_scene and on_scene_unit.", True))
    unlisted = Counter(calls["station"].filter(placed.answered == UNLISTED))
    if count := unlisted.total():
        text = (
            f"{count:,} calls ({count / len(calls):.1%}) were answered by stations that are not "
            f"listed: {_some([name[:40] for name, _ in unlisted.most_common()])}."
        )
        said.append((text, count > _WORTH_A_WARNING * len(calls)))
    nearest = np.bincount(geography.area, geography.calls.sum(axis=0), len(geography.stations))
    answered = np.bincount(placed.answered[placed.answered >= 0], minlength=listed)
    stations = geography.stations[:listed]
    silent = [
        one.name
        for n, one in enumerate(stations)
        if nearest[n] >= 50 and not answered[n] and one.most_units
    ]
    if silent and answered.any():
        text = (
            f"No call was answered by {_some(silent)}, though many were nearest to it. Check its "
            "spelling. If it is yet to open, take it off the list and try it with --open."
        )
        said.append((text, True))
    apart = geography.km[:, :listed].min(axis=0)
    if far := [
        one.name
        for one, km in zip(stations, apart, strict=True)
        if km > max(50, 10 * geography.spacing_km)
    ]:
        said.append(
            (f"No call lies anywhere near {_some(far)}. Check its latitude and longitude.", True)
        )
    return said


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
