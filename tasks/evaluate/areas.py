"""Lays out the service by station's area and by cell, beside what the log shows."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import polars as pl

from tasks import clock
from tasks.history.places import Places
from watchbill.shifts.schedule import Posting
from watchbill.stations.areas import PointService
from watchbill.week import Floats, Ints, ratio

FEWEST_IN_A_CELL = 5  # with fewer calls, a cell could point to somebody's home


def area_rows(places: Places, **services: PointService) -> pl.DataFrame:
    """A row for each station's area. A service called `before` gives mean_s_before, and so on."""
    geography = places.geography
    stations = geography.stations
    rows = pl.DataFrame(
        {
            "station": [one.name for one in stations],
            "latitude": [one.latitude for one in stations],
            "longitude": [one.longitude for one in stations],
            "at_edge": [geography.is_at_edge(number) for number in range(len(stations))],
        }
    )
    return rows.hstack(summed_by(places, geography.area, len(stations), **services))


def cell_rows(places: Places, **services: PointService) -> pl.DataFrame:
    """A row for each cell with enough calls. It has the cell's middle, and no call's place."""
    geography = places.geography
    cells, cell = np.unique(geography.cells, axis=0, return_inverse=True)
    latitude, longitude = geography.flat.degrees(cells)
    km = np.hypot(*(cells[:, None] - geography.flat.km_of(geography.stations)).T)
    rows = pl.DataFrame(
        {
            "latitude": latitude.round(5),
            "longitude": longitude.round(5),
            "cell_km": float(geography.cell_km),
            "station": [geography.stations[number].name for number in km.argmin(axis=0)],
        }
    )
    rows = rows.hstack(summed_by(places, cell.ravel(), len(cells), **services))
    return rows.filter(pl.col("calls") >= FEWEST_IN_A_CELL)


def summed_by(places: Places, group: Ints, groups: int, **services: PointService) -> pl.DataFrame:
    """The calls and their service in each group of points. With no calls, the figures are null."""

    def total(values: Floats) -> Floats:
        return np.bincount(group, values, groups).astype(float)

    calls = places.geography.calls.sum(axis=0)
    columns = {
        "calls": total(calls).astype(np.int64),
        "logged_mean_s": ratio(total(places.seconds), total(places.timed), np.nan),
        "logged_late_share": ratio(total(places.late), total(places.timed), np.nan),
    }
    for end, service in services.items():
        suffix = "" if end == "plan" else f"_{end}"
        columns[f"mean_s{suffix}"] = ratio(
            60 * total(calls * service.minutes), total(calls), np.nan
        )
        columns[f"late_share{suffix}"] = ratio(total(calls * service.late), total(calls), np.nan)
    return pl.DataFrame(columns).fill_nan(None)


def posting_rows(week: date, postings: Iterable[Posting]) -> pl.DataFrame:
    """The rows of station_shift."""
    starts, lengths, stations, units = zip(*postings, strict=True) if postings else ((),) * 4
    rows = pl.DataFrame(
        {
            "shift_start": clock.week_times(week, list(starts)),
            "shift_end": clock.week_times(week, list(starts), list(lengths)),
            "station": pl.Series(stations, dtype=pl.String),
            "units": pl.Series(units, dtype=pl.Int64),
        }
    )
    return rows.with_columns(place=pl.int_range(1, pl.len() + 1).over("shift_start", "shift_end"))


def postings_in(rows: pl.DataFrame) -> list[Posting]:
    """The postings that rows of station_shift describe."""
    length = (pl.col("shift_end") - pl.col("shift_start")).dt.total_minutes()
    columns = rows.select(
        clock.minute_of_week(pl.col("shift_start")).alias("start"), length, "station", "units"
    )
    return [Posting(*row) for row in columns.rows()]
