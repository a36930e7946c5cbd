"""Reads the list of stations."""

import re
from collections.abc import Sequence

from tasks.ingest.cells import label_key
from tasks.ingest.reader import open_table, small_tables
from tasks.project import Project
from watchbill.errors import InputError, suggest
from watchbill.stations.places import Station

ALL = "all"  # names the row for all areas together
_MOST_STATIONS = 500
_HEADINGS = {
    "name": ("name", "station", "station name", "base", "post"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
    "units": ("units", "fixed units"),
    "max_units": ("max units", "maximum units", "most units"),
}
_NEEDED = ("name", "latitude", "longitude")


def read_stations(project: Project) -> tuple[tuple[Station, ...], list[str]]:
    """The stations of [stations], and a note for each file that has columns which are not read."""
    assert project.settings.stations
    stations: dict[str, Station] = {}
    notes = []
    for file in project.settings.stations.files:
        if not (project.root / file).is_file():
            raise InputError(
                f'There is no file "{file}". Make it, with the columns {", ".join(_NEEDED)}; or '
                "correct files under [stations]."
            )
        with open_table(project.root / file, small_tables.spellings(_HEADINGS), file) as table:
            columns = small_tables.require_columns(table, _HEADINGS, _NEEDED)
            for line, cells in small_tables.rows_of(table, columns):
                with small_tables.on_line(line):
                    station = _station(cells)
                    if stations.setdefault(label_key(station.name), station) is not station:
                        raise InputError(f'"{station.name}" is listed twice. Remove or rename one.')
            unread = [
                name for n, name in enumerate(table.header) if name and n not in columns.values()
            ]
        if unread:
            notes.append(f"{file}: these columns are not read: {', '.join(unread)}.")
    if not any(station.most_units for station in stations.values()):
        raise InputError("[stations] has no station that may have a unit. Add one to its file.")
    if len(stations) > _MOST_STATIONS:
        raise InputError(f"[stations] has {len(stations):,}, over the limit of {_MOST_STATIONS}.")
    return tuple(stations.values()), notes


def station_called(name: str, stations: Sequence[Station]) -> Station:
    """The station of this name, in any case."""
    for station in stations:
        if label_key(station.name) == label_key(name):
            return station
    raise InputError(
        f'there is no station "{name}". {suggest(name, (one.name for one in stations))}'
    )


def station_at(name: str, latitude: str, longitude: str) -> Station:
    """A station from its name and place as they were typed."""
    if label_key(name) == ALL:
        raise InputError(f'"{name}" names all areas together. Give the station another name.')
    place = _degrees(latitude, "latitude", 90), _degrees(longitude, "longitude", 180)
    if place == (0, 0):
        raise InputError("0, 0 is no place. Give the station's latitude and longitude.")
    return Station(name, *place)


def _station(cells: dict[str, str]) -> Station:
    at = station_at(*(cells[column] for column in _NEEDED))
    units, most = (_count(cells.get(column), column) for column in ("units", "max_units"))
    if units is not None and most is not None and units > most:
        raise InputError("units is over max_units. Correct one of them.")
    return Station(at.name, at.latitude, at.longitude, units, most)


def _degrees(text: str, what: str, most: int) -> float:
    plain = text.strip().replace("\u2212", "-").replace(",", ".")
    if (
        re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", plain, re.IGNORECASE)
        and abs(float(plain)) <= most
    ):
        return float(plain)
    raise InputError(
        f'"{text}" is no {what}. Write it in degrees from -{most} to {most}, such as '
        "51.4138 or -0.3007."
    )


def _count(text: str | None, what: str) -> int | None:
    if text is None or text in ("-", "None", "none", "NA"):
        return None
    if (count := small_tables.read_number(text, f"number of {what}")) % 1 or count > 1000:
        raise InputError(f"{what} must be a whole number of at most 1,000.")
    return int(count)
