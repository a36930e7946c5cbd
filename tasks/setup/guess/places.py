"""Finds where each call was, the station that answered, and how long that took."""

import polars as pl

from tasks.setup import vocabulary
from tasks.setup.columns import Column, median, named, share, spoken
from tasks.setup.draft import Choice, Draft

_MOST_STATIONS = 500
_MINUTES_BELOW = 45  # a typical plain number under this is minutes, as no unit is that quick


def set_places_aside(draft: Draft) -> dict[str, Choice]:
    """The settings for a log with places, whose columns are taken out of play for other guesses."""
    north, east = (
        _degrees(draft, *kind) for kind in ((vocabulary.LATITUDE, 90), (vocabulary.LONGITUDE, 180))
    )
    if not (north and east):
        return {}
    why = "Where the call was. It serves [stations], and is never published."
    chosen = {"latitude": Choice(north.name, why), "longitude": Choice(east.name, "The same.")}
    taken = [north, east]
    answering = [
        one for one in draft.labels(_MOST_STATIONS) if not one.says(vocabulary.STATION_AREA)
    ]
    for station in named(answering, *vocabulary.STATION)[:1]:
        chosen["station"] = Choice(station.name, "Its name says that this station answered.")
    lengths = [one for one in draft.of_kind("number", "length") if one not in taken]
    for span in draft.columns_of("on_scene") or named(lengths, *vocabulary.TO_THE_SCENE)[:1]:
        if span.kind in ("number", "length"):
            chosen |= _as_time_to_the_scene(span, draft)
            taken.append(span)
    draft.columns = [one for one in draft.columns if one not in taken]
    return chosen


def _degrees(draft: Draft, pattern: str, most: int) -> Column | None:
    """The first column with such a name whose values are degrees, and are not a station's own."""
    for column in named(draft.of_kind("number"), pattern):
        values = column.cells.str.replace(",", ".").cast(pl.Float64, strict=False).drop_nulls()
        if share(values.abs() <= most) > 0.5 and not column.says(
            *vocabulary.STATION, r"hospital|dest|unit"
        ):
            return column
    return None


def _as_time_to_the_scene(span: Column, draft: Draft) -> dict[str, Choice]:
    typical = median(span.amounts)
    in_minutes = span.kind == "number" and (span.says(r"\bmin") or typical < _MINUTES_BELOW)
    usual = spoken(typical * (60 if in_minutes else 1))
    why = f"How long after the call the first unit came: typically {usual}."
    chosen = {"on_scene": Choice(span.name, why)}
    if span.kind == "number":
        chosen["on_scene_unit"] = Choice("m" if in_minutes else "s", "By the size of its numbers.")
    return chosen if draft.given.get("on_scene", span.name) == span.name else {}
