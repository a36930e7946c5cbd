"""Writes report.html: one file, which needs no network."""

from importlib.metadata import distribution
from pathlib import Path

import jinja2
from markupsafe import Markup

from tasks.publish.marts import Marts, ShownWeek
from tasks.publish.report import plan_blocks
from tasks.publish.report.answer import fleet_answer, queue_answer
from tasks.publish.report.chart import Block
from tasks.publish.report.demand_blocks import demand_blocks
from tasks.publish.report.fleet_blocks import fleet_blocks
from tasks.publish.report.outlook_blocks import outlook_blocks
from tasks.publish.report.rota_blocks import rota_answer, rota_blocks
from tasks.publish.report.scene_blocks import scene_blocks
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
    """`docs` is the link to the Data Docs, where they lie beside the page."""
    kinds = (
        (marts.queues, queue_answer, _queue_blocks),
        (marts.fleets, fleet_answer, fleet_blocks),
    )
    parts = [
        (answer(week), blocks(week) if n < _MOST_IN_DETAIL else [])
        for weeks, answer, blocks in kinds
        for n, week in enumerate(weeks)
    ]
    if marts.rota:
        parts.insert(len(marts.queues), (rota_answer(marts.rota), rota_blocks(marts.rota)))
    plotly = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
    script = Markup(plotly.read_text(encoding="utf-8"))
    text = render("report.html", title=title, parts=parts, marts=marts, plotly=script, docs=docs)
    path.write_text(text, encoding="utf-8")


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(values)


def _queue_blocks(week: ShownWeek) -> list[Block]:
    return [
        *plan_blocks.standing_blocks(week),
        *scene_blocks(week),
        plan_blocks.cover_block(week),
        plan_blocks.delay_block(week),
        *track_record_blocks(week),
        *outlook_blocks(week),
        *demand_blocks(week),
        *plan_blocks.shift_blocks(week),
        *plan_blocks.roster_blocks(week),
    ]
