"""Writes report.html: one file, which needs no network."""

from importlib.metadata import distribution
from pathlib import Path

import jinja2
from markupsafe import Markup

from tasks.evaluate.stations_question import StationAnswer
from tasks.publish.marts import Marts, ShownWeek
from tasks.publish.report import plan_blocks
from tasks.publish.report.answer import Answer, fleet_answer, queue_answer
from tasks.publish.report.centre_blocks import (
    backlog_blocks,
    centre_answer,
    centre_blocks,
    centre_of,
)
from tasks.publish.report.chart import Block
from tasks.publish.report.demand_blocks import demand_blocks
from tasks.publish.report.fleet_blocks import fleet_blocks
from tasks.publish.report.forecast_record import forecast_record_block
from tasks.publish.report.outlook_blocks import outlook_blocks
from tasks.publish.report.rota_blocks import rota_answer, rota_blocks
from tasks.publish.report.scene_blocks import scene_blocks
from tasks.publish.report.station_blocks import area_table, late_maps, station_blocks
from tasks.publish.report.track_record import track_record_blocks

_MOST_IN_DETAIL = 12  # so that the file can still be mailed
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def write_page(marts: Marts, title: str, path: Path, docs: str | None) -> None:
    """Writes the report to `path`. `docs` links to the Data Docs, if they lie beside it."""
    parts = _page_parts(marts)
    text = render("report.html", title=title, parts=parts, marts=marts, plotly=_plotly(), docs=docs)
    path.write_text(text, encoding="utf-8")


def write_station_page(answer: StationAnswer, path: Path) -> None:
    """Writes the maps and the table of `watchbill stations` to `path`."""
    figure, what = (
        ("late_share", "Late calls")
        if answer.cells["late_share_before"].count()
        else ("mean_s", "Time to the scene")
    )
    times = ["before", "after"] if answer.areas["change"].count() else ["before"]
    titles = [(f"{figure}_{when}", f"{what}, {when}" if len(times) > 1 else what) for when in times]
    columns = {"Calls": "calls", "Mean, log": "logged_mean_s"}
    columns |= {f"Mean, {when}": f"mean_s_{when}" for when in times} | {
        "Late, log": "logged_late_share"
    }
    columns |= {f"Late, {when}": f"late_share_{when}" for when in times}
    blocks = [*late_maps(answer.cells, answer.areas, *titles), area_table(answer.areas, columns)]
    path.write_text(
        render("stations.html", answer=answer, blocks=blocks, plotly=_plotly()), encoding="utf-8"
    )


def _plotly() -> Markup:
    """Plotly's script, which goes inside the page so that it needs no network."""
    file = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    return Markup(file.read_text(encoding="utf-8"))


def _page_parts(marts: Marts) -> list[tuple[Answer, list[Block]]]:
    """The answer and blocks of each queue, the rota and each fleet.

    Only the first few queues, and the first few fleets, have blocks.
    """
    parts = []
    if centre := centre_of(marts.queues):
        parts.append((centre_answer(centre), centre_blocks(centre)))
    for index, week in enumerate(marts.queues):
        parts.append((queue_answer(week), _queue_blocks(week) if index < _MOST_IN_DETAIL else []))
    if marts.rota:
        parts.append((rota_answer(marts.rota), rota_blocks(marts.rota)))
    for index, week in enumerate(marts.fleets):
        parts.append((fleet_answer(week), fleet_blocks(week) if index < _MOST_IN_DETAIL else []))
    return parts


def render(template: str, **values: object) -> str:
    """Fills in the HTML template of this name. Each value is escaped, unless it is Markup."""
    return _TEMPLATES.get_template(template).render(values)


def _queue_blocks(week: ShownWeek) -> list[Block]:
    """All of a queue's charts and tables, in the order of the page."""
    has_calls = week.has_calls
    return [
        *plan_blocks.standing_blocks(week),
        *(scene_blocks(week) if has_calls else []),
        *station_blocks(week),
        *([plan_blocks.cover_block(week)] if week.has_shifts else []),
        *([plan_blocks.delay_block(week)] if has_calls else []),
        *backlog_blocks(week),
        *track_record_blocks(week),
        *([forecast_record_block(week)] if has_calls else []),
        *outlook_blocks(week),
        *(demand_blocks(week) if has_calls else []),
        *plan_blocks.shift_blocks(week),
        *plan_blocks.roster_blocks(week),
    ]
