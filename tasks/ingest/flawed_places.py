"""Counts and names the places of calls that cannot be right."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from watchbill.stations.places import FLAWS, SOUND, Station, place_flaws
from watchbill.week import Ints


def flaws_of(calls: pl.DataFrame, stations: Sequence[Station] = ()) -> Ints:
    """For each call, SOUND, or the number in FLAWS of what is wrong with its place."""
    latitude, longitude = calls.select("latitude", "longitude").to_numpy().astype(float).T
    return place_flaws(latitude, longitude, stations)


def flaws_in_words(flaws: Ints) -> str:
    """A sentence on the calls whose place is of no use. It is empty if there are none."""
    counts = np.bincount(flaws[flaws != SOUND], minlength=len(FLAWS))
    if not counts.any():
        return ""
    kinds = ", ".join(f"{n:,} {kind}" for n, kind in zip(counts, FLAWS.values(), strict=True) if n)
    return (
        f"The places of {counts.sum():,} calls ({counts.sum() / len(flaws):.1%}) are left off the "
        f"map: {kinds}. Those calls still count for staffing."
    )
