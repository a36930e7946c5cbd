"""`watchbill stations`: what opening or closing a station would do."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from flows.cli.options import FILE, common, log, start_quickly
from flows.cli.output import emit, emit_figures
from watchbill.errors import InputError, printable

if TYPE_CHECKING:
    from watchbill.stations.places import Station

_COLUMNS = (
    *("station", "change", "calls", "logged_mean_s", "mean_s_before", "mean_s_after"),
    *("logged_late_share", "late_share_before", "late_share_after"),
    *("units_before", "units_after", "latitude", "longitude", "at_edge"),
)


@click.command()
@click.option(
    "--open",
    "opened",
    metavar="NAME=LAT,LON",
    multiple=True,
    help="Open a station there. Repeatable.",
)
@click.option("--close", "closed", metavar="NAME", multiple=True, help="Close one. Repeatable.")
@click.option(
    "--best", type=click.IntRange(1, 20), metavar="N", help="Also open the N best new sites."
)
@click.option("--map", "map_file", type=FILE, help="Write the maps to this HTML file.")
@click.option("--queue", help="Needed where several queues have places.")
@common
def stations(
    folder: Path,
    form: str,
    opened: tuple[str, ...],
    closed: tuple[str, ...],
    best: int | None,
    map_file: Path | None,
    queue: str | None,
) -> None:
    """Each area's calls, mean time to the scene and late share, before and after a change.

    An area is the calls nearest to a station. It needs no refresh, and stores nothing.
    """
    start_quickly()
    from expectations.apart import gates_apart
    from tasks.project import load_project

    project = load_project(folder)
    if not project.settings.stations:
        raise InputError(
            'Add [stations] to watchbill.toml, with files = "stations.csv". That file has a row a '
            "station: name, latitude, longitude."
        )
    if map_file and (map_file.suffix.lower() != ".html" or not map_file.parent.is_dir()):
        raise InputError(
            "--map needs the name of a file that ends in .html, in a folder that exists."
        )
    with gates_apart():
        from tasks.evaluate.stations_question import StationChange, try_stations

        answer = try_stations(
            project, queue, StationChange(list(map(_site, opened)), closed, best or 0)
        )
    rows = [{name: row[name] for name in _COLUMNS} for row in answer.areas.to_dicts()]
    if form == "table":
        _show(rows)
    else:
        emit(rows, form)
    for note in answer.notes:
        log.info("%s", printable(note))
    for warning in answer.warnings:
        log.warning("%s", printable(warning))
    if map_file:
        from tasks.publish.report.page import write_station_page

        write_station_page(answer, map_file)
        log.info("Wrote %s. Open it in a browser.", map_file)


def _site(text: str) -> "Station":
    from tasks.ingest.station_file import station_at

    name, _, place = text.rpartition("=")
    if not name.strip() or place.count(",") != 1:
        raise InputError(f'--open: "{text}" is not a site. Write it like "Hill Road=51.37,-0.05".')
    try:
        return station_at(name.strip(), *place.split(","))
    except InputError as error:
        raise InputError(f"--open: {error}") from None


def _show(rows: list[dict]) -> None:
    """Print a table for people, with whole seconds, and without columns that say nothing."""
    has_change = any(row["change"] for row in rows)
    shown = []
    for row in rows:
        figures = row | {
            name: round(value) for name, value in row.items() if value and "mean_s" in name
        }
        place = f"{row['latitude']},{row['longitude']}" if row["change"] == "opened" else None
        shown.append(figures | {"place": place, "at_edge": "edge" if row["at_edge"] else None})
    columns = [
        name
        for name in (*_COLUMNS[:9], "at_edge", "place")
        if any(row[name] is not None for row in shown) and (has_change or "after" not in name)
    ]
    emit_figures(shown, "table", columns)
