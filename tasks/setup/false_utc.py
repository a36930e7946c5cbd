"""Notices local times that an export has marked as UTC."""

import numpy as np
import polars as pl

from tasks import clock
from tasks.setup.columns import Column, share
from tasks.setup.draft import Draft

_MARKED_UTC = r"(?i)(z|utc|\+00:?(00)?)$"
_ENOUGH_CALLS = 5000  # in each season; with fewer, chance is as large as the effect of an hour


def doubt_utc(draft: Draft, arrived: Column) -> None:
    """People keep to the wall clock, so true UTC gives the same day in summer as in winter."""
    if arrived.kind != "stamp" or share(arrived.cells.str.contains(_MARKED_UTC)) < 1:
        return
    count, local = draft.column("count"), pl.from_epoch(arrived.seconds)
    rows = pl.DataFrame({"local": local}).with_columns(
        calls=count.amounts if count else pl.lit(1.0),
        ahead=local - clock.to_utc(local, arrived.zone),
    )
    seasons = rows.drop_nulls().sort("ahead").partition_by("ahead")
    days = [np.bincount(own["local"].dt.hour(), own["calls"], 24) for own in seasons]
    if len(days) != 2 or min(day.sum() for day in days) < _ENOUGH_CALLS:
        return
    winter, summer = (day / day.sum() for day in days)
    as_read, as_written = (np.abs(np.roll(summer, -hours) - winter).sum() for hours in (0, 1))
    if 2 * as_written < as_read:
        draft.cautions.append(
            f'"{arrived.name}" is marked as UTC, but so read, its calls come an hour later in '
            "summer than in winter. If it is really the local clock, export it without the mark, "
            'or set timezone = "UTC" to take the times as they are written.'
        )
